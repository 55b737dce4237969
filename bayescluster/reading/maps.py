"""Map files, and Parquet with or without geometry."""

import json
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyproj

from bayescluster import limits
from bayescluster.errors import InputError, listing
from bayescluster.reading.files import SHRINK, Dialect, existing, read_utf8, reading
from bayescluster.reading.grids import ROW_NAMES, Guard
from bayescluster.reading.log import advice

_PARQUET = (".parquet", ".geoparquet", ".pq")
_JSON = (".geojson", ".json", ".topojson")
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")
ENDINGS = (".gpkg", ".shp", ".dbf", *_JSON, *_PARQUET)


def companions(path: Path) -> list[Path]:
    """The other files of a shapefile."""
    endings = {".shp": _COMPANIONS, ".dbf": (".cpg",)}.get(path.suffix.lower(), ())
    options = ([path.with_suffix(end), path.with_suffix(end.upper())] for end in endings)
    return [file for pair in options for file in [f for f in pair if f.is_file()][:1]]


def read_features(
    path: Path, layer: str | None, dialect: Dialect, notes: list[str], guard: Guard
) -> pd.DataFrame:
    if path.suffix.lower() in _PARQUET:
        return _read_parquet(path, guard)
    import pyogrio

    beside = {file.suffix.lower(): existing(file) for file in companions(path)}
    is_json = path.suffix.lower() in _JSON
    with reading(path, "JSON" if is_json else "a map"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks on ring order and versions
        warnings.simplefilter("ignore", UserWarning)
        text = read_utf8(path, dialect.encoding, notes, insist=False) if is_json else b""
        driver = _json_driver(text) if is_json else _driver(path, beside)
        if driver == "records":
            frame = pd.DataFrame(json.loads(text), dtype=object)
            return frame.set_axis(range(1, len(frame) + 1))
        is_stated = driver != "shapefile" or (".cpg" in beside and not dialect.is_main)
        with _for_gdal(path, beside, dialect, text) as file:
            # A named driver, so that the content cannot pick one that follows links.
            source = f"{driver}:{file}" if is_json else str(file)
            layers = [str(n) for n, _ in pyogrio.list_layers(source) if n != "layer_styles"]
            chosen = _one_layer(path, layers, layer)
            info = pyogrio.read_info(source, layer=chosen)
            limits.enforce("table cells", info["features"] * (len(info["fields"]) + 1), SHRINK)
            guard(list(info["fields"]), info["features"])
            frame = pyogrio.read_dataframe(
                source,
                layer=chosen,
                encoding=None if is_stated else dialect.encoding,
                fid_as_index=True,
                force_2d=True,
                on_invalid="fix",
            )
    if driver == "GeoJSON":
        _check_none_skipped(path, text, len(frame))
    key = info.get("fid_column")  # a GeoPackage hides a column that serves as its primary key
    if key and key != "fid" and key not in frame:
        frame[key] = frame.index
    elif driver == "GPKG" or (driver == "GeoJSON" and _has_numbered_features(text)):
        frame[ROW_NAMES] = frame.index
    return frame.set_axis(range(1, len(frame) + 1))


def _json_driver(text: bytes) -> str:
    if not re.match(rb"\s*[\[{\x1e]", text):
        raise ValueError("it does not start with a bracket")
    if re.match(rb"\s*\[\s*\{", text):
        return "records"
    return "TopoJSON" if re.search(rb'"Topology"|"arcs"\s*:', text[:6000]) else "GeoJSON"


def _driver(path: Path, beside: dict[str, Path]) -> str:
    ending = path.suffix.lower()
    with path.open("rb") as file:
        head = file.read(6)
    if ending == ".gpkg" and not head.startswith(b"SQLite"):
        raise ValueError("it is not a GeoPackage")
    for needed in (".shx", ".dbf") if ending == ".shp" else ():
        if needed not in beside:
            raise InputError(
                f"'{path.name}' needs '{path.with_suffix(needed).name}' beside it. Copy that too."
            )
    return "GPKG" if ending == ".gpkg" else "shapefile"


@contextmanager
def _for_gdal(path: Path, beside: dict[str, Path], dialect: Dialect, text: bytes) -> Iterator[Path]:
    """The file; or a copy, for a path like a URL's, a damaged .prj, or JSON `text` recoded."""
    is_damaged = ".prj" in beside and not _is_readable(beside[".prj"])
    if is_damaged and not dialect.crs_given:
        raise InputError(
            f"'{beside['.prj'].name}' is damaged, so the map's coordinate system is unknown. Give "
            "it with crs, as an EPSG code or as plain x and y (--crs planar)."
        )
    is_recoded = bool(text) and len(text) != path.stat().st_size
    if not is_damaged and not is_recoded and not re.search(r"[!?;\t]", str(path.resolve())):
        yield path.resolve()
        return
    with tempfile.TemporaryDirectory() as folder:
        stem = re.sub(r"[!?;\t]", "_", path.stem)
        for file in (path, *(f for end, f in beside.items() if end != ".prj" or not is_damaged)):
            shutil.copyfile(file, Path(folder) / (stem + file.suffix))
        if is_recoded:
            (Path(folder) / (stem + path.suffix)).write_bytes(text)
        yield Path(folder) / (stem + path.suffix)


def _is_readable(prj: Path) -> bool:
    text = prj.read_text(encoding="utf-8-sig", errors="replace").strip()
    try:
        return not text or text.startswith("Projection") or bool(pyproj.CRS.from_wkt(text))
    except pyproj.exceptions.CRSError:
        return False


def _has_numbered_features(text: bytes) -> bool:
    """GDAL gives the features' own ids as the index if they are numbers, and else counts them."""
    return bool(re.search(rb'"id"\s*:\s*[0-9]', text))


def _check_none_skipped(path: Path, text: bytes, read: int) -> None:
    """GDAL passes over a malformed feature in silence."""
    present = len(re.findall(rb'"geometry"\s*:\s*\{', text))
    if present > read:
        raise InputError(
            f"'{path.name}' has {present:,} geometries but only {read:,} valid features. "
            'Each needs "type": "Feature".'
        )


def _one_layer(path: Path, layers: list[str], layer: str | None) -> str:
    fitting = [name for name in layers if layer is None or name.casefold() == layer.casefold()]
    if len(fitting) != 1:
        raise InputError(
            f"'{path.name}' has the layers {listing(layers, 20)}. Choose one with layer "
            f"{advice(layer=(layers or ['NAME'])[0])}."
        )
    return fitting[0]


def _read_parquet(path: Path, guard: Guard) -> pd.DataFrame:
    import pyarrow.parquet

    with reading(path, "Parquet"):
        about = pyarrow.parquet.read_metadata(path)
        limits.enforce("table cells", about.num_rows * about.num_columns, SHRINK)
        guard(about.schema.names, about.num_rows)
        groups = [about.row_group(number) for number in range(about.num_row_groups)]
        limits.enforce("unpacked bytes", sum(group.total_byte_size for group in groups), SHRINK)
        frame = (gpd.read_parquet if b"geo" in (about.metadata or {}) else pd.read_parquet)(path)
    frame = frame.reset_index(drop=frame.index.names == [None])
    return frame.set_axis(range(1, len(frame) + 1))
