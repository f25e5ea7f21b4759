"""When each row of a table was measured."""

from dataclasses import dataclass

import numpy as np

from stridewatch.errors import RecordingError
from stridewatch.recordings.dates import as_column
from stridewatch.recordings.options import ReadOptions, option
from stridewatch.recordings.reading import EARLIEST_EPOCH_S, Clock, clock_of
from stridewatch.recordings.repairs import repair, usual_step
from stridewatch.recordings.table import Column, Table, counted
from stridewatch.recordings.ticks import Ticks, read_ticks
from stridewatch.signals import Kind


@dataclass(frozen=True, kw_only=True, eq=False)
class Timeline:
    rows: np.ndarray  # of the table, in order of time
    t_s: np.ndarray  # one for each of those rows, rising
    clock: Clock
    ticks: Ticks | None = None  # every row's time as written, if the table has times
    rate_hz: float | None = None  # if the times come from a rate
    wrap_s: float | None = None


def find_timeline(table: Table, present: np.ndarray, options: ReadOptions, kind: Kind) -> Timeline:
    """The times of the rows that are `present`. Guesses are added to the table's."""
    ticks = _best_ticks(table, options, kind)
    if ticks is None:
        return _from_rate(table, np.flatnonzero(present), options, kind)
    rows = np.flatnonzero(present & np.isfinite(ticks.t_s))
    if 2 * len(rows) <= (wanted := np.count_nonzero(present)):
        raise RecordingError("Most rows have no time. Give each row one, or leave the column out for a rate.")
    if len(rows) < wanted:
        table.guesses.append(f"Left out {counted(int(wanted) - len(rows), 'row')} with no readable time.")
    values = [
        column.values for column in table.columns if column.label.role != "counter" and not column.is_text
    ]
    mended = repair(rows, ticks.t_s[rows], values, ticks.wraps_s)
    table.guesses += [*ticks.guesses, *mended.guesses]
    t_s, wrap_s = mended.t_s, mended.wrap_s
    if options.sample_rate_hz and len(t_s) > 2 and abs(usual_step(t_s) * options.sample_rate_hz - 1) > 0.1:
        table.guesses.append(f"The rows' times were used, not the rate of {options.sample_rate_hz:g} Hz.")
    if "start_s" in table.settings and t_s[0] < EARLIEST_EPOCH_S <= (
        start_s := _start_s(table, options, kind)
    ):
        table.guesses.append("The first row was placed at the stated start.")
        return Timeline(rows=mended.rows, t_s=t_s + (start_s - t_s[0]), clock="absolute", ticks=ticks)
    if not wrap_s and ticks.unit in ("ms", "us") and 0 <= t_s[-1] < ticks.wraps_s[-1]:
        wrap_s = ticks.wraps_s[-1]  # Arduino's millis() and micros()
    return Timeline(rows=mended.rows, t_s=t_s, clock=clock_of(t_s[0]), ticks=ticks, wrap_s=wrap_s)


def time_columns(table: Table) -> list[Column]:
    """With a date in a column of its own put before each time of day."""
    columns, dates = table.having("time"), [column for column in table.having("date") if column.is_text]
    if not dates:
        return columns or table.having("date")
    return [
        Column(column.name, dates[0].values + " " + column.values)
        if column.is_text and len(column.values[0]) < 19
        else column
        for column in columns
    ] or dates


def _best_ticks(table: Table, options: ReadOptions, kind: Kind) -> Ticks | None:
    """Of several time columns the finest, and of equally fine ones a date. None if a rate serves better."""
    columns = time_columns(table)
    if not columns and "received" in table.settings and not options.sample_rate_hz:
        table.guesses.append("The serial monitor's times were used. Print the board's own for even ones.")
        columns = [Column("time", table.settings["received"])]
    found, failure = [], None
    for column in columns:
        try:
            found.append(read_ticks(column, options, kind))
        except RecordingError as error:
            failure = failure or error
    if len(found) > 1:
        found.sort(key=_worth, reverse=True)
    if options.sample_rate_hz and columns and (not found or (len(table) > 1 and not np.ptp(found[0].t_s))):
        table.guesses.append(
            f"The times are unusable, so the rate of {options.sample_rate_hz:g} Hz was used."
        )
        return None
    if failure and not found:
        raise failure
    return found[0] if found else None


def _worth(ticks: Ticks) -> tuple[float, bool]:
    rising = float((np.diff(ticks.t_s) != 0).sum() - np.isnan(ticks.t_s).sum()) / max(len(ticks.t_s) - 1, 1)
    return round(rising, 1), bool(ticks.t_s[0] >= EARLIEST_EPOCH_S)


def _from_rate(table: Table, rows: np.ndarray, options: ReadOptions, kind: Kind) -> Timeline:
    rate_hz = options.sample_rate_hz or (1.0 if len(table) == 1 and kind == "cane" else None)
    if rate_hz is None:
        raise RecordingError(
            f"This recording has no times and no rate. Add a column t, or set {option('sample_rate_hz')}."
        )
    if "start_s" not in table.settings:
        return Timeline(rows=rows, t_s=rows / rate_hz, clock="none", rate_hz=rate_hz)
    start_s = _start_s(table, options, kind)
    return Timeline(rows=rows, t_s=start_s + rows / rate_hz, clock=clock_of(start_s), rate_hz=rate_hz)


def _start_s(table: Table, options: ReadOptions, kind: Kind) -> float:
    name = table.settings.get("start_name", "start_s")
    options = options.model_copy(update={"time_unit": None}) if name == "start_s" else options
    ticks = read_ticks(Column(name, as_column(table.settings["start_s"])), options, kind, sampled=False)
    table.guesses += ticks.guesses
    return float(ticks.t_s[0])
