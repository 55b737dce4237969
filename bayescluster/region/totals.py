"""Rows that add up other rows."""

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np
import pandas as pd

from bayescluster.compute.arrays import Flags, Floats
from bayescluster.errors import listing
from bayescluster.reading import ids
from bayescluster.reading.ids import Labels
from bayescluster.reading.log import advice
from bayescluster.reading.table import Column
from bayescluster.region.rows import Rows, rough

_TOTAL = re.compile(
    r"\W*((grand|sub|overall|state|national|county|region)[ -]?)?(totals?|totale|totaal|totalt)\b.*"
    r"|.*\b(total|totals)\W*|all|all (areas|ages|years|races|persons|counties|regions|districts)"
    r"|both( sexes)?|persons|sum|summe|gesamt|insgesamt|overall|ensemble",
    re.IGNORECASE,
)
_SIGNS = "total|totaal|all|both|persons|sum|gesamt|ensemble"


def says_total(labels: Labels) -> Flags:
    likely = pd.Series(labels.names, dtype="string[pyarrow]").str.contains(_SIGNS, case=False)
    found = likely.to_numpy(dtype=bool, copy=True)
    found[found] = [bool(_TOTAL.fullmatch(name)) for name in labels.names[found]]
    return found[labels.codes] if found.any() else np.zeros(len(labels), dtype=bool)


def without_totals(
    rows: Rows, id: Column, labelled: Sequence[Column], amounts: Sequence[Column], unplaced: Flags
) -> Rows:
    """`labelled` are the period and strata columns, where a word like "Total" is enough.

    An area could bear such a name, so there the `amounts` must agree, or the row be `unplaced`.
    """
    table, blank = rows.table, rows.keys.blank
    totals = np.zeros(len(rows), dtype=bool)
    for column in [*labelled, table.first_of("notes", "note")]:
        if column is not None and not pd.api.types.is_numeric_dtype(table.frame[column]):
            labels = table.labels(column)
            words = says_total(labels) if column in labelled else labels.among(["Total"])
            totals |= words & ~words.all()
    for column in table.columns[:8] if blank.any() else []:
        totals[blank] |= says_total(ids.labels(table.frame[column][blank]))
    named = says_total(rows.keys)
    sizes = [rough(table, column) for column in amounts] if (named | unplaced).any() else []
    for suspects in (named, blank, unplaced) if sizes else ():
        suspects = suspects & ~totals
        is_one = len(rows.keys[suspects & ~named].names) <= 1 < len(rows.keys[~suspects].names)
        if is_one and any(_adds_up(values, suspects, ~totals) for values in sizes):
            totals |= suspects
    if named.any():
        totals |= named & (unplaced | rows.keys.where(lambda n: n.lower() in ("total", "totals")))
    if totals.all():
        return rows
    if totals.any():
        numbers = listing(table.frame.index[totals])
        rows.log.note(f"Totals rows in {table.name} were left out: row {numbers}.")
    elif suspect := _sum_of_the_rest(rows, amounts):
        flag = "" if id is None else " " + advice(where=f"{id}!={suspect}")
        rows.log.note(
            f"{suspect!r} is the sum of all other rows. If it is a totals row, leave it out{flag}."
        )
    return rows.keep(~totals)


def note_coded_totals(rows: Rows, groups: Sequence[Column], amounts: Sequence[Column]) -> None:
    """A total may bear a code, such as T or 0. It then equals the other groups in every area."""
    for column in groups if amounts else ():
        labels = rows.table.labels(column)
        sizes = [rough(rows.table, name) for name in amounts]
        sums = np.bincount(labels.codes, sizes[-1])
        if len(sums) < 3 or not sums.any():
            continue
        inside, areas = labels.codes == sums.argmax(), rows.keys.codes
        sides = ([np.bincount(areas, size * side) for side in (inside, ~inside)] for size in sizes)
        if all(np.allclose(one, rest, rtol=2e-3) for one, rest in sides):
            name = labels.names[sums.argmax()]
            rows.log.note(
                f"In {rows.table.name}, the rows whose {column!r} is {name!r} are the sum of the "
                "others. If they are totals, they count twice: leave them out "
                f"{advice(where=f'{column}!={name}')}."
            )


def _adds_up(values: Floats, suspects: Flags, among: Flags) -> bool:
    claimed = values[suspects].sum()
    rest = values.sum(where=among) - claimed
    return bool(rest > 0 and np.isclose(claimed, rest, rtol=1e-3))


def _sum_of_the_rest(rows: Rows, amounts: Sequence[Column]) -> str | None:
    if len(rows.keys.names) < 6 or len(amounts) < 2:
        return None
    codes, everywhere = rows.keys.codes, np.ones(len(rows), dtype=bool)
    largest = codes[np.argmax(first := rough(rows.table, amounts[0]))]
    sizes = chain([first], (rough(rows.table, column) for column in amounts[1:]))
    agree = all(_adds_up(values, codes == largest, everywhere) for values in sizes)
    return rows.keys.names[largest] if agree else None
