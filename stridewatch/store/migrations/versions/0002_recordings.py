"""Recordings, what is found in them, and the libraries and models that are learnt from them."""

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _recordings()
    _findings()
    _learning()


def _recordings() -> None:
    op.execute("""
        -- Apart from `devices`, and with room on each page, because every upload rewrites a row.
        CREATE TABLE device_status (
            device_id uuid PRIMARY KEY REFERENCES devices ON DELETE CASCADE,
            first_seen_at timestamptz NOT NULL,
            last_seen_at timestamptz NOT NULL,  -- by the server's clock
            clock_offset_s double precision,    -- server minus device; null for a device with no calendar
            battery_percent real,
            battery_at timestamptz
        ) WITH (fillfactor = 50);

        -- Clocks that cannot be taken at their word: a board's counter, or a wrong calendar.
        CREATE TABLE streams (
            device_id uuid NOT NULL REFERENCES devices ON DELETE CASCADE,
            name text NOT NULL,
            era integer NOT NULL,  -- counts the clock's resets
            offset_s double precision NOT NULL,
            head_s double precision NOT NULL,
            heard_s double precision NOT NULL,
            PRIMARY KEY (device_id, name)
        );

        CREATE TABLE recordings (
            id uuid PRIMARY KEY,  -- derived from the device and its idempotency key
            device_id uuid NOT NULL REFERENCES devices ON DELETE CASCADE,
            digest bytea NOT NULL,
            stream text,  -- uploads of one stream are joined; null for a whole recording
            start_s double precision NOT NULL,  -- on the stream's clock
            end_s double precision NOT NULL,
            offset_s double precision NOT NULL,  -- the stream's clock plus this is Unix time
            received_at timestamptz NOT NULL,
            guesses text[] NOT NULL
        );
        CREATE INDEX ON recordings (device_id, stream, end_s) INCLUDE (start_s);
        CREATE INDEX ON recordings (received_at);

        -- One partition a day, so that retention drops a table and deletes no rows. It has no foreign
        -- key for the same reason. The default partition takes uploads whose day has none.
        CREATE TABLE signals (
            recording_id uuid NOT NULL,
            device_id uuid NOT NULL,
            received_at timestamptz NOT NULL,
            packed bytea NOT NULL,
            PRIMARY KEY (recording_id, received_at)
        ) PARTITION BY RANGE (received_at);
        ALTER TABLE signals ALTER packed SET STORAGE MAIN;
        CREATE TABLE signals_default PARTITION OF signals DEFAULT;
        DO $$ DECLARE today date := now() AT TIME ZONE 'UTC'; BEGIN
            EXECUTE 'CREATE TABLE signals_' || to_char(today, 'YYYYMMDD')
                || ' PARTITION OF signals FOR VALUES FROM (' || quote_literal(today || ' 00:00+00')
                || ') TO (' || quote_literal(today + 1 || ' 00:00+00') || ')';
        END $$;

        -- A recording is pending while it has a `first` row here, and failed while that row is set aside.
        CREATE TABLE analysis_queue (
            recording_id uuid NOT NULL REFERENCES recordings ON DELETE CASCADE,
            pass text NOT NULL CHECK (pass IN ('first', 'deadline', 'again')),
            kind text NOT NULL,
            priority smallint NOT NULL,  -- lowest first
            due_at timestamptz NOT NULL,
            queued_at timestamptz NOT NULL DEFAULT now(),
            attempts integer NOT NULL DEFAULT 0,
            error text,
            set_aside_at timestamptz,
            request_id text,
            PRIMARY KEY (recording_id, pass)
        ) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000);
        CREATE INDEX ON analysis_queue (kind, priority, due_at) WHERE set_aside_at IS NULL;

        CREATE TABLE recording_notes (
            recording_id uuid PRIMARY KEY REFERENCES recordings ON DELETE CASCADE,
            notes text[] NOT NULL
        );

        -- One row a cane and hour, of values that a repeated upload cannot change.
        CREATE TABLE cane_hours (
            device_id uuid NOT NULL REFERENCES devices ON DELETE CASCADE,
            hour timestamptz NOT NULL,
            nearest_obstacle_cm real,
            warned_minutes bigint NOT NULL,  -- bit n: an obstacle was within the warning distance in minute n
            lowest_temperature_c real,
            highest_temperature_c real,
            lowest_battery_percent real,
            PRIMARY KEY (device_id, hour)
        );
    """)


