"""The options of `Region`, and their flags."""
# ruff: noqa: RUF009

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bayescluster import checks
from bayescluster.errors import InputError
from bayescluster.options import Check, Flag, Options, option

if TYPE_CHECKING:
    from bayescluster.reading.table import Source

_written = partial(Flag, str, panel="How the files are written")
_SHAPE = "The shape of the table"
_CLASHES = [
    ("rates", "expected", "the rates make the expected counts"),
    ("period_columns", "time", "the columns' names are the periods"),
    ("period_columns", "cases", "the period columns hold the cases"),
    ("period_columns", "case_list", "the period columns hold the cases"),
    ("period_columns", "line_list", "the period columns hold the cases"),
    ("line_list", "case_list", "either one holds the cases"),
    ("cumulative", "case_list", "a list has no running totals"),
    ("cumulative", "line_list", "a list has no running totals"),
    ("controls", "population", "the cases and controls are the population"),
    ("controls", "population_file", "the cases and controls are the population"),
]


class Condition(NamedTuple):
    """Rows whose column has one of the values, or none of them."""

    column: str
    values: tuple[str, ...]
    is_negated: bool

    def __str__(self) -> str:
        return f"{self.column}{'!' * self.is_negated}={','.join(self.values)}"


def _column(help: str) -> str | None:
    return option(None, flag=Flag(str, help, "COL"))


def _columns(help: str) -> str | Sequence[str] | None:
    return option(None, flag=Flag(str, help, "COL"))


def _file(help: str) -> "Source | None":
    return option(None, flag=Flag(Path, help, "FILE"))


def _switch(help: str, panel: str | None = None) -> bool:
    return option(False, checks.flag, Flag(bool, help, panel=panel))


def _one_of(*choices: str) -> Check:
    return partial(checks.choice, options=choices)


def _two_ends(name: str, value: object) -> tuple[object, object]:
    ends = value.split(",") if isinstance(value, str) else checks.several(value)
    if len(ends) != 2:
        raise InputError(f"{name} must be a first and a last date, like 1973,1991: not {value!r}.")
    return ends[0], ends[1]


