import gzip
import pickle

import numpy as np
import pytest
from scipy.io import savemat

from stridewatch.errors import RecordingError
from stridewatch.recordings import ReadOptions, pack, read, read_file
from stridewatch.signals import CaneEvent
from tests.recordings import samples
from tests.recordings.samples import (
    NAMES,
    as_json,
    assert_is_cane,
    csv,
    frame,
    saved,
    told,
    wav,
    workbook,
    zipped,
)

ROWS = samples.cane_rows()
COLUMNS = dict(zip(NAMES, ROWS.T, strict=True))
RECORDS = [dict(zip(NAMES, row, strict=True)) for row in ROWS.tolist()]
VECTORS = {"t": ROWS[:, 0], "acc": ROWS[:, 1:4], "gyro": ROWS[:, 4:]}
SIGNAL = samples.floor_signal(nodes=2)
FLOOR_ROWS = np.column_stack([np.arange(len(SIGNAL)) / 200, SIGNAL])
ECHO = samples.echo()
PAIRS = np.column_stack([ECHO.real, ECHO.imag])


def axes(values):
    return dict(zip("xyz", values, strict=True))


CANES = {
    "json columns": as_json(COLUMNS),
    "json records": as_json(RECORDS),
    "json records in an object": as_json({"device": "hall", "firmware": {"v": 2}, "samples": RECORDS}),
    "json strings": as_json([{name: str(value) for name, value in record.items()} for record in RECORDS]),
    "json vectors": as_json(VECTORS),
    "json nested": as_json([{"t": r[0], "accel": axes(r[1:4]), "gyro": r[4:]} for r in ROWS.tolist()]),
    "json nested columns": as_json({"t": ROWS[:, 0], "acc": axes(ROWS.T[1:4]), "gyro": axes(ROWS.T[4:])}),
    "json rate": as_json({"sample_rate_hz": 50, **{name: COLUMNS[name] for name in NAMES[1:]}}),
    "json rows": as_json(ROWS),
    "json named rows": as_json({"columns": NAMES[::-1], "index": list(range(200)), "data": ROWS[:, ::-1]}),
    "json from pandas": as_json({name: dict(enumerate(values)) for name, values in COLUMNS.items()}),
    "json by sensor": as_json(
        {
            "payload": [
                {"name": name, "time": row[0], "values": axes(values)}
                for row in ROWS.tolist()
                for name, values in (("accelerometer", row[1:4]), ("gyroscope", row[4:]))
            ]
        }
    ),
    "json lines": b"\n".join(map(as_json, RECORDS)),
    "json lines with noise": b"boot\n" + b"\r\n".join(map(as_json, RECORDS)) + b'\n{"t": 4.0, "ax',
    "npz": saved(np.savez, **COLUMNS),
    "npz vectors": saved(np.savez_compressed, **VECTORS),
    "npy": saved(np.save, np.asfortranarray(ROWS.astype(">f8"))),
    "npy structured": saved(np.save, np.rec.fromarrays(ROWS.T, names=NAMES)),
    "mat": saved(savemat, COLUMNS),
    "mat struct": saved(savemat, {"log": VECTORS, "note": "hall"}, do_compression=True),
    "xlsx": workbook(Log=[["Walk in the hall"], [], NAMES, *ROWS.tolist()]),
    "gzip": gzip.compress(csv(NAMES, ROWS), mtime=0),
    "gzip appended": gzip.compress(csv(NAMES, ROWS[:90]), mtime=0)
    + gzip.compress(csv(None, ROWS[90:]), mtime=0),
    "zip": zipped({"walk.json": as_json(COLUMNS), "README.txt": b"A walk."}),
    "frame": frame(1, 1, ROWS[:, 1:] * [*[8192] * 3, *[131] * 3], rate_hz=50, per_g=8192, per_deg_s=131),
}
FLOORS = {
    "npz": saved(np.savez, signal=SIGNAL, sample_rate_hz=200),
    "npz on its side": saved(np.savez, data=SIGNAL.T, fs=200),
    "mat": saved(savemat, {"signal": SIGNAL, "Fs": 200}),
    "json": as_json({"sample_rate_hz": 200, "signal": SIGNAL}),
    "csv": csv(["t", "node1", "node2"], FLOOR_ROWS),
    "csv with own names": csv(["t", "hall", "kitchen", "house"], np.column_stack([FLOOR_ROWS, [7] * 400])),
    "csv with numbered channels": csv(["t_ms", "0", "1"], FLOOR_ROWS * [1000, 1, 1]),
    "csv with a label": csv(["t", "a", "b", "label"], np.column_stack([FLOOR_ROWS, np.arange(400) % 2])),
    "csv with no header": csv(None, FLOOR_ROWS),
    "csv by node": csv(
        ["t", "node", "value"], [[r[0], n, r[n]] for r in FLOOR_ROWS.tolist() for n in (1, 2)]
    ),
    "xlsx": workbook(Floor=[["t", "ch1", "ch2"], *FLOOR_ROWS.tolist()]),
    "wav": wav(SIGNAL, 200, bits=32, floats=True),
}
RADARS = {
    "npz": saved(np.savez, echo=ECHO, sample_rate_hz=2560),
    "mat": saved(savemat, {"x": ECHO, "fs": 2560}),
    "json": as_json({"sample_rate_hz": 2560, "i": ECHO.real, "q": ECHO.imag}),
    "json pairs": as_json({"sample_rate_hz": 2560, "iq": PAIRS}),
    "csv": csv(
        ["Q", "time_s", "I"], np.column_stack([ECHO.imag, (np.arange(1024) / 2560).round(5), ECHO.real])
    ),
    **{f"wav {bits}": wav(PAIRS, bits=bits) for bits in (8, 16, 24, 32)},
    **{f"wav float {bits}": wav(PAIRS, bits=bits, floats=True) for bits in (32, 64)},
    "wav extensible": wav(PAIRS, bits=24, extensible=True),
}


