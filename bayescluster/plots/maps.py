"""Values by area on a map, or by period along a time axis."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from bayescluster import checks
from bayescluster.compute.arrays import Floats
from bayescluster.errors import InputError
from bayescluster.plots.canvas import Canvas, plain, tidy
from bayescluster.plots.scales import Scale
from bayescluster.region.counts import Counts
from bayescluster.region.geography import unit_vectors, unwrapped


class Layer(NamedTuple):
    title: str
    values: Floats
    scale: Scale
    zoom: Any = None


def shapes_to_draw(counts: Counts) -> tuple[gpd.GeoSeries, float]:
    """Polygons or points, whole across the date line, and the aspect that keeps their form."""
    place = counts.geography
    assert place is not None
    shapes = place.shapes
    in_degrees = shapes.crs is not None and shapes.crs.is_geographic
    shapes = gpd.GeoSeries(np.asarray(shapes.array))
    if not place.has_polygons:
        shapes = shapes.centroid
    if not in_degrees:
        return shapes, 1.0
    middles = shapes.representative_point().get_coordinates().to_numpy()
    if np.ptp(shapes.total_bounds[::2]) > 180:
        x, y, _ = unit_vectors(middles).mean(axis=0)
        shapes = gpd.GeoSeries(unwrapped(np.asarray(shapes.array), np.degrees(np.arctan2(y, x))))
    return shapes, 1 / max(0.2, np.cos(np.radians(middles[:, 1].mean())))


def draw(
    canvas: Canvas, counts: Counts, layers: Sequence[Layer], columns: int = 4, title: str = ""
) -> Any:
    """One panel for each layer. Layers with the very same scale share a legend."""
    if counts.is_series:
        return _draw_in_time(canvas, counts, layers)
    shapes, aspect = shapes_to_draw(counts)
    west, south, east, north = shapes.total_bounds
    tall = float(np.clip(aspect * (north - south) / max(east - west, 1e-12), 0.35, 1.4))
    if len(layers) == 1:
        axes = [canvas.axes(7.4 / max(1, tall**0.7), 5.6 * min(tall, 1.1) + 0.6)]
    else:
        columns = min(columns, len(layers))
        rows, side = -(-len(layers) // columns), min(3.6 / tall**0.5, 13 / columns)
        figure = canvas.panels(side * columns + 1, (side * tall + 0.4) * rows + 0.4 * bool(title))
        axes = [figure.add_subplot(rows, columns, number + 1) for number in range(len(layers))]
        figure.suptitle(title)
    is_shared = all(layer.scale is layers[0].scale for layer in layers)
    for ax, layer in zip(axes, layers, strict=True):
        _paint(ax, shapes, layer, counts)
        ax.set_aspect(aspect)
        if not is_shared:
            _legend([ax], layer.scale)
    if is_shared:
        _legend(axes, layers[0].scale)
    return axes[0] if len(axes) == 1 else np.array(axes)


def _paint(ax: Any, shapes: gpd.GeoSeries, layer: Layer, counts: Counts) -> None:
    assert counts.geography is not None
    colours = layer.scale.colours.with_extremes(bad="white")
    values = np.clip(layer.values, layer.scale.norm.vmin, layer.scale.norm.vmax)
    style = {"cmap": colours, "norm": layer.scale.norm}
    width = min(0.3, 6 / np.sqrt(len(shapes))) if len(shapes) < 10_000 else 0
    if counts.geography.has_polygons:
        ax.add_collection(_polygons(shapes, values, edgecolor="#777777", linewidth=width, **style))
        ax.autoscale_view()
    else:
        order, size = np.argsort(values), np.clip(9000 / len(shapes), 1, 70)
        x, y = shapes.get_coordinates().to_numpy()[order].T
        ax.scatter(
            x,
            y,
            size,
            values[order],
            edgecolor="#777777",
            linewidth=width,
            plotnonfinite=True,
            **style,
        )
    ax.set_title(layer.title, fontsize=11)
    ax.set(xticks=[], yticks=[], frame_on=not counts.geography.has_polygons)
    ax.spines[:].set_color("#cccccc")
    if layer.zoom is not None:
        west, south, east, north = _box(shapes, layer.zoom, counts)
        ax.set(xlim=(west, east), ylim=(south, north))


def _polygons(shapes: gpd.GeoSeries, values: Floats, **style: Any) -> Any:
    paths = [
        Path.make_compound_path(*(Path(ring, closed=True) for ring in area))
        for area in rings(shapes)
    ]
    return PathCollection(paths, array=values, **style)


def rings(shapes: gpd.GeoSeries) -> list[list[Floats]]:
    """For each area, the corners of its outer rings and, turning the other way, of its holes."""
    parts, area_of = shapely.get_parts(shapely.orient_polygons(shapes.array), return_index=True)
    loops, part_of = shapely.get_rings(parts, return_index=True)
    corners = np.split(
        shapely.get_coordinates(loops), np.cumsum(shapely.get_num_coordinates(loops))[:-1]
    )
    result: list[list[Floats]] = [[] for _ in range(len(shapes))]
    for area, ring in zip(area_of[part_of], corners, strict=False):
        result[area].append(ring)
    return result


def _box(shapes: gpd.GeoSeries, zoom: Any, counts: Counts) -> Floats:
    if (
        isinstance(zoom, tuple)
        and len(zoom) == 4
        and not any(isinstance(value, str) for value in zoom)
    ):
        whole = shapes.total_bounds
        if not (
            max(zoom[0], whole[0]) <= min(zoom[2], whole[2])
            and max(zoom[1], whole[1]) <= min(zoom[3], whole[3])
        ):
            raise InputError(
                "zoom must be (west, south, east, north) within the map, which spans "
                f"{whole.tolist()}."
            )
        return np.array(zoom)
    chosen = counts.locate(checks.several(zoom), "zoom")
    if not len(chosen):
        raise InputError("zoom is empty. Give some ids, or a box (west, south, east, north).")
    box = shapes.iloc[chosen].total_bounds
    reach = 0.62 * (box[2:] - box[:2]).max() or 0.05 * np.ptp(shapes.total_bounds[::2]) or 1
    middle = (box[:2] + box[2:]) / 2
    return np.concatenate([middle - reach, middle + reach])


def _legend(axes: list[Any], scale: Scale) -> None:
    bar = axes[0].figure.colorbar(
        ScalarMappable(scale.norm, scale.colours),
        ax=axes,
        shrink=0.6,
        fraction=0.05,
        extend=scale.extend,
    )
    bar.outline.set_linewidth(0.4)
    if scale.ticks is not None:
        bar.set_ticks(scale.ticks, labels=scale.labels)
        bar.ax.yaxis.set_minor_locator(NullLocator())


def _draw_in_time(canvas: Canvas, counts: Counts, layers: Sequence[Layer]) -> Any:
    if len(layers) == 1:
        axes = [canvas.axes(9, 3.2)]
    else:
        axes = list(canvas.panels(9, 0.6 + 1.6 * len(layers)).subplots(len(layers)))
    for ax, layer in zip(axes, layers, strict=True):
        values, norm = layer.values, layer.scale.norm
        is_label = hasattr(norm, "boundaries")
        heights, colour = (values > 0) * 1.0 if is_label else values, layer.scale.colours(0.8)
        base = 1 if layer.scale.ticks and not is_label else 0
        ax.stairs(
            heights,
            np.arange(len(values) + 1) - 0.5,
            baseline=base,
            fill=True,
            color=colour,
            lw=1,
            ec=colour,
        )
        if is_label or (norm.vmin, norm.vmax) == (0, 1):
            ax.set_ylim(0, 1.02)
        if is_label:
            ax.set_yticks([])
        time_axis(ax, counts, layer.zoom)
        ax.set_title(layer.title, fontsize=11)
    return axes[0] if len(axes) == 1 else np.array(axes)


def time_axis(ax: Any, counts: Counts, zoom: Any) -> None:
    span = np.arange(len(counts)) if zoom is None else counts.locate(checks.several(zoom), "zoom")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda at, _: plain(counts.keys[int(at)]) if 0 <= at < len(counts) else "")
    )
    margin = 1 + 0.01 * np.ptp(span)
    tidy(ax, xlim=(span.min() - margin, span.max() + margin))
