"""Building zones from a recipe."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Concatenate

import numpy as np

from bayescluster.compute.arrays import Flags, Floats, offsets_of
from bayescluster.errors import InputError, warn
from bayescluster.options import Keywords, with_keywords
from bayescluster.region.counts import Counts, plain_fields
from bayescluster.region.region import Region, counts_of
from bayescluster.zones.recipe import ROUNDING, Grown, MapRecipe, Recipe, Room
from bayescluster.zones.shapes import SHAPES
from bayescluster.zones.shapes.circles import Circles
from bayescluster.zones.shapes.ellipses import Ellipses
from bayescluster.zones.shapes.intervals import Intervals
from bayescluster.zones.shapes.network import Network
from bayescluster.zones.zones import Orders, Zones, fingerprint, orders_of

_OF_NETWORKS = ("network", "paths")


def _following(
    kind: Callable[Keywords, Recipe],
) -> Callable[[Callable[..., Zones]], Callable[Concatenate[Region, Keywords], Zones]]:
    return lambda function: with_keywords(function, kind)


@_following(Network)
def circular_zones(region: Region, *, options: Network) -> Zones:
    """Grow circles round each centre, an area at a time, until any cap is passed.

    Rows at one point are one place: a zone holds all of them or none.

    Parameters
    ----------
    max_share
        Of the population, or of the expected counts if there is no population. 1 lifts the cap.
    max_areas, max_radius
        The radius is in the coordinates' unit, or in kilometres for longitude and latitude.
    centres, points, grid
        In place of all areas: the ids of some, or any points, or a square grid of this spacing.
    network
        Measure distance along edges: a file, frame or list with two ids and perhaps a length in
        each row. Edges run both ways, and one without a length is straight.
    paths
        On a network: "shortest", or "satscan" for the first path found, as SaTScan measures.
    """
    if options.network is not None:
        return _zones(region, options)
    given = {
        name: value for name, value in plain_fields(options).items() if name not in _OF_NETWORKS
    }
    return _zones(region, Circles(**given))


@_following(Ellipses)
def elliptical_zones(region: Region, *, options: Ellipses) -> Zones:
    """Circles, and ellipses of each shape at evenly spaced angles.

    `shapes` are ratios of the long axis to the short one. `angles` is how many directions each
    gets, by default three times the ratio, starting from `first_angle` in degrees from east.
    `max_radius` caps the short half-axis. The other
    arguments are those of `circular_zones`.
    """
    return _zones(region, options)


@_following(Intervals)
def interval_zones(region: Region, *, options: Intervals) -> Zones:
    """Every run of periods in a time series. With neither cap given, `max_share` is 0.15."""
    return _zones(region, options)


def recipe_for(counts: Counts, given: Mapping[str, object]) -> Recipe:
    """Options that came as data, as the shape that suits them and the region."""
    asked = next((shape for shape in SHAPES if shape.chosen_by in given), Circles)
    shape = Intervals if counts.is_series else asked
    return shape.from_mapping(given, shape.kind)


def zones_for(region: Region, **given: object) -> Zones:
    return _zones(region, recipe_for(counts_of(region), given))


def chosen_orders(region: Region, zones: Zones | None) -> Orders:
    """The orders of the user's zones, or of the default ones."""
    counts = counts_of(region)
    if zones is None:
        return build(counts, recipe_for(counts, {}))
    orders, sizes, own = orders_of(zones, counts), zones.capped_by, sizes_of(counts)
    if sizes is not None and np.array_equal(sizes, own.sum(axis=1)):
        return orders
    if own is counts.expected and counts.baseline is not None:  # a model only adjusts them
        return orders
    fresh = build(counts, orders.recipe, allow_none=True)
    if np.array_equal(fresh.offsets, orders.offsets):
        return orders
    what = "expected counts" if own is counts.expected else "populations"
    problem = (
        f"These zones were built on other {what}, so max_share = {orders.recipe.max_share:g} does "
        "not hold for this region. Build them for this one."
    )
    if own is not counts.expected:
        raise InputError(problem)
    warn([problem])
    return replace(orders, warnings=[*orders.warnings, problem])


def _zones(region: Region, recipe: Recipe) -> Zones:
    counts = counts_of(region)
    orders = build(counts, recipe.settled(counts))
    warn(orders.warnings)
    return Zones(orders, counts.ids, sizes_of(counts).sum(axis=1))


def sizes_of(counts: Counts) -> Floats:
    """What `max_share` is a share of, by area and period."""
    people = counts.population
    return people if people is not None and people.any() else counts.expected


def build(
    counts: Counts,
    recipe: Recipe,
    *,
    sizes: Floats | None = None,
    among: Flags | None = None,
    allow_none: bool = False,
) -> Orders:
    """Follow a recipe. The cap stays a share of the whole region, and the centres stay, even where
    `sizes` replace the areas' own or only the areas `among` may be members.
    """
    whole = sizes_of(counts).sum(axis=1)
    room = Room(
        whole if sizes is None else sizes,
        recipe.max_share * whole.sum(),
        np.ones(len(counts), dtype=bool) if among is None else among,
    )
    grown = recipe.grow(counts, room)
    notes = _left_out(counts, recipe, room, grown)
    if not len(grown.members) and not allow_none:
        reason = " ".join(notes) or "No area lies within max_radius (--max-radius) of a centre."
        raise InputError(f"There are no zones. {reason}")
    used = np.flatnonzero(grown.lengths)
    centre, form = np.divmod(used, len(grown.forms))
    shape, angle = np.array(grown.forms)[form].T
    return Orders(
        members=grown.members,
        offsets=offsets_of(grown.lengths[used]),
        centre=centre,
        shape=shape.copy(),
        angle=angle.copy(),
        centre_names=list(grown.centre_names),
        keys=counts.keys,
        fingerprint=fingerprint(counts),
        recipe=recipe,
        warnings=[*notes, *grown.notes],
        ends=_ends(grown),
    )


def _ends(grown: Grown) -> Flags | None:
    """A place's areas stand in order of id, so a zone ends with the last of them."""
    if grown.place_of is None:
        return None
    is_last = np.zeros(len(grown.place_of), dtype=bool)
    is_last[-1 - np.unique(grown.place_of[::-1], return_index=True)[1]] = True
    return None if is_last.all() else is_last[grown.members]


def _left_out(counts: Counts, recipe: Recipe, room: Room, grown: Grown) -> list[str]:
    """Name the places that pass a cap by themselves."""
    place = np.arange(len(counts)) if grown.place_of is None else grown.place_of
    sizes, rows = np.bincount(place, room.sizes)[place], np.bincount(place)[place]
    notes = []
    if (too_large := sizes > room.size * ROUNDING).any():
        share = min(1, np.ceil(100 * recipe.max_share * sizes.max() / room.size) / 100)
        alone = "with the other rows at its point" if rows[too_large].max() > 1 else "alone"
        notes.append(
            f"No zone holds {counts.name_cells(too_large)}: each {alone} is over max_share = "
            f"{recipe.max_share:g}, so no cluster can be found there. To include all, raise "
            f"max_share (--max-share {share:g})."
        )
    if isinstance(recipe, MapRecipe) and recipe.max_areas and rows.max() > recipe.max_areas:
        notes.append(
            f"No zone holds {counts.name_cells(rows > recipe.max_areas)}: rows at one point enter "
            f"a zone together, and these are more than max_areas = {recipe.max_areas}. To include "
            f"all, raise max_areas (--max-areas {rows.max()})."
        )
    return notes
