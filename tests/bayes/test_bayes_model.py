"""Priors, Bayes factors and normalisers."""

import numpy as np
import oracle
import pytest
from maps import line, plain, random_map, series
from scipy import special, stats

import bayescluster as bc
from bayescluster.bayes.gamma import NARROW, WIDE
from bayescluster.bayes.models.paper.risk import crossings
from bayescluster.bayes.models.paper.zone_prior import zone_probabilities


@pytest.mark.parametrize(("upper", "shape"), [(4, 2.3095), (1.03, 3111.58)])
def test_a_prior_from_its_upper_point(upper, shape):
    prior = bc.Gamma.from_upper(upper)
    assert (prior.shape, prior.rate) == pytest.approx((shape, shape - 1), rel=5e-5)
    assert stats.gamma(prior.shape, scale=1 / prior.rate).cdf(upper) == pytest.approx(0.95)


def test_the_default_priors_cross_where_published():
    assert crossings(NARROW, WIDE) == pytest.approx((0.948847, 1.051568), abs=1e-6)


def test_bayes_factors_equal_the_papers_formula():
    frame = random_map(1)
    region = bc.Region(frame)
    posterior = bc.fit(
        region,
        bc.circular_zones(region, max_share=0.5),
        method="exact",
        narrow=(50, 49),
        wide=(2, 1.5),
    )
    cases, expected = frame["cases"].to_numpy(), frame["expected"].to_numpy()
    truth = [
        oracle.log_bayes_factor(cases[z], expected[z], (50, 49), (2, 1.5))
        for z in oracle.circles(frame, 0.5)
    ]
    assert posterior.zones["log_bf"].tolist() == pytest.approx(truth, abs=1e-9)


def test_bayes_factors_equal_spatialepi(reference):
    ours = bc.fit(reference.region("ny277"), iterations=16).zones.set_index(["centre", "size"])
    theirs = reference.table("spatialepi_ny277_zone_log_bf").set_index(["centre", "size"])
    assert (ours["log_bf"] - theirs["log_bf"]).abs().max(skipna=False) < 1e-8


@pytest.mark.parametrize("method", ["tempered", "exact", "five-move"])
def test_counts_past_the_range_of_a_double_and_empty_areas(method):
    frame = line(
        [200, 5000, 200, 0, 200, 190.5], [1, 1, 1, 0, 1, 1], expected=[200, 200, 200, 0, 200, 200]
    )
    region = bc.Region(frame)
    posterior = bc.fit(
        region, bc.circular_zones(region, max_share=0.4), method=method, iterations=20_000, seed=1
    )
    assert posterior.log_bf_any > 1000
    assert posterior.areas.loc["a1", "p_high"] == pytest.approx(1)
    assert np.isfinite(posterior.areas.drop(columns=["smr", "geometry"])).all(axis=None)


def test_the_dartboard_prior_is_equation_3_3():
    frame = random_map(4)
    region = bc.Region(frame)
    zones, points, truth = oracle.circles(frame, 0.4), frame[["x", "y"]].to_numpy(), []
    for zone in zones:
        radii = np.sort(np.linalg.norm(points - points[zone[0]], axis=1))
        longest = max(len(other) for other in zones if other[0] == zone[0])
        step = radii[len(zone)] - radii[len(zone) - 1]
        truth.append(frame.area[zone[0]] / frame.area.sum() * step / radii[longest])
    orders = bc.circular_zones(region, max_share=0.4)._orders
    assert zone_probabilities("dartboard", orders, region.counts) == pytest.approx(truth)


def test_normalisers_of_single_areas_have_a_closed_form():
    """q_j = C(n, j) / n^j, far beyond where independent draws would ever be compatible."""
    region = bc.Region(line([1] * 60, 10))
    table = bc.fit(
        region, bc.circular_zones(region, max_areas=1), max_clusters=62, iterations=16
    ).n_clusters
    j = np.arange(63)
    assert table["q"].to_numpy() == pytest.approx(special.comb(60, j) / 60.0**j, rel=1e-9, abs=0)


def test_normalisers_for_fifty_clusters_are_within_their_errors(seed):
    region = bc.Region(series(1, 150))
    zones = bc.interval_zones(region, max_periods=12)
    exact = bc.fit(region, zones, max_clusters=50).n_clusters
    sampled = bc.fit(
        region, zones, max_clusters=50, method="tempered", iterations=16, seed=seed
    ).n_clusters
    assert (sampled["q_se"] < 0.3 * sampled["q"]).all()
    assert ((sampled["q"] - exact["q"]).abs() <= 5 * sampled["q_se"] + 1e-12 * exact["q"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pi0": 1}, "pi0 must be"),
        ({"pi0": float("nan")}, "pi0 must be"),
        ({"max_clusters": 0}, "max_clusters must be"),
        ({"max_clusters": 10**6}, "Too large.*--max-clusters"),
        ({"method": "exakt"}, "Did you mean 'exact'"),
        ({"narrow": 4, "wide": 1.03}, "swapped"),
        ({"wide": 0.5}, "wide prior.*above the mode"),
        ({"zone_prior": [1, 2]}, "a weight for each"),
        ({"zone_prior": lambda zones: -zones["size"]}, "negative"),
        ({"zone_prior": "dartboard"}, "surface"),
        ({"buffer": True}, "no neighbours"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"iterations": 0}, "iterations must be"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(bc.InputError, match=message):
        bc.fit(bc.Region(plain(random_map(1, 20))), **options)
