"""The numbers of cases: marks, ranges, suppression and running totals."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescluster.compute.arrays import Flags, Floats
from bayescluster.errors import InputError, counted, listing
from bayescluster.reading import ids
from bayescluster.reading.grids import fold
from bayescluster.reading.log import advice
from bayescluster.reading.numbers import stated_range
from bayescluster.reading.table import Column
from bayescluster.region.layout import Entries
from bayescluster.region.options import RegionOptions
from bayescluster.region.rows import Rows


class Ends(NamedTuple):
    """The lowest and the highest possible count of each row: one array, if all are known."""

    low: Floats
    high: Floats

    def keep(self, chosen: Flags) -> "Ends":
        low = self.low[chosen]
        return Ends(low, low if self.high is self.low else self.high[chosen])


def read_cases(rows: Rows, column: Column, options: RegionOptions) -> Ends:
    """NaN where a count is suppressed and is to be left out."""
    cells, marks = rows.table.frame[column], {"true": (1, 1), "false": (0, 0)} | options.meanings
    if not options.meanings and fold(cells.iloc[0] if len(cells) else "") not in marks:
        values = _numbers(rows, column, np.zeros(len(rows), dtype=bool), options)
        if not np.isnan(values).any():
            return Ends(values, values)
    labels = ids.labels(cells)
    meant = [
        marks.get(fold(name)) or stated_range(name) or (np.nan, np.nan) for name in labels.names
    ]
    low, high = np.array(meant, dtype=float).reshape(-1, 2)[labels.codes].T.copy()
    marked = ~np.isnan(low)
    values = _numbers(rows, column, marked, options)
    low[~marked] = high[~marked] = values[~marked]
    for name, size in zip(labels.names, np.bincount(labels.codes), strict=True):
        if ends := options.meanings.get(fold(name)):
            rows.log.note(
                f"Column {column!r} has {name or 'a blank'!r} in {counted(size, 'row')}, read as "
                f"{_text(ends, ' to ')}."
            )
    ranged = low < high
    if options.drop_suppressed:
        low[ranged] = high[ranged] = np.nan
        return Ends(low, low)
    if options.cumulative or options.controls is not None:
        remedy = (
            "Here a range cannot serve. Leave these out with drop_suppressed (--drop-suppressed)."
        )
        rows.refuse(ranged, column, "is known only as a range", remedy)
    elif ranged.any():
        rows.log.note(
            f"Column {column!r} is known only as a range ({listing(labels[ranged].names, 3)}) in "
            f"{counted(ranged.sum(), 'row')}, for {rows.name(ranged)}."
        )
    if (hidden := np.isnan(low)).any():
        names = list(labels[hidden].names)
        problem = f"is missing or suppressed ({listing((name or 'blank' for name in names), 3)})"
        rows.refuse(hidden, column, problem, _remedy(names, options))
        low[hidden] = high[hidden] = 0
    return Ends(low, high if ranged.any() else low)


def _numbers(rows: Rows, column: Column, marked: Flags, options: RegionOptions) -> Floats:
    remedy = (
        " If they are marks, give their meaning with marks (--marks); a spreadsheet may have "
        "turned a range like 1-4 into a date."
    )
    values = rows.numbers(column, counts=True, known=marked, remedy=remedy)
    remedy = "Correct it; if that is a code, give its meaning with marks (--marks)."
    return rows.in_range(values, column, remedy)


def _text(ends: tuple[float, float], between: str) -> str:
    return between.join(dict.fromkeys(f"{end:g}" for end in ends))


def _remedy(names: list[str], options: RegionOptions) -> str:
    given = [f"{mark or 'blank'}={_text(ends, '-')}" for mark, ends in options.meanings.items()]
    names = [name or "blank" for name in names[:8]]
    if all(name in ("blank", "-", "\u2013", "\u2014", ".") for name in names):
        flag = advice(marks=",".join([*given, *(f"{name}=0" for name in names)]))
        meaning = f"If the source means none by it, say so with marks {flag}."
    else:
        meaning = (
            "If the source says what a mark stands for, give that with marks (--marks): a number, "
            f"or for the adaptive model a range, such as {names[0]}=0-9."
        )
    return (
        f"A suppressed count is not a zero. {meaning} Otherwise obtain the true counts, merge into "
        "larger areas, or leave these out with drop_suppressed (--drop-suppressed)."
    )


def suppressed_units(entries: Entries, ends: Ends, column: Column) -> Flags:
    """The areas, or the periods of a time series, that a suppressed count takes out."""
    layout, rows, hidden = entries.layout, entries.rows, np.isnan(ends.low)
    unit = entries.area if layout.keys else entries.period
    gone = np.bincount(unit[hidden], minlength=layout.shape[not layout.keys]) > 0
    if gone.all():
        raise InputError(
            f"Column {column!r} is missing or suppressed for {rows.name(hidden)}. Nothing is left "
            "to analyse."
        )
    if gone.any():
        known = np.nansum(ends.low[gone[unit]])
        rows.log.note(
            f"{counted(gone.sum(), 'area' if layout.keys else 'period')} with suppressed counts "
            f"left out: {rows.name(hidden)}{f', with {known:,.0f} known cases' * bool(known)}. "
            "Suppression hides low counts, so the rest lean high."
        )
    return gone


def differences(entries: Entries, totals: Floats) -> Floats:
    """New cases from running totals. A later total is right: those above it are lowered to it."""
    series, rows = entries.series, entries.rows
    order = np.lexsort((entries.instant, series))
    given, starts = totals[order], np.diff(series[order], prepend=-1) != 0
    level = pd.Series(given[::-1]).groupby(series[order][::-1]).cummin().to_numpy()[::-1]
    new = np.empty(len(order))
    new[order] = np.where(starts, level, np.diff(level, prepend=0))
    fall = np.zeros(len(order))
    fall[order] = np.where(starts, 0, np.maximum(0, -np.nan_to_num(np.diff(given, prepend=0))))
    if fall.any():
        rows.log.note(
            f"The running total falls {counted((fall > 0).sum(), 'time')}, by "
            f"{counted(round(fall.sum()), 'case')} in all, for {rows.name(fall > 0)}. Each fall "
            "was taken as a correction, and removed from the latest earlier periods that had cases."
            + " That is more than the cases that remain: check that these are running totals, and "
            "that they do not start again each year." * bool(fall.sum() > np.nansum(new))
        )
    return new


def note_backlog(entries: Entries, new: Floats) -> None:
    """The first running total holds every case before the table began."""
    timeline = entries.layout.timeline
    if timeline is None or len(timeline.periods) < 2:
        return
    first, *later = np.bincount(entries.step, np.nan_to_num(new), len(timeline.steps))[:8]
    usual = float(np.mean(later))
    if first > 2.5 * usual and first > usual + 4 * np.sqrt(usual + 1):
        labels = timeline.steps.labels
        entries.rows.log.note(
            f"The first running totals hold {first:,.0f} cases, against about {usual:,.0f} in each "
            f"period after. If they are a backlog from before {labels[0]}, start one period later "
            f"{advice(study_period=f'{labels[1]},{labels[-1]}')}."
        )
