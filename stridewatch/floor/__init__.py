"""Floor vibration: steps, abnormal gait and falls (Chen et al. 2024). See docs/methods/floor.md."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stridewatch.floor.pipeline import analyze, score, train

__all__ = ["analyze", "score", "train"]


def __getattr__(name: str) -> Any:
    """The pipeline loads a compiler, which a process that only takes uploads in has no use for."""
    if name in __all__:
        return getattr(importlib.import_module("stridewatch.floor.pipeline"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
