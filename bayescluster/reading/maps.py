"""Map files, and Parquet with or without geometry."""

import re
import warnings
import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd

from bayescluster import limits
from bayescluster.errors import InputError, listing
from bayescluster.reading.files import SHRINK, existing, reading

_PARQUET = (".parquet", ".geoparquet", ".pq")
_DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON", ".json": "GeoJSON"}
ENDINGS = (*_DRIVERS, ".shp", ".dbf", ".zip", *_PARQUET)


def read_features(path: Path, layer: str | None, encoding: str | None) -> pd.DataFrame:
    ending = path.suffix.lower()
    if ending in _PARQUET:
        return _read_parquet(path)
    import pyogrio

    with reading(path, "a map"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks on ring order and versions
        warnings.simplefilter("ignore", UserWarning)
        source = str(path.resolve())
        if ending in _DRIVERS:  # named, so that the content cannot pick a driver that follows links
            source = f"{_DRIVERS[ending]}:{source}" if ending != ".gpkg" else _geopackage(path)
        elif ending == ".zip":
            source, layer = f"/vsizip/{source}/{_zipped_shapefile(path, layer)}", None
        elif ending == ".shp":
            _check_companions(path)
        layers = [str(name) for name, _ in pyogrio.list_layers(source) if name != "layer_styles"]
        chosen = _one_layer(path, layers, layer)
        info = pyogrio.read_info(source, layer=chosen)
        limits.enforce("table cells", info["features"] * (len(info["fields"]) + 1), SHRINK)
        frame = pyogrio.read_dataframe(
            source,
            layer=chosen,
            encoding=None if ending in _DRIVERS else encoding,
            fid_as_index=True,
            force_2d=True,
            on_invalid="fix",
        )
    if _DRIVERS.get(ending) == "GeoJSON":
        _check_none_skipped(path, len(frame))
    key = info.get("fid_column")  # a GeoPackage hides a column that serves as its primary key
    if key and key != "fid" and key not in frame:
        frame[key] = frame.index
    return frame.set_axis(range(1, len(frame) + 1))


def _check_none_skipped(path: Path, read: int) -> None:
    """GDAL passes over a malformed feature in silence."""
    present = len(re.findall(rb'"geometry"\s*:\s*\{', path.read_bytes()))
    if present > read:
        raise InputError(
            f"'{path.name}' has {present:,} geometries but only {read:,} valid features. "
            'Each needs "type": "Feature".'
        )


def _geopackage(path: Path) -> str:
    with path.open("rb") as file:
        if file.read(6) != b"SQLite":
            raise ValueError("it is not a GeoPackage")
    return str(path.resolve())


def _one_layer(path: Path, layers: list[str], layer: str | None) -> str:
    fitting = [name for name in layers if layer is None or name.casefold() == layer.casefold()]
    if len(fitting) != 1:
        raise InputError(
            f"'{path.name}' has the layers {listing(layers, 20)}. Choose one with layer (--layer)."
        )
    return fitting[0]


def _zipped_shapefile(path: Path, layer: str | None) -> str:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    shapes = {Path(name).stem: name for name in names if name.lower().endswith(".shp")}
    if not shapes:
        raise InputError(f"'{path.name}' holds no shapefile. Unpack it and name the file to read.")
    return shapes[_one_layer(path, list(shapes), layer)]


def _check_companions(path: Path) -> None:
    for ending in (".shx", ".dbf"):
        options = [path.with_suffix(ending), path.with_suffix(ending.upper())]
        found = [option for option in options if option.is_file()]
        if not found:
            raise InputError(f"'{path.name}' needs '{options[0].name}' beside it. Copy that too.")
        existing(found[0])


def _read_parquet(path: Path) -> pd.DataFrame:
    import pyarrow.parquet

    with reading(path, "Parquet"):
        about = pyarrow.parquet.read_metadata(path)
        limits.enforce("table cells", about.num_rows * about.num_columns, SHRINK)
        groups = [about.row_group(number) for number in range(about.num_row_groups)]
        limits.enforce("unpacked bytes", sum(group.total_byte_size for group in groups), SHRINK)
        frame = (gpd.read_parquet if b"geo" in (about.metadata or {}) else pd.read_parquet)(path)
    frame = frame.reset_index(drop=frame.index.names == [None])
    return frame.set_axis(range(1, len(frame) + 1))
