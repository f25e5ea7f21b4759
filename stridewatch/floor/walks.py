"""Steps grouped into walks, with their timing and any cane's third beat."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress, pairwise

import numpy as np

from stridewatch.findings import State, Walk
from stridewatch.floor.bursts import CLEAR, Burst
from stridewatch.floor.rhythm import on_beat

BREAK_S = 2.2
LEAST_STEPS = 5  # for a library or a trend

_TAPPED_STRIDES = 0.6
_LEAST_TAPS = 3
_TAP_PHASE = 0.12  # how far a tap may stray from its usual place in the step


@dataclass(frozen=True, kw_only=True, eq=False)
class Bout:
    """The steps of one walk, without the cane's taps."""

    steps: Sequence[Burst]
    with_cane: bool = False


def steps_among(bursts: Sequence[Burst]) -> list[Burst]:
    """The bursts that fall on the beat of a walk."""
    times_s, surprise = np.array([(burst.t_s, burst.surprise) for burst in bursts]).reshape(-1, 2).T.copy()
    return list(compress(bursts, on_beat(times_s, surprise)))


def find_bouts(bursts: Sequence[Burst]) -> list[Bout]:
    """Group the steps among these bursts, which are in order of time."""
    steps = steps_among(bursts)
    stepped = set(steps)
    others = [burst for burst in bursts if burst not in stepped and burst.surprise >= CLEAR]
    return [_without_cane(run, others) for run in split_at_breaks(steps)]


def split_at_breaks(steps: Sequence[Burst]) -> list[Sequence[Burst]]:
    cuts = [i + 1 for i, (one, following) in enumerate(pairwise(steps)) if following.t_s - one.t_s > BREAK_S]
    return [steps[first:end] for first, end in pairwise([0, *cuts, len(steps)]) if end > first]


def describe(bout: Bout) -> Walk:
    """A walk's timing. Medians keep one missed step from changing it."""
    times_s = np.array([step.t_s for step in bout.steps])
    cadence = variation = asymmetry = None
    if len(times_s) >= 3:
        strides_s = times_s[2:] - times_s[:-2]
        cadence = float(120 / np.median(strides_s))
    if len(times_s) >= LEAST_STEPS:
        steps_s = np.diff(times_s)
        regular = steps_s[steps_s < 0.85 * np.median(strides_s)]
        variation = float(regular.std() / regular.mean()) if len(regular) > 1 else None
        asymmetry = alternation(np.diff(steps_s) / (strides_s / 2))
    audible = float(np.clip(np.median([step.surprise for step in bout.steps]) / CLEAR, 0, 1))
    return Walk(
        start_s=float(times_s[0]),
        end_s=float(times_s[-1]),
        steps=len(times_s),
        step_times_s=tuple(times_s.tolist()),
        quality=min(len(times_s) / (2 * LEAST_STEPS), 1.0) * (1 + audible) / 2,
        problem=None if len(times_s) >= LEAST_STEPS else f"It has fewer than {LEAST_STEPS} steps.",
        cadence_steps_min=cadence,
        step_time_cv=variation,
        asymmetry=asymmetry,
        with_cane=bout.with_cane if len(times_s) >= LEAST_STEPS else None,
        step_energy=float(np.median([step.energy for step in bout.steps])),
    )


def with_states(walk: Walk, states: Sequence[State]) -> Walk:
    """A walk is in the state of most of its steps."""
    abnormal = 2 * states.count("abnormal") > len(states)
    return replace(walk, state="abnormal" if abnormal else "normal", step_states=tuple(states))


def alternation(changes: np.ndarray) -> float:
    """The size of the part of step-to-step changes that flips with each step, whichever foot leads."""
    return float(np.sqrt(max(np.median(-changes[1:] * changes[:-1]), 0.0)))


def _without_cane(steps: Sequence[Burst], others: Sequence[Burst]) -> Bout:
    """A cane adds a beat to every second step, always at the same point: three beats to a stride."""
    extras: list[Burst | None] = []
    for step, following in pairwise(steps):
        first, end = (bisect(others, edge.t_s, key=lambda burst: burst.t_s) for edge in (step, following))
        extras.append(max(others[first:end], key=lambda burst: burst.power, default=None))
    for lead in (0, 1):
        cycles = [
            (steps[i], extra, steps[i + 1]) for i, extra in enumerate(extras) if extra and i % 2 == lead
        ]
        if len(cycles) < _LEAST_TAPS:
            continue
        phases = np.array([(extra.t_s - one.t_s) / (last.t_s - one.t_s) for one, extra, last in cycles])
        steady = int((np.abs(phases - np.median(phases)) < _TAP_PHASE).sum())
        elsewhere = sum(extra is not None for extra in extras[1 - lead :: 2])
        if steady - elsewhere >= max(_LEAST_TAPS, _TAPPED_STRIDES * len(extras[lead::2])):
            return Bout(steps=_feet(steps, cycles), with_cane=True)
    return Bout(steps=steps)


def _feet(steps: Sequence[Burst], cycles: Sequence[tuple[Burst, Burst, Burst]]) -> list[Burst]:
    """The rhythm may have followed the cane in place of a foot. The tip is the light, high-pitched beat."""
    tip = int(
        np.median([[beat.pitch_hz**4 / beat.power for beat in cycle] for cycle in cycles], axis=0).argmax()
    )
    beats = {*steps, *(cycle[1] for cycle in cycles)} - {cycle[tip] for cycle in cycles}
    return sorted(beats, key=lambda burst: burst.t_s)
