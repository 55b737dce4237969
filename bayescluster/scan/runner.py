"""What the three scans share: a null distribution that many data sets can use, and how they run."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Generic, TypeVar

from bayescluster import checks
from bayescluster.compute.arrays import Floats
from bayescluster.compute.progress import Bar, progress_bar
from bayescluster.errors import warn
from bayescluster.region.counts import Counts
from bayescluster.region.region import Region, counts_of
from bayescluster.scan.findings import Findings
from bayescluster.scan.monte_carlo import too_few
from bayescluster.scan.options import ScanOptions, WindowOptions
from bayescluster.scan.result import ScanResult
from bayescluster.zones.build import WIDENED, build_or_sample, chosen_or_sample
from bayescluster.zones.zones import Orders, Zones, held

Chosen = TypeVar("Chosen", bound=ScanOptions)


class Scan(ABC, Generic[Chosen]):
    """A scan set up for a region."""

    method: ClassVar[str]
    options_type: ClassVar[type[ScanOptions]]
    takes_parts: ClassVar[bool] = False
    """Whether it can scan zones that are too many to hold."""

    def __init__(self, counts: Counts, orders: Orders, options: Chosen) -> None:
        counts.require_known()
        self.counts, self.options, self.seed = counts, options, checks.seed(options.seed)
        self.warnings = [*self._too_few(), *orders.warnings]
        self.warnings += _few_and_fractional(counts.cases)
        self.settings: dict[str, object] = {
            "method": self.method,
            **options.named("replicates", "alpha"),
            "seed": self.seed,
            **orders.settings(),
            **counts.provenance(),
        }

    def _too_few(self) -> list[str]:
        return too_few(self.options.replicates, self.options.alpha)

    @classmethod
    def options_from(cls, given: Mapping[str, object]) -> ScanOptions:
        return cls.options_type.from_mapping(given, f"{cls.method}_scan")

    @classmethod
    def run(cls, region: Region, zones: Zones | None, options: Chosen) -> ScanResult:
        workers, orders = checks.workers(options.workers), chosen_or_sample(region, zones)
        counts = _as_it_stood(counts_of(region), options)
        said = [] if zones is None else orders.warnings
        widened = [WIDENED] * (WIDENED in orders.warnings)
        if counts is not counts_of(region):
            orders = build_or_sample(counts, orders.recipe)
        with progress_bar(options.progress) as bar:
            scan = cls(counts, orders if cls.takes_parts else held(orders), options)
            scan.warnings = list(dict.fromkeys([*widened, *scan.warnings]))  # it may rebuild zones
            findings = scan.findings(scan.counts, scan.null(workers, bar), workers, bar)
        warn(message for message in findings.warnings if message not in said)
        return ScanResult(scan.counts, findings)

    @abstractmethod
    def null(self, workers: int, bar: Bar) -> Floats:
        """The test statistic of each replicate."""

    @abstractmethod
    def findings(self, counts: Counts, null: Floats, workers: int, bar: Bar) -> Findings:
        """The clusters in data with the total that the scan was set up for."""


def _as_it_stood(counts: Counts, options: ScanOptions) -> Counts:
    """A prospective scan with an `end` sees nothing that came later."""
    if isinstance(options, WindowOptions) and options.prospective and counts.periods is not None:
        stop = counts.periods.between(options.start, options.end)[1]
        if stop < len(counts.periods):
            return counts.span(0, stop)
    return counts


def _few_and_fractional(cases: Floats) -> list[str]:
    if cases.sum() >= 20 or not (cases % 1).any():
        return []
    return [
        f"The cases are not whole numbers and add up to only {cases.sum():.3g}, so the p-values "
        "are rough. Check that the column holds counts, and not rates or shares."
    ]
