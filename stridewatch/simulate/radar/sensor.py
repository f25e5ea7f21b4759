"""A continuous-wave radar, with the faults of a cheap one and the nuisances of a home."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stridewatch.signals import RadarRecording
from stridewatch.simulate.radar.scenes import FRAME_RATE_HZ, Motion, Scene

_LIGHT_M_S = 299_792_458.0
_BLOCK = 1 << 16
_FULL_SCALE = 0.03  # keeps the nearest torso inside a sound card's range of -1 to 1

Echo = NDArray[np.complex64]


@dataclass(frozen=True, kw_only=True)
class Radar:
    """A radar and its room. Amplitudes are against a torso 3 m away."""

    carrier_hz: float = 24e9
    sample_rate_hz: float = 2560.0
    iq: bool = True
    mount_angle_deg: float = 0.0
    noise: float = 0.03  # RMS in a band of 2560 Hz
    offset: complex = 0.5 + 0.3j  # the echo of walls and furniture
    gain_imbalance: float = 1.0  # of Q against I
    phase_imbalance_deg: float = 0.0
    hum: float = 0.0
    mains_hz: float = 50.0
    fan: float = 0.0


def record(
    scene: Scene, radar: Radar | None = None, *, start_s: float = 0.0, seed: int = 0
) -> RadarRecording:
    """What the radar, by default the paper's, records of a scene."""
    radar = radar or Radar()
    rng = np.random.default_rng([seed, 4])
    rate_hz = radar.sample_rate_hz
    edges = np.round(np.cumsum([0, *(motion.seconds for motion in scene.motions)]) * rate_hz).astype(int)
    out = np.empty(edges[-1], np.complex64 if radar.iq else np.float32)
    fan_turns_hz = rng.uniform(14, 22)
    for motion, first, last in zip(scene.motions, edges, edges[1:], strict=False):
        phases = _phases(motion, radar, rng)
        for at in range(first, last, _BLOCK):
            t_s = np.arange(at, min(at + _BLOCK, last)) / rate_hz
            echo = _echo(motion, phases, t_s - first / rate_hz)
            if radar.fan:
                echo += radar.fan * _fan(t_s, fan_turns_hz, radar)
            echo = _receive(echo, t_s, radar, rng)
            out[at : at + len(t_s)] = echo if radar.iq else echo.real
    return RadarRecording(
        echo=out,
        sample_rate_hz=rate_hz,
        start_s=start_s,
        carrier_hz=radar.carrier_hz,
        mount_angle_deg=radar.mount_angle_deg,
    )


def _phases(motion: Motion, radar: Radar, rng: np.random.Generator) -> NDArray[np.float64]:
    """The round trip gains 4 pi for each wavelength that a point comes nearer."""
    nearer_m = np.cumsum(motion.velocity_m_s, axis=1, dtype=np.float64) / FRAME_RATE_HZ
    per_m = 4 * np.pi * radar.carrier_hz / _LIGHT_M_S * np.cos(np.radians(radar.mount_angle_deg))
    return per_m * nearer_m + rng.uniform(0, 2 * np.pi, (len(nearer_m), 1))


def _echo(motion: Motion, phases: NDArray[np.float64], t_s: NDArray[np.float64]) -> Echo:
    position = t_s * FRAME_RATE_HZ
    frame = np.minimum(position.astype(int), phases.shape[1] - 2)
    within = (position - frame).astype(np.float32)
    used = slice(frame[0], frame[-1] + 2)
    frame -= frame[0]
    echo = np.zeros(len(t_s), np.complex64)
    for phase, amplitude in zip(phases[:, used], motion.amplitude[:, used], strict=True):
        angle = (phase % (2 * np.pi)).astype(np.float32)[frame]
        angle += np.diff(phase).astype(np.float32)[frame] * within
        size = amplitude[frame]
        echo.real += size * np.cos(angle)
        echo.imag += size * np.sin(angle)
    return echo


def _fan(t_s: NDArray[np.float64], turns_hz: float, radar: Radar) -> Echo:
    """Three blades, seen from nearly in front, whose tips come and go by 2 cm."""
    depth = 4 * np.pi * radar.carrier_hz / _LIGHT_M_S * 0.02
    turns = turns_hz * t_s + 0.02 * np.sin(0.9 * t_s)
    blades = [np.exp(1j * depth * np.sin(2 * np.pi * (turns + n / 3))) for n in range(3)]
    return (np.sum(blades, axis=0) / np.sqrt(3)).astype(np.complex64)


def _receive(echo: Echo, t_s: NDArray[np.float64], radar: Radar, rng: np.random.Generator) -> Echo:
    skew = np.radians(radar.phase_imbalance_deg)
    echo.imag = radar.gain_imbalance * (echo.imag * np.cos(skew) + echo.real * np.sin(skew))
    if radar.hum:
        mains = sum(np.sin(2 * np.pi * radar.mains_hz * n * t_s + n) / n for n in range(1, 8))
        echo += radar.hum * (1 + 0.8j) * mains
    noise = rng.standard_normal(2 * len(t_s), np.float32).view(np.complex64)
    echo += noise * float(radar.noise * np.sqrt(radar.sample_rate_hz / 2560 / 2)) + radar.offset
    return (echo * _FULL_SCALE).astype(np.complex64)
