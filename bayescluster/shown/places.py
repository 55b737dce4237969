"""Clusters in one form, whichever method found them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayescluster.errors import counted
from bayescluster.region.counts import Counts
from bayescluster.shown.tally import Span, exactly, tally
from bayescluster.views import AnalysisView, Extent, ScanView

MOST_NUMBERED = 50
"""On a map, and in the report's table."""


class Place(NamedTuple):
    number: int
    """As in clusters.csv."""
    direction: str
    name: str
    when: str
    """Empty without periods."""
    where: str
    """'around X, 5 areas', with any dates."""
    extent: Extent
    cases: Span
    expected: float
    rate: Span | None
    """Per 100,000."""
    risk: float
    row: Mapping[str, Any]
    """All its columns in the table of clusters."""

    def value(self, column: str) -> float | None:
        """None where the method has no such column, or the value is withheld."""
        found = self.row.get(column)
        return None if found is None or math.isnan(found) else float(found)


def name_first(label: str, key: str) -> str:
    """'Cortland (36023)' for '36023 (Cortland)'. A name that is only near stays second."""
    name = label.removeprefix(f"{key} (")[:-1]
    return f"{name} ({key})" if label == f"{key} ({name})" and name[:5] != "near " else label


def area_name(counts: Counts, area: int) -> str:
    return name_first(counts.label(area), counts.keys[area])


def chief_area(view: AnalysisView, place: Place) -> str:
    """The area that holds most of a high cluster's cases, if the cluster is named for another."""
    counts, areas = view.counts, place.extent.areas
    is_open = view.hiding is None and counts.ranges is None and not counts.is_series
    if not is_open or place.direction != "high" or len(areas) < 3:
        return ""
    cases = counts.cases[place.extent].sum(axis=1)
    name = _shortened(area_name(counts, areas[int(cases.argmax())]))
    return name if cases.max() > max(10, cases.sum() / 2) and name != place.name else ""


def _shortened(name: str) -> str:
    """A postal area may be named for a dozen suburbs. The id at its end stays."""
    words, bracket, key = name.rpartition(" (")
    return f"{words[:42].rstrip(' ,')}...{bracket}{key}" if len(words) > 50 else name


def directions(view: AnalysisView) -> list[str]:
    table = view.clusters
    if "direction" in table:
        return list(table["direction"])
    return ["high" if log_risk > 0 else "low" for log_risk in table["log_risk"]]


def extents(view: AnalysisView) -> list[Extent]:
    if isinstance(view, ScanView):
        return list(view.extents)
    counts, found = view.counts, []
    for row in view.clusters.itertuples():
        periods = slice(None)
        if counts.periods is not None and counts.is_space_time:
            periods = slice(*counts.periods.between(row.start, row.end))
        found.append(Extent(counts.ids.get_indexer(row.areas).tolist(), periods))
    return found


def places(view: AnalysisView, most: int | None = None) -> list[Place]:
    """Those of high risk come first."""
    sides, cells = directions(view), extents(view)
    order = sorted(range(len(sides)), key=lambda at: sides[at] != "high")[:most]
    rows = view.clusters.iloc[order].to_dict("records")
    return [
        _place(view, at + 1, sides[at], cells[at], row) for at, row in zip(order, rows, strict=True)
    ]


def _place(
    view: AnalysisView, number: int, direction: str, extent: Extent, row: Mapping[str, Any]
) -> Place:
    counts = view.counts
    when = ""
    if counts.is_series or counts.is_space_time:
        start, end = row["start"], row["end"]
        when = str(start) if start == end else f"{start} to {end}"
    if counts.is_series:
        name, where = when, f"from {when}" if " to " in when else f"in {when}"
    else:
        centre = row["centre"] if row["centre"] in counts.ids else row["areas"][0]  # of a grid
        name = name_first(counts.place_label(centre, row["areas"]), str(centre))
        name = _shortened(name)
        where = f"around {name}, {counted(row['size'], 'area')}" + f", {when}" * bool(when)
    cases = exactly(row["cases"])
    if counts.ranges is not None or np.isnan(row["cases"]):
        cases = tally(view, lambda cells: cells[extent].sum())
    rate = None
    if counts.population is not None and (people := counts.population[extent].sum()):
        rate = Span(cases.low * 1e5 / people, cases.high * 1e5 / people)
    risk = row["relative_risk"] if "relative_risk" in row else np.exp(row["log_risk"])
    return Place(
        number, direction, name, when, where, extent, cases, row["expected"], rate, risk, row
    )


class Curve(NamedTuple):
    """Cases and expected cases by period, for some areas."""

    cases: Span
    expected: np.ndarray
    labels: list[str]
    window: slice
    """The cluster's periods."""


def curve(view: AnalysisView, extent: Extent | None = None) -> Curve:
    """Of a cluster's areas, or of all. A long series is cut to the cluster's surroundings."""
    counts = view.counts
    assert counts.periods is not None
    count, window, near = len(counts.periods), slice(0, 0), slice(None)
    areas = slice(None) if extent is None or counts.is_series else extent.areas
    if extent is not None:
        first, stop, _ = extent.periods.indices(count)
        if counts.is_series:
            first, stop = min(extent.areas), max(extent.areas) + 1
        reach = max(45, 2 * (stop - first)) if count > 120 else count
        near = slice(max(0, first - reach), stop + reach)
        window = slice(first - near.start, stop - near.start)

    def add(cells: np.ndarray) -> np.ndarray:
        return (cells[:, 0] if counts.is_series else cells[areas].sum(axis=0))[near]

    return Curve(tally(view, add), add(counts.expected), counts.periods.labels[near], window)
