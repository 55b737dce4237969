"""The adaptive model against brute force, the reference answers and its own prior."""

import json

import adaptive_oracle
import geopandas as gpd
import numpy as np
import oracle
import pandas as pd
import pytest
from maps import line, random_map, series
from scipy import stats

import bayescluster as bc

SIDES = ["p_high", "p_low"]


def fitted(frame, share, **options):
    region = bc.Region(frame)
    return bc.fit(region, bc.circular_zones(region, max_share=share), model="adaptive", **options)


def agree(posterior, truth, within):
    """`within` is for the quadrature; a sampler is allowed its Monte Carlo error too."""
    areas, error = posterior.areas, 5 * posterior.log_bf_any_se
    for side in SIDES:
        assert ((areas[side] - truth[side]).abs() <= within + 5 * areas["mcse"]).all()
    assert posterior.log_bf_any == pytest.approx(truth["log_bf_any"], abs=5 * within + error)
    counts = posterior.n_clusters["posterior"].to_numpy()
    spread = within + 5 * posterior.diagnostics.get("n_clusters_mcse", 0) + error / 4
    assert counts[:3] == pytest.approx(truth["n_clusters"][:3], abs=spread)
    background = posterior.background["mean"]
    assert background["level"] == pytest.approx(truth["level"], rel=3 * spread)
    assert background["dispersion"] == pytest.approx(
        truth["dispersion"], rel=3 * spread, abs=within
    )
    return spread


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({}, {}),
        ({"dispersion": 0, "pi0": 0.9}, {"sigmas": [0], "pi0": 0.9}),
        ({"dispersion": 0.3, "direction": "high", "buffer": True}, {"sigmas": [0.3], "signs": [1]}),
        ({"dispersion": 0.1, "direction": "low"}, {"sigmas": [0.1], "signs": [-1]}),
    ],
)
def test_both_methods_equal_enumeration(seed, options, told):
    frame = random_map(seed, 6, mean=6, hot=2.5)
    told = told | {"touching": oracle.touching(frame)} if options.get("buffer") else told
    cases, zones = frame["cases"].to_numpy(), oracle.circles(frame, 0.55)
    truth = adaptive_oracle.posterior(cases, cases, frame["expected"].to_numpy(), zones, **told)
    for method in ("exact", "tempered"):
        posterior = fitted(frame, 0.55, method=method, seed=seed, **options)
        spread, areas = agree(posterior, truth, 0.002), posterior.areas
        assert areas["relative_risk"].to_numpy() == pytest.approx(
            truth["relative_risk"], rel=spread
        )
        assert areas["prior_high"].to_numpy() == pytest.approx(truth["prior_high"], rel=0.02)


def test_ranges_have_the_probability_of_the_range():
    frame = line(["<5", "14", "1-4", "17", "6"], 10, expected=[4.0, 5, 3, 6, 7])
    low, high = np.array([[0, 14, 1, 17, 6], [4, 14, 4, 17, 6]])
    truth = adaptive_oracle.posterior(low, high, frame["expected"], oracle.circles(frame, 0.6))
    posterior = fitted(frame, 0.6, method="exact")
    agree(posterior, truth, 0.002)
    areas = posterior.areas
    assert areas["cases"].isna().tolist() == areas["eb_risk"].isna().tolist() == list(low < high)
    assert (areas["cases_min"].tolist(), areas["cases_max"].tolist()) == (list(low), list(high))
    with pytest.raises(bc.InputError, match="--model adaptive"):
        bc.fit(posterior.region, bc.circular_zones(posterior.region, max_share=0.6))


EXTREMES = {
    "an outbreak of 60 times": (
        [4, 310, 290, 6, 5, 3],
        5.0,
        {"levels": np.arange(-1.5, 6, 0.06), "log_u": np.linspace(-4.4, 2.8, 260)},
    ),
    "no cases": ([0] * 6, 5.0, {"levels": np.arange(-9, 0, 0.1)}),
    "one case": ([0, 1, 0, 0, 0, 0], 0.01, {"levels": np.arange(-2, 7, 0.1)}),
}


