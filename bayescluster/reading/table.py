"""One table, from a frame or from any supported file, with columns found by name."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayescluster import checks
from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.errors import InputError, listing
from bayescluster.reading import delimited, grids, ids, maps, sheets
from bayescluster.reading.files import Dialect, PathLike, existing, read_text, read_utf8, unpacked
from bayescluster.reading.grids import ROW_NAMES, Guard, Row, fold
from bayescluster.reading.log import Log, advice
from bayescluster.reading.numbers import (
    Readings,
    is_withheld,
    marks_shown,
    readings,
    without_footnote,
)

Source: TypeAlias = pd.DataFrame | PathLike
Column: TypeAlias = Any
"""A column's label in a pandas frame; None for no column."""

SATSCAN_ENDINGS = (".cas", ".ctl", ".pop", ".geo", ".prm")
_NOT_READ = (".sav", ".dta", ".rds", ".rdata", ".sas7bdat", ".pdf", ".docx", ".html", ".7z", ".rar")


class Numbers(NamedTuple):
    values: Floats
    """NaN where a cell is blank, suppressed or wrong."""
    wrong: Flags
    """Neither a number nor a mark of suppression."""
    footnoted: Flags
    decimal: str = "."


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    name: str
    dialect: Dialect = field(default_factory=Dialect)
    delimiter: str | None = None
    from_file: bool = False
    has_header: bool = True
    """False if the first row looks like a record, which no message may repeat."""
    is_discreet: bool = False
    """For a list of cases whose first row has no known name, and so may be a record after all."""

    def find(self, column: Column) -> Column:
        """The column of that name, whatever its letter case and spacing; None if there is none."""
        if column is None:
            return None
        found = [n for n in self._folded.get(fold(column), ()) if n == column]
        found = found or self._folded.get(fold(column), [])
        if len(found) > 1:
            raise InputError(
                f"{self.name} has {len(found)} columns named {column!r}. Rename or remove all but "
                "one."
            )
        return found[0] if found else None

    @cached_property
    def _folded(self) -> dict[str, list[Column]]:
        names: dict[str, list[Column]] = {}
        for name in self.frame.columns:
            names.setdefault(fold(name), []).append(name)
        return names

    def first_of(self, *columns: Column) -> Column:
        return next((found for name in columns if (found := self.find(name)) is not None), None)

    @property
    def columns(self) -> list[Column]:
        """Those that can be used by name: not the geometry or row names, nor any that repeat."""
        frame = self.frame
        kinds = zip(frame.columns, frame.dtypes, frame.columns.duplicated(keep=False), strict=True)
        return [
            n
            for n, kind, twice in kinds
            if kind.name != "geometry" and n != ROW_NAMES and not twice
        ]

    @property
    def columns_text(self) -> str:
        if not self.has_header:
            return "Its first row does not look like a header: add one that names the columns."
        if self.is_discreet:
            return "Its first row must name the columns; it is not shown, as it may be a record."
        return f"Its columns are {listing((n for n in self.frame.columns if n != ROW_NAMES), 25)}."

    def lacks(self, option: str, column: Column, likely: Column = None) -> str:
        """The message for a column that is not there."""
        names = [str(name) for name in self.columns if self.has_header]
        guess = checks.suggestion(column, names)
        likely = next((name for name in names if repr(name) in guess), likely)
        flag = advice(**{option: True if likely is None or not self.has_header else likely})
        return (
            f"{self.name} has no column {column!r}.{guess} {self.columns_text} "
            f"Name the right one with {option} {flag}."
        )

    def need(self, option: str, column: Column = None) -> Column:
        """The column that `option` names, or by default the one named after the option."""
        column = option if column is None else column
        if (found := self.find(column)) is None:
            raise InputError(self.lacks(option, column))
        return found

    def keep(self, rows: Flags | Ints) -> "Table":
        return replace(self, frame=self.frame.iloc[rows])

    @cached_property
    def _parsed(self) -> dict[Column, Floats | None]:
        return {}

    @cached_property
    def _cells(self) -> dict[Column, tuple[Ints, ids.Texts]]:
        return {}

    def distinct(self, column: Column) -> tuple[Ints, ids.Texts]:
        if column not in self._cells:
            self._cells[column] = ids.distinct(self.frame[column])
        return self._cells[column]

    def labels(self, column: Column) -> ids.Labels:
        return ids.labels_of(*self.distinct(column))

    def numbers(self, column: Column, *, counts: bool = False) -> Numbers:
        """The values must not be changed: they may be shared."""
        values, none = self.frame[column], np.zeros(len(self.frame), dtype=bool)
        if pd.api.types.is_numeric_dtype(values):
            return Numbers(values.to_numpy(dtype=float, na_value=np.nan), none, none)
        if column not in self._parsed:
            self._parsed[column] = None if self.dialect.decimal == "," else _plain_numbers(values)
        if (plain := self._parsed[column]) is not None:
            return Numbers(plain, none, none)
        codes, cells = self.distinct(column)
        bare = [without_footnote(cell) for cell in cells]
        pairs = [readings(cell) for cell in bare]
        mark = self._decimal_mark(column, bare, pairs, counts)
        read = np.array([pair[mark == ","] for pair in pairs], dtype=float)
        unread = np.isnan(read)
        wrong = unread.copy()
        wrong[unread] = [not is_withheld(cell) for cell in cells[unread]]
        noted = ~unread & np.array(
            [a is not b for a, b in zip(bare, cells, strict=True)], dtype=bool
        )
        return Numbers(read[codes], wrong[codes], noted[codes], mark)

    def _decimal_mark(
        self, column: Column, cells: list[object], pairs: list[Readings], counts: bool
    ) -> str:
        """From the user or the column itself, else from the other columns, else the delimiter."""
        shown, given = marks_shown(pairs), self.dialect.decimal
        if len(shown) == 1 and not (given and self.dialect.is_main):
            return shown.pop()
        doubtful = [c for c, p in zip(cells, pairs, strict=True) if None not in p and p[0] != p[1]]
        if given or not doubtful:
            return given or "."
        written = "," if "," in str(doubtful[0]) else "."
        mark = next(iter(self._marks)) if len(self._marks) == 1 else None
        if not self._marks and (counts or written == "."):
            plain = self.delimiter == "," or (self.delimiter != ";" and written == ".")
            mark = "." if plain else None
        if mark is None or (counts and mark == written):  # 3.540 people: surely 3,540?
            other = "." if written == "," else ","
            raise InputError(
                f"Column {column!r} has {doubtful[0]!r}, where {written!r} could separate "
                f"thousands {advice(decimal=other)} or decimals {advice(decimal=written)}. Give "
                "the decimal mark with decimal."
            )
        return mark

    @cached_property
    def _marks(self) -> set[str]:
        marks: set[str] = set()
        for _, values in self.frame.iloc[:5000].items():
            if values.dtype.name != "geometry" and not pd.api.types.is_numeric_dtype(values):
                cells = ids.distinct(values.astype(str))[1]
                pairs = [readings(cell) for cell in cells if not is_withheld(cell)]
                if (None, None) not in pairs:
                    marks |= marks_shown(pairs)
        return marks

    def typed(self, column: Column) -> pd.Series:
        """A covariate: a file's text becomes numbers if every filled cell is one."""
        values = self.frame[column]
        if not self.from_file or not (
            values.dtype == object or pd.api.types.is_string_dtype(values)
        ):
            return values
        if (plain := self._parsed.get(column)) is not None and not np.isnan(plain).any():
            return pd.Series(plain, index=values.index, copy=False)
        blank = (values.isna() | (values == "")).to_numpy(dtype=bool)
        if not blank.all() and readings(values.iloc[blank.argmin()]) != (None, None):
            with suppress(InputError):
                numbers = self.numbers(column)
                if not np.isnan(numbers.values[~blank]).any():
                    return pd.Series(numbers.values, index=values.index, copy=False)
        return values.astype(str).mask(blank)


