"""The report's map and curves, as plain values for its script and templates."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.colors import LogNorm, to_hex

from bayescluster.compute.arrays import Floats
from bayescluster.plots.maps import Layer
from bayescluster.plots.plane import Shapes, merged, plane_of, rings, round_length, tags
from bayescluster.region.counts import Counts
from bayescluster.shown.places import Curve
from bayescluster.views import Record

_SIDE = 40_000
"""Coordinates are whole numbers up to this, which leaves room to zoom in on a city."""
_MOST_CORNERS = 250_000
_CURVE = (600, 110)


class Mark(NamedTuple):
    """A cluster, or in a comparison a place, to outline and label."""

    label: str
    direction: str
    areas: Sequence[int]


def outlines(counts: Counts, marks: Sequence[Mark]) -> Record:
    """For each area an SVG path or, where there are no polygons, a point."""
    if counts.is_series:
        return _time_line(len(counts), marks)
    plane = plane_of(counts)
    west, south, east, north = plane.bounds
    unit = _SIDE / (max(east - west, plane.aspect * (north - south)) or 1)
    scale = np.array([unit, -unit * plane.aspect])

    def placed(points: Floats) -> Floats:
        return (points - [west, north]) * scale

    shapes = shapely.transform(np.concatenate([plane.shapes, plane.absent]), placed)
    drawn: Sequence[object] = shapely.get_coordinates(shapes).round(1).tolist()
    if plane.has_polygons:
        drawn = _paths(shapes := _simplified(shapes))
    labelled = zip(marks, tags(plane, [mark.areas for mark in marks]), strict=True)
    width, height = np.maximum(placed(np.array([east, south])), 1).round().tolist()
    return {
        "kind": "polygons" if plane.has_polygons else "points",
        "shapes": drawn[: len(counts)],
        "absent": drawn[len(counts) :],
        "width": width,
        "height": height,
        "length": plane.km / unit,
        "unit": plane.unit,
        "captions": [(text, *placed(np.array(point)).round()) for text, *point in plane.captions],
        "marks": [
            mark._asdict()
            | {"at": placed(point).round(), "step": (step * [1, -1]).round(2)}
            | {"outline": plane.has_polygons and _paths(merged(shapes[list(mark.areas)]))[0]}
            for mark, (point, step) in labelled
        ],
    }


def _time_line(count: int, marks: Sequence[Mark]) -> Record:
    edges, height = np.linspace(0, _SIDE, count + 1), _SIDE // 6

    def stripe(left: float, right: float) -> str:
        return f"M{left:.2f} 0H{right:.2f}V{height}H{left:.2f}z"

    ends = [(edges[min(mark.areas)], edges[max(mark.areas) + 1]) for mark in marks]
    return {
        "kind": "series",
        "shapes": [stripe(*pair) for pair in pairwise(edges)],
        "absent": [],
        "width": _SIDE,
        "height": height,
        "captions": [],
        "marks": [
            mark._asdict() | {"at": [np.mean(pair), 0], "step": [0, 1], "outline": stripe(*pair)}
            for mark, pair in zip(marks, ends, strict=True)
        ],
    }


def _simplified(shapes: Shapes) -> Shapes:
    """Coarser until the page is light, however detailed the boundaries."""
    tolerance = np.clip(np.sqrt(gpd.GeoSeries(shapes).area.to_numpy()) / 100, 0.5, 20)
    if shapely.get_num_coordinates(shapes).sum() > _MOST_CORNERS:
        quick = shapely.simplify(shapes, tolerance / 2, preserve_topology=False)
        shapes = np.where(shapely.is_empty(quick), shapes, quick)
    for _ in range(6):
        shapes, tolerance = shapely.simplify(shapes, tolerance), 2 * tolerance
        if shapely.get_num_coordinates(shapes).sum() <= _MOST_CORNERS:
            break
    return shapes


def _paths(shapes: Shapes) -> list[str]:
    return ["".join(map(_ring, area)) for area in rings(shapes)]


def _ring(corners: Floats) -> str:
    whole = corners[:-1].round().astype(int)
    steps = " ".join(map(str, np.diff(whole, axis=0).ravel().tolist()))
    return f"M{whole[0, 0]} {whole[0, 1]}l{steps}z".replace(" -", "-")


def layer(
    shown: Layer, note: str, *, in_tip: bool = True, at_none: Floats | float | None = None
) -> Record:
    """With `at_none`, the values given no cluster, the slider mixes those with the layer's."""
    scale = shown.scale
    steps = np.arange(scale.colours.N) if scale.is_label else np.linspace(0, 1, 65)
    return {
        "title": shown.title,
        "note": note,
        "inTip": in_tip,
        "values": np.round(shown.values, 6 if in_tip else 3),
        "atNone": None if at_none is None else np.round(at_none, 6),
        "colours": [to_hex(colour) for colour in scale.colours(steps)],
        "labels": scale.labels if scale.is_label else None,
        "range": [scale.norm.vmin, scale.norm.vmax],
        "log": isinstance(scale.norm, LogNorm),
        "missing": shown.missing,
        "marks": None if in_tip else [str(place.number) for place in shown.places],
    }


def curve(shown: Curve) -> Record:
    """Steps in a box of fixed size, with the top of its axis."""
    (width, height), (low, high) = _CURVE, shown.cases
    heights = np.concatenate([low, high, shown.expected, [1]])
    most = 1.05 * heights[np.isfinite(heights)].max()
    top = np.ceil(most / (tick := max(1, round_length(most / 4)))) * tick
    edges = np.linspace(0, width, len(low) + 1)

    def steps(values: Floats) -> str:
        levels = height * (1 - np.minimum(values, top) / top)
        path = "".join(f"V{y:.1f}H{x:.1f}" for y, x in zip(levels, edges[1:], strict=True))
        return f"M0 {levels[0]:.1f}{path}"

    return {
        "width": width,
        "height": height,
        "top": f"{top:,.0f}",
        "low": f"{steps(low)}V{height}H0z",
        "high": f"{steps(high)}V{height}H0z" if (low != high).any() else None,
        "expected": None if np.isnan(shown.expected).any() else steps(shown.expected),
        "window": (
            edges[shown.window.start].round(1),
            np.ptp(edges[[shown.window.start, shown.window.stop]]).round(1),
        ),
        "labels": [shown.labels[0], shown.labels[-1]],
    }
