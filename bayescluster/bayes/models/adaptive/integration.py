"""The posterior over backgrounds and configurations together, sampled or summed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from bayescluster.bayes.inference.mixture import joined
from bayescluster.bayes.inference.problem import Effort, Estimate, Problem, Scenes, Sides
from bayescluster.bayes.inference.sampler import empty_draws
from bayescluster.bayes.inference.thinning import Thinning, may_thin, thinning
from bayescluster.bayes.inference.uncapped import UncappedSolver
from bayescluster.bayes.models.adaptive.effects import Nodes
from bayescluster.bayes.models.adaptive.factors import log_bayes_factors
from bayescluster.bayes.models.adaptive.lattice import Lattice, Point
from bayescluster.bayes.models.adaptive.survey import Survey
from bayescluster.compute import random
from bayescluster.compute.arrays import Floats, log
from bayescluster.compute.threads import in_order
from bayescluster.zones.budget import Need
from bayescluster.zones.zones import require_room_for

_DEPTH = 6.0
"""In log mass below the peak: points down to here have all their neighbours in the sum."""
_EDGE = 2.0
"""In target errors: the probability that the edge may hold. Beyond it lies far less."""
_BY_CHANCE = 1.5
"""How many times that a run may find there, and yet go on."""
_FAINT = 12.0
"""An island whose peak lies deeper is left out."""
_SLACK = 3.0
"""How far a guess may be too high."""
_TRIAL, _RETRIES = 8192, 2
_MIXING_STREAM = 4
_BYTES_A_ZONE = 2400


class Rest(NamedTuple):
    """The light zones of a thinned map, which are all taken at the likeliest background."""

    survey: Survey
    zone_p: Floats


class Integral(NamedTuple):
    estimate: Estimate
    survey: Survey
    """Of the zones in the estimate's `by_scene`."""
    points: list[Point]
    """Its scenes."""
    without: dict[Point, float]
    """Log masses given no cluster."""
    rest: Rest | None = None


def integrate(survey: Survey, solver: UncappedSolver, effort: Effort) -> Integral:
    thin = None
    if may_thin(solver.orders.n_orders, effort.method):
        survey.guesses(survey.peaks)
        rows = [survey.scenes[point].log_bf for point in survey.peaks]
        thin = thinning(solver.orders, solver.prior, solver.places, rows, effort)
        require_room_for(thin.orders if thin else solver.orders, need_to_integrate(effort.method))
    integral = _thinned(survey, solver, thin, effort) if thin else _whole(survey, solver, effort)
    estimate = integral.estimate
    empty_draws(estimate, effort)
    most = max(min(7, len(solver.orders.keys)), np.flatnonzero(estimate.count_p > 1e-6)[-1])
    count_p = np.pad(estimate.count_p, (0, most))[: most + 1]
    return integral._replace(estimate=replace(estimate, count_p=count_p / count_p.sum()))


