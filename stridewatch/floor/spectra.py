"""One node's signal as short spectra, each band set against its own noise.

Frames and blocks lie on a grid of absolute time, so that no value depends on where a window begins.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from stridewatch.signals import Samples

Floats = NDArray[np.float64]

_HOP_S = 0.04
_HOPS_A_FRAME = 5  # frames of 0.2 s, so bands of 5 Hz
_STEP_BANDS = 9  # 5 to 45 Hz: where floors ring, and below either mains frequency
_REACH_BLOCKS = 3  # of a second each, either side
_NOISE_QUANTILE = 0.35
_ONE_SIDED = 0.65
_STIRRED, _LEAST_WEIGHT = 0.8, 0.1
_HEEL_HZ, _HEEL_SPREAD_HZ = 32.0, 25.0
_CAP = 2.5
_GLITCH_WINDOW = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectra:
    """Frame `i` is centred on `start_s + i * hop / sample_rate_hz`. Frames outside the signal are NaN."""

    values: NDArray[np.complex128]  # frames x bands, a whole number of blocks
    quantum: Floats  # for each block, the smallest change from one sample to the next
    hop: int
    block: int  # frames in a block
    sample_rate_hz: float
    start_s: float


def short_spectra(signal: Samples, *, sample_rate_hz: float, start_s: float) -> Spectra:
    """Slow a signal to under 400 Hz and take Hann-windowed spectra, free of its offset."""
    # The odd fraction keeps a start that is half a sample off the grid from rounding both ways.
    first = int(np.floor(start_s * sample_rate_hz + 0.618))
    slowed = np.where(np.isfinite(signal), signal, np.nan).astype(np.float64)
    if sample_rate_hz >= 300:
        slowed = _without_glitches(slowed)
    factor = max(int(sample_rate_hz // 200), 1)
    skipped = -first % factor
    slowed, rate_hz = _decimated(slowed, factor, skipped), sample_rate_hz / factor

    hop = round(_HOP_S * rate_hz)
    size, block = hop * _HOPS_A_FRAME, 2 * round(rate_hz / hop / 2)
    lead = (first + skipped) // factor % (hop * block)
    blocks = (lead + len(slowed)) // (hop * block) + 1
    padded = np.full(blocks * block * hop + size, np.nan)
    padded[lead + size // 2 :][: len(slowed)] = slowed
    changes = np.abs(np.diff(padded[size // 2 :][: blocks * block * hop + 1])).reshape(blocks, -1)
    _mirror_into_gaps(padded, size // 2)
    values = np.fft.rfft(sliding_window_view(padded, size)[:-1:hop] * _hann(size)) / size
    values[:, 1] += values[:, 0] / 2  # under a Hann window an offset reaches only these two bands
    values[:, 0] = 0
    return Spectra(
        values=values,
        quantum=np.where(changes > 0, changes, np.inf).min(axis=1),
        hop=hop,
        block=block,
        sample_rate_hz=rate_hz,
        start_s=start_s + skipped / sample_rate_hz - lead / rate_hz,
    )


def surprise(spectra: Spectra) -> Floats:
    """For each frame, the log of its power over the noise's, leaning on the bands that steps stir nearby."""
    bands = slice(1, min(_STEP_BANDS + 1, spectra.values.shape[1] - 1))
    noise, around = _noise(spectra, bands)
    weights = np.clip(_capped_power(around, noise, 20.0) - _STIRRED, _LEAST_WEIGHT, 3.0)
    weights *= np.exp(-0.5 * ((np.arange(bands.start, bands.stop) * 5 - _HEEL_HZ) / _HEEL_SPREAD_HZ) ** 2)
    weights /= weights.sum(axis=1, keepdims=True) * noise**2
    values = spectra.values[:, bands].reshape(len(noise), spectra.block, -1)
    power = np.einsum("bfk,bk->bf", values.real**2 + values.imag**2, weights).ravel()
    return np.log(np.fmax(power, 1e-3))


