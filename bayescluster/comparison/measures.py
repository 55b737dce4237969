"""From each replicate's clusters to false alarms, power, sensitivity and predictive value."""

from collections.abc import Iterator

import numpy as np

from bayescluster.comparison.journal import Replicate
from bayescluster.comparison.scenarios import Truth
from bayescluster.compute.arrays import Floats, Ints, ratio

_RESAMPLES = 200


class Outcomes:
    """One method in one scenario: arrays of replicates by candidates."""

    def __init__(self, replicates: list[Replicate], truth: Truth) -> None:
        width = max(1, *(len(replicate["candidates"]) for replicate in replicates))
        table = np.tile([-np.inf, 0, 0, 0, 0, 0], (len(replicates), width, 1))
        for row, replicate in zip(table, replicates, strict=True):
            count = len(replicate["candidates"])
            row[:count, :4] = np.reshape(replicate["candidates"], (-1, 4))
            if "weights" in replicate:
                row[:count, 4:] = np.reshape(replicate["weights"], (-1, 2))
            else:
                row[:, 4:] = np.nan
        self.score, self.flagged, self.size, self.correct, *self.weights = table.transpose(2, 0, 1)
        self.converged = np.array([replicate["converged"] for replicate in replicates])
        self.periods = np.array([replicate.get("periods", []) for replicate in replicates])
        self.lead = truth.onset - (truth.replay or 0)
        """The periods replayed before the outbreak begins."""
        self.true_cells = int(truth.inside.sum())
        self.true_weight = truth.weights[truth.inside].sum()

    def __len__(self) -> int:
        return len(self.score)

    def by_replicate(self, level: float | None = None) -> dict[str, Floats]:
        """Under the method's own rule, or flagging the scores above `level`."""
        flagged = self.flagged > 0 if level is None else self.score > level
        count, correct = flagged.sum(axis=1), (self.correct * flagged).sum(axis=1)
        if not self.true_cells:
            return {"false_alarm_rate": count > 0, "n_clusters": count}
        weight, shared = ((values * flagged).sum(axis=1) for values in self.weights)
        return {
            "power": count > 0,
            "n_clusters": count,
            "sensitivity": correct / self.true_cells,
            "ppv": ratio(correct, (self.size * flagged).sum(axis=1)),
            "overlap": ratio(shared, weight + self.true_weight - shared),
        }

    def in_time(self, level: float) -> dict[str, Floats]:
        """Signalling scores above `level`. An outbreak never signalled counts all its periods."""
        if not self.true_cells:
            return {"false_alarms_per_period": (self.periods[:, :, 0] > level).mean(axis=1)}
        signals = self.periods[:, :, 1] > level
        first = np.where(signals.any(axis=1), signals.argmax(axis=1), signals.shape[1])
        return {"detected": signals.any(axis=1), "days_to_detection": first - self.lead}


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan


def own_rule(outcomes: Outcomes) -> Iterator[tuple[str, float, float]]:
    """Yield (measure, mean, standard error)."""
    for measure, values in outcomes.by_replicate().items():
        known = values[~np.isnan(values)]
        yield (
            measure,
            _mean(values),
            known.std(ddof=1) / np.sqrt(len(known)) if len(known) > 1 else np.nan,
        )


def matched_rule(
    outcomes: Outcomes, null: Outcomes, rate: float, rng: np.random.Generator
) -> Iterator[tuple[str, float, float]]:
    """The same with the level set so that at most `rate` of the null data sets raise an alarm.

    In a replay, it is set again for that share of all their periods.
    The errors are bootstrapped, so that they include the uncertainty of that level.
    """
    tops = null.score.max(axis=1)

    def level(scores: Floats) -> float:
        return np.sort(scores, axis=None)[scores.size - 1 - int(rate * scores.size)]

    def means(null_rows: Ints | slice, rows: Ints | slice) -> dict[str, float]:
        found = outcomes.by_replicate(level(tops[null_rows]))
        if outcomes.periods.size:
            found |= outcomes.in_time(level(null.periods[null_rows, :, 0]))
        return {measure: _mean(values[rows]) for measure, values in found.items()}

    resamples = [
        means(*(rng.integers(len(o), size=len(o)) for o in (null, outcomes)))
        for _ in range(_RESAMPLES)
    ]
    for measure, value in means(slice(None), slice(None)).items():
        spread = np.array([resample[measure] for resample in resamples])
        yield measure, value, float(np.sqrt(_mean((spread - _mean(spread)) ** 2)))
