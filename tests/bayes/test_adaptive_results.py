"""An adaptive fit as users meet it: options, sensitivity, p-values, and real tables."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from maps import line, plain, random_map, space_time
from scipy import stats

import bayescluster as bc

SIDES = ["p_high", "p_low"]


@pytest.fixture(scope="module")
def posterior():
    region = bc.Region(random_map(3, 14, mean=20))
    return bc.fit(region, bc.circular_zones(region, max_share=0.4), model="adaptive", seed=1)


def exact(region, share=0.4, **options):
    zones = bc.circular_zones(region, max_share=share)
    return bc.fit(region, zones, model="adaptive", method="exact", **options)


def grid(cases, side):
    x, y = np.divmod(np.arange(side * side), side)
    ids = [f"Z{a}{b}" for a, b in zip(x, y, strict=True)]
    return pd.DataFrame({"id": ids, "x": x, "y": y, "population": 10_000, "cases": cases(x, y)})


@pytest.mark.parametrize(
    ("model", "option", "value"),
    [
        *(("adaptive", *pair) for pair in [("max_clusters", 7), ("narrow", 1.1), ("wide", 3)]),
        ("adaptive", "zone_prior", "dartboard"),
        *(("paper", *pair) for pair in [("dispersion", 0), ("direction", "high")]),
        *(("paper", *pair) for pair in [("replicates", 99), ("prospective", True)]),
    ],
)
def test_the_other_models_options_are_refused_by_name(posterior, model, option, value):
    with pytest.raises(bc.InputError, match=f"{option} .*belongs to the model"):
        bc.fit(posterior.region, model=model, **{option: value})


def test_another_pi0_needs_no_refit():
    region = bc.Region(random_map(2, 9))
    moved, refitted = exact(region).with_pi0(0.97), exact(region, pi0=0.97)
    pd.testing.assert_frame_equal(moved.areas, refitted.areas)
    pd.testing.assert_frame_equal(moved.background, refitted.background)
    none = exact(region).sensitivity(pi0=0.97)["p_no_cluster"].item()
    assert none == pytest.approx(1 - refitted.summary()["p_any"])


def test_a_grid_equals_its_own_fits():
    region = bc.Region(random_map(2, 9))
    table = bc.sensitivity_grid(exact(region), dispersion=[0, None], direction=["high"]).table
    for label, dispersion in [(0, 0), ("learned", None)]:
        alone = exact(region, dispersion=dispersion, direction="high").areas["p_high"]
        assert table.loc[table["dispersion"] == label, "p_high"].tolist() == alone.tolist()


def test_draws_agree_with_the_summaries(posterior):
    draws, counts = posterior.to_arviz().posterior, posterior.n_clusters["posterior"]
    means = {"n_clusters": counts @ counts.index, **posterior.background["mean"]}
    for name, mean in means.items():
        error = float(draws[name].std()) / np.sqrt(posterior.diagnostics["ess"])
        assert float(draws[name].mean()) == pytest.approx(mean, abs=5 * error)


def test_the_result_does_not_depend_on_workers_or_the_order_of_rows(posterior):
    region = bc.Region(random_map(3, 14, mean=20).iloc[::-1])
    zones = bc.circular_zones(region, max_share=0.4)
    again = bc.fit(region, zones, model="adaptive", seed=1, workers=1)
    pd.testing.assert_frame_equal(again.areas, posterior.areas)


def test_a_scan_finds_support_in_a_comparison(posterior):
    scan = bc.kulldorff_scan(posterior.region, bc.circular_zones(posterior.region, max_share=0.4))
    place = posterior.clusters().iloc[0]
    assert set(place["areas"]) == set(scan.clusters()["areas"][1])
    support = bc.compare(posterior, scan).clusters()["adaptive_probability"].iloc[0]
    assert support == pytest.approx(place["probability"], abs=0.05)


def test_rows_at_one_point_share_a_fate_when_they_lead_a_zone():
    frame = line([30, 28, 9, 11, 10, 8], 10, expected=10.0).assign(x=[0, 0, 1, 2.1, 3.3, 4.6])
    areas = exact(bc.Region(frame), 0.34, direction="high").areas
    assert areas["p_high"]["a0"] == pytest.approx(areas["p_high"]["a1"])
    assert areas["p_high"]["a0"] > 0.8


def test_a_cluster_follows_a_network():
    region = bc.Region(line([40, 9, 11, 38, 10, 8, 12, 9], 10, expected=10.0))
    river = [(f"a{a}", f"a{b}", 1) for a, b in itertools.pairwise([0, 3, 1, 2, 4, 5, 6, 7])]
    zones = bc.circular_zones(region, max_share=0.25, network=river)
    for model in ("paper", "adaptive"):
        found = bc.fit(region, zones, model=model, method="exact").clusters()
        assert set(found["areas"][1]) == {"a0", "a3"}


@pytest.mark.slow
def test_p_values_are_uniform_or_conservative_without_clusters(seed):
    rng, frame = np.random.default_rng(seed), plain(random_map(1, 10, mean=15))

    def p_value(risk):
        cases = rng.poisson(frame["expected"] * risk * rng.gamma(25, 1 / 25, len(frame)))
        return exact(bc.Region(frame.assign(cases=cases)), replicates=9, seed=seed).p_value

    values = np.array([p_value(1) for _ in range(16)])
    assert stats.binomtest((values <= 0.3).sum(), 16, 0.3, "greater").pvalue > 1e-3
    assert stats.binomtest((values <= 0.7).sum(), 16, 0.5, "less").pvalue > 1e-3
    assert p_value(np.where(frame["id"] == "a000", 30, 1)) <= 0.2


def test_outbreaks_are_found_where_low_zones_would_crowd_them_out(seed):
    def cases(x, y):
        outbreaks = 6000 * (x + y == 0) + 60 * ((x == 7) & (y == 7))
        return np.random.default_rng(seed).poisson(3 + outbreaks)

    found = bc.fit(bc.Region(grid(cases, 10)), model="adaptive", seed=seed)
    assert set(found.select(fdr=0.01).index) == {"Z00", "Z77"}
    assert found.areas["relative_risk"]["Z77"] == pytest.approx(found.areas["smr"]["Z77"], rel=0.2)


def test_a_cluster_is_named_for_its_middle():
    frame = grid(lambda x, y: 100 + 80 * (np.hypot(x - 3, y - 3) <= 2), 8)
    region = bc.Region(frame)
    for model in ("paper", "adaptive"):
        found = bc.fit(region, bc.circular_zones(region, max_share=0.3), model=model, seed=1)
        assert found.clusters().query("direction == 'high'")["centre"].tolist() == ["Z33"]


def test_the_files_of_a_fit_in_space_and_time(cli, tmp_path):
    space_time(1, hot=5).to_csv(tmp_path / "in.csv", index=False)
    flags = "--model adaptive --max-share 0.4 --max-periods 3 --replicates 4 --no-plots --seed 1"
    status, said, _ = cli("fit", tmp_path / "in.csv", *flags.split(), "--out", tmp_path / "fit")
    assert (status, "risks vary by about" in " ".join(said.split())) == (0, True)
    summary = json.loads((tmp_path / "fit" / "summary.json").read_text())
    assert (summary["model"], summary["model_fits"], summary["p_value"]) == ("adaptive", True, 0.2)
    cells = pd.read_csv(tmp_path / "fit" / "cells.csv").query("p_high > 0.5")
    assert cells[["id", "period"]].to_numpy().tolist() == [["a000", 2003], ["a000", 2004]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "id", "least", "most"),
    [("northeast.gpkg", "county", 0.1, 0.2), ("nyc_covid_deaths.csv", "id", 0.2, 0.6)],
)
def test_real_tables_that_the_papers_model_does_not_fit(reference, seed, file, id, least, most):
    region = bc.Region(reference.data / file, id=id)
    adaptive = bc.fit(region, model="adaptive", seed=seed)
    assert (adaptive.converged, adaptive.model_fits) == (True, True)
    assert least < adaptive.background["mean"]["dispersion"] < most
    paper = bc.fit(region, iterations=200, seed=seed)
    assert not paper.model_fits
    assert "--model adaptive" in paper.warnings[0]
