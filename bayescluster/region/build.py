"""The one path from a user's table to validated counts. Each step adds its warnings to `notes`."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from bayescluster import limits
from bayescluster.compute.arrays import Flags, Floats
from bayescluster.errors import InputError, counted, listing
from bayescluster.reading import ids
from bayescluster.reading.numbers import stated_range
from bayescluster.reading.table import Source, Table
from bayescluster.region import denominators, placing, rates
from bayescluster.region.columns import ROLES, Columns, find_columns, open_table, other_columns
from bayescluster.region.counts import Counts, check_expected, constant_within
from bayescluster.region.layout import Layout, lay_out
from bayescluster.region.options import FILES, RegionOptions
from bayescluster.region.rows import Rows, without_totals
from bayescluster.region.strata import Strata


def read_counts(data: Source, options: RegionOptions) -> Counts:
    notes: list[str] = []
    part = options.sheet or (options.layer if options.map is None else None)
    table = open_table(data, options, notes, part)
    columns = find_columns(table, options)
    pieces = _sources(table, columns, options, notes)
    rows, layout = pieces[0], lay_out(pieces[0], columns.time, columns.strata, columns.is_series)
    if options.map is None:
        rows, layout = _merge_pieces(rows, layout, columns, notes)
    others = other_columns(table, columns.used)
    layout.check(rows, columns.id or columns.time or "id", others, notes)
    geography = None if columns.is_series else placing.place(pieces, layout.keys, options, notes)
    sources = [rows, *pieces[1:]]
    cases = _cases(rows, layout, columns, options, notes)
    ends = np.array([cases, cases])
    if not options.drop_suppressed and (marked := np.isnan(cases)).any():
        marks = rows.table.frame[columns.cases][marked]
        ends[:, marked] = np.array([stated_range(mark) or (np.nan, np.nan) for mark in marks]).T
        cases = ends.mean(axis=0)
    hidden = _suppressed(rows, layout, np.isnan(cases), columns, options, notes)
    cases[hidden] = 0
    sizes = denominators.find_sizes(sources, options, timed=len(layout.periods or ()) > 1)
    found = denominators.read_sizes(sizes, rows, hidden)
    population, expected = found.get("population"), found.get("expected")
    if not found:
        expected = cases
    elif expected is None:
        expected = denominators.standardised(
            cases, found["population"], layout, columns, options, notes
        )
    stratum, names = pd.factorize(layout.stratum, sort=True)
    strata = None
    if len(names) > 1:
        strata = Strata.of(list(names), layout.cell, stratum, cases, population)
    counts = Counts(
        keys=layout.keys,
        cases=layout.total(cases),
        expected=layout.total(expected),
        population=None if population is None else layout.total(population),
        geography=geography,
        periods=layout.periods,
        covariates=_covariates(sources, layout, columns, options),
        integer_ids=_has_integer_ids(table, columns, layout.keys),
        source_cells=layout.cell if len(rows) == len(table.frame) else None,
        warnings=list(dict.fromkeys(notes)),
        ranges=np.stack([layout.total(end) for end in ends]) if (ends[0] < ends[1]).any() else None,
        strata=strata,
        basis="given" if "expected" in found or options.rates is not None else "population",
        sources=tuple(
            Path(file).expanduser().resolve()
            for file in [data, *(getattr(options, name) for name in FILES)]
            if isinstance(file, str | os.PathLike)
        ),
    )
    if not found:
        counts = counts.with_margins()
    check_expected(counts, (sizes.get("expected") or sizes.get("population") or (0, "cases"))[1])
    if hidden.any() and not columns.is_series:
        return counts.subset(layout.total(hidden.astype(float)).sum(axis=1) == 0)
    return counts


def _sources(
    table: Table, columns: Columns, options: RegionOptions, notes: list[str]
) -> list[Rows]:
    """The table's rows without totals, and then the map's features if there is a map."""
    if columns.is_series:
        rows = Rows(table, ids.as_texts(table.frame[columns.time]), "period")
    elif columns.id is None and not table.from_file:
        rows = Rows(table, ids.as_texts(table.frame.index))
    else:
        rows = Rows(table, ids.as_texts(table.frame[table.need("id", columns.id)]))
    limits.enforce("areas", len(set(rows.keys)), "Merge them into larger areas.")
    features = _features(columns, options, notes)
    known = set(ids.match(rows.keys, features.keys)) if features else placing.located(rows, options)
    labelled = [*columns.strata, *([] if columns.time is None else [columns.time])]
    rows = without_totals(rows, labelled, columns.amounts, known, notes)
    if (blank := rows.keys == "").any():
        raise InputError(
            f"Column {columns.id or columns.time!r} is empty in row "
            f"{listing(rows.table.frame.index[blank])} of {table.name}. Fill it in for every row."
        )
    return [rows] if features is None else list(placing.join(rows, features, notes))


def _features(columns: Columns, options: RegionOptions, notes: list[str]) -> Rows | None:
    if options.map is None:
        return None
    table = open_table(options.map, options, notes, options.layer)
    if options.map_id is None and columns.id is None:
        return Rows(table, ids.as_texts(table.frame.index))
    column = table.need("map_id", options.map_id or columns.id)
    return Rows(table, ids.as_texts(table.frame[column]))


def _merge_pieces(
    rows: Rows, layout: Layout, columns: Columns, notes: list[str]
) -> tuple[Rows, Layout]:
    """Several polygons that repeat one area's id and figures count once."""
    shapes, repeated = placing.shapes_of(rows.table), layout.targets.duplicated()
    if shapes is None or not repeated.any() or (shapely.area(shapes.array) == 0).any():
        return rows, layout
    figures = pd.DataFrame(rows.table.frame[columns.amounts]).assign(cell=layout.cell)
    twice = pd.DataFrame({"cell": layout.cell, "shape": shapes.to_wkb().to_numpy()}).duplicated()
    if columns.strata or twice.any() or (figures.duplicated() != repeated).any():
        return rows, layout
    notes.append(
        f"Several polygons repeat the id and figures of {rows.name(repeated)}. "
        "They were joined, and the figures counted once."
    )
    return rows.keep(~repeated), layout.keep(~repeated)


