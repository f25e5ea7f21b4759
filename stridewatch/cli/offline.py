"""What the commands that read recordings share: arguments, the reader's flags, progress and files."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from stridewatch.errors import InvalidError
from stridewatch.learning import Progress
from stridewatch.recordings import ReadOptions
from stridewatch.signals import Kind

KindArgument = Annotated[Kind, typer.Argument(help="The sensor.", show_default=False)]


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a command's `options` parameter into one flag for each field of ReadOptions."""

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        try:
            options = ReadOptions(**{name: arguments.pop(name) for name in ReadOptions.model_fields})
        except ValidationError as error:
            first = error.errors()[0]
            flag = "--" + str(first["loc"][0]).replace("_", "-")
            raise typer.BadParameter(first["msg"], param_hint=flag) from None
        command(**arguments, options=options)

    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=typer.Option(None, help=field.description, rich_help_panel="Reading recordings"),
            annotation=field.annotation,
        )
        for name, field in ReadOptions.model_fields.items()
    ]
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]
    with_flags.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    with_flags.__annotations__ = {p.name: p.annotation for p in (*own, *flags)}
    return with_flags


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """Show a bar on stderr, if that is a terminal, and take it away afterwards."""
    from rich.console import Console
    from rich.progress import Progress as Bar

    console = Console(stderr=True)
    # Output for the terminal is printed above the bar; output that is piped must stay in its pipe.
    shared = Console().is_terminal
    with Bar(console=console, transient=True, redirect_stdout=shared, disable=not console.is_terminal) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def printable(text: object) -> str:
    """Users' text with whatever a terminal would obey, or could not encode, written as an escape."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
    encoding = sys.stdout.encoding or "utf-8"
    return shown.encode(encoding, "backslashreplace").decode(encoding)


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file only once all of its new content is written."""
    partial = path.parent / f".{path.name}.partial"
    try:
        partial.write_bytes(content)
        try:
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InvalidError(f"Cannot write {path}: {error.strerror}.") from error
