"""Simulation studies: scenarios by methods by replicates."""

import os
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from bayescluster import checks
from bayescluster._version import __version__
from bayescluster.comparison import measures
from bayescluster.comparison.detectors import Candidate, Detector, detector
from bayescluster.comparison.journal import Journal, Replicate, digest
from bayescluster.comparison.measures import Outcomes
from bayescluster.comparison.replay import Follower
from bayescluster.comparison.scenarios import Scenario, Truth
from bayescluster.comparison.study_file import StudyOptions, read_study
from bayescluster.compute import random
from bayescluster.compute.progress import progress_bar
from bayescluster.compute.tasks import Client, spread_small
from bayescluster.errors import InputError, warn
from bayescluster.presentable import Presentable
from bayescluster.reading.files import PathLike
from bayescluster.views import Record, StudyView
from bayescluster.zones.build import chosen_orders, zones_for
from bayescluster.zones.zones import Orders, Zones

_TASK_SIZE = 10
Methods = Mapping[str, Mapping[str, object]] | Sequence[str]
_Name = tuple[str, str]
"""Of a scenario and a method."""
_Task = tuple[_Name, list[int]]


class _Arm(NamedTuple):
    """One method in one scenario."""

    truth: Truth
    detector: Detector
    key: str
    follower: Follower | None


def study(
    scenarios: Sequence[Scenario] | PathLike,
    methods: Methods | None = None,
    *,
    replicates: int | None = None,
    false_alarm_rate: float | None = None,
    seed: int | None = None,
    checkpoints: PathLike | None = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: bool = True,
) -> "Study":
    """Run every method on the same simulated data sets of every scenario.

    Parameters
    ----------
    scenarios
        A list of `Scenario`, or a TOML file that describes the whole study.
    methods
        Names among "adaptive", "bayes" (the paper's model), "glm", "kulldorff" and "multiple"; or a
        mapping from any label to the keywords of `fit` or a scan, with its `method` and perhaps
        its own `zones`.
    replicates, false_alarm_rate
        Data sets in each scenario (1,000), and the rate at which the methods are matched (0.05).
    checkpoints
        A folder for finished replicates. Run again with it, and the study resumes.
    workers, client
        Local cores, or a `dask.distributed` client. The results are the same.
    """
    given = {"replicates": replicates, "false_alarm_rate": false_alarm_rate, "seed": seed}
    stated: dict[str, object] = {}
    if isinstance(scenarios, str | os.PathLike):
        scenarios, listed, stated = read_study(scenarios)
        methods = methods or listed
    stated |= {name: value for name, value in given.items() if value is not None}
    options, threads = StudyOptions.from_mapping(stated, "a study"), checks.workers(workers)
    count, rate = options.replicates, options.false_alarm_rate
    journal = Journal(None if checkpoints is None else Path(checkpoints).expanduser())
    seed = checks.seed(journal.seed if options.seed is None else options.seed)
    everything, nulls = _with_nulls(checks.several(scenarios))
    with progress_bar(progress) as bar:
        arms = _arms(everything, _options_by_label(methods), seed)
        journal.begin(seed)
        tasks = _tasks(arms, count, journal)
        for method in {id(arms[name].detector): arms[name].detector for name, _ in tasks}.values():
            method.prepare(threads, bar)
        bar.stage("Replicates", len(tasks))
        for _, done in spread_small(_run_task, (arms, seed), tasks, threads, client):
            journal.add(done)
            bar.advance()
    outcomes = {
        name: Outcomes(
            [journal.replicates[f"{arm.key}/{n}"] for n in range(count)],
            arm.truth,
        )
        for name, arm in arms.items()
    }
    settings = {"replicates": count, "false_alarm_rate": rate, "seed": seed}
    sources = [path for truth in everything for path in truth.counts.sources]
    result = Study(outcomes, nulls, settings, sources)
    warn(result.warnings)
    return result


def _with_nulls(scenarios: list[Scenario]) -> tuple[list[Truth], dict[str, str]]:
    """Pair each scenario with its twin without clusters, adding any that is lacking."""
    if not scenarios or not all(isinstance(scenario, Scenario) for scenario in scenarios):
        raise InputError("scenarios must be a list of Scenario, or the path of a TOML file.")
    truths, nulls = [scenario.truth for scenario in scenarios], {}
    for truth in list(truths):
        alike = [other for other in truths if _background(other) == _background(truth)]
        twin = next((other for other in [truth, *alike] if (other.risk == 1).all()), None)
        if twin is None:
            name = f"{truth.name} without clusters"
            truths.append(twin := replace(truth, name=name, risk=np.ones_like(truth.risk)))
        nulls[truth.name] = twin.name
    if len({truth.name for truth in truths}) < len(truths):
        raise InputError("Two scenarios have the same name. Rename one.")
    return truths, {truth.name: truth.name for truth in truths} | nulls


def _background(truth: Truth) -> object:
    return _setting(truth, truth.orders), truth.overdispersion, truth.by_cell, truth.replay


def _options_by_label(methods: Methods | None) -> dict[str, dict[str, object]]:
    if not methods:
        raise InputError(
            "methods is empty. Name some of 'adaptive', 'bayes', 'glm', 'kulldorff' and 'multiple'."
        )
    given = (
        methods if isinstance(methods, Mapping) else {name: {} for name in checks.several(methods)}
    )
    return {str(label): {"method": label, **options} for label, options in given.items()}


