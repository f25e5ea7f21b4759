"""Moments and spans in plain words."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from stridewatch.accounts import people

_UNITS = (("day", 86400), ("hour", 3600), ("minute", 60), ("second", 1))


def local_day(at: datetime, zone: str) -> date:
    return at.astimezone(ZoneInfo(zone)).date()


def day(of: date, *, year: bool = False) -> str:
    return f"{of.day} {of:%b %Y}" if year else f"{of:%a} {of.day} {of:%b}"


def clock(at: datetime, zone: str) -> str:
    return f"{at.astimezone(ZoneInfo(zone)):%H:%M}"


def moment(at: datetime, zone: str) -> str:
    return f"{day(local_day(at, zone), year=True)}, {clock(at, zone)}"


def near_day(at: datetime, zone: str, now: datetime | None = None) -> str:
    """Today, yesterday or the date, by the calendar of the zone."""
    then, today = local_day(at, zone), local_day(now or datetime.now(UTC), zone)
    named = {0: "today", 1: "yesterday", -1: "tomorrow"}.get((today - then).days)
    return named or day(then, year=then.year != today.year)


def when(at: datetime, zone: str, now: datetime | None = None) -> str:
    return f"{near_day(at, zone, now)} at {clock(at, zone)}"


def ago(at: datetime, now: datetime | None = None) -> str:
    passed = (now or datetime.now(UTC)) - at
    if passed < timedelta(minutes=2):
        return "just now" if passed < timedelta(minutes=1) else "a minute ago"
    return f"{span(passed.total_seconds())} ago"


def span(seconds: float) -> str:
    """In the largest unit that it holds twice, so that rounding down loses little."""
    name, size = next(((name, size) for name, size in _UNITS if seconds >= 2 * size), _UNITS[-1])
    return counted(int(seconds // size), name)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def time_zones() -> list[tuple[str, str]]:
    """Choices for a form."""
    return [(name, name.replace("_", " ")) for name in people.time_zones()]
