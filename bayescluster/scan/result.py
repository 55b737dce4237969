"""The one result type of every scan."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayescluster import checks
from bayescluster.compute.arrays import Floats
from bayescluster.presentable import Presentable
from bayescluster.region.counts import Counts, plain_fields
from bayescluster.region.region import Region, region_of
from bayescluster.scan.findings import Cluster, Findings, cells_of, disjoint
from bayescluster.views import Extent, ScanView

_COLUMNS = [
    "centre",
    "size",
    "start",
    "end",
    "cases",
    "expected",
    "statistic",
    "log_risk",
    "p_value",
]


class ScanResult(Presentable):
    """The clusters that a scan found. Made by the scans and by `load`."""

    def __init__(self, counts: Counts, findings: Findings) -> None:
        self._counts, self._findings = counts, findings

    def clusters(self) -> pd.DataFrame:
        """A row for each cluster, strongest first; no rows if there is none."""
        rows = [self._row(cluster) for cluster in self._findings.clusters]
        extra = [
            name for name in (rows[0] if rows else ()) if name not in (*_COLUMNS, "areas", "window")
        ]
        extra += ["recurrence"] * (not rows and self._is_prospective())
        index = pd.RangeIndex(1, len(rows) + 1, name="cluster")
        return pd.DataFrame(rows, columns=[*_COLUMNS, *extra, "areas"], index=index)

    def _row(self, cluster: Cluster) -> dict[str, object]:
        counts, areas, (first, stop) = self._counts, cluster["areas"], cluster["window"]
        if counts.is_series:
            first, stop = areas[0], areas[-1] + 1
        span = (
            (counts.periods.labels[first], counts.periods.end_label(stop - 1))
            if counts.periods
            else (None, None)
        )
        if self._is_prospective() and "recurrence" not in cluster:
            is_tested = len(self._findings.null) > 0
            cluster = cluster | {"recurrence": 1 / cluster["p_value"] if is_tested else np.nan}
        return {
            **cluster,
            "size": len(areas),
            "start": span[0],
            "end": span[1],
            "areas": self._ids[areas].tolist(),
        }

    def _is_prospective(self) -> bool:
        return bool(self._findings.settings.get("prospective"))

    @cached_property
    def _ids(self) -> np.ndarray:
        return self._counts.ids.to_numpy()

    @property
    def areas(self) -> pd.DataFrame:
        """A row for each area, with the number of the strongest `cluster` that holds it, or 0."""
        labels = self._labels()
        strongest = np.where(labels > 0, labels, labels.max() + 1).min(axis=1)
        return self._counts.frame(cluster=np.where(labels.any(axis=1), strongest, 0))

    def membership(self) -> pd.DataFrame:
        """By area, and by period in space-time: the label `cluster`, and a 0/1 column for each."""
        columns = {"cluster": self._labels().ravel()}
        for number, cluster in enumerate(self._findings.clusters, 1):
            inside = np.zeros(self._counts.cases.shape, dtype=np.int8)
            inside[cells_of(cluster)] = 1
            columns[f"cluster_{number}"] = inside.ravel()
        return pd.DataFrame(columns, index=self._counts.cells)

    def _labels(self) -> np.ndarray:
        labels = np.zeros(self._counts.cases.shape, dtype=np.int64)
        for number, cluster in reversed(list(enumerate(self._findings.clusters, 1))):
            labels[cells_of(cluster)] = number
        return labels

    def without_overlaps(self, *, min_size: int = 1) -> "ScanResult":
        """Drop clusters under `min_size` areas, then those that overlap a stronger one."""
        size = checks.whole("min_size", min_size)
        kept = disjoint(self._findings.clusters, self._counts, size)
        settings = self._findings.settings | {"keep_overlapping": False, "min_size": size}
        return ScanResult(self._counts, replace(self._findings, clusters=kept, settings=settings))

    @property
    def p_value(self) -> float:
        """Of the strongest cluster, reported or not; in the multiple test, of the whole set."""
        return self._findings.figures["p_value"]

    @property
    def null(self) -> Floats:
        """The test statistic of each replicate."""
        return self._findings.null.copy()

    @property
    def coefficients(self) -> pd.DataFrame:
        """The baseline of a GLM scan, or the joint model of the multiple-cluster test."""
        return self._table("coefficients")

    @property
    def criteria(self) -> pd.DataFrame:
        """For the multiple-cluster test: each candidate, with C(K) and RDC(K) up to it."""
        return self._table("criteria")

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self._findings.tables:
            raise AttributeError(f"A scan by the method {self.settings['method']!r} has no {name}.")
        table = self._findings.tables[name]
        return table.set_index(table.columns[0])

    @property
    def warnings(self) -> list[str]:
        return [*self._findings.warnings, *self._counts.warnings]

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self._findings.settings)

    @property
    def region(self) -> Region:
        return region_of(self._counts)

    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        found = self._findings
        return {
            "n_zones": found.n_zones,
            "n_clusters": len(found.clusters),
            **found.figures,
            "p_values_adjusted": len(found.null) > 0,
            "warnings": self.warnings,
            "settings": self.settings,
            "seed": found.settings["seed"],
        }

    def view(self) -> ScanView:
        counts, adjusted = self._counts, self._findings.expected
        return ScanView(
            counts=counts if adjusted is None else replace(counts, expected=adjusted),
            settings=self.settings,
            warnings=self.warnings,
            clusters=self.clusters(),
            areas=lambda: self.areas,
            summary=self.summary,
            stored=self._stored,
            extents=[Extent(*cells_of(cluster)) for cluster in self._findings.clusters],
            p_value=self.p_value,
            null=self._findings.null,
            tables=self._findings.tables,
            labels=self._labels,
            membership=self.membership,
        )

    def _stored(self) -> dict[str, Any]:
        return {"counts": self._counts.stored(), "findings": plain_fields(self._findings)}

    @classmethod
    def restore(cls, content: dict[str, Any]) -> "ScanResult":
        return cls(Counts.restore(content["counts"]), Findings(**content["findings"]))
