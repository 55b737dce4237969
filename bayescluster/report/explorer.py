"""What the report's map can show: its layers, its labels and the slider."""

import numpy as np

from bayescluster import views
from bayescluster.plots import layers, periods, scales
from bayescluster.plots.maps import Layer
from bayescluster.report import drawing, phrases
from bayescluster.report.drawing import Mark
from bayescluster.shown import tally
from bayescluster.shown.agreement import meetings
from bayescluster.shown.places import MOST_NUMBERED, area_name, places

_MOST_PERIODS = 60
_NOTES = {
    "p_high": "How sure it is that the area lies in a cluster of high risk, from 0 to 1.",
    "p_low": "How sure it is that the area lies in a cluster of low risk, from 0 to 1.",
    "p_member": "How sure it is that the area lies in a cluster of either kind, from 0 to 1.",
    "relative_risk": "The model's estimate of each area's risk: 2 is twice what was expected.",
    "smr": "The cases divided by the expected cases. It is erratic where few are expected.",
    "eb_risk": "Cases over expected, pulled towards the average where there are few.",
    "log_bf_high": "The evidence of the data alone, at the fit's pi0: 3 multiplies the odds by 20.",
}


def data(view: views.Reported) -> views.Record:
    counts = view.counts
    if isinstance(view, views.ComparisonView):
        marks = [Mark(m.letter, "high", m.areas.tolist()) for m in meetings(view)]
        shown = _of_comparison(view)
    else:
        found = places(view, MOST_NUMBERED)
        marks = [Mark(str(p.number), p.direction, p.extent.areas) for p in found]
        shown = _of_fit(view) if isinstance(view, views.PosteriorView) else _of_scan(view)
    facts = {}
    if not (isinstance(view, views.ComparisonView) and view.hiding):
        spans = zip(*np.round(tally.by_area(view), 2), strict=True)
        form = ",.0f" if view.hiding else ",.10g"
        facts["Cases"] = [tally.as_words(low, high, form) for low, high in spans]
        facts["Expected"] = [phrases.amount(value) for value in counts.expected.sum(axis=1)]
    return {
        "map": drawing.outlines(counts, marks),
        "names": [area_name(counts, area) for area in range(len(counts))],
        "facts": facts,
        "layers": shown,
        "digits": 2 if view.hiding else 3,
        "slider": _slider(view) if isinstance(view, views.PosteriorView) else None,
    }


def _column(view: views.AnalysisView, name: str) -> list[views.Record]:
    if name not in view.areas() or view.areas()[name].isna().all():
        return []
    return [drawing.layer(layers.column(view, name), _NOTES[name])]


def _of_fit(view: views.PosteriorView) -> list[views.Record]:
    given, side = view.given_any(), view.settings.get("direction")
    names = [f"p_{side}"] if side in ("high", "low") else ["p_high", "p_low", "p_member"]
    shown = [
        drawing.layer(layers.column(view, name, getattr(given, name)), _NOTES[name], at_none=0)
        for name in names
    ]
    risk = layers.column(view, "relative_risk")._replace(values=given.relative_risk)
    shown.append(drawing.layer(risk, _NOTES["relative_risk"], at_none=given.risk_without))
    shown += [found for name in ("smr", "eb_risk", "log_bf_high") for found in _column(view, name)]
    if view.cells is not None and view.counts.is_space_time and view.counts.periods is not None:
        (name, values), labels = periods.cell_values(view), view.counts.periods.labels
        found = places(view, MOST_NUMBERED)
        for period in periods.telling_periods(values, _MOST_PERIODS):
            one = layers.column(view, name, values[:, period] / max(view.p_any, 1e-300))
            now = [place for place in found if period in range(len(labels))[place.extent.periods]]
            one = one._replace(title=f"Probability in {labels[period]}", places=now)
            shown.append(drawing.layer(one, _NOTES[name], in_tip=False, at_none=0))
    return shown


def _of_scan(view: views.ScanView) -> list[views.Record]:
    shown = [drawing.layer(layers.main_layer(view), "")]
    shown += _column(view, "smr") * (view.counts.basis != "margins")
    if view.counts.is_space_time and view.counts.periods is not None and view.extents:
        for period in periods.telling_periods(1.0 * (view.labels() > 0), _MOST_PERIODS):
            title = f"Clusters in {view.counts.periods.labels[period]}"
            shown.append(drawing.layer(layers.sides(view, title, period), "", in_tip=False))
    return shown


def _of_comparison(view: views.ComparisonView) -> list[views.Record]:
    flags = view.areas()["n_flagged"].to_numpy(float)
    votes = Layer("Results that flag the area as high", flags, scales.votes(len(view.results)))
    shown = [drawing.layer(votes, "")]
    for name, part in view.results.items():
        one = layers.main_layer(part)
        shown.append(drawing.layer(one._replace(title=f"{name}: {one.title.lower()}"), ""))
    first = next(iter(view.results.values()))
    return shown + ([] if view.hiding else _column(first, "smr"))


def _slider(view: views.PosteriorView) -> views.Record:
    """Everything given at least one cluster; the page applies pi0."""
    chances = np.array([place.row["probability"] for place in places(view, MOST_NUMBERED)])
    return {
        "pi0": view.settings["pi0"],
        "logBayesFactor": view.log_bf_any,
        "counts": view.given_any().n_clusters,
        "limit": None if view.background else view.settings.get("max_clusters"),
        "clusters": np.minimum(1, chances / max(view.p_any, 1e-300)),
    }
