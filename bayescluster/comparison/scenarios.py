"""Scenarios: a region with planted clusters, from which data sets are drawn."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayescluster import checks
from bayescluster.compute import random
from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.errors import InputError
from bayescluster.region.counts import Counts
from bayescluster.region.region import Region, counts_of, region_of
from bayescluster.zones.build import build, chosen_orders
from bayescluster.zones.shapes.circles import Circles
from bayescluster.zones.zones import Orders, Zones

_CLUSTER_KEYS = ("relative_risk", "areas", "centre", "size", "start", "end")


@dataclass(frozen=True, eq=False)
class Truth:
    """What a scenario's data sets are drawn from, and the zones searched in them."""

    name: str
    region: Region
    counts: Counts
    """With expected counts that add up to a whole number."""
    risk: Floats
    overdispersion: float
    orders: Orders
    by_cell: bool
    """Whether the scatter is drawn afresh in each period."""
    replay: int | None
    """The first period as of which each data set is analysed again."""

    @property
    def inside(self) -> Flags:
        return self.risk != 1

    @property
    def weights(self) -> Floats:
        """Of the cells, in the overlap."""
        return self.counts.expected if self.counts.population is None else self.counts.population

    @property
    def onset(self) -> int:
        """The first period of any cluster."""
        return int(self.inside.any(axis=1 if self.counts.is_series else 0).argmax())

    def draw(self, seed: int, replicate: int) -> Counts:
        rng = random.generator(seed, zlib.crc32(self.name.encode()), replicate)
        weights = self.counts.expected * self.risk
        if self.overdispersion:
            size = weights.shape if self.by_cell else (len(weights), 1)
            weights = weights * rng.gamma(self.overdispersion**-2, size=size)
        cases, some = np.zeros(weights.shape), weights > 0
        total = round(self.counts.expected.sum())
        cases[some] = rng.multinomial(total, weights[some] / weights.sum())
        drawn = replace(self.counts, cases=cases)
        return drawn.with_margins() if drawn.basis == "margins" else drawn


class Scenario:
    """A truth to simulate from. The region's own cases are not used.

    Every data set has the region's expected total, rounded, shared out in proportion to expected
    count times risk: the expected counts are in effect standardised internally.

    Parameters
    ----------
    clusters
        Each a mapping with `relative_risk` and its place: `areas` (ids), or `centre` and `size`
        (the nearest areas), and with periods, `start` and `end`.
    overdispersion
        The standard deviation of an independent gamma factor, of mean 1, on each area's risk.
    scatter
        "area", for one such factor in all of an area's periods; or "cell", for one in each.
    replay_from
        A period. Each data set is then also analysed as of that one and each after it, with no
        later case, to measure the days to detection.
    zones
        Those that the methods search, unless a method has its own.
    """

    def __init__(
        self,
        name: str,
        region: Region,
        *,
        clusters: Sequence[Mapping[str, object]] = (),
        overdispersion: float = 0.0,
        scatter: str = "area",
        replay_from: object = None,
        zones: Zones | None = None,
    ) -> None:
        self.name, self.region = str(name), region
        self.overdispersion = checks.positive("overdispersion", overdispersion, or_zero=True)
        counts = counts_of(region)
        if counts.basis != "given":
            counts.require_known()
        orders, risk = chosen_orders(region, zones), np.ones(counts.cases.shape)
        for cluster in clusters:
            cells = _cells(counts, cluster)
            if (risk[cells] != 1).any():
                raise InputError(f"The clusters of scenario {name!r} overlap. Move or shrink one.")
            given = cluster.get("relative_risk")
            risk[cells] = checks.positive("relative_risk", given, or_zero=True)
        total = max(1, round(counts.expected.sum()))
        counts = replace(
            counts,
            expected=counts.expected * (total / counts.expected.sum()),
            basis="margins" if counts.basis == "margins" else "given",
            strata=None,
            ranges=None,
        )
        by_cell = checks.choice("scatter", scatter, ["area", "cell"]) == "cell"
        first = None if replay_from is None else _first_replayed(counts, replay_from)
        self.truth = Truth(
            self.name, region, counts, risk, self.overdispersion, orders, by_cell, first
        )

    def __repr__(self) -> str:
        inside = self.truth.inside.any(axis=1).sum()
        return f"<Scenario {self.name!r}: {inside:,} areas in clusters>"

    def simulate(self, *, seed: int | None = None, replicate: int = 0) -> Region:
        """One data set: the same that a study with this seed analyses as that replicate."""
        number = checks.whole("replicate", replicate, 0)
        return region_of(self.truth.draw(checks.seed(seed), number))


def _first_replayed(counts: Counts, period: object) -> int:
    if counts.periods is None:
        raise InputError("replay_from needs periods, and the region has none.")
    if not (first := counts.periods.between(period, None)[0]):
        raise InputError(
            "replay_from leaves no earlier periods to compare with. Start after "
            f"{counts.periods.labels[0]}."
        )
    return first


def _cells(counts: Counts, cluster: Mapping[str, object]) -> tuple[Ints | slice, slice]:
    if not isinstance(cluster, Mapping):
        raise InputError(
            "Each planted cluster is a mapping, like {'areas': [...], 'relative_risk': 2}."
        )
    for key in cluster:
        checks.choice("A planted cluster's key", key, _CLUSTER_KEYS)
    times = slice(None)
    if "start" in cluster or "end" in cluster:
        if counts.periods is None:
            raise InputError("A planted cluster has a start or end, but the region has no periods.")
        times = slice(*counts.periods.between(cluster.get("start"), cluster.get("end")))
        if counts.is_series:
            return times, slice(None)
    if "areas" in cluster:
        return counts.locate(checks.several(cluster["areas"]), "A planted cluster"), times
    if "centre" in cluster and not counts.is_series:
        centre = counts.keys[counts.locate([cluster["centre"]], "A planted cluster")[0]]
        size = checks.whole("size", cluster.get("size"))
        circle = Circles(max_share=1, max_areas=size, centres=[centre])
        return build(counts, circle).members, times
    if times == slice(None):
        raise InputError(
            "A planted cluster needs areas, or a centre and a size, or a start and an end."
        )
    return slice(None), times
