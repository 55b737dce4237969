"""What the three scans share: a null distribution that many data sets can use, and how they run."""

from abc import ABC, abstractmethod
from typing import Any

from bayescluster import checks
from bayescluster.compute.arrays import Floats
from bayescluster.compute.progress import Bar, progress_bar
from bayescluster.errors import warn
from bayescluster.region.counts import Counts
from bayescluster.scan.monte_carlo import too_few
from bayescluster.scan.result import Findings, ScanResult
from bayescluster.zones.zones import Orders


class Scan(ABC):
    def __init__(self, orders: Orders, method: str, replicates: int, alpha: float, seed: int | None) -> None:
        self.replicates, self.seed = replicates, checks.seed(seed)
        self.alpha = checks.fraction("alpha", alpha, or_one=True)
        self.warnings = [*too_few(replicates, self.alpha), *orders.warnings]
        self.settings: dict[str, Any] = {
            "method": method,
            "replicates": replicates,
            "alpha": self.alpha,
            "seed": self.seed,
            **orders.settings(),
        }

    @abstractmethod
    def null(self, workers: int, bar: Bar) -> Floats:
        """The test statistic of each replicate."""

    @abstractmethod
    def findings(self, counts: Counts, null: Floats, workers: int, bar: Bar) -> Findings:
        """The clusters in data with the total that the scan was set up for."""

    def run(self, counts: Counts, workers: int | None, progress: bool, said: list[str]) -> ScanResult:
        """`said` are the warnings that the user has had already."""
        threads = checks.workers(workers)
        with progress_bar(progress) as bar:
            findings = self.findings(counts, self.null(threads, bar), threads, bar)
        warn(message for message in findings.warnings if message not in said)
        return ScanResult(counts, findings)
