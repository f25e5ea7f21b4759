"""One JSON object a line on standard error, for our own events and for those of libraries."""

import logging
import re
import sys
from contextvars import ContextVar

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

# A net under the rule that nobody logs a secret: libraries put these in the text of their errors.
_PRIVATE = re.compile(
    r"(?<=://)[^/\s@]+(?=@)"  # the user and password of a URL
    r"|(?<=password=)[^\s&]+"
    r"|(?<=Bearer )\S+"
    r"|\bsw[a-z]_[\w-]{16,}"  # our tokens
    r"|(?<=^DETAIL:  ).+|(?<=^CONTEXT:  ).+",  # Postgres quotes the offending row
    re.MULTILINE,
)


def configure(process: str, *, level: str) -> None:
    def add_context(_: WrappedLogger, __: str, event: EventDict) -> EventDict:
        event["process"] = process
        if current := request_id.get():
            event.setdefault("request_id", current)
        return event

    context: list[Processor] = [
        structlog.processors.TimeStamper(fmt="iso", key="time"),
        structlog.processors.add_log_level,
        add_context,
        structlog.processors.format_exc_info,
    ]
    structlog.configure(
        processors=[*context, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: logging.getLogger("stridewatch"),
        cache_logger_on_first_use=True,
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=[structlog.stdlib.add_logger_name, *context],
            processors=[
                structlog.stdlib.ProcessorFormatter.remove_processors_meta,
                _redact,
                structlog.processors.JSONRenderer(default=lambda value: redact(str(value))),
            ],
        )
    )
    # Below warnings, libraries log the URLs they call, and a webhook's URL is a secret.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("psycopg.pool").setLevel(logging.ERROR)  # the health check tells of an outage, once
    logging.getLogger("stridewatch").setLevel(level.upper())
    logging.captureWarnings(True)


def redact(text: str) -> str:
    return _PRIVATE.sub("***", text)


def cause(error: BaseException) -> str:
    """The first line of an error, fit to be shown."""
    return redact(str(error).strip().partition("\n")[0]) or type(error).__name__


def _redact(_: WrappedLogger, __: str, event: EventDict) -> EventDict:
    return {key: redact(value) if isinstance(value, str) else value for key, value in event.items()}
