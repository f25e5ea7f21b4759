"""What an operator needs to know: who is running, and what is waiting."""

from stridewatch.store.db import Db

BEAT_EVERY_S = 10


def beat(db: Db, *, name: str, instance: str, problem: str | None) -> None:
    db.execute("SET synchronous_commit = off")
    db.execute(
        """
        INSERT INTO heartbeats (name, instance, seen_at, problem) VALUES (%s, %s, now(), %s)
        ON CONFLICT (name, instance) DO UPDATE SET seen_at = now(), problem = excluded.problem
        """,
        [name, instance, problem],
    )


def sign_off(db: Db, *, name: str, instance: str) -> None:
    db.execute("DELETE FROM heartbeats WHERE name = %s AND instance = %s", [name, instance])
