"""The log of who viewed or changed what."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID

from psycopg.rows import class_row

from stridewatch.store.db import Db


@dataclass(frozen=True, kw_only=True)
class Entry:
    id: UUID
    at: datetime
    guardian_id: UUID | None  # None: the command line
    guardian_name: str
    action: str
    person_id: UUID | None
    person_name: str | None
    subject_id: UUID | None
    subject_name: str | None  # of a device, a guardian or an open invitation


def insert(
    db: Db,
    household_id: UUID,
    action: str,
    *,
    guardian_id: UUID | None,
    guardian_name: str,
    person_id: UUID | None,
    subject_id: UUID | None,
    unless_within: timedelta | None,
) -> None:
    db.execute(
        """
        INSERT INTO audit_log (household_id, guardian_id, guardian_name, action, person_id, subject_id)
        SELECT %(household)s, %(guardian)s, %(name)s, %(action)s, %(person)s, %(subject)s
        WHERE NOT EXISTS (
            SELECT FROM audit_log
            WHERE household_id = %(household)s AND at > now() - %(within)s::interval
                AND (guardian_id, action, person_id, subject_id)
                    IS NOT DISTINCT FROM (%(guardian)s::uuid, %(action)s, %(person)s::uuid, %(subject)s::uuid)
        )
        """,
        {
            "household": household_id,
            "guardian": guardian_id,
            "name": guardian_name,
            "action": action,
            "person": person_id,
            "subject": subject_id,
            "within": unless_within,
        },
    )


def of_household(
    db: Db, household_id: UUID, *, before: tuple[datetime, UUID] | None, limit: int
) -> list[Entry]:
    """Newest first."""
    older = "AND a.at <= %(at)s AND (a.at, a.id) < (%(at)s, %(last)s)" if before else ""
    at, last = before or (None, None)
    query = f"""
        SELECT a.id, a.at, a.guardian_id, a.guardian_name, a.action, a.person_id, p.name AS person_name,
            a.subject_id, coalesce(d.name, g.name, i.email) AS subject_name
        FROM audit_log a
        LEFT JOIN people p ON p.id = a.person_id
        LEFT JOIN devices d ON d.id = a.subject_id
        LEFT JOIN guardians g ON g.id = a.subject_id
        LEFT JOIN invitations i ON i.id = a.subject_id
        WHERE a.household_id = %(household)s {older} ORDER BY a.at DESC, a.id DESC LIMIT %(limit)s
    """
    arguments = {"household": household_id, "at": at, "last": last, "limit": limit}
    return db.cursor(row_factory=class_row(Entry)).execute(query, arguments).fetchall()
