"""Inputs on which a scan can be wrong without a sign."""

import itertools

import numpy as np
import pandas as pd
import pytest
from maps import line, space_time
from scipy import optimize, special, stats

import bayescluster as bc

SCANS = [bc.kulldorff_scan, bc.glm_scan, bc.multiple_scan]


def scanned(scan, frame, strata=None, share=0.5, **options):
    region = bc.Region(frame, strata=strata)
    zones = bc.circular_zones(region, max_share=share)
    return scan(region, zones, **{"alpha": 1, "seed": 1, "workers": 1} | options)


def people_by_outcome(rng, points, each):
    """A case-control file with no cluster, numbered with the cases first."""
    rows = pd.DataFrame(np.repeat(points, each, axis=0), columns=["x", "y"])
    rows = rows.assign(cases=rng.binomial(1, 0.3, len(rows)), population=1)
    return rows.sort_values("cases", ascending=False, ignore_index=True)


@pytest.mark.parametrize(
    ("scan", "options"),
    [
        (bc.kulldorff_scan, {"family": "binomial"}),
        (bc.kulldorff_scan, {"restrict": 0.4, "secondary": "smerc"}),
        (bc.kulldorff_scan, {"sequential": True, "max_clusters": 2}),
        (bc.glm_scan, {"family": "binomial"}),
        (bc.multiple_scan, {}),
    ],
)
def test_rows_at_one_point_give_the_answer_of_their_totals(scan, options):
    rng = np.random.default_rng(1)
    rows = people_by_outcome(rng, rng.random((12, 2)), 150)
    totals = rows.groupby(["x", "y"], as_index=False).sum()
    found, truth = (scanned(scan, frame, **options) for frame in (rows, totals))
    columns = ["cases", "expected", "statistic", "relative_risk"]
    pd.testing.assert_frame_equal(found.clusters()[columns], truth.clusters()[columns])
    assert (found.clusters()["size"] == 150 * truth.clusters()["size"]).all()
    assert found.summary()["n_zones"] == truth.summary()["n_zones"]
    assert found.p_value == pytest.approx(truth.p_value, abs=0.09)


def test_people_on_a_lattice_do_not_enter_by_outcome():
    rows = people_by_outcome(np.random.default_rng(1), list(np.ndindex(9, 9)), 1)
    found = [
        scanned(bc.glm_scan, frame.reset_index(drop=True), keep_overlapping=True).clusters()
        for frame in (rows, rows[::-1])
    ]
    assert found[0]["statistic"].tolist() == pytest.approx(found[1]["statistic"].tolist())


def by_age(old, young, old_cases, young_cases):
    ages = [line(old_cases, old, age="old"), line(young_cases, young, age="young")]
    return pd.concat(ages, ignore_index=True)


