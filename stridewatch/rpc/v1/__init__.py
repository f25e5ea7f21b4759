"""Stubs generated from proto/v1 by `make stubs`."""
