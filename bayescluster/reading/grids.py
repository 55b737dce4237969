"""Delimited text and spreadsheets: from rows of cells to a frame under the right header."""

import csv
import datetime
import io
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from bayescluster import limits
from bayescluster.errors import InputError, listing
from bayescluster.reading.files import SHRINK, reading

Row = list[Any]
_DELIMITERS = "\t;|, "  # in a tie the earlier wins: a comma may be a decimal mark


def fold(name: object) -> str:
    """A header as it is compared: letter case and stray spaces do not count."""
    return " ".join(str(name).replace("\ufeff", "").split()).casefold()


def split_text(text: str, path: Path) -> tuple[list[Row], str]:
    """The rows of delimited text, and the delimiter found."""
    if declared := re.match(r'"?sep=(.)"?[\r\n]+', text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text[:100_000])
    limits.enforce("table cells", text.count(delimiter) + text.count("\n"), SHRINK)
    reader = _reader(text, delimiter, strict=True)
    try:
        return [[cell.strip() for cell in row] for row in reader], delimiter
    except csv.Error as error:
        raise InputError(
            f"'{path.name}', line {reader.line_num}: {error}. Look for an unclosed quotation mark."
        ) from None


def _reader(text: str, delimiter: str, *, strict: bool) -> Any:
    if strict:  # padding after a closing quote is harmless, but strict parsing rejects it
        text = re.sub(f'" +(?=[{re.escape(delimiter.strip())}\r\n])', '"', text)
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _delimiter(head: str) -> str:
    """The delimiter that gives the most lines one same number of fields."""

    def agreement(delimiter: str) -> float:
        try:
            rows = list(itertools.islice(_reader(head, delimiter, strict=False), 200))
        except csv.Error:
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0) / (10 if delimiter == " " else 1)

    best = max(_DELIMITERS, key=agreement)
    return best if agreement(best) else ","


def sheet_rows(path: Path, sheet: str | None, wanted: Collection[object]) -> list[Row]:
    """The rows of the chosen sheet, or of the only one that can be meant."""
    import openpyxl

    with reading(path, "a spreadsheet"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        names = [page.title for page in book.worksheets]
        if sheet is not None:
            fitting = [name for name in names if fold(name) == fold(sheet)]
        else:
            scores = {name: _best_header(_cells(book[name], 50), wanted)[1] for name in names}
            fitting = [name for name in names if scores[name] == max(scores.values())]
        if len(fitting) != 1:
            raise InputError(
                f"'{path.name}' has the sheets {listing(names, 20)}. Choose one with sheet "
                "(--sheet)."
            )
        return _cells(book[fitting[0]], None)


def _cells(page: Any, most_rows: int | None) -> list[Row]:
    page.reset_dimensions()
    rows, count = [], 0
    for row in itertools.islice(page.iter_rows(), most_rows):
        count += len(row)
        limits.enforce("table cells", count, SHRINK, about=True)
        rows.append([_value(cell) for cell in row])
    return rows


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # a code, shown with its zeros
    return "" if value is None else value.strip() if isinstance(value, str) else value


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row)


def _best_header(rows: list[Row], wanted: Collection[object]) -> tuple[int, tuple[int, bool]]:
    """The early row that holds the most wanted names, else the first of about the full width."""
    names = {fold(name) for name in wanted}
    full = max((_filled(row) for row in rows[:50]), default=0)
    scores = [
        (len(names & {fold(cell) for cell in row}), _filled(row) >= max(2, full - 1))
        for row in rows[:50]
    ] or [(0, False)]
    return scores.index(max(scores)), max(scores)


def under_header(
    rows: list[Row], wanted: Collection[object], name: str, notes: list[str], *, ragged: bool
) -> pd.DataFrame:
    """Drop titles, empty rows, repeated headers and footnotes. The index is the row's number."""
    numbers = [number for number, row in enumerate(rows, 1) if row.count("") < len(row)]
    rows = [rows[number - 1] for number in numbers]
    if not rows:
        raise InputError(f"'{name}' is empty. It needs a header and a row for each area.")
    top, _ = _best_header(rows, wanted)
    header = rows[top]
    body = {
        n: row for n, row in zip(numbers[top + 1 :], rows[top + 1 :], strict=True) if row != header
    }
    for number in reversed(list(body)):
        note = body[number][0]
        if _filled(header) < 3 or _filled(body[number]) > 1 or not _is_remark(note):
            break
        notes.append(f"Row {number} of '{name}' was taken for a footnote: {note[:60]!r}.")
        del body[number]
    width = len(header)
    named = max(position + 1 for position, cell in enumerate(header) if cell != "")
    for number, row in body.items():
        if not ragged and (len(row) < named or _filled(row[named:])):
            raise InputError(
                f"Row {number} of '{name}' has {len(row)} fields but the header has {named}: "
                f"{listing(row, 8)}. Put quotes round values that contain the separator, "
                "and give every row all its fields."
            )
        if len(row) != width:
            body[number] = (row + [""] * width)[:width]
    columns = [" ".join(str(cell).split()) for cell in header]
    frame = pd.DataFrame(list(body.values()), index=list(body), columns=columns, dtype=object)
    return frame.loc[:, [column != "" for column in columns]]


def _is_remark(cell: object) -> bool:
    return isinstance(cell, str) and bool(re.search(r"^[#*(]|:|\S+ \S+ \S", cell))
