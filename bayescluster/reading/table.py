"""One table, from a frame or from any supported file, with columns found by name."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayescluster import checks
from bayescluster.compute.arrays import Flags, Floats
from bayescluster.errors import InputError, listing
from bayescluster.reading import grids, maps
from bayescluster.reading.files import PathLike, existing, read_text
from bayescluster.reading.grids import fold
from bayescluster.reading.numbers import Readings, is_withheld, marks_shown, readings

Source: TypeAlias = pd.DataFrame | PathLike
Column: TypeAlias = Any
"""A column's label in a pandas frame; None for no column."""
Namer = Callable[[Flags], str]
"""Names the chosen rows for a message, such as "areas 'A', 'B'"."""

SATSCAN_ENDINGS = (".cas", ".ctl", ".pop", ".geo", ".prm")


@dataclass(frozen=True)
class Dialect:
    """What the user has said about how the files are written."""

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    name: str
    dialect: Dialect = field(default_factory=Dialect)
    delimiter: str | None = None
    from_file: bool = False

    def find(self, column: Column) -> Column:
        """The column of that name, whatever its letter case and spacing; None if there is none."""
        names = list(self.frame.columns)
        found = [n for n in names if n == column] or [n for n in names if fold(n) == fold(column)]
        if len(found) > 1:
            raise InputError(
                f"{self.name} has {len(found)} columns named {column!r}. Rename or remove all but "
                "one."
            )
        return found[0] if found else None

    def need(self, option: str, column: Column = None) -> Column:
        """The column that `option` names, or by default the one named after the option."""
        column = option if column is None else column
        found = self.find(column)
        if found is None:
            names = [str(name) for name in self.frame.columns]
            raise InputError(
                f"{self.name} has no column {column!r}.{checks.suggestion(column, names)} "
                f"Its columns are {listing(names, 25)}. "
                f"Name the right one with {option} (--{option.replace('_', '-')})."
            )
        return found

    def optional(self, option: str, column: Column) -> Column:
        return self.find(option) if column is None else self.need(option, column)

    def keep(self, rows: Flags) -> "Table":
        return replace(self, frame=self.frame.iloc[rows])

    def numbers(self, column: Column, rows: Namer, *, counts: bool = False) -> Floats:
        """The column as floats, with NaN for blank or suppressed cells."""
        values = self.frame[column]
        if pd.api.types.is_numeric_dtype(values):
            return values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        codes, cells = pd.factorize(values.astype(object), use_na_sentinel=False)
        pairs = [readings(cell) for cell in cells]
        mark = self.dialect.decimal or self._decimal_mark(column, list(cells), pairs, counts)
        read = [pair[mark == ","] for pair in pairs]
        wrong = np.array(
            [v is None and not is_withheld(c) for v, c in zip(read, cells, strict=True)]
        )
        if wrong.any():
            raise InputError(
                f"Column {column!r} must hold numbers, but has {listing(cells[wrong])} for "
                f"{rows(wrong[codes])}. Correct those cells; the decimal mark was taken as "
                f"{mark!r}."
            )
        return np.array(read, dtype=float)[codes]

    def _decimal_mark(
        self, column: Column, cells: list[object], pairs: list[Readings], counts: bool
    ) -> str:
        """From the column itself, else from the other columns, else from the delimiter."""
        shown = marks_shown(pairs)
        if len(shown) == 1:
            return shown.pop()
        doubtful = [c for c, p in zip(cells, pairs, strict=True) if None not in p and p[0] != p[1]]
        if not doubtful:
            return "."
        written = "," if "," in str(doubtful[0]) else "."
        mark = next(iter(self._marks)) if len(self._marks) == 1 else None
        if not self._marks and (counts or written == "."):
            plain = self.delimiter == "," or (self.delimiter != ";" and written == ".")
            mark = "." if plain else None
        if mark is None or (counts and mark == written):  # 3.540 people: surely 3,540?
            raise InputError(
                f"Column {column!r} has {doubtful[0]!r}, where {written!r} could separate "
                "thousands or decimals. Give the decimal mark with decimal (--decimal . or "
                "--decimal ,)."
            )
        return mark

    @cached_property
    def _marks(self) -> set[str]:
        marks: set[str] = set()
        for _, values in self.frame.items():
            if values.dtype == object or pd.api.types.is_string_dtype(values):
                pairs = [readings(cell) for cell in values.iloc[:5000] if not is_withheld(cell)]
                if (None, None) not in pairs:
                    marks |= marks_shown(pairs)
        return marks

    def typed(self, column: Column) -> pd.Series:
        """A covariate: a file's text becomes numbers if every filled cell is one."""
        values = self.frame[column]
        if not self.from_file or not (values.dtype == object or values.dtype == "str"):
            return values
        blank = values.isna() | (values == "")
        if readings(next(iter(values[~blank]), None)) != (None, None):
            try:
                numbers = self.numbers(column, lambda rows: "")
            except InputError:
                pass
            else:
                if not np.isnan(numbers[~blank]).any():
                    return pd.Series(numbers, index=values.index)
        return values.astype(str).mask(blank)


def read_table(
    source: Source,
    wanted: Collection[Column],
    dialect: Dialect,
    notes: list[str],
    *,
    part: str | None = None,
) -> Table:
    """Read `source`. `wanted` names help to find the header; `part` is a sheet or a layer."""
    if isinstance(source, pd.DataFrame):
        extra = [n for n in source.index.names if n is not None and n not in source.columns]
        return Table(source.reset_index(extra) if extra else source, "The table", dialect)
    if not isinstance(source, str | Path) and not hasattr(source, "__fspath__"):
        raise InputError(f"Expected a DataFrame or a file's path, not {type(source).__name__}.")
    path = existing(source)
    ending, delimiter = path.suffix.lower(), None
    if ending in SATSCAN_ENDINGS:
        raise InputError(f"'{path.name}' is a SaTScan file. Open it with read_satscan.")
    if ending in (".xls", ".ods", ".sav", ".dta", ".rds", ".rdata", ".sas7bdat", ".gz"):
        raise InputError(f"'{path.name}' is in a format that is not read. Save it as xlsx or CSV.")
    if ending in maps.ENDINGS:
        frame = maps.read_features(path, part, dialect.encoding)
    elif ending in (".xlsx", ".xlsm"):
        rows = grids.sheet_rows(path, part, wanted)
        frame = grids.under_header(rows, wanted, path.name, notes, ragged=True)
    else:
        rows, delimiter = grids.split_text(read_text(path, dialect.encoding, notes), path)
        frame = grids.under_header(rows, wanted, path.name, notes, ragged=False)
    return Table(frame, f"'{path.name}'", dialect, delimiter, from_file=True)
