"""Spreadsheets, as rows of cells."""

import datetime
import itertools
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from bayescluster import limits
from bayescluster.errors import InputError, listing
from bayescluster.reading.files import SHRINK, reading
from bayescluster.reading.grids import Row, best_header, fold
from bayescluster.reading.log import advice

ENDINGS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
Book = dict[str, Callable[[], Iterable[Row]]]


def sheet_rows(path: Path, sheet: str | None, wanted: Collection[object]) -> list[Row]:
    """The rows of the chosen sheet, or of the only one that can be meant."""
    with reading(path, "a spreadsheet"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
        book = (_open_xlsx if path.suffix.lower() in ENDINGS[:2] else _open_other)(file)
        if sheet is not None:
            fitting = [name for name in book if fold(name) == fold(sheet)]
        else:
            scores = {name: best_header(_first(book[name](), 50), wanted)[1] for name in book}
            fitting = [name for name in book if scores[name] == max(scores.values())]
        if len(fitting) != 1:
            raise InputError(
                f"'{path.name}' has the sheets {listing(book, 20)}. Choose one with sheet "
                f"{advice(sheet=(fitting or list(book))[0])}."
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
