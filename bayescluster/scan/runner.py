"""What the three scans share: a null distribution that many data sets can use, and how they run."""

from abc import ABC, abstractmethod
from types import SimpleNamespace
from typing import Any, ClassVar

from bayescluster import checks
from bayescluster.compute.arrays import Floats
from bayescluster.compute.progress import Bar, progress_bar
from bayescluster.errors import warn
from bayescluster.region.counts import Counts
from bayescluster.region.region import counts_of
from bayescluster.scan.monte_carlo import checked_replicates, too_few
from bayescluster.scan.result import Findings, ScanResult
from bayescluster.scan.search import Search, plan_search
from bayescluster.zones.build import chosen_orders
from bayescluster.zones.zones import Orders


class Scan(ABC):
    """A scan set up for a region. `options` holds the arguments of the scan's public function."""

    method: ClassVar[str]
    least_replicates: ClassVar[int] = 1

    def __init__(self, counts: Counts, orders: Orders, options: SimpleNamespace) -> None:
        self.counts, self.options, self.seed = counts, options, checks.seed(options.seed)
        self.replicates = checked_replicates(options.replicates, self.least_replicates)
        self.alpha = checks.fraction("alpha", options.alpha, or_one=True)
        self.warnings = [*too_few(self.replicates, self.alpha), *orders.warnings]
        self.settings: dict[str, Any] = {
            "method": self.method,
            "replicates": self.replicates,
            "alpha": self.alpha,
            "seed": self.seed,
            **orders.settings(),
            **counts.provenance(),
        }

    @classmethod
    def run(cls, arguments: dict[str, Any]) -> ScanResult:
        options = SimpleNamespace(**arguments)
        workers, orders = (
            checks.workers(options.workers),
            chosen_orders(options.region, options.zones),
        )
        with progress_bar(options.progress) as bar:
            scan = cls(counts_of(options.region), orders, options)
            findings = scan.findings(scan.counts, scan.null(workers, bar), workers, bar)
        said = [] if options.zones is None else orders.warnings
        warn(message for message in findings.warnings if message not in said)
        return ScanResult(scan.counts, findings)

    @abstractmethod
    def null(self, workers: int, bar: Bar) -> Floats:
        """The test statistic of each replicate."""

    @abstractmethod
    def findings(self, counts: Counts, null: Floats, workers: int, bar: Bar) -> Findings:
        """The clusters in data with the total that the scan was set up for."""

    def _search(self, counts: Counts, orders: Orders, longest: int | None = None) -> Search:
        options = self.options
        periods = longest if options.max_periods is None else options.max_periods
        return plan_search(counts, orders, options.direction, options.start, options.end, periods)

    def _chosen(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self.options, name) for name in names}
