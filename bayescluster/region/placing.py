"""Finding each area's location and outline, in the table or in a map joined to it."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from bayescluster.compute.arrays import Floats, Ints, ratio
from bayescluster.errors import InputError, listing
from bayescluster.reading.log import Log, advice
from bayescluster.reading.neighbours import read_pairs
from bayescluster.reading.table import Column
from bayescluster.region import blunders, coordinates
from bayescluster.region.areas import DROP, Areas
from bayescluster.region.columns import Columns
from bayescluster.region.coordinates import Axes, find_axes, shapes_of
from bayescluster.region.geography import Geography, Shapes, centres, tidy_pairs, unwrapped
from bayescluster.region.options import RegionOptions
from bayescluster.region.rows import Rows


def place(areas: Areas, columns: Columns, options: RegionOptions) -> Geography:
    """Columns of coordinates come first, the table's before the map's; then the geometry."""
    keys, log = areas.keys, areas.rows.log
    has_all = len(areas.rows.keys.names) == len(keys)
    sources = [*([areas.rows] if has_all else []), *([areas.features] if areas.features else [])]
    axes = find_axes([rows.table for rows in sources], options)
    outlines = crs = None
    for rows in sources:
        if (shapes := shapes_of(rows.table)) is not None:
            crs = _system(shapes, options.crs, log if axes is None else Log())
            if crs is not None and crs.is_geographic and crs.axis_info[0].unit_name != "degree":
                shapes, crs = shapes.to_crs(4326), _parse_crs(4326)
            outlines = _outlines(shapes, rows.keys.positions(keys), keys, crs)
    if axes is not None:
        points = _points(
            sources[axes.table], axes, keys, is_map=sources[axes.table] is areas.features
        )
        spherical = axes.are_degrees or _are_degrees(
            points, axes, outlines is None, crs, options, log
        )
    elif outlines is not None:
        spherical = crs is not None and crs.is_geographic
        points = centres(outlines, spherical)
    else:
        if options.sum_over != "areas":
            log.refuse(
                f"{sources[-1].table.name} has no locations. Name columns with x and y or lon and "
                "lat (--x --y, --lon --lat), or give a map (--map)."
                + " For a time series, add up the areas (--sum-over areas)."
                * bool(columns.time or columns.periods)
                + f" {sources[-1].table.columns_text}"
            )
        return Geography(np.zeros((len(keys), 2)), False)
    if areas.features and len(areas.features) > 1.5 * len(keys):
        _note_scattered(areas.features, options)
    pairs = None
    if options.neighbours is not None:
        is_part = bool(options.where) or options.drop_unmatched
        named = read_pairs(
            options.neighbours, keys, sources[-1].table.dialect, log, is_part=is_part
        )
        pairs = tidy_pairs(
            pd.Index(keys, dtype=object).get_indexer([k for pair in named for k in pair])
        )
    wkt = None if crs is None else crs.to_wkt()
    geography = Geography(points, spherical, outlines, wkt, pairs, _absent(areas, outlines))
    if axes is not None and not log.problems:
        in_map = sources[axes.table] is areas.features
        is_named = len(columns.id) == 1 and areas.rows.table.from_file and not areas.features
        id = columns.id[0] if is_named else None
        may_drop = is_named or (in_map and outlines is None)
        blunders.note_far_points(geography, keys, id, log, may_drop=may_drop)
        if axes.are_degrees:
            blunders.note_swap(geography, axes, log)
    return geography


def _note_scattered(features: Rows, options: RegionOptions) -> None:
    table = features.table
    if (shapes := shapes_of(table)) is not None:
        points = shapely.bounds(shapes.array)[:, :2]
    elif names := coordinates.names(table, options):
        points = np.column_stack([table.numbers(name).values for name in names])
    else:
        return
    if (known := np.isfinite(points).all(axis=1)).any():
        blunders.note_scattered(points[known], features.keys.codes[known], table.name, features.log)


def _points(rows: Rows, axes: Axes, keys: list[str], *, is_map: bool) -> Floats:
    points, area = np.zeros((len(keys), 2)), rows.keys.positions(keys)
    both = [rows.numbers(axes.first), rows.numbers(axes.second)]
    if is_map and axes.are_degrees:  # a point at 0, 0 must not drag its area's mean
        unknown = (both[0] == 0) & (both[1] == 0)
        unknown &= (np.bincount(area, ~unknown) > 0)[area]
        both = [np.where(unknown, np.nan, values) for values in both]
    for axis, (column, values) in enumerate(zip((axes.first, axes.second), both, strict=True)):
        point = np.zeros(len(keys))
        point[area] = values
        points[:, axis] = point
        blocks = (np.s_[at : at + 100_000] for at in range(0, len(area), 100_000))
        if any((point[area[block]] != values[block]).any() for block in blocks):
            points[:, axis] = _agreed(rows, column, values, area, len(keys), is_map=is_map)
        limit = (360, 90)[axis] if axes.are_degrees else 1e15
        if (beyond := np.abs(points[:, axis]) > limit).any():
            could_swap = axis == 1 and np.abs(points[:, 0]).max() <= 90
            flag = advice(lon=axes.second, lat=axes.first) if could_swap else "(--x, --y)"
            remedy = (
                "Check that lon and lat are not swapped"
                if could_swap
                else "Pass planar coordinates as x and y"
            )
            rows.refuse(
                beyond[area], column, f"is outside -{limit} to {limit}", f"{remedy} {flag}."
            )
    return points


def _agreed(
    rows: Rows, column: Column, values: Floats, area: Ints, size: int, *, is_map: bool
) -> Floats:
    """An area's rows must agree, though some may be blank. A map's several points are averaged."""
    given, point = ~np.isnan(values), np.zeros(size)
    known = np.bincount(area, given, size)
    remedy = "Fill it in." if is_map else f"Fill it in, or {DROP}."
    rows.refuse((known == 0)[area], column, "is missing", remedy)
    point[area[given]] = values[given]
    moved = np.abs(point[area] - values) > 1e-12 * np.abs(values)
    if is_map and moved.any():
        rows.log.note(f"{rows.table.name} has several points for some ids: their mean serves.")
        return ratio(np.bincount(area[given], values[given], size), known, 0)
    if not rows.log.problems:
        rows.refuse(moved, column, "changes from row to row", "Give each area one location.")
    return point


def _are_degrees(
    points: Floats,
    axes: Axes,
    alone: bool,
    crs: pyproj.CRS | None,
    options: RegionOptions,
    log: Log,
) -> bool:
    """Whether x and y are longitude and latitude: they are, if `crs` says so."""
    if options.crs is not None:
        is_geographic = options.crs != "planar" and _parse_crs(options.crs).is_geographic
        if is_geographic and alone and not _in_degree_range(points):
            log.refuse(
                f"crs {options.crs!r} is in degrees, but columns {axes.first!r} and "
                f"{axes.second!r} are out of their range. Give their own system (--crs planar)."
            )
        return is_geographic and _in_degree_range(points)
    if look_like_degrees(points):
        flag = advice(lon=axes.first, lat=axes.second)
        if options.x is not None or options.y is not None:
            is_free = crs is None or crs.is_geographic
            flag = "(--crs EPSG:4326)" if is_free else "in place of x and y"
        log.note(
            f"Columns {axes.first!r} and {axes.second!r} look like degrees but were used as planar "
            f"x and y. For great-circle distances pass them as lon and lat {flag}."
        )
    return False


def _absent(areas: Areas, outlines: Shapes | None) -> Shapes | None:
    """The map's features that have no row, as far as they lie among those that do."""
    shapes = shapes_of(areas.spare) if areas.spare else None
    if shapes is None or outlines is None:
        return None
    among = shapely.contains(
        shapely.box(*shapely.total_bounds(outlines)), shapely.centroid(shapes.array)
    )
    return shapely.make_valid(np.asarray(shapes.array)[among]) if among.any() else None


