"""Populations in a file of their own: by area, and perhaps by stratum and by year."""

import calendar
import datetime
import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bayescluster.compute.arrays import Floats, Ints, ratio
from bayescluster.errors import InputError, counted, listing
from bayescluster.reading import ids
from bayescluster.reading.dates import date_text, parse_dates
from bayescluster.reading.grids import fold
from bayescluster.reading.ids import Labels
from bayescluster.reading.log import advice
from bayescluster.reading.moments import Moment
from bayescluster.reading.table import Column
from bayescluster.region import wide
from bayescluster.region.columns import YEARS, Columns, likely_column, named
from bayescluster.region.layout import Layout, repeats, telling_apart
from bayescluster.region.options import RegionOptions
from bayescluster.region.rows import Rows
from bayescluster.region.timeline import Dated, dates_of
from bayescluster.region.totals import note_coded_totals, says_total


@dataclass(frozen=True)
class Censuses:
    rows: Rows
    people: Floats
    strata: Labels
    dated: Dated | None
    column: Column


def read_censuses(rows: Rows, columns: Columns, options: RegionOptions) -> Censuses:
    table, given = rows.table, options.population or "population"
    strata = [table.need("strata", name) for name in options.strata_names]
    column = table.find(given)
    by_year = [] if column is not None else wide.matching(table.columns, given)
    if column is None and not by_year:
        raise InputError(table.lacks("population", given, likely_column(table)))
    time = [] if by_year else _time(rows, columns)
    for name in [*strata, *time]:
        totals = says_total(rows.table.labels(name))
        rows = rows if totals.all() else rows.keep(~totals)
    rows = _without_subtotals(rows, [*strata, *time], [column, *by_year], options)
    labels = rows.strata(strata)
    if by_year:
        labels = labels[np.tile(np.arange(len(rows)), len(by_year))]
        rows, column, time = wide.melted(rows, by_year), wide.COUNT, [wide.PERIOD]
    if time != columns.time:  # what is said of the table's periods does not hold for these
        options = replace(options, time_unit=None, weeks=None)
    dated = dates_of(rows, time, options) if time else None
    remedy = f" That is in {table.name}."
    return Censuses(rows, rows.amounts(column, counts=True, remedy=remedy), labels, dated, column)


def _time(rows: Rows, columns: Columns) -> list[Column]:
    table = rows.table
    if columns.time and (found := named(table, columns.time)):
        return found
    column = table.first_of("time", "date", *YEARS)
    return [] if column is None else [column]


def _without_subtotals(
    rows: Rows, keyed: list[Column], amounts: list[Column], options: RegionOptions
) -> Rows:
    """Groups that the analysis does not use are added up, without any total among them."""
    joint = rows.keys
    for name in keyed:
        joint = joint.joined(rows.table.labels(name), "\0")
    if not (twins := repeats(joint.codes)).any():
        return rows
    table = rows.table
    others = {n: table.labels(n) for n in table.columns[:40] if n not in amounts}
    others = {
        n: labels
        for n, labels in others.items()
        if len(labels.names) < len(rows) or not rows.keys.names.any()
    }
    telling, are_apart = telling_apart(joint.codes, others)
    years = [n for n in telling if all(re.fullmatch(r"(19|20)\d\d", v) for v in others[n].names)]
    chosen = [
        condition
        for condition in options.conditions
        if table.find(condition.column) in telling and not condition.is_negated
        if not says_total(ids.labels(condition.values)).all()
        if not any(ids.match(condition.values, others[name].names) for name in telling)
        if not re.search(r"[,*?]", "".join(condition.values))
    ]
    if chosen:
        rows.log.refuse(
            f"No row of {table.name} has {chosen[0]}: that column has "
            f"{listing(others[table.find(chosen[0].column)].names)}. Give where both spellings."
        )
    if not are_apart or years:
        remedy = "Keep one row for each."
        if years:
            choice = advice(where=f"{years[0]}={max(others[years[0]].names)}")
            remedy = f"Rename the column {years[0]!r} to 'year', or choose one {choice}."
        rows.log.refuse(f"{table.name} has several rows for {rows.name(twins)}. {remedy}")
        return rows.keep(np.unique(joint.codes, return_index=True)[1])
    totals = np.any([says_total(others[name]) for name in telling], axis=0)
    rows.log.note(
        f"The rows of {table.name} were added up over {listing(telling)}, which strata does not "
        f"name{', without their totals' * bool(totals.any())}."
    )
    note_coded_totals(rows := rows.keep(~totals), telling, [n for n in amounts if n is not None])
    return rows


