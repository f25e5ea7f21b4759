"""`stridewatch train`: learn a model from a labelled folder."""

from pathlib import Path
from typing import Annotated

import typer

from stridewatch.cli.labelled import read_rows
from stridewatch.cli.offline import KindArgument, printable, progress_bar, with_read_options, write_whole
from stridewatch.errors import InvalidError
from stridewatch.evaluation.index import read_index
from stridewatch.learning import Example, Method, dump_model
from stridewatch.pipelines import pipeline
from stridewatch.recordings import ReadOptions


@with_read_options
def train(
    kind: KindArgument,
    index: Annotated[Path, typer.Argument(help="A table with the columns file, subject and label.")],
    *,
    out: Annotated[Path, typer.Option(help="Where to write the model.")],
    method: Annotated[Method, typer.Option(help="The improved method, or the published one.")] = "default",
    options: ReadOptions,
) -> None:
    """Learn a model from labelled recordings."""
    if out.is_dir() or not out.parent.is_dir():
        raise InvalidError(f"Cannot write {out}: --out must name a file in a folder that exists.")
    recordings, guesses = read_rows(kind, read_index(index), options)
    for guess in guesses:
        print(printable(f"Guess for {guess}"))
    examples = [Example(recording=r, subject=row.subject, label=row.label) for row, r in recordings.items()]
    with progress_bar("Training") as progress:
        model = pipeline(kind).train(examples, method=method, progress=progress)
    write_whole(out, dump_model(model))
    print(printable(model.report["summary"]))
    print(printable(f"Wrote {out}"))
