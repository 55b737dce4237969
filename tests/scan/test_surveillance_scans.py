"""The permutation model, prospective windows, adjustments, and the limits on what is reported."""

import itertools
from dataclasses import replace

import numpy as np
import oracle
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special, stats

import bayescluster as bc
from bayescluster.baseline.margins import adjusted
from bayescluster.region.region import region_of
from bayescluster.scan.kulldorff import sparse
from bayescluster.scan.kulldorff.conditional import Conditional, Model
from bayescluster.scan.kulldorff.likelihood_ratio import Bounds
from bayescluster.scan.monte_carlo import gumbel_p_value
from bayescluster.scan.options import WindowOptions
from bayescluster.scan.search import plan_search
from bayescluster.zones.build import chosen_orders

pytestmark = pytest.mark.filterwarnings("ignore:No zone holds")


def daily(cases, seed=0, **columns):
    """A long table of an array of areas by days, at random points."""
    (n_areas, n_days), rng = np.shape(cases), np.random.default_rng(seed)
    x, y = np.repeat(rng.random((2, n_areas)), n_days, axis=1)
    frame = pd.DataFrame({"id": np.repeat(range(n_areas), n_days), "x": x, "y": y})
    days = np.tile(pd.date_range("2024-01-01", periods=n_days).strftime("%F"), n_areas)
    full = {name: np.broadcast_to(v, np.shape(cases)).ravel() for name, v in columns.items()}
    return frame.assign(time=days, cases=np.ravel(cases), **full)


def scan(frame, share=0.5, strata=None, **options):
    region = bc.Region(frame, strata=strata)
    zones = bc.circular_zones(region, max_share=share)
    return bc.kulldorff_scan(region, zones, **{"alpha": 1, "progress": False} | options)


def circles(frame, sizes, share=0.5):
    return oracle.circles(frame.drop_duplicates("id").assign(population=sizes), share)


def excess(cases, expected, total):
    inside, outside = special.rel_entr([cases, total - cases], [expected, total - expected])
    return inside + outside if cases > expected + 1e-9 else 0


def strongest(cases, expected, zones, windows, by_window=False):
    return max(
        excess(
            cases[z, a:b].sum(),
            expected[z, a:b].sum(),
            cases[:, a:b].sum() if by_window else cases.sum(),
        )
        for z in zones
        for a, b in windows
    )


def margins(cases):
    return np.outer(cases.sum(axis=1), cases.sum(axis=0)) / cases.sum()


def test_permutation_p_value_equals_that_of_all_shuffles_within_strata(seed):
    area, day, age = np.array(
        [[0, 0, 0, 1, 2, 3, 1, 2], [3, 3, 2, 0, 1, 0, 1, 3], [0] * 5 + [1] * 3]
    )

    def tables(days):
        cases = np.zeros((2, 4, 4))
        np.add.at(cases, (age, area, days), 1)
        return cases

    frame = pd.concat([daily(part, age=str(number)) for number, part in enumerate(tables(day))])
    zones, expected = circles(frame, np.bincount(area)), sum(map(margins, tables(day)))
    shuffles = itertools.product(itertools.permutations(day[:5]), itertools.permutations(day[5:]))
    null = np.array(
        [strongest(tables(a + b).sum(0), expected, zones, [(2, 4), (3, 4)]) for a, b in shuffles]
    )
    result = scan(
        frame, strata="age", family="permutation", prospective=True, replicates=20_000, seed=seed
    )
    first, truth = result.clusters().iloc[0], np.mean(null >= null[0] - 1e-9)
    assert first["statistic"] == pytest.approx(null[0])
    assert first["p_value"] == pytest.approx(truth, abs=4.5 * np.sqrt(truth / 20_000))
    assert first["recurrence"] == pytest.approx(1 / first["p_value"])


