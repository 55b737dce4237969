"""A network's edges, from a file, a frame or a list."""

import math
import re
from collections.abc import Iterable, Sequence
from os import PathLike

import pandas as pd

from bayescluster import checks
from bayescluster.errors import InputError, listing, warn
from bayescluster.reading import ids
from bayescluster.reading.files import existing, read_text
from bayescluster.reading.numbers import marks_shown, readings
from bayescluster.reading.table import read_rows

Edge = tuple[str, str, float | None]
Row = Sequence[object]
_ROLES = [r"(from|source|origin)(\b|_)", r"(to|target|dest\w*)(\b|_)", r"length|dist|(km|m|miles)$"]
_FORM = "Give a row for each edge: two ids, and perhaps its length."


def read_edges(source: object, keys: list[str]) -> list[Edge]:
    """Edges with their ends spelled as in `keys`. An end that is no area is a junction."""
    rows = [row for row in _rows(source, keys) if len(row) > 1 and ids.as_text(row[1])]
    ends = [(ids.as_text(row[0]), ids.as_text(row[1])) for row in rows]
    if any(not first for first, _ in ends):
        raise InputError(f"The network has an edge without its first id. {_FORM}")
    spelling = ids.match({name for pair in ends for name in pair}, keys)
    if not spelling:
        raise InputError(
            f"The network joins none of the areas, whose ids look like {listing(keys[:2])}. {_FORM}"
        )
    lengths = _lengths([row[2] if len(row) > 2 else None for row in rows])
    edges = [
        (spelling.get(a, a), spelling.get(b, b), length)
        for (a, b), length in zip(ends, lengths, strict=True)
    ]
    unmeasured = {name for *pair, length in edges if length is None for name in pair}
    if unknown := sorted(map(str, unmeasured - set(keys))):
        raise InputError(
            f"The network names {listing(unknown)}, which are not areas of the data, in edges "
            "without a length. Correct the ids or, if they are junctions, give those lengths."
        )
    return edges


def _rows(source: object, keys: list[str]) -> list[Row]:
    if isinstance(source, str | PathLike):
        return _file_rows(source, keys)
    if isinstance(source, pd.DataFrame):
        table = source.drop(columns="geometry", errors="ignore").astype(object)
        return _under(list(table.columns), table.to_numpy().tolist())
    rows = checks.several(source)
    if any(isinstance(row, str) or not isinstance(row, Iterable) for row in rows):
        raise InputError(f"network must be a file, a DataFrame or a list of edges. {_FORM}")
    return _three_columns([list(row) for row in rows])


def _file_rows(source: str | PathLike[str], keys: list[str]) -> list[Row]:
    path, notes = existing(source), list[str]()
    if path.suffix.lower() == ".parquet":
        return _rows(pd.read_parquet(path), keys)
    if path.suffix.lower() in (".xlsx", ".xls"):
        rows = read_rows(path, None, notes)
    else:
        text = read_text(path, None, notes)
        is_spaced = not any(mark in text for mark in ",;|\t\"'")  # as in SaTScan's files
        lines = [line.split() for line in text.splitlines()]
        rows = lines if is_spaced else read_rows(path, None, [])
    warn(notes)
    rows = [row for row in rows if sum(bool(ids.as_text(cell)) for cell in row) > 1]
    while rows and not any(ids.as_text(row[0]) for row in rows):
        rows = [row[1:] for row in rows]
    if rows and not ids.as_text(rows[0][0]):  # row names, as R and pandas write them
        rows = [row[1:] for row in rows]
    heading: Row = []
    while rows and _is_heading(rows[0], keys):
        heading, *rows = rows
    return _under(heading, rows)


def _under(heading: Row, rows: Sequence[Row]) -> list[Row]:
    """Columns by their names, if those say which is which; else by their places."""
    names = [ids.as_text(cell).casefold() for cell in heading]
    found = [[at for at, name in enumerate(names) if re.match(role, name)] for role in _ROLES]
    if [len(places) for places in found] not in ([1, 1, 1], [1, 1, 0]):
        return _three_columns(rows)
    chosen = [places[0] for places in found if places]
    if chosen == [0, 1]:
        return _three_columns(rows)
    if len(chosen) == 2 and len(names) > 2:
        warn(
            [f"The network has no column named length among {listing(names)}: edges are straight."]
        )
    return [[row[at] if at < len(row) else None for at in chosen] for row in rows]


def _is_heading(row: Row, keys: list[str]) -> bool:
    has_length = any(readings(cell) != (None, None) for cell in row[2:])
    return not has_length and not ids.match(map(ids.as_text, row), keys)


def _three_columns(rows: Sequence[Row]) -> list[Row]:
    if any(ids.as_text(cell) for row in rows for cell in row[3:]):
        raise InputError(
            "The network has more than three columns. Name those to use 'from', 'to' and 'length'."
        )
    return list(rows)


def _lengths(cells: list[object]) -> list[float | None]:
    given = {cell: readings(cell) for cell in cells if ids.as_text(cell) not in ("", "NA")}
    marks = marks_shown(given.values())
    values = {cell: pair[marks == {","}] for cell, pair in given.items()}
    if wrong := [cell for cell, v in values.items() if v is None or not 0 <= v < math.inf]:
        raise InputError(
            f"The network's third column must hold lengths of 0 or more, not {listing(wrong, 3)}. "
            "Correct them, or leave them blank for the straight distance."
        )
    if not marks and (open_ := [cell for cell in given if "," in str(cell)]):
        raise InputError(
            f"The network's lengths, such as {listing(open_, 2)}, could have a decimal comma or a "
            "thousands separator. Write them with a decimal point and no separator."
        )
    return [values.get(cell) for cell in cells]