def without_noise(spectra: Spectra) -> Floats:
    """The signal from `start_s`, with hum and other steady noise taken out by a Wiener gain."""
    noise = np.repeat(_noise(spectra, slice(None))[0], spectra.block, axis=0)
    values = np.nan_to_num(spectra.values)
    gain = 1 - (noise / np.maximum(np.abs(values), noise)) ** 2
    size = spectra.hop * _HOPS_A_FRAME
    window = _hann(size)
    frames = np.fft.irfft(values * gain, size) * (window * size * spectra.hop / (window @ window))
    signal = np.zeros((len(frames) + _HOPS_A_FRAME, spectra.hop))
    for shift in range(_HOPS_A_FRAME):
        signal[shift:][: len(frames)] += frames[:, shift * spectra.hop :][:, : spectra.hop]
    return signal.ravel()[size // 2 :]


def _noise(spectra: Spectra, bands: slice) -> tuple[Floats, Samples]:
    """Each block's noise amplitude by band, and the amplitudes around it that it was taken from.

    A low quantile sees through steps. The seconds before and the seconds after are also judged apart,
    so that a machine that starts or stops is noise at once.
    """
    amplitudes = np.abs(spectra.values[::2, bands]).astype(np.float32).T
    each, span = spectra.block // 2, 2 * _REACH_BLOCKS + 1
    padded = np.full((len(amplitudes), (len(spectra.quantum) + span - 1) * each), np.nan, np.float32)
    padded[:, _REACH_BLOCKS * each : -_REACH_BLOCKS * each] = amplitudes
    around = sliding_window_view(padded, span * each, axis=1)[:, ::each].transpose(1, 0, 2)
    sides = np.sort(sliding_window_view(padded, _REACH_BLOCKS * each, axis=1)[:, ::each].transpose(1, 0, 2))
    side = _quantile(sides, at_least=2 * each)

    # A converter too coarse to show the noise still has the noise of its own rounding.
    quantum = np.concatenate([[np.inf] * _REACH_BLOCKS, spectra.quantum, [np.inf] * _REACH_BLOCKS])
    quantum = sliding_window_view(quantum, span).min(axis=1, keepdims=True)
    least = np.where(quantum < np.inf, quantum, 1.0) * np.sqrt(3 / 8 / (spectra.hop * _HOPS_A_FRAME) / 12)

    rough = np.maximum(_quantile(np.sort(around), at_least=1), least)
    level = rough * np.sqrt(_capped_power(around, rough, _CAP) / (1 - np.exp(-_CAP)))
    one_sided = _ONE_SIDED * np.maximum(side[: len(level)], side[-len(level) :])
    return np.maximum(np.maximum(level, one_sided), least), around


def _quantile(ordered: Samples, *, at_least: int) -> Floats:
    """The RMS of Gaussian noise that has this low quantile, or 0 where too little was heard."""
    heard = _heard(ordered)[:, 0]
    level = ordered[np.arange(len(ordered)), :, (heard * _NOISE_QUANTILE).astype(int)].astype(np.float64)
    return np.where(heard[:, None] >= at_least, level, 0.0) / np.sqrt(-np.log(1 - _NOISE_QUANTILE))


def _capped_power(amplitudes: Samples, unit: Floats, cap: float) -> Floats:
    """The mean power in units of `unit` squared, no frame counting for more than `cap`."""
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        ratio = np.fmax(amplitudes / unit[:, :, None].astype(np.float32), 0)  # gaps count for nothing
        return np.minimum(ratio * ratio, cap).sum(axis=2) / np.maximum(_heard(amplitudes), 1)


def _heard(amplitudes: Samples) -> NDArray[np.intp]:
    return np.isfinite(amplitudes[:, :1]).sum(axis=2)


def _hann(size: int) -> Floats:
    return 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(size) / size)


def _mirror_into_gaps(signal: Floats, reach: int) -> None:
    """Fill up to `reach` samples from each end of a gap, so that a blow beside it is not lost."""
    missing = np.isnan(signal)
    index = np.arange(len(signal))
    before = np.maximum.accumulate(np.where(missing, -len(signal), index))
    after = np.minimum.accumulate(np.where(missing, 2 * len(signal), index)[::-1])[::-1]
    gap = index[missing]
    edge = np.where(gap - before[gap] <= after[gap] - gap, before[gap], after[gap])
    near = np.abs(gap - edge) <= reach
    gap, edge = gap[near], edge[near]
    mirrored = signal[np.clip(2 * edge - gap, 0, len(signal) - 1)]
    signal[gap] = np.where(np.isnan(mirrored), signal[edge], mirrored)


def _without_glitches(signal: Floats) -> Floats:
    """A running median removes a converter's spikes of a sample or two."""
    return np.sort(sliding_window_view(np.pad(signal, _GLITCH_WINDOW // 2, mode="edge"), _GLITCH_WINDOW))[
        :, _GLITCH_WINDOW // 2
    ]


def _decimated(signal: Floats, factor: int, skipped: int) -> Floats:
    if factor == 1:
        return signal
    reach = 3 * factor
    taps = np.sinc(0.8 * np.arange(-reach, reach + 1) / factor) * np.hanning(2 * reach + 3)[1:-1]
    windows = sliding_window_view(np.pad(signal, reach, mode="edge"), len(taps))[skipped::factor]
    return np.einsum("ij,j->i", windows, taps / taps.sum())
