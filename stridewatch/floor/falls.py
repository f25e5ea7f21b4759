"""Which impacts are falls: a rule that needs no model, a limit learnt from the home, and staged falls."""

from collections.abc import Mapping, Sequence

import numpy as np

from stridewatch.findings import Fall
from stridewatch.floor.impacts import Impact
from stridewatch.floor.spectra import Floats

RULE_LIMIT = 3.0
CERTAIN = 6.0  # no model may overrule a score above this

_RULE = np.array([1.0, 1.0, 0, 0, 0])
_LOWEST_LIMIT = -2.0
_QUIET_STEP = 300.0  # with no step ever heard, one is taken to hold this many seconds of the noise's energy
_ENOUGH_NOISES, _ENOUGH_FALLS = 20, 8
_FALSE_SHARE, _TAUGHT_FALSE_SHARE = 0.065, 0.04


def measures(impact: Impact, step_energy: float) -> Floats:
    return np.array(
        [
            np.log(impact.energy / step_energy),
            np.log(impact.duration_s / 0.3),
            impact.sustained,
            impact.before,
            impact.after,
            min(impact.burst.surprise, 20),
            *impact.bands,
        ]
    )


def rule_score(impact: Impact, step_energy: float) -> float:
    """High for an impact that is far beyond a step, drawn out, and alone."""
    return float(measures(impact, step_energy)[: len(_RULE)] @ _RULE)


def guess_step_energy(impact: Impact) -> float:
    """A yardstick for a floor that has not been walked on yet."""
    return _QUIET_STEP * (impact.burst.element.noise_rms or 0.0) ** 2 or impact.energy


def is_fall(impact: Impact, step_energy: float, arrays: Mapping[str, np.ndarray] | None) -> bool:
    """Somebody who walks on has not fallen, or has help."""
    if impact.walked_on:
        return False
    score = rule_score(impact, step_energy)
    if arrays is None:
        return score > RULE_LIMIT
    if "fall_weights" in arrays:
        return score > CERTAIN or bool(
            measures(impact, step_energy) @ arrays["fall_weights"] > arrays["fall_limit"]
        )
    return bool(score > arrays["fall_limit"])


def report(impact: Impact, step_energy: float, *, listened_s: float) -> Fall:
    times = impact.energy / step_energy
    heavy = f", with {times:,.0f} times the energy of a step," if times >= 2 else ""
    return Fall(
        t_s=impact.t_s,
        reason=f"Something landed on the floor{heavy} and nobody was heard walking afterwards.",
        evidence={
            "energy_over_step": times,
            "duration_s": impact.duration_s,
            "aftermath_db": float(10 * impact.after / np.log(10)),
            "listened_s": listened_s,
        },
    )


def fit(examples: Sequence[tuple[Sequence[Impact], str]], step_energy: float) -> dict[str, np.ndarray]:
    """Each example is a recording's impacts and its label. In one of a fall, the strongest is the fall."""
    falls = [
        max(impacts, key=lambda i: i.energy) for impacts, label in examples if label == "fall" and impacts
    ]
    harmless = [[i for i in impacts if not i.walked_on] for impacts, label in examples if label != "fall"]
    noises = sum(label == "other" for _, label in examples)
    if len(falls) >= _ENOUGH_FALLS and sum(map(bool, harmless)) >= _ENOUGH_NOISES:
        return _taught(falls, harmless, step_energy)
    scores = [max((rule_score(i, step_energy) for i in impacts), default=-99.0) for impacts in harmless]
    if noises >= _ENOUGH_NOISES:  # the home's own noises are known: a fall is what stands out from them
        limit = float(np.quantile(scores, 1 - _FALSE_SHARE))
    else:  # a few false alarms raise the limit, to just above all but the worst of them
        limit = max([RULE_LIMIT, *(score + 0.2 for score in sorted(scores)[:-1])])
    limit = min([limit, *(rule_score(fall, step_energy) - 0.5 for fall in falls)])
    return {"fall_limit": np.array(np.clip(limit, _LOWEST_LIMIT, CERTAIN))}


def _taught(
    falls: Sequence[Impact], harmless: Sequence[Sequence[Impact]], step_energy: float
) -> dict[str, np.ndarray]:
    from sklearn.linear_model import LogisticRegression

    table = np.array([measures(i, step_energy) for impacts in (falls, *harmless) for i in impacts])
    spreads = np.maximum(table.std(axis=0), 0.1)
    regression = LogisticRegression(C=0.1, class_weight="balanced")
    weights = (
        regression.fit((table - table.mean(axis=0)) / spreads, np.arange(len(table)) < len(falls)).coef_[0]
        / spreads
    )
    each = np.split(table[len(falls) :] @ weights, np.cumsum([len(impacts) for impacts in harmless])[:-1])
    scores = [part.max(initial=(table @ weights).min()) for part in each]
    return {"fall_weights": weights, "fall_limit": np.array(np.quantile(scores, 1 - _TAUGHT_FALSE_SHARE))}
