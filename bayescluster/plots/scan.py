"""Figures of a scan."""

import numpy as np

from bayescluster.errors import InputError
from bayescluster.plots import layers, maps, periods, scales
from bayescluster.plots.canvas import Canvas, Drawn, plain, tidy
from bayescluster.plots.maps import Zoom
from bayescluster.shown.places import MOST_NUMBERED, curve, places
from bayescluster.views import ScanView

_MOST_PANELS = 24


def clusters(result: ScanView, canvas: Canvas, *, zoom: Zoom = None) -> Drawn:
    counts = result.counts
    if counts.is_series:
        return _series(result, canvas, zoom)
    count, alpha = len(result.clusters), result.settings["alpha"]
    title = f"Clusters with p up to {alpha:g}" if count else f"No cluster with p up to {alpha:g}"
    if counts.periods is None or not counts.is_space_time:
        return maps.draw(canvas, counts, [layers.sides(result, title)._replace(zoom=zoom)])
    names, labels = counts.periods.labels, result.labels()
    first, stop = counts.periods.between(result.settings.get("start"), result.settings.get("end"))
    starts = np.arange(first, stop)
    if len(starts) > _MOST_PANELS // 2:  # one panel for each stretch in which nothing changes
        starts = starts[np.append(True, np.diff(labels[:, first:stop], axis=1).any(axis=0))]
    spans = list(zip(starts, [*(starts[1:] - 1), stop - 1], strict=True))
    if len(spans) > _MOST_PANELS:
        title += f" (the first {_MOST_PANELS} of {len(spans)} stretches)"
    panels = [
        layers.sides(result, plain(names[a] if a == b else f"{names[a]} to {names[b]}"), int(a))
        for a, b in spans[:_MOST_PANELS]
    ]
    panels = [panel._replace(zoom=zoom) for panel in panels]
    return maps.draw(canvas, counts, panels, int(np.ceil(1.2 * np.sqrt(len(panels)))), title)


def _series(result: ScanView, canvas: Canvas, zoom: Zoom) -> Drawn:
    counts, ax = result.counts, canvas.axes(10, 3.8)
    periods.draw_curve(ax, curve(result))
    for number, extent in enumerate(result.extents):
        periods.shade(ax, min(extent.areas), max(extent.areas) + 1, None if number else "Cluster")
    maps.number_in_time(ax, places(result, MOST_NUMBERED))
    maps.time_axis(ax, counts.keys, maps.zoomed(counts, zoom))
    ax.set_ylim(0, 1.06 * ax.get_ylim()[1])
    ax.legend(frameon=False, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax


def null(result: ScanView, canvas: Canvas) -> Drawn:
    if not len(result.null):
        raise InputError("This scan has no replicates, so there is no null distribution to draw.")
    ax = canvas.axes(6.5, 3.8)
    ax.hist(result.null, bins=50, color="#bdbdbd", label=f"{len(result.null):,} replicates")
    ax.axvline(np.quantile(result.null, 0.95), color="black", ls=":", label="Their upper 5% point")
    if not result.hiding:
        label = f"Observed (p = {result.p_value:.3g})"
        ax.axvline(result.summary()["statistic"], color=scales.ORANGE, lw=2, label=label)
    name = "RDC(K)" if result.settings["method"] == "multiple" else "statistic"
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), fontsize=9)
    tidy(ax, xlabel=f"Largest {name}", ylabel="Replicates")
    return ax


def criterion(result: ScanView, canvas: Canvas) -> Drawn:
    if result.settings["method"] != "multiple":
        raise InputError("Only the multiple-cluster test has a criterion to draw.")
    if result.hiding:
        raise InputError("The criterion gives counts away. Draw it without hide_below.")
    table, ax = result.tables["criteria"], canvas.axes(6.5, 4)
    table = table.set_index(table.columns[0])
    lines = [
        ("criterion", "C(K)", "o"),
        ("bic", "BIC", "s"),
        ("aic", "AIC", "^"),
        ("minus_2_log_l", "-2 log L", "v"),
    ]
    for (name, label, marker), colour in zip(lines, scales.CATEGORIES, strict=False):
        ax.plot(table[name], marker=marker, ms=4, color=colour, label=label)
    ax.axvline(result.summary()["n_selected"], color=scales.GREY, ls=":", label="Chosen K")
    ax.locator_params(axis="x", integer=True)
    ax.legend(frameon=False, ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1), fontsize=9)
    tidy(ax, xlabel="Number of clusters, K", ylabel="Criterion")
    return ax
