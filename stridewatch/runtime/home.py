"""The folder in which a local stack keeps its state, and the lock that gives it one user at a time."""

import fcntl
import json
import os
import secrets
import tempfile
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import BinaryIO

import psutil

from stridewatch.errors import InvalidError

CA_CERTIFICATE = "ca.pem"
CA_KEY = "keys/ca.key"
SECRET_KEY = "keys/secret_key"
SERVICE_TOKEN = "keys/service_token"
PUBLIC_URL = "public_url"  # of the last `up`, for the links that commands print while it is stopped
_RUN = "run.json"


@dataclass(frozen=True, kw_only=True)
class Process:
    pid: int
    created_s: float  # tells it from a later process with the same id
    health_port: int | None = None

    @classmethod
    def of(cls, pid: int, *, health_port: int | None = None) -> "Process":
        return cls(pid=pid, created_s=psutil.Process(pid).create_time(), health_port=health_port)

    def alive(self) -> bool:
        try:
            found = psutil.Process(self.pid)
            return abs(found.create_time() - self.created_s) < 1.5 and found.status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False


@dataclass(frozen=True, kw_only=True)
class Run:
    """What the holder of the home's lock has started."""

    supervisor: Process
    scratch: str
    is_stack: bool  # `up`, and not a command that has the database for a moment
    children: dict[str, Process] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)  # empty until the database can be used


def try_lock(home: Path) -> BinaryIO | None:
    """The open lock, or None if another process has it. Closing it lets go."""
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        for folder in ("keys", "logs"):
            (home / folder).mkdir(mode=0o700, exist_ok=True)
        lock = os.fdopen(os.open(home / "lock", os.O_RDWR | os.O_CREAT, 0o600), "rb")
    except OSError as error:
        raise InvalidError(
            f"Cannot use {home} as the home: {error.strerror}. Set STRIDEWATCH_HOME to a writable folder."
        ) from error
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        return None
    return lock


def read_run(home: Path) -> Run | None:
    try:
        stored = json.loads((home / _RUN).read_bytes())
        stored["supervisor"] = Process(**stored["supervisor"])
        stored["children"] = {name: Process(**child) for name, child in stored["children"].items()}
        return Run(**stored)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_run(home: Path, run: Run | None) -> None:
    if run:
        write(home / _RUN, json.dumps(asdict(run), indent=1).encode(), durable=False)
    else:
        (home / _RUN).unlink(missing_ok=True)


def running_stack(home: Path) -> Run | None:
    run = read_run(home)
    return run if run and run.is_stack and run.supervisor.alive() else None


def secret(path: Path) -> str:
    """Made the first time it is asked for. Call with the lock held."""
    if not path.exists():
        write(path, secrets.token_hex(32).encode())
    return path.read_text().strip()


def write(path: Path, content: bytes, *, mode: int = 0o600, durable: bool = True) -> None:
    """Replace a file in one step. Nobody else can read it before it has its mode."""
    descriptor, partial = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fchmod(descriptor, mode)
            if durable:
                os.fsync(descriptor)
        Path(partial).replace(path)
    finally:
        Path(partial).unlink(missing_ok=True)
