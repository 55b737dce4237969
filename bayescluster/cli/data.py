"""From the data flags to a region."""

from pathlib import Path
from typing import Any

from bayescluster import checks
from bayescluster.cli.options import Group
from bayescluster.options import Flag

DATA = Group(
    "Data (a column that bears its option's name needs no flag)",
    {
        "id": Flag(str, "Area ids.", "COL"),
        "cases": Flag(str, "Numbers of cases.", "COL"),
        "population": Flag(str, "Population at risk.", "COL"),
        "expected": Flag(str, "Expected counts; by default from the population.", "COL"),
        "time": Flag(str, "Dates or period numbers.", "COL"),
        "strata": Flag(str, "Columns to standardise by.", "A,B"),
        "rates": Flag(Path, "Reference rates by stratum.", "FILE"),
        "case_list": Flag(Path, "A row for each case, in place of --cases.", "FILE"),
        "x": Flag(str, "Planar x.", "COL"),
        "y": Flag(str, "Planar y.", "COL"),
        "lon": Flag(str, "Longitude, for great-circle distance.", "COL"),
        "lat": Flag(str, "Latitude.", "COL"),
        "map": Flag(Path, "A map to join on the id.", "FILE"),
        "map_id": Flag(str, "The map's id column, if it has another name.", "COL"),
        "neighbours": Flag(Path, "An edge list or GAL file.", "FILE"),
        "drop_suppressed": Flag(bool, "Leave out areas with suppressed counts."),
        "sum_over": Flag(str, "Add up the 'periods' or the 'areas' first.", "WHAT"),
    },
)
FORMAT = Group(
    "How the files are written",
    {
        "encoding": Flag(str, "Such as cp1252.", "NAME"),
        "decimal": Flag(str, "The decimal mark: . or ,", "MARK"),
        "date_order": Flag(str, "dmy or mdy.", "ORDER"),
        "sheet": Flag(str, "Of a spreadsheet.", "NAME"),
        "layer": Flag(str, "Of a GeoPackage or zip file.", "NAME"),
        "crs": Flag(str, "The map's coordinate system, or 'planar'.", "CRS"),
        "coordinates": Flag(str, "SaTScan files: latlong or cartesian.", "KIND"),
        "study_period": Flag(str, "SaTScan files: the first and last date.", "T,T"),
        "time_unit": Flag(str, "SaTScan files: year, month, day or number.", "UNIT"),
        "time_length": Flag(int, "SaTScan files: units in a period.", "N"),
    },
)


def read_region(source: Path, values: dict[str, Any]) -> Any:
    from bayescluster.region.satscan import open_region

    options = DATA.given(values) | FORMAT.given(values)
    options |= {
        name: checks.names("", options[name])
        for name in ("strata", "study_period")
        if name in options
    }
    summed = options.pop("sum_over", None)
    region = open_region(source, options)
    return region if summed is None else region.sum_over(summed)
