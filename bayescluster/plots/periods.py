"""Figures of results in time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from bayescluster.compute.arrays import Floats
from bayescluster.errors import InputError
from bayescluster.plots import layers, maps, scales
from bayescluster.plots.canvas import Canvas, Drawn, plain
from bayescluster.plots.catalogue import TITLES
from bayescluster.plots.maps import Layer, Zoom
from bayescluster.shown.places import MOST_NUMBERED, Curve, area_name, curve, places
from bayescluster.views import AnalysisView, PosteriorView

_MOST_CURVES, _MOST_MAPS, _MOST_ROWS = 8, 12, 40


def draw_curve(ax: Axes, shown: Curve) -> None:
    (low, high), edges = shown.cases, np.arange(len(shown.labels) + 1) - 0.5
    ax.stairs(low, edges, fill=True, color=scales.GREY, label="Cases")
    if (low != high).any():
        top = np.where(np.isinf(high), 1.2 * low.max(), high)
        ax.stairs(top, edges, baseline=low, fill=True, color="#d4d4d4", label="Up to")
    if not np.isnan(shown.expected).all():
        ax.stairs(shown.expected, edges, baseline=None, color="black", lw=1, label="Expected")
    if shown.window.stop:
        shade(ax, shown.window.start, shown.window.stop, "Cluster")
    ax.set_ylabel("Cases")


def shade(ax: Axes, first: int, stop: int, label: str | None) -> None:
    ax.axvspan(first - 0.5, stop - 0.5, color=scales.PALE_ORANGE, lw=2, zorder=0, label=label)


def curves(view: AnalysisView, canvas: Canvas) -> Drawn:
    """Observed and expected cases by period: in all areas, and in each cluster's."""
    if view.counts.periods is None:
        raise InputError("This result has no periods, so there is no curve to draw.")
    panels = {"All areas" if view.counts.is_space_time else "All periods": curve(view)}
    for place in places(view, _MOST_CURVES):
        name = f"Cluster {place.number}: {place.direction} risk, {plain(place.name, 44)}"
        panels[name] = curve(view, place.extent)
    figure = canvas.panels(9, 0.5 + 1.9 * len(panels))
    axes = figure.subplots(len(panels), squeeze=False)[:, 0]
    for ax, (title, shown) in zip(axes, panels.items(), strict=True):
        draw_curve(ax, shown)
        maps.time_axis(ax, shown.labels)
        ax.set_title(title, fontsize=10, loc="left")
    marks = axes[-1].get_legend_handles_labels()
    figure.legend(*marks, frameon=False, ncols=4, loc="outside upper right")
    return axes


def cell_values(view: PosteriorView) -> tuple[str, Floats]:
    """The name of the probability that the fit is about, and its values by area and period."""
    if view.cells is None or not view.counts.is_space_time:
        raise InputError("This figure needs a fit of areas by periods, by the adaptive model.")
    name = "p_low" if view.settings.get("direction") == "low" else "p_high"
    return name, view.cells()[name].to_numpy().reshape(view.counts.cases.shape)


def telling_periods(values: Floats, most: int) -> list[int]:
    """All, or those in which something shows, evenly thinned."""
    periods = np.arange(values.shape[1])
    if len(periods) > most:
        periods = periods[values.max(axis=0) >= min(0.1, values.max() / 2)]
    return np.unique(periods[np.linspace(0, len(periods) - 1, most).round().astype(int)]).tolist()


def by_period(view: PosteriorView, canvas: Canvas, *, zoom: Zoom = None) -> Drawn:
    (name, values), counts = cell_values(view), view.counts
    assert counts.periods is not None
    scale, labels = scales.scale_for(name, values), counts.periods.labels
    values = np.where(layers.unsearched(view)[:, None], np.nan, values)
    found, panels = places(view, MOST_NUMBERED), []
    for period in telling_periods(np.nan_to_num(values), _MOST_MAPS):
        under_way = [p for p in found if period in range(len(labels))[p.extent.periods]]
        one = Layer(plain(labels[period]), values[:, period], scale, zoom, under_way)
        panels.append(one._replace(missing=layers.UNSEARCHED))
    some = f" ({len(panels)} of {len(labels)} periods)" * (len(panels) < len(labels))
    return maps.draw(canvas, counts, panels, title=TITLES[name] + some)


def heat_map(view: PosteriorView, canvas: Canvas) -> Drawn:
    """The likeliest areas, cluster by cluster."""
    (name, values), counts = cell_values(view), view.counts
    assert counts.periods is not None
    rank = np.full(len(counts), np.inf)
    found = [p for p in places(view, MOST_NUMBERED) if name.endswith(p.direction)]
    for place in reversed(found):
        rank[place.extent.areas] = place.number
    rows = np.argsort(-values.max(axis=1), kind="stable")[
        : np.clip((values.max(axis=1) >= 0.02).sum(), 12, _MOST_ROWS)
    ]
    rows = rows[np.argsort(rank[rows], kind="stable")]
    ax, scale = canvas.axes(10, 1.4 + 0.17 * len(rows)), scales.scale_for(name, values)
    image = ax.imshow(values[rows], scale.colours, scale.norm, aspect="auto", interpolation="none")
    for place in found:
        if len(at := np.flatnonzero(rank[rows] == place.number)):
            first, stop, _ = place.extent.periods.indices(values.shape[1])
            corner = first - 0.5, at[0] - 0.5
            ax.add_patch(Rectangle(corner, stop - first, len(at), fill=False, lw=0.8))
            white = {"boxstyle": "circle,pad=0.15", "fc": "white", "lw": 0.6}
            ax.text(
                first, at.mean(), str(place.number), ha="center", va="center", size=8, bbox=white
            )
    ax.set_yticks(range(len(rows)), [plain(area_name(counts, row), 34) for row in rows], fontsize=8)
    is_recent = view.settings.get("prospective") and values.any()
    first = max(0, int(values.any(axis=0).argmax()) - 7) if is_recent else 0
    maps.time_axis(ax, counts.periods.labels, np.arange(first, values.shape[1]))
    some = f" (the likeliest {len(rows)} areas)" * (len(rows) < len(counts))
    ax.set_title(TITLES[name] + some, fontsize=11)
    ax.figure.colorbar(image, ax=ax, shrink=0.7)
    return ax
