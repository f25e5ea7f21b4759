"""Alerts, their deliveries, and daily trends."""

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    _alerts()
    _outbox()
    _trends()


def _alerts() -> None:
    op.execute("""
        CREATE TABLE care_settings (
            person_id uuid PRIMARY KEY REFERENCES people ON DELETE CASCADE,
            chosen jsonb NOT NULL  -- only what a guardian has set
        );

        CREATE TABLE absences (
            person_id uuid NOT NULL REFERENCES people ON DELETE CASCADE,
            started_at timestamptz NOT NULL,
            ends_at timestamptz NOT NULL,
            PRIMARY KEY (person_id, started_at)
        );

        CREATE TABLE alerts (
            id uuid PRIMARY KEY,
            household_id uuid NOT NULL REFERENCES households ON DELETE CASCADE,
            person_id uuid NOT NULL REFERENCES people ON DELETE CASCADE,
            device_id uuid REFERENCES devices ON DELETE CASCADE,  -- for an alert about a device
            kind text NOT NULL,
            state text NOT NULL CHECK (state IN ('open', 'acknowledged', 'resolved')),
            title text NOT NULL,
            summary text NOT NULL,
            occurred_at timestamptz NOT NULL,  -- of the latest repeat
            raised_at timestamptz NOT NULL,
            repeats integer NOT NULL,
            late boolean NOT NULL,
            walking_again_at timestamptz,
            acknowledged_at timestamptz,
            acknowledged_by text,  -- names, which outlive a guardian's account
            resolved_at timestamptz,
            resolved_by text,
            outcome text,
            snoozed_until timestamptz,
            due_at timestamptz,  -- when somebody is next to be told
            told uuid[] NOT NULL,  -- guardians, since it last opened
            told_at timestamptz,
            reminders integer NOT NULL
        );
        CREATE UNIQUE INDEX ON alerts (person_id, kind, coalesce(device_id, person_id))
        WHERE state <> 'resolved';
        CREATE INDEX ON alerts (household_id, kind) WHERE state <> 'resolved';
        CREATE INDEX ON alerts (household_id, raised_at);
        CREATE INDEX ON alerts (person_id, kind, resolved_at);
        CREATE INDEX ON alerts (device_id) WHERE device_id IS NOT NULL;
        CREATE INDEX ON alerts (due_at) WHERE due_at IS NOT NULL;

        CREATE TABLE alert_events (
            id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
            alert_id uuid NOT NULL REFERENCES alerts ON DELETE CASCADE,
            at timestamptz NOT NULL,
            kind text NOT NULL,
            guardian text,
            text text NOT NULL
        );
        CREATE INDEX ON alert_events (alert_id);

        CREATE TABLE alert_falls (
            fall_id uuid PRIMARY KEY REFERENCES falls ON DELETE CASCADE,
            alert_id uuid NOT NULL REFERENCES alerts ON DELETE CASCADE,
            cancelled boolean NOT NULL  -- as the alert last saw it
        );
        CREATE INDEX ON alert_falls (alert_id);

        CREATE TABLE alert_walks (
            alert_id uuid NOT NULL REFERENCES alerts ON DELETE CASCADE,
            walk_id uuid NOT NULL REFERENCES walks ON DELETE CASCADE,
            signal_kept boolean NOT NULL DEFAULT false,
            PRIMARY KEY (alert_id, walk_id)
        );
        CREATE INDEX ON alert_walks (walk_id);
        CREATE INDEX ON alert_walks (alert_id) WHERE NOT signal_kept;

        -- Stretches whose walks have changed. Uploads only append, so none waits for another.
        CREATE TABLE walk_changes (
            id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
            household_id uuid NOT NULL REFERENCES households ON DELETE CASCADE,
            start_at timestamptz NOT NULL,
            end_at timestamptz NOT NULL,
            historic boolean NOT NULL
        ) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000);
    """)


