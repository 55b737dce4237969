"""Opening the user's tables, and which column plays which part."""

from collections.abc import Collection
from dataclasses import dataclass

from bayescluster.errors import InputError
from bayescluster.reading.table import Column, Dialect, Source, Table, read_table
from bayescluster.region import placing
from bayescluster.region.options import RegionOptions

ROLES = ("id", "cases", "population", "expected", "time")


@dataclass(frozen=True)
class Columns:
    id: Column
    time: Column
    cases: Column
    strata: list[Column]
    amounts: list[Column]
    """The cases, population and expected counts, as far as the table has them."""
    is_series: bool

    @property
    def used(self) -> list[Column]:
        return [self.id, self.time, *self.strata, *self.amounts]


def open_table(
    source: Source, options: RegionOptions, notes: list[str], part: str | None = None
) -> Table:
    wanted = [getattr(options, role) or role for role in ROLES]
    wanted += [*options.strata_names, options.map_id, "rate", "date"]
    dialect = Dialect(options.encoding, options.decimal, options.date_order)
    return read_table(source, [name for name in wanted if name], dialect, notes, part=part)


def find_columns(table: Table, options: RegionOptions) -> Columns:
    if table.frame.empty:
        raise InputError(f"{table.name} has no rows. It needs one for each area.")
    id, time = table.optional("id", options.id), table.optional("time", options.time)
    is_placed = options.map is not None or placing.has_locations(table, options)
    if id is None and time is None and not is_placed:
        time = table.find("date")
    strata = [table.need("strata", name) for name in options.strata_names]
    cases = None if options.case_list is not None else table.need("cases", options.cases)
    sizes = [table.find(getattr(options, role) or role) for role in ("population", "expected")]
    amounts = [column for column in (cases, *sizes) if column is not None]
    is_series = time is not None and id is None and not is_placed
    return Columns(id, time, cases, strata, amounts, is_series)


def other_columns(table: Table, used: Collection[Column]) -> list[Column]:
    frame = table.frame
    pairs = zip(frame.columns, frame.dtypes, frame.columns.duplicated(keep=False), strict=True)
    return [
        name for name, kind, twice in pairs if name not in used and kind != "geometry" and not twice
    ]