@pytest.mark.parametrize("form", CANES)
def test_a_cane_reads_the_same_in_every_format(form):
    assert_is_cane(read(CANES[form], "cane"), ROWS)


@pytest.mark.parametrize("form", FLOORS)
def test_a_floor_reads_the_same_in_every_format(form):
    floor = read(FLOORS[form], "floor").recording
    np.testing.assert_allclose(floor.signal, SIGNAL, atol=1e-6)
    assert (floor.sample_rate_hz, floor.signal.dtype) == (200, np.float32)


@pytest.mark.parametrize("form", RADARS)
def test_a_radar_reads_the_same_in_every_format(form):
    radar = read(RADARS[form], "radar").recording
    np.testing.assert_allclose(radar.echo, ECHO, atol=6e-3 if form == "wav 8" else 3e-5)
    assert (radar.sample_rate_hz, radar.echo.dtype, radar.carrier_hz) == (2560, np.complex64, 24e9)


@pytest.mark.parametrize("body", [RADARS["wav 16"], pack(read(RADARS["wav 16"], "radar").recording)], ids=len)
def test_a_radars_options_are_applied(body):
    radar = read(body, "radar", ReadOptions(swap_iq=True, carrier_hz=10.5e9, mount_angle_deg=20)).recording
    np.testing.assert_allclose(radar.echo, ECHO.imag + 1j * ECHO.real, atol=3e-5)
    assert (radar.carrier_hz, radar.mount_angle_deg) == (10.5e9, 20)


@pytest.mark.parametrize("channels", [[0], [0, 0]])
def test_one_radar_channel_is_never_taken_for_i_and_q(channels):
    np.testing.assert_allclose(read(wav(PAIRS[:, channels]), "radar").recording.echo, ECHO.real, atol=3e-5)


def test_an_empty_q_column_leaves_one_channel():
    reading = read(csv(["i", "q"], [[i, ""] for i in ECHO.real]), "radar", ReadOptions(sample_rate_hz=2560))
    np.testing.assert_allclose(reading.recording.echo, ECHO.real, atol=1e-6)
    assert told(reading, "direction cannot be told")


def test_a_wav_that_was_cut_short_is_read_as_far_as_it_goes():
    reading = read(RADARS["wav 16"][:-99], "radar")
    np.testing.assert_allclose(reading.recording.echo, ECHO[:-25], atol=3e-5)
    assert told(reading, "cut short")


def test_settings_in_the_body_are_used_and_options_win():
    body = as_json({"fs": "0.2 kHz", "start": "2026-03-14T09:30:00Z", "battery": 55, "signal": SIGNAL})
    reading = read(body, "floor")
    assert (reading.recording.start_s, reading.clock, reading.battery_percent) == (1773480600, "absolute", 55)
    assert reading.recording.sample_rate_hz == 200
    overruled = read(body, "floor", ReadOptions(sample_rate_hz=250))
    assert overruled.recording.sample_rate_hz == 250
    assert told(overruled, "the recording's '200.0' was not used")
    with pytest.raises(RecordingError, match="gives sample_rate_hz as '-5'"):
        read(as_json({"fs": -5, "signal": SIGNAL}), "floor")


def test_a_node_may_send_elements():
    element = {"start_s": 1770000001.5, "samples": [0, 2, -1], "energy": 5}
    report = {"start_s": 1770000000, "end_s": 1770000010, "node": "hall", "sample_rate_hz": 500}
    reading = read(as_json({**report, "elements": [element]}), "floor")
    (found,) = reading.recording.elements
    assert (found.node, found.sample_rate_hz, found.energy, found.samples.tolist()) == (
        "hall",
        500,
        5,
        [0, 2, -1],
    )
    assert (reading.recording.end_s, reading.clock) == (1770000010, "absolute")
    assert read(as_json({**report, "elements": []}), "floor").recording.elements == ()
    with pytest.raises(RecordingError, match=r"elements\.0\.samples\.1"):
        read(as_json({**report, "elements": [{**element, "samples": [0, "x"]}]}), "floor")


