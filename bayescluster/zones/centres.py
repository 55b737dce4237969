"""The centres of zones: all areas, chosen areas, any points, or a regular grid."""

from typing import NamedTuple

import numpy as np

from bayescluster import checks, limits
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts
from bayescluster.region.geography import EARTH_RADIUS_KM, Geography
from bayescluster.zones.places import places_of
from bayescluster.zones.recipe import MapRecipe, Recipe


class Centres(NamedTuple):
    points: Floats
    own: Ints
    """The area that each centre stands for, or -1."""
    names: list[str | int]


def checked_centres(counts: Counts, centres: object) -> list[str]:
    positions = np.unique(counts.locate(checks.several(centres), "centres"))
    if not len(positions):
        raise InputError("centres is empty. Name some areas, or leave it out to use them all.")
    return [counts.keys[position] for position in positions]


def checked_points(place: Geography, points: object) -> Floats:
    form = "(longitude, latitude)" if place.spherical else "(x, y)"
    problem = InputError(f"points must be finite {form} pairs, in the region's own coordinates.")
    if hasattr(points, "get_coordinates"):
        points = points.get_coordinates()
    try:
        array = np.atleast_2d(np.asarray(points, dtype=float))
    except (TypeError, ValueError):
        raise problem from None
    if array.shape[1:] != (2,) or not array.size or not np.isfinite(array).all():
        raise problem
    if place.spherical and (np.abs(array) > (360, 90)).any():
        raise problem
    return array


def centres_of(counts: Counts, recipe: Recipe, place_of: Ints | None = None) -> Centres:
    """Of several areas at one place, the first is the centre."""
    place = counts.geography
    assert place is not None
    assert isinstance(recipe, MapRecipe)
    if recipe.points is not None or recipe.grid:
        points = _grid(place, recipe.grid) if recipe.grid else np.array(recipe.points)
        names: list[str | int] = [f"({x:.10g}, {y:.10g})" for x, y in points]
        return Centres(points, np.full(len(points), -1), names)
    own = np.arange(len(counts))
    if recipe.centres:
        own = own[counts.ids.astype(str).isin(recipe.centres)]
    place_of = places_of(counts) if place_of is None else place_of
    own = own[np.sort(np.unique(place_of[own], return_index=True)[1])]
    return Centres(place.points[own], own, counts.ids[own].tolist())


def flattened(place: Geography, points: Floats) -> Floats:
    """On a plane. The point opposite a map's middle is the whole rim; it is put at the top."""
    flat = place.flatten(points)
    return np.where(np.isfinite(flat), flat, (0, np.pi * EARTH_RADIUS_KM))


def _grid(place: Geography, step: float) -> Floats:
    flat = flattened(place, place.points)
    low, extent = flat.min(axis=0), np.ptp(flat, axis=0)
    sides = np.ceil(extent / step) + 1
    remedy = f"Use a wider grid (--grid {float(f'{extent.max() / 100:.2g}'):g})."
    limits.enforce("grid centres", min(sides.prod(), 1e30), remedy)
    x, y = np.meshgrid(*(low[axis] + step * np.arange(sides[axis]) for axis in (0, 1)))
    x, y = x.ravel(), y.ravel()
    if not place.spherical:
        return np.column_stack([x, y])
    on_earth = np.hypot(x, y) < np.pi * EARTH_RADIUS_KM  # a world map's corners are not
    x, y = (x[on_earth], y[on_earth]) if on_earth.any() else (np.zeros(1), np.zeros(1))
    return np.column_stack(place.projection()(x, y, inverse=True))
