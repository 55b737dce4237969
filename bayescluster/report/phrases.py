"""Numbers in words."""

import math
from collections.abc import Sequence
from pathlib import Path

from bayescluster import views
from bayescluster.errors import counted
from bayescluster.region.periods import Periods
from bayescluster.shown import tally
from bayescluster.shown.places import Place

HIDDEN = "hidden"


def probability(value: float) -> str:
    """Never rounded to a certainty."""
    if not 0.001 <= value <= 0.999:
        return "over 0.999" if value > 0.5 else "under 0.001"
    return f"{value:.{2 if 0.01 <= value <= 0.99 else 3}f}"


def chance(view: views.RegionView, value: float) -> str:
    if view.hiding and not 0.01 <= value <= 0.99:
        return "over 0.99" if value > 0.5 else "under 0.01"
    return probability(value)


def p_value(view: views.RegionView, value: float) -> str:
    return f"p {'<=' if view.hiding else '='} {value:.3g}"


def amount(value: float) -> str:
    """An expected count or a rate."""
    return HIDDEN if math.isnan(value) else f"{value:,.1f}" if value >= 1 else f"{value:.2g}"


def times(value: float) -> str:
    """A relative risk."""
    if not math.isfinite(value):
        return HIDDEN if math.isnan(value) else "infinite"
    return f"{value:.2g}" if 0.001 <= value < 0.1 else f"{value:,.2f}"


def cases(span: tally.Span) -> str:
    text = tally.as_words(*span)
    return f"{text} case" + "s" * (text != "1")


def interval(place: Place) -> str:
    lower, upper = place.value("risk_lower"), place.value("risk_upper")
    return "" if lower is None or upper is None else f"{times(lower)} to {times(upper)}"


def is_shifted(view: views.AnalysisView) -> bool:
    """Whether a fit has learned that the background is not what was expected."""
    background = view.background if isinstance(view, views.PosteriorView) else None
    return background is not None and bool(abs(background.level - 1) > 0.1)


def over_background(view: views.AnalysisView, place: Place) -> str:
    value = place.value("times_background")
    return "" if value is None or not is_shifted(view) else f"{value:,.{0 if value >= 10 else 2}f}"


def duration(count: float, periods: Periods | None) -> str:
    """So many periods, in days or years where they have dates."""
    if periods is None or periods.unit == "number":
        return f"{count:,.0f} periods"
    days = count * (periods.edges[-1] - periods.edges[0]) / len(periods)
    if days >= 365.25e6:
        return "over a million years"
    if days < 730:
        return counted(round(days), "day")
    return f"{days / 365.25:,.{1 if days < 3652 else 0}f} years"


def recurrence(view: views.RegionView, place: Place) -> str:
    count = place.value("recurrence")
    return (
        ""
        if count is None
        else duration(count, view.counts.periods) + " or more" * bool(view.hiding)
    )


def about(view: views.RegionView) -> str:
    """The data in one line."""
    counts = view.counts
    size = counted(len(counts), counts.noun)
    if counts.periods is not None:
        size += f" by {len(counts.periods):,} periods" if counts.is_space_time else ""
        size += f" ({counts.periods.labels[0]} to {counts.periods.labels[-1]})"
    text = f"{size}, {cases(tally.in_all(view))}"
    if view.hiding is None and not math.isclose(
        counts.expected.sum(), counts.cases.sum(), rel_tol=1e-4
    ):
        text += f" against {amount(counts.expected.sum())} expected"
    return text


def title_for(files: Sequence[Path]) -> str:
    return "Disease clusters" + (f": {files[0].stem.replace('_', ' ')}" if files else "")


def joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