@pytest.mark.parametrize("prospective", [False, True])
@pytest.mark.parametrize("model", ["permutation", "weekday", "time", "space"])
def test_statistics_equal_a_plain_search(seed, model, prospective):
    rng = np.random.default_rng(seed)
    people = rng.uniform(50, 150, (8, 15))
    cases = rng.poisson(people / 60)
    weekly = np.arange(15) % 7 == np.arange(7)[:, None]
    expected, options = {
        "permutation": (margins(cases), {"family": "permutation"}),
        "weekday": (
            sum(margins(cases * days) for days in weekly),
            {"family": "permutation", "adjust": "weekday"},
        ),
        "time": (people * cases.sum(0) / people.sum(0), {"adjust": "time"}),
        "space": (people * (cases.sum(1) / people.sum(1))[:, None], {"adjust": ["space"]}),
    }[model]
    frame = daily(cases, population=people)
    zones = circles(frame, (cases if "family" in options else people).sum(axis=1))
    windows = [
        (b - n, b) for b in ([15] if prospective else range(16)) for n in (2, 3, 4) if b >= n
    ]
    found = scan(
        frame, min_periods=2, max_periods=4, prospective=prospective, replicates=0, **options
    )
    truth = strongest(cases, expected, zones, windows, by_window=model == "time")
    assert found.summary()["statistic"] == pytest.approx(truth)
    assert found.clusters()["p_value"].isna().all()


@pytest.mark.parametrize(
    "model",
    [
        Model("permutation", by_weekday=True, bounds=Bounds(2.0, min_risk=3.0, against_rest=False)),
        Model("poisson", penalty=0.5),
        Model("poisson", by_period=True),
        Model("poisson", by_area=True),
        Model("binomial", by_period=True),
    ],
)
def test_the_sparse_scan_and_the_lanes_equal_the_plain_scan(seed, model):
    rng = np.random.default_rng(seed)
    frame = daily(rng.poisson(0.12, (12, 45)), population=rng.integers(5, 50, (12, 45)))
    frame.loc[frame["id"] == 1, ["x", "y"]] = frame.loc[0, ["x", "y"]].to_numpy(dtype=float)
    region = bc.Region(frame)
    orders = chosen_orders(region, bc.elliptical_zones(region, shapes=[2], angles=1, max_share=0.4))
    options = WindowOptions(start="2024-01-08", min_periods=3, max_periods=36)
    counts = adjusted(region.counts, ["time"] * model.by_period + ["space"] * model.by_area)
    if model.family == "permutation":
        counts = adjusted(counts.with_margins(), ["time", "space", "weekday"])
    scanner = Conditional(counts, plan_search(counts, orders, options), model)
    drawn = scanner.draw(rng)
    if model.by_period or model.family == "permutation":
        assert (counts.cases.sum(axis=0)[7:] == drawn.sum(axis=0).T).all()
    plain = scanner.plain_maxima(np.concatenate(list(scanner.data_sets(drawn))))
    rows, fans = drawn.reshape(-1, len(plain)).T, sparse.fans_of(scanner.space.windows)
    assert plain.min() > 0
    assert scanner.sparse_maxima(np.split(rows, 4), len(plain), fans) == pytest.approx(plain)
    assert scanner.maxima(drawn, scanner.working_space()) == pytest.approx(plain)


@pytest.mark.parametrize(
    ("options", "effects"),
    [
        ({"family": "permutation", "adjust": "weekday"}, "area day clinic"),
        ({"family": "binomial", "adjust": "time"}, "day"),
        ({"adjust": "time"}, "day"),
        ({"adjust": "space"}, "area"),
        ({"adjust": "trend,weekday", "p_values": "gumbel"}, "growth"),
    ],
)
@pytest.mark.slow
def test_p_values_hold_under_the_null(seed, options, effects):
    rng, days = np.random.default_rng(seed), np.arange(21)
    factors = {
        "area": rng.uniform(0.4, 2, (8, 1)),
        "day": rng.uniform(0.4, 2, 21),
        "clinic": rng.uniform(0.2, 2, (8, 7))[:, days % 7],
        "growth": np.exp(0.06 * days) * (1 + (days % 7 == 6)),
    }
    rate = np.full((8, 21), 0.02)
    for effect in effects.split():
        rate = rate * factors[effect]
    counts, p_values = bc.Region(daily(np.ones((8, 21)), population=100)).counts, []
    for number in range(150):
        region = region_of(replace(counts, cases=rng.binomial(100, rate).astype(float)))
        region = region_of(region.counts.with_margins()) if "area day" in effects else region
        zones = bc.circular_zones(region, max_share=0.5)
        run = {"replicates": 99, "seed": number, "workers": 1, "progress": False, "max_periods": 5}
        p_values.append(
            bc.kulldorff_scan(region, zones, prospective=True, **run, **options).p_value
        )
    for level in (0.05, 0.3):
        assert np.sum(np.array(p_values) <= level) <= stats.binom.isf(1e-4, 150, level)
    assert np.mean(p_values) < 0.75


