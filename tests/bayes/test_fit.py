"""Whole fits against enumeration."""

import re

import numpy as np
import oracle
import pandas as pd
import pytest
from maps import irregular, line, random_map, series, space_time

import bayescluster as bc
from bayescluster.bayes.models.paper.zone_prior import zone_probabilities

PROBABILITIES = ["p_member", "p_high", "p_low"]
SETTINGS = [
    (False, "uniform", 3),
    (True, "uniform", 3),
    (False, "dartboard", 2),
    (True, "dartboard", 12),
    (False, "custom", 12),
    (True, "custom", 1),
    (False, "uniform", 1),
]


def enumerated(seed, buffer, prior, most, **options):
    frame = random_map(seed + most, 9)
    region = bc.Region(frame)
    zones = bc.circular_zones(region, max_share=0.35)
    if prior == "custom":
        weights = prior = np.random.default_rng(seed).random(len(zones)) * (
            np.arange(len(zones)) % 4 > 0
        )
    else:
        weights = zone_probabilities(prior, zones._orders, region.counts)
    neighbours = oracle.touching(frame) if buffer else None
    truth = oracle.posterior(frame, oracle.circles(frame, 0.35), most, 0.8, weights, neighbours)
    return bc.fit(
        region,
        zones,
        pi0=0.8,
        max_clusters=most,
        buffer=buffer,
        zone_prior=prior,
        seed=seed,
        **options,
    ), truth


@pytest.mark.parametrize("setting", SETTINGS)
def test_exact_equals_enumeration(seed, setting):
    posterior, truth = enumerated(seed, *setting, method="exact")
    for column in [*PROBABILITIES, "prior_high", "relative_risk"]:
        assert posterior.areas[column].to_numpy() == pytest.approx(truth[column], abs=2e-6)
    for column in ("q", "prior", "posterior"):
        assert posterior.n_clusters[column].to_numpy() == pytest.approx(
            truth[column], rel=1e-8, abs=0
        )
    assert posterior.log_bf_any == pytest.approx(truth["log_bf_any"])


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize(
    "options", [{"method": "tempered"}, {"method": "five-move", "iterations": 1_000_000}]
)
def test_samplers_equal_enumeration_within_their_error(seed, setting, options):
    posterior, truth = enumerated(seed, *setting, **options)
    areas, table = posterior.areas, posterior.n_clusters
    for column in PROBABILITIES:
        assert ((areas[column] - truth[column]).abs() <= 5 * areas["mcse"] + 1e-4).all()
    assert areas["mcse"].max() < 0.02
    assert areas["prior_high"].to_numpy() == pytest.approx(truth["prior_high"], rel=0.03)
    assert ((table["q"] - truth["q"]).abs() <= 5 * table["q_se"] + 1e-9).all()
    assert posterior.log_bf_any == pytest.approx(
        truth["log_bf_any"], abs=5 * posterior.log_bf_any_se + 1e-6
    )
    allowed = 5 * (posterior.diagnostics["n_clusters_mcse"] + posterior.log_bf_any_se / 4) + 1e-4
    assert table["posterior"].to_numpy() == pytest.approx(truth["posterior"], abs=allowed)


@pytest.mark.parametrize("method", ["tempered", "five-move", "exact"])
def test_with_no_information_the_posterior_is_the_prior(seed, method):
    """Vanishing expected counts and no cases make every Bayes factor 1."""
    region = bc.Region(random_map(1, 12).assign(cases=0, expected=1e-12))
    zones = bc.circular_zones(region, max_share=0.3)
    posterior = bc.fit(region, zones, pi0=0.3, method=method, iterations=1_000_000, seed=seed)
    assert posterior.zones["log_bf"].abs().max() < 1e-9
    table, areas = posterior.n_clusters, posterior.areas
    assert table["posterior"].to_numpy() == pytest.approx(table["prior"].to_numpy(), abs=0.008)
    assert ((areas["p_high"] - areas["prior_high"]).abs() <= 5 * areas["mcse"] + 0.001).all()


@pytest.mark.parametrize("buffer", [False, True])
def test_a_time_series_is_summed_exactly(buffer):
    frame = series(2, 12)
    region = bc.Region(frame)
    posterior = bc.fit(
        region, bc.interval_zones(region, max_periods=3), max_clusters=3, buffer=buffer
    )
    runs = [list(range(a, b)) for a in range(12) for b in range(a + 1, min(a + 3, 12) + 1)]
    adjacent = np.abs(np.subtract.outer(range(12), range(12))) <= 1
    truth = oracle.posterior(frame, runs, 3, neighbours=adjacent if buffer else None)
    assert posterior.settings["method"] == "exact"
    assert posterior.areas["p_high"].to_numpy() == pytest.approx(truth["p_high"], abs=1e-6)


@pytest.mark.slow
def test_exact_with_runs_longer_than_a_machine_word(seed):
    region = bc.Region(series(3, 200, hot=1.7))
    zones = bc.interval_zones(region, max_periods=140)
    exact, sampled = (
        bc.fit(region, zones, pi0=0.5, method=m, iterations=8192, seed=seed).areas
        for m in ("exact", "tempered")
    )
    assert ((exact["p_member"] - sampled["p_member"]).abs() <= 5 * sampled["mcse"] + 1e-4).all()


