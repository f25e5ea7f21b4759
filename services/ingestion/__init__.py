"""Stores uploads durably and drives their analysis."""