def _plain_numbers(values: pd.Series) -> Floats | None:
    """A long column at once, if every cell is a number whose point cannot separate thousands."""
    if not isinstance(values.dtype, pd.ArrowDtype) or not pd.api.types.is_string_dtype(values):
        return None
    cells = values.array.__arrow_array__()
    numbers, done = np.empty(len(cells)), 0
    try:
        for chunk in cells.chunks:  # one at a time: taking fresh memory costs more than parsing
            numbers[done : done + len(chunk)] = pc.cast(chunk, pa.float64())
            done += len(chunk)
    except pa.ArrowInvalid:
        return None
    is_proved = marks_shown(map(readings, cells[:100].to_pylist())) == {"."}
    if not is_proved and any(b"." in bytes(chunk.buffers()[2] or b"") for chunk in cells.chunks):
        pointed = pc.filter(cells, pc.match_substring(cells, "."))
        if pc.all(pc.match_substring_regex(pointed, r"^[+-]?[1-9][0-9]{0,2}\.[0-9]{3}$")).as_py():
            return None
    return numbers


def read_table(
    source: Source,
    wanted: Collection[Column],
    dialect: Dialect,
    log: Log,
    *,
    part: str | None = None,
    sheet: sheets.Choice | None = None,
    guard: Guard = lambda header, rows: None,
) -> Table:
    """Read `source`. `wanted` names help to find the header; `part` is a layer or a zipped file."""
    if isinstance(source, pd.DataFrame):
        extra = [n for n in source.index.names if n is not None and n not in source.columns]
        return Table(source.reset_index(extra) if extra else source, "The table", dialect)
    if not isinstance(source, str | Path) and not hasattr(source, "__fspath__"):
        raise InputError(f"Expected a DataFrame or a file's path, not {type(source).__name__}.")
    given = existing(source)
    log.sources += [file.resolve() for file in (given, *maps.companions(given))]
    with unpacked(given, part) as (path, part):
        ending, delimiter = path.suffix.lower(), None
        if ending in SATSCAN_ENDINGS:
            raise InputError(f"'{path.name}' is a SaTScan file. Open it with read_satscan.")
        if ending in _NOT_READ:
            raise InputError(f"'{path.name}' is in a format that is not read. Save it as CSV.")
        if ending in maps.ENDINGS:
            frame = maps.read_features(path, part, dialect, log.notes, guard)
            return Table(frame, f"'{given.name}'", dialect, from_file=True)
        if ending in sheets.ENDINGS:
            rows = grids.numbered(sheets.sheet_rows(path, sheet, wanted))
            frame = grids.under_header(rows, wanted, path.name, log, ragged=True)
        else:
            data = read_utf8(path, dialect.encoding, log.notes, insist=dialect.is_main)
            frame, delimiter = delimited.read_delimited(data, path.name, wanted, log, guard)
    return Table(frame, f"'{given.name}'", dialect, delimiter, True, _is_header(frame, wanted))


def read_rows(path: Path, encoding: str | None, notes: list[str]) -> list[Row]:
    """The cells of delimited text or of a spreadsheet, with no header assumed."""
    if path.suffix.lower() in sheets.ENDINGS:
        return sheets.sheet_rows(path, None, ())
    return delimited.split_text(read_text(path, encoding, notes), path.name)


def _is_header(frame: pd.DataFrame, wanted: Collection[Column]) -> bool:
    """It has a wanted name; or no cell is a value, unless several in a row are periods."""
    names = [str(name) for name in frame.columns]
    if {fold(name) for name in names} & {fold(name) for name in wanted}:
        return True
    shapes = [re.sub(r"\d+", "0", name) for name in names if re.fullmatch(r"[-\d/.: ]+", name)]
    if shapes:
        return len(shapes) > 2 and shapes[-3:] == shapes[-1:] * 3
    return not any((frame.iloc[:200, at] == name).any() for at, name in enumerate(names))
