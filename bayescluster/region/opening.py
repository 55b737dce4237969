"""Opening the user's tables, and keeping the rows that `where` chooses."""

from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import PurePath

import numpy as np

from bayescluster import checks, limits
from bayescluster.compute.arrays import Flags
from bayescluster.errors import InputError, listing
from bayescluster.reading import ids
from bayescluster.reading.files import Dialect
from bayescluster.reading.grids import Row
from bayescluster.reading.log import Log, advice
from bayescluster.reading.sheets import Choice
from bayescluster.reading.table import Source, Table, read_table
from bayescluster.region import wide
from bayescluster.region.options import Condition, RegionOptions

ROLES = ("id", "cases", "population", "expected", "time")


@dataclass(frozen=True)
class Tables:
    main: Table
    case_list: Table | None
    map: Table | None
    people: Table | None
    rates: Table | None


def open_tables(data: Source, options: RegionOptions, log: Log) -> Tables:
    dialect = Dialect(
        options.encoding, options.decimal, options.date_order, options.crs is not None
    )
    named = [getattr(options, role) or role for role in ROLES]
    named += [options.strata, options.map_id, options.population_id, options.case_list_id]
    whole = [name for given in named if given is not None for name in checks.several(given)]
    wanted = [*whole, *(part for name in whole for part in str(name).split(",")), "rate", "date"]

    sheet = Choice(None if options.sheet is None else str(options.sheet))
    read = partial(read_table, wanted=wanted, log=log, sheet=sheet)

    def other(source: Source | None, name: str, part: str | None = None) -> Table | None:
        if source is None:
            return None
        is_zip = isinstance(source, str | PurePath) and str(source).lower().endswith(".zip")
        part = options.layer if is_zip else part
        table = read(source, dialect=replace(dialect, is_main=False), part=part)
        return table if table.from_file else replace(table, name=name)

    part = options.sheet or (options.layer if options.map is None else None)
    main = read(data, dialect=dialect, part=part, guard=partial(_guard, options))
    if main.frame.empty:
        raise InputError(f"{main.name} has no rows. It needs one for each area.")

    def discreet(table: Table) -> Table:
        return replace(table, is_discreet=table.from_file and table.first_of(*wanted) is None)

    case_list = other(options.case_list, "The case list")
    tables = Tables(
        discreet(main) if options.line_list else main,
        case_list and discreet(case_list),
        other(options.map, "The map", options.layer),
        other(options.population_file, "The population table"),
        other(options.rates, "The table of rates"),
    )
    sheet.check_all_taken()
    tables, people = _chosen(tables, options.conditions, log), options.population
    is_pattern = isinstance(people, str) and main.find(people) is None and tables.people is None
    if is_pattern and len(wide.matching(main.columns, str(people))) > 1:
        return replace(tables, people=tables.main)  # it has a column of people for each period
    return tables


def _guard(options: RegionOptions, header: Row, rows: int) -> None:
    """Where every row must be a cell of its own, their number is known before they are parsed."""
    if options.where or options.time_unit or options.study_period or options.strata:
        return
    if options.line_list or options.drop_unmatched or options.sum_over:
        return
    names = [str(name) for name in header]
    if options.period_columns is not None:
        rows *= len(wide.matching(names, options.period_columns))
    elif str(options.cases or "cases").casefold() not in map(str.casefold, names):
        return
    if rows > 1.01 * limits.LIMITS["area-period cells"]:  # the rest may be totals and notes
        limits.enforce("area-period cells", rows, limits.FEWER_CELLS, about=True)


def _chosen(tables: Tables, conditions: list[Condition], log: Log) -> Tables:
    """A condition holds in every table that has its column.

    The map and the populations may spell the values otherwise, or lack the year: it passes them by.
    """
    kept = {}
    used: set[str] = set()
    for role, table in vars(tables).items():
        if table is None:
            continue
        rows, applied = np.ones(len(table.frame), dtype=bool), list[str]()
        for condition in conditions:
            if (column := table.find(condition.column)) is None:
                continue
            labels = table.labels(column)
            meets = _meets(labels, condition)
            if not meets.any() and role in ("main", "case_list"):
                raise InputError(
                    f"No row of {table.name} has {condition}. Column {column!r} has "
                    f"{listing(ids.in_order(labels.names), 12)}. Choose among them (--where)."
                )
            if meets.any():
                rows, applied = rows & meets, [*applied, str(condition)]
                used.add(condition.column)
        if applied and not rows.any():
            raise InputError(f"No row of {table.name} has {' and '.join(applied)} together.")
        if not rows.all():
            log.note(
                f"{rows.sum():,} of the {len(rows):,} rows of {table.name} have "
                f"{' and '.join(applied)}; the other {(~rows).sum():,} were left out."
            )
            kept[role] = table.keep(rows)
    for condition in conditions:
        if condition.column not in used:
            raise InputError(_unused(condition, tables))
    return replace(tables, **kept)


def _meets(labels: ids.Labels, condition: Condition) -> Flags:
    """A value is taken whole if some row has it, and else as a list of values or patterns."""
    present = {name: ids.loosely(name) for name in labels.names}
    chosen: set[str] = set()
    for value in condition.values:
        found = {value} & present.keys() or {
            n for n, k in present.items() if k == ids.loosely(value)
        }
        for part in [] if found else checks.names("where", value):
            chosen |= {
                name
                for name, key in present.items()
                if key == ids.loosely(part) or fnmatchcase(name.casefold(), part.casefold())
            }
        chosen |= found
    return labels.among(chosen) != condition.is_negated


def _unused(condition: Condition, tables: Tables) -> str:
    for table in vars(tables).values():
        if table is not None and table.find(condition.column) is not None:
            return f"No row of {table.name} has {condition}. Check the value given to where."
    names = [str(name) for name in tables.main.columns if tables.main.has_header]
    guess = checks.suggestion(condition.column, names)
    likely = [condition._replace(column=name) for name in names if repr(name) in guess]
    return (
        f"{tables.main.name} has no column {condition.column!r}.{guess} "
        f"{tables.main.columns_text} Name the right one in where "
        f"{advice(where=likely[0] if likely else True)}."
    )
