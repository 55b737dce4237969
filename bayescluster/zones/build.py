"""Building zones: circles, ellipses and runs of periods."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from bayescluster import checks, limits
from bayescluster.compute.arrays import Flags, Floats, Ints, offsets_of, ranges
from bayescluster.errors import InputError, warn
from bayescluster.region.counts import Counts
from bayescluster.region.geography import EARTH_RADIUS_KM, Geography
from bayescluster.region.region import Region, counts_of
from bayescluster.zones.centres import Centres, centre_recipe, centres_of
from bayescluster.zones.nearest import ROUNDING, Caps, nearest
from bayescluster.zones.zones import Orders, Zones, fingerprint, orders_of

DEFAULT_SHARE = 0.15
FEWER_ZONES = "Lower max_share (--max-share), or set max_areas (--max-areas) or max_periods."


def circular_zones(
    region: Region,
    *,
    max_share: float = DEFAULT_SHARE,
    max_areas: int | None = None,
    max_radius: float | None = None,
    centres: Iterable[Any] | None = None,
    points: Any = None,
    grid: float | None = None,
) -> Zones:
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
    recipe = _map_recipe(region, max_share, max_areas, max_radius, centres, points, grid)
    return _zones(region, {"kind": "circles", **recipe})


def elliptical_zones(
    region: Region,
    *,
    shapes: Sequence[float] = (1.5, 2, 3, 4, 5),
    angles: int | Sequence[int] | None = None,
    max_share: float = DEFAULT_SHARE,
    max_areas: int | None = None,
    max_radius: float | None = None,
    centres: Iterable[Any] | None = None,
    points: Any = None,
    grid: float | None = None,
) -> Zones:
    """Circles, and ellipses of each shape at evenly spaced angles.

    `shapes` are ratios of the long axis to the short one. `angles` is how many directions each
    gets, by default three times the ratio. `max_radius` caps the short half-axis. The other
    arguments are those of `circular_zones`.
    """
    ratios = [checks.positive("shapes", shape) for shape in checks.several(shapes)]
    if not ratios or min(ratios) < 1:
        raise InputError(
            f"shapes are ratios of the long axis to the short, 1 or more: not {shapes}."
        )
    turns = [int(3 * ratio) for ratio in ratios] if angles is None else checks.several(angles)
    turns = [checks.whole("angles", turn) for turn in turns] * (
        len(ratios) if len(turns) == 1 else 1
    )
    if len(turns) != len(ratios):
        raise InputError("angles must be one number, or one for each of the shapes.")
    recipe = _map_recipe(region, max_share, max_areas, max_radius, centres, points, grid)
    return _zones(region, {"kind": "ellipses", **recipe, "shapes": ratios, "angles": turns})


def interval_zones(
    region: Region, *, max_periods: int | None = None, max_share: float | None = None
) -> Zones:
    """Every run of periods in a time series. With neither cap given, `max_share` is 0.15."""
    if not counts_of(region).is_series:
        raise InputError('interval_zones needs a time series. Use region.sum_over("areas") first.')
    if max_share is None:
        max_share = DEFAULT_SHARE if max_periods is None else 1
    recipe = {
        "kind": "intervals",
        "max_share": checks.fraction("max_share", max_share, or_one=True),
        "max_periods": None if max_periods is None else checks.whole("max_periods", max_periods),
    }
    return _zones(region, recipe)


def zones_for(region: Region, **options: Any) -> Zones:
    """The kind of zones that suits the region and the options."""
    if counts_of(region).is_series:
        builder: Any = interval_zones
    else:
        builder = elliptical_zones if "shapes" in options else circular_zones
    return builder(region, **checks.keywords(builder, options))


def chosen_orders(region: Region, zones: Zones | None) -> Orders:
    """The orders of the user's zones, or of the default ones."""
    counts = counts_of(region)
    if zones is not None:
        return orders_of(zones, counts)
    return build(
        counts, {"kind": "intervals" if counts.is_series else "circles", "max_share": DEFAULT_SHARE}
    )


def _map_recipe(
    region: Region, share: float, areas: int | None, radius: float | None, *centres: Any
) -> dict[str, Any]:
    counts = counts_of(region)
    if counts.is_series:
        raise InputError("A time series has no locations. Use interval_zones.")
    return {
        "max_share": checks.fraction("max_share", share, or_one=True),
        "max_areas": None if areas is None else checks.whole("max_areas", areas),
        "max_radius": None
        if radius is None
        else checks.positive("max_radius", radius, or_zero=True),
        **centre_recipe(counts, *centres),
    }


def _zones(region: Region, recipe: dict[str, Any]) -> Zones:
    counts = counts_of(region)
    orders = build(counts, recipe)
    warn(orders.warnings)
    return Zones(orders, counts.ids)


def sizes_of(counts: Counts) -> Floats:
    """What `max_share` is a share of, by area and period."""
    has_people = counts.population is not None and counts.population.any()
    return counts.population if has_people and counts.population is not None else counts.expected


