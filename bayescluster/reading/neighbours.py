"""Neighbour lists: edge lists, GAL files, mappings and libpysal graphs."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bayescluster.errors import InputError, counted, listing
from bayescluster.reading import ids
from bayescluster.reading.files import Dialect, existing, read_text
from bayescluster.reading.log import Log
from bayescluster.reading.table import read_rows, read_table

Pair = tuple[str, str]


def read_pairs(
    source: object, known: Collection[str], dialect: Dialect, log: Log, *, is_part: bool = False
) -> list[Pair]:
    """Pairs of neighbouring ids, spelled as in `known`, which may be only a part of the areas."""
    pairs = [(ids.as_text(a), ids.as_text(b)) for a, b in _raw_pairs(source, known, dialect, log)]
    named = {name for pair in pairs for name in pair} - {""}
    spelling = ids.match(named, known)
    if (unknown := named - set(spelling)) and is_part and len(spelling) > len(known) / 2:
        log.note(f"The neighbours name {counted(len(unknown), 'area')} that the data leave out.")
    elif unknown:
        log.refuse(
            "The neighbours name areas that are not in the data: "
            f"{listing(ids.in_order(unknown))}. They must use the data's ids, not row numbers."
        )
    return [(spelling[a], spelling[b]) for a, b in pairs if a in spelling and b in spelling]


def _raw_pairs(source: Any, known: Collection[str], dialect: Dialect, log: Log) -> list[Any]:
    if isinstance(source, str) or hasattr(source, "__fspath__"):
        return _from_file(existing(source), known, dialect, log)
    source = getattr(source, "neighbors", source)  # libpysal's Graph and W
    if isinstance(source, pd.DataFrame):
        return _edges([list(source.columns), *source.to_numpy(dtype=object).tolist()], ())
    if isinstance(source, Mapping):
        return [(area, other) for area, others in source.items() for other in others]
    pairs = list(source) if isinstance(source, Iterable) else [source]
    if any(isinstance(p, str) or not hasattr(p, "__len__") or len(p) != 2 for p in pairs):
        raise InputError(
            "neighbours must be pairs of ids, a mapping from id to ids, a libpysal graph or a file."
        )
    return pairs


def _from_file(path: Path, known: Collection[str], dialect: Dialect, log: Log) -> list[Any]:
    ending = path.suffix.lower()
    log.sources.append(path.resolve())
    if ending == ".parquet":
        return _raw_pairs(read_table(path, (), dialect, log).frame, known, dialect, log)
    if ending == ".gal":
        return _gal(read_text(path, dialect.encoding, log.notes), path)
    return _edges(read_rows(path, dialect.encoding, log.notes), known)


def _edges(rows: list[list[Any]], known: Collection[str]) -> list[Any]:
    """The first two columns. The header is optional; a third column may hold weights."""
    rows = [row for row in rows if len(row) > 1 and any(ids.as_text(cell) for cell in row[1:])]
    if rows and rows[0][0] == "" and len(rows[0]) > 2:  # row names, as R and pandas write them
        rows = [row[1:] for row in rows]
    if rows and not ids.match(map(ids.as_text, rows[0][:2]), known):
        rows = rows[1:]
    if not rows:
        raise InputError(
            "The neighbour list has no pairs. It needs two columns: an id, and its neighbour's."
        )
    return [row[:2] for row in rows if len(row) < 3 or ids.as_text(row[2]) not in ("0", "0.0")]


def _gal(text: str, path: Path) -> list[Pair]:
    head, *lines = text.strip().splitlines() or [""]
    words = iter(" ".join(lines).split())
    pairs: list[Pair] = []
    try:
        fields = head.split()
        for _ in range(int(fields[1] if len(fields) > 1 else fields[0])):
            area, count = next(words), int(next(words))
            pairs += [(area, area), *[(area, next(words)) for _ in range(count)]]
        if next(words, None) is not None:
            raise ValueError
    except (StopIteration, ValueError, IndexError):
        raise InputError(
            f"'{path.name}' is not a whole GAL file: after the number of areas, each area needs a "
            f"line 'id count' and a line of that many neighbours. It breaks after {len(pairs)} "
            "entries."
        ) from None
    return pairs
