"""What a scan searches: zones by time windows, for high or low risk."""

from dataclasses import dataclass

import numpy as np

from bayescluster import limits
from bayescluster.compute.arrays import Floats, Ints, ranges
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts
from bayescluster.scan.findings import Cluster
from bayescluster.scan.options import ScanOptions
from bayescluster.zones.zones import Orders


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
        return int((self.stops - self.orders.offsets[:-1]).sum())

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
        remedy = (
            "Lower max_periods (--max-periods), narrow the dates (--from, --to) or use smaller "
            "zones."
        )
        limits.enforce("order-window pairs", int(lengths.sum()) * orders.n_orders, remedy)
        limits.enforce("cylinders", int(lengths.sum()) * len(orders), remedy)
        begins = np.arange(first, stop)
        windows = np.column_stack([np.repeat(begins, lengths), ranges(begins + 1, lengths)])
    labels = counts.periods.labels
    settings |= {"start": labels[first], "end": labels[stop - 1], "max_periods": longest}
    return Search(orders, stops, windows, high, low, settings)


def over_time(values: Floats) -> Floats:
    """Running totals over periods, from 0, so that a window's total is one subtraction."""
    return np.concatenate([np.zeros((len(values), 1)), np.cumsum(values, axis=1)], axis=1)


def strongest_first(statistics: Floats) -> Ints:
    """The same areas summed in two orders differ by rounding; such ties keep their order."""
    order = np.argsort(-statistics, kind="stable")
    ranked = statistics[order]
    level = np.cumsum(ranked < np.roll(ranked, 1) * (1 - 1e-10))
    return order[np.lexsort((order, level))]
