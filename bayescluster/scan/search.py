"""What a scan searches: zones by time windows, for high or low risk."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayescluster import limits
from bayescluster.compute.arrays import Floats, Ints, ranges
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts
from bayescluster.scan.findings import Cluster
from bayescluster.scan.options import ScanOptions
from bayescluster.zones.zones import Orders


class ByPlace(NamedTuple):
    """The orders with one entry for the rows at each point: the last, which holds their counts."""

    members: Ints
    offsets: Ints
    stops: Ints
    holder: Ints
    """By area."""


@dataclass(frozen=True, eq=False)
class Search:
    orders: Orders
    stops: Ints
    """By order: where its searched zones end."""
    windows: Ints
    """Rows of (first period, period after the last); (0, 1) without time."""
    high: bool
    low: bool
    settings: dict[str, object]

    @property
    def n_zones(self) -> int:
        return int((self.by_place.stops - self.by_place.offsets[:-1]).sum())

    @cached_property
    def by_place(self) -> ByPlace:
        """Every entry here is a zone. Scan `pooled` counts, and name a zone by its `entry`."""
        orders, holder = self.orders, np.arange(len(self.orders.keys))
        if orders.ends is None:
            return ByPlace(orders.members, orders.offsets, self.stops, holder)
        entries = orders.zone_entries
        members = orders.members[entries]
        holder[orders.members] = np.repeat(members, np.diff(entries, prepend=-1))
        offsets, stops = (np.searchsorted(entries, at) for at in (orders.offsets, self.stops))
        return ByPlace(members, offsets, stops, holder)

    def pooled(self, values: Floats) -> Floats:
        """Values by area and period, with each place's in the row of its holder."""
        if self.orders.ends is None:
            return values
        sums = np.zeros_like(values)
        np.add.at(sums, self.by_place.holder, values)
        return sums

    def entry(self, zone: int) -> int:
        """Where a zone of `by_place` ends in `orders`."""
        return zone if self.orders.ends is None else int(self.orders.zone_entries[zone])

    def cluster(
        self, counts: Counts, expected: Floats, zone: int, window: int, statistic: float
    ) -> Cluster:
        """The description of one cylinder, to which a scan adds its risk and p-value."""
        orders, (first, stop) = self.orders, self.windows[window].tolist()
        areas, order = orders.areas(zone), orders.order_of[zone]
        found: Cluster = {
            "centre": orders.centre_names[orders.centre[order]],
            "areas": areas.tolist(),
            "window": [first, stop],
            "cases": float(counts.cases[areas, first:stop].sum()),
            "expected": float(expected[areas, first:stop].sum()),
            "statistic": statistic,
            "log_risk": np.nan,
            "p_value": np.nan,
        }
        if orders.recipe.kind == "ellipses":
            found |= {"shape": float(orders.shape[order]), "angle": float(orders.angle[order])}
        return found


def plan_search(
    counts: Counts, orders: Orders, options: ScanOptions, longest: int | None = None
) -> Search:
    """`longest` is the scan's own default for `max_periods`."""
    high, low = options.direction != "low", options.direction != "high"
    if counts.cases.sum() < 0.5:
        raise InputError(
            "There are no cases at all, so there is nothing to scan. Check the cases column."
        )
    limits.enforce("cases", counts.cases.sum(), "Check the cases column.")
    settings = options.named("direction")
    stops, windows = orders.offsets[1:].copy(), np.array([[0, 1]])
    if counts.periods is None:
        if (options.start, options.end, options.max_periods) != (None, None, None):
            raise InputError("start, end and max_periods need periods. Name their column (--time).")
        return Search(orders, stops, windows, high, low, settings)
    first, stop = counts.periods.between(options.start, options.end)
    longest = options.max_periods or longest or stop - first
    if counts.is_series:
        begins = orders.members[orders.offsets[:-1]]
        room = np.where(begins < first, 0, np.clip(stop - begins, 0, longest))
        stops = np.minimum(stops, orders.offsets[:-1] + room)
        longest = int((stops - orders.offsets[:-1]).max())
    else:
        lengths = np.minimum(stop - np.arange(first, stop), longest)
        for what, each in ("order-window pairs", orders.n_orders), ("cylinders", orders.n_zones):
            limit_windows(what, each, int(lengths.sum()), counts.periods.labels[first:stop])
        begins = np.arange(first, stop)
        windows = np.column_stack([np.repeat(begins, lengths), ranges(begins + 1, lengths)])
    labels = counts.periods.labels
    settings |= {"start": labels[first], "end": labels[stop - 1], "max_periods": longest}
    return Search(orders, stops, windows, high, low, settings)


def limit_windows(what: str, each: int, n_windows: int, periods: list[str]) -> None:
    """Refuse too many windows, each of which makes so many of `what`."""
    most = max(1, limits.LIMITS[what] // each)
    flags = f"--max-periods {max(1, most // len(periods))}"
    flags += f" --from {periods[-most]}" if most < len(periods) else ""
    limits.enforce(what, each * n_windows, f"Search fewer windows ({flags}), or smaller zones.")


def over_time(values: Floats) -> Floats:
    """Running totals over periods, from 0, so that a window's total is one subtraction."""
    return np.concatenate([np.zeros((len(values), 1)), np.cumsum(values, axis=1)], axis=1)


def strongest_first(statistics: Floats) -> Ints:
    """The same areas summed in two orders differ by rounding; such ties keep their order."""
    order = np.argsort(-statistics, kind="stable")
    ranked = statistics[order]
    level = np.cumsum(ranked < np.roll(ranked, 1) * (1 - 1e-10))
    return order[np.lexsort((order, level))]