def _findings() -> None:
    op.execute("""
        -- A `scope` is one timeline of signal: a whole recording, one device's stream, or all of a
        -- person's floor nodes that keep true time. Columns in `_s` are on its clock.
        CREATE TABLE floor_elements (
            scope text NOT NULL,
            device_id uuid NOT NULL REFERENCES devices ON DELETE CASCADE,
            start_s double precision NOT NULL,
            packed bytea NOT NULL,
            stored_at timestamptz NOT NULL DEFAULT now()
        );
        CREATE INDEX ON floor_elements (scope, start_s);
        CREATE INDEX ON floor_elements USING brin (stored_at);

        CREATE TABLE walks (
            id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
            household_id uuid NOT NULL REFERENCES households ON DELETE CASCADE,
            device_id uuid NOT NULL REFERENCES devices ON DELETE CASCADE,
            sensor text NOT NULL,
            scope text NOT NULL,
            stream text,
            -- Null when the walk is unrecognised, unattributed or somebody else's.
            person_id uuid REFERENCES people ON DELETE CASCADE,
            attribution text NOT NULL CHECK (attribution IN (
                'assumed', 'identified', 'inferred', 'confirmed', 'unrecognised', 'unattributed', 'stranger'
            )),
            start_s double precision NOT NULL,
            end_s double precision NOT NULL,
            started_at timestamptz NOT NULL,
            ended_at timestamptz NOT NULL,
            steps integer NOT NULL,
            step_offsets_s real[] NOT NULL,  -- from the walk's start
            quality real NOT NULL,
            problem text,
            cadence_steps_min real,
            step_time_cv real,
            asymmetry real,
            speed_m_s real,
            step_length_m real,
            with_cane boolean,
            load double precision,
            identity jsonb,
            state text,
            step_states text[] NOT NULL,
            step_energy double precision,
            direction text,
            gait text,
            gait_confidence real,
            provisional boolean NOT NULL,
            model_id uuid,
            model_version integer,
            reviewed boolean NOT NULL DEFAULT false,  -- a guardian has given their word on it
            updated_at timestamptz NOT NULL DEFAULT now(),
            studied_at timestamptz  -- when it was last considered for a library
        );
        CREATE INDEX ON walks (scope, end_s);
        CREATE INDEX ON walks (household_id, started_at);
        CREATE INDEX ON walks (person_id, started_at);
        CREATE INDEX ON walks (device_id, started_at);
        CREATE INDEX ON walks (updated_at) WHERE studied_at IS NULL;
        CREATE INDEX walks_needing_review ON walks (household_id, started_at)
        WHERE problem IS NULL AND NOT reviewed AND (
            attribution = 'unrecognised' OR state = 'abnormal' OR (NOT provisional AND gait_confidence < 0.6)
        );

        -- Never taken back by a later analysis: somebody may have been told.
        CREATE TABLE falls (
            id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
            household_id uuid NOT NULL REFERENCES households ON DELETE CASCADE,
            device_id uuid NOT NULL REFERENCES devices ON DELETE CASCADE,
            sensor text NOT NULL,
            scope text NOT NULL,
            t_s double precision NOT NULL,
            occurred_at timestamptz NOT NULL,
            received_at timestamptz NOT NULL,  -- of the upload that completed the evidence
            source text NOT NULL CHECK (source IN ('detected', 'reported', 'sos')),
            reason text NOT NULL,
            evidence jsonb NOT NULL,
            cancelled boolean NOT NULL,
            historic boolean NOT NULL,  -- found by re-analysis, so it alerts nobody
            excerpt bytea NOT NULL,  -- its own copy of the signal, which retention spares
            model_id uuid,
            request_id text
        );
        CREATE INDEX ON falls (scope, t_s);
        CREATE INDEX ON falls (household_id, occurred_at);
        CREATE INDEX ON falls (device_id);

        -- The signal of walks that an alert or a guardian's review points to, which retention spares.
        CREATE TABLE walk_excerpts (
            walk_id uuid PRIMARY KEY REFERENCES walks ON DELETE CASCADE,
            excerpt bytea NOT NULL
        );
    """)


