"""Tables with a column for each period."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import groupby

import numpy as np
import pandas as pd

from bayescluster import checks, limits
from bayescluster.errors import InputError, listing
from bayescluster.reading.dates import UnreadableDates, date_text, parse_dates
from bayescluster.reading.grids import fold
from bayescluster.reading.log import advice
from bayescluster.reading.table import Column, Table
from bayescluster.region.rows import Rows

PERIOD, COUNT = "period columns (names)", "period columns"
"""The two columns that take the place of all those of periods."""


def matching(names: Sequence[Column], given: str | Sequence[Column]) -> list[Column]:
    """By a list of names, "first:last", a pattern with * and ?, or a regular expression.

    A pattern that finds names with numbers leaves out those without, such as "name" or "total".
    """
    folded = [fold(name) for name in names]
    if not isinstance(given, str):
        return [names[folded.index(fold(name))] for name in given if fold(name) in folded]
    for colon in re.finditer(":", given):
        first, last = fold(given[: colon.start()]), fold(given[colon.end() :])
        if first in folded and last in folded:
            low, high = sorted([folded.index(first), folded.index(last)])
            return list(names[low : high + 1])
    parts = [fold(given), *map(fold, checks.names("period_columns", given))]
    chosen = [any(name == part or fnmatchcase(name, part) for part in parts) for name in folded]
    if not any(chosen):
        with suppress(re.error):
            chosen = [bool(re.fullmatch(given, str(name), re.I)) for name in names]
    found = [name for name, is_chosen in zip(names, chosen, strict=True) if is_chosen]
    return [name for name in found if re.search(r"\d", str(name))] or found


def period_columns(table: Table, given: str | Sequence[Column]) -> list[Column]:
    found = matching(list(table.frame.columns), given)
    if not found or (not isinstance(given, str) and len(found) < len(given)):
        raise InputError(
            f"{table.name} has no columns like {given!r}. {table.columns_text} Give a pattern, or "
            f"the first and the last, to period_columns {likely(table) or '(--period-columns)'}."
        )
    return [table.need("period_columns", name) for name in found]


def likely(table: Table) -> str:
    """The advice for the longest run of names that differ only in their numbers, if any."""
    runs = [list(run) for shape, run in groupby(table.columns, _shape) if "0" in shape]
    run = max(runs, key=len, default=[])
    return advice(period_columns=f"{run[0]}:{run[-1]}") if len(run) > 1 and table.has_header else ""


def _shape(name: Column) -> str:
    text = re.sub(r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*", "0", fold(name))
    return re.sub(r"\d+", "0", text)


def period_names(columns: Sequence[Column]) -> list[str] | None:
    """The names as dates, without any words round them: "Cases2001" is 2001, "X3.1.20" 3.1.20."""
    names = [date_text(name) for name in columns]
    without_words = [re.sub(r"^\D+|\D+$", "", name) for name in names]
    without_stem = [re.sub(r"^[^\W\d_]+[_ .]", "", name) for name in names]
    stem = re.match(r".*[_ ]|", os.path.commonprefix(names), re.S)  # noqa: RUF071
    without_common = [name[stem.end() if stem else 0 :] for name in names]
    for texts in (names, without_stem, without_words, without_common):
        try:
            parse_dates(texts, "", None)
        except UnreadableDates:
            continue
        except InputError:  # they are dates, though the order of day and month is open
            pass
        if len(set(texts)) == len(texts):
            return texts
    return None


def melted(rows: Rows, columns: list[Column]) -> Rows:
    """A row for each row and period column, holding only those two."""
    frame, names = rows.table.frame, period_names(columns)
    limits.enforce("table cells", len(frame) * len(columns), limits.FEWER_CELLS)
    if names is None:
        if len(set(map(_shape, columns))) > 1 and any("0" in _shape(name) for name in columns):
            raise InputError(
                f"The period columns {listing(columns, 12)} are not all named for periods of one "
                f"kind. Narrow period_columns {likely(rows.table) or '(--period-columns)'}."
            )
        names = [str(number) for number in range(1, len(columns) + 1)]
        rows.log.note(
            f"The period columns {columns[0]!r} to {columns[-1]!r} are not named by date, and "
            f"were numbered 1 to {len(columns)} from left to right."
        )
    long = pd.DataFrame(
        {
            PERIOD: pd.Categorical.from_codes(
                np.repeat(np.arange(len(names), dtype=np.int32), len(frame)), names
            ),
            COUNT: pd.concat([frame[name] for name in columns], ignore_index=True),
        }
    ).set_axis(np.tile(frame.index, len(columns)))
    keys = replace(rows.keys, codes=np.tile(rows.keys.codes, len(columns)))
    return replace(rows, table=replace(rows.table, frame=long), keys=keys)
