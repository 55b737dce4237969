"""The kept configurations, as series by area and as arviz data."""

import os
import tempfile
import warnings
from collections.abc import Mapping
from typing import Any
from unittest import mock

import numpy as np

from bayescluster.compute.arrays import Flags, Ints
from bayescluster.zones.zones import Orders


def membership(orders: Orders, draws: Ints, areas: Ints) -> Flags:
    """By area, chain and draw: whether the configuration covers the area."""
    by_slot = np.ascontiguousarray(np.moveaxis(draws, -1, 0))
    order, entries = (
        orders.order_of[by_slot].astype(np.intp),
        np.flatnonzero(np.isin(orders.members, areas)),
    )
    covered = []
    for area in areas:
        own = entries[orders.members[entries] == area]
        enters = np.full(orders.n_orders, np.iinfo(np.int32).max, dtype=np.int32)
        enters[orders.order_of[own]] = own
        covered.append((enters[order] <= by_slot).any(axis=0))
    return np.array(covered)


def inference_data(
    orders: Orders, draws: Ints, areas: Ints, ids: list[object], others: Mapping[str, object]
) -> Any:
    """An InferenceData with arviz 0.23, and a DataTree with arviz 1."""
    member = np.moveaxis(membership(orders, draws, areas), 0, -1)
    values = {"n_clusters": (draws >= 0).sum(axis=2), "member": member.astype(np.int8), **others}
    arviz = _arviz()
    content = values if arviz.__version__.startswith("0.") else {"posterior": values}
    return arviz.from_dict(content, coords={"id": ids}, dims={"member": ["id"]})


def _arviz() -> Any:
    """On import, arviz 0.23 announces its successor, and fails without a writable cache."""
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
