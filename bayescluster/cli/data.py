"""From the data flags to a region."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from bayescluster import checks
from bayescluster.cli.options import Group
from bayescluster.options import Flag
from bayescluster.region.options import RegionOptions

if TYPE_CHECKING:
    from bayescluster.region.region import Region

DATA = Group(
    "Data (a column that bears its option's name needs no flag)",
    RegionOptions.flags()
    | {"sum_over": Flag(str, "Add up the 'periods' or the 'areas' first.", "WHAT")},
)
FORMAT = Group(
    "How the files are written",
    {
        "coordinates": Flag(str, "SaTScan files: latlong or cartesian.", "KIND"),
        "study_period": Flag(
            str, "SaTScan files: the first and last date.", "T,T", parse=checks.names
        ),
        "time_unit": Flag(str, "SaTScan files: year, month, day or number.", "UNIT"),
        "time_length": Flag(int, "SaTScan files: units in a period.", "N"),
    },
)


def read_region(source: Path, values: Mapping[str, object]) -> "Region":
    from bayescluster.region.satscan import open_region

    options = DATA.given(values) | FORMAT.given(values)
    summed = options.pop("sum_over", None)
    region = open_region(source, options)
    return region if summed is None else region.sum_over(summed)
