"""Numbers as spreadsheets spell them: 1.5, 1,5, 1.234,5, 1 234.5, and a typographic minus."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

MISSING = frozenset(("", "-", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"))

_LONGEST = 64
_TIDY = str.maketrans("\u2212\u2013\uff0d\uff0e\xa0\u202f\u2019", "---.  '")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def number(cell: str, mark: str) -> float | None:
    """The value with this decimal mark: NaN for a cell that says "no reading", None for other text."""
    cell = cell.translate(_TIDY).strip().lstrip("'")
    if len(cell) <= _LONGEST and _SPELLINGS[mark].fullmatch(cell):
        value = float(cell.translate(_PLAIN[mark]))
        return value if math.isfinite(value) else None
    return math.nan if cell.lower() in MISSING else None


def lone_number(cell: str) -> float | None:
    """A number with no neighbours to tell its decimal mark. None if it is none, or if the mark matters."""
    point, comma = number(cell, "."), number(cell, ",")
    if point is not None and comma is not None and "," in cell:
        return None
    value = comma if point is None else point
    return None if value is None or math.isnan(value) else value


def is_number(cell: str) -> bool:
    cell = cell.translate(_TIDY).strip().lstrip("'")
    return len(cell) <= _LONGEST and any(spelling.fullmatch(cell) for spelling in _SPELLINGS.values())


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of these cells can only be read with."""
    votes = sum((number(c, ",") is None) - (number(c, ".") is None) for c in cells if "," in c or "." in c)
    return None if not votes else "." if votes > 0 else ","


def likely_mark(cells: Sequence[str]) -> tuple[str, str | None]:
    """The mark for cells that prove none, and a cell such as 1,234 if that makes it a guess."""
    doubtful = next((c for c in cells if ("," in c or "." in c) and is_number(c)), None)
    if doubtful is None:
        return ".", None
    used, other = ",." if "," in doubtful else ".,"
    if any(re.fullmatch(r"-?\d{3}", cell.strip()) for cell in cells):  # 980 beside 1,020
        return other, doubtful
    return used, doubtful if used == "," else None


def numbers(cells: Sequence[str], mark: str) -> tuple[np.ndarray, list[int]]:
    """The cells' values, and the places of those that are no number."""
    joined = "\n".join(cells)
    if "_" not in joined and (mark == "." or "." not in joined):
        try:
            values = np.array(cells if mark == "." else joined.replace(",", ".").split("\n"), dtype=float)
            if len(values) == len(cells) and not np.isinf(values).any():
                return values, []
        except ValueError:
            pass
    known = {cell: number(cell, mark) for cell in set(cells)}
    read = [known[cell] for cell in cells]
    return np.array(read, dtype=float), [place for place, value in enumerate(read) if value is None]
