"""Which columns, or which geometry, hold the locations."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from bayescluster.compute.arrays import Flags
from bayescluster.errors import InputError
from bayescluster.reading.table import Column, Table
from bayescluster.region.options import RegionOptions
from bayescluster.region.rows import Rows, rough

_OTHER_NAMES = [
    (("lon", "longitude", "long", "lng", "long_", "intptlong"), ("lat", "latitude", "intptlat")),
    (("easting",), ("northing",)),
]


class Axes(NamedTuple):
    table: int
    """Which of the tables holds them."""
    first: Column
    second: Column
    are_degrees: bool


def find_axes(tables: list[Table], given: RegionOptions) -> Axes | None:
    """The named columns; else x and y, or lon and lat; else, with no geometry, like names."""
    pairs = {("x", "y"): (given.x, given.y), ("lon", "lat"): (given.lon, given.lat)}
    named = {options: pair for options, pair in pairs.items() if pair != (None, None)}
    for options, pair in (named or pairs).items():
        wanted = [option if g is None else g for option, g in zip(options, pair, strict=True)]
        for at, table in enumerate(tables):
            found = [table.find(name) for name in wanted]
            if None not in found:
                return Axes(at, found[0], found[1], options[0] == "lon")
        for option, name in zip(options, wanted, strict=True) if named else ():
            tables[0].need(option, name)
    for at, table in enumerate(tables if all(shapes_of(t) is None for t in tables) else []):
        for east, north in _OTHER_NAMES:
            if None not in (found := [table.first_of(*east), table.first_of(*north)]):
                return Axes(at, found[0], found[1], east[0] == "lon")
    return None


def shapes_of(table: Table) -> gpd.GeoSeries | None:
    frame = table.frame
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame:
        return frame.geometry
    return None


def _own_axes(table: Table, options: RegionOptions) -> Axes | None:
    """Named columns that the table lacks may be the map's."""
    named = [name for name in (options.x, options.y, options.lon, options.lat) if name is not None]
    if options.map is not None and any(table.find(name) is None for name in named):
        return None
    return find_axes([table], options)


def names(table: Table, options: RegionOptions) -> list[Column]:
    axes = _own_axes(table, options)
    return [] if axes is None else [axes.first, axes.second]


def has_locations(table: Table, options: RegionOptions) -> bool:
    return bool(names(table, options)) or shapes_of(table) is not None


def at_zero(table: Table, options: RegionOptions) -> Flags:
    """The rows at 0, 0 degrees, which stands for an unknown place."""
    axes = _own_axes(table, options)
    if axes is None or not axes.are_degrees:
        return np.zeros(len(table.frame), dtype=bool)
    return (rough(table, axes.first) == 0) & (rough(table, axes.second) == 0)


def unplaced(rows: Rows, options: RegionOptions) -> Flags:
    """The rows whose id has a location in none of its rows, if the table holds locations."""
    if axes := _own_axes(rows.table, options):
        try:
            numbers = rows.table.numbers(axes.first)
            placed = ~np.isnan(numbers.values) | numbers.wrong
        except InputError:  # the decimal mark is in doubt, which is said later
            placed = (rows.table.frame[axes.first] != "").to_numpy(dtype=bool)
    elif (shapes := shapes_of(rows.table)) is not None:
        placed = ~shapely.is_missing(shapes.array)
    else:
        return rows.keys.blank
    if placed.all():
        return ~placed
    codes = rows.keys.codes
    return (np.bincount(codes[placed], minlength=len(rows.keys.names)) == 0)[codes]
