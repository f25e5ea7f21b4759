from dataclasses import replace

import pytest

from stridewatch.findings import Walk
from stridewatch.radar.labels import label_from_cane

SEEN = Walk(start_s=100, end_s=106, steps=8, cadence_steps_min=80, gait="normal")


def cane(start_s, end_s, cadence=80):
    return Walk(start_s=start_s, end_s=end_s, steps=8, cadence_steps_min=cadence)


@pytest.mark.parametrize(
    "cane_walks, label",
    [
        pytest.param([cane(95, 120)], "cane", id="kept step throughout"),
        pytest.param([cane(101.5, 107, 84)], "cane", id="noticed late"),
        pytest.param([cane(99, 102), cane(103, 107)], "cane", id="paused"),
        pytest.param([cane(99, 107, 54)], "cane", id="its swings were counted as steps"),
        pytest.param([], "normal", id="lay still"),
        pytest.param([cane(70, 90)], "normal", id="was put down well before"),
        pytest.param([cane(90, 98)], None, id="moved just before"),
        pytest.param([cane(104, 112)], None, id="covered only a part"),
        pytest.param([cane(99, 107, 125)], None, id="had another rhythm"),
        pytest.param([cane(99, 107, None)], None, id="had no rhythm"),
        pytest.param([cane(99, 107), cane(99, 107, 125)], None, id="two canes disagree"),
    ],
)
def test_the_cane_labels_a_walk_only_on_clear_evidence(cane_walks, label):
    assert label_from_cane(SEEN, cane_walks, cane_listening=True) == label


def test_a_silent_cane_proves_nothing():
    assert label_from_cane(SEEN, [], cane_listening=False) is None


def test_a_poor_walk_gets_no_label():
    poor = replace(SEEN, problem="It has too few steps.")
    assert label_from_cane(poor, [cane(95, 120)], cane_listening=True) is None
