"""Building zones from a recipe."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Concatenate

import numpy as np

from bayescluster.compute.arrays import Flags, Floats, Ints, offsets_of
from bayescluster.errors import InputError, warn
from bayescluster.options import Keywords, with_keywords
from bayescluster.region.counts import Counts, plain_fields
from bayescluster.region.region import Region, counts_of
from bayescluster.zones.budget import Needs, NoRoom, any_method
from bayescluster.zones.recipe import DEFAULT_SHARE, ROUNDING, Grown, MapRecipe, Recipe, Room
from bayescluster.zones.shapes import SHAPES
from bayescluster.zones.shapes.circles import Circles
from bayescluster.zones.shapes.ellipses import Ellipses
from bayescluster.zones.shapes.intervals import Intervals
from bayescluster.zones.shapes.network import Network
from bayescluster.zones.zones import Orders, Sample, Zones, fingerprint, held, orders_of

_OF_NETWORKS = ("network", "paths")
WIDENED = f"No zone fits the default max_share of {DEFAULT_SHARE:g}, so 0.5 was used."
_PART = 0.4
"""Of the zones that would fit, how many to build at a time where all would not."""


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


def zones_for(region: Region, need: Needs = any_method, /, **given: object) -> Zones:
    counts = counts_of(region)
    return _named(counts, _by_options(counts, given, need))


def _by_options(counts: Counts, given: Mapping[str, object], need: Needs) -> Orders:
    recipe, sizes = recipe_for(counts, given).settled(counts), sizes_of(counts).sum(axis=1)
    if "max_share" in given or sizes.min() <= recipe.max_share * sizes.sum() * ROUNDING:
        return build_or_sample(counts, recipe, need=need)
    orders = build(counts, replace(recipe, max_share=0.5))
    return replace(orders, warnings=[WIDENED, *orders.warnings])


def chosen_orders(region: Region, zones: Zones | None, need: Needs = any_method) -> Orders:
    """The orders of the user's zones, or of the default ones."""
    return held(chosen_or_sample(region, zones, need))


def chosen_or_sample(region: Region, zones: Zones | None, need: Needs = any_method) -> Orders:
    counts = counts_of(region)
    if zones is None:
        return _by_options(counts, {}, need)
    orders, sizes, own = orders_of(zones, counts), zones.capped_by, sizes_of(counts)
    if sizes is not None and np.array_equal(sizes, own.sum(axis=1)):
        return orders
    if own is counts.expected and counts.baseline is not None:  # a model only adjusts them
        return orders
    fresh = build_or_sample(counts, orders.recipe, allow_none=True, need=need)
    if isinstance(orders, Sample):  # nothing was built yet on the other sizes
        return fresh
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
    return _named(counts, build_or_sample(counts, recipe.settled(counts)))


def _named(counts: Counts, orders: Orders) -> Zones:
    warn(orders.warnings)
    return Zones(orders, counts.ids, sizes_of(counts).sum(axis=1))


def sizes_of(counts: Counts) -> Floats:
    """What `max_share` is a share of, by area and period."""
    people = counts.population
    return people if people is not None and people.any() else counts.expected


def build_or_sample(
    counts: Counts,
    recipe: Recipe,
    *,
    among: Flags | None = None,
    allow_none: bool = False,
    need: Needs = any_method,
) -> Orders:
    """As `build`, but a `Sample` where a map's zones are too many to hold."""
    try:
        return build(counts, recipe, among=among, allow_none=allow_none, need=need)
    except NoRoom as error:
        if not isinstance(recipe, MapRecipe):
            raise
        of = partial(build, counts, recipe, among=among, allow_none=True)
        first = next(found for n in itertools.count() if len(found := of(centres=np.array([n]))))
        about, part = error.n_zones, max(1, _PART * error.most)
        return Sample(**plain_fields(first), of=of, about=about, held=part, refusal=str(error))


def build(
    counts: Counts,
    recipe: Recipe,
    *,
    sizes: Floats | None = None,
    among: Flags | None = None,
    centres: Ints | None = None,
    allow_none: bool = False,
    need: Needs = any_method,
) -> Orders:
    """Follow a recipe. The cap stays a share of the whole region, and the centres stay, even where
    `sizes` replace the areas' own or only the areas `among` may be members.
    """
    whole = sizes_of(counts).sum(axis=1)
    room = Room(
        whole if sizes is None else sizes,
        recipe.max_share * whole.sum(),
        np.ones(len(counts), dtype=bool) if among is None else among,
        centres,
        need,
    )
    grown = recipe.grow(counts, room)
    notes = _left_out(counts, recipe, room, grown)
    if not len(grown.members) and not allow_none:
        reason = " ".join(notes) or "No area lies within max_radius (--max-radius) of a centre."
        raise InputError(f"There are no zones. {reason}")
    used = np.flatnonzero(grown.lengths)
    centre, form = np.divmod(used, len(grown.forms))
    shape, angle = np.array(grown.forms)[form].T
    last = _last_of_place(grown.place_of)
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
        ends=None if last is None else (last == np.arange(len(last)))[grown.members],
        last_of_place=last,
    )


def _last_of_place(place_of: Ints | None) -> Ints | None:
    """A place's areas stand in order of id, so a zone ends with the last of them."""
    if place_of is None:
        return None
    _, from_end, place = np.unique(place_of[::-1], return_index=True, return_inverse=True)
    return None if len(from_end) == len(place) else (len(place) - 1 - from_end[place])[::-1].copy()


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
