"""Where the areas are: their centres, outlines, surfaces and neighbours."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike, NDArray

from bayescluster.compute.arrays import Flags, Floats, Ints

Shapes = NDArray[np.object_]
EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True, eq=False)
class Geography:
    points: Floats
    """x and y, or longitude and latitude, of each area."""
    spherical: bool
    outlines: Any = None
    """A shapely geometry for each area, or None."""
    crs: str | None = None
    """Of the outlines."""
    listed_pairs: Ints | None = None
    """Neighbours that the user gave, as positions."""
    absent: Shapes | None = None
    """The `shapes` of areas that have no data: suppressed, or on the map but not in the table."""

    @cached_property
    def has_polygons(self) -> bool:
        return self.outlines is not None and bool((shapely.area(self.outlines) > 0).mean() > 0.5)

    @cached_property
    def shapes(self) -> gpd.GeoSeries:
        """The outlines, or else the points."""
        if self.outlines is not None:
            return gpd.GeoSeries(self.outlines, crs=self.crs)
        return gpd.GeoSeries(shapely.points(self.points), crs=4326 if self.spherical else None)

    @cached_property
    def pairs(self) -> Ints | None:
        """Neighbouring positions (i < j): as listed, or polygons that share a point."""
        if self.listed_pairs is not None or not self.has_polygons:
            return self.listed_pairs
        rounding = 1e-10 * np.abs(shapely.total_bounds(self.outlines)).max()
        tree = shapely.STRtree(self.outlines)
        found = tree.query(self.outlines, "dwithin", rounding)
        west, _, east, _ = shapely.bounds(self.outlines).T
        if self.shapes.crs is not None and self.shapes.crs.is_geographic:  # round the globe
            (edge,) = np.nonzero(west + 360 <= east.max() + rounding)
            turned = shapely.transform(
                self.outlines[edge], lambda points: points + np.array([360, 0])
            )
            ours, theirs = tree.query(turned, "dwithin", rounding)
            found = np.hstack([found, [edge[ours], theirs]])
        return tidy_pairs(found.T)

    def surfaces(self) -> Floats:
        shapes = self.shapes
        if shapes.crs is not None and (shapes.crs.is_geographic or shapes.crs.to_epsg() == 3857):
            lon, lat = shapes.to_crs(4326).iloc[0].representative_point().coords[0]
            shapes = shapes.to_crs(f"+proj=laea +lon_0={lon} +lat_0={lat} +datum=WGS84")
        return shapes.area.to_numpy()

    def embed(self, points: Floats) -> Floats:
        """Coordinates in which straight-line distance orders points as the true distance does."""
        return EARTH_RADIUS_KM * unit_vectors(points) if self.spherical else points

    def distance(self, straight: Floats) -> Floats:
        """The true distance (km on the sphere) for a straight one between embedded points."""
        if not self.spherical:
            return straight
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(straight / (2 * EARTH_RADIUS_KM), 1))

    def projection(self) -> pyproj.Proj:
        """Longitude and latitude to kilometres east and north of the map's middle, and back."""
        lon, lat = _degrees(unit_vectors(self.points).sum(axis=0, keepdims=True))[0]
        return pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, R=EARTH_RADIUS_KM)

    def flatten(self, points: Floats) -> Floats:
        return np.column_stack(self.projection()(*points.T)) if self.spherical else points

    def subset(self, keep: Flags) -> "Geography":
        pairs = self.listed_pairs
        if pairs is not None:
            pairs = (np.cumsum(keep) - 1)[pairs[keep[pairs].all(axis=1)]]
        outlines = None if self.outlines is None else self.outlines[keep]
        gone = [
            np.asarray(self.shapes.array)[~keep],
            *([] if self.absent is None else [self.absent]),
        ]
        absent = np.concatenate(gone)
        return replace(
            self,
            points=self.points[keep],
            outlines=outlines,
            listed_pairs=pairs,
            absent=absent if len(absent) else None,
        )


def tidy_pairs(pairs: ArrayLike) -> Ints:
    pairs = np.sort(np.asarray(pairs, dtype=np.int64).reshape(-1, 2), axis=1)
    return np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0)


def unit_vectors(points: Floats) -> Floats:
    lon, lat = np.radians(points).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _degrees(vectors: Floats) -> Floats:
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def unwrapped(outlines: Shapes, middle: float) -> Shapes:
    """Longitudes shifted by whole turns to lie within half a turn of `middle`."""

    def shift(points: Floats) -> Floats:
        points[:, 0] -= 360 * np.round((points[:, 0] - middle) / 360)
        return points

    return shapely.transform(outlines, shift)


def centres(outlines: Shapes, spherical: bool) -> Floats:
    """Centroids, also of areas that straddle the date line."""
    if spherical:
        west, _, east, _ = shapely.bounds(outlines).T
        outlines = np.where(east - west > 180, unwrapped(outlines, 180), outlines)
    return shapely.get_coordinates(shapely.centroid(outlines))
