"""The cadence-velocity diagram (Seifert et al., eq. 2), computed only where it is kept."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from stridewatch.radar.spectrogram import Power, Spectra

DOPPLER_BINS = 2048
KEPT_BINS = 361  # up to 450 Hz at the paper's rate
CADENCES_HZ = np.arange(78) * 2560 / 2**16  # 0.039 Hz apart, not the 0.02 Hz printed

_FRAME_RATE_HZ = 160  # a hop of 16 samples at the paper's rate


def cadence_kernel(cadences_hz: NDArray[np.float64], t_s: NDArray[np.float64]) -> Spectra:
    """Equation 2 as a matrix: times a spectrogram of frames at `t_s`, it gives just these cadences."""
    angle = (-2 * np.pi * np.outer(cadences_hz, t_s)).astype(np.float32)
    kernel = np.empty(angle.shape, np.complex64)
    kernel.real, kernel.imag = np.cos(angle), np.sin(angle)
    return kernel


def transform(kernel: Spectra, image: Power) -> Spectra:
    """The product, in real arithmetic: half the work of making the image complex."""
    real, imaginary = np.split(np.vstack([kernel.real, kernel.imag]) @ image, 2)
    return (real + 1j * imaginary).astype(np.complex64)


@dataclass(frozen=True, kw_only=True, eq=False)
class CoarseSpectrogram:
    """The paper's spectrogram on the fewest frames and bins that still hold all of it."""

    power: Power  # frames x bins in FFT order, less each bin's mean
    t_s: NDArray[np.float64]
    hop: int


def coarse_spectrogram(echo: Spectra, *, sample_rate_hz: float) -> CoarseSpectrogram:
    """Equation 1 with the paper's Hamming window of 0.1 s.

    Repairs: static clutter and each bin's mean are removed, or cadence 0 would outweigh all else.
    """
    length = min(round(0.1 * sample_rate_hz) - 1, DOPPLER_BINS // 2)
    hop = max(1, round(sample_rate_hz / _FRAME_RATE_HZ))
    starts = np.arange((hop - 1) // 2, len(echo), hop)  # each frame stands for the hop that it is amid
    padded = np.pad(echo - echo.mean(), (length - 1, 0))
    frames = sliding_window_view(padded, length)[starts[0] :: hop] * np.hamming(length).astype(np.float32)
    spectra = np.fft.fft(frames, 1 << math.ceil(math.log2(2 * length - 1)))
    power = spectra.real**2 + spectra.imag**2
    return CoarseSpectrogram(power=power - power.mean(axis=0), t_s=starts / sample_rate_hz, hop=hop)


def diagram(spectrogram: CoarseSpectrogram, cadences_hz: NDArray[np.float64], *, away: bool) -> Power:
    """The CVD as `KEPT_BINS` x cadences, on one side of zero Doppler.

    A frame's power spectrum has only twice as many lags as the window has samples. So it can be widened
    to the paper's 2048 bins without loss, and after the transform over time, when few rows are left.
    """
    coarse = transform(cadence_kernel(cadences_hz, spectrogram.t_s), spectrogram.power)
    lags = np.fft.ifft(coarse)
    half = lags.shape[1] // 2
    widened = np.zeros((len(lags), DOPPLER_BINS), np.complex64)
    widened[:, :half], widened[:, -half:] = lags[:, :half], lags[:, half:]
    bins = np.arange(KEPT_BINS) * (-1 if away else 1)
    return spectrogram.hop * np.abs(np.fft.fft(widened)[:, bins]).T
