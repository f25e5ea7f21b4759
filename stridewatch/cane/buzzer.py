"""How loud the cane's buzzer is near an obstacle (Xing et al. 2020, Figure 8)."""

import math

from stridewatch.errors import InvalidError

_POINTS = 10
_QUIETEST = 0.3  # a warning has to be heard soon after it begins


def volume_curve(warning_distance_cm: float) -> list[tuple[float, float]]:
    """Points of (distance in cm, volume from 0 to 1), nearest first, to be joined by straight lines.

    The last point is the warning distance, where the buzzer is silent, as it is further away.
    """
    if not (math.isfinite(warning_distance_cm) and warning_distance_cm > 0):
        raise InvalidError(f"The warning distance must be more than 0 cm, not {warning_distance_cm}.")
    audible = [
        (warning_distance_cm * n / _POINTS, round(1 - (1 - _QUIETEST) * n / (_POINTS - 1), 2))
        for n in range(_POINTS)
    ]
    return [*audible, (float(warning_distance_cm), 0.0)]
