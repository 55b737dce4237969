"""Figures that set methods beside each other."""

import numpy as np

from bayescluster import checks
from bayescluster.plots import layers, maps, scales
from bayescluster.plots.canvas import Canvas, Drawn, plain, tidy
from bayescluster.plots.maps import Zoom
from bayescluster.views import ComparisonView, ScanView, StudyView

_MEASURES = {
    "power": "Any cluster flagged",
    "sensitivity": "Sensitivity",
    "ppv": "Positive predictive value",
    "overlap": "Overlap with the truth",
}
_WHAT = (": probability", ": clusters")
_MARKERS = "osD^vP*X"


def side_by_side(comparison: ComparisonView, canvas: Canvas, *, zoom: Zoom = None) -> Drawn:
    panels = [
        layers.main_layer(result)._replace(
            title=plain(name) + _WHAT[isinstance(result, ScanView)], zoom=zoom
        )
        for name, result in comparison.results.items()
    ]
    return maps.draw(canvas, comparison.counts, panels, 2 if len(panels) == 4 else 3)


def performance(study: StudyView, canvas: Canvas, *, rule: str = "own") -> Drawn:
    table = study.table[study.table["rule"] == checks.choice("rule", rule, ["own", "matched"])]
    table = table.replace({"measure": {"false_alarm_rate": "power"}})
    scenarios, methods = (list(table[name].unique()) for name in ("scenario", "method"))
    figure = canvas.panels(13, 1.6 + 0.17 * len(scenarios) * (len(methods) + 1))
    axes = figure.subplots(1, len(_MEASURES), sharey=True)
    for ax, (measure, title) in zip(axes, _MEASURES.items(), strict=True):
        for number, method in enumerate(methods):
            rows = table[(table["measure"] == measure) & (table["method"] == method)]
            heights = np.array([scenarios.index(name) for name in rows["scenario"]]) + (
                number + 1
            ) / (len(methods) + 1)
            style = {"fmt": _MARKERS[number % 8], "color": scales.CATEGORIES[number % 8], "ms": 5}
            ax.errorbar(rows["value"], heights, xerr=2 * rows["std_error"].fillna(0), **style)
        ax.hlines(range(1, len(scenarios)), -1, 2, color="#dddddd", lw=0.8)
        ax.set_yticks(np.arange(len(scenarios)) + 0.5, [plain(name, 30) for name in scenarios])
        tidy(ax, xlim=(-0.03, 1.03), ylim=(len(scenarios), 0), xlabel=title)
    axes[0].axvline(rate := study.settings["false_alarm_rate"], color=scales.GREY, ls=":")
    names = [plain(method).lstrip("_") for method in methods]
    figure.legend(axes[0].containers, names, frameon=False, ncols=6, loc="outside lower center")
    heading = (
        "Each method by its own rule" if rule == "own" else f"All at a false-alarm rate of {rate:g}"
    )
    figure.suptitle(f"{heading} (bars: two standard errors)")
    return axes


def number_found(study: StudyView, canvas: Canvas) -> Drawn:
    table = study.n_clusters
    ax = canvas.axes(5 + 0.4 * table.shape[1], 1.4 + 0.26 * len(table))
    ax.imshow(table, "Blues", vmin=0, vmax=1, aspect="auto")
    for row, count in zip(*np.nonzero(table.to_numpy() >= 0.005), strict=True):
        share = table.iat[row, count]
        ax.text(
            count,
            row,
            f"{share:.2f}",
            ha="center",
            va="center",
            size=8,
            color="white" if share > 0.6 else "black",
        )
    ax.set_yticks(
        range(len(table)),
        [plain(f"{scenario}: {method}") for scenario, method in table.index],
        fontsize=8,
    )
    ax.set(xticks=table.columns, xlabel="Clusters flagged", title="Share of the data sets")
    return ax
