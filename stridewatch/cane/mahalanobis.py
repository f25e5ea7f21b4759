"""The minimum Mahalanobis distance classifier (Xing et al. 2020, eq. 13 and 17).

The paper does not say which covariance it uses, and with 133 features and some 35 walks any sample
covariance is singular. This is the pooled within-person covariance with Ledoit-Wolf shrinkage.
"""

import numpy as np
from numpy.typing import NDArray

from stridewatch.cane.motion import Floats, dot

Owners = NDArray[np.intp]  # for each row, the index of its person

_LEAST_SHRINKAGE = 0.01  # two walks of one person give Ledoit and Wolf's estimate as 0


def normalisation(library: Floats) -> tuple[Floats, Floats]:
    """Each feature's centre and scale, from the library alone, so that a probe cannot move them."""
    centre, scale = library.mean(axis=0), library.std(axis=0)
    return centre, np.where(scale > 1e-9 * (1 + np.abs(centre)), scale, 1.0)


def person_means(rows: Floats, owners: Owners) -> Floats:
    """One row a person. Every index up to the highest must have rows."""
    members = np.arange(owners.max() + 1)[:, None] == owners
    return members @ rows / members.sum(axis=1, keepdims=True)


def squared_distances(library: Floats, owners: Owners, probes: Floats) -> Floats:
    """Probes x library walks.

    The covariance is a multiple of the identity plus a term of low rank, so Woodbury's identity needs
    only a system with one row a library walk.
    """
    residuals = library - person_means(library, owners)[owners]
    walks, features = residuals.shape
    gram = residuals @ residuals.T
    variance = np.trace(gram) / (walks * features)
    spread = np.sum(gram**2) / walks**2
    departure = spread - features * variance**2
    noise = (np.sum(np.diag(gram) ** 2) / walks - spread) / walks
    shrinkage = max(min(noise / departure, 1.0), _LEAST_SHRINKAGE) if departure > 1e-12 else 1.0
    ridge = shrinkage * variance if variance > 1e-12 else 1.0

    rows = np.concatenate([probes, library])
    along = rows @ residuals.T
    weight = (1 - shrinkage) / walks
    removed = weight * along @ np.linalg.solve(ridge * np.eye(walks) + weight * gram, residuals)
    pulled = (rows - removed) / ridge
    own, n = dot(pulled, rows), len(probes)
    return np.maximum(own[:n, None] + own[n:] - 2 * pulled[:n] @ library.T, 0)


def nearest(distances: Floats) -> Owners:
    """Along the last axis. Of walks that tie but for rounding, the first."""
    return np.argmax(distances <= distances.min(axis=-1, keepdims=True) + 1e-9, axis=-1)
