"""Running the chains: how long, and whether to believe them."""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from bayescluster.bayes.inference import pi0
from bayescluster.bayes.inference.averaging import Shares, shares_of, to_zones
from bayescluster.bayes.inference.chain import Chain
from bayescluster.bayes.inference.ladder import warm_up
from bayescluster.bayes.inference.listing import Listing
from bayescluster.bayes.inference.normalisers import Normalisers
from bayescluster.bayes.inference.pooling import mixing, pool
from bayescluster.bayes.inference.problem import Effort, Estimate, Problem
from bayescluster.bayes.inference.rungs import Rungs, rungs_of
from bayescluster.bayes.inference.state import NO_ZONE, target_of
from bayescluster.bayes.inference.sweeps import Plan
from bayescluster.compute import random
from bayescluster.compute.arrays import log
from bayescluster.compute.threads import checkpoint, in_order

MOST_R_HAT = 1.01
LEAST_ESS = 400
LEAST_ROUND_TRIPS = 10
FIVE_MOVE_ITERATIONS = 10_000_000
_BATCHES = 16
_ROUNDS = 3
_FRESH_STARTS = 6
_SETTLED_TRIPS = 3
"""Before so many round trips, the chains may not have met the modes that matter."""
_WARY_TRIPS = 30
"""Chains that once stuck on the ladder find modes late, so they run for this many if they may."""
_TEMPERED_STREAM, _FIVE_MOVE_STREAM, _EMPTYING_STREAM = 1, 2, 3


