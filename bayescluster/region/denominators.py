"""Populations and expected counts."""

import numpy as np

from bayescluster.compute.arrays import Flags, Floats
from bayescluster.errors import InputError, listing
from bayescluster.reading.table import Column
from bayescluster.region import rates
from bayescluster.region.columns import Columns, open_table
from bayescluster.region.layout import Layout
from bayescluster.region.options import RegionOptions
from bayescluster.region.rows import Rows

Sizes = dict[str, tuple[Rows, Column]]
"""The source and the column of the "population" and of the "expected" counts, if any."""


def find_sizes(sources: list[Rows], options: RegionOptions, *, timed: bool) -> Sizes:
    table, found = sources[0].table, Sizes()
    standardise = bool(options.strata_names) or options.rates is not None
    bare = all(table.find(role) is None for role in ("population", "expected"))
    for role, given in (("population", options.population), ("expected", options.expected)):
        if role == "expected" and given is None and standardise and "population" in found:
            continue
        from_map = not options.strata_names and (given is not None or (bare and not found))
        for source in sources if from_map else sources[:1]:
            if (column := source.table.find(given or role)) is not None:
                found[role] = source, column
                break
        else:
            table.optional(role, given)
    if (not found and not timed) or (options.rates is not None and "population" not in found):
        raise InputError(
            f"{table.name} needs a population or expected counts. Name a column with "
            "population (--population) or expected (--expected). Its columns are "
            f"{listing(table.frame.columns, 25)}."
        )
    return found


def read_sizes(sizes: Sizes, rows: Rows, hidden: Flags) -> dict[str, Floats]:
    """Each size by row, with 0 in the hidden rows."""
    found = {role: np.zeros(len(rows)) for role in sizes}
    for role, (source, column) in sizes.items():
        shown = source.lined_up_with(rows).keep(~hidden)
        found[role][~hidden] = shown.amounts(column, counts=role == "population")
    return found


def standardised(
    cases: Floats,
    population: Floats,
    layout: Layout,
    columns: Columns,
    options: RegionOptions,
    notes: list[str],
) -> Floats:
    """Expected counts by row."""
    if options.rates is None:
        return population * layout.in_fixed_order(rates.internal_rates, cases, population)
    table = open_table(options.rates, options, notes)
    return population * rates.external_rates(table, columns, layout)
