"""Each move, and the Gibbs refresh, on its own."""

from collections import Counter
from dataclasses import replace

import numpy as np
import oracle
import pytest
from maps import random_map
from scipy import stats

import bayescluster as bc
from bayescluster.bayes.inference.chain import Chain
from bayescluster.bayes.inference.list_graph import new_list_graph
from bayescluster.bayes.inference.moves import DICE, MOVES, propose, roll
from bayescluster.bayes.inference.problem import Problem, Scenes
from bayescluster.bayes.inference.rungs import rungs_of
from bayescluster.bayes.inference.shortlist import new_chances, redraw, shortlist
from bayescluster.bayes.inference.state import Configuration, target_of
from bayescluster.bayes.inference.sweeps import Plan, configuration
from bayescluster.compute import random
from bayescluster.zones.conflict import conflicts


def setting(seed, buffer, most, spread=1.0):
    frame, rng = random_map(5, 8), np.random.default_rng(seed)
    region = bc.Region(frame)
    orders = bc.circular_zones(region, max_share=0.4)._orders
    prior, log_bf = rng.dirichlet(np.full(len(orders), 3)), rng.normal(1, spread, len(orders))
    sets = oracle.configurations(
        oracle.circles(frame, 0.4), most, oracle.touching(frame) if buffer else None
    )
    return (
        Problem(
            orders,
            conflicts(orders, region.counts, buffer),
            prior,
            Scenes(log_bf[None], np.zeros(1)),
            most,
            None,
        ),
        sets,
        rng,
    )


@pytest.mark.parametrize(("buffer", "most"), [(False, 1), (False, 3), (True, 3)])
@pytest.mark.parametrize(
    ("plan", "spread"), [(Plan(300, 0, 0, 1), 1), (Plan(0, 60, 0, 1), 1), (Plan(0, 200, 0, 1), 3)]
)
def test_configurations_are_visited_as_enumerated(seed, buffer, most, plan, spread):
    model, sets, rng = setting(seed, buffer, most, spread)
    empty, beta = (0.7 if plan.steps else 0), 0.6
    target = target_of(model.prior, model.scenes.log_bf[0], np.log(empty) if empty else -np.inf)
    rungs = rungs_of(target, model.scenes, model.orders.offsets, np.array([beta]))
    relief = np.maximum(0, np.minimum(model.scenes.log_bf[0], -np.log(model.prior) - 1))
    by_zone = model.prior * np.exp(beta * model.scenes.log_bf[0] + rungs.lifts[0] * relief)
    weights = np.array([by_zone[list(c)].prod() if c else empty for c in sets])
    chain = Chain(model, target, rng)
    chain.move_to(rungs, [0])
    draws = chain.advance(rungs, plan, 20_000)[0].draws
    seen = Counter(tuple(sorted(zone for zone in row if zone >= 0)) for row in draws.tolist())
    assert_as_expected(np.array([seen[c] for c in sets]), weights, len(draws))


def assert_as_expected(observed, weights, total):
    expected = weights / weights.sum() * total
    assert observed[weights > 0].sum() == total
    common = expected > 8
    parts = [
        np.append(counts[common], counts[~common].sum() + 8) for counts in (observed, expected)
    ]
    assert stats.chisquare(*parts).pvalue > 1e-5


@pytest.mark.parametrize("move", MOVES)
def test_the_reported_ratio_is_that_of_the_proposals_made(seed, move):
    model, _, rng = setting(seed, False, 3)
    target, state = target_of(model.prior, model.scenes.log_bf[0], 0.0), random.stream(rng)
    reverse = {"growth": "trim", "trim": "growth", "death": "birth", "birth": "death"}.get(
        move, move
    )

    def proposals(name, zones, count):
        now = Configuration(
            np.array([*zones, -1, -1][:3], np.int32), np.array([len(zones)]), np.zeros(8, np.int32)
        )
        ratios, found = {}, Counter()
        rolls = np.zeros(5 * count, DICE).view(np.recarray)
        roll(target, state, rolls)
        for dice in rolls[rolls.move == MOVES.index(name)]:
            slot, zone, ratio = propose(model.zones, target, now, dice)
            if ratio > -np.inf:
                result = tuple(sorted([*zones[:slot], *zones[slot + 1 :], *[zone] * (zone >= 0)]))
                ratios[result] = ratio
                found[result] += 1
        return ratios, found

    long = model.orders.offsets[:-1][np.diff(model.orders.offsets) >= 2]
    start = (int(long[0]), int(long[-1]) + 1)
    ratios, forward = proposals(move, start, 10_000)
    end = next(result for result, _ in forward.most_common() if len(set(result)) == len(result))
    back = proposals(reverse, end, 10_000)[1][start]
    assert np.log(back / forward[end]) == pytest.approx(
        ratios[end], abs=4.5 * np.sqrt(1 / back + 1 / forward[end])
    )


