"""The daily job's finding: a few lines for the terminal, and one page that opens offline."""

import base64
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from bayescluster._version import __version__
from bayescluster.errors import counted, for_terminal
from bayescluster.report import methods, phrases, words
from bayescluster.shown.monitor import STALE, MonitorView
from bayescluster.shown.places import Place, area_name, curve, places
from bayescluster.shown.privacy import USUAL_LIMIT, hiding, holds_small_counts, without_figures
from bayescluster.views import AnalysisView, Record, Reported

_RECENT_DATES, _MOST_MAPS, _MOST_NAMES, _MOST_ROWS = 28, 24, 60, 60


class Current(NamedTuple):
    """A signal of the last date that was run."""

    name: str
    analysis: str
    status: str
    since: str
    view: AnalysisView
    place: Place

    @property
    def sentence(self) -> str:
        return words.sentence(self.view, self.place).partition(". ")[2]

    @property
    def alarms(self) -> Sequence[str]:
        """Why it cannot be trusted."""
        return words.finding_of(self.view, 0).alarms if isinstance(self.view, Reported) else []


def _shown(view: MonitorView) -> dict[str, AnalysisView]:
    return {p.name: hiding(p.view, view.hide_below) for p in view.panels if p.view is not None}


def _current(view: MonitorView, shown: dict[str, AnalysisView]) -> list[Current]:
    """The new ones first."""
    table, found = view.signals, []
    since = table.groupby("signal")["as_of"].first()
    for panel in (panel for panel in view.panels if panel.name in shown):
        by_number = {place.number: place for place in places(shown[panel.name])}
        rows = table[(table["analysis"] == panel.name) & (table["day"] == panel.day)]
        found += [
            Current(r.signal, panel.name, r.status, since[r.signal], shown[panel.name], place)
            for r in rows.itertuples()
            if (place := by_number.get(r.cluster))
        ]
    return sorted(found, key=lambda signal: signal.status != "new")


def _headline(view: MonitorView, current: list[Current]) -> str:
    new, failed = sum(s.status == "new" for s in current), sum(bool(p.error) for p in view.panels)
    if failed == len(view.panels):
        return f"As of {view.as_of}: no result, since no analysis ran."
    found = counted(new, "new signal") if new else "no new signal"
    found += f", and {len(current) - new:,} ongoing" * (len(current) > new)
    rest = f" {failed} of the {len(view.panels)} analyses failed." * bool(failed)
    return f"As of {view.as_of}: {found if current else 'no signal'}.{rest}"


def as_text(view: MonitorView) -> str:
    current = _current(view, _shown(view))
    lines = _replay(view) if len(view.days) > 1 else []
    lines += [_headline(view, current)]
    lines += [f"  {s.status.capitalize()}, {s.name}. {s.sentence}" for s in current]
    return for_terminal("\n".join(lines))


def _replay(view: MonitorView) -> list[str]:
    runs, signals = (table[table["day"].isin(view.days)] for table in (view.runs, view.signals))
    lines = [f"Replayed {runs['as_of'].iloc[0]} to {view.as_of}."]
    for name, own in runs.groupby("analysis"):
        new = signals[(signals["analysis"] == name) & (signals["status"] == "new")]
        text = (
            f"  {name}: signals on {(own['n_signals'] > 0).sum():,} of {counted(len(own), 'date')}"
        )
        text += f"; {len(new):,} new, the first on {new['as_of'].iloc[0]}" if len(new) else ""
        failed = own["error"].notna().sum()
        lines.append(text + f"; failed on {failed:,}" * bool(failed) + ".")
    return lines


