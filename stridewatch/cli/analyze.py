"""`stridewatch analyze`: judge recordings, each alone, with no server."""

import importlib
import io
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from stridewatch.cli.offline import KindArgument, printable, progress_bar, with_read_options, write_whole
from stridewatch.cli.summary import summarize
from stridewatch.errors import ModelError, RecordingError
from stridewatch.findings import Findings
from stridewatch.learning import Method, Model, load_model
from stridewatch.pipelines import check_model, pipeline
from stridewatch.recordings import ReadOptions, read_file
from stridewatch.results import to_result
from stridewatch.signals import Kind, Recording


@with_read_options
def analyze(
    kind: KindArgument,
    files: Annotated[list[Path], typer.Argument(help="Recordings. A folder or zip is one recording.")],
    *,
    model: Annotated[Path | None, typer.Option(help="A model from `stridewatch train`.")] = None,
    method: Annotated[
        Method | None, typer.Option(help="The improved method, or the published one. The model's if unset.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one line of JSON a file.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(help="Draw to this .png, .svg or .pdf; numbered if there are several files."),
    ] = None,
    options: ReadOptions,
) -> None:
    """Find the walks and falls in recordings."""
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise typer.BadParameter("its name must end in .png, .svg or .pdf", param_hint="--plot")
    trained = _open_model(model) if model else None
    method = method or (trained.method if trained else "default")
    check_model(trained, kind, method)
    failed = False
    with progress_bar("Analysing") as progress:
        for number, file in enumerate(files, 1):
            progress(number - 1, len(files))
            try:
                reading = read_file(file, kind, options)
                recording = reading.recording
                findings = pipeline(kind).analyze(recording, trained, method=method)
            except RecordingError as error:
                failed = True
                cause = str(error).removeprefix(f"{file}: ")
                print(printable(f"stridewatch: {file}: {cause}"), file=sys.stderr)
                if as_json:
                    print(json.dumps({"file": str(file), "error": cause}))
                continue
            result = to_result(kind, findings, origin_s=recording.start_s)
            result = {"file": str(file), **result, "guesses": reading.guesses}
            if as_json:
                print(json.dumps(result), flush=True)
            else:
                lines = summarize(kind, result, duration_s=recording.end_s - recording.start_s)
                print("\n".join(map(printable, lines)), flush=True)
            if plot:
                target = plot.with_stem(f"{plot.stem}-{number}") if len(files) > 1 else plot
                _draw(kind, recording, findings, method, target)
    if failed:
        raise typer.Exit(1)


def _open_model(path: Path) -> Model:
    try:
        return load_model(path.read_bytes())
    except OSError as error:
        raise ModelError(f"Cannot read the model {path}: {error.strerror}.") from error


def _draw(kind: Kind, recording: Recording, findings: Findings, method: Method, target: Path) -> None:
    figure = importlib.import_module(f"stridewatch.{kind}.plot").figure(recording, findings, method=method)
    picture = io.BytesIO()
    figure.savefig(picture, format=target.suffix[1:].lower())
    write_whole(target, picture.getvalue())
