"""Delimited text. Titles and footnotes lie at the ends; a long, regular middle is read in bulk."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from bayescluster import limits
from bayescluster.errors import InputError
from bayescluster.reading import grids
from bayescluster.reading.files import SHRINK
from bayescluster.reading.grids import Guard, Row, fold
from bayescluster.reading.log import Log

_DELIMITERS = "\t;|, "  # in a tie the earlier wins: a comma may be a decimal mark
_BLOCK = 1 << 20
_END = 40_000
"""Bytes at each end of a long file that are read row by row."""


def read_delimited(
    data: bytes, name: str, wanted: Collection[object], log: Log, guard: Guard
) -> tuple[pd.DataFrame, str]:
    """The table in UTF-8 text, and the delimiter found."""
    start, delimiter = _dialect(data, wanted)
    top = _row_start(data, start + _END, lambda at: data.count(b'"', start, at))
    if top == len(data):
        _check_size(data, delimiter)
    head = _rows(data[start:top].decode(), delimiter, name)
    if top == len(data):
        return grids.under_header(grids.numbered(head), wanted, name, log, ragged=False), delimiter
    header = head[grids.best_header(head, wanted)[0]]
    lines = _lines(data)
    limits.enforce("table cells", lines * len(header), SHRINK, about=True)
    guard(header, lines)
    bottom = _row_start(data, max(top, len(data) - _END), lambda at: data.count(b'"', at))
    bulk = partial(_bulk, memoryview(data)[top:bottom], delimiter, len(header), len(head) + 1)
    middle = bulk(multiline=False)
    if middle is None or len(middle) != lines - _lines(data[:top]) - _lines(data[bottom:]):
        middle = None if data.count(b'"', top, bottom) % 2 else bulk(multiline=True)
    if middle is None:
        _check_size(data, delimiter)
        rows = grids.numbered(_rows(data[start:].decode(), delimiter, name))
        return grids.under_header(rows, wanted, name, log, ragged=False), delimiter
    after = len(head) + len(middle)
    tail = _rows(data[bottom:].decode(), delimiter, name, after)
    rows = grids.numbered(head) | grids.numbered(tail, after + 1)
    return grids.under_header(rows, wanted, name, log, ragged=False, middle=middle), delimiter


def split_text(text: str, name: str) -> list[Row]:
    start, delimiter = _dialect(data := text.encode(), ())
    _check_size(data, delimiter)
    return _rows(data[start:].decode(), delimiter, name)


def _lines(data: bytes) -> int:
    codes = np.frombuffer(data, dtype=np.uint8)
    return sum(
        int(np.count_nonzero(codes[at : at + _BLOCK] == 10)) for at in range(0, len(data), _BLOCK)
    )


def _check_size(data: bytes, delimiter: str) -> None:
    limits.enforce("table cells", data.count(delimiter.encode()) + _lines(data), SHRINK)


def _dialect(data: bytes, wanted: Collection[object]) -> tuple[int, str]:
    """Where the rows start, and the delimiter: declared, or the one that makes most sense."""
    if declared := re.match(rb'"?sep=([\t -~])"?[\r\n]+', data):
        return declared.end(), declared[1].decode()
    head, names = data[:100_000].decode(errors="ignore"), {fold(name) for name in wanted}

    def agreement(delimiter: str) -> float:
        try:
            rows = list(itertools.islice(_reader(head, delimiter, strict=False), 200))
        except csv.Error:
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        header = max(rows[:50] or [[]], key=lambda row: len(names & set(map(fold, row))))
        if delimiter == " " and len(header) == 1 and fold(header[0]) in names:
            return 0  # one column, whose values hold spaces
        if delimiter != " " and len(names & set(map(fold, header))) > 1:
            return 1000 + widths[len(header)]
        return max(widths.values(), default=0) / (10 if delimiter == " " else 1)

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS if delimiter in head}
    return 0, max(scores, key=scores.__getitem__) if any(scores.values()) else ","


def _reader(text: str, delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    if strict:  # padding after a closing quote is harmless, but strict parsing rejects it
        text = re.sub(f'" +(?=[{re.escape(delimiter.strip())}\r\n])', '"', text)
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _rows(text: str, delimiter: str, name: str, before: int = 0) -> list[Row]:
    rows: list[Row] = []
    try:
        for row in _reader(text, delimiter, strict=True):
            rows.append([cell.strip() for cell in row])
    except csv.Error as error:
        raise InputError(
            f"'{name}', row {before + len(rows) + 1}: {error}. Look for an unclosed quotation mark."
        ) from None
    return rows


def _row_start(data: bytes, near: int, quotes: Callable[[int], int]) -> int:
    """The first line end past `near` with an even number of `quotes` to one side; else the end."""
    for _ in range(100):
        if (near := data.find(b"\n", near) + 1) == 0:
            break
        if quotes(near) % 2 == 0:
            return near
    return len(data)


def _bulk(
    data: memoryview, delimiter: str, width: int, first: int, *, multiline: bool
) -> pd.DataFrame | None:
    """Rows of `width` fields each, numbered from `first`; None if they are not that regular."""
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=multiline, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.string())
            ),
        )
    except (pa.ArrowException, ValueError):
        return None
    index, columns = pd.RangeIndex(first, first + table.num_rows), table.columns
    del table
    for position, column in enumerate(columns):
        raw = [np.frombuffer(chunk.buffers()[2] or b"", dtype=np.int8) for chunk in column.chunks]
        if any(chunk.min(initial=127) <= ord('"') for chunk in raw):  # a space, quote or accent
            columns[position] = pc.utf8_trim_whitespace(column)
            if pc.any(pc.starts_with(columns[position], '"')).as_py():
                return None
    cells = {at: pd.arrays.ArrowExtensionArray(column) for at, column in enumerate(columns)}
    return pd.DataFrame(cells, index=index, copy=False)