def need_to_integrate(method: str | None) -> Need:
    return Need(_BYTES_A_ZONE // (4 if method == "exact" else 1), "zones in an adaptive fit")


def _whole(survey: Survey, solver: UncappedSolver, effort: Effort) -> Integral:
    without = survey.lattice.without_clusters(_DEPTH + 2)
    method = _summed if effort.method == "exact" else _sampled
    estimate, points = method(survey, solver, float(logsumexp(list(without.values()))), effort)
    return Integral(estimate, survey, points, without)


def _thinned(survey: Survey, solver: UncappedSolver, thin: Thinning, effort: Effort) -> Integral:
    fewer = solver.within(thin)
    integral = _whole(survey.within(fewer), fewer, thin.aim(effort))
    by_scene = integral.estimate.by_scene
    assert by_scene is not None
    likeliest = integral.points[int(np.argmax(by_scene.scene_p))]
    survey.guesses([likeliest])
    log_weight = log(solver.prior) + survey.scenes[likeliest].log_bf
    normalisers = fewer.normalisers, solver.normalisers
    estimate = thin.widened(integral.estimate, solver.zones, log_weight, normalisers)
    by_scene.zone_p[:, thin.stands_in] = 0
    rest = Rest(survey, estimate.zone_p * thin.is_light[solver.orders.order_of])
    return integral._replace(estimate=estimate, rest=rest)


def _summed(
    survey: Survey, solver: UncappedSolver, log_none: float, effort: Effort
) -> tuple[Estimate, list[Point]]:
    lattice, parts = survey.lattice, []

    def heights_of(points: list[Point]) -> list[float]:
        survey.guesses(points)
        tasks = [(survey.scenes[p].log_bf, lattice.log_mass(p) - log_none) for p in points]
        parts.extend(in_order(lambda task: solver.summed(*task), tasks, effort.workers))
        return [part.log_bf_any for part in parts[-len(points) :]]

    points = list(lattice.flood(survey.peaks, heights_of, _DEPTH + 1))
    return joined(parts, [], random.generator(0)), points


def _sampled(
    survey: Survey, solver: UncappedSolver, log_none: float, effort: Effort
) -> tuple[Estimate, list[Point]]:
    """Each island of the lattice gets chains of its own, and a weight by its evidence.

    The lattice rests on guesses, so the first run is kept short, and what it finds improves them.
    """
    lattice, strays = survey.lattice, set[Point]()
    heights = lattice.flood(survey.peaks, survey.guesses, _DEPTH)
    trial = _TRIAL // (4 if effort.target_mcse >= 0.01 else 1)
    trial = min(trial, effort.iterations or trial)
    guess, most_at_edge = None, _EDGE * effort.target_mcse
    for retry, budget in enumerate((trial, *[effort.iterations] * _RETRIES)):
        estimate = parts = problems = None  # free the last run's first
        islands = _islands(lattice, heights, strays)
        points = [point for island in islands for point in island]
        survey.scenes = {point: survey.scenes[point] for point in points}  # and free the others
        edge = np.array([any(o not in heights for o in lattice.neighbours(p)) for p in points])
        problems = [replace(_problem(survey, solver, i, log_none), guess=guess) for i in islands]
        if len(islands) == 1 and retry < _RETRIES:
            problems = [replace(problems[0], edge=edge, most_at_edge=_BY_CHANCE * most_at_edge)]
        parts = [
            solver.sampled(problem, effort._replace(iterations=budget)) for problem in problems
        ]
        estimate = joined(parts, problems, random.generator(effort.seed, _MIXING_STREAM))
        assert estimate.by_scene is not None
        visits = dict(zip(points, log(estimate.by_scene.scene_p), strict=True))
        likeliest = max(visits, key=visits.__getitem__)
        total = heights[likeliest] - visits[likeliest]
        missed = {p for p in points if heights[p] - total - _SLACK > max(visits[p], -_DEPTH)}
        beyond = estimate.by_scene.scene_p[edge].sum() > most_at_edge
        is_final = budget == effort.iterations or not estimate.diagnostics["problems"]
        if is_final and not missed and not beyond:
            return estimate, points
        strays, guess = strays | missed, estimate.zone_p
        lasts = (row for part in parts if part.draws is not None for row in part.draws[:, -1])
        survey.learn(row[row >= 0] for row in lasts)
        heights = lattice.flood(
            [*heights, *lattice.rim(visits, _DEPTH + 3)], survey.guesses, _DEPTH + 1
        )
    assert estimate is not None
    estimate.diagnostics["problems"].append("the chains did not settle on a level and dispersion")
    return estimate, points


def _islands(
    lattice: Lattice, heights: dict[Point, float], strays: set[Point]
) -> list[list[Point]]:
    """The slopes below `strays`, which the chains failed to reach, are islands of their own."""
    least = max(heights.values()) - _FAINT
    islands = lattice.islands({p: h for p, h in heights.items() if h >= least - _DEPTH}, strays)
    return [island for island in islands if heights[island[0]] >= least]


def _problem(
    survey: Survey, solver: UncappedSolver, points: list[Point], log_none: float
) -> Problem:
    log_bf = np.array([survey.scenes[point].log_bf for point in points])
    for point, row in zip(points, log_bf, strict=True):  # one copy is enough
        survey.scenes[point] = survey.scenes[point]._replace(log_bf=row)
    log_mass = np.array([survey.lattice.log_mass(point) for point in points]) - log_none
    backgrounds = [survey.lattice.background(point) for point in points]
    nodes = survey.effects.nodes(backgrounds[0])
    raised = nodes.log_risk > 0
    high = np.full(log_bf.shape[1], float(raised.all()))
    if raised.any() and not raised.all():
        part = Nodes(nodes.log_risk[raised], nodes.weight[raised], nodes.width[raised], 1)
        found = log_bayes_factors(survey.cells, survey.space.shapes, part, backgrounds[0])
        high = np.exp(np.minimum(found - log_bf[0], 0))
    traits = list(np.transpose(backgrounds))
    packed = survey.scenes[points[0]].packing.zones
    return solver.problem(Scenes(log_bf, log_mass), packed, traits, Sides(high, 1 - high))
