"""Simulation studies: scenarios by methods by replicates."""

import hashlib
import json
import uuid
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayescluster import checks
from bayescluster._version import __version__
from bayescluster.comparison import measures
from bayescluster.comparison.detectors import Detector, detector
from bayescluster.comparison.journal import Journal
from bayescluster.comparison.measures import Outcomes
from bayescluster.comparison.scenarios import Scenario
from bayescluster.comparison.study_file import read_study
from bayescluster.compute import random
from bayescluster.compute.progress import progress_bar
from bayescluster.compute.tasks import spread_small
from bayescluster.errors import InputError, warn
from bayescluster.presentable import Presentable
from bayescluster.reading.files import PathLike
from bayescluster.scan.monte_carlo import checked_replicates
from bayescluster.views import StudyView
from bayescluster.zones.build import chosen_orders, zones_for
from bayescluster.zones.zones import Orders

_DEFAULTS = {"replicates": 1000, "seed": None, "false_alarm_rate": 0.05}
_TASK_SIZE = 10


class _Arm(NamedTuple):
    """One method in one scenario."""

    scenario: Scenario
    detector: Detector
    key: str


def study(
    scenarios: Sequence[Scenario] | PathLike,
    methods: Mapping[str, Mapping[str, Any]] | Sequence[str] | None = None,
    *,
    replicates: int | None = None,
    false_alarm_rate: float | None = None,
    seed: int | None = None,
    checkpoints: PathLike | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool = True,
) -> "Study":
    """Run every method on the same simulated data sets of every scenario.

    Parameters
    ----------
    scenarios
        A list of `Scenario`, or a TOML file that describes the whole study.
    methods
        Names among "bayes", "glm", "kulldorff" and "multiple"; or a mapping from any label to the
        keywords of `fit` or a scan, with its `method` and perhaps its own `zones`.
    replicates, false_alarm_rate
        Data sets in each scenario (1,000), and the rate at which the methods are matched (0.05).
    checkpoints
        A folder for finished replicates. Run again with it, and the study resumes.
    workers, client
        Local cores, or a `dask.distributed` client. The results are the same.
    """
    settings = {
        name: value for name, value in locals().items() if name in _DEFAULTS and value is not None
    }
    if isinstance(scenarios, str) or hasattr(scenarios, "__fspath__"):
        scenarios, listed, stated = read_study(scenarios)
        methods, settings = methods or listed, stated | settings
    settings = _DEFAULTS | settings
    count, threads = checked_replicates(settings["replicates"]), checks.workers(workers)
    rate = checks.fraction("false_alarm_rate", settings["false_alarm_rate"])
    journal = Journal(None if checkpoints is None else Path(checkpoints).expanduser())
    seed = checks.seed(
        journal.entries.get("seed") if settings["seed"] is None else settings["seed"]
    )
    everything, nulls = _with_nulls(checks.several(scenarios))
    with progress_bar(progress) as bar:
        arms = _arms(everything, _options_by_label(methods), seed)
        journal.add({"seed": seed})
        tasks = _tasks(arms, count, journal)
        for method in {id(arms[name].detector): arms[name].detector for name, _ in tasks}.values():
            method.prepare(threads, bar)
        bar.stage("Replicates", len(tasks))
        for _, done in spread_small(_run_task, (arms, seed), tasks, threads, client):
            journal.add(done)
            bar.advance()
    outcomes = {
        name: Outcomes(
            [journal.entries[f"{arm.key}/{n}"] for n in range(count)],
            int((arm.scenario._risk != 1).sum()),
        )
        for name, arm in arms.items()
    }
    result = Study(outcomes, nulls, {"replicates": count, "false_alarm_rate": rate, "seed": seed})
    warn(result.warnings)
    return result


def _with_nulls(scenarios: list[Any]) -> tuple[list[Scenario], dict[str, str]]:
    """Pair each scenario with its twin without clusters, adding any that is lacking."""
    if not scenarios or not all(isinstance(scenario, Scenario) for scenario in scenarios):
        raise InputError("scenarios must be a list of Scenario, or the path of a TOML file.")
    nulls = {}
    for scenario in list(scenarios):
        alike = [
            s
            for s in scenarios
            if _setting(s) == _setting(scenario) and s.overdispersion == scenario.overdispersion
        ]
        twins = [s for s in [scenario, *alike] if (s._risk == 1).all()]
        if not twins:
            name = f"{scenario.name} without clusters"
            twins = [
                Scenario(
                    name,
                    scenario.region,
                    overdispersion=scenario.overdispersion,
                    zones=scenario._zones,
                )
            ]
            scenarios.append(twins[0])
        nulls[scenario.name] = twins[0].name
    if len({scenario.name for scenario in scenarios}) < len(scenarios):
        raise InputError("Two scenarios have the same name. Rename one.")
    return scenarios, {scenario.name: scenario.name for scenario in scenarios} | nulls