def populations(censuses: Censuses, layout: Layout, options: RegionOptions) -> Floats:
    """People in the layout's shape: linear between the file's years, and flat outside them."""
    rows, dated = censuses.rows, censuses.dated
    area = rows.keys.positions(layout.keys) if layout.keys else np.zeros(len(rows), dtype=np.int64)
    stratum = censuses.strata.renamed(ids.match(censuses.strata.names, layout.strata)).positions(
        layout.strata
    )
    at, census, to = np.zeros(1), np.zeros(len(rows), dtype=np.int64), np.zeros(layout.shape[1])
    if dated is not None and len(set(dated.moments)) > 1:
        at, codes = np.unique(_census_times(dated, layout), return_inverse=True)
        census, to = codes[dated.codes], _wanted_times(censuses, dated, layout, options)
        _note_estimates(at, to, dated, rows)
    kept = stratum >= 0
    if not kept.all():
        rows.log.note(
            f"{rows.table.name} has strata that the table lacks, which were left out: "
            f"{listing(censuses.strata[~kept].names)}."
        )
    areas, _, strata = layout.shape
    place, size = ((area * strata + stratum) * len(at) + census)[kept], areas * strata * len(at)
    known = np.bincount(place, censuses.people[kept], size).astype(float)
    known[np.bincount(place, minlength=size) == 0] = np.nan
    known = known.reshape(-1, len(at))
    if len(empty := np.flatnonzero(np.isnan(known).all(axis=1))) and layout.keys:
        rows.log.note(
            f"Some strata have no row in {rows.table.name} for "
            f"{listing(layout.keys[at // strata] for at in empty)}, and count as having no people."
        )
    return interpolated(known, at, to).reshape(areas, strata, -1).transpose(0, 2, 1) * layout.share


def _in_years(ordinal: int) -> float:
    """A day's start, on a scale where all months are equally long."""
    date = datetime.date.fromordinal(ordinal)
    return (
        date.year
        + (date.month - 1 + (date.day - 1) / calendar.monthrange(date.year, date.month)[1]) / 12
    )


def _middle(first: int, stop: int) -> float:
    return (_in_years(first) + _in_years(stop)) / 2


def _census_times(dated: Dated, layout: Layout) -> list[float]:
    """A figure holds for the middle of its year; one dated like a period holds for that period."""
    periods = layout.periods
    is_plain = periods is not None and periods.unit == "number"
    if not is_plain and any(moment.unit == "number" for moment in dated.moments):
        raise InputError(f"{dated.what} of the populations must hold years or dates.")
    if is_plain:
        return [moment.number for moment in dated.moments]
    ends = dict(pairwise(periods.edges.tolist())) if periods else {}
    return [
        _middle(m.first, ends.get(m.first, m.last + 1) if m.unit == "day" else m.last + 1)
        for m in dated.moments
    ]


def _wanted_times(
    censuses: Censuses, dated: Dated, layout: Layout, options: RegionOptions
) -> Floats:
    if (periods := layout.periods) is not None:
        if periods.unit == "number":
            return periods.edges[:-1].astype(float)
        return np.array([_middle(*span) for span in pairwise(periods.edges.tolist())])
    chosen = [
        c for c in options.conditions if fold(c.column) in (*YEARS, "time") and not c.is_negated
    ]
    texts = [
        date_text(value) for value in options.study_period or (chosen[0].values if chosen else ())
    ]
    ends: list[Moment] = [
        m for t in texts if t for m in parse_dates([t], "The study's year", None).values()
    ]
    if not ends or any(moment.unit == "number" for moment in ends):
        last = max(dated.moments)
        raise InputError(
            f"{censuses.rows.table.name} has populations for "
            f"{listing(sorted(set(dated.moments)))}, but the cases have no dates. Give the first "
            "and the last year that they cover with "
            f"study_period {advice(study_period=f'{last},{last}')}."
        )
    return np.array([_middle(min(m.first for m in ends), max(m.last for m in ends) + 1)])


def _note_estimates(at: Floats, to: Floats, dated: Dated, rows: Rows) -> None:
    beyond = (to < at[0] - 0.5) | (to > at[-1] + 0.5)
    if (between := ~np.isin(to, at)).any():
        rows.log.note(
            f"{rows.table.name} has populations from {min(dated.moments)} to {max(dated.moments)}. "
            f"Those of {counted((between & ~beyond).sum(), 'period')} were interpolated"
            + f", and {counted(beyond.sum(), 'period')} outside those years took the nearest"
            * bool(beyond.any())
            + "."
        )


def interpolated(known: Floats, at: Floats, to: Floats) -> Floats:
    """Each row's values at the times `to`, from those that are not NaN; 0 if there are none."""
    size, present = len(at), ~np.isnan(known)
    steps = np.arange(size, dtype=np.int32)
    before = np.maximum.accumulate(np.where(present, steps, -1), axis=1)
    after = np.minimum.accumulate(np.where(present, steps, size)[:, ::-1], axis=1)[:, ::-1]
    low: Ints = before[:, np.clip(np.searchsorted(at, to, side="right") - 1, 0, size - 1)]
    high: Ints = after[:, np.clip(np.searchsorted(at, to), 0, size - 1)]
    low = np.where(low < 0, high, low)
    high = np.where(high == size, low, high) % size
    low %= size
    start, end = (np.nan_to_num(np.take_along_axis(known, side, axis=1)) for side in (low, high))
    return start + (end - start) * np.clip(ratio(to - at[low], at[high] - at[low], 0), 0, 1)
