"""The index of a labelled folder: one row a recording."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from stridewatch.errors import InvalidError


@dataclass(frozen=True, kw_only=True, eq=False)
class Row:
    path: Path
    subject: str
    label: str
    cells: Mapping[str, str]  # every column, by its name in lower case


def read_index(path: Path) -> list[Row]:
    """Read an index, or the index.csv of a folder."""
    path = path / "index.csv" if path.is_dir() else path
    try:
        text = path.read_text()
    except OSError as error:
        raise InvalidError(f"Cannot read {path}: {error.strerror}.") from error
    return [
        Row(path=path.parent / cells["file"], subject=cells["subject"], label=cells["label"], cells=cells)
        for cells in csv.DictReader(io.StringIO(text))
    ]