@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_counts_equal_enumeration(seed, name):
    cases, expected, grids = EXTREMES[name]
    frame, cases = line(cases, 10, expected=expected), np.array(cases)
    zones, sigmas = oracle.circles(frame, 0.34), np.arange(0.02, 2.4, 0.04)
    truth = adaptive_oracle.posterior(
        cases, cases, frame["expected"], zones, sigmas=sigmas, **grids
    )
    for method in ("exact", "tempered"):
        agree(fitted(frame, 0.34, method=method, seed=seed), truth, 0.003)


def test_millions_of_cases_equal_enumeration(seed):
    """The likelihood is a thousandth wide, and either half of the map may be the cluster."""
    cases = np.array([3_003_000, 2_998_000, 1_999_000, 2_001_500])
    frame = line(cases, 10, expected=2e6)
    levels = np.concatenate([np.log(level) + np.arange(-15, 15) * 3e-4 for level in (1, 1.5)])
    grids = {"sigmas": [0], "levels": levels, "log_u": np.log(0.4055) + np.arange(-30, 30) * 5e-4}
    truth = adaptive_oracle.posterior(
        cases, cases, frame["expected"], oracle.circles(frame, 0.5), **grids
    )
    assert 0.2 < truth["p_high"][0] < 0.8
    for method in ("exact", "tempered"):
        posterior = fitted(frame, 0.5, dispersion=0, method=method, seed=seed)
        error = 0.002 + 5 * posterior.areas["mcse"]
        assert ((posterior.areas["p_high"] - truth["p_high"]).abs() <= error).all()


def test_millions_of_cases_with_the_scatter_learned(seed):
    risk = np.where(np.arange(14) < 3, 1.3, 1)
    frame = line(np.random.default_rng(seed).poisson(3e6 * risk), 10, expected=3e6)
    frame["id"] = range(14)
    exact, sampled = (fitted(frame, 0.3, method=m, seed=seed) for m in ("exact", "tempered"))
    assert sampled.converged
    assert exact.areas["p_high"].round().tolist() == (risk > 1).tolist()
    assert exact.areas["relative_risk"].to_numpy() == pytest.approx(risk, abs=0.003)
    assert exact.background["mean"]["dispersion"] < 0.002
    errors = (sampled.areas["p_high"] - exact.areas["p_high"]).abs()
    assert (errors <= 5 * sampled.areas["mcse"] + 0.002).all()


@pytest.mark.parametrize("prospective", [False, True])
def test_space_and_time_equal_enumeration(seed, prospective):
    rng = np.random.default_rng(seed)
    expected = rng.uniform(2, 6, (4, 4))
    cases = rng.poisson(expected * np.where(np.outer([1, 1, 0, 0], [0, 0, 1, 1]), 2.5, 1))
    places = line([0] * 4, 10).drop(columns="cases")
    frame = places.merge(pd.DataFrame({"time": range(2001, 2005)}), how="cross")
    frame = frame.assign(cases=cases.ravel(), expected=expected.ravel())
    windows = [(a, a + n) for n in (2, 3) for a in range(5 - n) if a + n == 4 or not prospective]
    truth = adaptive_oracle.posterior(
        cases, cases, expected, oracle.circles(places, 0.5), windows=windows
    )
    options = {"min_periods": 2, "max_periods": 3, "prospective": prospective, "seed": seed}
    for method in ("exact", "tempered"):
        posterior = fitted(frame, 0.5, method=method, **options)
        spread = agree(posterior, truth, 0.002)
        assert (
            pytest.approx(truth["cells"].reshape(2, -1), abs=spread) == posterior.cells.to_numpy().T
        )
        if not prospective:
            risks = posterior.areas["relative_risk"].to_numpy()
            assert risks == pytest.approx(truth["relative_risk"], rel=spread)


@pytest.mark.parametrize("options", [{}, {"buffer": True}, {"prospective": True, "min_periods": 2}])
def test_a_time_series_equals_enumeration(options):
    frame = series(2, 7, hot=2)
    runs = [list(range(a, b)) for a in range(7) for b in range(a + 1, min(a + 3, 7) + 1)]
    if options.get("prospective"):
        runs = [[4, 5, 6], [5, 6]]
    adjacent = np.abs(np.subtract.outer(range(7), range(7))) <= 1 if "buffer" in options else None
    cases = frame["cases"].to_numpy()
    truth = adaptive_oracle.posterior(
        cases, cases, frame["expected"], runs, fill=1, touching=adjacent
    )
    truth["n_clusters"] = np.pad(truth["n_clusters"], (0, 2))
    agree(bc.fit(bc.Region(frame), model="adaptive", max_periods=3, **options), truth, 0.002)


