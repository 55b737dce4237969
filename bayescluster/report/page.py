"""`report.html`, one file that opens offline, and the short form that a notebook shows."""

import base64
import functools
import re
from collections.abc import Mapping

import jinja2

from bayescluster import views
from bayescluster._version import __version__
from bayescluster.compute.arrays import strict
from bayescluster.plots.catalogue import png
from bayescluster.report import methods, phrases, words
from bayescluster.report.tables import Column, cell, clusters, diagnostics, meeting_places, of_frame
from bayescluster.shown.places import MOST_NUMBERED, Place, area_name, curve, places
from bayescluster.shown.privacy import USUAL_LIMIT, holds_small_counts

_ON_FIRST_SCREEN, _MOST_NAMES = 4, 400
_CAPTIONS = {
    "comparison": "The results side by side, each with its own cluster numbers.",
    "clusters": "The clusters over time.",
    "by_period": "The probability of a cluster, period by period.",
    "heat_map": "The probability of a cluster by area and period. Boxes are the listed clusters.",
    "sensitivity": "How each finding's probability moves with the prior probability of none.",
    "null": "The largest statistic in data simulated with no cluster.",
    "criterion": "The criterion C(K) that chooses the number of clusters.",
}
_OVERLAP = {
    "n_both": "The areas that both results flag.",
    "jaccard": "Those as a share of the areas that either flags: 1 is full agreement.",
    "jaccard_expected": "The same, with areas weighted by their expected cases.",
}


@functools.cache
def templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("bayescluster.report")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["split_at_flags"] = re.compile(r"(\(?--[a-z-]+)").split
    return environment


def notebook_html(view: views.View) -> str:
    return (
        templates()
        .get_template("notebook.html")
        .render(
            finding=words.finding_of(view),
            warnings=words.other_warnings(view),
            main=of_frame(words.main_table(view)),
        )
    )


def report_html(view: views.Reported, figures: Mapping[str, bytes], title: str | None) -> str:
    from bayescluster.report import explorer

    parts = view.results if isinstance(view, views.ComparisonView) else {"": view}
    paragraphs = {name: methods.paragraph(part) for name, part in parts.items()}
    images = {name: image for name, image in figures.items() if name in _CAPTIONS}
    if not (view.counts.is_space_time or view.counts.is_series):
        images.pop("clusters", None)
    if isinstance(view, views.PosteriorView):
        images["sensitivity"] = png(view, "sensitivity")
    warnings = words.other_warnings(view)
    content = _comparison(view) if isinstance(view, views.ComparisonView) else _analysis(view)
    return (
        templates()
        .get_template("report.html")
        .render(
            content,
            title=title or _title(view),
            about=phrases.about(view),
            privacy=privacy_line(view),
            finding=words.finding_of(view, _ON_FIRST_SCREEN),
            warnings=[text for text in warnings if not words.is_routine(text)],
            notes=[text for text in warnings if words.is_routine(text)],
            has_fit=any(isinstance(part, views.PosteriorView) for part in parts.values()),
            has_scan=any(isinstance(part, views.ScanView) for part in parts.values()),
            data=strict(explorer.data(view)),
            figures={n: (_CAPTIONS[n], base64.b64encode(i).decode()) for n, i in images.items()},
            paragraphs=paragraphs,
            references=methods.references(" ".join(paragraphs.values())),
            diagnostics={name: diagnostics(part) for name, part in parts.items()},
            version=__version__,
        )
    )


def _title(view: views.Reported) -> str:
    if isinstance(view, views.ComparisonView):
        return f"Disease clusters: {phrases.joined(list(view.results))} compared"
    return phrases.title_for(view.counts.sources)


def privacy_line(view: views.Reported) -> str:
    if view.hiding:
        return (
            f"Counts under {view.hiding.below} are hidden. They, and sums that would give them "
            "away, are shown as ranges."
        )
    return f"This report holds counts under {USUAL_LIMIT}." * holds_small_counts(view)


def _comparison(view: views.ComparisonView) -> views.Record:
    parts = {
        name: (words.finding_of(part, 0).headline, clusters(part, _support(view, name)))
        for name, part in view.results.items()
    }
    overlap = of_frame(view.overlap, _OVERLAP)
    return {"clusters": meeting_places(view), "parts": parts, "main": overlap, "cards": []}


def _support(view: views.ComparisonView, scan: str) -> dict[str, Column]:
    """What each posterior makes of a scan's clusters."""
    table = view.clusters()
    rows = table[table["result"] == scan].set_index("cluster")

    def column(name: str) -> Column:
        meaning = f"The probability that a cluster of {name} covers most of this one."
        chances = rows[f"{name}_probability"]
        return Column(lambda place: phrases.chance(view, chances[place.number]), meaning)

    fits = [name for name in view.results if f"{name}_probability" in rows and len(rows)]
    return {f"Support from {name}": column(name) for name in fits}


def _analysis(view: views.AnalysisView) -> views.Record:
    from bayescluster.report import drawing

    def card(place: Place) -> views.Record:
        areas = [] if view.counts.is_series else place.extent.areas
        return {
            "place": place,
            "sentence": words.sentence(view, place).partition(". ")[2],
            "timing": _timing(view, place),
            "names": [area_name(view.counts, area) for area in areas[:_MOST_NAMES]],
            "more": max(0, len(areas) - _MOST_NAMES),
            "curve": place.when and drawing.curve(curve(view, place.extent)),
        }

    assert isinstance(view, views.PosteriorView | views.ScanView)
    return {
        "clusters": clusters(view),
        "parts": {},
        "cards": [card(place) for place in places(view, MOST_NUMBERED)],
        "course": view.counts.is_space_time and drawing.curve(curve(view)),
        "main": of_frame(words.main_table(view)),
    }


def _timing(view: views.AnalysisView, place: Place) -> str:
    spans = [
        f"{verb} " + (f"in {first}" if first == last else f"between {first} and {last}")
        for verb, end in (("began", "start"), ("ended", "end"))[
            : 1 if view.settings.get("prospective") else 2
        ]
        if (first := cell(place.row.get(f"{end}_lower")))
        and (last := cell(place.row.get(f"{end}_upper")))
    ]
    text = f"It {' and '.join(spans)} (95% interval{'s' * (len(spans) > 1)})." if spans else ""
    length = len(range(view.counts.cases.shape[1])[place.extent.periods])
    if 1 < length == view.settings.get("max_periods") and length < view.counts.cases.shape[1]:
        text += " No longer cluster was searched for, so it may have lasted longer."
    return text
