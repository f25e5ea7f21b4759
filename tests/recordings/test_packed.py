from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from stridewatch.errors import RecordingError
from stridewatch.recordings import pack, read, unpack
from stridewatch.signals import (
    CaneEvent,
    CaneRecording,
    Element,
    FloorElements,
    FloorRecording,
    RadarRecording,
)

_, *PARAGRAPHS = Path(__file__).with_name("packed_format_1.txt").read_text().split("\n\n")
FORMAT_1 = {name: bytes.fromhex(digits) for name, digits in (p.split(":") for p in PARAGRAPHS)}
RECORDINGS = {
    "cane": CaneRecording(
        t_s=np.array([1770000000, 1770000000.5]),
        acceleration_g=np.array([[0, 0, 1], [0.5, -0.25, 2]]),
        rotation_deg_s=np.array([[1, 2, 3], [4, 5, 6]]),
        force=np.array([7, 8]),
        obstacle_cm=np.array([50, np.nan]),
        temperature_c=np.array([21, 22]),
        battery_percent=np.array([90, 89]),
        has_gravity=False,
        events=(CaneEvent(t_s=1770000000.25, kind="sos"),),
    ),
    "floor": FloorRecording(signal=np.array([[1, 2], [3, np.nan]]), sample_rate_hz=500, start_s=12.5),
    "elements": FloorElements(
        elements=(
            Element(
                start_s=2,
                samples=np.array([1, -1]),
                sample_rate_hz=200,
                energy=2,
                noise_rms=0.5,
                node="küche",
            ),
            Element(start_s=3, samples=np.array([4]), sample_rate_hz=100, energy=16),
        ),
        start_s=1,
        end_s=9,
    ),
    "radar": RadarRecording(
        echo=np.array([1 + 2j, -3j]), sample_rate_hz=2560, start_s=4, carrier_hz=10.5e9, mount_angle_deg=20
    ),
    "mono": RadarRecording(echo=np.array([1, -2]), sample_rate_hz=2560),
}


@pytest.mark.parametrize("name", RECORDINGS)
def test_format_1_still_opens(name):
    np.testing.assert_equal(asdict(unpack(FORMAT_1[name])), asdict(RECORDINGS[name]))


@pytest.mark.parametrize("name", RECORDINGS)
def test_packing_loses_nothing(name):
    np.testing.assert_equal(asdict(unpack(pack(RECORDINGS[name]))), asdict(RECORDINGS[name]))


@pytest.mark.parametrize("name", RECORDINGS)
def test_no_part_of_a_packed_recording_passes_for_the_whole(name):
    whole = FORMAT_1[name]
    for body in [whole[:end] for end in range(len(whole))] + [whole + b"\0"]:
        with pytest.raises(RecordingError, match="damaged"):
            unpack(body)


def test_a_later_format_asks_for_an_upgrade():
    with pytest.raises(RecordingError, match="version 2; upgrade"):
        unpack(FORMAT_1["floor"].replace(b"SWP\1", b"SWP\2"))


def test_what_could_not_be_opened_is_not_packed():
    with pytest.raises(RecordingError, match="times do not rise"):
        pack(CaneRecording(t_s=np.array([2.0, 1.0]), acceleration_g=np.zeros((2, 3))))


def test_a_packed_body_gives_its_clock_and_battery():
    reading = read(FORMAT_1["cane"], "cane")
    assert (reading.clock, reading.battery_percent) == ("absolute", 89)
