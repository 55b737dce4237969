"""Which figures each view has. The first is its default. Nothing here loads matplotlib."""

import io
import warnings
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from bayescluster import checks, views

if TYPE_CHECKING:
    from bayescluster.plots.canvas import Canvas, Drawn

TITLES = {
    "p_high": "Probability of being in a high-risk cluster",
    "p_low": "Probability of being in a low-risk cluster",
    "p_member": "Probability of being in any cluster",
    "prior_high": "Prior probability of being in a high-risk cluster",
    "log_bf_high": "Log Bayes factor of a high-risk cluster",
    "relative_risk": "Estimated relative risk",
    "smr": "Cases over expected (SMR)",
    "eb_risk": "Empirical Bayes relative risk",
    "mcse": "Monte Carlo error",
}


class Figure(NamedTuple):
    drawer: str
    """A module of `plots` and its function of (view, canvas, **options)."""
    options: Mapping[str, object] = {}
    saved: bool = True
    """As NAME.png, where it `applies`."""
    applies: Callable[[Any], object] = lambda view: True


def _has_periods(view: views.AnalysisView) -> bool:
    return view.counts.is_space_time or view.counts.is_series


def _has_cells(view: views.PosteriorView) -> bool:
    return view.cells is not None and view.counts.is_space_time


def _column(name: str) -> Figure:
    saved = name not in ("p_member", "smr", "eb_risk", "mcse")
    is_open = name != "log_bf_high"  # which would give hidden counts away
    return Figure("posterior.column", {"name": name}, saved, lambda v: is_open or not v.hiding)


FIGURES: dict[type, dict[str, Figure]] = {
    views.PosteriorView: {
        **{name: _column(name) for name in TITLES},
        "p_high_zoom": Figure("posterior.close_ups", applies=lambda v: not v.counts.is_series),
        "flagged": Figure("posterior.flagged"),
        "n_clusters": Figure("posterior.n_clusters"),
        "curves": Figure("periods.curves", applies=_has_periods),
        "by_period": Figure("periods.by_period", applies=_has_cells),
        "heat_map": Figure("periods.heat_map", applies=_has_cells),
        "sensitivity": Figure("posterior.pi0_curve", saved=False),
        "sensitivity_maps": Figure("posterior.pi0_maps", saved=False),
    },
    views.SensitivityView: {
        "sensitivity": Figure("posterior.chosen_curve"),
        "sensitivity_maps": Figure("posterior.chosen_maps"),
    },
    views.GridView: {
        "grid": Figure("posterior.stay_flagged"),
        "share_flagged": Figure("posterior.share_flagged"),
    },
    views.ScanView: {
        "clusters": Figure("scan.clusters"),
        "smr": _column("smr"),
        "curves": Figure("periods.curves", applies=_has_periods),
        "null": Figure("scan.null", applies=lambda view: len(view.null)),
        "criterion": Figure(
            "scan.criterion",
            applies=lambda view: view.settings["method"] == "multiple" and not view.hiding,
        ),
    },
    views.ComparisonView: {"comparison": Figure("comparison.side_by_side")},
    views.StudyView: {
        "performance": Figure("comparison.performance"),
        "matched": Figure("comparison.performance", {"rule": "matched"}),
        "number_found": Figure("comparison.number_found"),
    },
}


def _draw(view: object, what: str, canvas: "Canvas", options: Mapping[str, object]) -> "Drawn":
    from bayescluster.plots import fonts

    figure = FIGURES[type(view)][what]
    module, function = figure.drawer.split(".")
    drawer = getattr(import_module(f"bayescluster.plots.{module}"), function)
    drawn = drawer(view, canvas, **{**figure.options, **options})
    fonts.cover(canvas.figure)
    return drawn


def plot(view: views.View, what: str | None, **options: object) -> "Drawn":
    from bayescluster.plots.canvas import Canvas

    names = FIGURES[type(view)]
    what = checks.choice("The plot", what or next(iter(names)), names)
    return _draw(view, what, Canvas(options.pop("ax", None), on_screen=True), options)


def png(view: object, what: str, **options: object) -> bytes:
    from bayescluster.plots.canvas import Canvas

    canvas, file = Canvas(), io.BytesIO()
    _draw(view, what, canvas, options)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # no installed font has it
        canvas.figure.savefig(file, format="png", dpi=130)
    return file.getvalue()


def saved_figures(view: object) -> dict[str, bytes]:
    figures = FIGURES[type(view)].items()
    return {name: png(view, name) for name, f in figures if f.saved and f.applies(view)}
