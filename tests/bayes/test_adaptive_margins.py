"""Adaptive fits in time, with expected counts from the table's own margins."""

import numpy as np
import pandas as pd
import pytest
from maps import line

import bayescluster as bc

AREAS, DAYS = 12, 56
WEEK = np.resize([1.3, 1.2, 1.1, 1.0, 1.0, 0.4, 0.3], DAYS)
SIZES = np.resize([2.0, 9.0, 5.0], AREAS)
MEANS = np.outer(SIZES, WEEK)
DATES = pd.date_range("2024-01-01", periods=DAYS).strftime("%Y-%m-%d")


def cases_alone(cases):
    places = line([0] * AREAS, 1).drop(columns=["cases", "population"]).assign(id=range(AREAS))
    frame = places.merge(pd.DataFrame({"time": DATES}), how="cross")
    return bc.Region(frame.assign(cases=np.ravel(cases)))


def fitted(region, **options):
    zones = bc.circular_zones(region, max_areas=3, max_share=1)
    return bc.fit(region, zones, model="adaptive", method="exact", max_periods=5, **options)


def with_outbreak(seed, days, risk=4):
    means = MEANS.copy()
    means[4:6, days] *= risk
    return np.random.default_rng(seed).poisson(means)


def test_looking_back_equals_a_fit_to_the_product_of_the_margins(seed):
    cases = with_outbreak(seed, slice(22, 25), risk=8)
    region = cases_alone(cases)
    product = np.outer(cases.sum(axis=1), cases.sum(axis=0)) / cases.sum()
    by_hand = fitted(
        region.with_expected(pd.Series(product.ravel(), region.table.index)), dispersion=0
    )
    found = fitted(region, adjust=["space", "time"], dispersion=0)
    assert found.cells.to_numpy() == pytest.approx(by_hand.cells.to_numpy(), abs=1e-6)
    cluster = found.clusters().iloc[0]
    assert (set(cluster["areas"]), cluster["start"], cluster["end"]) == ({4, 5}, *DATES[[22, 24]])


@pytest.mark.parametrize("adjust", ["space,time", "space,time,weekday"])
def test_an_outbreak_does_not_raise_its_own_baseline(seed, adjust):
    """It is most of its days' cases, so the plain margins would give a risk of under 4."""
    cases = with_outbreak(seed, slice(-4, None), risk=20)
    cluster = fitted(cases_alone(cases), adjust=adjust, prospective=True).clusters().iloc[0]
    assert (set(cluster["areas"]), cluster["start"]) == ({4, 5}, DATES[-4])
    others = MEANS[:, -4:].sum() - MEANS[4:6, -4:].sum()
    error = np.sqrt(1 / others + 1 / MEANS[4:6, :-5].sum())
    assert np.log(cluster["expected"] / MEANS[4:6, -4:].sum()) == pytest.approx(0, abs=4 * error)


def test_a_rise_everywhere_is_no_cluster_once_periods_are_adjusted_for(seed):
    cases = np.random.default_rng(seed).poisson(MEANS * np.where(np.arange(DAYS) > 51, 3, 1))
    found = fitted(cases_alone(cases), adjust="space,time", prospective=True)
    assert found.log_bf_any < np.log(1000)  # Markov: a chance of under 1 in 1,000


def test_cases_alone_and_short_histories_are_refused_with_the_remedy():
    region = cases_alone(with_outbreak(1, slice(0)))
    with pytest.raises(bc.InputError, match="--adjust space,time"):
        fitted(region)
    with pytest.raises(bc.InputError, match="--max-periods 18"):
        bc.fit(region, model="adaptive", adjust="space,time", prospective=True, max_periods=40)


@pytest.mark.slow
def test_ten_years_of_days(seed):
    days = pd.date_range("2010-01-01", "2019-12-31")
    rng, risk = np.random.default_rng(seed), np.ones(len(days))
    risk[1000:1008] = 10
    means = 20 * np.where(days.day_of_week > 4, 0.6, 1) * np.exp(np.arange(len(days)) / 7000)
    cases = rng.poisson(means * risk * rng.gamma(100, 0.01, len(days)))
    region = bc.Region(pd.DataFrame({"date": days, "cases": cases, "population": 1e6}))
    found = bc.fit(region, model="adaptive", adjust="weekday,trend", max_periods=30)
    cluster = found.clusters().iloc[0]
    assert [cluster["start"], cluster["end"]] == days[[1000, 1007]].strftime("%Y-%m-%d").tolist()
    assert found.background["mean"]["dispersion"] == pytest.approx(0.1, abs=0.03)
