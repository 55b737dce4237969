"""Values by area on a map, or by period along a time axis."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple, cast

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from bayescluster import checks
from bayescluster.compute.arrays import Floats
from bayescluster.errors import InputError
from bayescluster.plots import scales
from bayescluster.plots.canvas import Canvas, Drawn, plain, tidy
from bayescluster.plots.plane import Plane, Shapes, merged, plane_of, rings, round_length, tags
from bayescluster.plots.scales import Scale
from bayescluster.region.counts import Counts
from bayescluster.shown.places import Place

Zoom = object
"""Ids, or a tuple (west, south, east, north)."""
_NO_DATA: dict[str, Any] = {"facecolor": scales.NO_DATA, "edgecolor": "#555555", "hatch": "////"}


class Layer(NamedTuple):
    title: str
    values: Floats
    scale: Scale
    zoom: Zoom = None
    places: Sequence[Place] = ()
    """To outline and number."""
    missing: str = "No data"


def draw(
    canvas: Canvas, counts: Counts, layers: Sequence[Layer], columns: int = 4, title: str = ""
) -> Drawn:
    """One panel for each layer. Layers with the very same scale share a legend."""
    if counts.is_series:
        return _draw_in_time(canvas, counts, layers)
    plane = plane_of(counts, own_coordinates=canvas.is_users or _is_box(layers[0].zoom))
    west, south, east, north = plane.bounds
    tall = float(np.clip(plane.aspect * (north - south) / max(east - west, 1e-12), 0.35, 1.4))
    if any(layer.zoom is not None for layer in layers[1:]):
        tall = max(tall, 0.85)
    if len(layers) == 1:
        axes = [canvas.axes(7.4 / max(1, tall**0.7), 5.6 * min(tall, 1.1) + 0.8)]
    else:
        columns = min(columns, len(layers))
        rows, side = -(-len(layers) // columns), min(3.6 / tall**0.5, 13 / columns)
        figure = canvas.panels(side * columns + 1, (side * tall + 0.5) * rows + 0.4 * bool(title))
        axes = [figure.add_subplot(rows, columns, number + 1) for number in range(len(layers))]
        figure.suptitle(title)
    is_shared = all(layer.scale is layers[0].scale for layer in layers)
    paths = _paths(plane.shapes) if plane.has_polygons else None
    for ax, layer in zip(axes, layers, strict=True):
        box = None if layer.zoom is None else _box(plane, layer.zoom, counts)
        size = _dot_size(ax, plane, box)
        _paint(ax, plane, paths, layer, size)
        _number(ax, plane, layer.places, size)
        if box is not None:
            ax.set(xlim=box[::2], ylim=box[1::2])
        if ax is axes[0] or layer.zoom is not None:
            _scale_bar(ax, plane)
        if not is_shared:
            _legend([ax], layer.scale)
    if is_shared:
        _legend(axes, layers[0].scale)
    _name_missing(canvas, axes[0], plane, layers)
    return axes[0] if len(axes) == 1 else np.array(axes)


def _paths(shapes: Shapes) -> list[Path]:
    return [
        Path.make_compound_path(*(Path(ring, closed=True) for ring in area))
        for area in rings(shapes)
    ]


def _dot_size(ax: Axes, plane: Plane, box: Floats | None) -> float:
    panels = max(1, len(ax.figure.axes) / 3)
    seen = len(plane.shapes)
    if box is not None:
        seen = max(1, int(shapely.intersects(shapely.box(*box), plane.shapes).sum()))
    return float(np.clip(14000 / seen / panels, 1, 70))


def _paint(ax: Axes, plane: Plane, paths: list[Path] | None, layer: Layer, size: float) -> None:
    values = np.clip(layer.values, layer.scale.norm.vmin, layer.scale.norm.vmax)
    width = min(0.3, 6 / np.sqrt(len(values))) if len(values) < 10_000 else 0
    style: dict[str, Any] = {"cmap": layer.scale.colours, "norm": layer.scale.norm}
    style |= {"edgecolor": "#777777", "linewidth": width}
    missing = np.concatenate([plane.shapes[np.isnan(values)], plane.absent])
    if paths is not None:
        ax.add_collection(PathCollection(paths, array=values, **style))
        if len(missing):
            ax.add_collection(PathCollection(_paths(missing), linewidth=width, **_NO_DATA))
        ax.autoscale_view()
    else:
        order = np.argsort(values)
        x, y = shapely.get_coordinates(plane.shapes)[order].T
        ax.scatter(x, y, size, values[order], zorder=1.2, **style)
        if len(missing):
            x, y = shapely.get_coordinates(missing).T
            ax.scatter(x, y, size / 2, "#555555", marker="x", linewidths=0.6)
    for text, x, y in plane.captions:
        ax.update_datalim([(x, y - 0.03 * np.ptp(plane.bounds[1::2]))])
        ax.text(x, y, text, size=7, ha="center", va="top", clip_on=True)
    ax.set_title(layer.title, fontsize=11)
    ax.set(xticks=[], yticks=[], frame_on=paths is None, aspect=plane.aspect)
    ax.spines[:].set_color("#cccccc")


def _number(ax: Axes, plane: Plane, places: Sequence[Place], size: float) -> None:
    groups = [list(place.extent.areas) for place in places]
    for place, areas, (point, step) in zip(places, groups, tags(plane, groups), strict=True):
        is_high = place.direction == "high"
        colour, dashes = ("black", "-") if is_high else (scales.DARK_BLUE, (0, (3, 1.5)))
        if plane.has_polygons:
            (path,) = _paths(merged(plane.shapes[areas]))
            ax.add_patch(PathPatch(path, fill=False, ec=colour, ls=dashes, lw=1))
        else:
            x, y = shapely.get_coordinates(plane.shapes[areas]).T
            ax.scatter(x, y, size, "none", edgecolors=colour, lw=min(0.8, size / 12), zorder=1.5)
        face, ink = ("black", "white") if is_high else ("white", colour)
        ax.annotate(
            str(place.number),
            tuple(point),
            tuple(15 * step),
            textcoords="offset points",
            ha="center",
            va="center",
            size=8,
            color=ink,
            bbox={"boxstyle": "circle,pad=0.25", "fc": face, "ec": colour, "lw": 0.8},
            arrowprops={"arrowstyle": "-", "lw": 0.7, "shrinkA": 0, "shrinkB": 0},
        ).set_in_layout(False)


def _scale_bar(ax: Axes, plane: Plane) -> None:
    length = round_length(np.ptp(ax.get_xlim()) * plane.km / 4)
    text = f"{length:,.10g} {plane.unit}"
    below = {"bbox_to_anchor": (0, 0), "bbox_transform": ax.transAxes, "frameon": False}
    bar = AnchoredSizeBar(
        ax.transData,
        length / plane.km,
        text,
        "upper left",
        pad=0.5,
        sep=3,
        fontproperties={"size": 8},
        **below,
    )
    ax.add_artist(bar)


def _name_missing(canvas: Canvas, ax: Axes, plane: Plane, layers: Sequence[Layer]) -> None:
    names = [one.missing for one in layers if len(plane.absent) or np.isnan(one.values).any()]
    if names:
        mark = Patch(**_NO_DATA) if plane.has_polygons else ax.plot([], [], "x", c="#555555")[0]
        owner: Any = ax if canvas.is_users else canvas.figure
        where = "best" if canvas.is_users else "outside lower right"
        owner.legend([mark], names[:1], loc=where, fontsize=8, frameon=False)


def _is_box(zoom: Zoom) -> bool:
    return isinstance(zoom, tuple) and len(zoom) == 4 and all(isinstance(v, Real) for v in zoom)


def _box(plane: Plane, zoom: Zoom, counts: Counts) -> Floats:
    whole = plane.bounds
    if _is_box(zoom):
        box = np.array(zoom)
        if (np.maximum(box[:2], whole[:2]) > np.minimum(box[2:], whole[2:])).any():
            raise InputError(
                "zoom must be (west, south, east, north) within the map, which spans "
                f"{whole.tolist()}."
            )
        return box
    chosen = counts.locate(checks.several(zoom), "zoom")
    if not len(chosen):
        raise InputError("zoom is empty. Give some ids, or a box (west, south, east, north).")
    box = shapely.total_bounds(plane.shapes[chosen])
    reach = 0.62 * (box[2:] - box[:2]).max() or 0.05 * np.ptp(whole[::2]) or 1
    middle = (box[:2] + box[2:]) / 2
    return np.concatenate([middle - reach, middle + reach])


def _legend(axes: list[Axes], scale: Scale) -> None:
    bar = axes[0].figure.colorbar(
        ScalarMappable(scale.norm, scale.colours),
        ax=axes,
        shrink=0.3 if scale.is_label else 0.6,
        aspect=8 if scale.is_label else 20,
        fraction=0.05,
        extend=scale.extend,
    )
    cast(Any, bar.outline).set_linewidth(0.4)
    if scale.ticks is not None:
        bar.set_ticks(scale.ticks, labels=scale.labels)
        bar.ax.yaxis.set_minor_locator(NullLocator())


def _draw_in_time(canvas: Canvas, counts: Counts, layers: Sequence[Layer]) -> Drawn:
    if len(layers) == 1:
        axes = [canvas.axes(9, 3.2)]
    else:
        axes = list(canvas.panels(9, 0.6 + 1.6 * len(layers)).subplots(len(layers)))
    for ax, layer in zip(axes, layers, strict=True):
        values, norm, is_label = layer.values, layer.scale.norm, layer.scale.is_label
        heights, colour = (values > 0) * 1.0 if is_label else values, layer.scale.colours(0.8)
        base = 1 if layer.scale.ticks and not is_label else 0
        edges = np.arange(len(values) + 1) - 0.5
        ax.stairs(heights, edges, baseline=base, fill=True, color=colour, lw=1, ec=colour)
        if is_label or (norm.vmin, norm.vmax) == (0, 1):
            ax.set_ylim(0, 1.1)
        if is_label:
            ax.set_yticks([])
        number_in_time(ax, layer.places)
        time_axis(ax, counts.keys, zoomed(counts, layer.zoom))
        ax.set_title(layer.title, fontsize=11)
    return axes[0] if len(axes) == 1 else np.array(axes)


def number_in_time(ax: Axes, places: Sequence[Place]) -> None:
    for place in places:
        at = float(np.mean(place.extent.areas)), 0.99
        top = ax.get_xaxis_transform()
        ax.annotate(str(place.number), at, xycoords=top, ha="center", va="top", weight="bold")


def zoomed(counts: Counts, zoom: Zoom) -> Floats | None:
    return None if zoom is None else counts.locate(checks.several(zoom), "zoom")


def time_axis(ax: Axes, labels: Sequence[str], span: Floats | None = None, ticks: int = 6) -> None:
    span = np.arange(len(labels)) if span is None else span
    ax.xaxis.set_major_locator(MaxNLocator(ticks, integer=True))
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda at, _: plain(labels[int(at)]) if 0 <= at < len(labels) else "")
    )
    margin = 0.5 + 0.005 * np.ptp(span)
    tidy(ax, xlim=(span.min() - margin, span.max() + margin))
