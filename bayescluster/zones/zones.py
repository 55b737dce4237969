"""Zones, stored as prefixes of orders."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.compute.jit import kernel
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts, plain_fields
from bayescluster.zones.budget import Need, require_room
from bayescluster.zones.recipe import Recipe
from bayescluster.zones.shapes import SHAPES
from bayescluster.zones.shapes.intervals import Intervals


@dataclass(frozen=True, eq=False)
class Orders:
    """Lists of areas, end to end. A zone is the first so many areas of one list.

    Zone z runs from the start of its order up to and including `members[z]`, so there is one zone
    for each entry, but for those that would split the rows at one point: see `is_zone`. An order is
    a centre's areas by distance, or the periods from a first one.
    """

    members: Ints
    offsets: Ints
    centre: Ints
    """For each order, its position in `centre_names`."""
    shape: Floats
    angle: Floats
    centre_names: list[str | int]
    keys: list[str]
    fingerprint: str
    """Of the locations that the orders were built on."""
    recipe: Recipe
    warnings: list[str] = field(default_factory=list)
    ends: Flags | None = None
    """`is_zone`, or None where every entry is one."""
    last_of_place: Ints | None = None
    """By area, if there are `ends`: the last of the areas at its point."""

    def __len__(self) -> int:
        return len(self.members)

    @property
    def n_orders(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def is_zone(self) -> Flags:
        """By entry: false where the next one is at the same point. An order's last is true."""
        return np.ones(len(self), dtype=bool) if self.ends is None else self.ends

    @property
    def n_zones(self) -> int:
        return len(self) if self.ends is None else int(self.ends.sum())

    @cached_property
    def zone_entries(self) -> Ints:
        """The entry of each zone, as users number them."""
        return np.flatnonzero(self.is_zone)

    @cached_property
    def order_of(self) -> Ints:
        return np.repeat(np.arange(self.n_orders, dtype=np.int32), np.diff(self.offsets))

    def sizes(self) -> Ints:
        return np.arange(1, len(self) + 1) - self.offsets[self.order_of]

    def areas(self, zone: int) -> Ints:
        return self.members[self.offsets[self.order_of[zone]] : zone + 1]

    def totals(self, by_area: Floats) -> Floats:
        """For each zone, the sum over its areas."""
        return self.running(np.asarray(by_area)[self.members])

    def running(self, by_zone: Floats) -> Floats:
        """For each zone, the sum over it and the smaller zones of its order."""
        result = np.array(by_zone, dtype=float)
        _accumulate(self.offsets, result)
        return result

    def spread(self, by_zone: Floats) -> Floats:
        """For each area, the sum over the zones that contain it."""
        assert by_zone.shape == self.members.shape
        result = np.zeros(len(self.keys))
        _spread(self.members, self.offsets, np.ascontiguousarray(by_zone, dtype=float), result)
        return result

    def settings(self) -> dict[str, object]:
        return self.recipe.in_short()

    def stored(self) -> dict[str, object]:
        content = plain_fields(self) | {"recipe": self.recipe.stored()}
        return {name: value for name, value in content.items() if value is not None}

    @classmethod
    def restore(cls, content: dict[str, Any], keys: list[str]) -> "Orders":
        """Kernels do not check bounds, so what comes from a file is checked here."""
        orders = replace(cls(**content), recipe=restored_recipe(content["recipe"]))
        members, offsets = orders.members, orders.offsets
        is_whole = offsets[0] == 0 and offsets[-1] == len(members) and (np.diff(offsets) > 0).all()
        is_whole &= orders.ends is None or orders.ends.shape == members.shape
        if orders.keys != keys or not is_whole or members.min() < 0 or members.max() >= len(keys):
            raise ValueError("its zones do not fit its areas")
        return orders


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample(Orders):
    """The first centre's orders, standing in for zones that are too many to hold at once."""

    of: Callable[..., Orders]
    """Builds the orders of the `centres` given by position."""
    about: float
    """How many zones there are."""
    held: float
    """How many to build at a time."""
    refusal: str
    """For the methods that need them all."""

    def parts(self) -> Iterator[Orders]:
        """Each centre is in one part."""
        count, n_centres = self.n_parts, len(self.centre_names)
        return (self.of(centres=np.arange(first, n_centres, count)) for first in range(count))

    @property
    def n_parts(self) -> int:
        return min(int(self.about / self.held) + 1, len(self.centre_names))


