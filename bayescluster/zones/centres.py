"""The centres of zones: all areas, chosen areas, any points, or a regular grid."""

from typing import NamedTuple

import numpy as np

from bayescluster import checks, limits
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts
from bayescluster.region.geography import Geography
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


def centres_of(counts: Counts, recipe: Recipe) -> Centres:
    place = counts.geography
    assert place is not None
    assert isinstance(recipe, MapRecipe)
    if recipe.points is not None or recipe.grid:
        points = _grid(place, recipe.grid) if recipe.grid else np.array(recipe.points)
        names: list[str | int] = [f"({x:.10g}, {y:.10g})" for x, y in points]
        return Centres(points, np.full(len(points), -1), names)
    own = np.flatnonzero(counts.ids.astype(str).isin(recipe.centres or counts.keys))
    return Centres(place.points[own], own, counts.ids[own].tolist())


def _grid(place: Geography, step: float) -> Floats:
    flat = place.flatten(place.points)
    low, sides = flat.min(axis=0), np.ceil(np.ptp(flat, axis=0) / step) + 1
    limits.enforce("grid centres", min(sides.prod(), 1e30), "Use a wider grid (--grid).")
    x, y = np.meshgrid(*(low[axis] + step * np.arange(sides[axis]) for axis in (0, 1)))
    x, y = x.ravel(), y.ravel()
    return np.column_stack(place.projection()(x, y, inverse=True) if place.spherical else (x, y))
