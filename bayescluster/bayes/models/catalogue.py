"""The models, by name."""

from dataclasses import replace
from functools import partial
from typing import Any

from bayescluster import checks
from bayescluster.bayes.models.adaptive.model import AdaptiveModel
from bayescluster.bayes.models.model import AnyModel
from bayescluster.bayes.models.paper.model import PaperModel
from bayescluster.bayes.options import FitOptions
from bayescluster.region.counts import Counts
from bayescluster.zones.budget import Needs
from bayescluster.zones.zones import Orders

MODELS: dict[str, Any] = {
    "paper": PaperModel,
    "adaptive": AdaptiveModel,
}


def needs_of(options: FitOptions) -> Needs:
    """On a map."""
    return partial(MODELS[options.model].need, options.method or "tempered")


def model_for(counts: Counts, orders: Orders, options: FitOptions) -> AnyModel:
    """With the options that were left open settled."""
    method = options.method or ("exact" if counts.is_series else "tempered")
    settled = replace(options, method=method, seed=checks.seed(options.seed))
    return MODELS[options.model](counts, orders, settled)