def _outbox() -> None:
    op.execute("""
        CREATE TABLE channels (
            id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
            household_id uuid NOT NULL,
            guardian_id uuid NOT NULL,
            kind text NOT NULL CHECK (kind IN ('email', 'push', 'sms', 'webhook')),
            address text NOT NULL,
            secret text,  -- signs a webhook
            created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
            FOREIGN KEY (household_id, guardian_id) REFERENCES memberships ON DELETE CASCADE
        );
        CREATE UNIQUE INDEX ON channels (household_id, guardian_id, kind, md5(address));

        CREATE TABLE escalation_places (
            household_id uuid NOT NULL,
            guardian_id uuid NOT NULL,
            place integer NOT NULL,
            PRIMARY KEY (household_id, guardian_id),
            FOREIGN KEY (household_id, guardian_id) REFERENCES memberships ON DELETE CASCADE
        );

        CREATE TABLE deliveries (
            id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
            household_id uuid NOT NULL REFERENCES households ON DELETE CASCADE,
            alert_id uuid REFERENCES alerts ON DELETE CASCADE,  -- null for a test
            guardian_id uuid REFERENCES guardians ON DELETE SET NULL,
            guardian text NOT NULL,
            channel_id uuid REFERENCES channels ON DELETE SET NULL,
            by_default boolean NOT NULL,  -- to the sign-in email, for want of a channel
            kind text NOT NULL,
            reason text NOT NULL,
            urgent boolean NOT NULL,
            message jsonb NOT NULL,
            state text NOT NULL DEFAULT 'pending'
                CHECK (state IN ('pending', 'sent', 'failed', 'withdrawn')),
            created_at timestamptz NOT NULL,
            due_at timestamptz NOT NULL,  -- of the next attempt; while one runs, the end of its lease
            attempts integer NOT NULL DEFAULT 0,
            finished_at timestamptz,
            error text,
            uploaded_at timestamptz,  -- of the upload that completed the evidence
            request_id text
        );
        CREATE INDEX ON deliveries (kind, urgent, due_at) WHERE state = 'pending';
        CREATE INDEX ON deliveries (finished_at) WHERE state = 'failed';
        CREATE INDEX ON deliveries (alert_id);
        CREATE INDEX ON deliveries (household_id, guardian_id, created_at);
        CREATE INDEX ON deliveries (channel_id);

        CREATE TABLE delivery_attempts (
            delivery_id uuid NOT NULL REFERENCES deliveries ON DELETE CASCADE,
            number integer NOT NULL,
            started_at timestamptz NOT NULL,
            finished_at timestamptz,  -- stays null if the notifier died
            error text,
            PRIMARY KEY (delivery_id, number)
        );
    """)


def _trends() -> None:
    op.execute("""
        -- Finished days, in the person's time zone. A day without a walk has no row.
        CREATE TABLE days (
            person_id uuid NOT NULL REFERENCES people ON DELETE CASCADE,
            day date NOT NULL,
            walks integer NOT NULL,
            steps integer NOT NULL,
            walking_s double precision NOT NULL,
            speed_m_s double precision,
            cadence_steps_min double precision,
            step_time_cv double precision,
            asymmetry double precision,
            load double precision,
            cane_share double precision,
            sensors jsonb NOT NULL,  -- which sensor each figure came from
            PRIMARY KEY (person_id, day)
        );

        CREATE TABLE stale_days (
            person_id uuid NOT NULL REFERENCES people ON DELETE CASCADE,
            day date NOT NULL,
            due_at timestamptz NOT NULL,
            historic boolean NOT NULL,  -- changed by re-analysis alone, so it alerts nobody
            PRIMARY KEY (person_id, day)
        );
        CREATE INDEX ON stale_days (due_at);

        CREATE TABLE declines (
            alert_id uuid NOT NULL REFERENCES alerts ON DELETE CASCADE,
            metric text NOT NULL,
            since date NOT NULL,
            until date NOT NULL,
            usual double precision NOT NULL,
            recent double precision NOT NULL,
            PRIMARY KEY (alert_id, metric, since)
        );
    """)
