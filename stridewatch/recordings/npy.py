"""NumPy's own files. A pickle is never opened, and a header is not believed about its size."""

import io
import math
import tokenize
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from stridewatch.errors import RecordingError
from stridewatch.recordings.arrays import from_arrays, is_vector
from stridewatch.recordings.labels import LONGEST_NAME, label_of
from stridewatch.recordings.limits import Allowance
from stridewatch.recordings.options import ReadOptions
from stridewatch.recordings.table import Table, check_shape, setting_of

MAGIC = npy_format.MAGIC_PREFIX

_LONGEST_HEADER = 10_000


def read_npy(content: bytes, name: str, allowance: Allowance) -> dict[str, np.ndarray]:
    """The array under `name`, or each field of a structured one under its own."""
    length_bytes = 2 if content[6:7] == b"\x01" else 4
    start = 8 + length_bytes + int.from_bytes(content[8 : 8 + length_bytes], "little")
    shape, by_column, dtype = _header(content[: min(start, _LONGEST_HEADER)])
    if dtype.hasobject:
        raise RecordingError(
            "This NumPy file holds pickled objects, which are never opened. Save plain arrays."
        )
    count = math.prod(shape)
    allowance.count_values(count * len(dtype.names or "1"))
    if count <= 0 or min(shape, default=1) < 0 or not 0 < count * dtype.itemsize <= len(content) - start:
        if count == 0:
            return {}
        raise RecordingError("This NumPy file is cut short or damaged.")
    if dtype.subdtype or len(shape) > 8:
        raise RecordingError("This NumPy file has too many dimensions. Give samples by channels.")
    array = np.frombuffer(content, dtype, count, start).reshape(shape, order="F" if by_column else "C")
    arrays = {field: array[field] for field in dtype.names} if dtype.names else {name: array}
    for values in arrays.values():
        if values.dtype.kind not in "biufcMUS" or not _is_text(values):
            raise RecordingError(f"This NumPy file holds values of type {values.dtype.str}, not numbers.")
    return arrays


def _is_text(array: np.ndarray) -> bool:
    """False for strings whose code points are no characters."""
    if array.dtype.kind != "U":
        return True
    points = np.frombuffer(array.tobytes(), array.dtype.byteorder.replace("|", "=") + "u4")
    return bool(points.max(initial=0) < 0xD800)


@lru_cache(maxsize=256)  # a device sends the same header each time, and parsing it is the slow part
def _header(content: bytes) -> tuple[tuple[int, ...], bool, np.dtype]:
    stream = io.BytesIO(content)
    try:
        if npy_format.read_magic(stream)[0] == 1:
            return npy_format.read_array_header_1_0(stream)
        return npy_format.read_array_header_2_0(stream)
    except (
        ValueError,
        TypeError,
        LookupError,
        SyntaxError,
        RecursionError,
        MemoryError,
        tokenize.TokenError,
    ):
        raise RecordingError("This NumPy file's header is damaged.") from None


def from_variables(variables: Mapping[str, np.ndarray | None], options: ReadOptions) -> Table:
    """The variables of an NPZ or a MATLAB file: those with one value are settings."""
    check_shape(0, len(variables))
    arrays: dict[str, np.ndarray] = {}
    scalars: dict[str, Any] = {}
    for path, array in variables.items():
        if array is None:
            continue
        name = _short(path)
        if array.size == 1 and (array.ndim == 0 or setting_of(name) or label_of(name).role in (None, "time")):
            value = array.ravel()[0]
            scalars[name] = str(value) if array.dtype.kind in "MUSc" else float(value)
        else:
            arrays[path if name in arrays else name] = array
    table = from_arrays(arrays, scalars, options)
    table.unread += [name for name, array in variables.items() if array is None]
    return table


def _short(path: str) -> str:
    """`log.acc.x` as `acc.x`: the longest end of a struct's path that means something."""
    parts = path[-LONGEST_NAME:].split(".")
    ends = [".".join(parts[first:]) for first in range(len(parts))]
    return next((end for end in ends if label_of(end).role or is_vector(end)), ends[0])
