"""Which figures each kind of result has. The first is its default."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

from bayescluster import checks
from bayescluster.plots import comparison, posterior, scales, scan
from bayescluster.plots.canvas import Canvas

FIGURES: dict[str, dict[str, Callable[..., Any]]] = {
    "posterior": {
        **{name: partial(posterior.column, name=name) for name in scales.TITLES},
        "p_high_zoom": posterior.close_ups,
        "flagged": posterior.flagged,
        "n_clusters": posterior.n_clusters,
        "sensitivity": posterior.pi0_curve,
        "sensitivity_maps": posterior.pi0_maps,
    },
    "grid": {"grid": posterior.stay_flagged, "share_flagged": posterior.share_flagged},
    "scan": {
        "clusters": scan.clusters,
        "smr": partial(posterior.column, name="smr"),
        "null": scan.null,
        "criterion": scan.criterion,
    },
    "comparison": {"comparison": comparison.side_by_side},
    "study": {
        "performance": comparison.performance,
        "matched": partial(comparison.performance, rule="matched"),
        "number_found": comparison.number_found,
    },
}


def plot(result: Any, what: str | None, options: dict[str, Any]) -> Any:
    figures = FIGURES[result._kind]
    function = figures[checks.choice("The plot", what or next(iter(figures)), figures)]
    return function(result, Canvas(options.pop("ax", None), on_screen=True), **options)


def png(result: Any, what: str, **options: Any) -> bytes:
    canvas, file = Canvas(), io.BytesIO()
    FIGURES[result._kind][what](result, canvas, **options)
    canvas.figure.savefig(file, format="png", dpi=130)
    return file.getvalue()
