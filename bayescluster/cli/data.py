"""From the data flags to a region."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from bayescluster.cli.options import Group
from bayescluster.options import Flag
from bayescluster.region.options import RegionOptions

if TYPE_CHECKING:
    from bayescluster.region.region import Region

DATA = Group("Data (a column that bears its option's name needs no flag)", RegionOptions.flags())
FORMAT = Group(
    "How the files are written",
    {
        "coordinates": Flag(str, "SaTScan files: latlong or cartesian.", "KIND"),
        "time_length": Flag(int, "SaTScan files: units in a period.", "N"),
    },
)


def read_region(source: Path, values: Mapping[str, object]) -> "Region":
    from bayescluster.reading.satscan.project import is_satscan
    from bayescluster.region.satscan import open_region

    options = DATA.given(values) | FORMAT.given(values)
    summed = options.pop("sum_over", None) if is_satscan(source) else None
    region = open_region(source, options)
    return region if summed is None else region.sum_over(summed)
