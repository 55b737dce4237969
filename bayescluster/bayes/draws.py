"""The kept configurations, as series by area and as arviz data."""

import os
import tempfile
import warnings
from typing import Any
from unittest import mock

import numpy as np

from bayescluster.compute.arrays import Flags, Ints
from bayescluster.zones.zones import Orders


def membership(orders: Orders, draws: Ints, area: int) -> Flags:
    """Whether each drawn configuration covers the area."""
    entries = np.flatnonzero(orders.members == area)
    enters = np.full(orders.n_orders, np.iinfo(np.int32).max)
    enters[orders.order_of[entries]] = entries
    return (enters[orders.order_of[draws]] <= draws).any(axis=-1)


def inference_data(orders: Orders, draws: Ints, areas: Ints, ids: list[Any]) -> Any:
    """An InferenceData with arviz 0.23, and a DataTree with arviz 1."""
    member = np.stack([membership(orders, draws, area) for area in areas], axis=-1)
    values = {"n_clusters": (draws >= 0).sum(axis=2), "member": member.astype(np.int8)}
    arviz = _arviz()
    content = values if arviz.__version__.startswith("0.") else {"posterior": values}
    return arviz.from_dict(content, coords={"id": ids}, dims={"member": ["id"]})


def _arviz() -> Any:
    """On import, arviz 0.23 announces its successor, and fails if it cannot note that in a cache."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            import arviz
        except OSError:
            with (
                tempfile.TemporaryDirectory() as cache,
                mock.patch.dict(os.environ, XDG_CACHE_HOME=cache),
            ):
                import arviz
    return arviz
