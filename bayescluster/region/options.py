"""The options of `Region`, and their flags."""
# ruff: noqa: RUF009

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bayescluster import checks
from bayescluster.errors import InputError
from bayescluster.options import Flag, Options, option

if TYPE_CHECKING:
    from bayescluster.reading.table import Source

_written = partial(Flag, str, panel="How the files are written")


def _column(help: str) -> str | None:
    return option(None, flag=Flag(str, help, "COL"))


def _file(help: str) -> "Source | None":
    return option(None, flag=Flag(Path, help, "FILE"))


@dataclass(frozen=True, kw_only=True, eq=False)
class RegionOptions(Options):
    """`Region` explains them."""

    id: str | None = _column("Area ids.")
    cases: str | None = _column("Numbers of cases.")
    population: str | None = _column("Population at risk.")
    expected: str | None = _column("Expected counts; by default from the population.")
    time: str | None = _column("Dates or period numbers.")
    strata: str | Sequence[str] | None = option(
        None, flag=Flag(str, "Columns to standardise by.", "A,B", parse=checks.names)
    )
    rates: "Source | None" = _file("Reference rates by stratum.")
    case_list: "Source | None" = _file("A row for each case, in place of --cases.")
    x: str | None = _column("Planar x.")
    y: str | None = _column("Planar y.")
    lon: str | None = _column("Longitude, for great-circle distance.")
    lat: str | None = _column("Latitude.")
    map: "Source | None" = _file("A map to join on the id.")
    map_id: str | None = _column("The map's id column, if it has another name.")
    neighbours: object = _file("An edge list or GAL file.")
    drop_suppressed: bool = option(
        False, flag=Flag(bool, "Leave out areas with suppressed counts.")
    )
    encoding: str | None = option(None, flag=_written("Such as cp1252.", "NAME"))
    decimal: str | None = option(
        None,
        partial(checks.choice, options=[".", ","]),
        _written("The decimal mark: . or ,", "MARK"),
    )
    date_order: str | None = option(
        None, partial(checks.choice, options=["dmy", "mdy"]), _written("dmy or mdy.", "ORDER")
    )
    sheet: str | None = option(None, flag=_written("Of a spreadsheet.", "NAME"))
    layer: str | None = option(None, flag=_written("Of a GeoPackage or zip file.", "NAME"))
    crs: object = option(None, flag=_written("The map's coordinate system, or 'planar'.", "CRS"))

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.x, self.y) != (None, None) and (self.lon, self.lat) != (None, None):
            raise InputError("Give x and y (planar) or lon and lat (great circle), not both.")
        if self.rates is not None and self.expected is not None:
            raise InputError(
                "Give expected or rates, not both: the rates make the expected counts."
            )

    @property
    def strata_names(self) -> list[str]:
        return [] if self.strata is None else checks.several(self.strata)


FILES = [name for name, flag in RegionOptions.flags().items() if flag.kind is Path]
