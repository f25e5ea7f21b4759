"""Households."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from psycopg.rows import class_row

from stridewatch.store.db import Db

_COLUMNS = "id, name, simulated, created_at"


@dataclass(frozen=True, kw_only=True)
class Household:
    id: UUID
    name: str
    simulated: bool
    created_at: datetime


def insert(db: Db, *, name: str, simulated: bool = False) -> Household:
    query = f"INSERT INTO households (name, simulated) VALUES (%s, %s) RETURNING {_COLUMNS}"
    return _select(db, query, name, simulated)[0]


def get(db: Db, household_id: UUID) -> Household | None:
    return next(iter(among(db, [household_id])), None)


def among(db: Db, household_ids: Iterable[UUID]) -> list[Household]:
    query = f"SELECT {_COLUMNS} FROM households WHERE id = ANY(%s) ORDER BY created_at, id"
    return _select(db, query, list(household_ids))


def ids(db: Db) -> list[UUID]:
    return [row["id"] for row in db.execute("SELECT id FROM households")]


def rename(db: Db, household_id: UUID, name: str) -> None:
    db.execute("UPDATE households SET name = %s WHERE id = %s", [name, household_id])


def delete(db: Db, household_id: UUID) -> None:
    db.execute("DELETE FROM households WHERE id = %s", [household_id])


def _select(db: Db, query: str, *arguments: object) -> list[Household]:
    return db.cursor(row_factory=class_row(Household)).execute(query, arguments).fetchall()
