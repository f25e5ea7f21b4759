"""Reading the recordings that an index lists, for `train` and `evaluate`."""

from collections.abc import Sequence

from stridewatch.cli.offline import progress_bar
from stridewatch.evaluation.index import Row
from stridewatch.recordings import ReadOptions, read_file
from stridewatch.signals import Kind, Recording


def read_rows(
    kind: Kind, rows: Sequence[Row], options: ReadOptions
) -> tuple[dict[Row, Recording], list[str]]:
    """Each row's recording, and each guess once with the files it was made for."""
    recordings = {}
    guessed: dict[str, list[str]] = {}
    with progress_bar("Reading") as progress:
        for row in rows:
            reading = read_file(row.path, kind, options)
            recordings[row] = reading.recording
            for guess in (*row.guesses, *reading.guesses):
                guessed.setdefault(guess, []).append(row.path.name)
            progress(len(recordings), len(rows))
    return recordings, [
        f"{names[0]}{f' and {len(names) - 1} more' if names[1:] else ''}: {guess}"
        for guess, names in guessed.items()
    ]
