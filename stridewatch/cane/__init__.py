"""The smart cane: walks, steps, whose walk it is, and falls. See docs/methods/cane.md."""

from stridewatch.cane.pipeline import analyze, score, train

__all__ = ["analyze", "score", "train"]
