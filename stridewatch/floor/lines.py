"""A sensor's samples, from the lines of text that a board or a logging program prints."""

import math
import re
from collections.abc import Sequence

import numpy as np

from stridewatch.errors import InvalidError
from stridewatch.signals import Samples

_FIELD = re.compile(rb"[^\s,;]+")
_LONGEST_LINE = 4096
_MOST_UNREAD_LINES = 1000


class SampleLines:
    """One sample a line: `512`, `1043,512,498` or `geophone:512`. Columns count from 1.

    Lines before the first sample are a banner or a header. After it, a line that cannot be read is a lost
    sample, so that time stays true.
    """

    def __init__(self, columns: Sequence[int] = ()) -> None:
        self.sensors = len(columns) or 1
        self._columns = tuple(columns)
        self._rest, self._started, self._unread = b"", False, 0

    def parse(self, chunk: bytes) -> Samples:
        """The samples on the lines that this chunk completes."""
        *lines, rest = (self._rest + chunk).replace(b"\r", b"\n").split(b"\n")
        self._rest = rest[-_LONGEST_LINE:]
        rows = [row for line in lines if line.strip() and (row := self._row(line))]
        return np.array(rows, np.float32).reshape(-1, self.sensors)

    def _row(self, line: bytes) -> list[float]:
        numbers = [_number(field) for field in _FIELD.findall(line) if not field.endswith((b":", b"="))]
        if self._columns:
            row = [numbers[column - 1] if column <= len(numbers) else math.nan for column in self._columns]
        else:
            row = numbers if len(numbers) == 1 else [math.nan]
        if self._started or not all(map(math.isnan, row)):
            self._started = True
            return row
        self._unread += 1
        if self._unread >= _MOST_UNREAD_LINES:
            raise InvalidError(
                f"No sample in {_MOST_UNREAD_LINES} lines like {line[:60].decode(errors='replace')!r}. "
                "If a line has several numbers, say which with --column; if it is garbled, check --baud."
            )
        return []


def _number(field: bytes) -> float:
    try:
        value = float(re.split(rb"[:=]", field)[-1])
    except ValueError:
        return math.nan
    return value if abs(value) < 1e30 else math.nan
