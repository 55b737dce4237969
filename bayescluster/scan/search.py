"""What a scan searches: zones by time windows, for high or low risk."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayescluster import limits
from bayescluster.compute.arrays import Flags, Floats, Ints, ranges
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts
from bayescluster.scan.findings import Cluster
from bayescluster.scan.options import ScanOptions, WindowOptions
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
    shortest: int = 1
    """The fewest entries in a zone. In a time series these are its periods."""

    @property
    def n_zones(self) -> int:
        lengths = self.by_place.stops - self.by_place.offsets[:-1]
        return int(np.maximum(lengths - self.shortest + 1, 0).sum())

    def is_zone(self) -> Flags:
        """By entry of the orders."""
        return self.orders.is_zone & (self.shortest == 1 or self.orders.sizes() >= self.shortest)

    @cached_property
    def by_place(self) -> ByPlace:
        """Every entry here is a zone. Scan `pooled` counts, and name a zone by its `entry`."""
        orders = self.orders
        if orders.last_of_place is None:
            return ByPlace(orders.members, orders.offsets, self.stops, np.arange(len(orders.keys)))
        entries = orders.zone_entries
        offsets, stops = (np.searchsorted(entries, at) for at in (orders.offsets, self.stops))
        return ByPlace(orders.members[entries], offsets, stops, orders.last_of_place)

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
        if counts.is_series:  # a prospective order runs back from the last period
            found |= {"areas": sorted(found["areas"]), "centre": counts.keys[areas.min()]}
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
    timing = options if isinstance(options, WindowOptions) else WindowOptions()
    shortest, prospective = timing.min_periods, timing.prospective
    if counts.periods is None:
        if (options.start, options.end, options.max_periods) != (None, None, None) or (
            prospective or shortest > 1
        ):
            raise InputError(
                "start, end, max_periods, min_periods and prospective need periods. Name their "
                "column (--time)."
            )
        return Search(orders, stops, windows, high, low, settings)
    labels, (first, stop) = (
        counts.periods.labels,
        counts.periods.between(options.start, options.end),
    )
    longest = options.max_periods or max(longest or stop - first, shortest)
    if counts.is_series:
        orders, stops = _runs(orders, first, stop, longest, prospective)
        longest = int((stops - orders.offsets[:-1]).max())
    if shortest > min(longest, stop - first):
        _refuse_too_short(shortest, min(longest, stop - first), counts)
    if not counts.is_series:
        windows = _windows(orders, labels[first:stop], shortest, longest, prospective) + first
    settings |= {"start": labels[first], "end": labels[stop - 1], "max_periods": longest}
    if prospective or shortest > 1:
        settings |= timing.named("min_periods", "prospective")
    return Search(orders, stops, windows, high, low, settings, shortest if counts.is_series else 1)


def has_room(series: Counts, orders: Orders, options: WindowOptions) -> bool:
    """Whether some run of a time series is left to search."""
    assert series.periods is not None
    first, stop = series.periods.between(options.start, options.end)
    orders, stops = _runs(orders, first, stop, len(series), options.prospective)
    return bool((stops - orders.offsets[:-1]).max() >= options.min_periods)


def _refuse_too_short(shortest: int, longest: int, counts: Counts) -> None:
    if not longest:
        raise InputError(
            f"No zone lies in the periods searched: each is over the zones' cap. Raise it "
            f"(--max-periods {max(1, len(counts) // 2)})."
        )
    raise InputError(
        f"min_periods is {shortest}, but no window may be longer than {longest}. Allow longer "
        f"ones, or lower it (--min-periods {longest})."
    )


def _runs(
    orders: Orders, first: int, stop: int, longest: int, prospective: bool
) -> tuple[Orders, Ints]:
    """A time series' orders and their stops. The runs that end together make one order."""
    begins = orders.members[orders.offsets[:-1]]
    room = np.where(begins < first, 0, np.clip(stop - begins, 0, longest))
    lengths = np.minimum(np.diff(orders.offsets), room)
    if not prospective:
        return orders, orders.offsets[:-1] + lengths
    back = begins[(lengths > 0) & (begins + lengths == stop)][::-1].copy()
    offsets, shape, angle = np.array([0, len(back)]), orders.shape[:1], orders.angle[:1]
    one = replace(
        orders, members=back, offsets=offsets, centre=np.array([stop - 1]), shape=shape, angle=angle
    )
    return one, offsets[1:].copy()


def _windows(
    orders: Orders, periods: list[str], shortest: int, longest: int, prospective: bool
) -> Ints:
    begins, count = np.arange(len(periods)), len(periods)
    if prospective:
        begins = begins[max(0, count - longest) : count - shortest + 1]
        lengths = np.ones(len(begins), dtype=int)
    else:
        lengths = np.maximum(np.minimum(count - begins, longest) - shortest + 1, 0)
    for what, each in ("order-window pairs", orders.n_orders), ("cylinders", orders.n_zones):
        limit_windows(what, each, int(lengths.sum()), periods)
    ends = count * lengths if prospective else ranges(begins + shortest, lengths)
    return np.column_stack([np.repeat(begins, lengths), ends])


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
