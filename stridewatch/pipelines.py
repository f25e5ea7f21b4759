"""The one interface of the three pipelines, as the CLI, the services and the workers call it."""

import importlib
from collections.abc import Sequence
from typing import Any, Protocol, cast

from stridewatch.errors import ModelError
from stridewatch.findings import Findings
from stridewatch.learning import Example, Method, Model, Progress
from stridewatch.signals import Kind


class Pipeline(Protocol):
    """What `stridewatch.cane`, `stridewatch.floor` and `stridewatch.radar` each export."""

    def analyze(
        self,
        recording: Any,
        model: Model | None = None,
        *,
        method: Method = "default",
        open_end: bool = False,
    ) -> Findings:
        """Find the walks and falls. With `open_end` more signal may follow, so a fall may stay undecided."""

    def train(
        self,
        examples: Sequence[Example[Any]],
        *,
        method: Method = "default",
        progress: Progress | None = None,
    ) -> Model:
        """Learn a model and validate it, or raise `TrainingError`."""

    def score(self, model: Model, examples: Sequence[Example[Any]]) -> float:
        """How well the model does on these examples, from 0 to 1, on the scale of `Model.validated`."""


def pipeline(kind: Kind) -> Pipeline:
    """Import on first use, so that a process pays only for the sensor it serves."""
    return cast(Pipeline, importlib.import_module(f"stridewatch.{kind}"))


def check_model(model: Model | None, kind: Kind, method: Method) -> None:
    """Refuse a model that was trained for another sensor or method."""
    if model is None:
        return
    if model.kind != kind:
        raise ModelError(f"This is a {model.kind} model, and cannot judge a {kind} recording.")
    if model.method != method:
        raise ModelError(
            f"This model was trained with the {model.method} method; use --method {model.method}."
        )
