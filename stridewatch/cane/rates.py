"""Verification rates: the ROC curve and the equal error rate (Xing et al. 2020, Figure 16)."""

from dataclasses import dataclass

import numpy as np

from stridewatch.cane.motion import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Roc:
    """What accepting every score at or above each threshold would do."""

    thresholds: Floats
    false_accepts: Floats
    false_rejects: Floats

    @property
    def equal_error_rate(self) -> float:
        """The least that the worse of the two rates can be."""
        return float(np.maximum(self.false_accepts, self.false_rejects).min())


def roc(own: Floats, others: Floats) -> Roc:
    """From the scores of people against themselves, and against each other."""
    thresholds = np.append(np.unique(np.concatenate([own, others])), np.inf)
    return Roc(
        thresholds=thresholds,
        false_accepts=1 - np.sort(others).searchsorted(thresholds) / len(others),
        false_rejects=np.sort(own).searchsorted(thresholds) / len(own),
    )


def verification_report(scores: Floats, owners: np.ndarray) -> dict[str, object]:
    """For a model's report, from held-out walks x people. One person alone has nobody to be mistaken for."""
    if scores.shape[1] < 2:
        return {"identified": None, "equal_error_rate": None, "roc": []}
    own = owners[:, None] == np.arange(scores.shape[1])
    curve = roc(scores[own], scores[~own])
    shown = np.unique(np.linspace(0, len(curve.thresholds) - 1, 41).astype(int))
    return {
        "identified": round(float(np.mean(scores.argmax(axis=1) == owners)), 4),
        "equal_error_rate": round(curve.equal_error_rate, 4),
        "roc": [
            {"false_accepts": round(accepts, 4), "false_rejects": round(rejects, 4)}
            for accepts, rejects in np.c_[curve.false_accepts, curve.false_rejects][shown].tolist()
        ],
    }