@pytest.mark.slow
@pytest.mark.parametrize("number", [47, 64, 87])
def test_irregular_clusters_among_millions_of_zones(seed, number):
    """The far area takes the prior mass of the rest of a country.

    If only the Bayes factors are heated, all chains cover these clusters with too few zones.
    """
    region = bc.Region(irregular(number))
    zones = bc.circular_zones(region, max_areas=35, max_share=1)
    weights = np.where(zones.table.eval("centre == 59 and size == 1"), 7e6, 1)
    exact, sampled = (
        bc.fit(region, zones, zone_prior=weights, method=method, target_mcse=0.01, seed=seed)
        for method in ("exact", "tempered")
    )
    errors = (sampled.areas["p_member"] - exact.areas["p_member"]).abs()
    assert sampled.converged
    assert (errors <= 5 * sampled.areas["mcse"] + 0.002).all()
    assert sampled.log_bf_any == pytest.approx(exact.log_bf_any, abs=5 * sampled.log_bf_any_se)


def test_ellipses_in_the_bayesian_model(seed):
    frame = random_map(2, 8)
    region = bc.Region(frame)
    zones = bc.elliptical_zones(region, shapes=[3], angles=2, max_share=0.4)
    members = [[int(name[1:]) for name in zones.areas(zone)] for zone in range(len(zones))]
    truth, areas = (
        oracle.posterior(frame, members, 2),
        bc.fit(region, zones, max_clusters=2, seed=seed).areas,
    )
    assert ((areas["p_member"] - truth["p_member"]).abs() <= 5 * areas["mcse"] + 1e-4).all()


def test_exact_refuses_a_large_map():
    with pytest.raises(bc.InputError, match=r"more than 0\.02 GB.*tempered"):
        bc.fit(bc.Region(bc.example()), method="exact", max_memory=0.02)


@pytest.mark.parametrize("method", ["tempered", "five-move"])
def test_row_order_and_workers_change_nothing(method):
    frame = random_map(3, 30).drop(columns="expected")
    frame["cases"] *= 1.1

    def fitted(frame, workers, seed=7):
        return bc.fit(
            bc.Region(frame), method=method, iterations=3000, seed=seed, workers=workers
        ).areas

    pd.testing.assert_frame_equal(
        fitted(frame, 1), fitted(frame.sample(frac=1, random_state=1), 3), check_exact=True
    )
    assert not fitted(frame, 1).equals(fitted(frame, 1, seed=8))


@pytest.mark.slow
def test_memory_does_not_grow_with_iterations():
    region = bc.Region(random_map(3, 12))
    fits = [
        bc.fit(region, method="five-move", iterations=n, chains=1) for n in (14_000_000, 40_000_000)
    ]
    assert all(fit._estimate.draws.shape[1] <= 131_072 for fit in fits)


def test_the_stopping_rule_meets_a_stricter_target():
    region = bc.Region(random_map(3, 30, hot=1.8))
    loose, strict = (
        bc.fit(region, pi0=0.5, target_mcse=target, seed=1) for target in (0.02, 0.0004)
    )
    assert strict.converged
    assert strict.areas["mcse"].max() <= 0.0004
    assert strict.diagnostics["iterations"] > loose.diagnostics["iterations"]


@pytest.mark.parametrize(
    "options", [{"iterations": 1}, {"iterations": 64}, {"method": "five-move", "iterations": 40}]
)
def test_a_short_run_says_that_it_has_not_converged(options):
    with pytest.warns(bc.ClusterWarning, match="Not converged.*iterations"):
        posterior = bc.fit(bc.Region(random_map(3, 30)), seed=1, **options)
    assert not posterior.converged
    assert "NOT CONVERGED" in repr(posterior)


@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize("method", ["tempered", "five-move"])
def test_the_smallest_maps(size, method):
    frame = line([9, 2][:size], 10, expected=4.0)
    region = bc.Region(frame)
    posterior = bc.fit(
        region,
        bc.circular_zones(region, max_share=1),
        method=method,
        iterations=200_000,
        chains=1,
        seed=1,
    )
    truth = oracle.posterior(frame, oracle.circles(frame, 1), 7)
    assert posterior.areas["p_member"].to_numpy() == pytest.approx(truth["p_member"], abs=0.01)


def test_periods_are_added_up_with_a_word():
    region = bc.Region(space_time(1, 12))
    with pytest.warns(bc.ClusterWarning, match="periods were added up"):
        posterior = bc.fit(region, method="exact")
    pd.testing.assert_frame_equal(
        posterior.areas, bc.fit(region.sum_over("periods"), method="exact").areas
    )


def warned(frame, **options):
    return " ".join(bc.fit(bc.Region(frame), target_mcse=0.02, seed=1, **options).warnings)


def test_warnings_and_their_remedies():
    frame = random_map(1, 80, mean=100, hot=1.6)
    assert warned(frame) == ""
    assert "fills all its places for clusters (max_clusters = 1)" in warned(frame, max_clusters=1)
    halved = frame.assign(expected=frame["cases"].mean() / 2)
    assert "multiply the expected counts by 2," in warned(halved)
    rng = np.random.default_rng(1)
    noisy = frame.assign(cases=rng.poisson(frame["expected"] * rng.gamma(16, 1 / 16, 80)))
    posterior = bc.fit(bc.Region(noisy), target_mcse=0.02, seed=1)
    assert not posterior.model_fits
    assert re.search(
        r"does not fit.*vary by about [12]\d%.*--model adaptive", posterior.warnings[0]
    )
    assert bc.fit(bc.Region(noisy), model="adaptive", target_mcse=0.02, seed=1).warnings == []


@pytest.mark.parametrize(("level", "fits"), [(1, True), (1.4, False), (0.7, False)])
def test_a_total_that_one_cluster_explains_is_no_misfit(level, fits):
    cases = np.where(np.arange(40) < 3, 200, 20 * level)
    posterior = bc.fit(bc.Region(line(cases, 10, expected=20.0)), method="exact")
    assert posterior.model_fits == fits
    assert any("expected counts total" in text for text in posterior.warnings) != fits
