"""People and how they walk with a cane: it rolls over its loaded tip, then swings forward in the air."""

from dataclasses import dataclass, fields

import numpy as np

from stridewatch.simulate.cane.scenes import Floats, Scene, clock, ease, shocks


@dataclass(frozen=True, kw_only=True)
class Walker:
    """One person's habits. Use `dataclasses.replace` to make them slower or less steady."""

    cadence_steps_min: float
    step_time_cv: float
    load_n: float
    stance_fraction: float  # of a cycle, with the tip on the ground
    load_skew: float  # above 1 the load peaks late
    swing_deg: float  # from the furthest back to the furthest forward
    lean_forward_deg: float
    lean_right_deg: float
    sway_deg: float
    sway_phase: float  # phases are in cycles
    twist_deg_s: float
    twist_phase: float
    surge_g: float
    surge_phase: float
    bob_g: float
    bob_phase: float
    lift_g: float
    strike_g: float


_RANGES = {
    "cadence_steps_min": (66, 108),
    "step_time_cv": (0.02, 0.05),
    "load_n": (40, 160),
    "stance_fraction": (0.52, 0.68),
    "load_skew": (0.75, 1.35),
    "swing_deg": (16, 34),
    "lean_forward_deg": (-8, 8),
    "lean_right_deg": (-10, 2),
    "sway_deg": (1, 4),
    "sway_phase": (0, 1),
    "twist_deg_s": (8, 40),
    "twist_phase": (0, 1),
    "surge_g": (0.05, 0.18),
    "surge_phase": (0, 0.4),
    "bob_g": (0.03, 0.1),
    "bob_phase": (0, 0.5),
    "lift_g": (0.1, 0.3),
    "strike_g": (0.4, 1.4),
}


def walker(seed: int) -> Walker:
    """The same seed is always the same person."""
    rng = np.random.default_rng([seed, 6])
    return Walker(**{name: float(rng.uniform(*span)) for name, span in _RANGES.items()})


def blend(first: Walker, second: Walker, fraction: float) -> Walker:
    """A gait part of the way from one to another, for a slow change over months."""
    names = [field.name for field in fields(Walker)]
    return Walker(**{n: (1 - fraction) * getattr(first, n) + fraction * getattr(second, n) for n in names})


def walk(person: Walker, duration_s: float, *, turn_deg: float = 0.0, seed: int = 0) -> Scene:
    """As many whole load cycles as fit, two steps to each, with a turn half way if asked for.

    Each seed is another occasion, on which every habit is a little different.
    """
    rng = np.random.default_rng([seed, 7])
    today = {n: getattr(person, n) + rng.normal(0, 0.04) * (b - a) for n, (a, b) in _RANGES.items()}
    p = Walker(**today | {"step_time_cv": person.step_time_cv})
    t = clock(duration_s)

    cycle_s = 120 / p.cadence_steps_min
    lengths_s = cycle_s * np.exp(rng.normal(0, p.step_time_cv, int(2 * duration_s / cycle_s) + 2))
    strikes_s = np.concatenate([[0], np.cumsum(lengths_s)])
    strikes_s = strikes_s[strikes_s <= duration_s]
    cycles = len(strikes_s) - 1
    progress = np.interp(t, strikes_s, np.arange(cycles + 1))
    phase = progress % 1
    vigour = np.interp(t, strikes_s, rng.normal(1, 0.06, cycles + 1))
    moving = vigour * ease(t / 0.3) * ease((strikes_s[-1] - t) / 0.3)

    stance = np.minimum(phase / p.stance_fraction, 1)
    swing = np.maximum(phase - p.stance_fraction, 0) / (1 - p.stance_fraction)
    rolled = 0.7 * stance + 0.3 * ease(stance) - (1 - np.cos(np.pi * swing)) / 2

    def wave(per_cycle: int, shift: float) -> Floats:
        return moving * np.sin(2 * np.pi * per_cycle * (phase - shift))

    strike = shocks(t, strikes_s[1:], p.strike_g * rng.uniform(0.7, 1.3, cycles), ring_hz=14, decay_s=0.04)
    push = [
        p.surge_g * (wave(1, p.surge_phase) + 0.4 * wave(2, p.bob_phase)) - 0.3 * strike,
        0.015 * p.sway_deg * wave(1, p.sway_phase + 0.2),
        p.bob_g * wave(2, p.bob_phase) + p.lift_g * moving * np.sin(3 * np.pi * swing) + strike,
    ]
    tilt = [
        p.lean_forward_deg * ease(t / 0.5) + p.swing_deg * moving * (rolled - 0.5),
        p.lean_right_deg * ease(t / 0.5) + p.sway_deg * wave(1, p.sway_phase),
    ]
    turning = np.gradient(turn_deg * ease((t - duration_s / 2) / 3 + 0.5), t)
    loaded_at = p.stance_fraction * 0.5 ** (1 / p.load_skew)
    step_phases = (np.arange(cycles)[:, None] + [loaded_at, loaded_at + 0.5]).ravel()
    return Scene(
        tilt_deg=np.column_stack(tilt),
        turn_deg_s=p.twist_deg_s * wave(1, p.twist_phase) + turning,
        push_g=np.column_stack(push) + moving[:, None] * rng.normal(0, 0.015, (len(t), 3)),
        force_n=p.load_n * vigour * np.abs(np.sin(np.pi * stance**p.load_skew)) ** 1.3,
        step_times_s=tuple(np.interp(step_phases, np.arange(cycles + 1), strikes_s).tolist()),
    )
