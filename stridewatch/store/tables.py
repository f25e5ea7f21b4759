"""Whole tables in and out, for backups. It knows no table by name, so it works on every schema revision."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from psycopg import sql

from stridewatch.store.db import Db

_OURS = "relnamespace = current_schema()::regnamespace"
_NOT_DATA = ["alembic_version", "heartbeats"]
# Rows travel as text, which every Postgres version reads alike under these settings.
_PLAIN_TEXT = """
    SET client_encoding = 'UTF8'; SET datestyle = 'ISO'; SET intervalstyle = 'postgres';
    SET extra_float_digits = 3; SET bytea_output = 'hex';
    SET idle_in_transaction_session_timeout = 0; SET statement_timeout = 0
"""


def columns(db: Db) -> dict[str, list[str]]:
    """The tables that hold data, and the columns of each that are not computed."""
    rows = db.execute(
        f"""
        SELECT relname, array_agg(attname::text ORDER BY attnum) AS names
        FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
        WHERE {_OURS} AND relkind IN ('r', 'p') AND NOT relispartition AND relname <> ALL(%s)
            AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
        GROUP BY relname ORDER BY relname
        """,
        [_NOT_DATA],
    )
    return {row["relname"]: row["names"] for row in rows}


def any_rows(db: Db) -> bool:
    select = sql.SQL("SELECT FROM {} LIMIT 1")
    return any(db.execute(select.format(sql.Identifier(table))).rowcount for table in columns(db))


@contextmanager
def snapshot(db: Db) -> Iterator[None]:
    """See every table as of one moment. Writers carry on; only changes to the schema wait."""
    db.execute(_PLAIN_TEXT)
    names = sql.SQL(", ").join(map(sql.Identifier, columns(db)))
    with db.transaction():
        db.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        db.execute(sql.SQL("LOCK {} IN ACCESS SHARE MODE").format(names))
        yield


def read(db: Db, table: str, names: Sequence[str]) -> Iterator[bytes]:
    """One line a row."""
    statement = sql.SQL("COPY (SELECT {1} FROM {0}) TO STDOUT").format(*_identifiers(table, names))
    with db.cursor().copy(statement) as copy:
        yield from map(bytes, copy)


def write(db: Db, table: str, names: Sequence[str], blocks: Iterable[bytes]) -> int:
    cursor = db.cursor()
    with cursor.copy(sql.SQL("COPY {} ({}) FROM STDIN").format(*_identifiers(table, names))) as copy:
        for block in blocks:
            copy.write(block)
    return cursor.rowcount


def sequences(db: Db) -> dict[str, int]:
    rows = db.execute(
        """
        SELECT sequencename, last_value FROM pg_sequences
        WHERE schemaname = current_schema() AND last_value IS NOT NULL
        """
    )
    return {row["sequencename"]: row["last_value"] for row in rows}


def set_sequences(db: Db, values: Mapping[str, int]) -> None:
    for name, value in values.items():
        db.execute("SELECT setval(quote_ident(%s), %s)", [name, value])


def drop_all(db: Db) -> None:
    """Drop what migrations make. What an extension has put in the schema stays."""
    rows = db.execute(
        f"""
        SELECT kind, name FROM (
            SELECT oid, 'TABLE', oid::regclass::text FROM pg_class WHERE {_OURS} AND relkind IN ('r', 'p')
            UNION ALL
            SELECT oid, 'ROUTINE', oid::regprocedure::text FROM pg_proc
            WHERE pronamespace = current_schema()::regnamespace
        ) made (id, kind, name)
        WHERE NOT EXISTS (SELECT FROM pg_depend WHERE objid = id AND deptype = 'e')
        """
    ).fetchall()
    for row in rows:
        db.execute(f"DROP {row['kind']} IF EXISTS {row['name']} CASCADE")


@contextmanager
def loading(db: Db) -> Iterator[None]:
    """Within a transaction, let tables be filled in any order. It needs no superuser."""
    db.execute(_PLAIN_TEXT)
    keys = db.execute(
        """
        SELECT conrelid::regclass::text AS owner, quote_ident(conname) AS name,
            pg_get_constraintdef(oid) AS rule
        FROM pg_constraint
        WHERE connamespace = current_schema()::regnamespace AND contype = 'f' AND conparentid = 0
        """
    ).fetchall()
    for key in keys:
        db.execute(f"ALTER TABLE {key['owner']} DROP CONSTRAINT {key['name']}")
    tables = [sql.Identifier(table) for table in columns(db)]
    for table in tables:
        db.execute(sql.SQL("TRUNCATE {0}; ALTER TABLE {0} DISABLE TRIGGER USER").format(table))
    yield
    for table in tables:
        db.execute(sql.SQL("ALTER TABLE {0} ENABLE TRIGGER USER; ANALYZE {0}").format(table))
    for key in keys:  # each checks every row
        db.execute(f"ALTER TABLE {key['owner']} ADD CONSTRAINT {key['name']} {key['rule']}")


def _identifiers(table: str, names: Sequence[str]) -> tuple[sql.Composable, sql.Composable]:
    return sql.Identifier(table), sql.SQL(", ").join(map(sql.Identifier, names))
