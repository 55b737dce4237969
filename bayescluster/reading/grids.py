"""From rows of cells to a frame under the right header."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayescluster.errors import InputError, counted, listing
from bayescluster.reading.log import Log
from bayescluster.reading.numbers import is_number, is_withheld

Row = list[Any]
Guard = Callable[[Row, int], None]
"""Sees the header and the number of rows before the rows are parsed, and may refuse them."""

ROW_NAMES = "row names"
"""The column of R's row names, or of the ids of a map's features."""


def fold(name: object) -> str:
    """A header as it is compared: letter case and stray spaces do not count."""
    return " ".join(str(name).replace("\ufeff", "").split()).casefold()


def numbered(rows: list[Row], first: int = 1) -> dict[int, Row]:
    """The rows that hold anything, by their number in the file."""
    return {number: row for number, row in enumerate(rows, first) if _filled(row)}


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def best_header(rows: list[Row], wanted: Collection[object]) -> tuple[int, tuple[int, bool]]:
    """The early row that holds the most wanted names, else the first of about the full width."""
    names = {fold(name) for name in wanted}
    full = max((_filled(row) for row in rows[:50]), default=0)
    scores = [
        (len(names & {fold(cell) for cell in row}), _filled(row) >= max(2, full - 1))
        for row in rows[:50]
    ] or [(0, False)]
    return scores.index(max(scores)), max(scores)


def under_header(
    rows: Mapping[int, Row],
    wanted: Collection[object],
    name: str,
    log: Log,
    *,
    ragged: bool,
    middle: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Drop titles, repeated headers, units and footnotes. The index is the row's number.

    `middle` holds the rows that were read in bulk, between the first and the last of `rows`.
    """
    if not rows:
        raise InputError(f"'{name}' is empty. It needs a header and a row for each area.")
    top = list(rows)[best_header(list(rows.values())[:50], wanted)[0]]
    header = rows[top]
    body = {number: row for number, row in rows.items() if number > top and row != header}
    for number in _footer(body, header, name, log) + _units(body, name, log):
        del body[number]
    if not ragged and body and all(len(row) == len(header) + 1 for row in body.values()):
        first = [row[0] for row in body.values()]
        if all(row[-1] != "" for row in body.values()) and len(set(first)) == len(first):
            header = _with_row_names(header, first)
    named = max(position + 1 for position, cell in enumerate(header) if cell != "")
    for number in [] if ragged else _misshapen(body, named, name, log):
        del body[number]
    cells = [(row + [""] * named)[:named] if len(row) != named else row for row in body.values()]
    frame = pd.DataFrame(cells, index=list(body), columns=range(named), dtype=object)
    if middle is not None:
        frame = _spliced(frame, middle, header, name, log)
    columns = [" ".join(str(cell).split()) for cell in header[:named]]
    if columns[0] in ("", "Unnamed: 0"):
        columns[0] = ROW_NAMES
    frame = frame.set_axis(columns, axis=1)
    return frame.loc[:, [column != "" for column in columns]] if "" in columns else frame


def _with_row_names(header: Row, first: list[object]) -> Row:
    """R's write.table leaves its row numbers out of the header."""
    numbered = first == [str(number) for number in range(1, len(first) + 1)]
    return ["", *header] if numbered and len(first) > 1 and fold(header[0]) != "id" else header


def _start(row: Row) -> object:
    return next(cell for cell in row if cell != "")


def _is_remark(cell: object) -> bool:
    return isinstance(cell, str) and bool(re.search(r"^[#*(`\[]|^[-=_]{3}|:|\S+ \S+ \S", cell))


def _footer(body: dict[int, Row], header: Row, name: str, log: Log) -> list[int]:
    """The last rows, if they hold only text: from the first remark or empty line among them."""
    numbers: list[int] = []
    for number in reversed(body):
        row = body[number]
        is_prose = len(row) != len(header) and not any(map(is_number, row))
        is_lone = _filled(row) == 1 and (_filled(header) > 2 or len(row) < len(header))
        if not is_lone and not is_prose:
            break
        numbers.append(number)
    while numbers and numbers[-1] - 1 in body and not _is_remark(_start(body[numbers[-1]])):
        numbers.pop()
    if len(numbers) == len(body) or not any(_is_remark(c) for n in numbers for c in body[n]):
        return []
    if len(numbers) == 1:
        log.note(f"Row {numbers[0]} of '{name}' was taken for a footnote.")
    else:
        log.note(f"Rows {numbers[-1]} to {numbers[0]} of '{name}' were taken for footnotes.")
    return numbers


def _units(body: dict[int, Row], name: str, log: Log) -> list[int]:
    """A first row of dashes, or with words above the columns of numbers: units or descriptions."""
    first, *others = [row for _, row in zip(range(20), body.values(), strict=False)] or [[]]
    numeric = [
        at
        for at in range(1, len(first))
        if len(others) > 1 and all(at < len(row) and is_number(row[at]) for row in others[:-1])
    ]
    is_rule = bool(others) and not re.search(r"[^\W_]", "".join(map(str, first)))
    words = [first[at] for at in numeric if re.search(r"[^\W\d]|%", str(first[at]))]
    is_data = any(is_number(first[at]) for at in numeric) or any(map(is_withheld, words))
    if not is_rule and (len(words) < 2 or is_data):
        return []
    number = next(iter(body))
    log.note(f"Row {number} of '{name}' was taken for units or descriptions, and passed over.")
    return [number]


def _misshapen(body: dict[int, Row], named: int, name: str, log: Log) -> list[int]:
    wrong = [n for n, row in body.items() if len(row) < named or _filled(row[named:])]
    if wrong:
        _refuse_rows(wrong, len(body[wrong[0]]), named, name, log)
    return wrong


def _refuse_rows(wrong: list[int], fields: int, named: int, name: str, log: Log) -> None:
    others = f" So it is with {counted(len(wrong) - 1, 'more row')}: {listing(wrong[1:])}."
    log.refuse(
        f"Row {wrong[0]} of '{name}' has {counted(fields, 'field')} but the header has {named}."
        f"{others * (len(wrong) > 1)} Put quotes round values that contain the separator, and give "
        "every row all its fields."
    )


def _spliced(
    ends: pd.DataFrame, middle: pd.DataFrame, header: Row, name: str, log: Log
) -> pd.DataFrame:
    def all_equal(rows: pd.DataFrame, cells: Row) -> pd.Index:
        for at, cell in zip(rows.columns, cells, strict=True):
            if not (equal := rows[at] == cell).any():
                return rows.index[:0]
            rows = rows[equal.to_numpy(dtype=bool)]
        return rows.index

    unwanted = all_equal(middle, header).union(all_equal(middle, [""] * len(header)))
    middle = middle.drop(index=unwanted) if len(unwanted) else middle
    beyond = middle.iloc[:, ends.shape[1] :]
    blank = all_equal(beyond, [""] * beyond.shape[1])
    if beyond.size and len(wrong := np.setdiff1d(middle.index, blank)):
        _refuse_rows(wrong.tolist(), len(header), ends.shape[1], name, log)
    ends = ends.astype(middle.dtypes.iloc[0])
    before = ends.index < (middle.index[0] if len(middle) else 0)
    parts = [ends[before], middle.iloc[:, : ends.shape[1]], ends[~before]]
    numbers = [number for part in parts for number in (*part.index[:1], *part.index[-1:])]
    if not numbers or numbers[-1] - numbers[0] >= len(ends) + len(middle):
        return pd.concat(parts)
    return pd.concat(parts, ignore_index=True).set_axis(pd.RangeIndex(numbers[0], numbers[-1] + 1))