def build(
    counts: Counts,
    recipe: dict[str, Any],
    *,
    sizes: Floats | None = None,
    among: Flags | None = None,
    allow_none: bool = False,
) -> Orders:
    """Follow a recipe. The cap stays a share of the whole region, and the centres stay, even where
    `sizes` replace the areas' own or only the areas `among` may be members.
    """
    whole = sizes_of(counts).sum(axis=1)
    among = np.ones(len(counts), dtype=bool) if among is None else among
    radius = recipe.get("max_radius")
    caps = Caps(
        whole if sizes is None else sizes,
        recipe["max_share"] * whole.sum(),
        min(recipe.get("max_areas") or recipe.get("max_periods") or len(counts), len(counts)),
        np.inf if radius is None else radius,
    )
    if counts.geography is None:
        names, forms = counts.keys, [(1.0, 0.0)]
        members, lengths = _runs(caps, among)
    else:
        centres, forms = centres_of(counts, recipe), _forms(recipe)
        names = centres.names
        members, lengths = _grow(counts.geography, centres, forms, caps, among)
    if not len(members) and not allow_none:
        raise InputError(
            f"There are no zones: every {counts.noun} alone passes the caps. "
            "Raise max_share (--max-share) or max_radius."
        )
    notes = []
    if (too_large := caps.sizes > caps.size * ROUNDING).any():
        notes.append(
            f"No zone holds {counts.name_cells(too_large)}: each alone is over max_share = "
            f"{recipe['max_share']:g}, so no cluster can be found there. Raise max_share "
            f"(--max-share) to {min(1, np.ceil(100 * whole.max() / whole.sum()) / 100):g} to "
            "include all."
        )
    used = np.flatnonzero(lengths)
    centre, form = np.divmod(used, len(forms))
    shape, angle = np.array(forms)[form].T
    return Orders(
        members=members,
        offsets=offsets_of(lengths[used]),
        centre=centre,
        shape=shape.copy(),
        angle=angle.copy(),
        centre_names=names,
        keys=counts.keys,
        fingerprint=fingerprint(counts),
        recipe=recipe,
        warnings=notes,
    )


def _runs(caps: Caps, among: Flags) -> tuple[Ints, Ints]:
    before = np.concatenate([[0], np.cumsum(caps.sizes)])
    starts = np.arange(len(caps.sizes))
    stops = np.searchsorted(before, before[:-1] + caps.size * ROUNDING, side="right") - 1
    next_gap = np.minimum.accumulate(np.where(among, len(among), starts)[::-1])[::-1]
    lengths = np.minimum(np.minimum(stops, next_gap) - starts, caps.areas)
    limits.enforce("zones", lengths.sum(), "Set max_periods (--max-periods).")
    return ranges(starts, lengths).astype(np.int32), lengths


def _forms(recipe: dict[str, Any]) -> list[tuple[float, float]]:
    """(shape, angle) of the circle and of each ellipse; the angle is the long axis's from east."""
    pairs = list(zip(recipe.get("shapes", ()), recipe.get("angles", ()), strict=True))
    limits.enforce("grid centres", sum(turns for _, turns in pairs), "Use fewer angles.")
    ellipses = [
        (s, (90 + 180 * turn / turns) % 180) for s, turns in pairs if s > 1 for turn in range(turns)
    ]
    return [(1.0, 0.0), *ellipses]


def _grow(
    place: Geography, centres: Centres, forms: list[tuple[float, float]], caps: Caps, among: Flags
) -> tuple[Ints, Ints]:
    kept = np.flatnonzero(among).astype(np.int32)
    own = np.where((centres.own >= 0) & among[centres.own], np.cumsum(among)[centres.own] - 1, -1)

    def orders(form: tuple[float, float], chosen: Any) -> list[Ints]:
        points, middles = (
            stretched(place, p, *form) for p in (place.points[kept], centres.points[chosen])
        )
        radius = caps.radius
        if place.spherical and form[0] == 1 and radius < np.pi * EARTH_RADIUS_KM:
            radius = 2 * EARTH_RADIUS_KM * np.sin(radius / (2 * EARTH_RADIUS_KM))  # as a chord
        return nearest(
            points, middles, own[chosen], caps._replace(sizes=caps.sizes[kept], radius=radius)
        )

    n_orders = len(centres.own) * len(forms)
    if n_orders * caps.areas > limits.LIMITS["zones"]:  # a few centres show the size beforehand
        sample = np.unique(np.linspace(0, len(centres.own) - 1, 16).astype(int))
        typical = np.mean([len(order) for order in orders(forms[0], sample)])
        limits.enforce("zones", typical * n_orders, FEWER_ZONES, about=True)
    by_form = [orders(form, slice(None)) for form in forms]
    by_centre = [order for same_centre in zip(*by_form, strict=True) for order in same_centre]
    lengths = np.array([len(order) for order in by_centre])
    limits.enforce("zones", lengths.sum(), FEWER_ZONES)
    return kept[np.concatenate(by_centre)], lengths


def stretched(place: Geography, points: Floats, shape: float, angle: float) -> Floats:
    """Coordinates in which ellipses of this shape and angle are circles."""
    if shape == 1:
        return place.embed(points)
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return place.flatten(points) @ np.array([[cos / shape, -sin], [sin / shape, cos]])
