"""Figures of a scan."""

from typing import Any

import numpy as np

from bayescluster.errors import InputError
from bayescluster.plots import maps, scales
from bayescluster.plots.canvas import Canvas, plain, tidy
from bayescluster.plots.maps import Layer
from bayescluster.views import ScanView

_MOST_PANELS = 60


def clusters(result: ScanView, canvas: Canvas, *, zoom: Any = None) -> Any:
    counts, labels = result.counts, result.labels()
    if counts.is_series:
        return _series(result, canvas, zoom)
    count, alpha = len(result.clusters), result.settings["alpha"]
    title = f"Clusters with p up to {alpha:g}" if count else f"No cluster with p up to {alpha:g}"
    scale = scales.cluster_scale(count)
    if counts.periods is None or not counts.is_space_time:
        return maps.draw(canvas, counts, [Layer(title, labels[:, 0], scale, zoom)])
    names = counts.periods.labels
    first, stop = counts.periods.between(result.settings["start"], result.settings["end"])
    starts = np.arange(first, stop)
    if len(starts) > _MOST_PANELS:  # one panel for each stretch in which nothing changes
        starts = starts[np.append(True, np.diff(labels[:, first:stop], axis=1).any(axis=0))]
    spans = list(zip(starts, [*(starts[1:] - 1), stop - 1], strict=True))
    if len(spans) > _MOST_PANELS:
        title += f" (the first {_MOST_PANELS} of {len(spans)} stretches)"
    layers = [
        Layer(plain(names[a] if a == b else f"{names[a]} to {names[b]}"), labels[:, a], scale, zoom)
        for a, b in spans[:_MOST_PANELS]
    ]
    return maps.draw(canvas, counts, layers, int(np.ceil(1.2 * np.sqrt(len(layers)))), title)


def _series(result: ScanView, canvas: Canvas, zoom: Any) -> Any:
    counts, ax = result.counts, canvas.axes(10, 3.8)
    ax.plot(counts.cases, color="black", lw=0.6, label="Cases")
    ax.plot(counts.expected, color=scales.BLUE, lw=1, label="Expected")
    for number, extent in enumerate(result.extents):
        first, last = extent.areas[0], extent.areas[-1]
        ax.axvspan(
            first - 0.5,
            last + 0.5,
            color=scales.ORANGE,
            alpha=0.4,
            lw=2,
            label=None if number else "Cluster",
        )
    maps.time_axis(ax, counts, zoom)
    ax.set(ylabel="Cases")
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax


def null(result: ScanView, canvas: Canvas) -> Any:
    if not len(result.null):
        raise InputError("This scan has no replicates, so there is no null distribution to draw.")
    ax, observed = canvas.axes(6.5, 3.8), result.summary()["statistic"]
    ax.hist(result.null, bins=50, color="#bdbdbd", label=f"{len(result.null):,} replicates")
    ax.axvline(np.quantile(result.null, 0.95), color="black", ls=":", label="Their upper 5% point")
    ax.axvline(observed, color=scales.ORANGE, lw=2, label=f"Observed (p = {result.p_value:.3g})")
    name = "RDC(K)" if result.settings["method"] == "multiple" else "statistic"
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), fontsize=9)
    tidy(ax, xlabel=f"Largest {name}", ylabel="Replicates")
    return ax


def criterion(result: ScanView, canvas: Canvas) -> Any:
    if result.settings["method"] != "multiple":
        raise InputError("Only the multiple-cluster test has a criterion to draw.")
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
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.legend(frameon=False, ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1), fontsize=9)
    tidy(ax, xlabel="Number of clusters, K", ylabel="Criterion")
    return ax