def test_alias_draws_follow_their_weights(seed):
    weights = np.array([0, 5, 1, 0, 0.2, 3, 3])
    table, levels = random.alias_table(weights), np.random.default_rng(seed).random(30_000)
    counts = np.bincount([random.look_up(table, level) for level in levels], minlength=7)
    assert (
        stats.chisquare(counts[weights > 0], 30_000 * weights[weights > 0] / weights.sum()).pvalue
        > 1e-4
    )


def test_the_shortcut_for_accepting_agrees_with_the_logarithm(seed):
    rng = np.random.default_rng(seed)
    levels = np.append(rng.random(3000), 2.0 ** -rng.uniform(0, 53, 3000))
    for level, gap in zip(levels, rng.uniform(-0.07, 0.07, len(levels)), strict=True):
        assert random.is_under(level, np.log(level) + gap) == (gap > 0)
    for level in (0.0, 2.0**-53, 0.5, 1 - 2.0**-53):
        assert random.is_under(level, 0.0)
        assert random.is_under(level, np.inf)
        assert not random.is_under(level, -np.inf)


def listing_chain(seed, buffer, most, picks):
    """On three rungs, with three scenes unless there is a cap. The lists' chances are random."""
    model, sets, rng = setting(seed, buffer, most or 8, spread=1.5)
    count, n_zones = 1 if most else 3, len(model.prior)
    log_bf = model.scenes.log_bf + 1 + rng.normal(0, 0.7, (count, n_zones))
    scenes = Scenes(log_bf, rng.normal(size=count))
    sentinels = np.arange(0 if most else 2, dtype="i4")
    problem = replace(model, scenes=scenes, sentinels=sentinels, traits=[np.arange(count)])
    target = target_of(problem.prior, log_bf[0], -np.inf)
    rungs = rungs_of(target, scenes, problem.orders.offsets, np.array([0, 0.4, 1]))
    chain, chances = Chain(problem, target, rng), new_chances(2, count, n_zones, 3)
    chain.move_to(rungs, [0, 0, 0])
    chances.row_of[1:] = 0, 1
    chances.scene_p[:] = rng.dirichlet(np.full(count, 5))
    chances.scenes.keep[:], chances.scenes.choices[:] = random.alias_table(chances.scene_p)
    for row, zone_p in enumerate(rng.dirichlet(np.full(n_zones, 4), 2)):
        chances.zone_p[row] = zone_p
        chances.zones.keep[row], chances.zones.choices[row] = random.alias_table(zone_p)
    chain.listed = shortlist(problem, chances, picks)
    return chain, rungs, sets[1:]


def assert_posterior(problem, sets, draws, scenes):
    log_bf, log_mass = problem.scenes
    weights = [
        np.exp(log_mass + log_bf[:, c].sum(axis=1)) * problem.prior[list(c)].prod() for c in sets
    ]
    rows = (tuple(sorted(zone for zone in row if zone >= 0)) for row in draws)
    seen = Counter(zip(rows, scenes, strict=True))
    observed = np.array([seen[c, scene] for c in sets for scene in range(len(log_mass))])
    assert_as_expected(observed, np.ravel(weights), len(draws))


LISTED = [(False, None), (True, None), (False, 2), (True, 3)]


@pytest.mark.parametrize(("buffer", "most"), LISTED)
def test_short_lists_groups_and_scenes_keep_the_posterior(seed, buffer, most):
    chain, rungs, sets = listing_chain(seed, buffer, most, picks=12.0)
    record = chain.advance(rungs, Plan(0, 1, 0, 20, 2), 200_000)[0]
    assert chain.listed.outcomes[:, 1].tolist() == [100_000, 400_000]
    assert_posterior(chain.problem, sets, record.draws.tolist(), record.scenes.tolist())


@pytest.mark.parametrize(("buffer", "most"), LISTED)
def test_short_lists_alone_keep_the_posterior_though_some_are_too_much(seed, buffer, most):
    chain, _, sets = listing_chain(seed, buffer, most, picks=30.0)
    problem, graph = chain.problem, new_list_graph(64, 8)
    listed = chain.listed._replace(graph=graph._replace(masks=graph.masks[:20]))
    now, scene, draws, scenes = configuration.py_func(chain.replicas, 2), np.zeros(1, int), [], []
    parts = problem.zones, chain.target, problem.scenes, (1.0, 0.0), 2, listed, now, scene
    for _ in range(1500):
        for _ in range(20):
            redraw(*parts, chain.state)
        draws.append(now.slots.tolist())
        scenes.append(scene[0])
    assert listed.outcomes[1].min() > 3000
    assert_posterior(problem, sets, draws, scenes)