def test_a_trend_and_weekdays_are_fitted_as_by_poisson_regression(seed):
    rng, days = np.random.default_rng(seed), np.arange(24)
    people = rng.uniform(50, 150, (3, 24))
    cases = rng.poisson(people / 10 * np.exp(0.03 * days))
    counts = bc.Region(daily(cases, population=people)).counts
    design = np.tile(np.c_[days, np.eye(7)[days % 7]], (3, 1))
    fit = sm.GLM(cases.ravel(), design, sm.families.Poisson(), exposure=people.ravel()).fit()
    assert adjusted(counts, ["trend", "weekday"]).expected.ravel() == pytest.approx(fit.mu)
    rates = adjusted(counts, ["trend"], trend=10).expected / people
    assert rates[:, 1:] / rates[:, :-1] == pytest.approx(1.1)


def test_gumbel_p_values_follow_the_law(seed):
    null = stats.gumbel_r(5, 1.2).rvs(200_000, random_state=seed)
    truth = stats.gumbel_r(5, 1.2).logsf(20)
    assert np.log(gumbel_p_value(20, null)) == pytest.approx(truth, abs=0.15)
    assert gumbel_p_value(1e6, null) > 0
    assert gumbel_p_value(3, np.ones(9)) is None


@pytest.fixture
def outbreak(seed):
    cases = np.random.default_rng(seed).poisson(1, (10, 28))
    cases[3, 25:] += 12
    return daily(cases)


def test_auto_takes_gumbel_only_past_the_reach_of_ranks(outbreak, seed):
    found = scan(outbreak, family="permutation", p_values="auto", seed=seed).clusters()
    assert found["p_value"].iloc[0] < 1e-5
    assert (found["p_method"].iloc[0], found["p_method"].iloc[-1]) == ("gumbel", "rank")


def test_a_prospective_scan_of_an_earlier_day_sees_nothing_later(outbreak, seed):
    options = {"family": "permutation", "prospective": True, "max_periods": 4, "seed": seed}
    then = scan(outbreak[outbreak["time"] <= "2024-01-20"], **options).clusters()
    pd.testing.assert_frame_equal(scan(outbreak, end="2024-01-20", **options).clusters(), then)


@pytest.mark.parametrize(("prospective", "shortest"), [(True, 1), (True, 3), (False, 3)])
def test_windows_of_a_time_series(seed, prospective, shortest):
    cases = np.array([[2, 14, 1, 3, 2, 1, 2, 3, 4, 9]])
    region = bc.Region(daily(cases, population=1)[["time", "cases", "population"]])
    zones = bc.interval_zones(region, max_periods=4)
    options = {"prospective": prospective, "min_periods": shortest, "alpha": 1, "seed": seed}
    ends = [10] if prospective else range(11)
    windows = [(b - n, b) for b in ends for n in range(shortest, 5) if b >= n]
    flat = np.full(cases.shape, cases.mean())
    result = bc.kulldorff_scan(region, zones, replicates=4000, **options)
    assert result.summary()["statistic"] == pytest.approx(strongest(cases, flat, [[0]], windows))
    draws = np.random.default_rng(seed).multinomial(cases.sum(), np.full(10, 0.1), (400, 1))
    null = [strongest(draw, flat, [[0]], windows) for draw in draws]
    assert result.null.mean() == pytest.approx(np.mean(null), abs=4.5 * np.std(null) / 19)
    first = result.clusters().iloc[0]
    assert (first["start"], first["end"]) == (first["areas"][0], first["areas"][-1])
    assert (first["end"] == "2024-01-10") == prospective


