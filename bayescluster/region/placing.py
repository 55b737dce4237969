"""Finding each area's location and outline, in the table or in a map joined to it."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from bayescluster.compute.arrays import Floats, Ints
from bayescluster.errors import InputError, counted, listing
from bayescluster.reading import ids
from bayescluster.reading.neighbours import read_pairs
from bayescluster.reading.table import Column, Table
from bayescluster.region.geography import Geography, Shapes, centres, tidy_pairs, unwrapped
from bayescluster.region.options import RegionOptions
from bayescluster.region.rows import Rows


def _coordinates(
    tables: list[Table], given: RegionOptions
) -> tuple[int, Column, Column, bool] | None:
    """Which table holds the locations, their two columns, and whether they are degrees."""
    pairs = {("x", "y"): (given.x, given.y), ("lon", "lat"): (given.lon, given.lat)}
    named = {options: pair for options, pair in pairs.items() if pair != (None, None)}
    for options, pair in (named or pairs).items():
        names = [option if g is None else g for option, g in zip(options, pair, strict=True)]
        for at, table in enumerate(tables):
            found = [table.find(name) for name in names]
            if None not in found:
                return at, found[0], found[1], options[0] == "lon"
        for option, name in zip(options, names, strict=True) if named else ():
            tables[0].need(option, name)
    return None


def has_locations(table: Table, options: RegionOptions) -> bool:
    return _coordinates([table], options) is not None or shapes_of(table) is not None


def located(rows: Rows, options: RegionOptions) -> set[str] | None:
    """The ids that have a place, if the table holds places."""
    if found := _coordinates([rows.table], options):
        return set(rows.keys[ids.as_texts(rows.table.frame[found[1]]) != ""])
    shapes = shapes_of(rows.table)
    return None if shapes is None else set(rows.keys[~shapely.is_missing(shapes.array)])


def join(rows: Rows, features: Rows, notes: list[str]) -> tuple[Rows, Rows]:
    """Give the table and the map one spelling of each id, and drop the map's other features."""
    pairs = ids.match(rows.keys, features.keys)
    unmapped = ids.in_order(set(rows.keys) - set(pairs))
    unused = ids.in_order(set(features.keys) - set(pairs.values()))
    spare = f"{features.table.name} has {counted(len(unused), 'id')} with no row in the table"
    if unmapped:
        raise InputError(
            f"{rows.table.name} has {counted(len(unmapped), 'id')} not in the map: "
            f"{listing(unmapped)}. "
            + (f"{spare}: {listing(unused)}. " if unused else "")
            + "Correct the ids, or name the map's id column with map_id (--map-id)."
            + ids.damage_hint(unmapped)
        )
    if unused:
        notes.append(
            f"{spare}: {listing(unused)}. They were left out; if they had no cases, add rows with "
            "0."
        )
    if loose := sorted(pair for pair in pairs.items() if pair[0] != pair[1]):
        notes.append(
            f"{counted(len(loose), 'id')} matched the map only after allowing for leading zeros, "
            f"'.0' or letter case, such as {loose[0][0]!r} with {loose[0][1]!r}."
        )
    # The spelling with its zeros is the one that was not damaged.
    ours = {a: a if a.isdigit() and len(a) > len(b.split(".")[0]) else b for a, b in pairs.items()}
    theirs = {b: ours[a] for a, b in pairs.items()}
    features = features.keep(pd.Series(features.keys).isin(theirs).to_numpy())
    return _respelled(rows, ours), _respelled(features, theirs)


def _respelled(rows: Rows, spelling: dict[str, str]) -> Rows:
    return replace(rows, keys=np.array([spelling[key] for key in rows.keys], dtype=object))


def shapes_of(table: Table) -> gpd.GeoSeries | None:
    frame = table.frame
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame:
        return frame.geometry
    return None


def place(
    sources: list[Rows], keys: list[str], wanted: RegionOptions, notes: list[str]
) -> Geography:
    """`sources` are the table and then any map; outlines come from the last that has them."""
    index = pd.Index(keys, dtype=object)
    located = _coordinates([rows.table for rows in sources], wanted)
    outlines, crs = None, None
    for rows in sources:
        if (shapes := shapes_of(rows.table)) is not None:
            crs = _system(shapes, wanted.crs, notes if located is None else [])
            if crs is not None and crs.is_geographic and crs.axis_info[0].unit_name != "degree":
                shapes, crs = shapes.to_crs(4326), _parse_crs(4326)
            outlines = _outlines(shapes, index.get_indexer(rows.keys), keys, crs)
    if located is not None:
        at, first, second, spherical = located
        rows = sources[at]
        points = _points(rows, (first, second), index.get_indexer(rows.keys), len(keys), spherical)
        if not spherical and wanted.crs is None and look_like_degrees(points):
            notes.append(
                f"Columns {first!r} and {second!r} look like degrees but were used as planar x "
                "and y. For great-circle distances pass them as lon and lat (--lon, --lat)."
            )
    elif outlines is not None:
        spherical = crs is not None and crs.is_geographic
        points = centres(outlines, spherical)
    else:
        raise InputError(
            f"{sources[0].table.name} has no locations. Name columns with x and y or lon and lat "
            "(--x --y, --lon --lat), or give a map (--map). Its columns are "
            f"{listing(sources[0].table.frame.columns, 25)}."
        )
    pairs = None
    if wanted.neighbours is not None:
        named = read_pairs(wanted.neighbours, keys, sources[0].table.dialect, notes)
        pairs = tidy_pairs(index.get_indexer([key for pair in named for key in pair]))
    return Geography(points, spherical, outlines, None if crs is None else crs.to_wkt(), pairs)


def _points(
    rows: Rows, columns: tuple[Column, Column], area: Ints, count: int, degrees: bool
) -> Floats:
    points = np.empty((count, 2))
    for axis, column in enumerate(columns):
        values = rows.finite(column)
        points[area, axis] = values
        moved = ~np.isclose(points[area, axis], values, rtol=1e-12, atol=0)
        rows.refuse(moved, column, "changes from row to row", "Give each area one location.")
        limit = (360, 90)[axis] if degrees else 1e15
        remedy = "Check that lon and lat are not swapped; pass planar coordinates as x and y."
        rows.refuse(np.abs(values) > limit, column, f"is outside -{limit} to {limit}", remedy)
    return points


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


def _system(shapes: gpd.GeoSeries, given: object, notes: list[str]) -> pyproj.CRS | None:
    if isinstance(given, str) and given == "planar":
        return None
    crs = shapes.crs if given is None else _parse_crs(given)
    corners = np.nan_to_num(shapes.total_bounds.reshape(2, 2))
    if crs is not None and crs.is_geographic and not _in_degree_range(corners):
        notes.append(
            "The map claims longitude and latitude, but its coordinates are out of range, so they "
            "were taken as planar. Give the true system with crs (--crs)."
        )
        return None
    if (crs is None or crs.is_engineering) and look_like_degrees(corners):
        notes.append(
            "The map has no coordinate system (CRS). Its coordinates look like degrees and were "
            "taken as longitude and latitude. Say what they are with crs (--crs EPSG:4326 or "
            "planar)."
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