def _cases(
    rows: Rows, layout: Layout, columns: Columns, options: RegionOptions, notes: list[str]
) -> Floats:
    """Cases by row, with NaN where they are suppressed."""
    if options.case_list is not None:
        listed = open_table(options.case_list, options, notes)
        return rates.count_cases(listed, columns, layout, notes)
    return rows.in_range(rows.table.numbers(columns.cases, rows.name, counts=True), columns.cases)


def _suppressed(
    rows: Rows,
    layout: Layout,
    hidden: Flags,
    columns: Columns,
    options: RegionOptions,
    notes: list[str],
) -> Flags:
    """All the rows of the areas to leave out."""
    if not hidden.any():
        return hidden
    marks = [ids.as_text(cell) or "blank" for cell in rows.table.frame[columns.cases][hidden]]
    problem = f"is missing or suppressed ({listing(marks, 3)})"
    if not options.drop_suppressed:
        remedy = (
            "A suppressed count is not a zero. Obtain the true counts, merge into larger "
            "areas, or leave these out with drop_suppressed (--drop-suppressed)."
        )
        rows.refuse(hidden, columns.cases, problem, remedy)
    whole = np.isin(layout.unit, layout.unit[hidden])
    rows.refuse(whole & whole.all(), columns.cases, problem, "Nothing is left to analyse.")
    notes.append(
        f"{counted(len(set(layout.unit[hidden])), rows.noun)} with suppressed counts left out: "
        f"{rows.name(hidden)}. Suppression hides low counts, so the rest lean high."
    )
    return whole


def _covariates(
    sources: list[Rows], layout: Layout, columns: Columns, options: RegionOptions
) -> pd.DataFrame:
    found: dict[str, object] = {}
    for source in reversed(sources):
        table, used = source.lined_up_with(sources[0]).table, columns.used
        if source is not sources[0]:
            used = [*ROLES, table.find(options.map_id or columns.id)]
        found |= {str(name): table.typed(name).array for name in other_columns(table, used)}
    return constant_within(pd.DataFrame(found, index=range(len(layout.cell))), layout.cell)


def _has_integer_ids(table: Table, columns: Columns, keys: list[str]) -> bool:
    """Results for a frame keep integer ids as integers, so that they join back to it."""
    given = table.frame.index if columns.id is None else table.frame[columns.id]
    if columns.is_series or table.from_file or not pd.api.types.is_integer_dtype(given):
        return False
    return set(keys) <= set(map(str, given))
