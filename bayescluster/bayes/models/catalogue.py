"""The models, by name."""

from collections.abc import Mapping
from dataclasses import replace

from bayescluster import checks
from bayescluster.bayes.models.model import Model
from bayescluster.bayes.models.paper.model import PaperModel
from bayescluster.bayes.options import PaperOptions
from bayescluster.region.counts import Counts
from bayescluster.zones.zones import Orders


def model_for(counts: Counts, orders: Orders, given: Mapping[str, object]) -> Model:
    """Check the options of `fit`, and settle those that were left open."""
    options = PaperOptions.from_mapping(given, "fit")
    method = options.method or ("exact" if counts.is_series else "tempered")
    return PaperModel(
        counts, orders, replace(options, method=method, seed=checks.seed(options.seed))
    )
