from dataclasses import replace

import numpy as np
import pytest

from stridewatch.errors import InvalidError
from stridewatch.signals import CaneEvent
from stridewatch.simulate.cane import blend, fall, laid_down, record, rest, uploads, walk, walker


def test_a_seed_repeats_and_another_seed_differs():
    first, again, other = (record([walk(walker(1), 10, seed=s)], seed=s).recording for s in (0, 0, 1))
    assert np.array_equal(first.acceleration_g, again.acceleration_g)
    assert not np.allclose(first.acceleration_g, other.acceleration_g, atol=0.05)


def test_people_differ_and_blend():
    assert np.ptp([walker(seed).cadence_steps_min for seed in range(30)]) > 30
    assert blend(walker(1), walker(2), 0.5).load_n == pytest.approx((walker(1).load_n + walker(2).load_n) / 2)


def test_an_upright_cane_reads_minus_1_g_on_x_unless_the_box_is_turned():
    upright, turned = (record([rest(5)], mounting_deg=(0, 0, deg)).recording for deg in (0, 90))
    assert upright.acceleration_g.mean(axis=0) == pytest.approx([-1, 0, 0], abs=0.02)
    assert turned.acceleration_g.mean(axis=0) == pytest.approx([0, -1, 0], abs=0.02)


def test_the_gyroscope_agrees_with_the_change_of_gravity():
    recording = record([rest(1), laid_down(), rest(1)], sample_rate_hz=200).recording
    first, last = recording.acceleration_g[:100].mean(axis=0), recording.acceleration_g[-100:].mean(axis=0)
    turned = recording.rotation_deg_s.sum(axis=0) / 200
    assert np.linalg.norm(turned) == pytest.approx(np.degrees(np.arccos(first @ last)), abs=4)
    assert turned @ np.cross(last, first) > 0  # gravity turns against the box


def test_there_are_two_steps_to_each_load():
    simulation = record([rest(1), walk(walker(1), 30), rest(1)], sample_rate_hz=50)
    loads = np.sum(np.diff((simulation.recording.force > walker(1).load_n / 2).astype(int)) == 1)
    assert len(simulation.step_times_s) == 2 * loads


def test_a_fall_saturates_the_accelerometer_and_leaves_the_cane_flat():
    simulation = record([rest(2), fall(), rest(3)], sample_rate_hz=200, start_s=100)
    recording = simulation.recording
    assert np.abs(recording.acceleration_g).max() == 4
    assert 150 < np.abs(recording.rotation_deg_s).max() <= 250
    hardest_s = recording.t_s[np.linalg.norm(recording.acceleration_g, axis=1).argmax()]
    assert hardest_s == pytest.approx(simulation.falls_s[0], abs=0.05)
    assert recording.acceleration_g[-1, 0] == pytest.approx(0, abs=0.05)


def test_uploads_hold_every_sample_and_event_once():
    recording = record([walk(walker(1), 23)], jitter=0.4, with_telemetry=True).recording
    pieces = uploads(replace(recording, events=(CaneEvent(t_s=40, kind="sos"),)), every_s=5)
    assert (np.diff(recording.t_s) > 0).all()
    for channel in ("t_s", "force", "obstacle_cm", "temperature_c", "battery_percent"):
        assert np.array_equal(
            np.concatenate([getattr(p, channel) for p in pieces]), getattr(recording, channel)
        )
    assert [len(piece.events) for piece in pieces] == [0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize("settings", [{"sample_rate_hz": 0}, {"sample_rate_hz": 500}, {"jitter": 0.5}])
def test_an_impossible_sensor_is_refused(settings):
    with pytest.raises(InvalidError, match="up to 200 Hz"):
        record([rest(1)], **settings)
