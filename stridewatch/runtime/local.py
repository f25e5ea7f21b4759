"""Reach the database of a home, whether or not `stridewatch up` is running in it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import psycopg

from stridewatch.errors import ConflictError, UnavailableError
from stridewatch.runtime import embedded
from stridewatch.runtime import home as homes
from stridewatch.runtime.logs import cause
from stridewatch.runtime.settings import Settings
from stridewatch.runtime.supervisor import Supervisor
from stridewatch.store import schema

_WAIT_FOR_HOME_S = 120.0


@contextmanager
def database_for(settings: Settings, *, check_schema: bool = True) -> Iterator[Settings]:
    """The full settings for a command. The embedded Postgres is started for the moment if need be."""
    try:
        with _reach(settings) as (full, is_ours):
            if check_schema and is_ours:
                schema.migrate(full.database_url)
            elif check_schema:
                schema.require_current(full.database_url)
            yield full
    except psycopg.OperationalError as error:
        raise unreachable(error) from error


def unreachable(error: psycopg.OperationalError) -> UnavailableError:
    message = (
        f"Postgres is unreachable: {cause(error)}. Check that it runs, and STRIDEWATCH_DATABASE_URL if set."
    )
    return UnavailableError(message, retry_after_s=5)


def of_running_stack(settings: Settings) -> Settings | None:
    """The settings of the stack that runs in this home, unless the caller has named another database."""
    run = homes.running_stack(settings.home)
    if not run or not run.settings or settings.database_url not in ("", run.settings["database_url"]):
        return None
    return changed(settings, run.settings)


def claim(settings: Settings, *, refusal: str | None = None) -> BinaryIO | Settings:
    """Wait for the home's lock. If a stack has it, give the stack's settings, or raise the refusal."""
    deadline_s = time.monotonic() + _WAIT_FOR_HOME_S
    while not (lock := homes.try_lock(settings.home)):
        if refusal and (run := homes.running_stack(settings.home)):
            raise ConflictError(
                f"Stridewatch is already running in {settings.home} (process {run.supervisor.pid}). {refusal}"
            )
        if not refusal and (full := of_running_stack(settings)):
            return full
        if time.monotonic() > deadline_s:
            raise ConflictError(f"Another stridewatch command is using {settings.home}. Let it finish first.")
        time.sleep(0.05)
    return lock


def remembered(settings: Settings) -> dict[str, str]:
    """The secrets and the address that the home keeps, where the environment has not set them."""
    home = settings.home
    kept = {
        "secret_key": settings.secret_key.get_secret_value() or homes.secret(home / homes.SECRET_KEY),
        "service_token": settings.service_token.get_secret_value()
        or homes.secret(home / homes.SERVICE_TOKEN),
    }
    if "public_url" not in settings.model_fields_set and (home / homes.PUBLIC_URL).exists():
        kept["public_url"] = (home / homes.PUBLIC_URL).read_text()
    return kept


def changed(settings: Settings, changes: dict[str, str]) -> Settings:
    return Settings(**settings.model_dump(exclude_unset=True) | changes)


@contextmanager
def _reach(settings: Settings) -> Iterator[tuple[Settings, bool]]:
    if full := of_running_stack(settings):
        yield full, False
    elif settings.database_url and (settings.secret_key or homes.running_stack(settings.home)):
        yield settings, False  # a deployment, which has no home
    elif isinstance(claimed := claim(settings), Settings):
        yield claimed, False
    elif settings.database_url:
        with claimed:
            full = changed(settings, remembered(settings))
        yield full, False
    else:
        with Supervisor(settings.home, claimed, is_stack=False) as supervisor:
            program, url = embedded.postgres(supervisor)
            supervisor.start([program])
            yield changed(settings, remembered(settings) | {"database_url": url}), True
