"""A Celery worker for one queue, with our logs, request ids, metrics and health."""

import gc
import os
import socket
import time
from typing import Any, ClassVar

import structlog
from celery import bootsteps, signals
from prometheus_client import Histogram

from stridewatch.runtime import process, tasks
from stridewatch.runtime.health import serve_health
from stridewatch.runtime.logs import request_id
from stridewatch.runtime.settings import Settings
from workers.app import app

# Training takes the CPU that uploads leave. Upkeep yields less, since it also sends training its work.
_NICENESS = {tasks.TRAINING: 15, tasks.UPKEEP: 5}

_TASKS = Histogram(
    "stridewatch_task_seconds",
    "Time spent running Celery tasks.",
    ["task", "outcome"],
    buckets=(0.1, 1, 10, 60, 300),
)
log = structlog.get_logger()


def work(settings: Settings, *, queue: str, concurrency: int) -> None:
    """Work until SIGTERM, then finish the tasks in hand."""

    def check() -> None:
        tasks.queue_depths(settings)
        if time.monotonic() - _Consuming.ticked_s > 20:
            raise RuntimeError("It is not taking tasks from Redis.")

    def lower_priority(**_: object) -> None:
        os.nice(_NICENESS[queue])

    def stop_if_asked(**_: object) -> None:
        if process.stop_event().is_set():  # before Celery took over the signals
            raise SystemExit

    # Only the forked processes run tasks. Their parent keeps its priority, to answer probes in time.
    signals.worker_process_init.connect(lower_priority)
    signals.worker_ready.connect(stop_if_asked)
    app.steps["consumer"].add(_Consuming)
    serve_health(settings, f"worker-{queue}", check)
    worker = app.Worker(
        hostname=f"{queue}-{os.getpid()}@{socket.gethostname()}",
        queues=[queue],
        concurrency=concurrency,
        pool="prefork",
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    gc.freeze()  # so that collections in the forked processes do not copy the pages they share
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Celery announces a stop there, in plain text
    worker.start()
    log.info("stopped")
    raise SystemExit(worker.exitcode)


class _Consuming(bootsteps.StartStopStep):
    """Ticks for as long as the worker is connected to Redis and its event loop turns."""

    requires: ClassVar = {"celery.worker.consumer.tasks:Tasks"}
    ticked_s = float("-inf")
    _timer: Any = None

    def start(self, consumer: Any) -> None:
        self._tick()
        self._timer = consumer.timer.call_repeatedly(0.25, self._tick)  # it sees a SIGTERM only when it wakes

    def stop(self, consumer: Any) -> None:
        if self._timer:
            self._timer.cancel()
        _Consuming.ticked_s = float("-inf")

    def _tick(self) -> None:
        _Consuming.ticked_s = time.monotonic()


@signals.setup_logging.connect
def _keep_our_logging(**_: object) -> None:
    """Celery leaves logging alone if this signal has a receiver."""


@signals.worker_process_shutdown.connect
def _exit_at_once(exitcode: int, **_: object) -> None:
    """After an orderly stop, a forked process would wait a second for a parent that no longer listens."""
    if exitcode == os.EX_OK:
        os._exit(exitcode)


@signals.task_prerun.connect
def _begin(task: Any, **_: object) -> None:
    request_id.set(task.request.get(tasks.REQUEST_ID_HEADER))
    task.request.began_s = time.monotonic()


@signals.task_postrun.connect
def _end(task: Any, state: str | None, **_: object) -> None:
    outcome, seconds = (state or "unknown").lower(), time.monotonic() - task.request.began_s
    _TASKS.labels(task.name, outcome).observe(seconds)
    # The schedule's tasks, which nobody requested, come every few seconds.
    say = log.info if task.request.get(tasks.REQUEST_ID_HEADER) else log.debug
    say("task ended", task=task.name, outcome=outcome, seconds=round(seconds, 3))
    request_id.set(None)
