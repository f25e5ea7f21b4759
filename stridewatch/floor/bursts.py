"""What the later stages need to know of an element, whichever kind of node sent it."""

from dataclasses import dataclass

import numpy as np

from stridewatch.floor.spectra import Floats
from stridewatch.signals import Element

ENVELOPE_HZ = 100
CLEAR = 2.4  # the surprise at which a burst is an element with or without a rhythm around it
AUDIBLE, HEARD = 0.9, 1.6  # over a walk's steps, surprise above the first must sum to the second
RHYTHM_BLOCK_S, RHYTHM_REACH_S = 2.0, 7.0  # each block's steps are judged from the bursts within reach
LEAD_S = 0.18  # from the start of one of our elements to its peak
_CORE = np.hanning(22)[1:-1] ** 2  # the 0.2 s that a step's power is averaged over
_CORE /= _CORE.sum()
_UNKNOWN_SURPRISE = 3.0  # a node that gives no noise level sends only what it heard clearly
_RISE_S = 0.08  # from a blow to its peak


@dataclass(frozen=True, kw_only=True, eq=False)
class Burst:
    """An element, measured. Powers are mean squares in the node's own unit."""

    element: Element
    t_s: float  # when the blow landed
    envelope: Floats  # power in each 10 ms from the element's start
    peak: int  # the middle of the blow, as an index of the envelope
    power: float  # over its strongest 0.2 s
    surprise: float  # the log of that power over the noise's
    pitch_hz: float  # the RMS frequency

    @property
    def energy(self) -> float:
        """Squared amplitude times seconds: unlike the paper's, it does not grow with the sample rate."""
        return float(self.envelope.sum()) / ENVELOPE_HZ


def measure(element: Element) -> Burst | None:
    """None for an element that holds no vibration."""
    samples = centred(element)
    envelope = power_envelope(samples, element.sample_rate_hz)
    core = _core(envelope)
    power = float(core.max())
    if not power > 0:
        return None
    change = np.diff(samples)
    sine = min(float(np.sqrt((change @ change) / (samples @ samples))) / 2, 1.0)
    if element.noise_rms:
        # Our nodes place an element by its peak in whitened bands, which is surer than its envelope's.
        surprise, peak = float(np.log(power) - 2 * np.log(element.noise_rms)), round(LEAD_S * ENVELOPE_HZ)
    else:
        surprise, peak = _UNKNOWN_SURPRISE, int(core.argmax())
    return Burst(
        element=element,
        t_s=element.start_s + max(peak / ENVELOPE_HZ - _RISE_S, 0.0),
        envelope=envelope,
        peak=peak,
        power=power,
        surprise=surprise,
        pitch_hz=max(float(np.arcsin(sine) * element.sample_rate_hz / np.pi), 1.0),
    )


def centred(element: Element) -> Floats:
    """An element's samples about their mean, with zeros for any that are missing."""
    samples = element.samples.astype(np.float64)
    heard = np.isfinite(samples)
    if not heard.all():
        samples[~heard] = samples[heard].mean() if heard.any() else 0.0
    return samples - samples.sum() / max(len(samples), 1)


def power_envelope(samples: Floats, sample_rate_hz: float) -> Floats:
    """The mean square in each 10 ms, at any sample rate."""
    each = sample_rate_hz / ENVELOPE_HZ
    edges = np.arange(max(int(np.ceil(len(samples) / each)), 1) + 1) * each
    total = np.zeros(len(samples) + 1)
    np.cumsum(samples * samples, out=total[1:])
    at_edges = np.interp(edges, np.arange(len(total)), total)
    return np.maximum(at_edges[1:] - at_edges[:-1], 0.0) / each


def core_power(envelope: Floats) -> float:
    """The power of the strongest 0.2 s."""
    return float(_core(envelope).max())


def _core(envelope: Floats) -> Floats:
    return np.convolve(envelope, _CORE)[len(_CORE) // 2 :][: len(envelope)]
