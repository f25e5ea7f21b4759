"""Alerts that no upload prompts: silence, stillness, a low battery, and a cane left behind."""

from collections import defaultdict
from datetime import datetime
from uuid import UUID

from stridewatch.alerting import telling, walks
from stridewatch.alerting.deadlines import household_turn
from stridewatch.care import watch as rules
from stridewatch.care.hours import waking_hours
from stridewatch.care.walks import Sighting
from stridewatch.store import alerts, profiles, recordings, sightings, watch
from stridewatch.store.db import Db

_IDLE_CANE_SILENCE_S = 600.0  # a cane at rest may report this seldom, and still be healthy


def look(db: Db, now: datetime) -> None:
    """Three queries over all homes, and more only for those where something has changed."""
    _devices(db, now)
    _stillness(db, now)
    _canes_left_behind(db, now)


def _devices(db: Db, now: datetime) -> None:
    news = watch.device_news(db, now)
    people = profiles.of(db, {each.device.person_id for each in news})
    for each in news:
        device, silent = each.device, each.kind == "device_silent"
        if (person := people.get(device.person_id)) is None:
            continue
        with household_turn(db, person.household_id):
            alert = alerts.unresolved(db, person.id, each.kind, device.device_id)
            if each.holds and not alert:
                words = (rules.describe_silence if silent else rules.describe_battery)(device, person)
                alert = telling.draft(
                    person, each.kind, words, occurred_at=now, now=now, device_id=device.device_id
                )
                telling.call(db, alert, person, "raised", now)
            elif alert and not each.holds:
                mended = device.status == "ok" if silent else not device.battery_low
                mend = "The device is reporting again." if silent else "The battery has been charged."
                why = mend if mended else "The device is no longer watched for this."
                telling.close(db, alert, person, "ended", why, now)


def _stillness(db: Db, now: datetime) -> None:
    candidates = watch.stillness(db, now)
    people = profiles.of(db, [each.person_id for each in candidates])
    for each in candidates:
        if (person := people.get(each.person_id)) is None:
            continue
        hours = waking_hours(person, each.since, now) if each.since else 0.0
        too_long = hours >= person.settings.no_walking_hours
        if too_long == each.alerted:
            continue
        with household_turn(db, person.household_id):
            alert = alerts.unresolved(db, person.id, "no_walking")
            if too_long and not alert:
                words = rules.describe_stillness(person, each.last_walk_at, hours)
                alert = telling.draft(person, "no_walking", words, occurred_at=now, now=now)
                telling.call(db, alert, person, "raised", now)
            elif alert and not too_long:
                walked = each.since is not None and each.since == each.last_walk_at
                why = f"{person.name} has walked since." if walked else "It is no longer watched for."
                telling.close(db, alert, person, "ended", why, now)


def _canes_left_behind(db: Db, now: datetime) -> None:
    found: dict[UUID, list[Sighting]] = defaultdict(list)
    for walk in sightings.by_id(db, watch.walks_without_cane(db, now)):
        if walk.person_id and recordings.cane_was_reporting(
            db, walk.person_id, walk.started_at, walk.ended_at, slack_s=_IDLE_CANE_SILENCE_S
        ):
            found[walk.person_id].append(walk)
    for person in profiles.of(db, found).values():
        with household_turn(db, person.household_id):
            walks.report(db, "without_cane", person, found[person.id], now)
