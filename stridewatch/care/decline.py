"""A person's usual range, and a sustained change from it.

The latest days are tested against the weeks before them, for several lengths of "latest", so that both a
sudden drop and a slow slide show. Nothing is carried from day to day: a late upload simply changes the input.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import fmean, median

from stridewatch.care.days import Day, Metric
from stridewatch.care.hours import spoken_day

HISTORY = timedelta(days=120)

_BASELINE_DAYS = 56
_LEAST_BASELINE_DAYS = 10
_LEAST_BAND_DAYS = 5
_BAND_SPARES_DAYS = 7  # so that a new decline is drawn against the band, and does not drag it along
_RECENT_DAYS = (4, 5, 6, 7, 8, 9, 10, 12, 14, 21, 28)  # that have a figure
_FRESH = timedelta(days=3)
_CLIP = 2.5  # spreads: one day in bed counts for no more than this
_SUSTAINED = 0.75  # the share of the recent days that must be on the worse side


@dataclass(frozen=True, kw_only=True)
class _Rule:
    name: str
    shown: str  # a format
    scale: float = 1.0
    worse: int  # the sign of a change for the worse
    least: float  # a smaller change is not worth telling, however sure
    relative: bool = False  # `least` is then the logarithm of a ratio
    score: float = 5.0  # standard errors. Days are not independent, so this is higher than a table's


_RULES: dict[Metric, _Rule] = {
    "speed_m_s": _Rule(name="Walking speed", shown="{:.2f} m/s", worse=-1, least=0.06, score=3.3),
    "steps": _Rule(name="The daily step count", shown="{:,.0f} steps", worse=-1, least=0.36, relative=True),
    "walking_s": _Rule(
        name="Daily walking time", shown="{:.1f} minutes", scale=1 / 60, worse=-1, least=0.36, relative=True
    ),
    "cadence_steps_min": _Rule(name="Cadence", shown="{:.0f} steps a minute", worse=-1, least=6),
    "step_time_cv": _Rule(name="Step-time variability", shown="{:.1f}%", scale=100, worse=1, least=0.02),
    "asymmetry": _Rule(name="Left-right asymmetry", shown="{:.1f}%", scale=100, worse=1, least=0.04),
    "load": _Rule(name="The load on the cane", shown="{:,.4g}", worse=1, least=0.22, relative=True),
}


@dataclass(frozen=True, kw_only=True)
class Band:
    """Where about nine in ten of a person's ordinary days lie."""

    low: float
    middle: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Decline:
    metric: Metric
    since: date
    usual: float
    recent: float


def usual(days: Sequence[Day], metric: Metric, today: date) -> Band | None:
    """None while there are too few days to tell."""
    values = [value for _, value in _series(days, metric, today)]
    spared = min(_BAND_SPARES_DAYS, max(len(values) - _LEAST_BASELINE_DAYS, 0))
    values = values[: len(values) - spared][-_BASELINE_DAYS:]
    if len(values) < _LEAST_BAND_DAYS:
        return None
    middle = median(values)
    reach = 1.645 * _spread(values, middle)
    high = min(middle + reach, 1.0) if metric == "cane_share" else middle + reach
    return Band(low=max(middle - reach, 0.0), middle=middle, high=high)


def find(days: Sequence[Day], today: date, *, told_since: Mapping[str, date]) -> list[Decline]:
    """The declines that the finished days show. After one is told, its level is the new baseline."""
    found = []
    for metric, rule in _RULES.items():
        series = [
            each for each in _series(days, metric, today) if each[0] >= told_since.get(metric, date.min)
        ]
        if rule.relative:
            series = [(day, value) for day, value in series if value > 0]
        if series and today - series[-1][0] <= _FRESH and (decline := _test(metric, series)):
            found.append(decline)
    return found


def describe(decline: Decline) -> str:
    rule = _RULES[decline.metric]
    before, after = (rule.shown.format(value * rule.scale) for value in (decline.usual, decline.recent))
    way = "fallen" if decline.recent < decline.usual else "risen"
    if rule.shown.endswith("%"):
        amount = f"{abs(decline.recent - decline.usual) * rule.scale:.1f} points"
    else:
        amount = f"{abs(decline.recent / decline.usual - 1):.0%}"
    return f"{rule.name} has {way} by {amount} since {spoken_day(decline.since)}, from {before} to {after}."


def _series(days: Sequence[Day], metric: Metric, today: date) -> list[tuple[date, float]]:
    """Finished days at home, oldest first, that were measured by the sensor that is now the usual one."""
    known = [day for day in days if day.day < today and not day.away and getattr(day, metric) is not None]
    known.sort(key=lambda day: day.day)
    sensors = Counter(day.sensors.get(metric) for day in known[-14:])
    sensor = max(sensors, key=sensors.__getitem__, default=None)
    return [(day.day, getattr(day, metric)) for day in known if day.sensors.get(metric) == sensor]


def _test(metric: Metric, series: Sequence[tuple[date, float]]) -> Decline | None:
    rule = _RULES[metric]
    raw = [value for _, value in series]
    values = [(math.log(value) if rule.relative else value) * rule.worse for value in raw]
    scores = {
        count: _score(values[:-count][-_BASELINE_DAYS:], values[-count:], rule.least)
        for count in _RECENT_DAYS
        if len(values) - count >= _LEAST_BASELINE_DAYS
    }
    count = max(scores, key=scores.__getitem__, default=0)
    if not count or scores[count] < rule.score:
        return None
    return Decline(
        metric=metric,
        since=series[-count][0],
        usual=median(raw[:-count][-_BASELINE_DAYS:]),
        recent=median(raw[-count:]),
    )


def _score(baseline: Sequence[float], recent: Sequence[float], least: float) -> float:
    """By how many standard errors the recent days are higher, or 0 if that is small or has not lasted."""
    middle = median(baseline)
    if sum(value > middle for value in recent) < _SUSTAINED * len(recent) or recent[-1] <= middle:
        return 0.0
    spread = max(_spread(baseline, middle), least / 4)
    rise = _clipped_mean(recent, spread) - _clipped_mean(baseline, spread)
    if rise < least:
        return 0.0
    # A spread that rests on few days may be too small by chance.
    doubt = 1 + 3 / len(baseline)
    return rise / (spread * doubt * math.sqrt(1 / len(recent) + 1 / len(baseline)))


def _clipped_mean(values: Sequence[float], spread: float) -> float:
    middle, reach = median(values), _CLIP * spread
    return fmean(min(max(value, middle - reach), middle + reach) for value in values)


def _spread(values: Sequence[float], middle: float) -> float:
    """A standard deviation that a few odd days hardly move."""
    deviations = [abs(value - middle) for value in values]
    reach = _CLIP * 1.4826 * median(deviations)
    return math.sqrt(sum(min(deviation, reach) ** 2 for deviation in deviations) / (len(values) - 1))
