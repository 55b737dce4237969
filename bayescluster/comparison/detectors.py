"""Methods as a study sees them: set up once, then asked for the clusters in each data set."""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from bayescluster import checks
from bayescluster.bayes.fit import Prior
from bayescluster.bayes.inference.pi0 import p_any
from bayescluster.bayes.models.catalogue import model_for
from bayescluster.bayes.options import METHODS, fit_options
from bayescluster.compute.arrays import Ints
from bayescluster.compute.progress import Bar
from bayescluster.region.counts import Counts
from bayescluster.scan.findings import cells_of
from bayescluster.scan.glm.scan import GlmScan
from bayescluster.scan.kulldorff.options import KulldorffOptions
from bayescluster.scan.methods import SCANS, scan_named
from bayescluster.scan.multiple.scan import MultipleScan
from bayescluster.zones.zones import Orders

_SHARED_REPLICATES, _OWN_REPLICATES = 9999, 99
_MOST_CANDIDATES = 20
_FITTED = {"covariates", "group"}


class Candidate(NamedTuple):
    """A cluster on offer: `flagged` by the method's own rule, ranked by `score` for others."""

    score: float
    flagged: bool
    cells: tuple[Ints | list[int], slice]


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
            for p in islice(found, _MOST_CANDIDATES)
        ]
        return candidates, posterior.converged


class ScanDetector:
    """Flags each cluster whose p-value is at most `alpha`."""

    def __init__(
        self, method: str, counts: Counts, orders: Orders, options: dict[str, object]
    ) -> None:
        self.kind, self.orders = scan_named(method), orders
        stated = self.kind.options_from(options)
        # A fitted baseline or margin changes with the data, and its null with it; a total does not.
        is_fitted = options.get("family", "poisson") != "poisson" or options.keys() & _FITTED
        follows = isinstance(stated, KulldorffOptions) and stated.follows_the_data
        self.shares_null = not (follows or (method == "glm" and is_fitted))
        is_cheap = self.shares_null and not options.get("sequential")
        given = {"replicates": _SHARED_REPLICATES if is_cheap else _OWN_REPLICATES, **options}
        self.alpha = stated.alpha
        if not given.get("sequential"):
            given["alpha"] = 1  # the weaker clusters too, for a matched false-alarm rate
            if method == "kulldorff":
                given["max_clusters"] = given.get("max_clusters") or _MOST_CANDIDATES
        self.scan = self.kind(counts, orders, self.kind.options_from(given))

    def prepare(self, workers: int, bar: Bar) -> None:
        self.null = self.scan.null(workers, bar) if self.shares_null else None

    def detect(self, counts: Counts, seed: int) -> tuple[list[Candidate], bool]:
        scan, null = self.scan, self.null
        if self.kind is GlmScan or not self.shares_null:
            scan = self.kind(counts, self.orders, replace(scan.options, seed=seed))
        found = scan.findings(counts, scan.null(1, Bar()) if null is None else null, 1, Bar())
        is_joint = self.kind is MultipleScan
        candidates = [
            Candidate(
                found.figures["statistic"] if is_joint else cluster["statistic"],
                cluster["p_value"] <= self.alpha,
                (cluster["areas"], slice(None)) if is_joint else cells_of(cluster),
            )
            for cluster in found.clusters[:_MOST_CANDIDATES]
        ]
        return candidates, True


Detector = BayesDetector | ScanDetector


def detector(counts: Counts, orders: Orders, options: dict[str, object], seed: int) -> Detector:
    options = {"seed": seed, **options}
    method = checks.choice("method", options.pop("method"), ["bayes", "adaptive", *METHODS, *SCANS])
    if method in SCANS:
        return ScanDetector(method, counts, orders, options)
    if method == "adaptive":
        return BayesDetector(counts, orders, options | {"model": method})
    return BayesDetector(
        counts, orders, options | {"method": None if method == "bayes" else method}
    )
