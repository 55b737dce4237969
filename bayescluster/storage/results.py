"""The files that each view writes."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from bayescluster import views
from bayescluster.plots.catalogue import FIGURES, saved_figures
from bayescluster.reading.files import PathLike
from bayescluster.storage import archive, export
from bayescluster.storage.folder import writing

Saved = views.View | views.SensitivityView
_MOST_MEMBERSHIPS = 20_000_000


def _names(others: str, tables: str, *kinds: type) -> tuple[str, ...]:
    figures = [name for kind in kinds for name, figure in FIGURES[kind].items() if figure.saved]
    return (*others.split(), *(f"{n}.csv" for n in tables.split()), *(f"{n}.png" for n in figures))


_RESULT = _names(
    f"{archive.FILE_NAME} summary.json report.html areas.gpkg",
    "areas clusters n_clusters coefficients criteria membership overlap",
    views.PosteriorView,
    views.ScanView,
    views.ComparisonView,
)
NAMES = {
    "posterior": _RESULT,
    "scan": _RESULT,
    "comparison": _RESULT,
    "sensitivity": _names(
        "", "sensitivity sensitivity_areas tipping_points", views.SensitivityView
    ),
    "grid": _names("", "grid grid_areas", views.GridView),
    "study": _names("study.json", "study number_found", views.StudyView),
}
"""All that a kind may write. Overwriting replaces them all, so no stale file is left."""
KINDS = {
    views.PosteriorView: "posterior",
    views.ScanView: "scan",
    views.ComparisonView: "comparison",
    views.SensitivityView: "sensitivity",
    views.GridView: "grid",
    views.StudyView: "study",
}


def save(
    shown: Sequence[Saved],
    folder: PathLike,
    *,
    plots: bool,
    overwrite: bool,
    names: Sequence[str] = (),
) -> Path:
    """Write the views to one folder, in place of `names`: by default all that they may write."""
    names = names or [name for view in shown for name in NAMES[KINDS[type(view)]]]
    with writing(folder, names, overwrite) as staging:
        for view in shown:
            write(view, staging, plots)
    return Path(folder)


def write(view: Saved, folder: Path, plots: bool) -> None:
    for name, table in _tables(view).items():
        export.write_csv(table, folder / f"{name}.csv")
    if isinstance(view, views.AnalysisView):
        archive.write_archive(folder / archive.FILE_NAME, KINDS[type(view)], view.stored())
    if isinstance(view, views.StudyView):
        export.write_json({**view.settings, "warnings": view.warnings}, folder / "study.json")
    figures = saved_figures(view) if plots else {}
    for name, image in figures.items():
        (folder / f"{name}.png").write_bytes(image)
    if isinstance(view, views.Reported):
        export.write_areas(view.areas(), folder)
        export.write_json(view.summary(), folder / "summary.json")
        if plots:
            from bayescluster.report.page import report_html

            (folder / "report.html").write_text(report_html(view, figures), encoding="utf-8")


def _tables(view: Saved) -> Mapping[str, pd.DataFrame]:
    match view:
        case views.PosteriorView():
            return {"clusters": view.clusters, "n_clusters": view.n_clusters}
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
