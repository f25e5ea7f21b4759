"""`stridewatch send`: upload files as a device, through a spool that outlives the command."""

import hashlib
import json
import sys
import time
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from stridewatch.cli.offline import printable, with_read_options
from stridewatch.cli.summary import count, summarize
from stridewatch.client import Backlog, Client, Receipt
from stridewatch.client.files import body_of, is_undated_event, key_of
from stridewatch.errors import InvalidError, RecordingError, UnavailableError
from stridewatch.recordings import ReadOptions
from stridewatch.runtime import home as homes
from stridewatch.runtime.settings import load

UrlOption = Annotated[
    str | None, typer.Option(envvar="STRIDEWATCH_URL", help="The server. The local one if unset.")
]
CaOption = Annotated[
    Path | None, typer.Option(envvar="STRIDEWATCH_CA", help="The ca.pem of a server with its own CA.")
]
SpoolOption = Annotated[Path | None, typer.Option(help="Where uploads wait. In the home if unset.")]

_TRY_LATER = 75  # EX_TEMPFAIL, which cron wrappers and systemd know
_POLL_S = 0.2


@with_read_options
def send(
    files: Annotated[
        list[Path] | None, typer.Argument(help="Recordings. With none, only what waits in the spool is sent.")
    ] = None,
    *,
    token: Annotated[str, typer.Option(envvar="STRIDEWATCH_TOKEN", help="The device's token.")],
    url: UrlOption = None,
    ca: CaOption = None,
    spool: SpoolOption = None,
    stream_id: Annotated[str | None, typer.Option(help="Join recordings that share a board's clock.")] = None,
    urgent: Annotated[bool, typer.Option("--urgent", help="Go before any backlog.")] = False,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for the results, and print them.")] = False,
    retry_refused: Annotated[
        bool, typer.Option("--retry-refused", help="Try those set aside again.")
    ] = False,
    timeout_s: Annotated[float, typer.Option(min=0, help="How long to keep trying.")] = 30,
    as_json: Annotated[bool, typer.Option("--json", help="Print one line of JSON a file.")] = False,
    options: ReadOptions,
) -> None:
    """Upload recordings as a device. What cannot be delivered now is kept, and sent the next time."""
    url, ca, spool = destination(url, token, ca, spool)
    receipts: dict[str, Receipt] = {}
    lines: list[dict[str, Any]] = []
    with Client(url, token, spool=spool, ca=ca, on_receipt=lambda r: receipts.update({r.key: r})) as client:
        if retry_refused:
            client.retry_refused()
        for file in files or ():
            lines.append({"file": str(file), **_spool(client, file, stream_id, urgent, options)})
        deadline = time.monotonic() + timeout_s
        backlog = client.flush(timeout_s)
        keys = {line.get("key") for line in lines}
        lines += [{"file": None, "key": key} for key in list(receipts) if key not in keys]
        for line in lines:
            line |= _outcome(receipts.get(line.get("key", "")), line)
            if wait and "id" in line:
                line |= _result(client, line["id"], deadline)
            _show(line, as_json)
    _conclude(lines, backlog, spool, wait=wait)


def destination(
    url: str | None, token: str, ca: Path | None, spool: Path | None
) -> tuple[str, Path | None, Path]:
    """The server, its CA and the spool. Those not given are the home's own, with one spool a token."""
    home = load().home
    local = (home / homes.PUBLIC_URL).read_text().strip() if (home / homes.PUBLIC_URL).is_file() else None
    if not (url := url or local):
        raise InvalidError("No server has run in this home. Give its address with --url or STRIDEWATCH_URL.")
    is_local = url.rstrip("/") == local or url.startswith(("https://127.0.0.1:", "https://localhost:"))
    if not ca and is_local and (home / homes.CA_CERTIFICATE).is_file():
        ca = home / homes.CA_CERTIFICATE
    name = hashlib.sha256(token.strip().encode(errors="replace")).hexdigest()[:16]
    return url, ca, spool or home / "spool" / name


def _spool(
    client: Client, file: Path, stream_id: str | None, urgent: bool, options: ReadOptions
) -> dict[str, str]:
    try:
        body = body_of(file)
        is_event = is_undated_event(body)
        key = None if is_event else key_of(body, stream_id, options)
        return {
            "key": client.send(body, stream_id=stream_id, urgent=urgent or is_event, options=options, key=key)
        }
    except RecordingError as error:
        return {"status": "refused", "error": str(error)}
    except OSError as error:
        return {"status": "refused", "error": f"The spool cannot take it: {error.strerror}."}


def _outcome(receipt: Receipt | None, line: Mapping[str, Any]) -> dict[str, Any]:
    if receipt is None:
        return {"status": line.get("status", "spooled")}
    if receipt.refusal:
        return {"status": "refused", "error": receipt.refusal}
    return {"status": "accepted", "id": receipt.recording_id}


def _result(client: Client, recording_id: str, deadline: float) -> dict[str, Any]:
    while True:
        try:
            report = client.result(recording_id)
        except UnavailableError:
            report = {"status": "pending"}
        if report["status"] != "pending" or time.monotonic() >= deadline:
            return {name: value for name, value in report.items() if value is not None}
        time.sleep(_POLL_S)


def _show(line: Mapping[str, Any], as_json: bool) -> None:
    name = line["file"] or "An earlier upload"
    if "error" in line:
        print(printable(f"stridewatch: {name}: {line['error']}"), file=sys.stderr)
    if as_json:
        print(json.dumps(line), flush=True)
    elif line["status"] == "done" and "result" in line:
        span = datetime.fromisoformat(line["ended_at"]) - datetime.fromisoformat(line["started_at"])
        summary = summarize(line["kind"], {**line["result"], "file": name}, duration_s=span.total_seconds())
        print("\n".join(map(printable, summary)), flush=True)
    elif "error" not in line:
        print(printable(f"{name}: {line['status']}" + (f", id {line['id']}" if "id" in line else "")))


def _conclude(lines: list[dict[str, Any]], backlog: Backlog, spool: Path, *, wait: bool) -> None:
    if backlog.waiting:
        cause = backlog.problem or "The time ran out"
        kept = f"{count(backlog.waiting, 'upload')} kept in {spool}; run `stridewatch send` again"
        print(printable(f"stridewatch: {cause.rstrip('.')}. {kept}."), file=sys.stderr)
    if backlog.refused:
        kept = f"{count(backlog.refused, 'refused upload')} set aside in {spool / 'refused'}"
        print(printable(f"stridewatch: {kept}; --retry-refused tries again."), file=sys.stderr)
    if any("error" in line for line in lines):
        raise typer.Exit(1)
    if backlog.waiting or (wait and any(line["status"] == "pending" for line in lines)):
        raise typer.Exit(_TRY_LATER)
