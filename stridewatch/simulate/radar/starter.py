"""The simulated walks that ship with the package, as `make_starter` wrote them."""

import csv
import pkgutil


def starter_rows() -> list[list[str]]:
    """One row a walk: its gait, its direction, then its signature."""
    text = (pkgutil.get_data(__package__, "starter.csv") or b"").decode()
    return list(csv.reader(line for line in text.splitlines() if not line.startswith("#")))
