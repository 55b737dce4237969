"""A result's finding in plain words, with its main table."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from bayescluster import views
from bayescluster.errors import counted, for_terminal
from bayescluster.report import phrases
from bayescluster.shown.agreement import Meeting, meetings
from bayescluster.shown.places import Place, chief_area, directions, places

SCANS = {
    "glm": "The GLM-dummy scan",
    "kulldorff": "Kulldorff's scan",
    "multiple": "The multiple-cluster test",
}
_P_VALUES = {"gumbel": "Gumbel", "auto": "Monte Carlo or Gumbel"}
_MOST_PLACES = 8
_ROUTINE = re.compile(
    r"was joined on |taken for (a footnote|footnotes|units)|Totals rows in |is not UTF-8"
    r"|only after allowing for|rows of .* have .*; the other|has no column 'id', so"
    r"|Days were put into ISO weeks|The dates were added up to|The periods come from the columns"
    r"|no row in the table: .* left out\.$|were given 0 cases|for lying outside the study period"
    r"|, with 0 cases \(|, read as |is known only as a range"
)


class Finding(NamedTuple):
    headline: str
    details: Sequence[str] = ()
    places: Sequence[str] = ()
    """A sentence for each, and then one for the rest."""
    alarms: Sequence[str] = ()
    """Why the rest cannot be trusted. They come before all else."""


def finding_of(view: views.View, most: int = _MOST_PLACES) -> Finding:
    match view:
        case views.PosteriorView():
            return _posterior(view)._replace(places=_places(view, most))
        case views.ScanView():
            return _scan(view)._replace(places=_places(view, most))
        case views.ComparisonView():
            return _comparison(view, most)
        case views.GridView():
            return Finding(_grid(view))
    return Finding(_study(view))


def finding(view: views.View) -> list[str]:
    found = finding_of(view)
    lines = [*found.alarms, found.headline, *found.details]
    return [*lines, *(f"  {line}" for line in found.places)]


def other_warnings(view: views.View) -> list[str]:
    """Without those that the finding opens with."""
    parts = view.results.values() if isinstance(view, views.ComparisonView) else [view]
    said = tuple(p.misfit for p in parts if isinstance(p, views.PosteriorView) and p.misfit)
    texts = [text for text in view.warnings if not text.endswith(said)]
    names = list(view.results) if isinstance(view, views.ComparisonView) else []
    for text in {text.removeprefix(f"{name}: ") for name in names[:1] for text in texts}:
        if all(f"{name}: {text}" in texts for name in names):  # what all results say, once
            texts[texts.index(f"{names[0]}: {text}")] = text
            texts = [other for other in texts if other not in [f"{n}: {text}" for n in names]]
    return texts


def is_routine(warning: str) -> bool:
    """A note on how the files were read, which drops no case and casts no doubt on the result."""
    return bool(_ROUTINE.search(warning))


def _places(view: views.AnalysisView, most: int) -> list[str]:
    lines = [sentence(view, place) for place in places(view, most)]
    rest = len(view.clusters) - most
    return lines + [f"And {rest:,} more, in the table of clusters."] * (rest > 0)


def sentence(view: views.AnalysisView, place: Place) -> str:
    parts = [phrases.cases(place.cases)]
    if not math.isnan(place.expected):
        parts[0] += f" against {phrases.amount(place.expected)} expected"
    if chief := chief_area(view, place):
        parts[0] += f", most of them in {chief}"
    if excess := phrases.over_background(view, place):
        parts.insert(0, f"{excess} times the background risk")
    if not math.isnan(place.risk):
        bounds, risk = phrases.interval(place), phrases.times(place.risk)
        typical = f"typically {risk} times the expected"
        is_far = bool(excess) and not 0.5 < place.risk / place.row["times_background"] < 2
        parts.append(typical if is_far else f"relative risk {risk}")
        parts[-1] += f" (95% interval {bounds})" * bool(bounds)
    if (odds := place.value("odds_ratio")) is not None:
        parts.append(f"odds ratio {phrases.times(odds)}")
    parts += filter(None, [sureness(view, place)])
    if often := phrases.recurrence(view, place):
        parts.append(f"by chance once in {often}")
    side = place.direction.capitalize()
    return f"Cluster {place.number}. {side} risk {place.where}: {'; '.join(parts)}."


def sureness(view: views.AnalysisView, place: Place) -> str:
    if isinstance(view, views.PosteriorView):
        return f"probability {phrases.chance(view, place.row['probability'])}"
    is_joint = view.settings["method"] == "multiple"
    p_value = place.value("p_value")
    return "" if is_joint or p_value is None else phrases.p_value(view, p_value)


def _posterior(view: views.PosteriorView) -> Finding:
    side = "low" if view.settings.get("direction") == "low" else "high"
    chances = view.clusters.loc[view.clusters["direction"] == side, "probability"]
    likely, possible = int((chances >= 0.5).sum()), int((chances < 0.5).sum())
    headline = f"No {side}-risk cluster stands out."
    if likely:
        more = f", and {possible:,} more {_are(possible)} possible" * bool(possible)
        headline = f"{counted(likely, f'{side}-risk cluster')} {_are(likely)} probable{more}."
    elif possible:
        headline = f"No {side}-risk cluster is probable; {possible:,} {_are(possible)} possible."
    if side == "high" and not likely and (view.clusters["probability"] >= 0.5).any():
        headline += " Risk is probably low in some places."
    either = ", high or low," * (view.settings.get("direction") in (None, "both"))
    details = [
        f"The probability of at least one cluster{either} is {phrases.chance(view, view.p_any)}, "
        f"from {1 - view.settings['pi0']:.3g} before the data. {_number(view)}"
    ]
    if view.p_value is not None:
        details[0] += f" Against no cluster, {phrases.p_value(view, view.p_value)} (Monte Carlo)."
    if view.background:
        details.append(_background(view, view.background))
    alarms = [view.misfit] if view.misfit else []
    if view.misfit and "not fit" not in view.misfit[:80].lower():
        alarms = [f"The model does not fit these data. {view.misfit}"]
    if not view.converged:
        alarms.append("NOT CONVERGED, so this is unreliable.")
    if alarms:
        headline = f"Taken at face value, {headline[0].lower()}{headline[1:]}"
    return Finding(headline, details, alarms=alarms)


def _are(count: int) -> str:
    return "is" if count == 1 else "are"


def _number(view: views.PosteriorView) -> str:
    likeliest = view.n_clusters["posterior"].idxmax()
    if view.background is None and likeliest == view.settings.get("max_clusters"):
        return f"Their number is at the model's limit of {likeliest}, so there may be more."
    return f"The likeliest number of clusters is {likeliest}."


def _background(view: views.PosteriorView, background: views.Background) -> str:
    between = "areas and periods" if view.counts.is_space_time else f"{view.counts.noun}s"
    verb = "are taken to vary by" if background.dispersion_fixed else "vary by about"
    spread = f"{verb} {background.dispersion:.0%} between {between}"
    if background.dispersion < 0.005:
        spread = "are taken to be even" if background.dispersion_fixed else "hardly vary"
    level = f"{background.level:.{1 if view.hiding else 2}f}"
    level = f"{background.level:.{1 if view.hiding else 2}g}" if background.level < 0.1 else level
    text = f"Apart from clusters, risks {spread}, around {level} times the expected."
    return text + " High and low are judged against that background." * phrases.is_shifted(view)


def _scan(view: views.ScanView) -> Finding:
    settings, sides = view.settings, directions(view)
    kinds = [counted(sides.count(s), f"{s}-risk cluster") for s in ("high", "low") if s in sides]
    found = phrases.joined(kinds) if kinds else "no cluster"
    name, level = SCANS[settings["method"]], f"of {settings['alpha']:g} or less"
    if settings.get("family") == "permutation":
        name = "The space-time permutation scan"
    ongoing = " reaching the last period" * bool(settings.get("prospective"))
    details = []
    if len(view.null):
        kind = _P_VALUES.get(settings.get("p_values", ""), "Monte Carlo")
        headline = f"{name} finds {found}{ongoing} with a {kind} p-value {level}."
    elif math.isnan(view.p_value):
        advice = "Nothing was tested, so they may be chance. Use replicates (--replicates 999)."
        return Finding(f"{name} lists {found}{ongoing}, with no p-values.", [advice])
    else:
        headline = f"{name} lists {found}{ongoing} with a nominal p-value {level}."
        verdict, *details = _multiplicity(view)
        headline, details = (verdict, [headline, *details]) if sides else (headline, details)
    if settings["method"] == "multiple" or not sides:
        subject = "whole set" if settings["method"] == "multiple" else "strongest zone"
        details.append(f"For the {subject}, {phrases.p_value(view, view.p_value)}.")
    return Finding(headline, details)


def _multiplicity(view: views.ScanView) -> list[str]:
    level, listed = view.summary()["alpha_bonferroni"], len(view.clusters)
    tests = counted(round(view.settings["alpha"] / level), "test")
    passing = int((view.clusters["p_value"] <= level).sum())
    stand = f"{passing:,} of {counted(listed, 'nominal cluster')} stand" + "s" * (passing == 1)
    return [
        f"The search made {tests}, so its clusters may be chance."
        if view.hiding
        else f"The search made {tests}. Allowing for that, {stand}.",
        f"Nominal p-values are not adjusted for the search; the Bonferroni level is {level:.3g}. "
        "For adjusted ones, use replicates (--replicates 999).",
    ]


def _comparison(view: views.ComparisonView, most: int) -> Finding:
    met, total, flags = meetings(view, 10**4), len(view.results), view.areas()["n_flagged"]
    agreed = sum(len(meeting.found) == total for meeting in met)
    everyone = "Both" if total == 2 else f"All {total}"
    headline = f"{everyone} results agree: none flags a high-risk cluster."
    if met:
        differ = f"differ on {len(met) - agreed:,}" if agreed < len(met) else "differ on none"
        headline = f"The results agree on {counted(agreed, 'high-risk place')}, and {differ}."
    details = [
        f"{everyone} results flag {counted((flags == total).sum(), view.counts.noun)} as high; at "
        f"least one flags {(flags > 0).sum():,}."
    ]
    if any(isinstance(part, views.PosteriorView) for part in view.results.values()):
        details[0] += f" A Bayesian fit flags at probability {view.threshold:g}."
    alarms = [f"{n}: {a}" for n, part in view.results.items() for a in finding_of(part, 0).alarms]
    lines = [agreement(view, meeting) for meeting in met[:most]]
    rest = [f"And {len(met) - most:,} more."] * (len(met) > most)
    return Finding(headline, details, lines + rest, alarms)


def agreement(view: views.ComparisonView, meeting: Meeting) -> str:
    """Who flags a place, how sure each is, and what the others make of it."""
    noun, by = view.counts.noun, []
    for name, listed in meeting.found.items():
        size = len({area for place in listed for area in place.extent.areas})
        facts = [counted(size, noun), sureness(view.results[name], listed[0])]
        by.append(f"{name} ({', '.join(filter(None, facts))})")
    where = meeting.name if view.counts.is_series else f"Around {meeting.name}"
    only = "only " * (len(by) == 1)
    text = f"Place {meeting.letter}. {where}: flagged {only}by {phrases.joined(by)}"
    text += f", with {counted(meeting.shared, noun)} in common." if len(by) > 1 else "."
    for name in view.results:
        if name not in meeting.found and name in meeting.probability:
            top = phrases.chance(view, meeting.probability[name])
            text += f" The highest probability that {name} gives there is {top}."
        elif name not in meeting.found:
            text += f" No high-risk cluster of {name} is there."
    return text


def _grid(grid: views.GridView) -> str:
    share, noun = grid.areas["share_flagged"], grid.counts.noun
    return (
        f"Over {len(grid.table) // len(share)} combinations of {', '.join(grid.varied)}, p_high "
        f"reaches {grid.threshold:g} in all of them for {counted((share == 1).sum(), noun)}, and "
        f"in at least one for {(share > 0).sum():,}."
    )


def _study(study: views.StudyView) -> str:
    return (
        f"{counted(study.settings['replicates'], 'data set')} for each scenario. 'own' is each "
        "method's own rule; 'matched' sets every false-alarm rate to "
        f"{study.settings['false_alarm_rate']:g}."
    )


def main_table(view: views.View) -> pd.DataFrame | None:
    """A table that adds to the finding, where there is one."""
    if isinstance(view, views.ComparisonView):
        return view.overlap
    if isinstance(view, views.StudyView):
        rows = view.table.set_index(["rule", "scenario", "method"])
        wide = rows.pivot_table("value", rows.index.names, "measure", sort=False)
        return wide.sort_index(
            level="rule", ascending=False, sort_remaining=False, kind="stable"
        ).reset_index()
    return view.tables.get("coefficients") if isinstance(view, views.ScanView) else None


def as_text(view: views.View, *, with_warnings: bool = True) -> str:
    found = finding_of(view)
    data = [] if isinstance(view, views.StudyView) else [phrases.about(view) + "."]
    lines = [*found.alarms, *data, found.headline, *found.details]
    lines += [f"  - {line}" for line in found.places]
    if (table := main_table(view)) is not None:
        lines += ["", table.to_string(index=False, float_format="{:.4g}".format, na_rep="")]
    if with_warnings:
        lines += [f"Warning: {text}" for text in other_warnings(view)]
    return for_terminal("\n".join(lines))