def monitor_html(view: MonitorView) -> str:
    from bayescluster.report.page import templates

    shown = _shown(view)
    current = _current(view, shown)
    days = view.runs["day"][view.runs["day"] <= max(view.days)].unique()[-_RECENT_DATES:]
    later = view.runs["as_of"][(view.runs["day"] > max(view.days)) & view.runs["error"].isna()]
    notes = [
        f"The history goes on to {last}: this page is of an earlier date." for last in later[-1:]
    ]
    notes += [f"{p.name}: {text}" for p in view.panels for text in p.warnings if STALE in text]
    privacy = f"Counts under {view.hide_below} are hidden." if view.hide_below else ""
    if not privacy and any(
        isinstance(v, Reported) and holds_small_counts(v) for v in shown.values()
    ):
        privacy = f"This page holds counts under {USUAL_LIMIT}."
    return (
        templates()
        .get_template("monitor.html")
        .render(
            title=view.title,
            headline=_headline(view, current),
            failures=[(p.name, _told(view, p.error)) for p in view.panels if p.error],
            warnings=[*notes, *view.warnings],
            privacy=privacy,
            is_routine=words.is_routine,
            cards=[_card(signal, at < _MOST_MAPS) for at, signal in enumerate(current)],
            calendar=_calendar(view, days),
            recent=_recent(view, view.signals[view.signals["day"].isin(days)]),
            analyses=[
                _about(view, p.name, shown.get(p.name), p.warnings)
                for p in view.panels
                if not p.error
            ],
            version=__version__,
        )
    )


def _told(view: MonitorView, text: str) -> str:
    return without_figures(text) if view.hide_below else text


def _card(signal: Current, has_map: bool) -> Record:
    from bayescluster.plots.monitor import signal_png
    from bayescluster.report import drawing

    counts, place = signal.view.counts, signal.place
    areas = [] if counts.is_series else place.extent.areas
    return {
        "signal": signal,
        "names": [area_name(counts, area) for area in areas[:_MOST_NAMES]],
        "more": max(0, len(areas) - _MOST_NAMES),
        "map": areas and has_map and base64.b64encode(signal_png(counts, place)).decode(),
        "curve": drawing.curve(curve(signal.view, place.extent)),
    }


def _about(view: MonitorView, name: str, part: AnalysisView | None, notes: Sequence[str]) -> Record:
    return {
        "name": name,
        "text": "" if part is None else methods.paragraph(part),
        "warnings": [_told(view, text) for text in notes],
    }


def _calendar(view: MonitorView, days: Sequence[int]) -> Record:
    """For each analysis and recent date: new, ongoing, none, failed or not run."""
    runs = view.runs[view.runs["day"].isin(days)]
    state = {
        (r.analysis, r.day): "failed" if pd.notna(r.error) else "ongoing" if r.n_signals else "none"
        for r in runs.itertuples()
    }
    new = view.signals[view.signals["status"] == "new"]
    state |= {
        k: "new" for k in zip(new["analysis"], new["day"], strict=True) if state.get(k) == "ongoing"
    }
    names = dict.fromkeys([*(panel.name for panel in view.panels), *runs["analysis"]])
    return {
        "dates": runs.groupby("day")["as_of"].first().tolist(),
        "rows": {name: [state.get((name, day), "not run") for day in days] for name in names},
    }


def _recent(view: MonitorView, signals: pd.DataFrame) -> Record | None:
    """Each signal as it was last seen, the latest first."""
    since = view.signals.groupby("signal")["as_of"].first()
    last = signals.sort_values(["day", "cluster"], ascending=[False, True]).drop_duplicates(
        "signal"
    )
    columns = ["Signal", "First seen", "Last seen", "Start", "Areas"]
    rows = [
        [r.signal, since[r.signal], r.as_of, r.start, len(r.areas) or ""] for r in last.itertuples()
    ]
    if view.hide_below is None:
        columns += ["Cases", "Expected"]
        for row, cases, expected in zip(rows, last["cases"], last["expected"], strict=True):
            row += ["" if pd.isna(cases) else f"{cases:,.0f}", phrases.amount(expected)]
    more = max(0, len(rows) - _MOST_ROWS)
    return (
        {"columns": columns, "rows": rows[:_MOST_ROWS], "more": more, "meanings": {}}
        if rows
        else None
    )
