"""One analysis on one date."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescluster.baseline.baseline import fit_baseline
from bayescluster.bayes.fit import fit
from bayescluster.errors import ClusterWarning, InputError
from bayescluster.region.counts import Counts
from bayescluster.region.region import region_of
from bayescluster.scan.methods import scan_named
from bayescluster.shown.places import directions, extents
from bayescluster.surveillance.feed import Feed
from bayescluster.surveillance.job import Analysis
from bayescluster.surveillance.records import Day, Outcome, Signal
from bayescluster.views import AnalysisView, Extent, ScanView
from bayescluster.zones.build import recipe_for, zones_for


@dataclass(frozen=True, eq=False)
class Prepared:
    """An analysis with all that it needs from files, so that any machine can run it."""

    name: str
    analysis: Analysis
    feed: Feed
    zones: Mapping[str, object]


def prepared(name: str, analysis: Analysis, feed: Feed) -> Prepared:
    given = dict(analysis.zones)
    if not feed.counts.is_series:
        given.pop("max_periods", None)
    recipe = recipe_for(feed.counts, given).settled(feed.counts).stored()
    return Prepared(name, analysis, feed, {key: recipe[key] for key in given})


def failure(name: str, day: Day, error: Exception) -> Outcome:
    if isinstance(error, InputError):
        return Outcome(name, day, str(error), is_bad_input=True)
    return Outcome(name, day, f"{type(error).__name__}: {error}")


def replayed(work: Mapping[str, Prepared], task: tuple[str, Day]) -> Outcome:
    warnings.simplefilter("ignore", ClusterWarning)  # in a worker; they come back in the outcome
    return analysed(work[task[0]], task[1], 1, progress=False)[0]


def analysed(
    work: Prepared, day: Day, workers: int, *, progress: bool
) -> tuple[Outcome, AnalysisView | None]:
    """Whatever goes wrong becomes the outcome, and stops no other analysis."""
    try:
        counts = work.feed.as_of(day, work.analysis.alarm.history)
        if not counts.cases.any():
            return Outcome(work.name, day, warnings=["There are no cases to analyse."]), None
        view = _view(work, counts, {"workers": workers, "progress": progress})
        return _outcome(work, day, view), view
    except Exception as error:
        return failure(work.name, day, error), None


def _view(work: Prepared, counts: Counts, running: Mapping[str, object]) -> AnalysisView:
    analysis, region = work.analysis, region_of(counts)
    zones = zones_for(region, **work.zones)
    if analysis.covariates:
        region = region.with_expected(fit_baseline(region, covariates=analysis.covariates))
    options: dict[str, Any] = {**analysis.options, **running}
    if analysis.method == "adaptive":
        return fit(region, zones, model="adaptive", **options).view()
    scan = scan_named(analysis.method)
    return scan.run(region, zones, scan.options_from(options)).view()


def _outcome(work: Prepared, day: Day, view: AnalysisView) -> Outcome:
    wanted = work.analysis.options.get("direction", "high")
    rows = zip(view.clusters.to_dict("records"), directions(view), extents(view), strict=True)
    found = [
        _signal(view.counts, number, side, extent, row)
        for number, (row, side, extent) in enumerate(rows, 1)
        if wanted in (side, "both")
    ]
    outcome = Outcome(work.name, day, signals=found, warnings=list(view.warnings))
    if isinstance(view, ScanView):
        return outcome._replace(recurrence=1 / max(view.p_value, 1e-300))
    least = work.analysis.alarm.min_probability
    return outcome._replace(
        signals=[signal for signal in found if (signal.probability or 0) >= least],
        probability=max((signal.probability or 0 for signal in found), default=0.0),
    )


def _signal(
    counts: Counts, number: int, direction: str, extent: Extent, row: Mapping[Any, Any]
) -> Signal:
    assert counts.periods is not None
    edges, areas = counts.periods.edges.tolist(), list(extent.areas)
    cases = counts.cases if counts.ranges is None else counts.ranges[0]
    if counts.is_series:
        first, stop, names = min(areas), max(areas) + 1, []
        inside = cases[first:stop].T
    else:
        (first, stop, _), names = (
            extent.periods.indices(len(edges) - 1),
            [counts.keys[a] for a in areas],
        )
        inside = cases[areas, first:stop]
    return Signal(
        cluster=number,
        direction=direction,
        centre=str(row["start" if counts.is_series else "centre"]),
        start=str(row["start"]),
        first_day=edges[first],
        last_day=edges[stop] - 1,
        cases=None if np.isnan(row["cases"]) else float(row["cases"]),
        expected=float(row["expected"]),
        recurrence=row.get("recurrence"),
        probability=row.get("probability"),
        areas=names,
        cells=[
            (names[area] if names else "", edges[first + period], float(inside[area, period]))
            for area, period in np.argwhere(inside > 0)
        ],
    )
