"""A view with small counts taken out, and all that would give them back. See docs/privacy.md."""

import re
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np
import pandas as pd

from bayescluster import views
from bayescluster.compute.arrays import Flags, Floats, ratio
from bayescluster.shown import tally
from bayescluster.shown.places import directions, extents

AnyView = TypeVar("AnyView")
USUAL_LIMIT = 5
_P_STEPS = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.05, 0.1, 0.5, 1])
_RISKS = ["relative_risk", "risk_lower", "risk_upper", "odds_ratio", "log_risk"]
_RISKS += ["times_background"]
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


def _safe_cells(view: views.AnalysisView, below: int) -> Flags:
    """Exact totals add and subtract to the totals of the pieces into which the clusters cut the
    table. A piece is safe if its small counts are none, or add up to a sum that tells of no one."""
    counts = view.counts
    cases = counts.cases if counts.ranges is None else counts.ranges[1]
    piece = np.zeros(cases.shape, dtype=np.int64)
    for extent in extents(view):
        new = np.unique(piece[extent], return_inverse=True)[1]
        piece[extent] = piece.max() + 1 + new.reshape(piece[extent].shape)
    small = cases < below
    cells, total = (
        np.bincount(piece.ravel(), (small * v).ravel()) for v in (1.0, cases.clip(0, below))
    )
    return ((cells == 0) | ((below <= total) & (total < (cells - 1) * (below - 1))))[piece]


def _analysis(view: views.AnalysisView, below: int, every_count: bool) -> views.AnalysisView:
    safe = _safe_cells(view, below) & (not every_count)
    view = replace(view, hiding=views.Hiding(below, bool(safe.all()), every_count))
    counts, total = view.counts, tally.in_all(view)
    cases, scale = counts.cases.sum(), 1.0
    if not safe.all() and cases and np.isclose(counts.expected.sum(), cases, rtol=1e-4):
        scale = float(total.low + min(total.high, total.low + below)) / 2 / cases
    is_margins = counts.is_space_time and any(
        np.allclose(counts.expected.sum(axis), counts.cases.sum(axis), 1e-4) for axis in (0, 1)
    )
    expected = counts.expected * (np.nan if is_margins else scale)
    is_exact = np.array([safe[extent].all() for extent in extents(view)], dtype=bool)
    # Among few cases, a risk to two decimals gives their total away.
    shows_risks = bool(safe.all() or (cases > 200 * below and not every_count))
    clusters = _clusters(view, is_exact, shows_risks)
    clusters["expected"] = np.where(is_margins & ~is_exact, np.nan, clusters["expected"] * scale)
    known = np.equal(*tally.by_area(view))
    has_risk = known & shows_risks
    for extent, exact in zip(extents(view), is_exact, strict=True):
        has_risk[extent.areas] &= exact
    areas, summary = _areas(view.areas(), expected.sum(axis=1), known, has_risk), view.summary()
    view = replace(
        view,
        counts=replace(counts, expected=expected),
        clusters=clusters,
        areas=lambda: areas,
        warnings=[without_figures(text) for text in view.warnings],
        summary=lambda: {n: summary[n] for n in (*_HARMLESS, "diagnostics") if n in summary},
    )
    if isinstance(view, views.PosteriorView):
        return _posterior(view, has_risk)
    assert isinstance(view, views.ScanView)
    return replace(view, p_value=float(_stepped(view.p_value)), tables={})


def _clusters(view: views.AnalysisView, is_exact: Flags, shows_risks: bool) -> pd.DataFrame:
    table = view.clusters.assign(direction=directions(view))
    kept = ["direction", "centre", "size", "areas", "cases", "expected", "probability", "p_method"]
    kept += _RISKS
    times = [name for name in table if name.startswith(("start", "end"))]
    shown = table[[*(name for name in kept if name in table), *times]].copy()
    shown["cases"] = np.where(is_exact, table["cases"], np.nan)
    for name in shown.columns.intersection(_RISKS):
        shown[name] = np.where(is_exact & shows_risks, table[name], np.nan)
    if "probability" in table:
        shown["probability"] = _rounded(table["probability"].to_numpy(float))
    if "p_value" in table:
        shown["p_value"] = _stepped(table["p_value"].to_numpy(float))
    if "recurrence" in table:
        shown["recurrence"] = 1 / _stepped(1 / table["recurrence"].to_numpy(float))
    return shown


def _areas(areas: pd.DataFrame, expected: Floats, known: Flags, has_risk: Flags) -> pd.DataFrame:
    cases = np.where(known, areas["cases"], np.nan)
    shown = areas.assign(cases=cases, expected=expected, smr=ratio(cases, expected))
    for name in areas.columns.intersection([*_RISKS, "eb_risk", "log_bf_high"]):
        shown[name] = np.where(has_risk, areas[name].round(2), np.nan)
    for name in areas.columns.intersection(["p_member", "p_high", "p_low"]):
        shown[name] = areas[name].round(2)
    return shown


def _posterior(view: views.PosteriorView, has_risk: Flags) -> views.PosteriorView:
    given, cells = view.given_any(), view.cells and view.cells()[["p_high", "p_low"]].round(2)
    rounded = views.GivenAny._make(np.round(values, 2) for values in given)
    shown = rounded._replace(
        relative_risk=np.where(has_risk, rounded.relative_risk, np.nan),
        risk_without=np.where(has_risk, rounded.risk_without, np.nan),
    )
    return replace(
        view,
        given_any=lambda: shown,
        cells=None if cells is None else lambda: cells,
        p_any=float(_rounded(view.p_any)),
        log_bf_any=round(view.log_bf_any, 1),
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
