"""Scoring the pipelines on a labelled folder, with the tested people kept out of training."""
