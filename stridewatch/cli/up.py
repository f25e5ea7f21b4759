"""`stridewatch up`: the whole system on this machine."""

import signal
import sys
from contextlib import suppress
from typing import Annotated

import typer


def up(
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="The HTTPS port; 0 takes a free one.", show_default="8443"),
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(
            help="The address to listen on; 0.0.0.0 lets other machines in.", show_default="127.0.0.1"
        ),
    ] = None,
    portal_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, help="Also serve plain HTTP on this port, to this machine alone."),
    ] = None,
    workers: Annotated[int, typer.Option(min=1, max=64, help="How many models may train at once.")] = 1,
) -> None:
    """Run everything, with Postgres and Valkey, until Ctrl-C. State is kept in STRIDEWATCH_HOME."""
    from stridewatch.runtime import local, process, settings, stack, supervisor

    stop = process.stop_event()
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        signal.signal(signal.SIGHUP, signal.getsignal(signal.SIGTERM))
    asked = {"port": port, "host": host, "portal_port": portal_port}
    chosen = local.changed(settings.load(), {k: str(v) for k, v in asked.items() if v is not None})
    with (
        suppress(supervisor.StoppedError),
        stack.running(chosen, workers=workers, stop=stop, report=_say) as running,
    ):
        print(f"ready {running.url}", flush=True)
        if running.portal_url:
            _say(f"portal without TLS, for this machine: {running.portal_url}")
        if not chosen.tls_cert:
            _say(f"certificate authority: {running.ca}")
        _say(f"logs: {chosen.home / 'logs'}")
        stop.wait()


def _say(news: str) -> None:
    with suppress(OSError):  # the reader may have gone once it saw "ready"
        print(news, file=sys.stderr, flush=True)
