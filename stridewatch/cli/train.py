"""`stridewatch train`: learn a model from a labelled folder."""

from pathlib import Path
from typing import Annotated

import typer

from stridewatch.cli.offline import KindArgument, printable, progress_bar, with_read_options, write_whole
from stridewatch.errors import InvalidError
from stridewatch.evaluation.index import read_index
from stridewatch.learning import Example, Method, dump_model
from stridewatch.pipelines import pipeline
from stridewatch.recordings import ReadOptions, read_file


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
    rows = read_index(index)
    examples = []
    guesses: dict[str, list[Path]] = {}
    with progress_bar("Reading") as progress:
        for row in rows:
            reading = read_file(row.path, kind, options)
            examples.append(Example(recording=reading.recording, subject=row.subject, label=row.label))
            for guess in reading.guesses:
                guesses.setdefault(guess, []).append(row.path)
            progress(len(examples), len(rows))
    with progress_bar("Training") as progress:
        model = pipeline(kind).train(examples, method=method, progress=progress)
    write_whole(out, dump_model(model))
    for guess, paths in guesses.items():
        others = f" and {len(paths) - 1} more" if len(paths) > 1 else ""
        print(printable(f"Guess for {paths[0].name}{others}: {guess}"))
    print(printable(model.report.get("summary", f"Learnt from {len(examples)} recordings.")))
    print(printable(f"Wrote {out}"))
