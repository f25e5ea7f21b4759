"""The headers, query and body of an upload. FastAPI's parsing of them would cost more than the commit."""

import math
import time
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from starlette.requests import ClientDisconnect, Request

from stridewatch.errors import InvalidError, RecordingError, TooLargeError
from stridewatch.ingest.uploads import Envelope
from stridewatch.recordings import MAX_BODY_BYTES, ReadOptions
from stridewatch.runtime.logs import request_id

_LONGEST_NAME = 200
_LATEST_S = 1e11
_NAME = {"type": "string", "minLength": 1, "maxLength": _LONGEST_NAME, "pattern": "^[ -~]+$"}
_SECONDS = {"type": "number", "minimum": 0, "maximum": _LATEST_S}
_HEADERS = {
    "Idempotency-Key": (_NAME, "Names this upload. A repeat gets the first id; another body is a 422."),
    "Stream-Id": (_NAME, "A clockless board's boot id, which joins this upload to its earlier ones."),
    "Device-Time": (_SECONDS, "The clock that stamped the samples, in seconds, as the request is sent."),
    "Recorded-Ago": (_SECONDS, "Seconds since the recording ended, for one that waited in a spool."),
    "Urgent": ({"enum": ["0", "1"]}, "1 if it may hold a fall: it then goes before any backlog."),
}


def parameters() -> list[dict[str, Any]]:
    """What `envelope_of` reads, for OpenAPI."""
    headers = [
        {"in": "header", "name": name, "schema": schema, "description": description}
        for name, (schema, description) in _HEADERS.items()
    ]
    return headers + [
        {"in": "query", "name": name, "schema": field["anyOf"][0], "description": field["description"]}
        for name, field in ReadOptions.model_json_schema()["properties"].items()
    ]


async def body_of(request: Request) -> bytes:
    declared = request.headers.get("content-length", "")
    size, chunks = 0, []
    _check_size(int(declared) if declared.isdecimal() else 0)
    try:
        async for chunk in request.stream():
            _check_size(size := size + len(chunk))
            chunks.append(chunk)
    except ClientDisconnect:
        raise RecordingError("The connection closed before the body was whole. Send it again.") from None
    return b"".join(chunks)


def envelope_of(request: Request) -> Envelope:
    """Call it as soon as the body is in: the time of receipt dates a recording that has no clock."""
    headers = dict(request.headers.items())
    return Envelope(
        received_s=time.time(),
        idempotency_key=_name(headers, "Idempotency-Key"),
        stream_id=_name(headers, "Stream-Id"),
        device_time_s=_seconds(headers, "Device-Time"),
        recorded_ago_s=_seconds(headers, "Recorded-Ago") or 0.0,
        urgent=headers.get("urgent", "0").lower() not in ("", "0", "false"),
        options=_options(request.query_params) if request.scope["query_string"] else {},
        request_id=request_id.get(),
    )


def _check_size(size: int) -> None:
    if size > MAX_BODY_BYTES:
        raise TooLargeError(f"A body may hold {MAX_BODY_BYTES // 2**20} MiB. Send it in smaller parts.")


def _name(headers: Mapping[str, str], header: str) -> str | None:
    value = headers.get(header.lower())
    if value is not None and not (
        0 < len(value) <= _LONGEST_NAME and value.isascii() and value.isprintable()
    ):
        raise InvalidError(f"{header} must be 1 to {_LONGEST_NAME} printable ASCII characters.")
    return value


def _seconds(headers: Mapping[str, str], header: str) -> float | None:
    value = headers.get(header.lower())
    if value is None:
        return None
    try:
        seconds = float(value)
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds <= _LATEST_S:
        raise InvalidError(f"{header} must be a number of seconds (not milliseconds), and not negative.")
    return seconds


def _options(query: Mapping[str, str]) -> dict[str, Any]:
    try:
        return ReadOptions.model_validate(dict(query)).model_dump(exclude_none=True)
    except ValidationError as error:
        first = error.errors()[0]
        name = first["loc"][0] if first["loc"] else "query"
        if first["type"] == "extra_forbidden":
            known = ", ".join(ReadOptions.model_fields)
            raise InvalidError(f"{name!a} is not an option. The options are: {known}.") from None
        raise InvalidError(f"The option {name} is not acceptable: {first['msg']}.") from None
