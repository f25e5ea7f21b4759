"""Seeded, physically based simulators of the three sensors."""