def _in_degree_range(points: Floats) -> bool:
    return bool((np.abs(points) <= (360, 90.001)).all())


def look_like_degrees(points: Floats) -> bool:
    """In range, and unlike a made-up grid, which has whole numbers or starts at the origin."""
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.5 * (high - low).max()
    near_origin = ((low - margin <= 0) & (high + margin >= 0)).all()
    return _in_degree_range(points) and not near_origin and bool((points % 0.5 != 0).any())


def _parse_crs(given: object) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(given)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"crs {given!r} is unknown. Give one like 'EPSG:4326', or 'planar'."
        ) from None


def _system(shapes: gpd.GeoSeries, given: object, log: Log) -> pyproj.CRS | None:
    if isinstance(given, str) and given == "planar":
        return None
    crs = shapes.crs if given is None else _parse_crs(given)
    corners = np.nan_to_num(shapes.total_bounds.reshape(2, 2))
    if crs is not None and crs.is_geographic and not _in_degree_range(corners):
        log.note(
            "The map claims longitude and latitude, but its coordinates are out of range, so they "
            "were taken as planar. Give the true system with crs, or confirm it (--crs planar)."
        )
        return None
    if (crs is None or crs.is_engineering) and look_like_degrees(corners):
        log.note(
            "The map has no coordinate system (CRS). Its coordinates look like degrees and were "
            "taken as longitude and latitude. Say what they are with crs: degrees (--crs "
            "EPSG:4326) or plain x and y (--crs planar)."
        )
        return _parse_crs(4326)
    return crs


def _outlines(shapes: gpd.GeoSeries, area: Ints, keys: list[str], crs: pyproj.CRS | None) -> Shapes:
    """One valid geometry for each area: the union of its features."""
    pieces = shapely.force_2d(np.asarray(shapes.array))
    present = ~(shapely.is_missing(pieces) | shapely.is_empty(pieces))
    present[present] = np.isfinite(shapely.bounds(pieces[present])).all(axis=1)
    if len(lacking := np.setdiff1d(np.arange(len(keys)), area[present])):
        raise InputError(
            f"The geometry is missing for areas {listing(keys[at] for at in lacking)}. "
            "Repair the map, or remove those areas."
        )
    pieces, area = pieces[present], area[present]
    if len(pieces) > len(keys):  # a long table repeats each outline
        seen = pd.DataFrame({"area": area, "wkb": shapely.to_wkb(pieces)}).sort_values(
            ["area", "wkb"]
        )
        distinct = seen.drop_duplicates().index
        pieces, area = pieces[distinct], area[distinct]
    if crs is not None and crs.is_geographic:
        pieces = _whole_across_date_line(pieces)
    broken = ~shapely.is_valid(pieces)
    mended = shapely.make_valid(pieces[broken], method="structure", keep_collapsed=False)
    pieces[broken] = np.where(shapely.is_empty(mended), shapely.centroid(pieces[broken]), mended)
    outlines = np.empty(len(keys), dtype=object)
    outlines[area] = pieces
    for repeated in np.flatnonzero(np.bincount(area) > 1):
        outlines[repeated] = shapely.union_all(pieces[area == repeated])
    return outlines


def _whole_across_date_line(pieces: Shapes) -> Shapes:
    west, _, east, _ = shapely.bounds(pieces).T
    straddles = east - west > 180
    pieces[straddles] = unwrapped(pieces[straddles], 180)
    return pieces
