"""Connections to Postgres. They autocommit; what must commit together uses `db.transaction()`."""

from typing import Any

import psycopg
from psycopg.rows import DictRow, dict_row
from psycopg_pool import ConnectionPool

Db = psycopg.Connection[DictRow]
Pool = ConnectionPool[Db]

_ARGUMENTS: dict[str, Any] = {
    "autocommit": True,
    "row_factory": dict_row,
    "connect_timeout": 3,
    "keepalives_idle": 10,
    "tcp_user_timeout": 15_000,
    # A frozen process must not hold its locks for ever. JIT only slows queries this small.
    "options": "-c timezone=UTC -c idle_in_transaction_session_timeout=30s -c jit=off",
}


def connect(database_url: str) -> Db:
    return Db.connect(database_url, **_ARGUMENTS)


def open_pool(database_url: str, *, size: int) -> Pool:
    """Open after any fork. While Postgres is away, callers get `OperationalError`."""
    return ConnectionPool(
        database_url,
        connection_class=Db,
        kwargs=_ARGUMENTS,
        min_size=1,
        max_size=size,
        timeout=2,
        # Give up early, so that the next caller starts afresh and not after a long backoff.
        reconnect_timeout=2,
        open=True,
    )


def lock(db: Db, name: str) -> None:
    """Take turns with everyone who locks this name, until the transaction ends."""
    db.execute("SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))", [name])
