"""Populations and expected counts, from a column of the table or of the map."""

import numpy as np
import pandas as pd

from bayescluster.compute.arrays import Floats, ratio
from bayescluster.errors import InputError
from bayescluster.reading.log import advice
from bayescluster.reading.table import Column, Table
from bayescluster.region.areas import DROP, Areas
from bayescluster.region.columns import Columns, likely_column
from bayescluster.region.layout import Entries
from bayescluster.region.options import RegionOptions
from bayescluster.region.population_file import interpolated
from bayescluster.region.rows import Rows, rough

Sizes = dict[str, tuple[Rows, Column]]
"""The source and the column of the "population" and of the "expected" counts, if any."""


def find_sizes(areas: Areas, options: RegionOptions, *, has_censuses: bool) -> Sizes:
    table, found = areas.rows.table, Sizes()
    sources = [areas.rows, *([areas.features] if areas.features else [])]
    standardise = bool(options.strata_names) or options.rates is not None
    has_people = has_censuses or options.controls is not None
    bare = all(table.find(role) is None for role in ("population", "expected")) and not has_people
    for role, given in (("population", options.population), ("expected", options.expected)):
        if role == "population" and has_people:
            continue
        if role == "expected" and given is None and standardise and (found or has_people):
            continue
        from_map = not options.strata_names and (given is not None or (bare and not found))
        for source in sources if from_map else sources[:1]:
            if (column := source.table.find(given or role)) is not None:
                found[role] = source, column
                break
        else:
            if given is not None:
                table.need(role, given)
    return found


def no_denominator(table: Table) -> InputError:
    likely = likely_column(table)
    return InputError(
        f"{table.name} needs a population or expected counts. Name a column with population "
        f"{advice(population=True if likely is None else likely)} or expected (--expected), or a "
        f"file with population_file (--population-file). {table.columns_text}"
    )


def read_size(
    role: str,
    sizes: Sizes,
    entries: Entries,
    areas: Areas,
    columns: Columns,
    options: RegionOptions,
) -> Floats:
    """One of the sizes, in the layout's shape."""
    (source, column), layout, is_people = sizes[role], entries.layout, role == "population"
    timed = bool(columns.time or columns.periods)
    if source is areas.rows:
        is_row_for_row = len(entries.source) == len(source) and not columns.periods
        used = np.full(len(source), is_row_for_row)
        if not is_row_for_row:
            used[entries.source] = True
    else:
        used = ~pd.Series(source.keys.codes).duplicated().to_numpy()
        if not (options.fill_zeros or columns.is_list):
            used &= source.keys.among(entries.rows.keys.names)
    remedy = f" If they are no real areas, {DROP}." * (source is areas.rows and not timed)
    values = read = source.keep(used).amounts(column, counts=is_people, remedy=remedy)
    if not used.all():
        values = np.zeros(len(source))
        values[used] = read
    if source is not areas.rows:
        found = np.zeros((layout.shape[0], 1, 1))
        found[source.keys.positions(layout.keys)[used], 0, 0] = values[used]
    elif timed or columns.is_list:
        by_entry = values if is_row_for_row else values[entries.source]
        found = _by_period(by_entry, column, is_people, entries, columns, options)
        if (options.fill_zeros or columns.is_list) and not used.all():
            found = _with_absent(found, source, column, is_people, entries, columns)
        return found
    else:
        found = entries.spread(values[entries.source])[:, :1]
    if is_people or layout.timeline is None:
        return found * layout.share
    if timed:
        return found * np.bincount(layout.timeline.period)[:, None]
    source.log.note(f"Column {column!r} was shared out evenly among the periods of the case list.")
    return found * layout.share / layout.share.sum()


def _by_period(
    values: Floats,
    column: Column,
    is_people: bool,
    entries: Entries,
    columns: Columns,
    options: RegionOptions,
) -> Floats:
    """Expected counts add up over days. People do not, unless they differ from day to day."""
    layout, total, log = entries.layout, entries.spread(values), entries.rows.log
    timeline, sparse = layout.timeline, options.fill_zeros or columns.is_list
    is_merged = timeline is not None and (timeline.is_merged or options.time_unit is not None)
    if not sparse and not (is_merged and is_people):
        return total
    first = ~pd.Series(entries.identity).duplicated().to_numpy()
    if columns.is_list:
        twin = pd.Series(values).groupby(entries.identity).transform("first").to_numpy()
        remedy = (
            "In a line list it must be the area's own; or give population_file (--population-file)."
        )
        entries.rows.refuse(values != twin, column, "changes from row to row", remedy)
    mean = ratio(total, entries.spread(None if columns.is_list else first.astype(float)))
    if (
        not sparse
        and np.mean(~np.isclose(mean.ravel()[entries.slot], values)) > 0.5
        and first.all()
    ):
        log.note(f"Column {column!r} changes from day to day, and was added up like the cases.")
        return total
    known = mean.transpose(0, 2, 1).reshape(-1, layout.shape[1])
    if (gaps := np.isnan(known)).any():
        steps = np.arange(layout.shape[1], dtype=float)
        known = interpolated(known, steps, steps)
        if (gaps.any(axis=1) & (np.ptp(known, axis=1) > 0)).any():
            log.note(
                f"Where a row is missing, {column!r} was interpolated from the periods round it."
            )
    mean = known.reshape(layout.shape[0], -1, layout.shape[1]).transpose(0, 2, 1)
    if is_people or timeline is None:
        return mean * layout.share
    return mean * np.bincount(timeline.period)[:, None]


def _with_absent(
    found: Floats, table: Rows, column: Column, is_people: bool, entries: Entries, columns: Columns
) -> Floats:
    """An area with no case in the study period takes its size from its rows outside it."""
    layout = entries.layout
    areas, _, strata = layout.shape
    area = table.keys.positions(layout.keys) if layout.keys else 0
    series = area * strata + table.strata(columns.strata).positions(layout.strata).clip(0)
    values = rough(table.table, column)
    sums, rows = (np.bincount(series, v, areas * strata) for v in (values, values > 0))
    weight = layout.share
    if layout.timeline is not None and not is_people:
        weight = np.bincount(layout.timeline.period)[:, None]
    usual = ratio(sums, rows, 0).reshape(areas, 1, strata) * weight
    return np.where(found.any(axis=1, keepdims=True), found, usual)


def note_missing_strata(entries: Entries, *, in_any_period: bool) -> None:
    layout = entries.layout
    if len(layout.strata) > 1:
        rows = entries.spread()
        present = (rows.sum(axis=1, keepdims=True) if in_any_period else rows) > 0
        partly = present.any(axis=2) & ~present.all(axis=2)
        short = np.broadcast_to(partly, layout.shape[:2]).ravel()[entries.cell]
        if short.any():
            entries.rows.log.note(
                f"Some strata have no row for {entries.rows.name(short)}, and count as having no "
                "people."
                + " If they had people but no cases, give a file of them (--population-file)."
                * in_any_period
            )
