"""Households, their people and devices, and the guardians who may see them."""

from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    _households()
    _guardians()


def _households() -> None:
    op.execute("""
        CREATE TABLE households (
            id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
            name text NOT NULL,
            simulated boolean NOT NULL DEFAULT false,
            created_at timestamptz NOT NULL DEFAULT clock_timestamp()
        );

        CREATE TABLE people (
            id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
            household_id uuid NOT NULL REFERENCES households ON DELETE CASCADE,
            name text NOT NULL,
            time_zone text NOT NULL DEFAULT 'UTC',
            uses_cane boolean NOT NULL DEFAULT false,
            created_at timestamptz NOT NULL DEFAULT clock_timestamp()
        );
        CREATE INDEX ON people (household_id);

        CREATE TABLE devices (
            id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
            household_id uuid NOT NULL REFERENCES households ON DELETE CASCADE,
            person_id uuid NOT NULL REFERENCES people ON DELETE CASCADE,
            kind text NOT NULL CHECK (kind IN ('cane', 'floor', 'radar')),
            name text NOT NULL,
            token_hash bytea NOT NULL UNIQUE,
            read_options jsonb NOT NULL DEFAULT '{}',
            obstacle_warning_cm real NOT NULL DEFAULT 50,
            created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
            revoked_at timestamptz
        );
        CREATE INDEX ON devices (household_id);
        CREATE INDEX ON devices (person_id);
    """)


def _guardians() -> None:
    op.execute("""
        CREATE TABLE guardians (
            id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
            email text NOT NULL UNIQUE,  -- in lower case
            name text NOT NULL,
            password_hash text,
            is_operator boolean NOT NULL DEFAULT false,
            -- False while the only sign that the address is theirs is that they held an invitation to it.
            vouched boolean NOT NULL DEFAULT false,
            created_at timestamptz NOT NULL DEFAULT clock_timestamp()
        );

        CREATE TABLE memberships (
            household_id uuid NOT NULL REFERENCES households ON DELETE CASCADE,
            guardian_id uuid NOT NULL REFERENCES guardians ON DELETE CASCADE,
            role text NOT NULL CHECK (role IN ('owner', 'guardian', 'clinician')),
            created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
            PRIMARY KEY (household_id, guardian_id)
        );
        CREATE INDEX ON memberships (guardian_id);

        CREATE TABLE credentials (
            id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
            guardian_id uuid NOT NULL REFERENCES guardians ON DELETE CASCADE,
            purpose text NOT NULL CHECK (purpose IN ('api', 'session', 'reset')),
            name text NOT NULL,
            token_hash bytea NOT NULL UNIQUE,
            created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
            last_used_at timestamptz,
            expires_at timestamptz
        );
        CREATE INDEX ON credentials (guardian_id);

        CREATE TABLE invitations (
            id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
            household_id uuid NOT NULL REFERENCES households ON DELETE CASCADE,
            email text NOT NULL,
            role text NOT NULL CHECK (role IN ('owner', 'guardian', 'clinician')),
            token_hash bytea NOT NULL UNIQUE,
            invited_by uuid REFERENCES guardians ON DELETE CASCADE,  -- null: from the command line
            created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
            expires_at timestamptz NOT NULL,
            UNIQUE (household_id, email)
        );

        CREATE TABLE attempts (
            key bytea PRIMARY KEY,  -- a hash, so that a password typed as an address is not kept
            count integer NOT NULL,
            expires_at timestamptz NOT NULL
        );
        CREATE INDEX ON attempts (expires_at);

        CREATE TABLE audit_log (
            id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
            at timestamptz NOT NULL DEFAULT clock_timestamp(),
            household_id uuid NOT NULL REFERENCES households ON DELETE CASCADE,
            guardian_id uuid,  -- no foreign key: the entry outlives the account
            guardian_name text NOT NULL,
            action text NOT NULL,
            person_id uuid REFERENCES people ON DELETE CASCADE,
            subject_id uuid
        );
        CREATE INDEX ON audit_log (household_id, at);
        CREATE INDEX ON audit_log (person_id);
    """)
