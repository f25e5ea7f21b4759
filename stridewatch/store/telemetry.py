"""A cane's obstacle distance, temperature and battery, by the hour."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime
from uuid import UUID

from psycopg.rows import class_row

from stridewatch.store.db import Db


@dataclass(frozen=True, kw_only=True)
class Extremes:
    nearest_obstacle_cm: float | None
    lowest_temperature_c: float | None
    highest_temperature_c: float | None
    lowest_battery_percent: float | None


@dataclass(frozen=True, kw_only=True)
class Minute(Extremes):
    at: datetime


@dataclass(frozen=True, kw_only=True)
class CaneDay(Extremes):
    """One day of a cane, in its person's time zone."""

    day: date
    minutes_with_obstacle_warning: int


def add(db: Db, device_id: UUID, minutes: Sequence[Minute]) -> None:
    db.cursor().executemany(
        """
        INSERT INTO cane_hours AS h (
            device_id, hour, warned_minutes,
            nearest_obstacle_cm, lowest_temperature_c, highest_temperature_c, lowest_battery_percent
        )
        SELECT id, date_trunc('hour', %(at)s),
            CASE WHEN %(nearest_obstacle_cm)s::real < obstacle_warning_cm
                THEN 1::bigint << extract(minute FROM %(at)s)::int ELSE 0 END,
            %(nearest_obstacle_cm)s::real, %(lowest_temperature_c)s, %(highest_temperature_c)s,
            %(lowest_battery_percent)s
        FROM devices WHERE id = %(device_id)s
        ON CONFLICT (device_id, hour) DO UPDATE SET
            warned_minutes = h.warned_minutes | excluded.warned_minutes,
            nearest_obstacle_cm = least(h.nearest_obstacle_cm, excluded.nearest_obstacle_cm),
            lowest_temperature_c = least(h.lowest_temperature_c, excluded.lowest_temperature_c),
            highest_temperature_c = greatest(h.highest_temperature_c, excluded.highest_temperature_c),
            lowest_battery_percent = least(h.lowest_battery_percent, excluded.lowest_battery_percent)
        """,
        [asdict(minute) | {"device_id": device_id} for minute in minutes],
    )


def days(db: Db, device_id: UUID, *, count: int) -> list[CaneDay]:
    """The latest days that have readings, newest first."""
    query = """
        SELECT (h.hour AT TIME ZONE p.time_zone)::date AS day,
            sum(bit_count(warned_minutes::bit(64)))::int AS minutes_with_obstacle_warning,
            min(nearest_obstacle_cm) AS nearest_obstacle_cm,
            min(lowest_temperature_c) AS lowest_temperature_c,
            max(highest_temperature_c) AS highest_temperature_c,
            min(lowest_battery_percent) AS lowest_battery_percent
        FROM cane_hours h JOIN devices d ON d.id = h.device_id JOIN people p ON p.id = d.person_id
        WHERE h.device_id = %(id)s AND h.hour > now() - make_interval(days => %(count)s + 1)
        GROUP BY 1 ORDER BY 1 DESC LIMIT %(count)s
    """
    return (
        db.cursor(row_factory=class_row(CaneDay)).execute(query, {"id": device_id, "count": count}).fetchall()
    )
