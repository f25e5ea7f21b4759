"""Enrolments: a guardian's word that the next walks with the cane are this person's."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID

from psycopg.rows import class_row

from stridewatch.store.db import Db
from stridewatch.store.walks import StoredWalk


@dataclass(frozen=True, kw_only=True)
class Progress:
    state: str  # "walking", "finished" or "expired"
    started_at: datetime
    expires_at: datetime
    accepted: int
    turned_away: list[str]  # the reason for each, newest first


def start(db: Db, household_id: UUID, person_id: UUID, *, lasts: timedelta) -> None:
    """Begin afresh. Whoever else in the household was enrolling stops, since they may share the cane."""
    db.execute(
        """
        UPDATE enrolments SET expires_at = least(expires_at, now())
        WHERE person_id IN (SELECT id FROM people WHERE household_id = %s)
        """,
        [household_id],
    )
    delete(db, person_id)
    db.execute(
        """
        INSERT INTO enrolments (person_id, started_at, expires_at) VALUES (%s, now(), now() + %s)
        ON CONFLICT DO NOTHING
        """,
        [person_id, lasts],
    )


def delete(db: Db, person_id: UUID) -> None:
    db.execute("DELETE FROM enrolments WHERE person_id = %s", [person_id])


def finish(db: Db, person_id: UUID) -> None:
    db.execute("UPDATE enrolments SET finished_at = now() WHERE person_id = %s", [person_id])


def walker(db: Db, walk: StoredWalk) -> UUID | None:
    """Who was enrolling during this walk: with their own cane or, having none, with any in the home."""
    row = db.execute(
        """
        SELECT e.person_id FROM people p JOIN enrolments e ON e.person_id = p.id
        WHERE p.household_id = %(household)s AND e.finished_at IS NULL
            -- A device's clock may be a little behind.
            AND %(ended)s BETWEEN e.started_at - interval '30 s' AND e.expires_at
            AND coalesce((
                SELECT bool_or(id = %(device)s) FROM devices
                WHERE person_id = p.id AND kind = 'cane' AND revoked_at IS NULL
            ), true)
        ORDER BY e.started_at DESC LIMIT 1
        """,
        {"household": walk.household_id, "ended": walk.ended_at, "device": walk.device_id},
    ).fetchone()
    return row["person_id"] if row else None


def note_walk(db: Db, person_id: UUID, walk: StoredWalk) -> None:
    db.execute(
        """
        INSERT INTO enrolment_walks (person_id, walk_id, problem) VALUES (%s, %s, %s)
        ON CONFLICT (walk_id, person_id) DO UPDATE SET problem = excluded.problem
        """,
        [person_id, walk.id, walk.walk.problem],
    )


def progress(db: Db, person_id: UUID) -> Progress | None:
    query = """
        SELECT CASE WHEN finished_at IS NOT NULL THEN 'finished'
                    WHEN expires_at <= now() THEN 'expired' ELSE 'walking' END AS state,
            e.started_at, e.expires_at,
            (
                SELECT count(*) FROM enrolment_walks WHERE person_id = e.person_id AND problem IS NULL
            ) AS accepted,
            ARRAY(
                SELECT n.problem FROM enrolment_walks n JOIN walks w ON w.id = n.walk_id
                WHERE n.person_id = e.person_id AND n.problem IS NOT NULL ORDER BY w.started_at DESC LIMIT 10
            ) AS turned_away
        FROM enrolments e WHERE e.person_id = %s
    """
    return db.cursor(row_factory=class_row(Progress)).execute(query, [person_id]).fetchone()
