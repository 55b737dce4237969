"""What is read from a posterior: sensitivity, places, intervals and selection."""

import numpy as np
import oracle
import pandas as pd
import pytest
from maps import line, random_map
from scipy import stats

import bayescluster as bc
from bayescluster.bayes import sensitivity_grid


def exact(frame, **options):
    region = bc.Region(frame)
    return bc.fit(region, bc.circular_zones(region, max_share=0.35), method="exact", **options)


@pytest.mark.parametrize("pi0", [0.01, 0.5, 0.999])
def test_the_pi0_curve_agrees_with_enumeration_at_that_pi0(pi0):
    frame = random_map(1, 9, hot=2)
    posterior, truth = (
        exact(frame, max_clusters=3),
        oracle.posterior(frame, oracle.circles(frame, 0.35), 3, pi0),
    )
    curve = posterior.sensitivity(pi0=[pi0]).iloc[0]
    assert curve[["p_no_cluster", "p_1", "p_2", "p_3"]].tolist() == pytest.approx(
        truth["posterior"]
    )
    assert posterior.sensitivity(pi0=pi0, by_area=True)["p_high"].tolist() == pytest.approx(
        truth["p_high"], abs=1e-6
    )
    pd.testing.assert_frame_equal(
        posterior.with_pi0(pi0).areas, exact(frame, max_clusters=3, pi0=pi0).areas
    )


def test_the_pi0_curve_agrees_with_a_fresh_chain(seed):
    region = bc.Region(random_map(1, 25, hot=2))
    moved = bc.fit(region, seed=seed).with_pi0(0.4).areas
    fresh = bc.fit(region, pi0=0.4, method="five-move", iterations=2_000_000, seed=seed + 1).areas
    assert (
        (moved["p_high"] - fresh["p_high"]).abs()
        <= 5 * np.hypot(moved["mcse"], fresh["mcse"]) + 1e-4
    ).all()


def test_at_its_tipping_point_a_finding_sits_on_the_threshold():
    posterior = exact(random_map(1, 12))
    points = posterior.tipping_points(threshold=0.6)["tipping_pi0"]
    assert posterior.with_pi0(points.iloc[0]).n_clusters["posterior"][0] == pytest.approx(0.4)
    assert posterior.with_pi0(points.iloc[1]).clusters()["probability"][1] == pytest.approx(0.6)


def test_the_log_bayes_factor_is_the_ratio_of_odds():
    areas = exact(random_map(1, 9, hot=1.8)).areas
    odds = areas[["p_high", "prior_high"]] / (1 - areas[["p_high", "prior_high"]])
    assert areas["log_bf_high"].tolist() == pytest.approx(
        np.log(odds["p_high"] / odds["prior_high"]).tolist()
    )


def test_clusters_are_the_planted_places():
    cases = [100] * 3 + [200] * 3 + [100] * 6 + [40] * 2 + [100] * 4
    posterior = exact(line(cases, 1, expected=100))
    table = posterior.clusters().set_index("direction")
    assert sorted(table.loc["high", "areas"]) == ["a3", "a4", "a5"]
    assert sorted(table.loc["low", "areas"]) == ["a12", "a13"]
    assert table.loc["high", ["cases", "expected"]].tolist() == [600, 300]
    risk = stats.gamma(602.31, scale=1 / 301.31)
    found = table.loc["high", ["relative_risk", "risk_lower", "risk_upper"]].tolist()
    assert found == pytest.approx([risk.mean(), *risk.interval(0.95)], rel=0.005)
    assert exact(line([100] * 9, 1, expected=100)).clusters().empty


@pytest.mark.parametrize(
    ("mean", "hot", "level"), [(6, 2, 0.95), (6, 3, 0.5), (3000, 1.12, 0.99), (0.5, 6, 0.9)]
)
def test_intervals_cut_off_the_right_tails(mean, hot, level):
    frame = random_map(2, 9, mean, hot)
    limits = exact(frame, max_clusters=3, pi0=0.5).risk_intervals(level=level).to_numpy()
    cdf = oracle.posterior(frame, oracle.circles(frame, 0.35), 3, 0.5)["cdf"]
    tails = np.array(
        [[cdf(area, low), 1 - cdf(area, high)] for area, (low, high) in enumerate(limits)]
    )
    assert tails == pytest.approx((1 - level) / 2, rel=0.06)


def test_selection_holds_the_false_discovery_rate():
    posterior = exact(random_map(1, 20, hot=4))
    chosen, ranked = (
        posterior.select(fdr=0.2),
        posterior.areas["p_high"].sort_values(ascending=False),
    )
    assert list(chosen.index) == list(ranked.index[: len(chosen)])
    assert 1 - ranked[: len(chosen)].mean() <= 0.2 < 1 - ranked[: len(chosen) + 1].mean()


def test_empirical_bayes_equals_spatialepi(reference):
    areas = bc.fit(reference.region("scotland"), method="exact").areas
    theirs = reference.table("spatialepi_scotland_empirical_bayes").set_index("county")[
        "relative_risk"
    ]
    assert (areas["eb_risk"] - theirs).abs().max(skipna=False) < 1e-5


@pytest.mark.parametrize("method", ["tempered", "five-move"])
def test_arviz_draws_follow_the_posterior(seed, method):
    posterior = bc.fit(
        bc.Region(random_map(1, 25, hot=2)), pi0=0.8, method=method, iterations=1_000_000, seed=seed
    )
    draws = posterior.to_arviz().posterior
    assert draws["n_clusters"].sizes["chain"] == 4
    assert float((draws["n_clusters"] == 0).mean()) == pytest.approx(
        posterior.n_clusters["posterior"][0], abs=0.02
    )
    assert draws["member"].mean(["chain", "draw"]).to_numpy() == pytest.approx(
        posterior.areas["p_member"], abs=0.02
    )
    assert set(posterior.diagnostics["acceptance"]) == {
        "growth",
        "trim",
        "replacement",
        "death",
        "birth",
    }


def test_a_grid_equals_separate_fits_and_shares_what_it_can(monkeypatch):
    frame, priors = random_map(1, 14), []
    original = sensitivity_grid.Prior
    monkeypatch.setattr(
        sensitivity_grid, "Prior", lambda *parts: priors.append(1) or original(*parts)
    )
    lists = {
        "wide": [2, 4],
        "narrow": [1.03, 1.2],
        "max_share": [0.2, 0.35],
        "buffer": [False, True],
    }
    grid = bc.sensitivity_grid(exact(frame), **lists, pi0=[0.5, 0.95])
    assert (len(priors), len(grid.table)) == (4, 32 * 14)
    region = bc.Region(frame)
    alone = bc.fit(
        region,
        bc.circular_zones(region, max_share=0.2),
        wide=2,
        narrow=1.2,
        buffer=True,
        pi0=0.5,
        method="exact",
    )
    labels = [str(bc.Gamma.from_upper(upper)) for upper in (2, 1.2)]
    rows = grid.table.set_index([*lists, "pi0"]).sort_index().loc[(*labels, 0.2, True, 0.5)]
    assert rows["p_high"].tolist() == pytest.approx(alone.areas["p_high"].tolist())
    assert (
        grid.areas["share_flagged"].tolist() == grid.table.groupby("id")["flagged"].mean().tolist()
    )
