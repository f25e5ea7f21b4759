"""The people who are watched over."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

import psycopg
from psycopg.rows import class_row

from stridewatch.store.db import Db

_COLUMNS = "id, household_id, name, time_zone, uses_cane, created_at"


@dataclass(frozen=True, kw_only=True)
class Person:
    id: UUID
    household_id: UUID
    name: str
    time_zone: str
    uses_cane: bool  # whether they are meant to walk with one
    created_at: datetime


def insert(
    db: Db, household_id: UUID, *, name: str, time_zone: str = "UTC", uses_cane: bool = False
) -> Person:
    query = f"""
        INSERT INTO people (household_id, name, time_zone, uses_cane) VALUES (%s, %s, %s, %s)
        RETURNING {_COLUMNS}
    """
    return _select(db, query, household_id, name, time_zone, uses_cane)[0]


def get(db: Db, person_id: UUID) -> Person | None:
    return next(iter(_select(db, f"SELECT {_COLUMNS} FROM people WHERE id = %s", person_id)), None)


def of_households(db: Db, household_ids: Iterable[UUID]) -> list[Person]:
    query = f"SELECT {_COLUMNS} FROM people WHERE household_id = ANY(%s) ORDER BY created_at, id"
    return _select(db, query, list(household_ids))


def update(
    db: Db,
    person_id: UUID,
    *,
    name: str | None = None,
    time_zone: str | None = None,
    uses_cane: bool | None = None,
) -> None:
    """What is None stays as it was."""
    db.execute(
        """
        UPDATE people SET name = coalesce(%s, name), time_zone = coalesce(%s, time_zone),
            uses_cane = coalesce(%s, uses_cane)
        WHERE id = %s
        """,
        [name, time_zone, uses_cane, person_id],
    )


def knows_time_zone(db: Db, name: str) -> bool:
    """Days are cut in SQL, and Postgres has its own list of zones."""
    try:
        with db.transaction():
            db.execute("SELECT now() AT TIME ZONE %s", [name])
    except psycopg.errors.InvalidParameterValue:
        return False
    return True


def _select(db: Db, query: str, *arguments: object) -> list[Person]:
    return db.cursor(row_factory=class_row(Person)).execute(query, arguments).fetchall()
