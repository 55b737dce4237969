"""The files that each kind of result writes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayescluster.reading.files import PathLike
from bayescluster.storage import archive, export
from bayescluster.storage.folder import writing

_MOST_MEMBERSHIPS = 20_000_000
_POSTERIOR_FIGURES = (
    "p_high",
    "p_low",
    "prior_high",
    "log_bf_high",
    "relative_risk",
    "flagged",
    "n_clusters",
)
_RESULT = (
    archive.FILE_NAME,
    "summary.json",
    "report.html",
    "areas.gpkg",
    *(
        f"{name}.csv"
        for name in (
            "areas",
            "clusters",
            "n_clusters",
            "coefficients",
            "criteria",
            "membership",
            "overlap",
        )
    ),
    *(
        f"{name}.png"
        for name in (
            *_POSTERIOR_FIGURES,
            "p_high_zoom",
            "clusters",
            "null",
            "criterion",
            "comparison",
        )
    ),
)
NAMES = {
    "posterior": _RESULT,
    "scan": _RESULT,
    "comparison": _RESULT,
    "sensitivity": (
        "sensitivity.csv",
        "sensitivity_areas.csv",
        "tipping_points.csv",
        "sensitivity.png",
        "sensitivity_maps.png",
    ),
    "grid": ("grid.csv", "grid_areas.csv", "grid.png", "share_flagged.png"),
    "study": (
        "study.csv",
        "number_found.csv",
        "study.json",
        "performance.png",
        "matched.png",
        "number_found.png",
    ),
}
"""All that a kind may write. Overwriting replaces them all, so no stale file is left."""


def save(result: Any, folder: PathLike, *, plots: bool, overwrite: bool) -> Path:
    with writing(folder, NAMES[result._kind], overwrite) as staging:
        write(result, staging, plots)
    return Path(folder)


def write(result: Any, folder: Path, plots: bool) -> None:
    for name, table in _tables(result).items():
        export.write_csv(table, folder / f"{name}.csv")
    if hasattr(result, "_stored"):
        archive.write_archive(folder / archive.FILE_NAME, result._kind, result._stored())
    if result._kind == "study":
        export.write_json(result.settings | {"warnings": result.warnings}, folder / "study.json")
    has_report = NAMES[result._kind] is _RESULT
    if has_report:
        export.write_areas(result.areas, folder)
        export.write_json(result.summary(), folder / "summary.json")
    if plots:
        from bayescluster.plots.catalogue import png
        from bayescluster.report.page import report_html

        figures = {name: png(result, name) for name in _figures(result)}
        for name, image in figures.items():
            if f"{name}.png" in NAMES[result._kind]:
                (folder / f"{name}.png").write_bytes(image)
        if has_report:
            (folder / "report.html").write_text(report_html(result, figures), encoding="utf-8")


def write_sensitivity(
    posterior: Any, pi0: Sequence[float], threshold: float, folder: Path, plots: bool
) -> None:
    export.write_csv(posterior.sensitivity(pi0=pi0), folder / "sensitivity.csv")
    export.write_csv(posterior.sensitivity(pi0=pi0, by_area=True), folder / "sensitivity_areas.csv")
    export.write_csv(posterior.tipping_points(threshold=threshold), folder / "tipping_points.csv")
    if plots:
        from bayescluster.plots.catalogue import png

        (folder / "sensitivity.png").write_bytes(png(posterior, "sensitivity"))
        shown = sorted(pi0)[:: -(-len(pi0) // 10)]
        (folder / "sensitivity_maps.png").write_bytes(png(posterior, "sensitivity_maps", pi0=shown))


def _tables(result: Any) -> dict[str, Any]:
    match result._kind:
        case "posterior":
            return {"clusters": result.clusters(), "n_clusters": result.n_clusters}
        case "scan":
            tables = {"clusters": result.clusters(), **result._findings.tables}
            is_small = result._counts.cases.size * len(tables["clusters"]) <= _MOST_MEMBERSHIPS
            return tables | ({"membership": result.membership()} if is_small else {})
        case "comparison":
            return {"clusters": result.clusters(), "overlap": result.overlap}
        case "grid":
            return {"grid": result.table, "grid_areas": result.areas}
    return {"study": result.table, "number_found": result.n_clusters}


def _figures(result: Any) -> list[str]:
    match result._kind:
        case "posterior":
            return [
                *_POSTERIOR_FIGURES,
                "sensitivity",
                *["p_high_zoom"] * (not result._counts.is_series),
            ]
        case "scan":
            return [
                "clusters",
                *["null"] * bool(len(result.null)),
                *["criterion"] * (result.settings["method"] == "multiple"),
            ]
        case "comparison":
            return ["comparison"]
    return [name.removesuffix(".png") for name in NAMES[result._kind] if name.endswith(".png")]
