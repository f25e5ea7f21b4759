"""`stridewatch household`, `person`, `device` and `guardian`: accounts, from the server's command line."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Annotated
from uuid import UUID

import typer

from stridewatch.accounts import console, devices, households, operators, people
from stridewatch.accounts.access import Actor, Role
from stridewatch.runtime import local, settings
from stridewatch.signals import Kind
from stridewatch.store.db import Db, connect

household = typer.Typer(help="Households.")
person = typer.Typer(help="People.")
device = typer.Typer(help="Devices.")
guardian = typer.Typer(help="Guardians.")
AsJson = Annotated[bool, typer.Option("--json")]


@contextmanager
def _console() -> Iterator[tuple[Db, Actor, str]]:
    with local.database_for(settings.load()) as full, connect(full.database_url) as db:
        yield db, console.actor(db), full.public_url


@person.command("add")
def _add_person(name: str, household: UUID | None = None, as_json: AsJson = False) -> None:
    with _console() as (db, actor, _), db.transaction():
        household = household or households.add(db, actor, name=name).id
        print(json.dumps(asdict(people.add(db, console.actor(db), household, name=name)), default=str))


@device.command("add")
def _add_device(kind: Kind, person: Annotated[UUID, typer.Option()], as_json: AsJson = False) -> None:
    with _console() as (db, actor, _):
        added, token = devices.add(db, actor, person, kind=kind)
    print(json.dumps(asdict(added) | {"token": token}, default=str))


@guardian.command("add")
def _add_guardian(
    email: str, person: Annotated[UUID, typer.Option()], role: Role | None = None, as_json: AsJson = False
) -> None:
    with _console() as (db, actor, url):
        household_id = people.get(db, actor, person).household_id
        added = operators.admit(db, household_id, email=email, role=role, public_url=url)
    print(json.dumps(asdict(added), default=str))
