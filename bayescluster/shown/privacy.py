"""A view with small counts taken out, and all that would give them back. See docs/privacy.md."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np
import pandas as pd

from bayescluster import views
from bayescluster.compute.arrays import Flags, Floats, ratio
from bayescluster.shown import tally
from bayescluster.shown.places import directions, extents

AnyView = TypeVar("AnyView")
Cut = tuple[Sequence[int] | slice, slice]
USUAL_LIMIT = 5
_P_STEPS = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.05, 0.1, 0.5, 1])
_RISKS = ["relative_risk", "risk_lower", "risk_upper", "odds_ratio"]
_SURE = 12
"""A log Bayes factor beyond which no prior on the slider matters."""
_HARMLESS = ("n_zones", "n_clusters", "n_selected", "n_tests", "alpha_bonferroni", "converged")
_ABOUT_COUNTS = re.compile(r"\b(cases?|counts?|rows?|total)\b", re.IGNORECASE)
_FIGURE = re.compile(r"(\(--[^)]*\)|'[^']*')|(?<![\w.])\d(?:[\d,.]*\d)?(?:e[+-]?\d+)?(?!\w)")


def holds_small_counts(view: views.Reported, below: int = USUAL_LIMIT) -> bool:
    parts = view.results.values() if isinstance(view, views.ComparisonView) else [view]
    for counts in (part.counts for part in parts):
        low, high = (counts.cases,) * 2 if counts.ranges is None else counts.ranges
        if ((low == high) & (low > 0) & (low < below)).any():
            return True
    return False


def hiding(view: AnyView, below: int | None) -> AnyView:
    """Views of sensitivity, grids and studies show no counts."""
    if below is not None and isinstance(view, views.ComparisonView):
        return cast(AnyView, _comparison(view, below))
    if below is not None and isinstance(view, views.AnalysisView):
        return cast(AnyView, _analysis(view, below, every_count=False))
    return view


def _comparison(view: views.ComparisonView, below: int) -> views.ComparisonView:
    """The results cut the map in different ways, so no total is given exactly."""
    every = holds_small_counts(view, below)
    parts = {name: _analysis(part, below, every) for name, part in view.results.items()}
    table = view.clusters()
    support = [name for name in table if name.endswith(("_probability", "_mean_p", "_max_p"))]
    clusters = table[["result", "cluster", *support]].round(2)
    return replace(
        view,
        hiding=views.Hiding(below, not holds_small_counts(view, below), every),
        results=cast(dict[str, views.PosteriorView | views.ScanView], parts),
        clusters=lambda: clusters,
        warnings=[without_figures(text) for text in view.warnings],
    )


def _safe_cells(view: views.AnalysisView, below: int, cuts: Sequence[Cut]) -> Flags:
    """Exact totals add and subtract to the totals of the pieces into which they cut the table.
    A piece is safe if its small counts are none, or add up to a sum that tells of no one."""
    counts = view.counts
    cases = counts.cases if counts.ranges is None else counts.ranges[1]
    piece = np.zeros(cases.shape, dtype=np.int64)
    for cut in cuts:
        new = np.unique(piece[cut], return_inverse=True)[1]
        piece[cut] = piece.max() + 1 + new.reshape(piece[cut].shape)
    small = cases < below
    cells, total = (
        np.bincount(piece.ravel(), (small * v).ravel()) for v in (1.0, cases.clip(0, below))
    )
    return ((cells == 0) | ((below <= total) & (total < (cells - 1) * (below - 1))))[piece]


def _is_from_margins(view: views.AnalysisView) -> bool:
    """Whether the expected counts tell each area's total, or each period's."""
    counts = view.counts
    return counts.is_space_time and (
        counts.basis == "margins"
        or bool({"space", "time"} & set(view.settings.get("adjust") or ()))
        or any(np.allclose(counts.expected.sum(a), counts.cases.sum(a), 1e-4) for a in (0, 1))
    )


def _analysis(view: views.AnalysisView, below: int, every_count: bool) -> views.AnalysisView:
    cuts, counts = extents(view), view.counts
    safe = _safe_cells(view, below, cuts) & (not every_count)
    view = replace(view, hiding=views.Hiding(below, bool(safe.all()), every_count))
    total, cases = tally.in_all(view), counts.cases.sum()
    # Expected counts and risks are restated as if the total lay in the middle of its range.
    middle = float(total.low + total.high) / 2
    stretch = middle / cases if cases and not safe.all() else 1.0
    scale = stretch if np.isclose(counts.expected.sum(), cases, rtol=1e-4) else 1.0
    is_exact = np.array([safe[cut].all() for cut in cuts], dtype=bool)
    # With few cases outside the high clusters, a risk's interval would give their number away.
    high = view.clusters["cases"][np.equal(directions(view), "high") if cuts else []]
    shows_risks = bool(safe.all() or (cases - high.sum() > 200 * below and not every_count))
    expected = counts.expected * scale
    in_clusters = stretch if isinstance(view, views.ScanView) else scale
    if _is_from_margins(view):
        bands = [band for cut in cuts for band in (np.s_[cut.areas, :], np.s_[:, cut.periods])]
        shows_risks = bool(safe.all() and _safe_cells(view, below, [*cuts, *bands]).all())
        expected, in_clusters = expected * np.nan, 1.0 if shows_risks else np.nan
    factors = np.full(len(cuts), 1 / in_clusters)
    if view.settings["method"] in ("kulldorff", "multiple"):  # risks against the rest
        inside = view.clusters["cases"].to_numpy(float)
        factors = ratio(cases - inside, cases * stretch - inside, 1)
    clusters = _clusters(view, is_exact, np.where(is_exact & shows_risks, factors, np.nan))
    clusters["expected"] *= in_clusters
    known = np.equal(*tally.by_area(view))
    of_risks = np.where(known & shows_risks, 1 / scale, np.nan)
    for cut, exact in zip(cuts, is_exact, strict=True):
        of_risks[cut.areas] *= 1 if exact else np.nan
    areas, summary = _areas(view.areas(), expected.sum(axis=1), known, of_risks), view.summary()
    view = replace(
        view,
        counts=replace(counts, expected=expected),
        clusters=clusters,
        areas=lambda: areas,
        warnings=[without_figures(text) for text in view.warnings],
        summary=lambda: {n: summary[n] for n in (*_HARMLESS, "diagnostics") if n in summary},
    )
    if isinstance(view, views.PosteriorView):
        return _posterior(view, of_risks)
    assert isinstance(view, views.ScanView)
    return replace(view, p_value=float(_stepped(view.p_value)), tables={})


def _clusters(view: views.AnalysisView, is_exact: Flags, of_risks: Floats) -> pd.DataFrame:
    """Risks are multiplied by `of_risks`, which is NaN to withhold them."""
    table = view.clusters.assign(direction=directions(view))
    kept = ["direction", "centre", "size", "areas", "cases", "expected", "probability", "p_method"]
    kept += [*_RISKS, "log_risk", "times_background"]
    times = [name for name in table if name.startswith(("start", "end"))]
    shown = table[[*(name for name in kept if name in table), *times]].copy()
    shown["cases"] = np.where(is_exact, table["cases"], np.nan)
    for name in shown.columns.intersection(_RISKS):
        shown[name] = table[name] * of_risks
    if "log_risk" in table:
        shown["log_risk"] = table["log_risk"] + np.log(of_risks)
    if "times_background" in table:
        shown["times_background"] = table["times_background"].where(~np.isnan(of_risks))
    if "probability" in table:
        shown["probability"] = _rounded(table["probability"].to_numpy(float))
    if "p_value" in table:
        shown["p_value"] = _stepped(table["p_value"].to_numpy(float))
    if "recurrence" in table:
        shown["recurrence"] = 1 / _stepped(1 / table["recurrence"].to_numpy(float))
    return shown


def _areas(areas: pd.DataFrame, expected: Floats, known: Flags, of_risks: Floats) -> pd.DataFrame:
    cases = np.where(known, areas["cases"], np.nan)
    shown = areas.assign(cases=cases, expected=expected, smr=ratio(cases, expected))
    for name in areas.columns.intersection([*_RISKS, "eb_risk"]):
        shown[name] = (areas[name] * of_risks).round(2)
    for name in areas.columns.intersection(["log_risk", "times_background", "log_bf_high"]):
        shown[name] = np.nan
    for name in areas.columns.intersection(["p_member", "p_high", "p_low"]):
        shown[name] = areas[name].round(2)
    return shown


def _posterior(view: views.PosteriorView, of_risks: Floats) -> views.PosteriorView:
    given, cells = view.given_any(), view.cells and view.cells()[["p_high", "p_low"]].round(2)
    rounded = views.GivenAny._make(np.round(values, 2) for values in given)
    shown = rounded._replace(
        relative_risk=np.round(given.relative_risk * of_risks, 2),
        risk_without=np.round(given.risk_without * of_risks, 2),
    )
    return replace(
        view,
        given_any=lambda: shown,
        cells=None if cells is None else lambda: cells,
        p_any=float(_rounded(view.p_any)),
        log_bf_any=round(min(max(view.log_bf_any, -_SURE), _SURE), 1),
        n_clusters=view.n_clusters.round({"posterior": 2}),
        p_value=view.p_value and float(_stepped(view.p_value)),
        misfit=view.misfit and without_figures(view.misfit),
    )


def _rounded(probability: Floats | float) -> Floats:
    return np.round(probability, 2).clip(0.005, 0.995)


def _stepped(p_value: Floats | float) -> Floats:
    """Rounded up to a usual level."""
    at = np.searchsorted(_P_STEPS * (1 + 1e-9), p_value).clip(max=len(_P_STEPS) - 1)
    return np.where(np.isnan(p_value), np.nan, _P_STEPS[at])


def without_figures(text: str) -> str:
    """A warning that speaks of counts loses its numbers; its ids and its advice stay."""
    if not _ABOUT_COUNTS.search(text):
        return text
    return _FIGURE.sub(lambda found: found[1] or "[hidden]", text)
