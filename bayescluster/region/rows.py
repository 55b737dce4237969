"""The rows of a user's table, each under its area, period and stratum."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.errors import InputError, listing
from bayescluster.reading import dates, ids
from bayescluster.reading.ids import Texts
from bayescluster.reading.numbers import readings
from bayescluster.reading.table import Column, Table
from bayescluster.region.periods import Periods, periods_of

_TOTAL = re.compile(
    r"\W*((grand|sub|overall|state|national|county|region)[ -]?)?(totals?|totale|totaal|totalt)\b.*"
    r"|.*\b(total|totals)\W*|all|all (areas|ages|years|races|persons|counties|regions|districts)"
    r"|both( sexes)?|persons|sum|summe|gesamt|insgesamt|overall|ensemble",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Rows:
    table: Table
    keys: Texts
    """The id of each row; in a time series, its date as written."""
    noun: str = "area"

    def __len__(self) -> int:
        return len(self.keys)

    def keep(self, chosen: Flags) -> "Rows":
        return replace(self, table=self.table.keep(chosen), keys=self.keys[chosen])

    def lined_up_with(self, rows: "Rows") -> "Rows":
        """A map's features, one for each of a table's rows."""
        if self is rows:
            return rows
        first = np.flatnonzero(~pd.Index(self.keys).duplicated())
        return self.keep(first[pd.Index(self.keys[first], dtype=object).get_indexer(rows.keys)])

    def name(self, chosen: Flags) -> str:
        names = set(self.keys[chosen])
        return f"{self.noun}{'s' * (len(names) > 1)} {listing(ids.in_order(names))}"

    def refuse(self, wrong: Flags, column: Column, problem: str, remedy: str) -> None:
        if wrong.any():
            raise InputError(f"Column {column!r} {problem} for {self.name(wrong)}. {remedy}")

    def finite(self, column: Column, *, counts: bool = False) -> Floats:
        values = self.table.numbers(column, self.name, counts=counts)
        self.refuse(np.isnan(values), column, "is missing", "Fill it in, or remove those rows.")
        self.refuse(np.isinf(values), column, "is infinite", "Correct those values.")
        return values

    def amounts(self, column: Column, *, counts: bool = False) -> Floats:
        return self.in_range(self.finite(column, counts=counts), column)

    def in_range(self, values: Floats, column: Column) -> Floats:
        remedy = "Correct it; if that is a code for a missing value, leave the cell blank."
        self.refuse(np.isinf(values), column, "is infinite", remedy)
        self.refuse(values < 0, column, "is negative", remedy)
        self.refuse(values > 1e15, column, "is above 1e15", remedy)
        return values

    def labels(self, column: Column) -> Texts:
        texts = ids.as_texts(self.table.frame[column])
        self.refuse(texts == "", column, "is empty", "Fill it in for every row.")
        return texts

    def strata(self, columns: list[Column]) -> Texts:
        """One label for each row, from all the strata columns."""
        parts = [self.labels(column) for column in columns]
        joined = [" / ".join(labels) for labels in zip(*parts, strict=True)]
        return np.array(joined if parts else [""] * len(self), dtype=object)

    def moments(self, column: Column) -> tuple[Ints, list[dates.Moment]]:
        """The distinct dates in a column, and which of them each row has."""
        values = self.table.frame[column]
        self.labels(column)
        codes, cells = pd.factorize(values.astype(object))
        texts = list(ids.as_texts([dates.date_text(cell) for cell in cells]))
        read = dates.parse_dates(texts, f"Column {column!r}", self.table.dialect.date_order)
        return codes, [read[text] for text in texts]

    def periods(self, column: Column) -> tuple[Periods, Ints]:
        codes, moments = self.moments(column)
        periods = periods_of(moments, f"Column {column!r}")
        return periods, periods.containing(moments, "")[codes]


def without_totals(
    rows: Rows,
    labelled: list[Column],
    amounts: list[Column],
    known: set[str] | None,
    notes: list[str],
) -> Rows:
    """Drop rows that add up other rows.

    `labelled` are the period and strata columns, where a word like "Total" is enough. An area
    could bear such a name, so there the `amounts` must agree, or the row must have no place among
    the `known` ids.
    """
    totals = np.zeros(len(rows), dtype=bool)
    for column in labelled:
        words = _says_total(ids.as_texts(rows.table.frame[column]))
        if not words.all():
            totals |= words
    unplaced = (
        ~pd.Series(rows.keys).isin(known).to_numpy() if known is not None else rows.keys == ""
    )
    named = _says_total(rows.keys)
    sizes = [_rough(rows.table.frame[column]) for column in amounts]
    for suspects in (named, rows.keys == "", unplaced):
        suspects = suspects & ~totals
        is_one = len(set(rows.keys[suspects & ~named])) <= 1 < len(set(rows.keys[~suspects]))
        if is_one and _add_up(sizes, suspects, ~totals):
            totals |= suspects
    totals |= named & (
        unplaced | np.isin(np.char.lower(rows.keys.astype(str)), ["total", "totals"])
    )
    if totals.all():
        return rows
    if totals.any():
        labels = listing(rows.table.frame.index[totals])
        notes.append(f"Totals rows in {rows.table.name} were left out: row {labels}.")
    elif suspect := _sum_of_the_rest(rows.keys, sizes):
        notes.append(f"{suspect!r} is the sum of all other rows. If it is a totals row, remove it.")
    return rows.keep(~totals)


def _says_total(labels: Texts) -> Flags:
    codes, distinct = pd.factorize(labels)
    return np.array([bool(_TOTAL.fullmatch(label)) for label in distinct], dtype=bool)[codes]


def _rough(values: pd.Series) -> Floats:
    """Values under either decimal mark, good enough to recognise a sum."""
    if pd.api.types.is_numeric_dtype(values):
        return np.tile(values.to_numpy(dtype=float, na_value=np.nan), (2, 1))
    codes, cells = pd.factorize(values.astype(object), use_na_sentinel=False)
    return np.array([readings(cell) for cell in cells], dtype=float)[codes].T


def _add_up(sizes: list[Floats], suspects: Flags, among: Flags) -> bool:
    for values in sizes if suspects.any() else []:
        values = np.where(np.isfinite(values), np.clip(values, -1e15, 1e15), 0)
        claimed, rest = values[:, suspects].sum(axis=1), values[:, among & ~suspects].sum(axis=1)
        if ((rest > 0) & np.isclose(claimed, rest, rtol=1e-3)).any():
            return True
    return False


def _sum_of_the_rest(keys: Texts, sizes: list[Floats]) -> str | None:
    if len(keys) < 6 or len(sizes) < 2:
        return None
    largest = keys == keys[np.argmax(np.nan_to_num(sizes[0][0]))]
    everywhere = np.ones(len(keys), dtype=bool)
    agree = all(_add_up([values], largest, everywhere) for values in sizes)
    return keys[largest][0] if agree and len(set(keys)) >= 6 else None
