"""What the running processes say of themselves."""

from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.execute("""
        CREATE TABLE heartbeats (
            name text NOT NULL,
            instance text NOT NULL,  -- tells replicas apart
            seen_at timestamptz NOT NULL,
            problem text,
            PRIMARY KEY (name, instance)
        );

        CREATE INDEX ON analysis_queue (set_aside_at) WHERE set_aside_at IS NOT NULL;
        CREATE INDEX ON training_jobs (finished_at) WHERE state = 'failed';
    """)
