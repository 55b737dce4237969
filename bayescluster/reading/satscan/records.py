"""The fields of one input file, read as ids, numbers, dates or strata."""

import re

import numpy as np
import pandas as pd

from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.errors import InputError
from bayescluster.reading import dates
from bayescluster.reading.dates import Moment
from bayescluster.reading.ids import Texts, as_text
from bayescluster.reading.numbers import is_withheld, marks_shown, readings
from bayescluster.reading.satscan.settings import DataFile, Reading
from bayescluster.reading.satscan.sources import read_rows


class Records:
    """One file's fields as text, indexed by line number. With `most`, lines may fall short."""

    def __init__(
        self, file: DataFile, least: int, reading: Reading, notes: list[str], most: int = 0
    ) -> None:
        self.name, self._decimal = f"'{file.path.name}'", reading.decimal
        lines = read_rows(file, reading, notes)
        if not lines:
            raise InputError(f"{self.name} is empty. Check that it is the right file.")
        self.width = most or max(least, len(next(iter(lines.values()))))
        for number, fields in lines.items():
            if not (least if most else self.width) <= len(fields) <= self.width:
                split = repr(file.delimiter) if file.delimiter else "white space"
                raise InputError(
                    f"Line {number} of {self.name} has {len(fields)} fields, not {self.width}. "
                    f"Fields are split by {split}, so an id that holds it needs quotes, and there "
                    "is no header unless the parameter file says so."
                )
            fields += [""] * (self.width - len(fields))
        self.frame = pd.DataFrame(
            list(lines.values()), list(lines), range(self.width), dtype=object
        )

    def ids(self, field: int = 0) -> Texts:
        codes, names = pd.factorize(self.frame[field])
        return np.array([as_text(name) for name in names], dtype=object)[codes]

    def keep(self, rows: Flags) -> None:
        self.frame = self.frame[rows]

    def refuse(self, wrong: Flags, field: int, problem: str) -> None:
        if wrong.any():
            line = self.frame.index[wrong][0]
            raise InputError(
                f"Line {line} of {self.name} has {self.frame[field][line]!r} in field "
                f"{field + 1}, {problem}"
            )

    def numbers(self, field: int, *, signed: bool = False, may_be_withheld: bool = False) -> Floats:
        codes, cells = pd.factorize(self.frame[field])
        pairs = [readings(cell) for cell in cells]
        shown = {self._decimal} if self._decimal else marks_shown(pairs)
        if len(shown) != 1:
            unclear = np.array(
                ["," in c and None not in p for c, p in zip(cells, pairs, strict=True)]
            )
            problem = (
                "where the comma could separate thousands or decimals. Give the decimal mark "
                "with decimal (--decimal . or --decimal ,)."
            )
            self.refuse(unclear[codes], field, problem)
        values = np.array([pair[shown == {","}] for pair in pairs], dtype=float)
        wrong = ~(np.abs(values) < 1e15)
        if may_be_withheld:
            wrong[wrong] = [not is_withheld(cell) for cell in cells[wrong]]
        self.refuse(wrong[codes], field, "where a number is needed. These files have no header.")
        self.refuse((values[codes] < 0) & (not signed), field, "which must not be negative.")
        return values[codes]

    def moments(
        self, field: int, span: tuple[int, int] | None, generic: bool
    ) -> tuple[Ints, list[Moment]]:
        """The distinct dates, and which of them each line has."""
        codes, texts = pd.factorize(self.frame[field])
        read = [satscan_date(text, span, generic) for text in texts]
        problem = (
            "which is not a date like 1990, 1990/6/30 or 6/30/1990. A two-digit year needs the "
            "study period (--study-period); numbered periods need time_unit (--time-unit number)."
        )
        self.refuse(
            np.array([moment is None for moment in read], dtype=bool)[codes], field, problem
        )
        return codes, [moment for moment in read if moment is not None]

    def strata(self, first: int) -> Texts:
        return np.array(
            [" ".join(row) for row in self.frame.iloc[:, first:].to_numpy()], dtype=object
        )


def satscan_date(text: str, span: tuple[int, int] | None, generic: bool) -> Moment | None:
    """A two-digit year comes first, and takes the century nearest the years in `span`."""
    if generic:
        return Moment("number", int(text)) if re.fullmatch(r"-?[0-9]{1,9}", text) else None
    parts = re.split(r"[/\-.*]", text)
    if len(parts) > 3 or not all(re.fullmatch("[0-9]{1,4}", part) for part in parts):
        return None
    if len(parts[-1]) == 4 and len(parts[0]) <= 2:
        parts = [parts[-1], *parts[:-1]]
    year, *rest = map(int, parts)
    if len(parts[0]) == 2 and span is not None:
        year += 100 * round((sum(span) / 2 - year) / 100)
    try:
        whole = dates.day(year, *[*rest, 1, 1][:2])
    except ValueError:
        return None
    return [Moment("year", year), dates.month(year, (rest or [1])[0]), whole][len(rest)]