def require_room_for(orders: Orders, need: Need, free: float | None = None) -> None:
    cap = "max_periods" if isinstance(orders.recipe, Intervals) else "max_areas"
    require_room(len(orders), orders.n_orders, need, cap=cap, free=free)


def restored_recipe(content: Mapping[str, object]) -> Recipe:
    shape = {shape.kind: shape for shape in SHAPES}[str(content["kind"])]
    return shape.from_mapping({n: v for n, v in content.items() if n != "kind"}, shape.kind)


@kernel
def _accumulate(offsets: Ints, values: Floats) -> None:
    for order in range(len(offsets) - 1):
        for zone in range(offsets[order] + 1, offsets[order + 1]):
            values[zone] += values[zone - 1]


@kernel
def _spread(members: Ints, offsets: Ints, values: Floats, result: Floats) -> None:
    for order in range(len(offsets) - 1):
        total = 0.0
        for zone in range(offsets[order + 1] - 1, offsets[order] - 1, -1):
            total += values[zone]
            result[members[zone]] += total


class Zones:
    """The candidate clusters of a region. They hold no cases, so one set serves many analyses.

    Made by `circular_zones`, `elliptical_zones` and `interval_zones`. Where they are too many to
    hold, Kulldorff's scan builds them part by part, and the other methods refuse them.
    """

    def __init__(self, orders: Orders, ids: pd.Index, sizes: Floats | None = None) -> None:
        self.built, self._ids, self.capped_by = orders, ids, sizes

    @property
    def orders(self) -> Orders:
        return held(self.built)

    _orders = orders

    @cached_property
    def _count(self) -> int:
        parts = self.built.parts() if isinstance(self.built, Sample) else [self.built]
        return sum(part.n_zones for part in parts)

    def __len__(self) -> int:
        return self._count

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        if isinstance(self.built, Sample):
            return f"<Zones: about {self.built.about:,.0f} {self.built.recipe.kind}, not held>"
        kind, centres = self.orders.recipe.kind, len(set(self.orders.centre))
        return f"<Zones: {len(self):,} {kind} around {centres:,} centres>"

    @property
    def table(self) -> pd.DataFrame:
        """A row for each zone: `centre`, `size`, the `last` area added and an ellipse's form."""
        orders = self.orders
        order = orders.order_of
        columns = {
            "centre": pd.Index(orders.centre_names)[orders.centre[order]],
            "size": orders.sizes(),
            "last": self._ids[orders.members],
        }
        if orders.recipe.kind == "ellipses":
            columns |= {"shape": orders.shape[order], "angle": orders.angle[order]}
        return pd.DataFrame(columns)[orders.is_zone].reset_index(drop=True).rename_axis("zone")

    def areas(self, zone: int) -> list[str | int]:
        """The ids in one zone, numbered as in `table`, from the centre outwards."""
        return self._ids[self.orders.areas(self.orders.zone_entries[zone])].tolist()


def held(orders: Orders) -> Orders:
    if isinstance(orders, Sample):
        raise InputError(orders.refusal)
    return orders


def fingerprint(counts: Counts) -> str:
    place = counts.geography
    return "" if place is None else hashlib.sha256(place.embed(place.points).tobytes()).hexdigest()


def orders_of(zones: Zones, counts: Counts) -> Orders:
    if not isinstance(zones, Zones):
        raise InputError(f"zones must be Zones, not {type(zones).__name__}. Use circular_zones.")
    if zones.built.keys != counts.keys or zones.built.fingerprint != fingerprint(counts):
        raise InputError(
            "These zones were built for a region with other ids or locations. Build them for "
            "this one."
        )
    return zones.built
