from stridewatch.client.files import body_of, is_undated_event, key_of
from stridewatch.recordings import ReadOptions, read
from tests.recordings.samples import NAMES, assert_is_cane, cane_rows, csv

ROWS = cane_rows()


def test_a_folder_goes_as_one_recording_with_the_same_bytes_each_time(tmp_path):
    def write():
        (tmp_path / "Accelerometer.csv").write_bytes(csv(["t", *"xyz"], ROWS[:, :4]))
        (tmp_path / "Gyroscope.csv").write_bytes(csv(["t", *"xyz"], ROWS[:, [0, 4, 5, 6]]))
        return body_of(tmp_path)

    assert_is_cane(read(write(), "cane"), ROWS)
    assert write() == write()


def test_a_name_that_says_the_sensor_reaches_the_server(tmp_path):
    (tmp_path / "linear.csv").write_bytes(csv(["t", *"xyz"], ROWS[:, :4] - [0, 0, 0, 1]))
    assert not read(body_of(tmp_path / "linear.csv"), "cane").recording.has_gravity


def test_a_key_changes_with_whatever_changes_the_recording():
    plain, timed = ReadOptions(), ReadOptions(time_unit="ms")
    keys = [
        key_of(b"a", None, plain),
        key_of(b"b", None, plain),
        key_of(b"a", "1", plain),
        key_of(b"a", None, timed),
    ]
    assert len(set(keys)) == 4
    assert keys[0] == key_of(b"a", None, ReadOptions())


def test_only_an_event_with_no_date_is_new_each_time():
    assert is_undated_event(b'{"event": "sos"}')
    assert not is_undated_event(b'{"event": "sos", "t": 1770000000}')
    assert not is_undated_event(csv(NAMES, ROWS[:20]))
