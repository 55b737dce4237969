"""`monitor`: run a job as of a date, or replay it."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandas as pd

from bayescluster import checks
from bayescluster.compute.progress import progress_bar
from bayescluster.compute.tasks import spread_small
from bayescluster.errors import ClusterWarning, InputError, warn
from bayescluster.options import with_keywords
from bayescluster.reading.files import PathLike
from bayescluster.region.counts import plain_fields
from bayescluster.report.monitor import as_text, monitor_html
from bayescluster.shown.monitor import MonitorView, Panel
from bayescluster.storage import folder as folders
from bayescluster.storage.export import write_csv
from bayescluster.surveillance import analyse, history
from bayescluster.surveillance.analyse import Prepared
from bayescluster.surveillance.feed import Feed, Feeds, day_of, moment_of, today
from bayescluster.surveillance.job import Analysis, Job, read_job
from bayescluster.surveillance.options import MonitorOptions
from bayescluster.surveillance.records import Day, Outcome

PAGE = "report.html"
_WRITTEN = ["signals.csv", "runs.csv", PAGE]
_STALE_DAYS = 7
_LATER = "outside the study's periods"
"""Of a note that says nothing in a replay, which is meant to leave later cases out."""


class Monitoring:
    """What `monitor` found on the dates that it ran.

    `signals` has a row for each signal and date, and `runs` for each analysis and date.
    `history` holds the signals of all dates in the folder.
    """

    def __init__(self, view: MonitorView, days: set[int], failures: list[Outcome]) -> None:
        def public(table: pd.DataFrame) -> pd.DataFrame:
            return _plain(table).reset_index(drop=True)

        self._view, self.history = view, public(view.signals)
        self.signals = public(view.signals[view.signals["day"].isin(days)])
        self.runs = public(view.runs[view.runs["day"].isin(days)])
        self.failures = {outcome.analysis: str(outcome.error) for outcome in failures}
        """By analysis, why it failed."""
        self.is_all_bad_input = sum(o.is_bad_input for o in failures) == len(self.runs)
        texts = dict.fromkeys(text for panel in view.panels for text in panel.warnings)
        self.warnings = [*view.warnings] + [
            f"{', '.join(p.name for p in view.panels if text in p.warnings)}: {text}"
            for text in texts
        ]

    def __repr__(self) -> str:
        return as_text(self._view)


@partial(with_keywords, kind=MonitorOptions)
def monitor(job: PathLike, out: PathLike, *, options: MonitorOptions) -> Monitoring:
    """Run a job's prospective analyses as of a date, and add them to the history in `out`.

    An analysis that fails stops no other: it is a warning, and is listed in `failures`.

    Parameters
    ----------
    job
        A TOML file: see docs/monitor.md.
    as_of
        A date, "today" or "yesterday"; by default the last in the data. No later case is used.
    replay
        In its place, a first and a last date. Every period between them is run.
    workers, client
        Local cores, or for a replay a `dask.distributed` client. The results are the same.
    plots, title, hide_below
        Whether to write the page, its heading, and the least count that it shows.
    overwrite
        Replace files of the outputs' names in a folder that has no history.
    """
    plan = read_job(job)
    page = {key: value for key, value in plan.page.items() if getattr(options, key) is None}
    options = options.from_mapping(plain_fields(options) | page, "monitor")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ClusterWarning)
        result = _run(plan, _checked_folder(out, plan, options), options)
    warn([*(f"{name} failed: {why}" for name, why in result.failures.items()), *result.warnings])
    return result


def _checked_folder(out: PathLike, job: Job, options: MonitorOptions) -> Path:
    folder = folders.check_target(out, [], options.overwrite)
    folders.check_inputs(folder, [*_WRITTEN, history.FILE_NAME], job.files())
    if [name for name in _WRITTEN if (folder / name).exists()]:
        is_ours = (folder / history.FILE_NAME).exists()
        folders.check_names(folder, [] if is_ours else _WRITTEN, options.overwrite)
    return folder


def _run(job: Job, folder: Path, options: MonitorOptions) -> Monitoring:
    work, days, failures, notes = _plan(job, options)
    folder.mkdir(parents=True, exist_ok=True)
    run_days = {day.number for dates in days.values() for day in dates}
    panels = {o.analysis: Panel(o.analysis, o.day.number, o.error) for o in failures}
    with history.opened(folder) as kept:
        for outcome in failures:
            kept.record(outcome)
    for outcome, panel in _outcomes(work, days, options):
        with history.opened(folder) as kept:
            kept.record(outcome)
        failures += [outcome] * (outcome.error is not None)
        panels |= {outcome.analysis: panel} if panel else {}
    with history.opened(folder) as kept:
        kept.keep_only(job.tables, run_days)
    with history.opened(folder) as kept:  # so that of two runs, the later writes the later files
        view = MonitorView(
            title=options.title or f"Signals: {job.file.stem}",
            as_of=max(day for dates in days.values() for day in dates).label,
            days=sorted(run_days),
            panels=[panels[name] for name in job.tables],
            signals=kept.signals(),
            runs=kept.runs(),
            warnings=notes,
            hide_below=options.hide_below,
        )
        _write(view, folder, options.plots)
    return Monitoring(view, run_days, failures)


def _plan(
    job: Job, options: MonitorOptions
) -> tuple[dict[str, Prepared], dict[str, list[Day]], list[Outcome], list[str]]:
    """The analyses that can run, the dates of each, those that cannot, and any warnings."""
    feeds, errors, analyses = Feeds(), dict[str, Exception](), dict[str, Analysis]()
    first, last = options.replay or (options.as_of, options.as_of)
    for name in job.tables:
        try:
            analyses[name] = job.analysis(name, options.seed)
        except Exception as error:
            errors[name] = error
    latest, notes = None, []
    if last is None and (latest := _latest(feeds, analyses)):
        first = last = latest.label
        if not latest.label.isdigit() and today() - latest.number > _STALE_DAYS:
            notes.append(
                f"The date is the last in the data, {latest.label}. For a daily job, give the day "
                "(--as-of yesterday)."
            )
    work, days = dict[str, Prepared](), dict[str, list[Day]]()
    for name, analysis in analyses.items():
        try:
            feed = feeds.read(analysis, first, last)
            work[name] = analyse.prepared(name, analysis, feed)
        except Exception as error:
            errors[name] = error
        else:
            days[name] = _days(feed, first, last, is_replay=options.replay is not None)
    final = max((dates[-1] for dates in days.values()), default=None) or _unread_day(last)
    failures = [analyse.failure(name, final, error) for name, error in errors.items()]
    return work, days | {name: [final] for name in errors}, failures, notes


def _latest(feeds: Feeds, analyses: Mapping[str, Analysis]) -> Day | None:
    found = []
    for analysis in analyses.values():
        with suppress(Exception):  # it comes again when the analysis is prepared
            found.append(feeds.read(analysis, None, None).latest())
    return max(found, default=None)


def _days(feed: Feed, first: object, last: object, *, is_replay: bool) -> list[Day]:
    if not is_replay:
        return [feed.day(feed.span(last, "as_of")[1])]
    start, stop = feed.span(first, "replay")[0], feed.span(last, "replay")[1]
    if start > stop:
        raise InputError(f"replay must begin with the earlier date (--replay {last},{first}).")
    return feed.days(start, stop)


def _unread_day(last: object) -> Day:
    """The date on which to record that no analysis could read its data."""
    moment = moment_of("today" if last is None else last, "as_of")
    return day_of(moment.last, moment.unit != "number")


def _outcomes(
    work: Mapping[str, Prepared], days: Mapping[str, list[Day]], options: MonitorOptions
) -> Iterator[tuple[Outcome, Panel | None]]:
    """Each analysis's last date is run here, since the page draws it."""
    workers = checks.workers(options.workers)
    earlier = sorted(((n, day) for n in work for day in days[n][:-1]), key=lambda task: task[1])
    if earlier:
        with progress_bar(options.progress) as bar:
            bar.stage("Dates", len(earlier))
            for _, outcome in spread_small(
                analyse.replayed, work, earlier, workers, options.client
            ):
                yield outcome, None
                bar.advance()
    for name, ready in work.items():
        outcome, view = analyse.analysed(ready, days[name][-1], workers, progress=options.progress)
        of_files = (n for n in ready.feed.counts.warnings if not (options.replay and _LATER in n))
        notes = [*outcome.warnings, *of_files]
        yield outcome, Panel(name, outcome.day.number, outcome.error, view, notes)


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns=["day", "cluster"], errors="ignore")


def _write(view: MonitorView, folder: Path, plots: bool) -> None:
    """Each file is replaced in one step. One that is held open does not keep the others back."""
    writers = {
        "signals.csv": lambda path: write_csv(_plain(view.signals), path),
        "runs.csv": lambda path: write_csv(_plain(view.runs), path),
        PAGE: lambda path: path.write_text(monitor_html(view), encoding="utf-8"),
    }
    problems = []
    for name, write in writers.items():
        part = folder / f".{name}.part"
        try:
            if name == PAGE and not plots:
                (folder / name).unlink(missing_ok=True)  # it would show an earlier day as today
                continue
            write(part)
            part.replace(folder / name)
        except OSError as error:
            problems.append(f"'{folder / name}' ({folders.reason(error)})")
        finally:
            part.unlink(missing_ok=True)
    if problems:
        raise OSError(
            f"The history was saved, but {' and '.join(problems)} could not be replaced. If a file "
            "is open in another program, close it and run the job again"
        )