@pytest.mark.parametrize("scan", SCANS[:2])
def test_age_explains_a_binomial_cluster(scan):
    old = np.array([6000, 6000, 1000, 1000, 1000, 1000])
    frame = by_age(old, 10_000 - old, old // 20, (10_000 - old) // 100)
    assert scanned(scan, frame, "age", family="binomial").summary()["statistic"] < 1e-6
    frame.loc[frame["id"] == "a4", "cases"] *= 2
    top = scanned(scan, frame, "age", family="binomial").clusters().loc[1]
    rates = frame.groupby("age")["cases"].sum() / frame.groupby("age")["population"].sum()
    assert top["areas"] == ["a4"]
    assert top["expected"] == pytest.approx(rates @ [1000, 9000])


def test_stratified_p_values_equal_the_enumerated_ones(seed):
    old, young, options = [3, 1, 1], [1, 4, 3], {"family": "binomial", "share": 0.4}

    def ways(people, total):
        law = stats.multivariate_hypergeom(people, total)
        found = itertools.product(*(range(n + 1) for n in people))
        return [(cases, law.pmf(cases)) for cases in found if sum(cases) == total]

    def statistic(*cases):
        scan = scanned(
            bc.kulldorff_scan, by_age(old, young, *cases), "age", replicates=1, **options
        )
        return scan.summary()["statistic"]

    data = [2, 1, 1], [0, 0, 2]
    level = statistic(*data) - 1e-9
    pairs = itertools.product(ways(old, 4), ways(young, 2))
    truth = sum(p * q for (a, p), (b, q) in pairs if statistic(a, b) >= level)
    frame = by_age(old, young, *data)
    scan = scanned(bc.kulldorff_scan, frame, "age", replicates=19_999, seed=seed, **options)
    assert 0.01 < truth < 0.5
    assert scan.p_value == pytest.approx(truth, abs=4 * np.sqrt(truth / 20_000))


def test_a_stratified_glm_has_one_odds_ratio_for_all_strata():
    frame = by_age([50, 20, 30], [40, 90, 70], [40, 9, 12], [10, 6, 4])
    frame = pd.concat([frame, line([0] * 3, 25, age="none"), line([2] * 3, 2, age="ill")])
    top = scanned(bc.glm_scan, frame, "age", family="binomial").clusters().loc[1]
    logits, inside = special.logit([61 / 100, 20 / 200]), ([40, 10], [50, 40])

    def loss(b):
        return -stats.binom.logpmf(*inside, special.expit(logits + b)).sum()

    best = optimize.minimize_scalar(loss)
    found = top[["statistic", "odds_ratio", "expected"]].tolist()
    assert found == pytest.approx([loss(0) - best.fun, np.exp(best.x), 30.5 + 4 + 2])


@pytest.mark.parametrize("scan", SCANS[:2])
def test_a_binomial_scan_tells_the_risk_from_the_odds(scan):
    top = scanned(scan, line([90, 40, 40, 40], 100), family="binomial").clusters().loc[1]
    error = 1.959964 * np.sqrt(1 / 90 - 1 / 100 + 1 / 120 - 1 / 300)
    risks = top[["relative_risk", "risk_lower", "risk_upper"]].tolist()
    assert risks == pytest.approx(2.25 * np.exp([0, -error, error]))
    assert top["odds_ratio"] == pytest.approx(9 / (210 / 190 if scan is bc.glm_scan else 2 / 3))
    full = scanned(scan, line([100, 40, 40, 40], 100), family="binomial").clusters().loc[1]
    assert full[["relative_risk", "odds_ratio"]].tolist() == pytest.approx([2.5, np.inf])


def test_poisson_limits_are_exact():
    frame = line([30, 10, 10, 10], 100)
    top = scanned(bc.kulldorff_scan, frame).clusters().loc[1]
    share = np.array(stats.binomtest(30, 60).proportion_ci())
    assert top[["risk_lower", "risk_upper"]].tolist() == pytest.approx(3 * share / (1 - share))
    top = scanned(bc.glm_scan, frame).clusters().loc[1]
    assert stats.poisson.sf(29, 15 * top["risk_lower"]) == pytest.approx(0.025)
    assert stats.poisson.cdf(30, 15 * top["risk_upper"]) == pytest.approx(0.025)


@pytest.mark.parametrize(
    ("scan", "options"),
    [
        (bc.kulldorff_scan, {}),
        (bc.kulldorff_scan, {"family": "binomial"}),
        (bc.kulldorff_scan, {"restrict": 0.2}),
        (bc.multiple_scan, {}),
    ],
)
def test_a_fractional_total_does_not_beat_its_replicates(scan, options):
    found = scanned(scan, line([1.45] + [0] * 19, 5), **options)
    assert found.p_value == 1
    assert any("add up to only 1.45" in text for text in found.warnings)


def test_the_binomial_family_says_that_it_ignores_expected_counts():
    frame = line([9, 5, 5], 100, expected=[9, 5, 5])
    for scan in SCANS[:2]:
        assert any("not used" in text for text in scanned(scan, frame, family="binomial").warnings)


@pytest.mark.parametrize("scan", SCANS)
def test_scans_refuse_ranges_and_cases_alone(scan):
    with pytest.raises(bc.InputError, match="known only as a range"):
        scanned(scan, line(["<5", "9", "7", "8"], 100))
    with pytest.raises(bc.InputError, match="needs a population"):
        scanned(scan, space_time(1).drop(columns=["population", "expected"]))


def test_the_multiple_test_adds_up_the_periods_asked_for():
    frame = space_time(1)
    found = scanned(bc.multiple_scan, frame, start=2003, end=2004)
    truth = scanned(bc.multiple_scan, frame[frame["time"].isin([2003, 2004])])
    pd.testing.assert_frame_equal(found.clusters(), truth.clusters())
    assert (found.settings["start"], found.settings["end"]) == ("2003", "2004")
