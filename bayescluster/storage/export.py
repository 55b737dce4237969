"""Tables and summaries for other programs, in which users' text stays text."""

import json
import re
import warnings
from pathlib import Path

import geopandas as gpd
import pandas as pd

from bayescluster._version import __version__
from bayescluster.compute.arrays import strict
from bayescluster.views import Record

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")


def _cell(value: object) -> object:
    """Join lists of ids by bars; put an apostrophe before what a spreadsheet would run."""
    if isinstance(value, list | tuple):
        value = "|".join(str(name).replace("\\", "\\\\").replace("|", "\\|") for name in value)
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a frame without its geometry; a named index becomes the first column."""
    plain = pd.DataFrame(frame).drop(columns="geometry", errors="ignore")
    plain = plain.reset_index(drop=plain.index.names == [None])
    for name, values in plain.items():
        if not pd.api.types.is_numeric_dtype(values):
            plain[name] = values.astype(object).map(_cell)
    plain.rename(columns=_cell).to_csv(path, index=False, lineterminator="\n")


def write_areas(areas: pd.DataFrame, folder: Path) -> None:
    """`areas.csv` and, where there is geometry, `areas.gpkg`."""
    write_csv(areas, folder / "areas.csv")
    if isinstance(areas, gpd.GeoDataFrame):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            areas.reset_index().to_file(folder / "areas.gpkg", layer="areas")


def write_json(summary: Record, path: Path) -> None:
    text = json.dumps(strict({**summary, "version": __version__}), indent=2, ensure_ascii=False)
    path.write_text(text + "\n", encoding="utf-8")
