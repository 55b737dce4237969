"""A region from SaTScan's files."""

from dataclasses import replace
from typing import Any

from bayescluster import checks
from bayescluster.errors import warn
from bayescluster.reading.files import PathLike
from bayescluster.reading.satscan.project import is_satscan, read_project
from bayescluster.reading.satscan.settings import Reading
from bayescluster.reading.table import Source
from bayescluster.region.build import read_counts
from bayescluster.region.options import RegionOptions
from bayescluster.region.periods import Periods
from bayescluster.region.region import Region, region_of


def read_satscan(
    path: PathLike,
    *,
    coordinates: str | None = None,
    study_period: tuple[object, object] | None = None,
    time_unit: str | None = None,
    time_length: int | None = None,
    map: Source | None = None,
    map_id: str | None = None,
    layer: str | None = None,
    neighbours: object = None,
    encoding: str | None = None,
    drop_suppressed: bool = False,
) -> Region:
    """Read a `.prm` file, or a `.cas` file with its `.geo` and its `.pop` or `.ctl`.

    Expected counts are standardised by the files' strata. A parameter file supplies the arguments
    below, and its analysis settings come back as `region.settings`.

    Parameters
    ----------
    coordinates
        "latlong" or "cartesian": the `.geo` file does not say.
    study_period
        First and last date; by default those of the cases.
    time_unit, time_length
        Periods are `time_length` of "year", "month", "day" or "number"; by default one of the
        unit that the cases are dated in.
    """
    given = Reading(coordinates, study_period, time_unit, time_length, encoding)
    project = read_project(path, given)
    options = RegionOptions(
        map=map, map_id=map_id, layer=layer, neighbours=neighbours, drop_suppressed=drop_suppressed
    )
    counts = read_counts(project.table, options)
    counts = replace(
        counts,
        periods=Periods(*project.calendar) if project.calendar and counts.is_space_time else None,
        warnings=[*project.notes, *counts.warnings],
        settings=project.settings or {},
        source_cells=None,
    )
    if project.analysis != "space-time":
        counts = counts.by_area() if project.analysis == "space" else counts.by_period()
    warn(counts.warnings)
    return region_of(counts)


def open_region(source: Any, options: dict[str, Any]) -> Region:
    """Any supported input, with options that came from a command line or a file."""
    if is_satscan(source):
        return read_satscan(source, **checks.keywords(read_satscan, options))
    return Region(source, **checks.keywords(Region, options))
