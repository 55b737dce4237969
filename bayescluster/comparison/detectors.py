"""Methods as a study sees them: set up once, then asked for the clusters in each data set."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from bayescluster import checks
from bayescluster.bayes.fit import Prior
from bayescluster.bayes.inference.pi0 import p_any
from bayescluster.bayes.models.catalogue import model_for
from bayescluster.bayes.options import METHODS, fit_options
from bayescluster.compute.progress import Bar
from bayescluster.region.counts import Counts
from bayescluster.scan.findings import cells_of
from bayescluster.scan.glm.scan import GlmScan
from bayescluster.scan.methods import SCANS
from bayescluster.scan.multiple.scan import MultipleScan
from bayescluster.zones.zones import Orders

_SHARED_REPLICATES, _OWN_REPLICATES = 9999, 99
_MOST_CANDIDATES = 20


class Candidate(NamedTuple):
    """A cluster on offer: `flagged` by the method's own rule, ranked by `score` for others."""

    score: float
    flagged: bool
    cells: Any


class BayesDetector:
    """Flags each place whose probability reaches `threshold`."""

    def __init__(self, counts: Counts, orders: Orders, options: dict[str, object]) -> None:
        self.threshold = checks.fraction("threshold", options.pop("threshold", 0.5))
        is_adaptive = options.get("model") == "adaptive"
        # The adaptive model has a direction of its own; by default it allows both and flags high.
        wanted = (options.get if is_adaptive else options.pop)("direction", "high")
        direction = checks.choice("direction", wanted, ["high", "low", "both"])
        self.directions = ["high", "low"] if direction == "both" else [direction]
        self.model = model_for(counts, orders, fit_options(**{"target_mcse": 0.02, **options}))
        self.prior = Prior(self.model)

    def prepare(self, workers: int, bar: Bar) -> None:
        """Nothing is left to simulate: the q_j came with the prior."""

    def detect(self, counts: Counts, seed: int) -> tuple[list[Candidate], bool]:
        posterior = self.prior.update(counts, self.model, 1, Bar(), seed)
        chance = p_any(posterior.log_bf_any, self.model.options.pi0)
        found = posterior.workings.fitted.places(
            chance, min(0.002, self.threshold), self.directions
        )
        candidates = [
            Candidate(p.probability, p.probability >= self.threshold, (p.areas, p.periods))
            for p in _first(found)
        ]
        return candidates, posterior.converged


class ScanDetector:
    """Flags each cluster whose p-value is at most `alpha`."""

    def __init__(
        self, method: str, counts: Counts, orders: Orders, options: dict[str, Any]
    ) -> None:
        self.kind = SCANS[method]
        # A fitted baseline changes with the data, and its null with it; the total alone does not.
        is_fitted = options.get("family", "poisson") != "poisson" or options.keys() & {
            "covariates",
            "group",
        }
        self.shares_null = not (method == "glm" and is_fitted)
        is_cheap = self.shares_null and not options.get("sequential")
        defaults = {"replicates": _SHARED_REPLICATES if is_cheap else _OWN_REPLICATES}
        given = defaults | options
        self.alpha, self.orders = self.kind.options_from(given).alpha, orders
        if not given.get("sequential"):
            given["alpha"] = 1  # the weaker clusters too, for a matched false-alarm rate
            if method == "kulldorff":
                given["max_clusters"] = given.get("max_clusters") or _MOST_CANDIDATES
        self.scan = self.kind(counts, orders, self.kind.options_from(given))

    def prepare(self, workers: int, bar: Bar) -> None:
        self.null = self.scan.null(workers, bar) if self.shares_null else None

    def detect(self, counts: Counts, seed: int) -> tuple[list[Candidate], bool]:
        scan, null = self.scan, self.null
        if self.kind is GlmScan:
            scan = GlmScan(counts, self.orders, replace(scan.options, seed=seed))
        found = scan.findings(counts, scan.null(1, Bar()) if null is None else null, 1, Bar())
        is_joint = self.kind is MultipleScan
        candidates = [
            Candidate(
                found.figures["statistic"] if is_joint else cluster["statistic"],
                cluster["p_value"] <= self.alpha,
                cluster["areas"] if is_joint else cells_of(cluster),
            )
            for cluster in _first(iter(found.clusters))
        ]
        return candidates, True


Detector = BayesDetector | ScanDetector


def _first(items: Iterator[Any]) -> list[Any]:
    return [item for _, item in zip(range(_MOST_CANDIDATES), items, strict=False)]


def detector(counts: Counts, orders: Orders, options: dict[str, Any], seed: int) -> Detector:
    options = {"seed": seed} | options
    method = checks.choice("method", options.pop("method"), ["bayes", "adaptive", *METHODS, *SCANS])
    if method in SCANS:
        return ScanDetector(method, counts, orders, options)
    if method == "adaptive":
        return BayesDetector(counts, orders, options | {"model": method})
    return BayesDetector(
        counts, orders, options | {"method": None if method == "bayes" else method}
    )
