"""Where each guardian is told, and in what order the guardians are."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal
from uuid import UUID

from psycopg.rows import class_row

from stridewatch.store.db import Db

ChannelKind = Literal["email", "push", "sms", "webhook"]


@dataclass(frozen=True, kw_only=True)
class Channel:
    id: UUID | None  # None for the sign-in email, which stands in while a guardian has no channel
    household_id: UUID
    kind: ChannelKind
    address: str
    last_state: str | None = None  # of its latest delivery
    last_error: str | None = None
    last_at: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class Place:
    """A guardian in the order of escalation."""

    guardian_id: UUID
    name: str
    kinds: list[ChannelKind]  # how they are told


def of_guardian(db: Db, household_id: UUID, guardian_id: UUID) -> list[Channel]:
    query = """
        SELECT c.id, m.household_id, coalesce(c.kind, 'email') AS kind,
            coalesce(c.address, g.email) AS address,
            d.state AS last_state, d.error AS last_error, coalesce(d.finished_at, d.created_at) AS last_at
        FROM memberships m JOIN guardians g ON g.id = m.guardian_id
            LEFT JOIN channels c USING (household_id, guardian_id)
            LEFT JOIN LATERAL (
                SELECT * FROM deliveries
                WHERE household_id = m.household_id AND guardian_id = m.guardian_id AND state <> 'withdrawn'
                    AND (channel_id = c.id OR (by_default AND c.id IS NULL))
                ORDER BY created_at DESC LIMIT 1
            ) d ON true
        WHERE m.household_id = %s AND m.guardian_id = %s ORDER BY c.created_at
    """
    return db.cursor(row_factory=class_row(Channel)).execute(query, [household_id, guardian_id]).fetchall()


def add(
    db: Db, household_id: UUID, guardian_id: UUID, *, kind: ChannelKind, address: str, secret: str | None
) -> UUID | None:
    """None if the guardian has that channel already."""
    row = db.execute(
        """
        INSERT INTO channels (household_id, guardian_id, kind, address, secret) VALUES (%s, %s, %s, %s, %s)
        ON CONFLICT DO NOTHING RETURNING id
        """,
        [household_id, guardian_id, kind, address, secret],
    ).fetchone()
    return row["id"] if row else None


def household_of(db: Db, channel_id: UUID, guardian_id: UUID) -> UUID | None:
    query = "SELECT household_id FROM channels WHERE id = %s AND guardian_id = %s"
    row = db.execute(query, [channel_id, guardian_id]).fetchone()
    return row["household_id"] if row else None


def remove(db: Db, channel_id: UUID) -> None:
    db.execute("DELETE FROM channels WHERE id = %s", [channel_id])


def order(db: Db, household_id: UUID) -> list[Place]:
    """Everyone who may acknowledge. Those without a place follow the others, in the order they joined."""
    query = """
        SELECT m.guardian_id, g.name, coalesce((
            SELECT array_agg(DISTINCT kind) FROM channels c
            WHERE c.household_id = m.household_id AND c.guardian_id = m.guardian_id
        ), ARRAY['email']) AS kinds
        FROM memberships m JOIN guardians g ON g.id = m.guardian_id
            LEFT JOIN escalation_places e USING (household_id, guardian_id)
        WHERE m.household_id = %s AND m.role <> 'clinician' ORDER BY e.place, m.created_at, m.guardian_id
    """
    return db.cursor(row_factory=class_row(Place)).execute(query, [household_id]).fetchall()


def set_order(db: Db, household_id: UUID, guardian_ids: Sequence[UUID]) -> None:
    db.execute("DELETE FROM escalation_places WHERE household_id = %s", [household_id])
    db.execute(
        """
        INSERT INTO escalation_places (household_id, guardian_id, place)
        SELECT %s, * FROM unnest(%s::uuid[]) WITH ORDINALITY
        """,
        [household_id, list(guardian_ids)],
    )
