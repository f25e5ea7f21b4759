"""Summarise a cane's obstacle distance, temperature and battery by the minute."""

from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np

from stridewatch.signals import CaneRecording, Samples
from stridewatch.store.telemetry import Minute


def by_minute(recording: CaneRecording, *, offset_s: float) -> list[Minute]:
    obstacle_cm = recording.obstacle_cm
    if obstacle_cm is not None:  # an ultrasonic sensor gives zero when it hears no echo
        obstacle_cm = np.where(obstacle_cm > 0, obstacle_cm, np.nan)
    channels = (obstacle_cm, recording.temperature_c, recording.battery_percent)
    if not len(recording.t_s) or all(channel is None for channel in channels):
        return []
    minutes, firsts = np.unique((recording.t_s + offset_s) // 60, return_index=True)

    def each(reduce: Callable[..., np.ndarray], channel: Samples | None) -> list[float | None]:
        if channel is None:
            return [None] * len(minutes)
        return [value if np.isfinite(value) else None for value in reduce(channel, firsts).tolist()]

    return [
        Minute(
            at=datetime.fromtimestamp(minute * 60, UTC),
            nearest_obstacle_cm=nearest,
            lowest_temperature_c=coldest,
            highest_temperature_c=warmest,
            lowest_battery_percent=battery,
        )
        for minute, nearest, coldest, warmest, battery in zip(
            minutes.tolist(),
            each(np.fmin.reduceat, obstacle_cm),
            each(np.fmin.reduceat, recording.temperature_c),
            each(np.fmax.reduceat, recording.temperature_c),
            each(np.fmin.reduceat, recording.battery_percent),
            strict=True,
        )
    ]
