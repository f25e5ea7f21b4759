"""Performance-based feature deletion (Xing et al. 2020, Algorithm 1).

Two rules are added: of thresholds that tie, the lowest wins; and one that would keep no feature is skipped.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stridewatch.cane.mahalanobis import Owners, nearest, normalisation, squared_distances
from stridewatch.cane.motion import Floats

Mask = NDArray[np.bool_]

THRESHOLDS = np.arange(50) / 50  # the paper's steps of 0.02


@dataclass(frozen=True, kw_only=True, eq=False)
class Refinement:
    """The features to keep, and the threshold that chose them."""

    kept: Mask
    threshold: float


def single_feature_rates(library: Floats, owners: Owners, validation: Floats, truth: Owners) -> Floats:
    """How often each feature alone names the right person (lines 2-12, eq. 15).

    In one dimension the nearest walk is the same under any metric.
    """
    _, scale = normalisation(library)
    columns = np.ascontiguousarray((library / scale).T)
    hits = np.zeros(len(scale))
    for row, owner in zip(validation / scale, truth, strict=True):
        hits += owners[nearest(np.abs(columns - row[:, None]))] == owner
    return hits / len(truth)


def choose(
    rates: Floats, thresholds: Floats, merit: Callable[[Mask], float], *, best: float = np.inf
) -> Refinement:
    """The threshold whose features do best (lines 13-27). A threshold of 0 keeps all, as in Figure 15.

    The search stops once a merit reaches `best`, which nothing later could beat.
    """
    chosen = Refinement(kept=np.ones(len(rates), dtype=bool), threshold=0.0)
    highest, count = merit(chosen.kept), len(rates)
    for threshold in thresholds[thresholds > 0].tolist():
        kept = rates > threshold
        if highest < best and 0 < kept.sum() < count:
            count = int(kept.sum())
            if (value := merit(kept)) > highest:
                chosen, highest = Refinement(kept=kept, threshold=threshold), value
    return chosen


def refine(library: Floats, owners: Owners, validation: Floats, truth: Owners) -> Refinement:
    """Algorithm 1 as published. With one person every feature is always right, so all are kept."""
    rates = single_feature_rates(library, owners, validation, truth)
    centre, scale = normalisation(library)
    library, validation = (library - centre) / scale, (validation - centre) / scale

    def identified(kept: Mask) -> float:
        distances = squared_distances(library[:, kept], owners, validation[:, kept])
        return float(np.mean(owners[nearest(distances)] == truth))

    return choose(rates, THRESHOLDS, identified, best=1.0)
