"""The files that each view writes."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from bayescluster import views
from bayescluster.plots.catalogue import FIGURES, saved_figures
from bayescluster.reading.files import PathLike
from bayescluster.shown.privacy import hiding
from bayescluster.storage import archive, export, shapes
from bayescluster.storage.folder import check_inputs, check_target, writing
from bayescluster.storage.options import SaveOptions
from bayescluster.storage.rescue import rescue

Saved = views.View | views.SensitivityView
_MOST_MEMBERSHIPS = 20_000_000


def _names(kind: str, others: str, tables: str, *drawn: type) -> tuple[str, ...]:
    figures = [name for view in drawn for name, figure in FIGURES[view].items() if figure.saved]
    files = [*(f"{name}.csv" for name in tables.split()), *(f"{name}.png" for name in figures)]
    return (*others.split(), *files, f"{kind}-for-excel.xlsx")


_RESULT = _names(
    "result",
    f"{archive.FILE_NAME} summary.json report.html areas.gpkg clusters.geojson clusters.kml",
    "areas clusters cells n_clusters coefficients criteria membership overlap",
    views.PosteriorView,
    views.ScanView,
    views.ComparisonView,
)
NAMES = {
    "posterior": _RESULT,
    "scan": _RESULT,
    "comparison": _RESULT,
    "sensitivity": _names(
        "sensitivity", "", "sensitivity sensitivity_areas tipping_points", views.SensitivityView
    ),
    "grid": _names("grid", "", "grid grid_areas", views.GridView),
    "study": _names("study", "study.json", "study number_found", views.StudyView),
}
"""All that a kind may write. Overwriting replaces them all, so no stale file is left.
The last is the workbook."""
KINDS = {
    views.PosteriorView: "posterior",
    views.ScanView: "scan",
    views.ComparisonView: "comparison",
    views.SensitivityView: "sensitivity",
    views.GridView: "grid",
    views.StudyView: "study",
}


def save(view: Saved, folder: PathLike, options: SaveOptions) -> Path:
    names = NAMES[KINDS[type(view)]]
    check_inputs(folder, names, _sources(view))
    place = check_target(folder, names, options.overwrite)
    save_checked([view], place, names, options)
    return place


def save_checked(
    shown: Sequence[Saved], folder: Path, names: Sequence[str], options: SaveOptions
) -> None:
    """Write the views in place of `names`. If that fails, they are kept in another folder."""

    def write_all(place: Path) -> None:
        for view in shown:
            write(view, place, options)

    def write_least(place: Path) -> None:
        for view in shown:
            _write_data(view, place)

    try:
        check_inputs(folder, names, [path for view in shown for path in _sources(view)])
        with writing(folder, names, options.overwrite) as staging:
            write_all(staging)
    except Exception as error:
        raise rescue(folder, error, [write_all, write_least]) from error


def _sources(view: Saved) -> Sequence[Path]:
    if isinstance(view, views.ComparisonView):
        return [path for part in view.results.values() for path in _sources(part)]
    if isinstance(view, views.StudyView):
        return view.sources
    return (view.posterior if isinstance(view, views.SensitivityView) else view).counts.sources


def _write_data(view: Saved, folder: Path) -> None:
    kind, tables = KINDS[type(view)], _tables(view)
    if isinstance(view, views.Reported):
        tables = {"areas": view.areas(), **tables}
        export.write_json(view.summary(), folder / "summary.json")
    export.write_tables(tables, folder, NAMES[kind][-1])
    if isinstance(view, views.AnalysisView):
        archive.write_archive(folder / archive.FILE_NAME, kind, view.stored())
    if isinstance(view, views.StudyView):
        export.write_json({**view.settings, "warnings": view.warnings}, folder / "study.json")


def write(view: Saved, folder: Path, options: SaveOptions) -> None:
    _write_data(view, folder)
    if isinstance(view, views.Reported):
        shapes.write_areas(view.areas(), folder)
        clusters = view.clusters() if isinstance(view, views.ComparisonView) else view.clusters
        shapes.write_clusters(clusters, view.counts, folder)
    if options.plots:
        _draw(hiding(view, options.hide_below), folder, options.title)


def _draw(view: Saved, folder: Path, title: str | None) -> None:
    figures = saved_figures(view)
    for name, image in figures.items():
        (folder / f"{name}.png").write_bytes(image)
    if isinstance(view, views.Reported):
        from bayescluster.report.page import report_html

        (folder / "report.html").write_text(report_html(view, figures, title), encoding="utf-8")


def _tables(view: Saved) -> Mapping[str, pd.DataFrame]:
    match view:
        case views.PosteriorView():
            tables = {"clusters": view.clusters, "n_clusters": view.n_clusters}
            return tables | ({"cells": view.cells()} if view.cells else {})
        case views.ScanView():
            tables = {"clusters": view.clusters, **view.tables}
            is_small = view.counts.cases.size * len(view.clusters) <= _MOST_MEMBERSHIPS
            return tables | ({"membership": view.membership()} if is_small else {})
        case views.ComparisonView():
            return {"clusters": view.clusters(), "overlap": view.overlap}
        case views.SensitivityView():
            return {
                "sensitivity": view.by_pi0,
                "sensitivity_areas": view.by_area,
                "tipping_points": view.tipping_points,
            }
        case views.GridView():
            return {"grid": view.table, "grid_areas": view.areas}
    return {"study": view.table, "number_found": view.n_clusters}
