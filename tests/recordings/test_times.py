from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from stridewatch.errors import RecordingError
from stridewatch.recordings import ReadOptions, read
from tests.recordings.samples import NAMES, assert_is_cane, cane_rows, csv, floor_signal, told, with_times

ROWS = cane_rows()
MS = 20 * np.arange(len(ROWS))
START = datetime(2026, 3, 14, 9, 30, 58, tzinfo=UTC)
START_S = int(START.timestamp())
MOMENTS = [START + timedelta(milliseconds=int(ms)) for ms in MS]


def timed(times, name="time", rows=ROWS, **options):
    return read(csv([name, *NAMES[1:]], with_times(times, rows)), "cane", ReadOptions(**options))


@pytest.mark.parametrize("per_s", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize(("start_s", "clock"), [(0, "relative"), (1500, "relative"), (START_S, "absolute")])
def test_the_unit_of_time_is_found_from_size_and_step(per_s, start_s, clock):
    reading = timed([(start_s * 1000 + int(ms)) * per_s / 1000 for ms in MS])
    assert_is_cane(reading, ROWS)
    assert (reading.recording.start_s, reading.clock) == (pytest.approx(start_s, abs=1e-5), clock)
    assert told(reading, "time_unit")


@pytest.mark.parametrize("name", ["t_ms", "Time (ms)", "millis", "timestampMs", "time[ms]", "time in ms"])
def test_a_unit_in_the_name_is_no_guess(name):
    reading = timed(MS, name)
    assert_is_cane(reading, ROWS)
    assert (reading.guesses, reading.wrap_s) == ((), pytest.approx(2**32 / 1000))


def test_a_column_that_may_only_count_samples_asks_for_an_option():
    with pytest.raises(RecordingError, match=r"sample_rate_hz.*time_unit"):
        timed(range(200))
    assert_is_cane(timed(range(200), sample_rate_hz=50), ROWS)
    assert timed(range(200), time_unit="ms").recording.end_s == pytest.approx(0.199)


def test_no_times_take_a_rate():
    body = csv(NAMES[1:], ROWS[:, 1:])
    with pytest.raises(RecordingError, match="--sample-rate-hz"):
        read(body, "cane")
    reading = read(body, "cane", ReadOptions(sample_rate_hz=50))
    assert_is_cane(reading, ROWS)
    assert reading.clock == "none"


@pytest.mark.parametrize(
    ("spelling", "zone", "offset_s"),
    [
        ("%Y-%m-%dT%H:%M:%S.%fZ", None, 0),
        ("%Y-%m-%d %H:%M:%S.%f+01:00", "Asia/Tokyo", -3600),
        ("%Y-%m-%d %H:%M:%S.%f", "Europe/Paris", -3600),
        ("%Y/%m/%d %H:%M:%S.%f", None, 0),
        ("%d.%m.%Y %H:%M:%S.%f", None, 0),
        ("%m/%d/%Y %I:%M:%S.%f %p", None, 0),
    ],
)
def test_dates_are_read_in_their_zone(spelling, zone, offset_s):
    reading = timed([moment.strftime(spelling) for moment in MOMENTS], time_zone=zone)
    assert_is_cane(reading, ROWS)
    assert reading.recording.start_s == START_S + offset_s
    assert told(reading, "UTC") == (zone is None and "Z" not in spelling)


def test_a_date_that_reads_two_ways_is_not_used():
    reading = timed([moment.strftime("01/02/2026 %H:%M:%S.%f") for moment in MOMENTS])
    assert_is_cane(reading, ROWS)
    assert reading.clock == "relative"
    assert told(reading, "two ways")


def test_a_date_that_does_not_exist_costs_its_row():
    times = [moment.isoformat() for moment in MOMENTS]
    times[9] = "2026-03-14 25:00:00"
    assert_is_cane(timed(times), np.delete(ROWS, 9, axis=0))


def test_a_date_and_a_time_in_two_columns_are_joined():
    times = [moment.strftime("%Y-%m-%d,%H:%M:%S.%f") for moment in MOMENTS]
    assert timed(times, "date,time").recording.start_s == START_S


def test_the_finer_of_two_time_columns_is_used():
    assert_is_cane(timed([f"1.75215E+18,{ms / 1000}" for ms in MS], "time,elapsed"), ROWS)


def test_a_clock_of_whole_seconds_is_spread():
    reading = timed(START_S + (MS + 400) // 1000)
    assert_is_cane(reading, ROWS)
    assert reading.recording.start_s == pytest.approx(START_S + 0.4, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "per_ms", "wrap"), [("ms", 1, 2**16), ("ms", 1, 2**32), ("time", 1000, 2**32)]
)
def test_a_counter_that_wraps_is_carried_on(name, per_ms, wrap):
    reading = timed(((MS - 1010) * per_ms) % wrap, name)
    assert_is_cane(reading, ROWS)
    assert (reading.clock, reading.wrap_s) == ("relative", pytest.approx(wrap / per_ms / 1000))


def test_times_of_day_pass_midnight():
    night = datetime(2026, 1, 1, 23, 59, 58, tzinfo=UTC)
    assert_is_cane(timed([f"{night + (moment - START):%H:%M:%S.%f}" for moment in MOMENTS]), ROWS)


@pytest.mark.parametrize("before_ms", [0, 7, 500_000])
def test_a_clock_that_restarts_keeps_the_order_of_the_rows(before_ms):
    reading = timed(np.append(MS[:120] + before_ms, MS[:80]), "ms")
    assert_is_cane(reading, ROWS)
    assert reading.recording.end_s == pytest.approx(1.58)
    assert told(reading, "restarts or is set 1 time, first at sample 121")


@pytest.mark.parametrize("dated", [slice(None, 70), slice(70, None)])
def test_a_clock_that_gains_or_loses_its_date_keeps_it(dated):
    times = ROWS[:, 0].copy()
    times[dated] += START_S
    reading = timed(times, "t")
    assert_is_cane(reading, ROWS)
    assert reading.recording.start_s == pytest.approx(START_S, abs=1e-4)


@pytest.mark.parametrize(
    "order",
    [
        np.arange(200)[::-1],
        np.random.default_rng(0).permutation(200),
        np.r_[:50, 51, 50, 52:200],
        np.r_[:50, 100:150, 50:100, 150:200],
        np.r_[:120, 90:200],
        np.r_[:200, :200],
        np.repeat(np.arange(200), 2),
    ],
    ids=["newest first", "shuffled", "swapped", "late batch", "overlap", "twice", "each twice"],
)
def test_rows_out_of_order_or_repeated_are_put_right(order):
    reading = read(csv(NAMES, ROWS[order]), "cane")
    assert_is_cane(reading, ROWS)
    assert reading.guesses


@pytest.mark.parametrize("row", [0, 77, 199])
def test_a_stamp_that_lost_a_digit_costs_one_row(row):
    times = MS + 1_230_000
    times[row] %= 10_000
    assert_is_cane(timed(times, "ms"), np.delete(ROWS, row, axis=0))


def test_a_pause_stays_a_pause():
    rows = ROWS.copy()
    rows[100:, 0] += 600
    assert_is_cane(read(csv(NAMES, rows), "cane"), rows)


@pytest.mark.parametrize(("rate_hz", "digits"), [(100, 2), (500, 6), (540, 3), (900, 3), (2000, 3)])
def test_rounded_times_give_the_rate_and_move_no_sample(rate_hz, digits):
    signal = floor_signal(2000)
    times = (np.arange(2000) / rate_hz).round(digits)
    floor = read(csv(["t", "signal"], np.column_stack([times, signal])), "floor").recording
    np.testing.assert_allclose(floor.signal, signal, atol=1e-6)
    assert floor.sample_rate_hz == pytest.approx(rate_hz, rel=1e-3)


def test_lost_floor_samples_become_gaps():
    rows = np.column_stack([np.arange(400) / 200, floor_signal()])
    reading = read(csv(["t", "signal"], np.delete(rows, [30, *range(200, 260)], axis=0)), "floor")
    rows[[30, *range(200, 260)], 1] = np.nan
    np.testing.assert_allclose(reading.recording.signal[:, 0], rows[:, 1], atol=1e-6)
    assert reading.recording.sample_rate_hz == 200
    assert told(reading, "2 gaps")


def test_a_floor_whose_rate_changes_is_interpolated():
    times = np.append(np.arange(200) / 200, 1 + np.arange(300) / 300)
    reading = read(csv(["t", "signal"], np.column_stack([times, np.sin(9 * times)])), "floor")
    floor = reading.recording
    expected = np.sin(9 * np.arange(len(floor.signal)) / floor.sample_rate_hz)
    np.testing.assert_allclose(floor.signal[:, 0], expected, atol=1e-3)
    assert told(reading, "interpolated")
