"""A region from SaTScan's files."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayescluster import checks
from bayescluster.compute.arrays import Ints, ratio
from bayescluster.errors import InputError, warn
from bayescluster.reading.files import PathLike
from bayescluster.reading.satscan.project import Project, is_satscan, read_project
from bayescluster.reading.satscan.settings import Reading
from bayescluster.reading.table import Source
from bayescluster.region.build import read_counts
from bayescluster.region.counts import Counts, check_expected
from bayescluster.region.options import RegionOptions
from bayescluster.region.periods import Periods
from bayescluster.region.region import Region, region_of
from bayescluster.region.strata import Strata

_ROW = "row of the project"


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
    decimal: str | None = None,
    drop_suppressed: bool = False,
    drop_unmatched: bool = False,
    label: str | None = None,
) -> Region:
    """Read a parameter file, or a `.cas` file with its `.geo` and any `.pop` or `.ctl`.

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
    given = Reading(
        coordinates,
        study_period,
        time_unit,
        time_length,
        encoding,
        decimal,
        drop_unplaced=drop_unmatched or None,
    )
    options = RegionOptions(
        map=map,
        map_id=map_id,
        layer=layer,
        neighbours=neighbours,
        drop_suppressed=drop_suppressed,
        drop_unmatched=drop_unmatched,
        label=label,
    )
    counts = _counts(read_project(path, given), options)
    warn(counts.warnings)
    return region_of(counts)


def _counts(project: Project, options: RegionOptions) -> Counts:
    """The areas take the path of any table, and then get the project's periods."""
    (n_areas, n_periods), calendar = project.cases.shape, project.calendar
    totals = {"cases": project.cases.sum(axis=1), "expected": 1.0, _ROW: range(n_areas)}
    areas = read_counts(project.areas.assign(**totals), options)
    rows, periods = areas.covariates[_ROW].to_numpy(), None
    if calendar and n_periods > 1:
        periods = Periods(calendar.labels(), calendar.edges, calendar.unit, calendar.end_labels())
    people = None if project.population is None else project.population[rows]
    if people is not None and np.isnan(people).any():
        raise InputError("The control file has suppressed counts. Give the true ones.")
    cases, covariates = project.cases[rows], areas.covariates.drop(columns=_ROW)
    counts = replace(
        areas,
        cases=cases,
        population=people,
        periods=periods,
        covariates=covariates.loc[covariates.index.repeat(n_periods)].reset_index(drop=True),
        strata=_strata(project, rows),
        warnings=[*project.notes, *areas.warnings],
        settings=project.settings or {},
        sources=(*areas.sources, *(file.resolve() for file in project.files)),
        source_cells=None,
    )
    if project.expected is not None:
        counts = replace(counts, expected=project.expected[rows])
    elif people is not None:
        expected = people * ratio(cases.sum(), people.sum(), 0)
        counts = replace(counts, expected=expected, basis="population")
    elif periods is not None:
        counts = counts.with_margins()
    else:
        raise InputError("There is no .pop or .ctl file, which cases without dates need.")
    check_expected(counts, "population")
    return counts.by_period() if project.is_series else counts


def _strata(project: Project, rows: Ints) -> Strata | None:
    if (lines := project.strata) is None:
        return None
    area, (codes, names) = pd.Index(rows).get_indexer(lines.area), pd.factorize(lines.stratum)
    cell = np.where(area < 0, -1, area * project.cases.shape[1] + lines.period)
    return Strata.of(list(names), cell, codes, lines.cases, None)


def open_region(source: Any, options: dict[str, Any]) -> Region:
    """Any supported input, with options that came from a command line or a file."""
    if is_satscan(source):
        return read_satscan(source, **checks.keywords(read_satscan, options))
    return Region(source, **checks.keywords(Region, options))
