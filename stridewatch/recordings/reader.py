"""The one reader. The content decides the format."""

import io
import wave
from pathlib import Path

import numpy as np

from stridewatch.errors import RecordingError
from stridewatch.recordings import packed
from stridewatch.recordings.options import NO_OPTIONS, ReadOptions
from stridewatch.recordings.reading import Reading, clock_of
from stridewatch.signals import CaneRecording, FloorRecording, Kind, RadarRecording


def read(body: bytes, kind: Kind, options: ReadOptions = NO_OPTIONS) -> Reading:
    if body.startswith(packed.MAGIC):
        recording = packed.unpack(body)
        return Reading(recording=recording, clock=clock_of(recording.start_s))
    try:
        if kind == "floor":
            arrays = np.load(io.BytesIO(body), allow_pickle=False)
            signal = arrays["signal"].astype(np.float32).reshape(len(arrays["signal"]), -1)
            return Reading(
                recording=FloorRecording(signal=signal, sample_rate_hz=float(arrays["sample_rate_hz"]))
            )
        if kind == "radar":
            with wave.open(io.BytesIO(body)) as sound:
                echo = np.frombuffer(sound.readframes(sound.getnframes()), "<i2").astype(np.float32) / 32768
                echo = echo.view(np.complex64) if sound.getnchannels() == 2 else echo
                return Reading(recording=RadarRecording(echo=echo, sample_rate_hz=sound.getframerate()))
        rows = np.loadtxt(io.BytesIO(body), delimiter=",", skiprows=1, ndmin=2)
        cane = CaneRecording(
            t_s=rows[:, 0].copy(),
            acceleration_g=rows[:, 1:4].astype(np.float32),
            rotation_deg_s=rows[:, 4:7].astype(np.float32),
            force=rows[:, 7].astype(np.float32) if rows.shape[1] > 7 else None,
        )
        return Reading(recording=cane, clock=clock_of(cane.start_s))
    except (ValueError, KeyError, EOFError, wave.Error) as error:
        raise RecordingError(f"This is not a {kind} recording: {error}") from error


def read_file(path: Path | str, kind: Kind, options: ReadOptions = NO_OPTIONS) -> Reading:
    return read(Path(path).read_bytes(), kind, options)
