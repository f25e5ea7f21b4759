"""The threads that work through one kind's queue: woken by a commit, and sweeping for what a crash left."""

import threading
import time

import psycopg
import structlog

from stridewatch.ingest import analysis
from stridewatch.rpc.analysis import Analyzer
from stridewatch.signals import Kind
from stridewatch.store import queue
from stridewatch.store.db import Pool

log = structlog.get_logger()

_SWEEP_S = 0.5
_STUCK_S = 1200
_BATCH: dict[Kind, int] = {"cane": 16, "floor": 64, "radar": 4}


class Analysts:
    """One thread takes only what may be a fall, so that a fall never waits behind a backlog."""

    def __init__(self, kind: Kind, pool: Pool, analyzer: Analyzer, stop: threading.Event) -> None:
        self._kind, self._pool, self._analyzer, self._stop = kind, pool, analyzer, stop
        self._bells = {queue.URGENT: threading.Event(), queue.AGAIN: threading.Event()}
        self._beats = dict.fromkeys(self._bells, time.monotonic())
        self._threads = [
            threading.Thread(target=self._work, args=[lane], daemon=True) for lane in self._bells
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def wake(self, *, urgent: bool) -> None:
        if urgent:
            self._bells[queue.URGENT].set()
        self._bells[queue.AGAIN].set()

    def check(self) -> None:
        if time.monotonic() - min(self._beats.values()) > _STUCK_S:
            raise RuntimeError(f"The analysis of {self._kind} recordings is stuck.")

    def join(self) -> None:
        """Wait briefly for the jobs in hand. Any that are left come due again."""
        self.wake(urgent=True)
        for thread in self._threads:
            thread.join(timeout=2)

    def _do_next(self, lane: int) -> bool:
        limit = 4 if lane == queue.URGENT else _BATCH[self._kind]
        with self._pool.connection() as db:
            return analysis.do_next(db, self._kind, self._analyzer, worst_priority=lane, limit=limit)

    def _work(self, lane: int) -> None:
        bell = self._bells[lane]
        while not self._stop.is_set():
            bell.clear()
            more = False
            try:
                more = self._do_next(lane)
            except psycopg.OperationalError as error:
                log.warning("database_away", error=type(error).__name__)
            except Exception:
                log.exception("batch_failed")
            self._beats[lane] = time.monotonic()
            if not more:
                bell.wait(_SWEEP_S)
