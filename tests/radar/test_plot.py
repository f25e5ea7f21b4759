import io

import numpy as np
import pytest

from stridewatch import radar
from stridewatch.radar.plot import figure
from stridewatch.signals import RadarRecording
from stridewatch.simulate.radar import Radar, empty, pacing, record
from tests.radar.echoes import ADA


def drawn(recording, method="default"):
    picture = figure(recording, radar.analyze(recording, method=method), method=method)
    picture.savefig(io.BytesIO(), format="png", dpi=30)
    return picture.get_suptitle(), [axes.get_title() for axes in picture.axes if axes.get_title()]


@pytest.mark.parametrize("method, iq", [("default", True), ("paper", False)])
def test_a_walk_gets_three_panels_and_a_starters_gait_is_marked(method, iq):
    caption, titles = drawn(record(pacing(ADA, passes=2), Radar(iq=iq), start_s=1.7e9), method)
    assert titles == ["Spectrogram", "Cadence-velocity diagram", "Mean cadence spectrum"]
    assert "of 2" in caption
    assert ("provisional" in caption) == (method == "default")


@pytest.mark.parametrize(
    "recording", [record(empty(5)), RadarRecording(echo=np.zeros(0, np.float32), sample_rate_hz=2560)]
)
def test_a_picture_without_a_walk_says_so(recording):
    assert drawn(recording) == ("No walk was found", ["Spectrogram"])
