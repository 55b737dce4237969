"""A view's columns and clusters as layers of a map."""

from collections.abc import Sequence

import numpy as np

from bayescluster.compute.arrays import Flags, Floats
from bayescluster.plots import scales
from bayescluster.plots.catalogue import TITLES
from bayescluster.plots.maps import Layer
from bayescluster.shown.places import MOST_NUMBERED, directions, extents, places
from bayescluster.views import AnalysisView, PosteriorView, ScanView

UNSEARCHED = "No data, or not searched"
_SIDES = {"p_high": ["high"], "p_low": ["low"], "p_member": ["high", "low"]}


def unsearched(view: AnalysisView) -> Flags:
    """Areas of which the analysis can say nothing: no one is at risk, or no zone holds them."""
    empty = view.counts.expected.sum(axis=1) == 0
    if view.counts.population is not None:
        empty &= view.counts.population.sum(axis=1) == 0
    if isinstance(view, PosteriorView) and (prior := view.areas()["prior_high"].to_numpy()).any():
        return empty | (prior == 0)
    return empty & (view.counts.basis != "margins")


def column(view: AnalysisView, name: str, values: Floats | None = None) -> Layer:
    values = view.areas()[name].to_numpy(float) if values is None else values
    numbered = [p for p in places(view, MOST_NUMBERED) if p.direction in _SIDES.get(name, [])]
    missing = "No data, or hidden" if view.hiding else "No data"
    if name in _SIDES:
        values, missing = np.where(unsearched(view), np.nan, values), UNSEARCHED
    return Layer(TITLES[name], values, scales.scale_for(name, values), None, numbered, missing)


def sides(view: ScanView, title: str, period: int | None = None) -> Layer:
    """Where a scan's high and low clusters are, at any time or in one period."""
    periods: Sequence[int] = range(view.counts.cases.shape[1])
    values = np.where(unsearched(view), np.nan, 0.0)
    for side, extent in reversed(list(zip(directions(view), extents(view), strict=True))):
        if period is None or period in periods[extent.periods]:
            values[extent.areas] = 1 if side == "high" else 2
    numbered = places(view, MOST_NUMBERED)
    numbered = [p for p in numbered if period is None or period in periods[p.extent.periods]]
    has_low = view.settings["direction"] != "high"
    return Layer(title, values, scales.SIDES if has_low else scales.HIGH_SIDE, None, numbered)


def main_layer(view: AnalysisView) -> Layer:
    if isinstance(view, ScanView):
        return sides(view, "Clusters")
    return column(view, "p_low" if view.settings.get("direction") == "low" else "p_high")