def _setting(truth: Truth, orders: Orders) -> str:
    counts = truth.counts
    pairs = counts.geography and counts.geography.listed_pairs
    return digest(
        counts.expected, counts.population, counts.covariates, pairs, orders.members, orders.offsets
    )


def _arms(
    truths: list[Truth], methods: dict[str, dict[str, object]], seed: int
) -> dict[_Name, _Arm]:
    """Scenarios on the same region and zones share each method's zones, q_j and null."""
    arms, made = {}, {}
    for truth in truths:
        setting, first = (_setting(truth, truth.orders), truth.replay), truth.replay
        extras = [*["cell"] * truth.by_cell, *([] if first is None else [first])]
        for label, given in methods.items():
            if (setting, label) not in made:
                options = dict(given)
                orders = _own_orders(truth, options.pop("zones", None))
                made[setting, label] = (
                    digest(_setting(truth, orders), options, seed, __version__),
                    detector(truth.draw(seed, 0), orders, options, seed),
                    None if first is None else Follower(first, orders, options, seed),
                )
            identity, method, follower = made[setting, label]
            key = digest(identity, truth.name, truth.risk, truth.overdispersion, *extras)
            arms[truth.name, label] = _Arm(truth, method, key, follower)
    return arms


def _own_orders(truth: Truth, zones: object) -> Orders:
    if zones is None:
        return truth.orders
    if isinstance(zones, Mapping):
        zones = zones_for(truth.region, **zones)
    return chosen_orders(truth.region, cast(Zones, zones))


def _tasks(arms: dict[_Name, _Arm], count: int, journal: Journal) -> list[_Task]:
    tasks = []
    for name, arm in arms.items():
        left = [
            number for number in range(count) if f"{arm.key}/{number}" not in journal.replicates
        ]
        tasks += [(name, left[at : at + _TASK_SIZE]) for at in range(0, len(left), _TASK_SIZE)]
    return tasks


def _run_task(shared: tuple[dict[_Name, _Arm], int], task: _Task) -> dict[str, Replicate]:
    (arms, seed), (name, numbers) = shared, task
    truth, method, key, follower = arms[name]
    done = {}
    for number in numbers:
        own_seed = zlib.crc32(f"{seed} {truth.name} {number}".encode())
        counts = truth.draw(seed, number)
        done[f"{key}/{number}"] = judged = _judged(truth, *method.detect(counts, own_seed))
        if follower:
            judged["periods"] = follower.follow(truth, counts, own_seed)
    return done


def _judged(truth: Truth, candidates: list[Candidate], converged: bool) -> Replicate:
    unseen, inside = np.ones(truth.risk.shape, dtype=bool), truth.inside
    judged = Replicate(candidates=[], converged=converged, weights=[])
    for score, flagged, cells in candidates:
        parts = unseen[cells], unseen[cells] & inside[cells]
        judged["candidates"].append([float(score), int(flagged), *(int(p.sum()) for p in parts)])
        judged["weights"].append([float(truth.weights[cells][part].sum()) for part in parts])
        unseen[cells] = False
    return judged


class Study(Presentable):
    """The outcome of `study`. `table` has a row for each scenario, method, rule and measure."""

    def __init__(
        self,
        outcomes: dict[_Name, Outcomes],
        nulls: dict[str, str],
        settings: Record,
        sources: list[Path],
    ) -> None:
        self._outcomes, self.settings, self._sources = outcomes, settings, sources
        rows = []
        for (scenario, method), found in outcomes.items():
            rng, null = random.generator(settings["seed"]), outcomes[nulls[scenario], method]
            matched = measures.matched_rule(found, null, settings["false_alarm_rate"], rng)
            rows += [(scenario, method, "own", *row) for row in measures.own_rule(found)]
            rows += [(scenario, method, "matched", *row) for row in matched]
        self.table = pd.DataFrame(
            rows, columns=["scenario", "method", "rule", "measure", "value", "std_error"]
        )

    @property
    def n_clusters(self) -> pd.DataFrame:
        """The share of data sets in which a method flags 0, 1, ... clusters by its own rule."""
        found = [outcomes.by_replicate()["n_clusters"] for outcomes in self._outcomes.values()]
        shares = [
            np.bincount(counts, minlength=np.max(found) + 1) / len(counts) for counts in found
        ]
        index = pd.MultiIndex.from_tuples(self._outcomes, names=["scenario", "method"])
        return pd.DataFrame(shares, index=index)

    def view(self) -> StudyView:
        return StudyView(
            table=self.table,
            n_clusters=self.n_clusters,
            settings=self.settings,
            warnings=self.warnings,
            sources=self._sources,
        )

    @property
    def warnings(self) -> list[str]:
        old = [f for f in self._outcomes.values() if f.true_cells and np.isnan(f.weights).any()]
        lacking = (
            "The overlap leaves out the data sets that an earlier release analysed, as it did not "
            "keep what is needed. For all of them, run the study in a new folder."
        )
        return [lacking] * bool(old) + [
            f"Not converged: {method!r} in {(~found.converged).sum()} of {len(found)} data sets of "
            f"{scenario!r}. Give that method more iterations."
            for (scenario, method), found in self._outcomes.items()
            if not found.converged.all()
        ]
