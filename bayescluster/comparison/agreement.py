"""Results for one region, side by side."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayescluster import checks
from bayescluster.bayes.posterior.posterior import Posterior
from bayescluster.compute.arrays import Flags, ratio
from bayescluster.errors import InputError
from bayescluster.presentable import Presentable
from bayescluster.scan.result import ScanResult
from bayescluster.views import ComparisonView, Record, ScanView

Result = Posterior | ScanResult


def compare(
    *results: Result, names: Sequence[str] | None = None, threshold: float = 0.5
) -> "Comparison":
    """Compare Bayesian and scan results for the same cases.

    A posterior flags the areas whose `p_high` (or `p_low`) reaches `threshold`. By default each
    result is named after its method.
    """
    if len(results) < 2 or not all(isinstance(result, Result) for result in results):
        raise InputError("compare needs two or more results of fit or of a scan.")
    first = results[0].view().counts.by_area()
    for number, result in enumerate(results[1:], 2):
        other = result.view().counts.by_area()
        if other.keys != first.keys:
            raise InputError(
                f"Results 1 and {number} have different ids. Compare results for one region."
            )
        if (differ := ~np.isclose(other.cases, first.cases)).any():
            raise InputError(
                f"Results 1 and {number} have different cases for {first.name_cells(differ)}. "
                "Compare results for one data set."
            )
    if names is None:
        methods = [r.settings["model" if isinstance(r, Posterior) else "method"] for r in results]
        methods = ["bayes" if method == "paper" else method for method in methods]
        names = [
            m if methods.count(m) == 1 else f"{m}_{methods[: n + 1].count(m)}"
            for n, m in enumerate(methods)
        ]
    if len(set(names)) != len(results) or len(names) != len(results):
        raise InputError(f"names must hold {len(results)} different names, one for each result.")
    return Comparison(
        dict(zip(names, results, strict=True)), checks.fraction("threshold", threshold)
    )


class Comparison(Presentable):
    def __init__(self, results: dict[str, Result], threshold: float) -> None:
        self.results, self.threshold = results, threshold
        self._views = {name: result.view() for name, result in results.items()}
        self._counts = next(iter(self._views.values())).counts.by_area()
        self._posteriors = {name: r for name, r in results.items() if isinstance(r, Posterior)}
        self._scans = {name: r for name, r in self._views.items() if isinstance(r, ScanView)}

    @property
    def areas(self) -> pd.DataFrame:
        """Each posterior's probabilities, each scan's cluster, and how many flag it as high."""
        columns: dict[str, object] = {}
        for name, result in self.results.items():
            kept = ["p_high", "p_low"] if isinstance(result, Posterior) else ["cluster"]
            columns |= {f"{name}_{column}": result.areas[column].to_numpy() for column in kept}
        flags = sum(self._flagged(name, "high").astype(int) for name in self.results)
        return self._counts.frame(**columns, n_flagged=flags)

    def clusters(self) -> pd.DataFrame:
        """Each scan cluster, with what each posterior makes of it.

        `probability` is that of one Bayesian cluster, of the same direction, covering more than
        half of its expected cases. No two such zones can stand together, so this is a plain sum.
        """
        shown = ["centre", "size", "start", "end", "cases", "expected", "statistic", "p_value"]
        rows = []
        for name, scan in self._scans.items():
            for (number, row), extent in zip(scan.clusters.iterrows(), scan.extents, strict=True):
                direction = "high" if row["log_risk"] > 0 else "low"
                entry = {"result": name, "cluster": number, "direction": direction, **row[shown]}
                for label, posterior in self._posteriors.items():
                    support = _support(posterior, list(extent.areas), direction)
                    entry |= {f"{label}_{measure}": value for measure, value in support.items()}
                rows.append(entry | {"areas": row["areas"]})
        measures = [
            f"{n}_{m}" for n in self._posteriors for m in ("probability", "mean_p", "max_p")
        ]
        return pd.DataFrame(
            rows, columns=["result", "cluster", "direction", *shown, *measures, "areas"]
        )

    @property
    def overlap(self) -> pd.DataFrame:
        """For each pair of results: the areas that each and both flag, and Jaccard's index."""
        wanted = {scan.settings["direction"] for scan in self._scans.values()} or {"both"}
        directions = [side for side in ("high", "low") if wanted & {side, "both"}]
        weights, rows = self._counts.expected[:, 0], []
        for direction, (first, second) in itertools.product(
            directions, itertools.combinations(self.results, 2)
        ):
            a, b = self._flagged(first, direction), self._flagged(second, direction)
            sizes = {"n_first": a.sum(), "n_second": b.sum(), "n_both": (a & b).sum()}
            jaccard = {"jaccard": np.ones(len(a)), "jaccard_expected": weights}
            measures = {
                name: float(ratio(w[a & b].sum(), w[a | b].sum())) for name, w in jaccard.items()
            }
            rows.append(
                {"first": first, "second": second, "direction": direction, **sizes, **measures}
            )
        return pd.DataFrame(rows)

    @property
    def warnings(self) -> list[str]:
        return [
            f"{name}: {text}" for name, result in self.results.items() for text in result.warnings
        ]

    def summary(self) -> Record:
        results = {name: result.summary() for name, result in self.results.items()}
        return {"threshold": self.threshold, "results": results, "warnings": self.warnings}

    def view(self) -> ComparisonView:
        return ComparisonView(
            counts=self._counts,
            results=self._views,
            threshold=self.threshold,
            overlap=self.overlap,
            warnings=self.warnings,
            areas=lambda: self.areas,
            clusters=self.clusters,
            summary=self.summary,
        )

    def _flagged(self, name: str, direction: str) -> Flags:
        if name in self._posteriors:
            return self._posteriors[name].areas[f"p_{direction}"].to_numpy() >= self.threshold
        scan, inside = self._scans[name], np.zeros(len(self._counts), dtype=bool)
        for extent, log_risk in zip(scan.extents, scan.clusters["log_risk"], strict=True):
            inside[extent.areas] |= (log_risk > 0) == (direction == "high")
        return inside


def _support(posterior: Posterior, areas: list[int], direction: str) -> dict[str, float]:
    fitted = posterior.workings.fitted
    expected = fitted.counts.expected.sum(axis=1)
    inside = np.where(np.isin(np.arange(len(expected)), areas), expected, 0)
    by_area = posterior.areas[f"p_{direction}"].to_numpy()[areas]
    return {
        "probability": min(1.0, posterior.view().p_any * fitted.support(inside, direction)),
        "mean_p": by_area.mean(),
        "max_p": by_area.max(),
    }
