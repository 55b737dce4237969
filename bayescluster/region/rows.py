"""The rows of a user's table, each under its area's id, and their checked values."""

from dataclasses import dataclass, replace

import numpy as np

from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.errors import InputError, counted, listing
from bayescluster.reading import ids
from bayescluster.reading.ids import Labels
from bayescluster.reading.log import Log
from bayescluster.reading.table import Column, Table


@dataclass(frozen=True)
class Rows:
    """Where the log is lenient, a value that was refused comes back as a harmless one."""

    table: Table
    keys: Labels
    """The id of each row; in a time series, its date as written."""
    log: Log
    noun: str = "area"
    """With "row", messages give the rows' numbers: each may be a patient."""

    def __len__(self) -> int:
        return len(self.keys)

    def keep(self, chosen: Flags | Ints) -> "Rows":
        if chosen.dtype == bool and chosen.all():
            return self
        return replace(self, table=self.table.keep(chosen), keys=self.keys[chosen])

    def name(self, chosen: Flags) -> str:
        if self.noun == "row":
            names = list(self.table.frame.index[chosen])
            table = self.table.name if self.table.from_file else self.table.name.lower()
            return f"row{'s' * (len(names) > 1)} {listing(names)} of {table}"
        names = ids.in_order(self.keys[chosen].names)
        return f"{self.noun}{'s' * (len(names) > 1)} {listing(names)}"

    def refuse(self, wrong: Flags, column: Column, problem: str, remedy: str) -> None:
        if wrong.any():
            self.log.refuse(f"Column {column!r} {problem} for {self.name(wrong)}. {remedy}")

    def numbers(
        self, column: Column, *, counts: bool = False, known: Flags | None = None, remedy: str = ""
    ) -> Floats:
        """NaN for a blank or a mark. The caller has a value for the `known` rows."""
        values, wrong, footnoted, decimal = self.table.numbers(column, counts=counts)
        if known is not None and known.any():
            wrong, values = wrong & ~known, np.where(known, 0, values)
        if wrong.any():
            cells = listing(ids.labels(self.table.frame[column][wrong]).names)
            remedy = f"Correct those cells; the decimal mark was taken as {decimal!r}.{remedy}"
            self.refuse(wrong, column, f"must hold numbers, but has {cells}", remedy)
        if footnoted.any():
            self.log.note(
                f"Column {column!r} has {counted(footnoted.sum(), 'number')} with a footnote's "
                f"sign, which was passed over: {self.name(footnoted)}."
            )
        self.refuse(infinite := np.isinf(values), column, "is infinite", "Correct those values.")
        refused = wrong | infinite
        return np.where(refused, known is None, values) if refused.any() else values

    def in_range(self, values: Floats, column: Column, remedy: str = "Correct it.") -> Floats:
        if not ((values < 0) | (values > 1e15)).any():
            return values
        self.refuse(values < 0, column, "is negative", remedy)
        self.refuse(values > 1e15, column, "is above 1e15", remedy)
        return np.clip(values, 0, 1e15)

    def amounts(self, column: Column, *, counts: bool = False, remedy: str = "") -> Floats:
        values = self.numbers(column, counts=counts)
        remedy = f"Fill it in, or remove those rows.{remedy}"
        self.refuse(missing := np.isnan(values), column, "is missing", remedy)
        return self.in_range(np.where(missing, 1, values) if missing.any() else values, column)

    def labels(self, column: Column, remedy: str = "") -> Labels:
        found = self.table.labels(column)
        self.refuse(found.blank, column, "is empty", f"Fill it in for every row.{remedy}")
        return found

    def strata(self, columns: list[Column]) -> Labels:
        """One label for each row, from all the strata columns."""
        if not columns:
            return Labels(np.zeros(len(self), dtype=np.int32), np.array([""], dtype=object))
        joined, *others = (self.labels(column) for column in columns)
        for other in others:
            joined = joined.joined(other, " / ")
        return joined


def numbered(table: Table, log: Log) -> Rows:
    """Rows that have no ids, or none yet."""
    nothing = Labels.of(np.zeros(len(table.frame), dtype=np.int32), [""])
    return Rows(table, nothing, log, "row")


def rough(table: Table, column: Column) -> Floats:
    """A column's values as far as they can be read without complaint, and 0 elsewhere."""
    try:
        values = table.numbers(column, counts=True).values
    except InputError:
        guessed = replace(table.dialect, decimal="," if table.delimiter == ";" else ".")
        values = replace(table, dialect=guessed).numbers(column).values
    is_usable = (values >= -1e15) & (values <= 1e15)
    return values if is_usable.all() else np.where(is_usable, values, 0)
