"""The other columns of the table and of the map, with a row for each cell."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from bayescluster.compute.arrays import Ints
from bayescluster.reading import ids
from bayescluster.reading.grids import fold
from bayescluster.reading.table import Column
from bayescluster.region.areas import Areas
from bayescluster.region.columns import Columns
from bayescluster.region.coordinates import shapes_of
from bayescluster.region.layout import Entries
from bayescluster.region.opening import ROLES
from bayescluster.region.rows import Rows


def covariates_of(
    areas: Areas, entries: Entries, columns: Columns, by_person: bool
) -> pd.DataFrame:
    """A column that varies within a cell is left out, and so is what could identify a person."""
    size, periods, _ = entries.layout.shape
    found: dict[str, ExtensionArray] = {}
    if features := areas.features:
        table, place = features.table, features.keys.positions(areas.keys)
        first = _first(place, size)
        for name in table.columns:
            if name not in (*ROLES, *areas.id_columns):
                values = table.typed(name).array
                if shapes_of(table) is not None or _is_constant(values, place, first):
                    found[str(name)] = values.take(first).repeat(periods)
    table = areas.rows.table
    names = [] if columns.is_list else columns.others(table)
    is_whole = len(entries.source) == len(table.frame) and not columns.periods
    is_ready = entries.is_in_order and is_whole and table.from_file
    groupings = _groupings(entries, columns, areas.rows) if names and not is_ready else []
    for name in names:
        values = table.typed(name).array
        if by_person and _is_personal(values):
            continue
        if is_ready:
            found[str(name)] = values
        for rows, groups, heads, of_cell in groupings:
            if heads is None or _is_constant(values.take(rows), groups, heads):
                found[str(name)] = (
                    values.take(of_cell, allow_fill=True) if of_cell.min() < 0 else values[of_cell]
                )
                break
    return pd.DataFrame(found, index=range(size * periods), copy=False)


class _Grouping(NamedTuple):
    """Rows of the table in groups. A column that is constant in each gives every cell a value."""

    rows: Ints
    groups: Ints
    first: Ints | None
    """Which of `rows` is each group's first; None if there is no group of several."""
    of_cell: Ints
    """The row of the table that speaks for each cell, or -1."""


def _groupings(entries: Entries, columns: Columns, table: Rows) -> list[_Grouping]:
    """By cell; but cells that have no row take after their area, or their period, if they can."""
    size, periods, _ = entries.layout.shape

    def grouping(rows: Ints, groups: Ints, count: int, spread: Callable[[Ints], Ints]) -> _Grouping:
        first = _first(groups, count)
        is_all = len(rows) == len(table)  # and so they are numbered as the table's
        speakers = first if is_all else np.append(rows, np.int32(-1))[first]
        is_alone = np.count_nonzero(first >= 0) == len(groups)
        return _Grouping(rows, groups, None if is_alone else first, spread(speakers))

    def by_area() -> _Grouping:
        keys = entries.layout.keys
        area = table.keys.positions(keys) if keys else np.zeros(len(table), dtype=np.int32)
        rows = np.arange(len(table), dtype=np.int32)
        return grouping(rows, area, size, lambda found: found.repeat(periods))

    if not columns.time:
        return [by_area()]
    by_cell = grouping(entries.source, entries.cell, size * periods, lambda found: found)
    if by_cell.of_cell.min() >= 0:
        return [by_cell]
    by_period = grouping(
        entries.source, entries.period, periods, lambda found: np.tile(found, size)
    )
    return [by_area(), by_period, by_cell]


def _first(groups: Ints, size: int) -> Ints:
    """The first row of each group, or -1."""
    first = np.full(size, -1, dtype=np.int32)
    first[groups[::-1]] = np.arange(len(groups), dtype=np.int32)[::-1]
    return first


def _is_constant(values: ExtensionArray, groups: Ints, first: Ints) -> bool:
    codes = pd.factorize(pd.Series(values).astype(str) if values.dtype.kind == "O" else values)[0]
    return bool((codes == codes[first[groups]]).all())


def _is_personal(values: ExtensionArray) -> bool:
    """Names, dates of birth and record numbers: text or long numbers that seldom repeat."""
    column = pd.Series(values).dropna()
    if (
        pd.api.types.is_numeric_dtype(column)
        and not ((column % 1 == 0) & (column.abs() > 9999)).all()
    ):
        return False
    return column.astype(str).nunique() > len(column) / 4


def with_label(covariates: pd.DataFrame, areas: Areas, given: Column, periods: int) -> pd.DataFrame:
    """The column that names the areas, from whichever table has it."""
    for rows in (areas.rows, areas.features, areas.people):
        if rows and (column := rows.table.find(given)) is not None and areas.keys:
            first = _first(rows.keys.positions(areas.keys), len(areas.keys))
            names = np.append(ids.as_texts(rows.table.frame[column]), "")[first]
            twins = [name for name in covariates if fold(name) == fold(column)]
            return covariates.drop(columns=twins).assign(**{str(column): np.repeat(names, periods)})
    areas.rows.table.need("label", given)
    return covariates
