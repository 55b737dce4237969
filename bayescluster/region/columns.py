"""Which column of the main table plays which part."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bayescluster import checks
from bayescluster.errors import InputError
from bayescluster.reading import ids
from bayescluster.reading.grids import ROW_NAMES, fold
from bayescluster.reading.log import Log, advice
from bayescluster.reading.numbers import is_number, readings
from bayescluster.reading.table import Column, Table
from bayescluster.region import coordinates, wide
from bayescluster.region.opening import Tables
from bayescluster.region.options import RegionOptions

_COUNTS = re.compile(r"case|death|count(?![yr])|observed|events|fall|f\u00e4lle|casos|^(n|obs)$")
_PEOPLE = re.compile(r"pop|einw|habit|denom|expect|births|at.risk|persons")
_WITHIN_YEARS = re.compile(r"week|wk|semana|semaine|woche|\bkw\b|month|monat|\bmes\b|mois|quarter")
YEARS = ("year", "mmwr year", "mmwr_year", "mmwryear", "epiyear", "yr", "jahr", "ano", "a\u00f1o")


@dataclass(frozen=True)
class Columns:
    id: list[Column]
    time: list[Column]
    cases: Column
    controls: Column
    periods: list[Column]
    """Of a table with a column of cases for each period."""
    strata: list[Column]
    sizes: list[Column]
    """The population and the expected counts, as far as the table has them."""
    is_series: bool
    is_list: bool
    """Each row is a case, or a group of cases."""

    @property
    def amounts(self) -> list[Column]:
        cases = self.periods[-1] if self.periods else self.cases
        return [name for name in (cases, self.controls, *self.sizes) if name is not None]

    def others(self, table: Table) -> list[Column]:
        used = {*self.id, *self.time, *self.strata, *self.periods, *self.amounts}
        return [name for name in table.columns if name not in used]


def named(table: Table, given: Column | Sequence[Column]) -> list[Column] | None:
    """One column, or several given as a list or split by commas; None if any is missing."""
    names = checks.several(given)
    if isinstance(given, str) and table.find(given) is None:
        if fold(given) in ("id", "fid") and ROW_NAMES in table.frame:
            return [ROW_NAMES]
        names = checks.names("", given)
    found = [table.find(name) for name in names]
    return None if not found or None in found else found


def need(table: Table, option: str, given: Column | Sequence[Column]) -> list[Column]:
    if (found := named(table, given)) is None:
        raise InputError(table.lacks(option, given))
    return found


def time_columns(table: Table, given: Column | Sequence[Column], log: Log) -> list[Column] | None:
    """Weeks or months that start again each year take the year from its own column."""
    found, year = named(table, given), table.first_of(*YEARS)
    if found is None or len(found) > 1 or year is None or not _WITHIN_YEARS.search(fold(found[0])):
        return found
    pairs = table.labels(year).joined(table.labels(found[0]), "|").names
    parts = [part for _, part in sorted(map(_year_and_part, pairs))]
    numbers = [part for part in parts if part > 0]
    is_short = max(parts) <= 53 and len(table.labels(year).names) > 1
    if is_short and (not numbers or any(b <= a for a, b in pairwise(numbers))):
        log.note(f"The periods come from the columns {year!r} and {found[0]!r} together.")
        return [year, found[0]]
    return found


def _year_and_part(pair: str) -> tuple[str, int]:
    """0 for a name, such as a month's, and 99 for a text that is a date by itself."""
    year, _, part = pair.partition("|")
    return year, int(part) if part.isdecimal() else 99 if re.search(r"\d", part) else 0


def find_columns(tables: Tables, options: RegionOptions, log: Log) -> Columns:
    table, listed, missing = tables.main, tables.case_list is not None, []

    def find(option: str, given: Column | Sequence[Column], *, needed: bool = True) -> list[Column]:
        found = named(table, given) if given is not None else [table.find(option)]
        if found is None and needed:
            absent = [name for name in checks.several(given) if table.find(name) is None]
            missing.append(table.lacks(option, absent[0] if absent else given))
        return [name for name in found or [] if name is not None]

    id = find("id", options.id)
    periods = wide.period_columns(table, options.period_columns) if options.period_columns else []
    time = [] if periods else find("time", options.time, needed=not listed) or find("time", None)
    time = time and (time_columns(table, time, log) or time)
    is_placed = tables.map is not None or coordinates.has_locations(table, options)
    wants_dates = options.line_list or options.time_unit or options.study_period
    if not time and not periods and (wants_dates or not (id or is_placed)):
        time = find("date", None)
    elsewhere = tables.map is not None or tables.people is not None
    sizes = find("population", options.population, needed=not elsewhere)
    sizes = [] if tables.people is not None else sizes
    sizes += find("expected", options.expected, needed=not elsewhere)
    in_list_only = listed and not sizes
    strata = [c for n in options.strata_names for c in find("strata", [n], needed=not in_list_only)]
    controls = find("controls", options.controls) if options.controls else []
    cases = [] if listed or periods else find("cases", options.cases and [options.cases])
    is_list = options.line_list
    if not (cases or listed or periods or is_list or options.cases):
        dated = time or find("date", None)
        known = [*id, *dated, *strata, *coordinates.names(table, options)]
        if dated and not any(_holds_numbers(table, n) for n in table.columns if n not in known):
            log.note(f"{table.name} has no column of counts, so each row was taken for one case.")
            time, is_list = dated, True
        else:
            missing.append(_lacks_cases(table, id))
    for message in missing:
        log.refuse(message)
    only_cases = len(missing) == 1 and not (cases or listed or periods or is_list)
    if missing and not (only_cases and likely_column(table, _COUNTS) and not wide.likely(table)):
        raise InputError(missing[-1])
    return Columns(
        id=id,
        time=time,
        cases=next(iter(cases), None),
        controls=next(iter(controls), None),
        periods=periods,
        strata=strata if len(strata) == len(options.strata_names) else [],
        sizes=sizes,
        is_series=bool(time) and not id and not is_placed,
        is_list=is_list,
    )


def _holds_numbers(table: Table, column: Column) -> bool:
    return any(map(is_number, table.frame[column].iloc[:200]))


def likely_column(table: Table, words: re.Pattern[str] = _PEOPLE) -> Column:
    """The first column of numbers whose name has one of the words, and does not speak of rates."""
    names = [n for n in table.columns if words.search(fold(n)) and "rate" not in fold(n)]
    return next((name for name in names if _holds_numbers(table, name)), None)


def _lacks_cases(table: Table, id: list[Column]) -> str:
    likely = likely_column(table, _COUNTS)
    message = table.lacks("cases", "cases", likely)
    if by_period := wide.likely(table):
        message += f" If it has a column for each period, name those {by_period}."
    elif table.frame[id].duplicated().mean() > 0.1 if id else likely is None:
        message += f" If it has a row for each case, say so {advice(line_list=True)}."
    return message


def is_binary(table: Table, columns: Columns, options: RegionOptions) -> bool:
    """Whether the cases are 0 and 1, and nothing else."""
    if columns.cases is None or columns.is_list or options.fill_zeros or options.cumulative:
        return False
    marks, cells = options.meanings, table.frame[columns.cases]
    seen: set[object] = set()
    for part in (cells.iloc[:100], cells):
        for cell in ids.labels(part).names:
            value = {"true": 1, "false": 0}.get(fold(cell), readings(cell)[0])
            seen.add(np.mean(marks[fold(cell)]) if fold(cell) in marks else value)
        if not seen <= {0, 1}:
            return False
    return len(seen) == 2
