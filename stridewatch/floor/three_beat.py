"""A cane makes a stride three beats long: foot, tip, foot. The paper left this as future work."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from stridewatch.floor.bursts import Burst
from stridewatch.floor.spectra import Floats

_LEAST_BEATS = 8
_LEAST_TIMING_CONTRAST = 0.2  # of log intervals
_LEAST_SOUND_CONTRAST = 2.0
_BETTER, _SHORT = 0.6, 2.5  # few beats agree by chance, so they must agree better
_STRIDES_AROUND = np.array([1, 0, 0, 2, 0, 0, 3, 0, 0, 2, 0, 0, 1])


def feet_without_cane(beats: Sequence[Burst]) -> list[Burst] | None:
    """The beats that are feet, or None if the beats do not come in threes."""
    if len(beats) < _LEAST_BEATS:
        return None
    intervals = np.log(np.diff([beat.t_s for beat in beats]))
    sound = np.array(
        [4 * np.log(beat.pitch_hz) - np.log(beat.power) for beat in beats]
    )  # a tip is light and shrill
    if not (_in_threes(intervals, _LEAST_TIMING_CONTRAST) or _in_threes(sound, _LEAST_SOUND_CONTRAST)):
        return None
    # The tip also splits a step, so its neighbours are closer together than a foot's.
    hint = -np.diff(sound, 2) / 2 - 4 * (intervals[1:] + intervals[:-1] - 2 * intervals.mean())
    # Each stride is settled by those near it, so that one unheard beat does not shift the rest of the walk.
    around = np.convolve(np.pad(hint, 2), _STRIDES_AROUND)[len(_STRIDES_AROUND) // 2 :][: len(beats) + 2]
    return list(compress(beats, around[1:-1] <= np.maximum(around[:-2], around[2:])))


def _in_threes(values: Floats, least_contrast: float) -> bool:
    """Whether values repeat after three beats much better than after two, as they do without a cane."""
    after_two, after_three = (np.median(np.abs(values[lag:] - values[:-lag])) for lag in (2, 3))
    return bool(after_two > least_contrast and after_three < (_BETTER - _SHORT / len(values)) * after_two)
