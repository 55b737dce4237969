"""A region laid flat, for the figures and the report alike."""

from collections.abc import Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from bayescluster.compute.arrays import Flags, Floats
from bayescluster.region.counts import Counts
from bayescluster.region.geography import unit_vectors, unwrapped

Shapes = NDArray[np.object_]
_KM_IN_A_DEGREE = 111.2
_WIDE, _WORLD = 12, 75
"""Degrees from the middle beyond which a map is projected, and as a world map."""
_ALBERS = "+proj=aea +lat_1={} +lat_2={} +lon_0={} +datum=WGS84 +units=km"
_MAINLAND = (-125.1, 24.3, -66.8, 49.5)
_INSETS = {
    "Alaska, reduced": ((-190, 51, -129.9, 71.6), (55, 65, -154), 0.35),
    "Hawaii": ((-179, 18.8, -154.7, 28.6), (8, 18, -157), 1),
    "Puerto Rico": ((-68, 17.6, -64.5, 18.6), (8, 18, -66), 1),
}
"""Bounds in degrees, the projection's parallels and meridian, and the scale."""


class Plane(NamedTuple):
    shapes: Shapes
    """Polygons or points, by area."""
    absent: Shapes
    """Of the areas that were left out of the analysis."""
    has_polygons: bool
    aspect: float = 1.0
    km: float = 1.0
    """In one unit of x."""
    unit: str = "map units"
    """What to call those, if they are not truly kilometres."""
    captions: Sequence[tuple[str, float, float]] = ()

    @property
    def bounds(self) -> Floats:
        return shapely.total_bounds(np.concatenate([self.shapes, self.absent]))


def plane_of(counts: Counts, *, own_coordinates: bool = False) -> Plane:
    """A small region keeps its coordinates, so that users can draw on it."""
    place = counts.geography
    assert place is not None
    crs, count = place.shapes.crs, len(counts)
    absent = [] if place.absent is None else list(place.absent)
    shapes = gpd.GeoSeries([*place.shapes.array, *absent], crs=crs)
    if not place.has_polygons:
        shapes = gpd.GeoSeries(shapely.centroid(shapes.array), crs=crs)
    flat = Plane(np.asarray(shapes.array), np.array([]), place.has_polygons)
    if crs is not None and (crs.is_geographic or crs.is_projected):
        flat = _on_earth(flat._replace(unit="km"), shapes, own_coordinates)
    return flat._replace(shapes=flat.shapes[:count], absent=flat.shapes[count:])


def _on_earth(flat: Plane, shapes: gpd.GeoSeries, own_coordinates: bool) -> Plane:
    crs = shapes.crs
    if crs.is_projected and crs.to_epsg() != 3857:
        return flat._replace(km=crs.axis_info[0].unit_conversion_factor / 1000)
    points = shapes.representative_point().to_crs(4326).get_coordinates().to_numpy()
    vectors = unit_vectors(points)
    x, y, z = middle = vectors.mean(axis=0)
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    cosines = vectors @ middle / max(np.linalg.norm(middle), 1e-12)
    reach, shrink = np.degrees(np.arccos(cosines.clip(-1, 1))).max(), np.cos(np.radians(lat))
    if own_coordinates or (reach < _WIDE and abs(lat) + reach < 75):
        if crs.is_projected:
            return flat._replace(km=shrink / 1000)
        whole = unwrapped(flat.shapes, lon) if np.ptp(shapes.total_bounds[::2]) > 180 else None
        flat = flat if whole is None else flat._replace(shapes=whole)
        return flat._replace(aspect=1 / max(0.2, shrink), km=_KM_IN_A_DEGREE * shrink)
    degrees = shapes.to_crs(4326)
    if composite := _united_states(flat, degrees, points):
        return composite
    if reach < _WORLD:
        equal_area = f"+proj=laea +lon_0={lon} +lat_0={lat} +datum=WGS84 +units=km"
        return flat._replace(shapes=np.asarray(degrees.to_crs(equal_area).array))
    world = degrees.to_crs("+proj=eqearth +datum=WGS84 +units=km")
    return flat._replace(shapes=np.asarray(world.array), unit="km, roughly")


