"""Erase a person. Foreign keys take most of it; here is what they cannot reach."""

from stridewatch.store.db import Db
from stridewatch.store.people import Person

_STEPS = [
    # Waits for uploads in flight and holds off new ones, so that no signal arrives behind the sweep.
    "SELECT FROM devices WHERE person_id = %(person)s FOR UPDATE",
    # A scan, and not a join on `recordings`: retention drops those some hours before their signals.
    "DELETE FROM signals WHERE device_id IN (SELECT id FROM devices WHERE person_id = %(person)s)",
    # Their walks on somebody else's device. An upload that has not been judged yet may hold a fall.
    """
    DELETE FROM signals s USING walks w
    JOIN devices d ON d.id = w.device_id AND d.person_id <> w.person_id
    JOIN recordings r ON r.device_id = w.device_id AND r.stream IS NOT DISTINCT FROM w.stream
        AND (r.stream IS NOT NULL OR r.id::text = w.scope) AND r.end_s >= w.start_s AND r.start_s <= w.end_s
    WHERE w.person_id = %(person)s AND (s.recording_id, s.received_at) = (r.id, r.received_at)
        AND NOT EXISTS (SELECT FROM analysis_queue WHERE recording_id = r.id)
    """,
    """
    DELETE FROM floor_elements e USING walks w
    WHERE w.person_id = %(person)s AND w.sensor = 'floor'
        AND e.scope = w.scope AND e.start_s BETWEEN w.start_s - 1 AND w.end_s
    """,
    # Their falls that somebody else's device sensed. Left without an alert, one would raise a new one.
    """
    DELETE FROM falls f USING alert_falls e JOIN alerts a ON a.id = e.alert_id
    WHERE e.fall_id = f.id AND a.person_id = %(person)s
    """,
    # A household's cane models hold everybody's gait, and a job's message may name them.
    """
    DELETE FROM training_jobs
    WHERE household_id = %(household)s AND sensor = 'cane' AND state IN ('done', 'failed')
    """,
    "DELETE FROM models WHERE household_id = %(household)s AND sensor = 'cane'",
    "DELETE FROM people WHERE id = %(person)s",
    """
    UPDATE walks SET identity = jsonb_set(
        identity #- ARRAY['scores', %(key)s], '{person}',
        CASE WHEN identity ->> 'person' = %(key)s THEN 'null' ELSE identity -> 'person' END
    )
    WHERE household_id = %(household)s AND (identity -> 'scores' ? %(key)s OR identity ->> 'person' = %(key)s)
    """,
]


def erase(db: Db, person: Person) -> None:
    """Call it in a transaction."""
    arguments = {
        "person": person.id,
        "key": str(person.id),
        "household": person.household_id,
    }
    for step in _STEPS:
        db.execute(step, arguments)
