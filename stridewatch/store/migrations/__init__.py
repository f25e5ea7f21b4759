"""Alembic migrations, in plain SQL. A released one is never edited."""
