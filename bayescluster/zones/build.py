"""Building zones from a recipe."""

from collections.abc import Callable, Mapping
from typing import Concatenate

import numpy as np

from bayescluster.compute.arrays import Flags, Floats, offsets_of
from bayescluster.errors import InputError, warn
from bayescluster.options import Keywords, with_keywords
from bayescluster.region.counts import Counts
from bayescluster.region.region import Region, counts_of
from bayescluster.zones.nearest import stretched as stretched
from bayescluster.zones.recipe import FEWER_ZONES as FEWER_ZONES
from bayescluster.zones.recipe import ROUNDING, Recipe, Room
from bayescluster.zones.shapes import SHAPES
from bayescluster.zones.shapes.circles import Circles
from bayescluster.zones.shapes.ellipses import Ellipses
from bayescluster.zones.shapes.intervals import Intervals
from bayescluster.zones.zones import Orders, Zones, fingerprint, orders_of, restored_recipe


def _following(
    kind: Callable[Keywords, Recipe],
) -> Callable[[Callable[..., Zones]], Callable[Concatenate[Region, Keywords], Zones]]:
    return lambda function: with_keywords(function, kind)


@_following(Circles)
def circular_zones(region: Region, *, options: Circles) -> Zones:
    """Grow circles round each centre, an area at a time, until any cap is passed.

    Parameters
    ----------
    max_share
        Of the population, or of the expected counts if there is no population. 1 lifts the cap.
    max_areas, max_radius
        The radius is in the coordinates' unit, or in kilometres for longitude and latitude.
    centres, points, grid
        In place of all areas: the ids of some, or any points, or a square grid of this spacing.
    """
    return _zones(region, options)


@_following(Ellipses)
def elliptical_zones(region: Region, *, options: Ellipses) -> Zones:
    """Circles, and ellipses of each shape at evenly spaced angles.

    `shapes` are ratios of the long axis to the short one. `angles` is how many directions each
    gets, by default three times the ratio. `max_radius` caps the short half-axis. The other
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
    return shape.from_mapping(given, shape.kind).settled(counts)


def zones_for(region: Region, **given: object) -> Zones:
    return _zones(region, recipe_for(counts_of(region), given))


def chosen_orders(region: Region, zones: Zones | None) -> Orders:
    """The orders of the user's zones, or of the default ones."""
    counts = counts_of(region)
    if zones is not None:
        return orders_of(zones, counts)
    recipe = recipe_for(counts, {})
    vars(recipe)["is_default"] = True
    return build(counts, recipe)


def _zones(region: Region, recipe: Recipe) -> Zones:
    counts = counts_of(region)
    orders = build(counts, recipe.settled(counts))
    warn(orders.warnings)
    return Zones(orders, counts.ids)


def sizes_of(counts: Counts) -> Floats:
    """What `max_share` is a share of, by area and period."""
    people = counts.population
    return people if people is not None and people.any() else counts.expected


def build(
    counts: Counts,
    recipe: Recipe | Mapping[str, object],
    *,
    sizes: Floats | None = None,
    among: Flags | None = None,
    allow_none: bool = False,
) -> Orders:
    """Follow a recipe. The cap stays a share of the whole region, and the centres stay, even where
    `sizes` replace the areas' own or only the areas `among` may be members.
    """
    recipe = recipe if isinstance(recipe, Recipe) else restored_recipe(recipe)
    whole = sizes_of(counts).sum(axis=1)
    room = Room(
        whole if sizes is None else sizes,
        recipe.max_share * whole.sum(),
        np.ones(len(counts), dtype=bool) if among is None else among,
    )
    grown = recipe.grow(counts, room)
    if not len(grown.members) and not allow_none:
        raise InputError(
            f"There are no zones: every {counts.noun} alone passes the caps. "
            "Raise max_share (--max-share) or max_radius."
        )
    notes = []
    if (too_large := room.sizes > room.size * ROUNDING).any():
        notes.append(
            f"No zone holds {counts.name_cells(too_large)}: each alone is over max_share = "
            f"{recipe.max_share:g}, so no cluster can be found there. Raise max_share "
            f"(--max-share) to {min(1, np.ceil(100 * whole.max() / whole.sum()) / 100):g} to "
            "include all."
        )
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
        warnings=notes,
    )
