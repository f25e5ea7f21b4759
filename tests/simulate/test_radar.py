import numpy as np
import pytest

from stridewatch.simulate.radar import Radar, chain, empty, pacing, record, walk, walker


def strongest_shift_hz(recording):
    spectrum = np.abs(np.fft.fft(recording.echo - recording.echo.mean())) ** 2
    shifts_hz = np.fft.fftfreq(len(spectrum), 1 / recording.sample_rate_hz)
    order = np.argsort(shifts_hz)
    return shifts_hz[order][np.searchsorted(np.cumsum(spectrum[order]), spectrum.sum() / 2)]


def test_a_seed_repeats_and_another_differs():
    first, again, other = (record(walk(walker(3), seconds=1, seed=n), seed=n).echo for n in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_people_range_from_frail_to_brisk():
    speeds = [walker(seed).speed_m_s for seed in range(100)]
    assert min(speeds) < 0.5
    assert max(speeds) > 1.1


@pytest.mark.parametrize("carrier_hz", [5.8e9, 24e9])
@pytest.mark.parametrize("direction, sign", [("towards", 1), ("away", -1)])
def test_the_torso_has_the_doppler_shift_of_its_speed(carrier_hz, direction, sign):
    recording = record(walk(walker(1), direction=direction, speed_m_s=0.8), Radar(carrier_hz=carrier_hz))
    assert strongest_shift_hz(recording) == pytest.approx(sign * 2 * 0.8 * carrier_hz / 3e8, rel=0.12)


@pytest.mark.parametrize("gait", ["normal", "cane_sync", "cane_out_of_sync"])
def test_no_limb_or_cane_is_left_behind(gait):
    (motion,) = walk(walker(2), gait=gait, seconds=30, speed_m_s=0.7).motions
    assert motion.velocity_m_s.mean(axis=1) == pytest.approx(0.7, rel=0.12)


@pytest.mark.parametrize("gait, swings_a_step", [("normal", 1), ("cane_sync", 1), ("cane_out_of_sync", 1.5)])
def test_only_a_cane_out_of_sync_adds_swings(gait, swings_a_step):
    (motion,) = walk(walker(2), gait=gait, seconds=20, speed_m_s=0.6, cadence_steps_min=60).motions
    fastest = motion.velocity_m_s.max(axis=0)
    beat_hz = np.abs(np.fft.rfft(fastest - fastest.mean())).argmax() / 20
    assert beat_hz == pytest.approx(swings_a_step, abs=0.05)


def test_the_truth_is_timed_from_the_start_of_the_scene():
    scene = chain(empty(3), pacing(walker(1), passes=2, seconds=4))
    timetable = [(one.start_s, one.end_s, one.direction) for one in scene.passes]
    assert timetable == [(3, 7, "towards"), (8.5, 12.5, "away")]
    recording = record(scene, Radar(iq=False), start_s=100)
    assert recording.end_s == 112.5
    assert recording.echo.dtype == np.float32
    assert np.abs(recording.echo).max() < 1
