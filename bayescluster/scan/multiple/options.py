"""The options of the multiple-cluster test."""

from dataclasses import dataclass

from bayescluster import checks, limits
from bayescluster.options import option
from bayescluster.scan.options import ConditionalOptions


@dataclass(frozen=True, kw_only=True, eq=False)
class MultipleOptions(ConditionalOptions):
    max_clusters: int = option(20, checks.whole)

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.enforce("clusters", self.max_clusters, "Lower max_clusters (--max-clusters 20).")
