"""Circles: each centre's areas in order of distance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from bayescluster.errors import InputError
from bayescluster.zones.recipe import CIRCLE, Form, Grown, MapRecipe, Room

if TYPE_CHECKING:
    from bayescluster.region.counts import Counts


@dataclass(frozen=True, kw_only=True, eq=False)
class Circles(MapRecipe):
    kind = "circles"

    def settled(self, counts: Counts) -> Self:
        from bayescluster.zones.centres import checked_centres, checked_points

        if counts.geography is None:
            raise InputError("A time series has no locations. Use interval_zones.")
        if self.points is not None:
            return replace(self, points=checked_points(counts.geography, self.points).tolist())
        if self.centres is not None:
            return replace(self, centres=checked_centres(counts, self.centres))
        return self

    def forms(self) -> list[Form]:
        return [CIRCLE]

    def grow(self, counts: Counts, room: Room) -> Grown:
        from bayescluster.zones.nearest import grow_by_distance

        return grow_by_distance(counts, self, self.forms(), room)