REFERENCES = ["scotland", "scotland_suppressed", "new_mexico", "new_mexico_prospective"]


def reference_fit(reference, name, seed):
    if name.startswith("scotland"):
        frame = gpd.read_file(reference.data / "scotland.gpkg").rename(columns={"county": "id"})
        if name.endswith("suppressed"):
            frame["cases"] = [str(int(count)) if count >= 5 else "<5" for count in frame["cases"]]
        return fitted(frame, 0.2, seed=seed)
    frame = pd.read_csv(reference.data / "new_mexico.csv", dtype={"county": str})
    names = {"county": "id", "year": "time", "lon": "x", "lat": "y"}
    prospective = name.endswith("prospective")
    years = (1982, 1989) if prospective else (1984, 1991)
    frame = frame[frame["year"].between(*years)].rename(columns=names)
    return fitted(frame, 0.5, max_periods=4, prospective=prospective, seed=seed)


def errors_against(reference, name, seed):
    posterior = reference_fit(reference, name, seed)
    truth = json.loads((reference.expected / "adaptive_summaries.json").read_text())[name]
    summary, areas = posterior.summary(), reference.table(f"adaptive_{name}").set_index("id")
    assert (summary["converged"], summary["n_zones"]) == (True, truth["n_zones"])
    measures = "log_bf_any", "p_any", "level", "dispersion"
    errors = {measure: abs(summary[measure] - truth[measure]) for measure in measures}
    errors["areas"] = (posterior.areas[SIDES] - areas).abs().max(axis=None, skipna=False)
    if name.startswith("new_mexico"):
        cells = reference.table(f"adaptive_{name}_cells").astype({"period": str})
        gaps = posterior.cells["p_high"] - cells.set_index(["id", "period"])["p_high"]
        errors["cells"] = gaps.abs().max(skipna=False)
    return errors


@pytest.mark.parametrize("name", REFERENCES)
def test_the_reference_answers(reference, seed, name):
    for measure, error in errors_against(reference, name, seed).items():
        assert error < (0.1 if measure == "log_bf_any" else 0.01), measure


@pytest.mark.slow
def test_data_drawn_from_the_prior_are_calibrated(seed):
    """The level's prior is centred on the data, so data drawn at any one level serve."""
    rng, frame = np.random.default_rng(seed), random_map(1, 10, mean=25)
    zones = oracle.circles(frame, 0.35)
    sets = oracle.configurations(zones, 10)[1:]
    zone_p = np.array([1 / len(zone) for zone in zones])
    set_p = np.array([(zone_p / zone_p.sum())[list(chosen)].prod() for chosen in sets])
    said, happened, covered = [], [], []
    for _ in range(60):
        risk, sigma = np.ones(10), rng.exponential(0.2)
        for zone in (
            sets[rng.choice(len(sets), p=set_p / set_p.sum())] if rng.random() < 0.5 else ()
        ):
            hit = np.append(True, rng.random(len(zones[zone]) - 1) < rng.choice([1, 0.6]))
            u = rng.lognormal(np.log(0.6), 0.8)
            risk[np.array(zones[zone])[hit]] = np.exp(rng.choice([-1, 1]) * u)
        whole = risk * rng.gamma(sigma**-2, sigma**2, 10)
        drawn = frame.assign(cases=rng.poisson(frame["expected"] * whole))
        areas = fitted(drawn, 0.35, method="exact").areas
        said.append(areas["p_member"].to_numpy())
        happened.append(risk != 1)
        covered.append(((areas["risk_lower"] < whole) & (whole < areas["risk_upper"])).mean())
    gaps = np.array(happened) - said
    for errors in (gaps.sum(axis=1), (gaps * said).sum(axis=1), np.array(covered) - 0.95):
        assert stats.ttest_1samp(errors, 0).pvalue > 1e-4
