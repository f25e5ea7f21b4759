"""A cane's telemetry, as a guardian reads it."""

from uuid import UUID

from stridewatch.accounts import devices
from stridewatch.accounts.access import Actor
from stridewatch.store import telemetry
from stridewatch.store.db import Db


def of_cane(db: Db, actor: Actor, device_id: UUID, *, days: int) -> list[telemetry.CaneDay]:
    """The latest days that have readings, newest first. Other devices have none."""
    return telemetry.days(db, devices.get(db, actor, device_id).id, count=days)
