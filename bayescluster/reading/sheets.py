"""Spreadsheets, as rows of cells."""

import datetime
import itertools
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from bayescluster import checks, limits
from bayescluster.errors import InputError, listing
from bayescluster.reading.files import SHRINK, reading
from bayescluster.reading.grids import Row, best_header, fold
from bayescluster.reading.log import advice

ENDINGS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
Book = dict[str, Callable[[], Iterable[Row]]]


@dataclass
class Choice:
    """The sheets that the user named. Each workbook that is opened takes the first that it has."""

    given: str | None = None
    taken: list[str] = field(default_factory=list)
    offered: list[str] = field(default_factory=list)

    def take(self, book: Book) -> list[str]:
        self.offered += book
        found = [name for left in self._left for name in book if fold(name) == fold(left)][:1]
        self.taken += found
        return found

    @property
    def _left(self) -> list[str]:
        if self.given is None:
            return []
        is_whole = fold(self.given) in map(fold, self.offered)
        left = [self.given] if is_whole else checks.names("sheet", self.given)
        for name in self.taken:
            left.remove(next(one for one in left if fold(one) == fold(name)))
        return left

    def advice(self, sheet: str) -> str:
        names = [*self.taken, sheet]
        quoted = [f'"{name}"' if "," in name and self.taken else name for name in names]
        return advice(sheet=",".join(quoted))

    def check_all_taken(self) -> None:
        if self.offered and self._left:
            raise InputError(
                f"There is no sheet {listing(self._left)} among the sheets "
                f"{listing(self.offered, 20)}. Choose one with sheet (--sheet)."
            )


def sheet_rows(path: Path, choice: Choice | None, wanted: Collection[object]) -> list[Row]:
    """The rows of the chosen sheet, or of the only one that can be meant."""
    with reading(path, "a spreadsheet"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
        book = (_open_xlsx if path.suffix.lower() in ENDINGS[:2] else _open_other)(file)
        if not (fitting := (choice := choice or Choice()).take(book)):
            scores = {name: best_header(_first(book[name](), 50), wanted)[1] for name in book}
            fitting = [name for name in book if scores[name] == max(scores.values())]
        if len(fitting) != 1:
            longest = max(fitting, key=lambda name: len(_first(book[name](), 500)))
            raise InputError(
                f"'{path.name}' has the sheets {listing(book, 20)}. Choose one with sheet "
                f"{choice.advice(longest)}."
            )
        return _first(book[fitting[0]](), None)


def _first(rows: Iterable[Row], most: int | None) -> list[Row]:
    kept, count = [], 0
    for row in itertools.islice(rows, most):
        count += len(row)
        limits.enforce("table cells", count, SHRINK, about=True)
        kept.append([_plain(cell) for cell in row])
    return kept


def _plain(value: object) -> object:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return "" if value is None else value.strip() if isinstance(value, str) else value


def _open_xlsx(file: BinaryIO) -> Book:
    """With openpyxl, which tells a code's number format and so its leading zeros."""
    import openpyxl

    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    return {page.title: partial(_formatted, page) for page in book.worksheets}


def _formatted(page: Any) -> Iterator[Row]:
    page.reset_dimensions()
    for row in page.iter_rows():
        yield [
            str(cell.value).zfill(len(cell.number_format))
            if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format or "")
            else cell.value
            for cell in row
        ]


def _open_other(file: BinaryIO) -> Book:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(file)

    def rows(name: str) -> Iterable[Row]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return {name: partial(rows, name) for name in book.sheet_names}