class Sampler:
    def __init__(self, problem: Problem, normalisers: Normalisers, effort: Effort) -> None:
        self.problem, self.normalisers, self.effort = problem, normalisers, effort

    def run(self) -> Estimate:
        if self.effort.method == "five-move":
            return self._five_move()
        return self._with_empty_draws(self.given_any(), -np.inf)

    def given_any(self) -> Estimate:
        """Tempered, with no empty configuration among the draws."""
        return self._tempered(self.effort.iterations)

    def _tempered(self, budget: int | None) -> Estimate:
        """Run until the verdict is good or the budget of sweeps is spent."""
        problem, effort = self.problem, self.effort
        first, plan = _first_stage(problem, effort.target_mcse)
        chains, warming = self._chains(-np.inf, _TEMPERED_STREAM), min(first, budget or first) // 2
        rungs = warm_up(chains, plan, min(warming, 2048), effort.workers, effort.bar)
        size = len(chains[0].replicas.holder)
        budget = budget or _default_budget(problem, size, first)
        plan, length = plan._replace(tally_every=1), max(1, min(first, budget) // _BATCHES)
        listing, shares = Listing(chains, rungs, effort.workers), self._shares(rungs)
        spent, extra, fresh_starts = 0, _BATCHES, _FRESH_STARTS
        while True:
            estimate = None  # free the last stage's first
            self._extend(chains, rungs, shares, listing.suited(plan), length, extra)
            kept = length * len(chains[0].batches)
            done, estimate = spent + kept, pool(chains, self.normalisers)
            trips = int(min(chain.round_trips.min() for chain in chains))
            estimate.diagnostics.update(
                {"iterations": done, "budget": budget, "rungs": size, "round_trips": trips}
            )
            is_full = len(chains[0].batches) == 2 * _BATCHES
            is_last = done + length * (2 if is_full else 1) > budget
            error = self._largest_error(estimate)
            is_stuck = trips < _SETTLED_TRIPS and done <= budget // 2
            is_slow = error > max(1.3 * effort.target_mcse, (kept * len(chains)) ** -0.5)
            is_slow |= done >= 4 * first and bool(len(problem.sentinels)) and not listing.is_on
            is_last |= not (is_stuck or is_slow) and problem.is_outgrown(estimate)
            is_explored = trips >= _WARY_TRIPS or not listing.is_warm
            if is_last or (error <= effort.target_mcse and is_explored):
                self._judge(estimate)
                if is_last or not estimate.diagnostics["problems"]:
                    return self._scene_by_scene(estimate, chains, rungs)
            starts_again = is_stuck or (is_slow and fresh_starts and done <= budget - 2 * kept)
            if starts_again or listing.is_on:
                listing.learn(estimate, is_stuck)
            if starts_again:  # the batches so far would only add their larger error
                spent, extra, fresh_starts = done, _BATCHES, fresh_starts - (not is_stuck)
                length = min(length, max(first // (2 * _BATCHES), 16))
                for chain in chains:
                    chain.forget()
                continue
            if is_full:
                length *= 2
                for chain in chains:
                    chain.halve_batches()
            extra = min(_BATCHES // 2, (budget - done) // length)

    def _five_move(self) -> Estimate:
        """The paper's chain for a fixed number of steps, after a sixteenth as many of warm-up."""
        problem, iterations = self.problem, self.effort.iterations or FIVE_MOVE_ITERATIONS
        # The empty configuration weighs lambda_0 / lambda_1, but never so much that the chain
        # learns nothing about the others; pi0 is put right afterwards in any case.
        log_empty = min(
            logit(self.effort.pi0) + self.normalisers.log_total, problem.log_single + np.log(99)
        )
        steps = int(np.clip(iterations // 8192, 1, 100))
        length = -(-iterations // (2 * _BATCHES * steps))
        plan = Plan(steps, 0, 0, 0)
        chains = self._chains(log_empty, _FIVE_MOVE_STREAM)
        rungs = rungs_of(chains[0].target, problem.scenes, problem.orders.offsets, np.ones(1))
        for chain in chains:
            chain.move_to(rungs, np.zeros(1, dtype=int))
        in_order(lambda chain: chain.advance(rungs, plan, 2 * length), chains, self.effort.workers)
        tally_every = max(1, min(8 * problem.orders.n_orders, iterations // 2048) // steps)
        self._extend(
            chains,
            rungs,
            self._shares(rungs),
            plan._replace(tally_every=tally_every),
            length,
            2 * _BATCHES,
        )
        estimate = pool(chains, self.normalisers)
        estimate.diagnostics["iterations"] = 2 * _BATCHES * length * steps
        if np.isnan(estimate.log_bf_any):
            estimate = self._checked_by_ladder(estimate)
        self._judge(estimate)
        return self._with_empty_draws(estimate, log_empty)

    def _checked_by_ladder(self, estimate: Estimate) -> Estimate:
        """Chains that never return to one cluster cannot give B, and may all share a wrong mode."""
        other = self._tempered(None)
        if not estimate.count_p.any():
            other.diagnostics.update(estimate.diagnostics | {"ladder_gap": 1.0})
            return other
        ours, theirs = (self.problem.by_area(found.zone_p) for found in (estimate, other))
        gap = np.abs(ours - theirs)
        beyond_chance = gap > 5 * np.sqrt(estimate.variance + other.variance) + 0.005
        estimate.diagnostics["ladder_gap"] = float((gap * beyond_chance).max())
        return replace(estimate, log_bf_any=other.log_bf_any, log_bf_any_se=other.log_bf_any_se)

    def _chains(self, log_empty: float, stream: int) -> list[Chain]:
        orders = self.problem.orders if stream == _FIVE_MOVE_STREAM else None
        target = target_of(self.problem.prior, self.problem.scenes.log_bf[0], log_empty, orders)
        numbers = range(self.effort.chains)
        return [
            Chain(self.problem, target, random.generator(self.effort.seed, stream, n))
            for n in numbers
        ]

    def _shares_in(self, scene: int, rungs: Rungs) -> Shares:
        log_bf = self.problem.scenes.log_bf
        return shares_of(
            log(self.problem.prior) + log_bf[scene], rungs.running[scene - len(log_bf)]
        )

    def _shares(self, rungs: Rungs) -> list[Shares]:
        return [self._shares_in(scene, rungs) for scene in self.problem.proxies[0]]

    def _scene_by_scene(self, estimate: Estimate, chains: list[Chain], rungs: Rungs) -> Estimate:
        """Replace what the proxies gave. This uses up the chains' tallies."""
        joint, tallies = chains[0].by_scene, sum(chain.visits.sum() for chain in chains)
        if not len(joint) or estimate.by_scene is None:
            return estimate
        for scene in np.flatnonzero(estimate.by_scene.scene_p).tolist():
            checkpoint()
            sums = np.sum([chain.by_scene[scene] for chain in chains], axis=0, dtype=float)
            to_zones(self.problem.orders.offsets, self._shares_in(scene, rungs), sums)
            joint[scene] = np.where(sums > 1e-30, sums / tallies, 0)
        by_scene = estimate.by_scene._replace(zone_p=joint)
        return replace(estimate, zone_p=joint.sum(axis=0, dtype=float), by_scene=by_scene)

    def _extend(
        self,
        chains: list[Chain],
        rungs: Rungs,
        shares: list[Shares],
        plan: Plan,
        length: int,
        batches: int,
    ) -> None:
        total = length * (len(chains[0].batches) + batches) * (1 if plan.refreshes else plan.steps)
        self.effort.bar.stage(f"Sampling to {total:,} iterations", batches * len(chains))

        def work(chain: Chain) -> None:
            for _ in range(batches):
                chain.add_batch(rungs, shares, plan, length)
                self.effort.bar.advance()

        in_order(work, chains, self.effort.workers)

    def _largest_error(self, estimate: Estimate) -> float:
        """Over the areas, at this pi0 and given a cluster; and half that of the cluster count."""
        errors = pi0.area_errors(estimate, self.problem.by_area(estimate.zone_p), self.effort.pi0)
        return max(
            errors.max(),
            np.sqrt(estimate.variance.max()),
            estimate.diagnostics["n_clusters_mcse"] / 2,
        )

    def _judge(self, estimate: Estimate) -> None:
        """Record what keeps the run from having converged."""
        found, error, target = (
            estimate.diagnostics,
            self._largest_error(estimate),
            self.effort.target_mcse,
        )
        found |= mixing(self.problem, estimate)
        trips, gap = found.get("round_trips", LEAST_ROUND_TRIPS), found.get("ladder_gap", 0)
        r_hat, ess = found["r_hat"], found["ess"]
        tests = [
            (error <= target, f"the largest Monte Carlo error is {error:.2g} (target {target:g})"),
            (r_hat <= MOST_R_HAT, f"R-hat is {r_hat:.3f} (at most {MOST_R_HAT})"),
            (ess >= LEAST_ESS, f"the effective size is {ess:.0f} (at least {LEAST_ESS})"),
            (
                trips >= LEAST_ROUND_TRIPS,
                f"a chain made {trips} round trips (at least {LEAST_ROUND_TRIPS})",
            ),
            (gap == 0, f"an area differs by {gap:.2f} from a tempered run"),
        ]
        found["problems"] = [problem for passes, problem in tests if not passes]

    def _with_empty_draws(self, estimate: Estimate, log_empty: float) -> Estimate:
        log_any = estimate.log_bf_any + self.normalisers.log_total
        empty_draws(estimate, self.effort, np.exp(log_any - np.logaddexp(log_any, log_empty)))
        return replace(estimate, by_scene=None)


def _first_stage(problem: Problem, target_mcse: float) -> tuple[int, Plan]:
    """Small maps can afford to start well under the target, which keeps the verdict from luck."""
    ease = min(1, (0.005 / target_mcse) ** 2)
    sweeps = int(max(512, ease * np.clip(2.5e6 / problem.orders.n_orders, 1024, 8192)))
    if len(problem.sentinels):
        return max(256, sweeps // 8), Plan(5, 2 + problem.typical, 0, 0, _ROUNDS)
    return sweeps, Plan(5, int(np.clip(problem.max_clusters, 2, 6)), 0, 0)


def _default_budget(problem: Problem, rungs: int, first: int) -> int:
    budget = int(np.clip(4e9 / (rungs * problem.orders.n_orders), 16 * first, 1_000_000))
    return min(budget, 64 * first) if len(problem.sentinels) else budget


def empty_draws(estimate: Estimate, effort: Effort, share_filled: float = 1) -> None:
    """Empty draws at random until no cluster is as frequent among them as pi0 makes it."""
    if estimate.draws is not None:
        kept = pi0.p_any(estimate.log_bf_any, effort.pi0) / share_filled
        rng = random.generator(effort.seed, _EMPTYING_STREAM)
        estimate.draws[rng.random(estimate.draws.shape[:2]) > kept + 1e-9] = NO_ZONE
