"""The multiple-cluster test against Takahashi and Shimadzu (2018)."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from maps import random_map, series
from scipy import stats

import bayescluster as bc


def test_their_table_4_from_their_table_3():
    cases, expected = np.full(2260, np.nan), np.full(2260, np.nan)
    totals = [
        (423, 232.43),
        (381, 211.61),
        (228, 111.4),
        (630, 444.54),
        (207, 115.1),
        (614, 446.72),
        (344, 244.83),
        (711, 589.98),
    ]
    for number, days in enumerate([2, 2, 1, 4, 1, 4, 2, 5]):
        run = slice(100 * number + 50, 100 * number + 50 + days)
        cases[run], expected[run] = np.divide(totals[number], days)
    for values in (cases, expected):
        values[np.isnan(values)] = (185_819 - np.nansum(values)) / np.isnan(values).sum()
    region = bc.Region(pd.DataFrame({"time": range(2260), "cases": cases, "expected": expected}))
    scan = bc.multiple_scan(region, bc.interval_zones(region, max_periods=20), restrict=0.2, seed=1)
    assert scan.p_value == 0.001
    assert scan.criteria["criterion"][0] - scan.criteria["criterion"][8] == pytest.approx(
        392.4, abs=0.05
    )
    table = scan.coefficients
    assert table["estimate"].tolist() == pytest.approx(
        [-0.006, 0.605, 0.594, 0.722, 0.355, 0.593, 0.324, 0.346, 0.193], abs=6e-4
    )
    assert table["p_value"].iloc[0] == pytest.approx(0.0077, abs=1e-4)
    lower = [1.662, 1.636, 1.803, 1.317, 1.574, 1.276, 1.270, 1.126]
    upper = [
        2.012,
        2.000,
        2.339,
        1.541,
        2.068,
        1.496,
        1.569,
        1.304,
    ]  # the paper prints 1.500 for the sixth
    assert table[["risk_lower", "risk_upper"]][1:].to_numpy() == pytest.approx(
        np.c_[lower, upper], abs=1e-3
    )


def test_the_criterion_and_the_joint_model_equal_a_glm():
    frame = series(1)
    frame.loc[45:46, "cases"] *= 3
    scan = bc.multiple_scan(bc.Region(frame), seed=1)
    dummies = sm.add_constant(scan.membership().drop(columns="cluster")).to_numpy()
    assert dummies.shape[1] == 3
    for count in range(3):
        glm = sm.GLM(
            frame["cases"],
            dummies[:, : count + 1],
            sm.families.Poisson(),
            exposure=frame["expected"],
        ).fit()
        assert scan.criteria["criterion"][count] == pytest.approx(
            -2 * glm.llf + (3 * count + 1) * np.log(60)
        )
    assert scan.coefficients[["estimate", "std_error"]].to_numpy() == pytest.approx(
        np.c_[glm.params, glm.bse], rel=1e-5
    )


@pytest.mark.slow
@pytest.mark.parametrize("restrict", [None, 0.2])
def test_replicates_repeat_the_selection_that_the_data_get(seed, restrict):
    frame, rng = series(1, 40, hot=1), np.random.default_rng(seed)
    draws = rng.multinomial(frame["cases"].sum(), frame["expected"] / frame["expected"].sum(), 150)
    regions = [bc.Region(frame.assign(cases=cases)) for cases in draws]
    observed = [
        bc.multiple_scan(r, restrict=restrict, replicates=1, alpha=1).summary()["statistic"]
        for r in regions
    ]
    null = bc.multiple_scan(regions[0], restrict=restrict, replicates=2000, seed=seed).null
    assert stats.ks_2samp(observed, null).pvalue > 1e-4


def test_no_candidate_is_no_cluster():
    scan = bc.multiple_scan(bc.Region(series(1).assign(cases=5, expected=5)), restrict=0.2)
    assert scan.clusters().empty
    assert scan.p_value == 1


def test_on_a_map_it_gives_its_caveat():
    with pytest.warns(bc.ClusterWarning, match="derived for time series"):
        scan = bc.multiple_scan(bc.Region(random_map(1, 30, hot=4)), seed=1)
    assert "a000" in scan.clusters()["areas"][1]


# Relative risks of periods A to F; shares of K by the secondary-cluster and proposed procedures.
TABLE_5 = {
    "S0": ([], {0: 0.951, 1: 0.049}, {0: 0.951, 1: 0.049}),
    "S1": ([1.5], {1: 0.959, 2: 0.04, 3: 0.001}, {1: 0.994, 2: 0.006}),
    "S2.1": ([1.2] * 3, {0: 0.43, 1: 0.436, 2: 0.123, 3: 0.011}, {0: 0.426, 1: 0.531, 2: 0.043}),
    "S2.2": (
        [1.3] * 3,
        {0: 0.009, 1: 0.118, 2: 0.455, 3: 0.406, 4: 0.012},
        {0: 0.009, 1: 0.315, 2: 0.469, 3: 0.206, 4: 0.001},
    ),
    "S2.3": ([1.5] * 3, {2: 0.004, 3: 0.962, 4: 0.034}, {2: 0.011, 3: 0.984, 4: 0.005}),
    "S2.4": ([2] * 3, {3: 0.96, 4: 0.039, 5: 0.001}, {3: 0.99, 4: 0.01}),
    "S3.1": ([2] * 6, {6: 0.976, 7: 0.024}, {5: 0.002, 6: 0.989, 7: 0.009}),
    "S3.2": (
        [1.3, 1.5, 2, 2, 1.3, 2],
        {4: 0.003, 5: 0.17, 6: 0.795, 7: 0.032},
        {4: 0.012, 5: 0.276, 6: 0.704, 7: 0.008},
    ),
}


def gap_from_table_5(reference, seed, data_sets):
    days = pd.read_csv(reference.data / "daily_baseline.csv").assign(cases=0)
    region = bc.Region(days)
    zones, periods = (
        bc.interval_zones(region, max_periods=20),
        days.groupby("period")["date"].agg(list),
    )
    scenarios = [
        bc.Scenario(
            name,
            region,
            zones=zones,
            clusters=[
                {"areas": p, "relative_risk": r} for p, r in zip(periods, risks, strict=False)
            ],
        )
        for name, (risks, _, _) in TABLE_5.items()
    ]
    options = {"restrict": 0.2, "max_clusters": 10}
    methods = {"kulldorff": options | {"secondary": "smerc"}, "multiple": options}
    ours = bc.study(scenarios, methods, replicates=data_sets, seed=seed).n_clusters
    theirs = pd.DataFrame([shares for _, *both in TABLE_5.values() for shares in both], ours.index)
    return ours.sub(theirs, fill_value=0).abs().max(axis=None)


@pytest.mark.slow
def test_their_table_5(reference, seed):
    """Their own error and our other baseline get 0.03, and our 400 data sets three standard errors.

    benchmarks/scan_validation.py runs 2,000.
    """
    assert gap_from_table_5(reference, seed, 400) < 0.03 + 3 * np.sqrt(0.25 / 400)
