"""Circles by the shortest path along a network of roads, rivers or pipes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from bayescluster import checks
from bayescluster.errors import InputError
from bayescluster.options import Flag, option
from bayescluster.zones.recipe import Grown, Room
from bayescluster.zones.shapes.circles import Circles

if TYPE_CHECKING:
    from bayescluster.region.counts import Counts


@dataclass(frozen=True, kw_only=True, eq=False)
class Network(Circles):
    kind, chosen_by = "network circles", "network"

    network: object = option(
        None, None, Flag(Path, "Distance along these edges: two ids and perhaps a length.", "FILE")
    )

    def settled(self, counts: Counts) -> Self:
        from bayescluster.zones.edges import read_edges

        if self.points is not None or self.grid:
            raise InputError("On a network the centres are areas. Leave out points and grid.")
        return replace(super().settled(counts), network=read_edges(self.network, counts.keys))

    def grow(self, counts: Counts, room: Room) -> Grown:
        from bayescluster.zones.paths import grow_by_path

        return grow_by_path(counts, self, checks.several(self.network), room)

    def in_short(self) -> dict[str, object]:
        return super().in_short() | {"network": f"{len(checks.several(self.network)):,} edges"}
