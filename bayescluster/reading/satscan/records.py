"""SaTScan's input files: fields split by white space, with no header."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from bayescluster import limits
from bayescluster.compute.arrays import Floats
from bayescluster.errors import InputError
from bayescluster.reading import dates
from bayescluster.reading.dates import Moment
from bayescluster.reading.files import SHRINK, existing, read_text
from bayescluster.reading.ids import as_text
from bayescluster.reading.numbers import is_withheld


class Records:
    """One file's fields as text, indexed by line number."""

    def __init__(self, path: Path, least: int, encoding: str | None, notes: list[str]) -> None:
        self.name = f"'{path.name}'"
        text = read_text(existing(path), encoding, notes)
        limits.enforce("table cells", least * text.count("\n"), SHRINK)
        lines = {
            number: _fields(line)
            for number, line in enumerate(text.splitlines(), 1)
            if line.strip()
        }
        if not lines:
            raise InputError(f"{self.name} is empty. Check that it is the right file.")
        self.width = max(least, len(next(iter(lines.values()))))
        for number, fields in lines.items():
            if len(fields) != self.width:
                raise InputError(
                    f"Line {number} of {self.name} has {len(fields)} fields, not {self.width}. "
                    "Fields are split by white space, so ids cannot hold spaces, and there is no "
                    "header."
                )
        self.frame = pd.DataFrame(
            list(lines.values()), list(lines), range(self.width), dtype=object
        )
        self.ids = np.array([as_text(name) for name in self.frame[0]], dtype=object)

    def refuse(self, wrong: np.ndarray, field: int, problem: str) -> None:
        if wrong.any():
            line = self.frame.index[wrong][0]
            raise InputError(
                f"Line {line} of {self.name} (area {self.frame[0][line]!r}) has "
                f"{self.frame[field][line]!r} in field {field + 1}, {problem}"
            )

    def numbers(self, field: int, *, signed: bool = False, may_be_withheld: bool = False) -> Floats:
        values = pd.to_numeric(self.frame[field], errors="coerce").to_numpy(dtype=float)
        wrong = ~(np.abs(values) < 1e15)
        if may_be_withheld:
            wrong[wrong] = [not is_withheld(cell) for cell in self.frame[field][wrong]]
        self.refuse(wrong, field, "where a number is needed. These files have no header.")
        self.refuse((values < 0) & (not signed), field, "which must not be negative.")
        return values

    def moments(self, field: int, span: tuple[int, int] | None, generic: bool) -> list[Moment]:
        texts = self.frame[field]
        read = {text: satscan_date(text, span, generic) for text in texts.unique()}
        problem = (
            "which is not a date like 1990, 1990/6/30 or 6/30/1990. A two-digit year needs the "
            "study period (--study-period); numbered periods need time_unit 'number' "
            "(--time-unit)."
        )
        self.refuse(np.array([read[text] is None for text in texts], dtype=bool), field, problem)
        return [read[text] for text in texts]  # type: ignore[misc]

    def strata(self, first: int) -> np.ndarray:
        return np.array(
            [" ".join(row) for row in self.frame.iloc[:, first:].to_numpy()], dtype=object
        )


def _fields(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [field.strip('"') for field in re.findall(r'"[^"]*"|\S+', line)]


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