@pytest.mark.parametrize("rule", range(6))
def test_secondary_rules(seed, rule):
    frame = daily(np.random.default_rng(seed).poisson(20, (25, 1)), population=1).drop(
        columns="time"
    )
    offers = scan(frame, secondary="all", replicates=0).clusters()
    kept = []
    for new in offers.itertuples():
        pairs = [
            (new.centre in old.areas, old.centre in new.areas, set(old.areas) & set(new.areas))
            for old in kept
        ]
        if not any([shared, a or b, a, b, a and b, False][rule] for a, b, shared in pairs):
            kept.append(new)
    found = scan(frame, secondary=rule, replicates=0).clusters()
    assert found["areas"].tolist() == [cluster.areas for cluster in kept]


def test_one_place_may_have_clusters_at_different_times():
    cases = np.full((6, 14), 2)
    cases[0, 2], cases[0, 9] = 30, 20
    found = scan(daily(cases, population=1), max_periods=3, replicates=0).clusters()
    assert found[["start", "areas"]].to_numpy().tolist() == [
        ["2024-01-03", [0]],
        ["2024-01-10", [0]],
    ]


def test_limits_on_cases_risk_and_reported_size(seed):
    frame = daily(np.random.default_rng(seed).poisson(20, (25, 1)), population=1).drop(
        columns="time"
    )
    bounds = {"min_risk": 1.2, "max_risk": 0.85, "min_cases": 40, "min_cases_low": 30}
    found = scan(frame, direction="both", secondary="all", replicates=0, **bounds).clusters()
    high, low = found.query("relative_risk >= 1.2"), found.query("relative_risk <= 0.85")
    assert len(high) + len(low) == len(found) > 0
    assert (high["cases"] >= 40).all()
    assert (low["cases"] >= 30).all()
    shown, small = scan(frame, max_reported_share=0.1, seed=seed), scan(frame, 0.1, seed=seed)
    assert shown.clusters()["areas"].tolist() == small.clusters()["areas"].tolist()
    assert shown.null.tolist() == scan(frame, seed=seed).null.tolist()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {}, "--family permutation"),
        ({"cases": 0.5}, {"family": "permutation"}, "whole numbers"),
        ({}, {"family": "permutation", "adjust": "trend"}, "cannot adjust for trend"),
        ({}, {"family": "permutation", "adjust": "weekdays"}, "Did you mean 'weekday'"),
        ({}, {"family": "permutation", "min_periods": 5, "max_periods": 3}, "--min-periods 3"),
        ({"population": 50}, {"family": "binomial", "adjust": "space"}, "--family poisson"),
    ],
)
def test_refusals(outbreak, change, options, message):
    with pytest.raises(bc.InputError, match=message):
        scan(outbreak.assign(**change), **options)


def test_from_the_command_line_to_a_saved_result(outbreak, seed, cli, tmp_path):
    outbreak.to_csv(tmp_path / "in.csv", index=False)
    flags = "--family permutation --prospective --adjust weekday --p-values gumbel --max-share 0.5"
    run = ["--alpha", 1, "--seed", seed, "--no-plots", "--out", tmp_path / "out"]
    assert cli("scan", tmp_path / "in.csv", *flags.split(), *run)[0] == 0
    options = {"family": "permutation", "prospective": True, "p_values": "gumbel", "seed": seed}
    direct, saved = scan(outbreak, adjust=["weekday"], **options), bc.load(tmp_path / "out")
    assert saved.settings == direct.settings
    table = pd.read_csv(tmp_path / "out" / "clusters.csv")
    assert table["recurrence"].tolist() == pytest.approx(direct.clusters()["recurrence"].tolist())
