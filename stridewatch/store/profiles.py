"""People as the care rules see them, with their settings and absences."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

from psycopg.types.json import Jsonb

from stridewatch.care.settings import CareSettings, Profile
from stridewatch.store.db import Db


def get(db: Db, person_id: UUID) -> Profile | None:
    return of(db, [person_id]).get(person_id)


def of(db: Db, person_ids: Iterable[UUID]) -> dict[UUID, Profile]:
    return _select(db, "p.id = ANY(%s)", list(person_ids))


def in_household(db: Db, household_id: UUID) -> dict[UUID, Profile]:
    return _select(db, "p.household_id = %s", household_id)


def choose(db: Db, person_id: UUID, chosen: Mapping[str, Any]) -> None:
    db.execute(
        """
        INSERT INTO care_settings AS s (person_id, chosen) VALUES (%s, %s)
        ON CONFLICT (person_id) DO UPDATE SET chosen = s.chosen || excluded.chosen
        """,
        [person_id, Jsonb(chosen)],
    )


def set_away(db: Db, person_id: UUID, *, until: datetime, now: datetime) -> None:
    """Move the end of the present absence, or begin one if `until` is still to come."""
    query = "UPDATE absences SET ends_at = %s WHERE person_id = %s AND ends_at > %s"
    if not db.execute(query, [until, person_id, now]).rowcount and until > now:
        db.execute(
            """
            INSERT INTO absences (person_id, started_at, ends_at) VALUES (%s, %s, %s)
            ON CONFLICT (person_id, started_at) DO UPDATE SET ends_at = excluded.ends_at
            """,
            [person_id, now, until],
        )


def absences(db: Db, person_id: UUID, *, since: datetime) -> list[tuple[datetime, datetime]]:
    query = "SELECT started_at, ends_at FROM absences WHERE person_id = %s AND ends_at > %s"
    return [(row["started_at"], row["ends_at"]) for row in db.execute(query, [person_id, since])]


def _select(db: Db, where: str, argument: object) -> dict[UUID, Profile]:
    rows = db.execute(
        f"""
        SELECT p.id, p.household_id, p.name, p.time_zone, h.simulated, coalesce(s.chosen, '{{}}') AS chosen,
            (SELECT max(ends_at) FROM absences WHERE person_id = p.id) AS away_until,
            (SELECT count(*) = 1 FROM people WHERE household_id = p.household_id) AS lives_alone,
            p.uses_cane AND (
                SELECT count(*) > 0 FROM devices
                WHERE person_id = p.id AND kind = 'cane' AND revoked_at IS NULL
            ) AS has_cane
        FROM people p JOIN households h ON h.id = p.household_id
            LEFT JOIN care_settings s ON s.person_id = p.id
        WHERE {where}
        """,
        [argument],
    )
    return {
        row["id"]: Profile(
            zone=ZoneInfo(row.pop("time_zone")), settings=CareSettings(**row.pop("chosen")), **row
        )
        for row in rows
    }