@dataclass(frozen=True, kw_only=True, eq=False)
class RegionOptions(Options):
    """`Region` explains them."""

    id: str | Sequence[str] | None = _columns("Area ids; or A,B for an id in two columns.")
    cases: str | None = _column("Numbers of cases.")
    population: str | None = _column("Population at risk.")
    expected: str | None = _column("Expected counts; by default from the population.")
    controls: str | None = _column("Numbers of controls, in place of a population.")
    time: str | Sequence[str] | None = _columns("Dates or period numbers; or YEAR,WEEK.")
    strata: str | Sequence[str] | None = option(
        None, flag=Flag(str, "Columns to standardise by.", "A,B", parse=checks.names)
    )
    rates: "Source | None" = _file("Reference rates by stratum.")
    case_list: "Source | None" = _file("A row for each case, in place of --cases.")
    case_list_id: str | Sequence[str] | None = _columns("Its areas, if not found by their values.")
    population_file: "Source | None" = _file("Populations by area, and perhaps stratum and year.")
    population_id: str | Sequence[str] | None = _columns("Its ids, if not found by their values.")
    x: str | None = _column("Planar x.")
    y: str | None = _column("Planar y.")
    lon: str | None = _column("Longitude, for great-circle distance.")
    lat: str | None = _column("Latitude.")
    map: "Source | None" = _file("A map, or a table of coordinates, to join on the id.")
    map_id: str | Sequence[str] | None = _columns("Its ids, if not found by their values.")
    neighbours: object = _file("An edge list or GAL file.")
    label: str | None = _column("Names to show beside the ids.")
    where: Mapping[str, object] | Sequence[str] | str | None = option(
        None,
        flag=Flag(list, "Keep these rows; COL!=VALUE drops them. May be repeated.", "COL=VALUE"),
    )
    drop_suppressed: bool = _switch("Leave out areas with suppressed counts.")
    drop_unmatched: bool = _switch("Leave out rows with no id, no place or no people.")
    sum_over: str | None = option(
        None,
        _one_of("periods", "areas"),
        Flag(str, "Add up the 'periods' or the 'areas' first.", "WHAT"),
    )
    period_columns: str | Sequence[str] | None = option(
        None,
        flag=Flag(str, 'A column for each period: "n20*" or FIRST:LAST.', "PATTERN", panel=_SHAPE),
    )
    cumulative: bool = _switch("The cases are running totals.", _SHAPE)
    fill_zeros: bool = _switch("There are rows only where there were cases.", _SHAPE)
    line_list: bool = _switch("Each row is a case, or as many as --cases says.", _SHAPE)
    time_unit: str | None = option(
        None,
        _one_of("day", "week", "month", "quarter", "year", "number"),
        Flag(str, "Add up to: day, week, month, quarter, year; or number.", "UNIT", panel=_SHAPE),
    )
    study_period: Sequence[object] | None = option(
        None,
        _two_ends,
        Flag(str, "The first and the last date to read.", "T,T", parse=_two_ends, panel=_SHAPE),
    )
    marks: Mapping[str, object] | str | None = option(
        None, flag=_written('What marks mean: "-=0,Suppressed=0-9".', "LIST")
    )
    weeks: str | None = option(
        None, _one_of("iso", "mmwr"), _written("iso (from Monday) or mmwr (from Sunday).", "KIND")
    )
    encoding: str | None = option(None, flag=_written("Such as cp1252.", "NAME"))
    decimal: str | None = option(
        None, _one_of(".", ","), _written("The decimal mark: . or ,", "MARK")
    )
    date_order: str | None = option(
        None, _one_of("dmy", "mdy", "ymd"), _written("dmy, mdy or ymd.", "ORDER")
    )
    sheet: str | None = option(None, flag=_written("Of a spreadsheet; A,B for two files.", "NAME"))
    layer: str | None = option(None, flag=_written("Of a GeoPackage or zip file.", "NAME"))
    crs: object = option(None, flag=_written("The coordinate system, or 'planar'.", "CRS"))

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.x, self.y) != (None, None) and (self.lon, self.lat) != (None, None):
            raise InputError("Give x and y (planar) or lon and lat (great circle), not both.")
        for first, second, reason in _CLASHES:
            if all(
                v is not None and v is not False for v in (vars(self)[first], vars(self)[second])
            ):
                raise InputError(f"Give {second} or {first}, not both: {reason}.")

    @property
    def strata_names(self) -> list[str]:
        return [] if self.strata is None else checks.several(self.strata)

    @cached_property
    def conditions(self) -> list[Condition]:
        """From `where`. Values given for one column are alternatives."""
        found: dict[tuple[str, bool], list[str]] = {}
        if isinstance(self.where, Mapping):
            found = {
                (c, False): [str(v) for v in checks.several(vs)] for c, vs in self.where.items()
            }
        else:
            for text in checks.several(self.where or []):
                if not (parts := re.fullmatch(r"(.+?)(!?)==?(.*)", str(text), re.S)):
                    raise InputError(f"where takes COLUMN=VALUE or COLUMN!=VALUE, not {text!r}.")
                found.setdefault((parts[1].strip(), bool(parts[2])), []).append(parts[3].strip())
        return [Condition(name, tuple(values), no) for (name, no), values in found.items()]

    @cached_property
    def meanings(self) -> dict[str, tuple[float, float]]:
        """From `marks`: the lowest and the highest count of each, in lower case; "" is a blank."""
        if isinstance(self.marks, Mapping):
            pairs = list(self.marks.items())
        else:
            items = [
                i
                for text in checks.several(self.marks or [])
                for i in checks.names("marks", str(text))
            ]
            found = [re.fullmatch(r"(.*?)=((?:<=)?[^=]*)", item) for item in items]
            pairs = [
                (m[1], m[2]) if m else (item, "") for m, item in zip(found, items, strict=True)
            ]
        marks = {
            " ".join(str(mark).split()).casefold(): _meaning(mark, value) for mark, value in pairs
        }
        return {"" if mark == "blank" else mark: ends for mark, ends in marks.items()}


def _meaning(mark: object, value: object) -> tuple[float, float]:
    from bayescluster.reading.numbers import readings, stated_range

    text = "-".join(map(str, checks.several(value)))
    if ends := stated_range(text):
        return ends
    if (number := readings(text)[0]) is None or not 0 <= number <= 1e15:
        raise InputError(
            f"marks must give {mark!r} a count or a range of counts, as in -=0,Suppressed=0-9."
        )
    return number, number


FILES = [name for name, flag in RegionOptions.flags().items() if flag.kind is Path]
