"""A region from SaTScan's files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from bayescluster import checks
from bayescluster.errors import warn
from bayescluster.reading.files import PathLike, existing
from bayescluster.reading.satscan.parameters import Parameters
from bayescluster.reading.table import SATSCAN_ENDINGS
from bayescluster.region.assemble import Assembly, Request
from bayescluster.region.region import Region, region_of
from bayescluster.region.satscan_table import SatscanData

_PASSED_ON = ("map", "map_id", "layer", "neighbours", "drop_suppressed")


def read_satscan(
    path: PathLike,
    *,
    coordinates: str | None = None,
    study_period: tuple[Any, Any] | None = None,
    time_unit: str | None = None,
    time_length: int | None = None,
    map: Any = None,
    map_id: str | None = None,
    layer: str | None = None,
    neighbours: Any = None,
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
    given, file, notes = dict(locals()), existing(path), list[str]()
    parameters = Parameters(file, encoding, notes) if file.suffix.lower() == ".prm" else None
    reading = {"time_length": 1, "dated": None, "ignore_outside": False} | (
        parameters.reading if parameters else {}
    )
    reading |= {name: value for name, value in given.items() if value is not None}
    files = parameters.files if parameters else _siblings(file)
    data = SatscanData(
        files,
        reading,
        encoding,
        notes,
        needs_places=not parameters or parameters.analysis != "time",
    )
    arguments = checks.with_defaults(Region.__init__, {name: given[name] for name in _PASSED_ON})
    counts = Assembly(Request(**arguments, data=data.table())).counts()
    counts = replace(
        counts, periods=data.periods, warnings=[*notes, *counts.warnings], source_cells=None
    )
    if not counts.is_space_time:
        counts = replace(counts, periods=None)
    if parameters is not None:
        scan = parameters.scan
        if parameters.analysis != "space":
            scan = scan | {"max_periods": parameters.max_periods(counts.cases.shape[1])}
        counts = replace(counts, settings={"zones": parameters.zones, "scan": scan})
        summed = {"space": counts.by_area, "time": counts.by_period}.get(parameters.analysis)
        counts = summed() if summed else counts
    warn(counts.warnings)
    return region_of(counts)


def open_region(source: Any, options: dict[str, Any]) -> Region:
    """Any supported input, with options that came from a command line or a file."""
    if isinstance(source, Path) and source.suffix.lower() in SATSCAN_ENDINGS:
        return read_satscan(source, **checks.keywords(read_satscan, options))
    return Region(source, **checks.keywords(Region, options))


def _siblings(file: Path) -> dict[str, Path]:
    found = {p.suffix.lower()[1:]: p for p in sorted(file.parent.iterdir()) if p.stem == file.stem}
    if "pop" in found and "ctl" in found:
        del found["pop" if file.suffix.lower() == ".ctl" else "ctl"]
    return found