def _learning() -> None:
    op.execute("""
        CREATE TABLE library_entries (
            id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
            person_id uuid NOT NULL REFERENCES people ON DELETE CASCADE,
            sensor text NOT NULL,
            origin_id uuid NOT NULL UNIQUE,  -- the walk, fall or recording that it was cut from
            label text NOT NULL,
            source text NOT NULL CHECK (source IN ('enrolment', 'guardian', 'automatic')),
            excerpt bytea NOT NULL,  -- its own copy of the signal, which retention spares
            added_at timestamptz NOT NULL DEFAULT clock_timestamp()
        );
        CREATE INDEX ON library_entries (person_id, sensor);

        CREATE TABLE enrolments (
            person_id uuid PRIMARY KEY REFERENCES people ON DELETE CASCADE,
            started_at timestamptz NOT NULL,
            expires_at timestamptz NOT NULL,
            finished_at timestamptz
        );
        CREATE TABLE enrolment_walks (
            person_id uuid NOT NULL REFERENCES enrolments ON DELETE CASCADE,
            walk_id uuid NOT NULL REFERENCES walks ON DELETE CASCADE,
            problem text,
            PRIMARY KEY (walk_id, person_id)
        );
        CREATE INDEX ON enrolment_walks (person_id);

        -- A cane model tells a household's people apart, so it has no person. The others are personal.
        CREATE TABLE models (
            id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
            household_id uuid NOT NULL REFERENCES households ON DELETE CASCADE,
            person_id uuid REFERENCES people ON DELETE CASCADE,
            sensor text NOT NULL,
            owner_id uuid NOT NULL GENERATED ALWAYS AS (coalesce(person_id, household_id)) STORED,
            version integer NOT NULL,
            state text NOT NULL CHECK (state IN ('live', 'retired', 'rejected')),
            content bytea NOT NULL,
            report jsonb NOT NULL,
            validated real,
            entry_ids uuid[] NOT NULL,
            created_at timestamptz NOT NULL DEFAULT now(),
            UNIQUE (owner_id, sensor, version)
        );
        CREATE UNIQUE INDEX ON models (owner_id, sensor) WHERE state = 'live';
        CREATE INDEX ON models (household_id);

        CREATE TABLE training_jobs (
            id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
            household_id uuid NOT NULL REFERENCES households ON DELETE CASCADE,
            person_id uuid REFERENCES people ON DELETE CASCADE,
            sensor text NOT NULL,
            owner_id uuid NOT NULL GENERATED ALWAYS AS (coalesce(person_id, household_id)) STORED,
            state text NOT NULL DEFAULT 'queued' CHECK (state IN ('queued', 'running', 'done', 'failed')),
            message text,
            model_id uuid REFERENCES models ON DELETE SET NULL,
            attempts integer NOT NULL DEFAULT 0,
            due_at timestamptz NOT NULL,  -- when the sweep sends it, or sends it again, to a worker
            created_at timestamptz NOT NULL DEFAULT now(),
            finished_at timestamptz,
            request_id text
        );
        CREATE UNIQUE INDEX ON training_jobs (owner_id, sensor) WHERE state = 'queued';
        CREATE INDEX ON training_jobs (due_at) WHERE state IN ('queued', 'running');
        CREATE INDEX ON training_jobs (household_id, created_at);
    """)
