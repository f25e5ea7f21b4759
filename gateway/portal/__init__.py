"""The guardians' portal: server-rendered pages on the same functions as the API."""

from fastapi import FastAPI


def install(app: FastAPI) -> None:
    """Add the pages to the gateway."""
