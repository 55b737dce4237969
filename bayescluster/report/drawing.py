"""The areas and layers of the report's map, as plain values for its script."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import LogNorm, to_hex

from bayescluster.compute.arrays import Floats
from bayescluster.plots import scales
from bayescluster.plots.maps import rings, shapes_to_draw
from bayescluster.plots.scales import Scale
from bayescluster.region.counts import Counts

_SIDE = 40_000
"""Coordinates are whole numbers up to this, which leaves room to zoom in on a city."""


def outlines(counts: Counts) -> dict[str, Any]:
    """An SVG path for each area: its polygon, a dot, or a stripe on a time line."""
    if counts.geography is None:
        edges, height = np.linspace(0, _SIDE, len(counts) + 1), _SIDE // 6
        paths = [f"M{a:.2f} 0H{b:.2f}V{height}H{a:.2f}z" for a, b in pairwise(edges)]
        return {"paths": paths, "width": _SIDE, "height": height, "series": True}
    shapes, aspect = shapes_to_draw(counts)
    west, south, east, north = shapes.total_bounds
    unit = _SIDE / (max(east - west, aspect * (north - south)) or 1)
    shapes = shapes.affine_transform(
        [unit, 0, 0, -unit * aspect, -west * unit, north * unit * aspect]
    )
    if counts.geography.has_polygons:
        tolerance = np.clip(np.sqrt(shapes.area.to_numpy()) / 100, 0.5, 20)
        shapes[:] = shapely.simplify(shapes.array, tolerance)
        paths = ["".join(map(_ring, area)) for area in rings(shapes)]
    else:
        r = int(np.clip(0.22 * _SIDE / np.sqrt(len(counts)), 20, 500))
        centres = shapes.get_coordinates().to_numpy()
        paths = [
            f"M{x - r:.0f} {y:.0f}a{r} {r} 0 1 0 {2 * r} 0a{r} {r} 0 1 0 {-2 * r} 0z"
            for x, y in centres
        ]
    width, height = np.maximum(shapes.total_bounds[2:], 1).round().tolist()
    return {"paths": paths, "width": width, "height": height, "series": False}


def _ring(corners: Floats) -> str:
    whole = corners[:-1].round().astype(int)
    steps = " ".join(map(str, np.diff(whole, axis=0).ravel().tolist()))
    return f"M{whole[0, 0]} {whole[0, 1]}l{steps}z".replace(" -", "-")


def layer(
    name: str, title: str, values: Any, scale: Scale | None = None, *, at_none: Any = None
) -> dict[str, Any]:
    """With `at_none`, the values given no cluster, the slider mixes those with `values`."""
    values = np.asarray(values, dtype=float)
    scale = scale or scales.scale_for(name, values)
    is_label = hasattr(scale.norm, "boundaries")
    colours = scale.colours.colors if is_label else scale.colours(np.linspace(0, 1, 65))
    return {
        "name": name,
        "title": title,
        "values": _short(values),
        "atNone": None if at_none is None else _short(np.broadcast_to(at_none, values.shape)),
        "colours": [to_hex(colour) for colour in colours],
        "labels": scale.labels if is_label else None,
        "range": [scale.norm.vmin, scale.norm.vmax],
        "log": isinstance(scale.norm, LogNorm),
    }


def _short(values: Floats) -> list[float]:
    return np.round(values, 8).tolist()
