"""Dynamic time warping with the paper's centre distance, ||x| - |y|| (Chen et al. 2024, section III-F)."""

import numba
import numpy as np
from numpy.typing import ArrayLike

from stridewatch.signals import Samples

SEGMENT = 50


def dtw(one: ArrayLike, other: ArrayLike) -> float:
    """The least summed centre distance over all warping paths."""
    x, y = _magnitudes(one), _magnitudes(other)
    if x.ndim != 1 or y.ndim != 1 or not (len(x) and len(y)):
        raise ValueError("DTW needs two sequences of at least one sample each.")
    return float(_sweep(x, y))


def segmented_dtw(one: ArrayLike, other: ArrayLike, *, segment: int = SEGMENT) -> float:
    """The sum of DTW over corresponding segments. The shorter sequence is padded with silence."""
    x, y = _magnitudes(one), _magnitudes(other)
    padded = np.zeros((2, -(-max(len(x), len(y)) // segment) * segment), np.float32)
    padded[0, : len(x)], padded[1, : len(y)] = x, y
    return float(paired_dtw(*padded.reshape(2, -1, segment)).sum())


def paired_dtw(ones: ArrayLike, others: ArrayLike) -> Samples:
    """DTW of each row with the same row of the other table, in one call."""
    x, y = _magnitudes(ones), _magnitudes(others)
    if x.ndim != 2 or y.ndim != 2 or len(x) != len(y) or not (x.shape[1] and y.shape[1]):
        raise ValueError("Paired DTW needs two tables with as many rows, and at least one column.")
    return _sweep_rows(x, y)


def _magnitudes(samples: ArrayLike) -> Samples:
    return np.abs(np.ascontiguousarray(samples, np.float32))


@numba.njit(cache=True, nogil=True)
def _sweep_rows(x: Samples, y: Samples) -> Samples:
    distances = np.empty(len(x), np.float32)
    for row in range(len(x)):
        distances[row] = _sweep(x[row], y[row])
    return distances


@numba.njit(cache=True, nogil=True, fastmath=True)
def _sweep(x: Samples, y: Samples) -> np.float32:
    """Cells of one anti-diagonal depend only on the two before it, so each is one loop of SIMD."""
    n, m = len(x), len(y)
    backwards = y[::-1].copy()
    far = np.float32(1e38)  # fastmath assumes that nothing is infinite
    diagonals = np.full((3, n + 1), far, np.float32)  # [diagonal % 3, i + 1] holds cell (i, diagonal - i)
    diagonals[0, 1] = abs(x[0] - y[0])
    for diagonal in range(1, n + m - 1):
        now, last, older = diagonal % 3, (diagonal + 2) % 3, (diagonal + 1) % 3
        first = max(0, diagonal - m + 1)
        # Unsigned indices spare the check for negative ones, which would stop the vectoriser.
        low, shift, one = np.uint64(first), np.uint64(m - 1 - diagonal + first), np.uint64(1)
        for k in range(np.uint64(min(n - 1, diagonal) - first + 1)):
            i = low + k
            best = min(diagonals[last, i], diagonals[last, i + one], diagonals[older, i])
            diagonals[now, i + one] = best + abs(x[i] - backwards[shift + k])
    return diagonals[(n + m - 2) % 3, n]
