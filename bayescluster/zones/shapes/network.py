"""Circles by the shortest path along a network of roads, rivers or pipes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Self

from bayescluster import checks
from bayescluster.errors import InputError
from bayescluster.options import Flag, option
from bayescluster.zones.recipe import Grown, Room
from bayescluster.zones.shapes.circles import Circles

if TYPE_CHECKING:
    from bayescluster.region.counts import Counts

_FIRST_PATHS = (
    "SaTScan measures a network by the first path that it finds, which is not always the shortest. "
    "It was followed here, and the shortest paths give other zones (--paths shortest)."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Network(Circles):
    kind, chosen_by = "network circles", "network"

    network: object = option(
        None, None, Flag(Path, "Distance along these edges: two ids and perhaps a length.", "FILE")
    )
    paths: str = option(
        "shortest",
        partial(checks.choice, options=["shortest", "satscan"]),
        Flag(str, "On a network: shortest (default), or the first found as in satscan.", "KIND"),
    )

    def settled(self, counts: Counts) -> Self:
        from bayescluster.zones.edges import read_edges

        if self.points is not None or self.grid:
            raise InputError("On a network the centres are areas. Leave out points and grid.")
        return replace(super().settled(counts), network=read_edges(self.network, counts.keys))

    def grow(self, counts: Counts, room: Room) -> Grown:
        from bayescluster.zones.paths import grow_by_path

        grow = partial(grow_by_path, counts, self, checks.several(self.network), room)
        if self.paths == "shortest":
            return grow(True)
        grown = grow(False)
        differs = grown.members.tobytes() != grow(True).members.tobytes()
        return grown._replace(notes=[*grown.notes, *[_FIRST_PATHS] * differs])

    def in_short(self) -> dict[str, object]:
        return super().in_short() | {"network": f"{len(checks.several(self.network)):,} edges"}
