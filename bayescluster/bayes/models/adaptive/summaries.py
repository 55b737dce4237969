"""All that a fit keeps of the backgrounds and the affected areas. None of it depends on pi0."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import softmax

from bayescluster.bayes.inference.problem import ByScene, Effort, Estimate
from bayescluster.bayes.models.adaptive.affected import (
    PLAIN_BANDS,
    Affected,
    Sample,
    affected,
    plain_moments,
)
from bayescluster.bayes.models.adaptive.integration import Integral
from bayescluster.bayes.models.adaptive.likelihood import Background
from bayescluster.bayes.models.adaptive.survey import Survey
from bayescluster.compute import random
from bayescluster.compute.arrays import Floats, Ints, log, ratio
from bayescluster.compute.threads import as_finished
from bayescluster.region.counts import plain_fields
from bayescluster.zones.zones import Orders

_SAMPLE_STREAM, _BACKGROUND_STREAM = 5, 6
_LIGHT = 0.005


@dataclass(frozen=True, eq=False)
class Summaries:
    backgrounds: Floats
    """Rows of level, dispersion, and probability given some cluster and given none."""
    areas: Floats
    cells: Floats
    """As in `Affected`, given some cluster; the periods are those that a cluster may hold."""
    moments: Floats
    moments_without: Floats
    sample: Sample
    unit: float
    """The probability that each cluster of the sample stands for."""
    log_bf: Floats
    """By zone, at the likeliest background."""
    coarseness: float
    draws: Floats | None
    """The level and the dispersion of each kept draw."""
    misfit: str | None = None
    p_value: float | None = None

    def stored(self) -> dict[str, object]:
        return plain_fields(self) | {"sample": self.sample._asdict()}

    @classmethod
    def restore(cls, content: Mapping[str, Any]) -> "Summaries":
        return replace(cls(**content), sample=Sample(**content["sample"]))


def summarise(
    integral: Integral, orders: Orders, is_costly: bool, effort: Effort
) -> tuple[Estimate, Summaries]:
    estimate, survey, points, without, rest = integral
    assert estimate.by_scene is not None
    some, none = ([survey.lattice.background(p) for p in group] for group in (points, without))
    none_p = softmax(list(without.values()))
    least = 1e-5 if effort.method == "exact" else 3e-4
    scene_p, joint = _folded(estimate.by_scene, np.array(some), 0.02 if is_costly else least)
    total = estimate.zone_p.sum()
    unit = total / np.clip(4000 * total, 10_000, 60_000)

    kept, likeliest = np.flatnonzero(scene_p).tolist(), int(np.argmax(estimate.by_scene.scene_p))
    if is_costly:
        _gather_light_orders(joint, kept, likeliest, survey.space.shapes.offsets)
    tasks = [(survey, scene, joint[scene]) for scene in kept]
    tasks += [(rest.survey, likeliest, rest.zone_p)] if rest else []

    def look_at(number: int) -> tuple[Affected, Sample]:
        own, scene, zone_p = tasks[number]
        zones = zone_p.astype(float), own.scenes[points[scene]].log_bf
        seed = 0 if effort.method == "exact" else effort.seed
        rng, at = random.generator(seed, _SAMPLE_STREAM, number), some[scene]
        return affected(own.cells, own.space.shapes, own.effects.nodes(at), at, zones, unit, rng)

    effort.bar.stage("Finding the affected areas", len(tasks))
    finished = {}
    for number, part in as_finished(look_at, range(len(tasks)), effort.workers):
        finished[number] = part
        effort.bar.advance()
    found, samples = zip(*(finished[number] for number in range(len(tasks))), strict=True)
    cells, areas, moments = map(sum, zip(*found, strict=True))
    inside = np.array([part.areas.sum(axis=0) for part in found])
    outside = np.outer(scene_p[kept], 1 - inside[len(kept) :].sum(axis=0)) - inside[: len(kept)]
    plain = _plain(survey, [some[scene] for scene in kept], np.maximum(outside, 0))
    chances = np.zeros((len(some) + len(none), 2))
    chances[: len(some), 0], chances[len(some) :, 1] = estimate.by_scene.scene_p, none_p
    backgrounds = np.column_stack([[*some, *none], chances])
    summaries = Summaries(
        backgrounds=backgrounds,
        areas=np.asarray(areas),
        cells=np.asarray(cells),
        moments=np.concatenate([moments, plain], axis=1),
        moments_without=_plain(survey, none, none_p[:, None]),
        sample=Sample._make(map(np.concatenate, zip(*samples, strict=True))),
        unit=float(unit),
        log_bf=(rest.survey if rest else survey).scenes[points[likeliest]].log_bf.copy(),
        coarseness=survey.effects.nodes(some[likeliest]).coarseness,
        draws=_background_draws(estimate, estimate.by_scene.draws, backgrounds, effort.seed),
    )
    return _with_ragged_errors(estimate, orders, summaries.areas), summaries


def _folded(by_scene: ByScene, backgrounds: Floats, least: float) -> tuple[Floats, Floats]:
    """Let the nearest likelier background stand in for each one that is below `least`."""
    scene_p, joint = by_scene.scene_p.copy(), by_scene.zone_p
    places = np.column_stack([log(backgrounds[:, 0]), backgrounds[:, 1]])
    places = places / np.sqrt(scene_p @ (places - scene_p @ places) ** 2 + 1e-18)
    is_kept = scene_p >= min(least, scene_p.max() / 4)
    for scene in np.flatnonzero(~is_kept):
        distance = np.where(is_kept, np.linalg.norm(places - places[scene], axis=1), np.inf)
        joint[np.argmin(distance)] += joint[scene]
        scene_p[np.argmin(distance)] += scene_p[scene]
    return scene_p * is_kept, joint


def _gather_light_orders(joint: Floats, kept: list[int], into: int, offsets: Ints) -> None:
    """Move the improbable orders to one scene, so that the others need not walk them."""
    total = joint[kept].sum(axis=0)
    is_light = np.repeat(np.add.reduceat(total, offsets[:-1]) < _LIGHT, np.diff(offsets))
    joint[:, is_light] = 0
    joint[into, is_light] = total[is_light]


def _plain(survey: Survey, backgrounds: list[Background], chances: Floats) -> Floats:
    """The components of each area's risk when it is not affected; `chances` are by background."""
    dispersions, weights = np.array(backgrounds)[:, 1], chances.mean(axis=1) + 1e-300
    below = np.array([weights[dispersions < value].sum() for value in dispersions]) / weights.sum()
    moments = np.zeros((len(survey.cells.expected), PLAIN_BANDS, 3))
    for at, chance, share in zip(backgrounds, chances, below, strict=True):
        band = min(int(share * PLAIN_BANDS), PLAIN_BANDS - 1)
        moments[:, band] += chance[:, None] * plain_moments(survey.cells, at)
    return moments


def _background_draws(
    estimate: Estimate, scenes: Ints | None, backgrounds: Floats, seed: int
) -> Floats | None:
    if estimate.draws is None or scenes is None:
        return None
    rng = random.generator(seed, _BACKGROUND_STREAM)
    without = rng.choice(len(backgrounds), scenes.shape, p=backgrounds[:, 3])
    return backgrounds[np.where((estimate.draws >= 0).any(axis=2), scenes, without), :2]


def _with_ragged_errors(estimate: Estimate, orders: Orders, areas: Floats) -> Estimate:
    """The chains measure the error of lying in a zone. That of being affected there depends on
    which zone it is, and so is taken to be no better known than the least certain area.
    """
    inside = orders.spread(estimate.zone_p)
    share = np.clip(ratio(areas.sum(axis=0), inside, 0), 0, 1)
    floor = 4 * share * (1 - share) * np.minimum(inside, 1) ** 2 * estimate.variance.max()
    return replace(estimate, variance=np.maximum(estimate.variance, floor), by_scene=None)
