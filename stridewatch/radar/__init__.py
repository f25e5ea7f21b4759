"""Doppler radar: gait speed and cane use (Seifert, Zoubir and Amin). See docs/methods/radar.md."""

from stridewatch.radar.pipeline import analyze
from stridewatch.radar.training import score, train

__all__ = ["analyze", "score", "train"]
