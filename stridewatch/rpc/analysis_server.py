"""The serving end of the three analysis services, which differ only in their pipeline."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any
from uuid import UUID

import grpc

from stridewatch.errors import ModelError
from stridewatch.learning import Model
from stridewatch.pipelines import pipeline
from stridewatch.recordings import unpack
from stridewatch.rpc import server
from stridewatch.rpc.findings import to_message
from stridewatch.rpc.v1 import findings_pb2
from stridewatch.runtime import process
from stridewatch.signals import Kind, Recording
from stridewatch.store import models
from stridewatch.store.db import Pool, open_pool

_CACHED_MODELS = 256  # for the people who are walking just now. A cane's takes about 0.3 MB


class AnalysisServicer:
    def __init__(self, kind: Kind, pool: Pool) -> None:
        self._analyze: Any = pipeline(kind).analyze
        self._pool = pool
        # A model never changes and each request names its own, so every replica uses a new one at once.
        self._model = lru_cache(_CACHED_MODELS)(self._load)

    def Analyze(
        self, request: findings_pb2.AnalysisRequest, context: grpc.ServicerContext
    ) -> findings_pb2.Findings:
        model = self._model(request.model_id) if request.model_id else None
        extra = (
            {"usual_step_energy": request.usual_step_energy} if request.HasField("usual_step_energy") else {}
        )
        return to_message(self._analyze(unpack(request.recording), model, open_end=request.open_end, **extra))

    def _load(self, model_id: str) -> Model:
        with self._pool.connection() as db:
            model = models.content(db, UUID(model_id))
        if model is None:
            raise ModelError("The model was deleted while this recording waited.")
        return model


def serve(
    name: str, kind: Kind, add_servicer: Callable[[Any, grpc.Server], None], *, sample: Recording
) -> None:
    """Run until told to stop. The sample is analysed first, so that no caller waits for a compiler."""
    settings = process.start(name)
    stop = process.stop_event()
    pipeline(kind).analyze(sample)
    if kind != "floor":  # only the floor's service finds falls
        process.give_way()
    with open_pool(settings.database_url, size=2) as pool:
        servicer = AnalysisServicer(kind, pool)

        def check() -> None:
            with pool.connection() as db:
                db.execute("")

        server.serve(
            settings, name, lambda host: add_servicer(servicer, host), check=check, threads=4, stop=stop
        )