def _united_states(flat: Plane, degrees: gpd.GeoSeries, points: Floats) -> Plane | None:
    """Alaska, Hawaii and Puerto Rico go in a row below the mainland, if nothing lies elsewhere."""
    lon, lat = np.where(points[:, 0] > 0, points[:, 0] - 360, points[:, 0]), points[:, 1]

    def within(box: Sequence[float]) -> Flags:
        return (box[0] <= lon) & (lon <= box[2]) & (box[1] <= lat) & (lat <= box[3])

    def projected(chosen: Flags, *parameters: float) -> gpd.GeoSeries:
        return degrees[chosen].to_crs(_ALBERS.format(*parameters))

    main, parts = within(_MAINLAND), {name: within(inset[0]) for name, inset in _INSETS.items()}
    if main.mean() < 0.5 or not np.any([main, *parts.values()], axis=0).all():
        return None
    shapes, captions = flat.shapes.copy(), []
    shapes[main] = projected(main, 29.5, 45.5, -96).array
    left, south, right, _ = shapely.total_bounds(shapes[main])
    for name, chosen in parts.items():
        if chosen.any():
            _, parameters, scale = _INSETS[name]
            part = projected(chosen, *parameters).scale(scale, scale, origin=(0, 0))
            west, bottom, east, top = part.total_bounds
            corner = shapely.box(left - 80, south, left + east - west + 80, south + 330)
            rise = -100 if shapely.intersects(shapes[main], corner).any() else 250
            shapes[chosen] = part.translate(left - west, south + rise - top).array
            captions.append((name, left + (east - west) / 2, south + rise - top + bottom - 60))
            left += east - west + max(300, 0.08 * (right - left))
    return flat._replace(shapes=shapes, captions=captions)


def rings(shapes: Shapes) -> list[list[Floats]]:
    """For each area, the corners of its outer rings and, turning the other way, of its holes."""
    parts, area_of = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    loops, part_of = shapely.get_rings(parts, return_index=True)
    corners = np.split(
        shapely.get_coordinates(loops), np.cumsum(shapely.get_num_coordinates(loops))[:-1]
    )
    result: list[list[Floats]] = [[] for _ in range(len(shapes))]
    for area, ring in zip(area_of[part_of], corners, strict=False):
        result[area].append(ring)
    return result


def merged(shapes: Shapes) -> Shapes:
    """The outline of some polygons together, without the slivers between them."""
    gap = 0.01 * np.ptp(shapely.total_bounds(shapes)[::2])
    whole = shapely.union_all(shapely.make_valid(shapes)).simplify(gap / 20)
    return np.array([whole.buffer(gap, quad_segs=2).buffer(-gap, quad_segs=2)])


def tags(plane: Plane, groups: Sequence[Sequence[int]]) -> list[tuple[Floats, Floats]]:
    """For each group of areas, a point in it, and where its label goes from there.

    The step is in label widths, east and north. It keeps labels off small groups and each other.
    """
    west, south, east, north = plane.bounds
    width = max(east - west, plane.aspect * (north - south), 1e-12) / 22
    unit, found = np.array([1, plane.aspect]) / width, []
    taken = np.full((1, 2), np.inf)
    turns = np.radians([45, 135, 315, 225, 90, 0, 180, 270])
    ring = np.column_stack([np.cos(turns), np.sin(turns)])
    for areas in groups:
        points = shapely.get_coordinates(shapely.point_on_surface(plane.shapes[list(areas)]))
        point = points[np.argmin((((points - points.mean(axis=0)) * unit) ** 2).sum(axis=1))]
        is_large = plane.has_polygons and np.ptp(points * unit, axis=0).min() > 2
        steps = np.concatenate([np.zeros((int(is_large), 2)), 1.3 * ring, 2.4 * ring])
        room = np.linalg.norm((point * unit + steps)[:, None] - taken, axis=2).min(axis=1)
        step = steps[np.argmax(np.minimum(room, 1.05))]
        taken = np.vstack([taken, point * unit, point * unit + step])
        found.append((point, step))
    return found


def round_length(most: float) -> float:
    """The longest of 1, 2, 5, 10, ... that is at most `most`."""
    power = 10 ** np.floor(np.log10(most))
    return float(max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9)))
