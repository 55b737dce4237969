"""Runs of periods in a time series: an order for each first period."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self, cast

from bayescluster import checks
from bayescluster.errors import InputError
from bayescluster.options import Flag, option
from bayescluster.zones.budget import require_room
from bayescluster.zones.recipe import DEFAULT_SHARE, ROUNDING, Grown, Recipe, Room, checked_share

if TYPE_CHECKING:
    from bayescluster.region.counts import Counts


@dataclass(frozen=True, kw_only=True, eq=False)
class Intervals(Recipe):
    kind = "intervals"

    max_share: float = option(cast(float, None), checked_share)
    max_periods: int | None = option(
        None, checks.whole, Flag(int, "The longest run of periods.", "N")
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_share is None:
            object.__setattr__(self, "max_share", 1.0 if self.max_periods else DEFAULT_SHARE)

    def settled(self, counts: Counts) -> Self:
        if not counts.is_series:
            raise InputError(
                'interval_zones needs a time series. Use region.sum_over("areas") first.'
            )
        return self

    def grow(self, counts: Counts, room: Room) -> Grown:
        import numpy as np

        from bayescluster.compute.arrays import ranges

        before, starts = np.append(0, np.cumsum(room.sizes)), np.arange(len(counts))
        stops = np.searchsorted(before, before[:-1] + room.size * ROUNDING, side="right") - 1
        next_gap = np.minimum.accumulate(np.where(room.among, len(counts), starts)[::-1])[::-1]
        longest = min(self.max_periods or len(counts), len(counts))
        lengths = np.minimum(np.minimum(stops, next_gap) - starts, longest)
        require_room(lengths.sum(), len(counts), cap="max_periods")
        return Grown(ranges(starts, lengths).astype(np.int32), lengths, counts.keys)
