"""The report's tables, as text."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescluster import views
from bayescluster.report import phrases
from bayescluster.shown import tally
from bayescluster.shown.agreement import meetings
from bayescluster.shown.places import MOST_NUMBERED, Place, places

PROBABILITY = "Probability"
_DIAGNOSTICS = {
    "converged": "Converged",
    "model_fits": "The model fits",
    "n_zones": "Zones searched",
    "n_tests": "Tests",
    "log_bf_any": "Log Bayes factor of any cluster",
    "log_bf_any_se": "Its Monte Carlo error",
    "max_mcse": "Largest Monte Carlo error of an area",
    "r_hat": "Largest R-hat",
    "ess": "Effective sample size",
    "n_clusters_mcse": "Monte Carlo error of their number",
    "n_clusters_ess": "Effective size for their number",
    "alpha_bonferroni": "Bonferroni level",
    "p_value": "P-value",
    "p_values_adjusted": "P-values allow for the search",
    "n_clusters": "Clusters",
    "p_any": "Probability of any cluster",
}


class Column(NamedTuple):
    text: Callable[[Place], str]
    meaning: str = ""


def cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        number = float(value)
        return (
            ""
            if math.isnan(number)
            else f"{number:,.0f}"
            if abs(number) >= 1e4
            else f"{number:.4g}"
        )
    return "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


def _columns(view: views.AnalysisView) -> dict[str, Column]:
    counts, is_fit = view.counts, isinstance(view, views.PosteriorView)
    over_time = " in each period" * (counts.periods is not None)
    columns = {
        "Risk": Column(lambda p: p.direction.capitalize()),
        "Around": Column(lambda p: "" if counts.is_series else p.name),
        "When": Column(lambda p: p.when),
        f"{counts.noun.capitalize()}s": Column(lambda p: f"{len(p.extent.areas):,}"),
        "Cases": Column(lambda p: tally.as_words(*p.cases)),
        "Expected": Column(lambda p: phrases.amount(p.expected), expected_meaning(view)),
        "Rate per 100,000": Column(
            lambda p: "" if p.rate is None else tally.as_words(*p.rate, _rate_form(p.rate)),
            f"The cases for every 100,000 of the population{over_time}, with no adjustment.",
        ),
        "Relative risk": Column(lambda p: phrases.times(p.risk), _risk_meaning(view)),
        "95% interval": Column(
            phrases.interval,
            "The relative risk lies in this range with probability 0.95."
            if is_fit
            else "It ignores the search, which picks the most extreme place, so it flatters.",
        ),
        "Times the background": Column(
            lambda p: phrases.over_background(view, p),
            "The risk as a multiple of that outside all clusters. This makes it high or low.",
        ),
        "Odds ratio": Column(
            lambda p: "" if (odds := p.value("odds_ratio")) is None else phrases.times(odds),
            "The odds of being a case inside the cluster, against those outside.",
        ),
    }
    if is_fit:
        meaning = "How sure it is that there is such a cluster here. It allows for the search."
        text = Column(lambda p: phrases.chance(view, p.row["probability"]), meaning)
        return columns | {PROBABILITY: text}
    assert isinstance(view, views.ScanView)
    return columns | {
        "P-value": Column(
            lambda p: (
                "≤ " * bool(view.hiding) + f"{v:.3g}"
                if (v := p.value("p_value")) is not None
                else ""
            ),
            p_meaning(view),
        ),
        "P-value by": Column(
            lambda p: str(p.row.get("p_method") or "").capitalize(),
            "The rank among the replicates, or a Gumbel curve fitted to them to reach further.",
        ),
        "Recurrence": Column(
            lambda p: phrases.recurrence(view, p),
            "With an analysis in every period, chance gives so strong a signal once in this time.",
        ),
    }


def _rate_form(rate: tally.Span) -> str:
    return ",.1f" if rate.high >= 1 else ".2g"


def expected_meaning(view: views.AnalysisView) -> str:
    if view.counts.basis == "margins":
        return "The cases if every area followed the whole region's course in time."
    return "The cases at the usual rate."


def _risk_meaning(view: views.AnalysisView) -> str:
    if isinstance(view, views.PosteriorView) and view.background:
        return (
            "2 is twice the expected risk. It is that of a typical area in the cluster, so one "
            "large outbreak raises it less than it raises cases over expected."
        )
    if isinstance(view, views.PosteriorView):
        return (
            "2 is twice the expected risk. It is averaged over the cluster's possible outlines, "
            "and so is not simply cases over expected."
        )
    against = "elsewhere" if view.settings["method"] == "kulldorff" else "expected"
    return f"The risk inside the cluster, as a multiple of that {against}."


def p_meaning(view: views.ScanView) -> str:
    if not len(view.null):
        return "How often chance would give this result in one zone chosen beforehand."
    subject = "set of clusters" if view.settings["method"] == "multiple" else "cluster"
    return f"How often chance alone would give so strong a {subject} anywhere in the search."


def _table(rows: list[dict[str, str]], total: int, meanings: Mapping[str, str]) -> views.Record:
    """Without the columns that are empty throughout."""
    names = [
        n for n in dict.fromkeys(n for row in rows for n in row) if any(r.get(n) for r in rows)
    ]
    return {
        "columns": names,
        "rows": [[row.get(name, "") for name in names] for row in rows],
        "more": total - len(rows),
        "meanings": {name: meanings[name] for name in names if meanings.get(name)},
    }


def clusters(view: views.AnalysisView, more: Mapping[str, Column] = {}) -> views.Record:
    columns = {**_columns(view), **more}
    rows = [
        {"Cluster": str(place.number)} | {name: c.text(place) for name, c in columns.items()}
        for place in places(view, MOST_NUMBERED)
    ]
    return _table(rows, len(view.clusters), {name: c.meaning for name, c in columns.items()})


def meeting_places(view: views.ComparisonView) -> views.Record:
    """A row for each place, and a column for each result."""
    rows = [
        {"Place": met.letter, "When" if view.counts.is_series else "Around": met.name}
        | {f"{name}: flags": _flags(met.found.get(name, [])) for name in view.results}
        | {"In common": f"{met.shared:,}" if len(met.found) > 1 else ""}
        for met in meetings(view)
    ]
    meaning = f"The {view.counts.noun}s shared by all the results that flag the place."
    return _table(rows, len(rows), {"In common": meaning})


def _flags(found: Iterable[Place]) -> str:
    numbers = [str(place.number) for place in found]
    return f"cluster{'s' * (len(numbers) > 1)} {', '.join(numbers)}" if numbers else "nothing"


def of_frame(frame: pd.DataFrame | None, meanings: Mapping[str, str] = {}) -> views.Record | None:
    if frame is None or frame.empty:
        return None
    rows = [{str(n): cell(v) for n, v in row.items()} for row in frame.head(200).to_dict("records")]
    return _table(rows, len(frame), meanings)


def diagnostics(view: views.AnalysisView) -> list[tuple[str, str]]:
    summary = dict(view.summary())
    found = dict(summary.pop("diagnostics", {}))
    moves = found.pop("acceptance", {}).items()
    rates = {f"Acceptance of {move}": rate for move, rate in moves if rate > 0}
    tests = {f"Dean's {name}": test["statistic"] for name, test in summary.pop("dean", {}).items()}
    return [
        (_DIAGNOSTICS.get(name, name[0].upper() + name[1:].replace("_", " ")), cell(value))
        for name, value in (summary | found | rates | tests).items()
        if not isinstance(value, list | dict) and cell(value) and name != "seed"
    ]
