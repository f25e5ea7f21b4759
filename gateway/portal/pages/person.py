"""One person: today, their trends, the report for a doctor, and taking or erasing their record."""

from datetime import datetime, time
from typing import Any, cast
from uuid import UUID
from zoneinfo import ZoneInfo

from starlette.responses import Response

from gateway.api.exports import download
from gateway.portal import measures, standing, times
from gateway.portal.frame import render
from gateway.portal.pages.learning import in_use
from gateway.portal.routing import Pages
from gateway.portal.visit import Visit
from stridewatch import exports
from stridewatch.accounts import devices, erasure, people
from stridewatch.alerting import alerts, trends
from stridewatch.history import walks
from stridewatch.store.alerts import Filter, Listed
from stridewatch.store.people import Person

pages = Pages()

_LATEST_WALKS = 6
_MOST_ALERTS = 1000
_NOT_ABOUT_WALKING = ("device_silent", "battery_low", "dropped_cane", "unrecognised_walker")
_TAKEN_BACK = ("false_alarm", "cancelled", "dropped_cane")


@pages.get("/people/{person_id:uuid}")
def person_page(visit: Visit, person_id: UUID) -> Response:
    person = people.view(visit.db, visit.actor, person_id)
    return render(
        visit,
        "person/person.html",
        person.household_id,
        person=person,
        standing=standing.of(visit, person),
        walks=walks.of_person(visit.db, visit.actor, person_id, limit=_LATEST_WALKS),
        learning=in_use(visit, person),
        **_period(visit, person, choices=(7, 30, 365), default=30),
    )


@pages.get("/people/{person_id:uuid}/report")
def report_page(visit: Visit, person_id: UUID) -> Response:
    person = people.view(visit.db, visit.actor, person_id)
    period = _period(visit, person, choices=(30, 90, 365), default=90)
    return render(
        visit,
        "person/report.html",
        person.household_id,
        person=person,
        reported=[measures.series_of(measure, period["trend"]) for measure in measures.REPORTED],
        sensors=sorted({device.kind for device in devices.of_person(visit.db, visit.actor, person_id)}),
        **period,
    )


@pages.get("/people/{person_id:uuid}/data")
def data_page(visit: Visit, person_id: UUID) -> Response:
    person = people.get(visit.db, visit.actor, person_id)
    return render(visit, "person/data.html", person.household_id, person=person)


@pages.get("/people/{person_id:uuid}/exports/{what}")
def export(visit: Visit, person_id: UUID, what: str) -> Response:
    return download(exports.export(visit.db, visit.actor, person_id, cast(exports.Form, what)))


@pages.post("/people/{person_id:uuid}/erase", on=data_page)
def erase(visit: Visit, person_id: UUID) -> Response:
    erasure.erase_person(visit.db, visit.actor, person_id, confirm_name=visit.text("confirm_name"))
    return visit.go("/", "The person, and everything recorded or learnt about them, is erased.")


def _period(visit: Visit, person: Person, *, choices: tuple[int, ...], default: int) -> dict[str, Any]:
    """What parts/trends.html draws."""
    count = next((each for each in choices if str(each) == visit.query("days")), default)
    trend = trends.trend(visit.db, visit.actor, person.id, count=count, now=visit.now)
    since = datetime.combine(trend.days[0].day, time(), ZoneInfo(person.time_zone))
    found = alerts.find(visit.db, visit.actor, Filter(person_id=person.id, since=since), limit=_MOST_ALERTS)
    marked = [alert for alert in found if _bears_on_walking(alert)]
    return {
        "count": count,
        "periods": [
            (each, "A year" if each == 365 else f"{each} days", f"?days={each}#trends") for each in choices
        ],
        "trend": trend,
        "charted": [measures.series_of(measure, trend) for measure in measures.CHARTED],
        "marked": marked,
        "marked_days": {times.local_day(alert.occurred_at, person.time_zone) for alert in marked},
    }


def _bears_on_walking(alert: Listed) -> bool:
    return alert.kind not in _NOT_ABOUT_WALKING and alert.outcome not in _TAKEN_BACK
