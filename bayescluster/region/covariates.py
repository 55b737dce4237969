"""The other columns of the table and of the map, with a row for each cell."""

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


def covariates_of(
    areas: Areas, entries: Entries, columns: Columns, by_person: bool
) -> pd.DataFrame:
    """A column that varies within a cell is left out, and so is what could identify a person."""
    size, periods, _ = entries.layout.shape
    area, period = np.divmod(np.arange(size * periods, dtype=np.int32), periods)
    found: dict[str, ExtensionArray] = {}
    if features := areas.features:
        table, place = features.table, features.keys.positions(areas.keys)
        first = _first(place, size)
        for name in table.columns:
            if name not in (*ROLES, *areas.id_columns):
                values = table.typed(name).array
                if shapes_of(table) is not None or _is_constant(values, place, first):
                    found[str(name)] = values.take(first[area])
    table, timed = areas.rows.table, bool(columns.time or columns.periods)
    groupings = [(entries.cell, np.arange(len(area)))] if timed else []
    groupings += [(entries.area, area), (entries.period, period)][: 1 + timed]
    firsts = [_first(groups, len(area)) for groups, _ in groupings]
    if timed and firsts[0].min() < 0:  # cells with no row take after their area, or their period
        groupings, firsts = [*groupings[1:], groupings[0]], [*firsts[1:], firsts[0]]
    for name in [] if columns.is_list else columns.others(table):
        values = table.typed(name).array
        if by_person and _is_personal(values):
            continue
        for (groups, of_cell), first in zip(groupings, firsts, strict=True):
            is_alone = np.count_nonzero(first >= 0) == len(groups)
            if (
                (columns.periods and not columns.strata)
                or is_alone
                or _is_constant(values.take(entries.source), groups, first)
            ):
                row = np.where(first >= 0, entries.source[first], -1)[of_cell]
                found[str(name)] = values.take(row, allow_fill=bool(row.min() < 0))
                break
    return pd.DataFrame(found, index=range(len(area)), copy=False)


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
