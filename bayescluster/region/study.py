"""The first step of reading: the tables, their columns and their areas."""

from dataclasses import dataclass, replace

import numpy as np

from bayescluster.reading.log import Log
from bayescluster.reading.table import Column, Source
from bayescluster.region import denominators, wide
from bayescluster.region.areas import Areas, find_areas
from bayescluster.region.columns import Columns, find_columns, is_binary, likely_column
from bayescluster.region.opening import Tables, open_tables
from bayescluster.region.options import RegionOptions
from bayescluster.region.population_file import Censuses, read_censuses
from bayescluster.region.rows import numbered, rough


@dataclass(frozen=True)
class Study:
    """What is settled before any count is read."""

    tables: Tables
    columns: Columns
    areas: Areas
    sizes: denominators.Sizes
    censuses: Censuses | None
    by_person: bool
    """Case-control rows: each is one person, with 1 for a case and 0 for a control."""
    options: RegionOptions
    log: Log

    @property
    def cases_column(self) -> Column:
        return wide.COUNT if self.columns.periods else self.columns.cases


def study_of(data: Source, options: RegionOptions, log: Log) -> Study:
    tables = open_tables(data, options, log)
    columns = find_columns(tables, options, log)
    areas = find_areas(tables, columns, options, log)
    sizes, censuses = (
        denominators.find_sizes(areas, options, has_censuses=bool(tables.people)),
        None,
    )
    if tables.people is not None:
        censuses = read_censuses(areas.people or numbered(tables.people, log), columns, options)
    by_person = not (censuses or columns.controls) and _is_case_control(
        areas, columns, sizes, options
    )
    if by_person:
        sizes, areas = {}, replace(areas, rows=replace(areas.rows, noun="row"))
        log.note(
            f"Column {columns.cases!r} holds only 0 and 1, so each row was taken for one person: "
            "a control or a case. Such data suit the binomial family (--family binomial)."
        )
    return Study(tables, columns, areas, sizes, censuses, by_person, options, log)


def _is_case_control(
    areas: Areas, columns: Columns, sizes: denominators.Sizes, options: RegionOptions
) -> bool:
    """Zeros and ones with no population, unless they are the counts of a full table of periods."""
    rows = areas.rows
    if set(sizes) - {"population"} or not is_binary(rows.table, columns, options):
        return False
    keyed = [*columns.time, *columns.strata]
    cells = rows.table.frame[keyed].assign(**{"the id": rows.keys.codes})
    if sizes:
        source, column = sizes["population"]
        return bool((rough(source.table, column) == 1).all() and cells.duplicated().any())
    is_full = len(cells) == np.prod(cells.nunique()) or columns.is_series
    is_table = bool(columns.time) and is_full and not cells.duplicated().any()
    return not is_table and likely_column(rows.table) is None
