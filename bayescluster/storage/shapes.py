"""Areas and clusters for mapping programs.

Each file is made in memory, as GDAL reads meaning into a path and can miss a failed write.
"""

import io
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from bayescluster.region.counts import Counts
from bayescluster.storage.export import for_xml
from bayescluster.storage.kml import as_kml

_MOST_CLUSTERS = 1000


def _encoded(frame: gpd.GeoDataFrame, layer: str, driver: str, **options: str) -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        pyogrio.write_dataframe(_distinct(frame), file, layer=layer, driver=driver, **options)
    return file.getvalue()


def _distinct(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """These formats ignore letter case in a column's name, and keep two names for themselves."""
    taken, names = {"fid", "geom"}, []
    for column in map(str, frame.columns):
        name, number = column, 1
        while name.casefold() in taken:
            name = f"{column}_{(number := number + 1)}"
        taken.add(name.casefold())
        names.append(name)
    return frame.set_axis(names, axis=1)


def write_areas(areas: pd.DataFrame, folder: Path) -> None:
    if isinstance(areas, gpd.GeoDataFrame):
        (folder / "areas.gpkg").write_bytes(_encoded(areas.reset_index(), "areas", "GPKG"))


def write_clusters(clusters: pd.DataFrame, counts: Counts, folder: Path) -> None:
    """A feature for each cluster. Both formats need a known place on the earth."""
    place = counts.geography
    if place is None or (crs := place.shapes.crs) is None:
        return
    if not (crs.is_geographic or crs.is_projected):
        return
    table = clusters.head(_MOST_CLUSTERS).reset_index(drop="cluster" in clusters)
    members = [counts.ids.get_indexer(areas) for areas in table["areas"]]
    used = np.unique(np.concatenate([[], *members])).astype(int)
    shapes = place.shapes.iloc[used].to_crs(4326).make_valid()
    outlines = [shapely.union_all(shapes.loc[areas].array) for areas in members]
    for name, values in table.items():
        if not pd.api.types.is_numeric_dtype(values):
            table[name] = values.astype(object).map(for_xml)
    owners = table["result"] + ": " if "result" in table and len(table) else ""
    table.insert(
        0, "Name", owners + pd.Series([f"Cluster {n}" for n in table["cluster"]], dtype=object)
    )
    frame = gpd.GeoDataFrame(table.replace([np.inf, -np.inf], np.nan), geometry=outlines, crs=4326)
    (folder / "clusters.geojson").write_bytes(_encoded(frame, "clusters", "GeoJSON", RFC7946="YES"))
    (folder / "clusters.kml").write_bytes(as_kml(frame))
