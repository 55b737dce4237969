"""The centres of zones: all areas, chosen areas, any points, or a regular grid."""

from typing import Any, NamedTuple

import numpy as np

from bayescluster import checks, limits
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts
from bayescluster.region.geography import Geography


class Centres(NamedTuple):
    points: Floats
    own: Ints
    """The area that each centre stands for, or -1."""
    names: list[Any]


def centre_recipe(counts: Counts, centres: Any, points: Any, grid: float | None) -> dict[str, Any]:
    """The user's choice of centres, checked and in plain values."""
    if sum(option is not None for option in (centres, points, grid)) > 1:
        raise InputError("Give only one of centres, points and grid.")
    if centres is not None:
        positions = np.unique(counts.locate(checks.several(centres), "centres"))
        if not len(positions):
            raise InputError("centres is empty. Name some areas, or leave it out to use them all.")
        return {"centres": [counts.keys[position] for position in positions]}
    if points is not None:
        return {"points": _checked_points(counts, points).tolist()}
    return {} if grid is None else {"grid": checks.positive("grid", grid)}


def _checked_points(counts: Counts, points: Any) -> Floats:
    assert counts.geography is not None
    form = "(longitude, latitude)" if counts.geography.spherical else "(x, y)"
    problem = InputError(f"points must be finite {form} pairs, in the region's own coordinates.")
    if hasattr(points, "get_coordinates"):
        points = points.get_coordinates()
    try:
        array = np.atleast_2d(np.asarray(points, dtype=float))
    except (TypeError, ValueError):
        raise problem from None
    if array.shape[1:] != (2,) or not array.size or not np.isfinite(array).all():
        raise problem
    if counts.geography.spherical and (np.abs(array) > (360, 90)).any():
        raise problem
    return array


def centres_of(counts: Counts, recipe: dict[str, Any]) -> Centres:
    place = counts.geography
    assert place is not None
    if "points" in recipe or "grid" in recipe:
        points = _grid(place, recipe["grid"]) if "grid" in recipe else np.array(recipe["points"])
        names = [f"({x:.10g}, {y:.10g})" for x, y in points]
        return Centres(points, np.full(len(points), -1), names)
    own = np.flatnonzero(counts.ids.astype(str).isin(recipe.get("centres", counts.keys)))
    return Centres(place.points[own], own, counts.ids[own].tolist())


def _grid(place: Geography, step: float) -> Floats:
    flat = place.flatten(place.points)
    low, sides = flat.min(axis=0), np.ceil(np.ptp(flat, axis=0) / step) + 1
    limits.enforce("grid centres", min(sides.prod(), 1e30), "Use a wider grid (--grid).")
    x, y = np.meshgrid(*(low[axis] + step * np.arange(sides[axis]) for axis in (0, 1)))
    x, y = x.ravel(), y.ravel()
    return np.column_stack(place.projection()(x, y, inverse=True) if place.spherical else (x, y))
