"""`report.html`, one file that opens offline, and the short form that a notebook shows."""

import base64
import functools
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from bayescluster import views
from bayescluster._version import __version__
from bayescluster.compute.arrays import strict
from bayescluster.plots.catalogue import TITLES, png
from bayescluster.region.region import describe
from bayescluster.report import methods, words

_MOST_ROWS = 200
_MOST_PERIOD_LAYERS = 60
_IN_REPORT = {
    "sensitivity": "How the findings move with the prior probability of no cluster.",
    "null": "The statistic on data simulated with no cluster, and on these data.",
    "criterion": "The criterion C(K) that chooses the number of clusters.",
    "comparison": "The results side by side.",
}


@functools.cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("bayescluster.report")
    return jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        value = float(value)
        return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    return "" if value is None else str(value)


def _table(frame: pd.DataFrame | None) -> dict[str, Any] | None:
    if frame is None or frame.empty:
        return None
    shown = frame.drop(columns=["areas", "alpha_bonferroni"], errors="ignore").dropna(
        axis=1, how="all"
    )
    rows = [
        [_cell(value) for value in row] for row in shown.head(_MOST_ROWS).itertuples(index=False)
    ]
    return {"columns": list(shown.columns), "rows": rows, "more": len(frame) - len(rows)}


def _shared(result: views.View) -> dict[str, Any]:
    return {
        "finding": words.finding(result),
        "warnings": result.warnings,
        "main": _table(words.main_table(result)),
    }


def notebook_html(result: views.View) -> str:
    return _templates().get_template("notebook.html").render(_shared(result))


def report_html(result: views.Reported, figures: dict[str, bytes]) -> str:
    from bayescluster.report.drawing import outlines

    counts = result.counts
    if isinstance(result, views.ComparisonView):
        parts, clusters = result.results, result.clusters()
    else:
        parts, clusters = {"": result}, result.clusters.reset_index()
    if isinstance(result, views.PosteriorView):
        figures = figures | {"sensitivity": png(result, "sensitivity")}
    paragraphs = {name: methods.paragraph(part) for name, part in parts.items()}
    data = {
        "map": outlines(counts),
        "ids": [counts.label(area) for area in range(len(counts))],
        "cases": counts.cases.sum(axis=1).round(4),
        "expected": counts.expected.sum(axis=1).round(4),
        "layers": _layers(result),
        "clusters": [counts.ids.get_indexer(areas) for areas in clusters["areas"].head(_MOST_ROWS)],
        "slider": _slider(result, clusters) if isinstance(result, views.PosteriorView) else None,
    }
    captions = _IN_REPORT | ({"clusters": "Clusters over time."} if counts.periods else {})
    return (
        _templates()
        .get_template("report.html")
        .render(
            _shared(result),
            about=describe(counts),
            data=strict(data),
            clusters=_table(clusters),
            diagnostics={name: _diagnostics(part) for name, part in parts.items()},
            figures=[
                (captions[name], base64.b64encode(image).decode())
                for name, image in figures.items()
                if name in captions
            ],
            paragraphs=paragraphs,
            references=methods.references(" ".join(paragraphs.values())),
            version=__version__,
        )
    )


def _layers(result: views.Reported) -> list[dict[str, Any]]:
    from bayescluster.plots.scales import cluster_scale, scale_for
    from bayescluster.report.drawing import layer

    areas, layers = result.areas(), []
    if isinstance(result, views.PosteriorView):
        given = result.given_any()
        layers += [
            layer(name, TITLES[name], getattr(given, name), at_none=0)
            for name in ("p_high", "p_low", "p_member")
        ]
        scale, (some, none) = (
            scale_for("relative_risk", areas["relative_risk"].to_numpy()),
            (given.relative_risk, given.risk_without),
        )
        layers.append(layer("relative_risk", TITLES["relative_risk"], some, scale, at_none=none))
        layers += [
            layer(name, TITLES[name] + " (at the fit's pi0)" * (name != "eb_risk"), areas[name])
            for name in ("log_bf_high", "eb_risk")
        ]
    elif isinstance(result, views.ScanView):
        scale, labels = cluster_scale(areas["cluster"].max()), result.labels()
        layers.append(layer("cluster", "Clusters", areas["cluster"], scale))
        for period in np.flatnonzero(labels.any(axis=0))[
            : _MOST_PERIOD_LAYERS * result.counts.is_space_time
        ]:
            title = f"Clusters in {result.counts.cells[period][1]}"
            layers.append(layer("", title, labels[:, period], cluster_scale(labels.max())))
    else:
        for name, part in result.results.items():
            column = "p_high" if isinstance(part, views.PosteriorView) else "cluster"
            values = part.areas()[column].to_numpy()
            scale = scale_for(column, values) if column == "p_high" else cluster_scale(values.max())
            layers.append(layer(f"{name}: {column}", f"{name}: {column}", values, scale))
    return [*layers, layer("smr", TITLES["smr"], areas["smr"])]


def _slider(posterior: views.PosteriorView, clusters: pd.DataFrame) -> dict[str, Any]:
    """Everything given at least one cluster; the page applies pi0."""
    return {
        "pi0": posterior.settings["pi0"],
        "logBayesFactor": posterior.log_bf_any,
        "counts": posterior.given_any().n_clusters,
        "clusters": clusters["probability"].head(_MOST_ROWS) / max(posterior.p_any, 1e-300),
    }


def _diagnostics(result: views.AnalysisView) -> list[tuple[str, str]]:
    summary = dict(result.summary())
    if isinstance(result, views.PosteriorView):
        found = summary["diagnostics"]
        rates = {
            f"acceptance of {move}": rate for move, rate in found.pop("acceptance", {}).items()
        }
        summary = (
            {name: summary[name] for name in ("converged", "log_bf_any", "log_bf_any_se")}
            | found
            | rates
        )
    summary |= {
        f"Dean's {name}": test["statistic"] for name, test in summary.pop("dean", {}).items()
    }
    return [
        (name, _cell(value))
        for name, value in summary.items()
        if not isinstance(value, list | dict)
    ]
