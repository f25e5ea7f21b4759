"""Which bursts are steps: those on the best chains of beats at one pace, even or limping."""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from stridewatch.floor.bursts import AUDIBLE, HEARD
from stridewatch.floor.spectra import Floats

SHORTEST_STEP_S = 0.28
_STEP_TIMES_S = 0.36 * 1.1 ** np.arange(16)  # up to 1.5 s
_LIMPS = np.array([0.0, 0.15, 0.3, 0.45])  # one step is longer than the mean by this share, the other shorter


class Scoring(NamedTuple):
    """The terms of a chain's score, in which a clear burst earns 1."""

    faint: float = 0.25  # a burst with less surprise than this costs more than it earns
    start: float = 0.7
    jitter: float = 0.17  # the standard deviation of a step time, over its mean
    limp: float = 1.0
    missed: float = 1.5  # for a step that was not heard
    odd_pace: float = 2.0  # for the squared log of the step time over 0.62 s
    pause_s: float = 2.0  # between chains: the steps of a turn or a stumble are left out
    audible: float = AUDIBLE
    heard: float = HEARD
    enough: float = 1.2  # the least score of a walk
    reach_s: float = 4.5


SCORING = Scoring()


def on_beat(times_s: Floats, surprise: Floats) -> NDArray[np.bool_]:
    """Judge each second's bursts from those around it. Times rise; surprise is log power over noise."""
    return _on_beat(np.round(times_s, 4), surprise, SCORING)


@numba.njit(cache=True, nogil=True)
def _on_beat(times_s: Floats, surprise: Floats, scoring: Scoring) -> NDArray[np.bool_]:
    earned = np.tanh(surprise - scoring.faint)
    heard = np.minimum(np.maximum(surprise - scoring.audible, 0.0), 1.0)  # one bang alone is no walk
    chosen = np.zeros(len(times_s), np.bool_)
    done = 0
    while done < len(times_s):
        second = np.floor(times_s[done])
        until = max(np.searchsorted(times_s, second + 1), done + 1)
        first = np.searchsorted(times_s, second - scoring.reach_s)
        last = max(np.searchsorted(times_s, second + 1 + scoring.reach_s), until)
        if heard[first:last].sum() >= scoring.heard:
            beats = _best_pace(times_s[first:last], earned[first:last], scoring)
            if (heard[first:last] * beats).sum() >= scoring.heard:
                chosen[done:until] = beats[done - first : until - first]
        done = until
    return chosen


@numba.njit(cache=True, nogil=True)
def _best_pace(times_s: Floats, earned: Floats, scoring: Scoring) -> NDArray[np.bool_]:
    """For each pace, dynamic programming over states `2 * burst + foot`."""
    count = len(times_s)
    score, before = np.empty(2 * count), np.empty(2 * count, np.int64)
    linked = np.empty(2 * count, np.bool_)  # whether `before` is in the same chain
    best, best_end = np.zeros(count + 1), np.full(count + 1, -1)  # [k]: among the first k bursts
    chosen, top = np.zeros(count, np.bool_), scoring.enough
    for step_s in _STEP_TIMES_S:
        for limp in _LIMPS:
            paused = 0
            for j in range(count):
                while times_s[j] - times_s[paused] >= scoring.pause_s:
                    paused += 1
                best[j + 1], best_end[j + 1] = best[j], best_end[j]
                for foot in range(2):
                    state, due_s = 2 * j + foot, step_s * (1 + limp * (2 * foot - 1))
                    total, before[state], linked[state] = (
                        best[paused] - scoring.start,
                        best_end[paused],
                        False,
                    )
                    for i in range(j - 1, -1, -1):
                        late = (times_s[j] - times_s[i] - due_s) / (scoring.jitter * step_s)
                        skipped = (times_s[j] - times_s[i] - 2 * step_s) / (scoring.jitter * step_s)
                        if skipped > 3:
                            break
                        longer = score[2 * i + foot] - skipped * skipped / 2 - scoring.missed
                        if longer > total:
                            total, before[state], linked[state] = longer, 2 * i + foot, True
                        longer = score[2 * i + 1 - foot] - late * late / 2
                        if longer > total and times_s[j] - times_s[i] >= SHORTEST_STEP_S:
                            total, before[state], linked[state] = longer, 2 * i + 1 - foot, True
                    score[state] = total + earned[j]
                    if score[state] > best[j + 1]:
                        best[j + 1], best_end[j + 1] = score[state], state
            total = best[count] - scoring.limp * (limp > 0) - scoring.odd_pace * np.log(step_s / 0.62) ** 2
            if total > top:
                top, chosen[:], state = total, False, best_end[count]
                while state >= 0:
                    if linked[state]:
                        chosen[state // 2] = chosen[before[state] // 2] = True
                    state = before[state]
    return chosen