def _options_by_label(methods: Any) -> dict[str, dict[str, Any]]:
    if not methods:
        raise InputError(
            "methods is empty. Name some of 'bayes', 'glm', 'kulldorff' and 'multiple'."
        )
    given = (
        methods if isinstance(methods, Mapping) else {name: {} for name in checks.several(methods)}
    )
    return {str(label): {"method": label, **options} for label, options in given.items()}


def _digest(*parts: Any) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, pd.DataFrame):
            return [list(value.columns), pd.util.hash_pandas_object(value.astype(str)).to_numpy()]
        if isinstance(value, np.ndarray | pd.Series):
            return hashlib.sha256(np.asarray(value).tobytes()).hexdigest()
        return uuid.uuid4().hex if callable(value) else repr(value)  # a function may have changed

    return hashlib.sha256(json.dumps(parts, default=plain, sort_keys=True).encode()).hexdigest()[
        :20
    ]


def _setting(scenario: Scenario, orders: Orders | None = None) -> str:
    counts, orders = scenario._counts, orders or scenario._orders
    pairs = counts.geography and counts.geography.listed_pairs
    return _digest(
        counts.expected, counts.population, counts.covariates, pairs, orders.members, orders.offsets
    )


def _arms(
    scenarios: list[Scenario], methods: dict[str, dict[str, Any]], seed: int
) -> dict[tuple[str, str], _Arm]:
    """Scenarios on the same region and zones share each method's zones, q_j and null."""
    arms, made = {}, {}
    for scenario in scenarios:
        setting = _setting(scenario)
        for label, given in methods.items():
            if (setting, label) not in made:
                options, orders = dict(given), scenario._orders
                if (zones := options.pop("zones", None)) is not None:
                    zones = (
                        zones_for(scenario.region, **zones) if isinstance(zones, Mapping) else zones
                    )
                    orders = chosen_orders(scenario.region, zones)
                identity = _digest(_setting(scenario, orders), options, seed, __version__)
                made[setting, label] = (
                    detector(scenario._draw(seed, 0), orders, options, seed),
                    identity,
                )
            method, identity = made[setting, label]
            key = _digest(identity, scenario.name, scenario._risk, scenario.overdispersion)
            arms[scenario.name, label] = _Arm(scenario, method, key)
    return arms


def _tasks(
    arms: dict[tuple[str, str], _Arm], count: int, journal: Journal
) -> list[tuple[tuple[str, str], list[int]]]:
    tasks = []
    for name, arm in arms.items():
        left = [number for number in range(count) if f"{arm.key}/{number}" not in journal.entries]
        tasks += [
            (name, left[start : start + _TASK_SIZE]) for start in range(0, len(left), _TASK_SIZE)
        ]
    return tasks


def _run_task(
    shared: tuple[dict[tuple[str, str], _Arm], int], task: tuple[tuple[str, str], list[int]]
) -> dict[str, Any]:
    (arms, seed), (name, numbers) = shared, task
    scenario, method, key = arms[name]
    truth, done = scenario._risk != 1, {}
    for number in numbers:
        own_seed = zlib.crc32(f"{seed} {scenario.name} {number}".encode())
        candidates, converged = method.detect(scenario._draw(seed, number), own_seed)
        unseen, rows = np.ones(truth.shape, dtype=bool), []
        for score, flagged, cells in candidates:
            rows.append(
                [
                    float(score),
                    int(flagged),
                    int(unseen[cells].sum()),
                    int((unseen & truth)[cells].sum()),
                ]
            )
            unseen[cells] = False
        done[f"{key}/{number}"] = {"candidates": rows, "converged": converged}
    return done


class Study(Presentable):
    """The outcome of `study`. `table` has a row for each scenario, method, rule and measure."""

    def __init__(
        self,
        outcomes: dict[tuple[str, str], Outcomes],
        nulls: dict[str, str],
        settings: dict[str, Any],
    ) -> None:
        self._outcomes, self.settings = outcomes, settings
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
        )

    @property
    def warnings(self) -> list[str]:
        return [
            f"Not converged: {method!r} in {(~found.converged).sum()} of {len(found)} data sets of "
            f"{scenario!r}. Give that method more iterations."
            for (scenario, method), found in self._outcomes.items()
            if not found.converged.all()
        ]