def test_a_frame_carries_its_clock_event_battery_and_slow_channels():
    counts = np.array([[0, 0, 4096, 700, 45, 2150], [0, 2048, 0, 10, -1, 2150]])
    reading = read(
        frame(1, 0b1110, counts, rate_hz=4, start_us=5_000_000, event=1, per_g=4096, battery=9), "cane"
    )
    cane = reading.recording
    assert (cane.t_s.tolist(), cane.acceleration_g.tolist()) == ([5, 5.25], [[0, 0, 1], [0, 0.5, 0]])
    np.testing.assert_array_equal([cane.force, cane.obstacle_cm], [[700, 10], [45, np.nan]])
    assert (cane.temperature_c[0], cane.events) == (21.5, (CaneEvent(t_s=5.25, kind="fall"),))
    assert (reading.clock, reading.battery_percent, reading.guesses) == ("relative", 9, ())


def test_a_frame_of_no_samples_is_an_event():
    reading = read(frame(1, 0, [], rate_hz=0, start_us=7_000_000, event=2), "cane")
    assert reading.recording.events == (CaneEvent(t_s=7, kind="sos"),)


def test_floor_and_radar_frames_keep_their_counts():
    counts = np.array([[1, -2], [300, 4], [5, 32767]])
    assert read(frame(2, 2, counts, rate_hz=500), "floor").recording.signal.tolist() == counts.tolist()
    assert (
        read(frame(3, 2, counts, rate_hz=2560), "radar").recording.echo.tolist()
        == (counts @ [1, 1j]).tolist()
    )


@pytest.mark.parametrize(
    ("body", "kind", "cause"),
    [
        (csv(NAMES, ROWS), "floor", "looks like a cane recording"),
        (csv(None, ROWS), "floor", "looks like a cane recording"),
        (CANES["json records"], "radar", "looks like a cane recording"),
        (CANES["frame"], "floor", "cane frame"),
        (b'{"event": "sos"}', "floor", "looks like a cane recording"),
        (pack(read(CANES["npz"], "cane").recording), "radar", "This is a cane recording"),
        (FLOORS["npz"], "cane", "looks like a floor recording"),
        (FLOORS["npz"], "radar", "too slow for a radar"),
        (RADARS["wav 16"], "cane", "WAV file"),
        (wav(PAIRS, 4000), "floor", "looks like a radar recording"),
        (wav(ECHO.real), "floor", "looks like a radar recording"),
        (RADARS["json"], "floor", "looks like a radar recording"),
        (b"", "cane", "empty"),
        (b" \r\n", "floor", "empty"),
        (b"{}", "cane", "no samples"),
        (b"[]", "radar", "no samples"),
        (b"<!DOCTYPE html><p>404, 1, 2</p>", "cane", "HTML"),
        (b"\x89PNG\r\n\x1a\n" + bytes(40), "floor", "an image"),
        (b"\xff\xd8\xff\xe0" + bytes(40), "radar", "an image"),
        (np.random.default_rng(0).bytes(2000), "floor", "binary data"),
        (b"Dear guardian,\nall is well.\n", "cane", "no rows of numbers"),
        (b"walk.csv", "cane", "--data-binary @FILE"),
        (b'--x\r\nContent-Disposition: form-data; name="f"\r\n\r\n', "cane", "form upload"),
        (CANES["json columns"][:-40], "cane", "JSON is broken or cut short"),
        (as_json({**COLUMNS, "az": ROWS[1:, 3]}), "cane", "'az' has the shape"),
        (as_json({**COLUMNS, "az": ["high"] * 200}), "cane", "Value 1 of 'az' is 'high'"),
        (CANES["gzip"][:-20], "cane", "cut short"),
        (FLOORS["npz"][:-20], "floor", "damaged or cut short"),
        (CANES["frame"][:-1], "cane", "cut short"),
        (pickle.dumps(ROWS), "cane", "pickle"),
        (saved(np.savez, signal=np.array([{}], dtype=object)), "floor", "pickled"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "floor", "-v7"),
        (csv(["t", "ax", "ay"], ROWS[:, :3]), "cane", "not one x, y and z"),
        (csv(["t", "signal"], [[0, 1e39], [0.01, 1]]), "floor", "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(body, kind, cause):
    with pytest.raises(RecordingError, match=cause):
        read(body, kind)


def test_a_file_that_is_missing_is_named(tmp_path):
    with pytest.raises(RecordingError, match=r"walk\.csv: It cannot be read: No such file"):
        read_file(tmp_path / "walk.csv", "cane")
