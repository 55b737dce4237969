"""A result's finding in plain words, with its main table."""

from typing import Any

import numpy as np
import pandas as pd

from bayescluster import views
from bayescluster.errors import counted, for_terminal
from bayescluster.region.counts import Counts
from bayescluster.region.region import describe

SCANS = {
    "glm": "The GLM-dummy scan",
    "kulldorff": "Kulldorff's scan",
    "multiple": "The multiple-cluster test",
}
_MOST_PLACES = 8


def probability(value: float) -> str:
    """Never rounded to a certainty."""
    return (
        "over 0.999"
        if value > 0.999
        else "under 0.001"
        if value < 0.001
        else f"{value:.{2 if 0.01 <= value <= 0.99 else 3}f}"
    )


def finding(result: views.View) -> list[str]:
    """The headline, then a sentence for each place."""
    match result:
        case views.PosteriorView():
            return _posterior(result)
        case views.ScanView():
            return _scan(result)
        case views.ComparisonView():
            return _comparison(result)
        case views.GridView():
            return _grid(result)
    return _study(result)


def _where(counts: Counts, row: Any) -> str:
    if counts.is_series:
        return f"in {row.start}" if row.start == row.end else f"from {row.start} to {row.end}"
    name = counts.place_label(row.centre, row.areas)
    time = f", {row.start} to {row.end}" if counts.is_space_time else ""
    return f"around {name}, {counted(row.size, 'area')}{time}"


def _with_rest(lines: list[str]) -> list[str]:
    rest = len(lines) - _MOST_PLACES
    return (
        lines
        if rest <= 0
        else [*lines[:_MOST_PLACES], f"And {rest:,} more, in the table of clusters."]
    )


def _posterior(posterior: views.PosteriorView) -> list[str]:
    table = posterior.n_clusters
    chance, prior = table["posterior"].iloc[1:].sum(), 1 - table["prior"].iloc[0]
    headline = (
        f"The probability of at least one cluster is {probability(chance)}, from {prior:.3g} "
        "before the data. The likeliest number, high and low together, is "
        f"{table['posterior'].idxmax()}."
    )
    places = [
        f"{row.direction.capitalize()} risk {_where(posterior.counts, row)}: probability "
        f"{probability(row.probability)}; {row.cases:,.0f} cases against {row.expected:,.1f} "
        f"expected; relative risk {row.relative_risk:.2f} (95% interval {row.risk_lower:.2f} to "
        f"{row.risk_upper:.2f})."
        for row in posterior.clusters.itertuples()
    ]
    caution = "" if posterior.converged else "NOT CONVERGED, so this is unreliable. "
    return [caution + headline, *_with_rest(places or ["No place stands out."])]


def _scan(scan: views.ScanView) -> list[str]:
    table, settings = scan.clusters, scan.settings
    kind = (
        "Monte Carlo p-value" if len(scan.null) else "nominal p-value, not adjusted for the search,"
    )
    found = counted(len(table), "cluster") if len(table) else "no cluster"
    headline = (
        f"{SCANS[settings['method']]} finds {found} with a {kind} of {settings['alpha']:g} or less."
    )
    is_joint = settings["method"] == "multiple"
    if is_joint or not len(table):
        headline += (
            f" The p-value of the {'whole set' if is_joint else 'strongest zone'} is "
            f"{scan.p_value:.3g}."
        )
    if not len(scan.null):
        headline += f" The Bonferroni level is {scan.summary()['alpha_bonferroni']:.3g}."
    places = [
        f"{'High' if row.log_risk > 0 else 'Low'} risk {_where(scan.counts, row)}: "
        f"{row.cases:,.0f} cases against {row.expected:,.1f} expected; relative risk "
        f"{np.exp(row.log_risk):.2f}" + ("." if is_joint else f"; p = {row.p_value:.3g}.")
        for row in table.itertuples()
    ]
    return [headline, *_with_rest(places)]


def _comparison(comparison: views.ComparisonView) -> list[str]:
    flags, total, noun = (
        comparison.areas()["n_flagged"],
        len(comparison.results),
        comparison.counts.noun,
    )
    everyone = "Both" if total == 2 else f"All {total}"
    headline = (
        f"{everyone} results flag {counted((flags == total).sum(), noun)} as high; at least one "
        f"flags {(flags > 0).sum():,}. A posterior flags at probability {comparison.threshold:g}."
    )
    return [
        headline,
        *(f"{name}: {finding(result)[0]}" for name, result in comparison.results.items()),
    ]


def _grid(grid: views.GridView) -> list[str]:
    share, noun = grid.areas["share_flagged"], grid.counts.noun
    return [
        f"Over {len(grid.table) // len(share)} combinations of {', '.join(grid.varied)}, p_high "
        f"reaches {grid.threshold:g} in all of them for {counted((share == 1).sum(), noun)}, and "
        f"in at least one for {(share > 0).sum():,}."
    ]


def _study(study: views.StudyView) -> list[str]:
    return [
        f"{counted(study.settings['replicates'], 'data set')} for each scenario. 'own' is each "
        "method's own rule; 'matched' sets every false-alarm rate to "
        f"{study.settings['false_alarm_rate']:g}."
    ]


def main_table(result: views.View) -> pd.DataFrame | None:
    """A table that adds to the finding, where there is one."""
    if isinstance(result, views.ComparisonView):
        return result.overlap
    if isinstance(result, views.StudyView):
        rows = result.table.set_index(["rule", "scenario", "method"])
        wide = rows.pivot_table("value", rows.index.names, "measure", sort=False)
        return wide.sort_index(
            level="rule", ascending=False, sort_remaining=False, kind="stable"
        ).reset_index()
    return result.tables.get("coefficients") if isinstance(result, views.ScanView) else None


def as_text(result: views.View, *, with_warnings: bool = True) -> str:
    headline, *rest = finding(result)
    lines = [describe(result.counts) + "."] if not isinstance(result, views.StudyView) else []
    lines += [headline, *(f"  - {line}" for line in rest)]
    if (table := main_table(result)) is not None:
        lines += ["", table.to_string(index=False, float_format="{:.4g}".format, na_rep="")]
    if with_warnings:
        lines += [f"Warning: {text}" for text in result.warnings]
    return for_terminal("\n".join(lines))
