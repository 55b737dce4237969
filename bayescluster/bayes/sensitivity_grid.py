"""Refitting over a grid of priors and zones, to see which areas stay flagged."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from bayescluster import checks
from bayescluster.bayes.fit import Prior
from bayescluster.bayes.gamma import Gamma
from bayescluster.bayes.models.catalogue import model_for
from bayescluster.bayes.models.model import AnyModel
from bayescluster.bayes.options import fit_options
from bayescluster.bayes.posterior.posterior import Posterior
from bayescluster.compute.progress import Bar, progress_bar
from bayescluster.compute.tasks import spread
from bayescluster.errors import InputError, counted, warn
from bayescluster.presentable import Presentable
from bayescluster.region.counts import Counts, plain_fields
from bayescluster.views import GridView
from bayescluster.zones.build import build
from bayescluster.zones.zones import Orders

_SHAPE_THE_PRIOR = ("max_share", "max_clusters", "zone_prior", "buffer")
_CHOICES = ("narrow", "wide", *_SHAPE_THE_PRIOR, "dispersion", "direction")


def sensitivity_grid(
    posterior: Posterior,
    *,
    narrow: Iterable[object] | None = None,
    wide: Iterable[object] | None = None,
    max_share: Iterable[float] | None = None,
    max_clusters: Iterable[int] | None = None,
    zone_prior: Iterable[object] | None = None,
    buffer: Iterable[bool] | None = None,
    dispersion: Iterable[float | None] | None = None,
    direction: Iterable[str] | None = None,
    pi0: Iterable[float] | None = None,
    threshold: float = 0.5,
    workers: int | None = None,
    client: Any = None,
    progress: bool = True,
) -> "SensitivityGrid":
    """Refit with every combination of the listed values; other settings stay as in `posterior`.

    An area is flagged where `p_high` reaches `threshold`. The fits run on local threads, or on a
    `dask.distributed` client, with the same results.
    """
    choices = narrow, wide, max_share, max_clusters, zone_prior, buffer, dispersion, direction
    given = zip(_CHOICES, choices, strict=True)
    lists = {name: checks.several(values) for name, values in given if values is not None}
    if not isinstance(posterior, Posterior):
        raise InputError(f"Expected the result of fit, not {type(posterior).__name__}.")
    if not lists or not all(lists.values()):
        raise InputError(f"Give a list of values for at least one of {', '.join(_CHOICES)}.")
    threshold, threads = checks.fraction("threshold", threshold), checks.workers(workers)
    pi0s = None if pi0 is None else [checks.fraction("pi0", value) for value in checks.several(pi0)]
    counts = posterior.workings.counts
    with progress_bar(progress) as bar:
        labels, priors, tasks = _plan(posterior, lists)
        bar.stage("Fitting", len(tasks))
        tables = {}
        for position, table in spread(_fit_one, (counts, priors, pi0s), tasks, threads, client):
            tables[position] = pd.DataFrame(labels[position], index=table.index).join(table)
            bar.advance()
    table = pd.concat([tables[position] for position in range(len(tasks))], ignore_index=True)
    varied = [*lists, *(["pi0"] if pi0s else [])]
    grid = SensitivityGrid(
        counts.by_area(), table.assign(flagged=table["p_high"] >= threshold), varied, threshold
    )
    warn(grid.warnings)
    return grid


def _plan(
    posterior: Posterior, lists: dict[str, list[object]]
) -> tuple[list[dict[str, object]], list[Prior], list[tuple[int, AnyModel]]]:
    """Check every combination, then build each distinct set of zones and of q_j once."""
    counts, base = posterior.workings.counts, posterior.workings.model.orders
    fitted = posterior.workings.model.options.stored() | {"pi0": posterior.settings["pi0"]}
    zones: dict[float, Orders] = {base.recipe.max_share: base}
    needed: dict[tuple[int, ...], AnyModel] = {}
    if "replicates" in fitted:
        fitted["replicates"] = 0
    labels, tasks = [], []
    for picks in itertools.product(*(range(len(values)) for values in lists.values())):
        chosen = {name: lists[name][pick] for name, pick in zip(lists, picks, strict=True)}
        share = checks.fraction(
            "max_share", chosen.pop("max_share", base.recipe.max_share), or_one=True
        )
        if share not in zones:
            zones[share] = build(counts, replace(base.recipe, max_share=share))
        model = model_for(counts, zones[share], fit_options(**fitted | chosen))
        key = tuple(
            pick for name, pick in zip(lists, picks, strict=True) if name in _SHAPE_THE_PRIOR
        )
        needed.setdefault(key, model)
        tasks.append((list(needed).index(key), model))
        values = plain_fields(model.options) | {"max_share": share}
        labels.append(
            {name: _label(values[name], pick) for name, pick in zip(lists, picks, strict=True)}
        )
    return labels, [Prior(model) for model in needed.values()], tasks


def _label(value: object, position: int) -> object:
    if isinstance(value, Gamma) or value is None:
        return str(value or "learned")
    return value if isinstance(value, str | int | float) else f"custom {position + 1}"


def _fit_one(
    shared: tuple[Counts, list[Prior], list[float] | None], task: tuple[int, AnyModel]
) -> pd.DataFrame:
    counts, priors, pi0s = shared
    posterior = priors[task[0]].update(counts, task[1], 1, Bar())
    pi0s = pi0s or [task[1].options.pi0]
    none = posterior.sensitivity(pi0=pi0s)["p_no_cluster"].to_numpy().repeat(len(counts))
    areas = posterior.sensitivity(pi0=pi0s, by_area=True)
    return areas.assign(
        p_no_cluster=none, log_bf_any=posterior.log_bf_any, converged=posterior.converged
    )


class SensitivityGrid(Presentable):
    """`table` has a row for each combination of the `varied` settings and each area."""

    def __init__(
        self, counts: Counts, table: pd.DataFrame, varied: list[str], threshold: float
    ) -> None:
        self._counts, self.table, self.varied, self.threshold = counts, table, varied, threshold

    @property
    def areas(self) -> pd.DataFrame:
        """For each area, the share of the combinations that flag it, and its range of `p_high`."""
        p_high = self.table["p_high"].to_numpy().reshape(-1, len(self._counts))
        share = (p_high >= self.threshold).mean(axis=0)
        return self._counts.frame(
            share_flagged=share, p_high_min=p_high.min(0), p_high_max=p_high.max(0)
        )

    def view(self) -> GridView:
        return GridView(
            counts=self._counts,
            table=self.table,
            areas=self.areas,
            varied=self.varied,
            threshold=self.threshold,
            warnings=self.warnings,
        )

    @property
    def warnings(self) -> list[str]:
        failed = int((~self.table["converged"]).sum()) // len(self._counts)
        remedy = (
            "See the column 'converged', and start from a fit with more iterations (--iterations)."
        )
        return (
            [f"Not converged: {counted(failed, 'combination')} in the grid. {remedy}"]
            if failed
            else []
        )
