"""Judges floor elements: steps, abnormal gait and falls."""
