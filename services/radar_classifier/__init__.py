"""Finds and classifies the walks in radar echoes."""
