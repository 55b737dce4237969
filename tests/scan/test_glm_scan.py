import numpy as np
import oracle
import pytest
from maps import plain, random_map, space_time
from scipy import optimize, special, stats

import bayescluster as bc
from bayescluster.scan.glm import solvers, survey
from bayescluster.scan.glm.scan import GlmScan

COVARIATES = "PCTOWNHOME + PCTAGE65P + PEXPOSURE"
FIVE = ["36067001100", "36007001200", "36023990700", "36067003100", "36067003700"]
FAMILIES = [{"family": name} for name in ("poisson", "binomial", "quasipoisson", "negbin", "zip")]
FAMILIES += [{"group": "district"}, {"group": "id"}]


def drawn(rng, frame, options, effect):
    """Data with no cluster, from the family that `options` names."""
    mean, family = (
        frame["expected"].to_numpy() * np.exp(effect * frame["u"].to_numpy()),
        options.get("family"),
    )
    if family == "binomial":
        return rng.binomial(frame["population"], special.expit(-1 + effect * frame["u"]))
    if family == "quasipoisson":
        mean = rng.gamma(mean / 1.5, 1.5)
    if family == "negbin":
        mean = rng.gamma(4, mean / 4)
    if family == "zip":
        mean = mean * (rng.random(len(mean)) > 0.25)
    if "group" in options:
        codes = frame[options["group"]].factorize()[0]
        mean = mean * np.exp(rng.normal(0, 0.4, codes.max() + 1))[codes]
    return rng.poisson(mean)


def base(n):
    frame = plain(random_map(1, n, mean=4))
    return frame.assign(u=(frame["x"] - 5500) / 300, district=np.arange(n) % (n // 3))


def log_likelihood(frame, options, table):
    """The model with a dummy, as a function of its coefficient and the refitted parameter."""
    y, family = frame["cases"].to_numpy(), options.get("family")
    linear = table["Intercept"] + table["u"] * frame["u"].to_numpy()

    def value(shift, extra):
        mean = frame["expected"].to_numpy() * np.exp(linear + shift)
        if family == "binomial":
            return stats.binom.logpmf(y, frame["population"], special.expit(linear + shift)).sum()
        if family == "negbin":
            return stats.nbinom.logpmf(
                y, table["theta"], table["theta"] / (table["theta"] + mean)
            ).sum()
        if family == "zip":
            zero = special.expit(table["zero: Intercept"] + extra)
            return np.log(zero * (y == 0) + (1 - zero) * stats.poisson.pmf(y, mean)).sum()
        if "group" not in options:
            return stats.poisson.logpmf(y, mean).sum()
        codes, variance = frame[options["group"]].factorize()[0], (table["group_sd"] + extra) ** 2
        cases, total = np.bincount(codes, y), np.bincount(codes, mean)
        u = variance * cases - special.lambertw(variance * total * np.exp(variance * cases)).real
        penalty = u**2 / variance + np.log1p(variance * total * np.exp(u))
        return stats.poisson.logpmf(y, mean * np.exp(u)[codes]).sum() - penalty.sum() / 2

    return value


@pytest.mark.parametrize("options", FAMILIES, ids=str)
@pytest.mark.parametrize("direction", ["high", "low"])
def test_each_family_equals_a_general_optimiser(options, direction):
    frame = base(30)
    frame["cases"] = drawn(np.random.default_rng(5), frame, options, 0.3)
    region, sign = bc.Region(frame), 1 if direction == "high" else -1
    zones = bc.circular_zones(region, max_share=0.2, centres=["a003", "a011", "a020"])
    scan = bc.glm_scan(
        region,
        zones,
        covariates="u",
        direction=direction,
        keep_overlapping=True,
        alpha=1,
        **options,
    )
    value, best = log_likelihood(frame, options, scan.coefficients["estimate"]), {}
    scale = scan.summary()["dispersion"] if options.get("family") == "quasipoisson" else 1
    for zone, centre in zones.table["centre"].items():
        inside = frame["id"].isin(zones.areas(zone)).to_numpy()
        found = optimize.minimize(
            lambda p, d=inside: -value(p[0] * d, p[1]), [0, 0], method="Nelder-Mead", tol=1e-7
        )
        if sign * found.x[0] > 0:
            best[centre] = max(
                best.get(centre, (0,)), ((-found.fun - value(0, 0)) / scale, found.x[0])
            )
    table = scan.clusters().set_index("centre")
    assert table["statistic"].to_dict() == pytest.approx(
        {c: s for c, (s, _) in best.items()}, abs=1e-5
    )
    assert np.exp(table["log_risk"]).to_dict() == pytest.approx(
        {c: np.exp(r) for c, (_, r) in best.items()}, abs=1e-3
    )
    assert len(table)


def null_p_values(seed, options, covariates, count):
    frame, rng = base(48), np.random.default_rng(seed)
    zones, p_values = bc.circular_zones(bc.Region(frame), max_areas=3), []
    for number in range(count):
        region = bc.Region(frame.assign(cases=drawn(rng, frame, options, 0.4 * bool(covariates))))
        scan = bc.glm_scan(
            region, zones, covariates=covariates, replicates=19, seed=number, workers=1, **options
        )
        p_values.append(scan.p_value)
    return np.array(p_values)


@pytest.mark.slow
@pytest.mark.parametrize("options", FAMILIES, ids=str)
def test_the_monte_carlo_test_has_its_size(seed, options):
    """benchmarks/scan_validation.py runs more data sets, and also without the covariate."""
    p_values = null_p_values(seed, options, ["u"], 100)
    for level in (0.05, 0.5):
        assert stats.binomtest(int(np.sum(p_values <= level)), 100, level).pvalue > 2e-4


def test_cylinders_are_capped_by_their_own_share():
    frame = space_time(1)
    region = bc.Region(frame)
    scan = bc.glm_scan(
        region,
        bc.circular_zones(region, max_share=0.2),
        start=2002,
        max_periods=3,
        keep_overlapping=True,
        alpha=1,
    )
    cases, people, mean = (
        frame[name].to_numpy().reshape(8, 6) for name in ("cases", "population", "expected")
    )
    mean, best = mean * cases.sum() / mean.sum(), {}
    for zone in oracle.circles(frame[::6], 1):
        for first, last in [(a, b) for a in range(1, 6) for b in range(a, min(a + 3, 6))]:
            o, n, m = (values[zone, first : last + 1].sum() for values in (cases, people, mean))
            if o > m and n <= 0.2 * people.sum():
                key = (f"a{zone[0]:03}", str(2001 + first), str(2001 + last))
                best[key] = max(best.get(key, 0), o * np.log(o / m) - (o - m))
    assert scan.clusters().set_index(["centre", "start", "end"])[
        "statistic"
    ].to_dict() == pytest.approx(best)
    assert scan.summary()["alpha_bonferroni"] == 1 / (8 * 12)
    members = scan.without_overlaps(min_size=2).membership()
    assert members.drop(columns="cluster").sum(axis=1).max() == 1
    assert ((members["cluster"] == 1) == members["cluster_1"]).all()


def test_nominal_p_values_are_said_to_be_so():
    region = bc.Region(random_map(1, 30))
    with pytest.warns(bc.ClusterWarning, match="not adjusted"):
        nominal = bc.glm_scan(region)
    one, three = (bc.glm_scan(region, replicates=99, seed=1, workers=workers) for workers in (1, 3))
    assert "not adjusted" in repr(nominal)
    assert "not adjusted" not in repr(one)
    assert (one.null == three.null).all()


def test_no_cluster_is_an_empty_table():
    scan = bc.glm_scan(bc.Region(random_map(1, 30).assign(cases=5, expected=5)))
    assert scan.clusters().empty
    assert {"centre", "p_value", "areas"} <= set(scan.clusters().columns)
    assert (scan.areas["cluster"] == 0).all()
    assert scan.p_value == 1


NEW_MEXICO = {"start": 1985, "end": 1988}
TABLES = {
    "ny281_five_centres_poisson": {},
    "ny281_five_centres_poisson_covariates": {"covariates": COVARIATES},
    "ny281_all_centres_poisson_covariates": {"covariates": COVARIATES},
    "ny281_five_centres_mixed": {"group": "place", "statistic": "deviance"},
    "ny281_five_centres_mixed_covariates": {
        "group": "place",
        "statistic": "deviance",
        "covariates": COVARIATES,
    },
    "navarre_zip": {"family": "zip"},
    "new_mexico_poisson": NEW_MEXICO,
    "new_mexico_poisson_slim": NEW_MEXICO,
    "new_mexico_poisson_covariates": {**NEW_MEXICO, "covariates": "IDLANL"},
    "new_mexico_poisson_covariates_slim": {**NEW_MEXICO, "covariates": "IDLANL"},
}


@pytest.mark.parametrize("name", TABLES)
def test_dclusterm_tables(reference, name):
    region = reference.region("new_mexico" if name.startswith("new") else name.split("_")[0])
    zones = bc.circular_zones(
        region, max_share=0.25 if "zip" in name else 0.15, centres=FIVE if "five" in name else None
    )
    theirs = reference.table(f"dclusterm_{name}")
    keys = [key for key in ("centre", "size", "start", "end") if key in theirs]
    ours = bc.glm_scan(
        region, zones, keep_overlapping="slim" not in name, **TABLES[name]
    ).clusters()
    ours, theirs = (table.set_index(keys).sort_index() for table in (ours, theirs))
    assert list(ours.index) == list(theirs.index)
    # lme4's default tolerance leaves its own deviance 0.006 from the converged value, and
    # DClusterm's mixed log_risk is not the cluster's coefficient.
    columns = ["statistic", "p_value", "alpha_bonferroni", *["log_risk"] * ("mixed" not in name)]
    tolerance = 0.01 if "mixed" in name else 1e-3 if "zip" in name else 1e-5
    assert ours[columns].to_numpy() == pytest.approx(theirs[columns].to_numpy(), abs=tolerance)


@pytest.mark.parametrize("covariates", [None, COVARIATES])
def test_mixed_models_equal_lme4_in_every_zone(reference, covariates):
    region = reference.region("ny281")
    theirs = reference.table(
        "lme4_ny281_five_centres_mixed" + "_covariates" * bool(covariates)
    ).query("log_risk > 0")
    baseline = bc.fit_baseline(region, covariates=covariates, group="place")
    zones = bc.circular_zones(region, centres=FIVE)
    table = zones.table.reset_index().merge(theirs, on=["centre", "size"])
    assert len(table) == len(theirs)
    for deviance, column in [(False, "log_likelihood_ratio"), (True, "half_deviance_drop")]:
        data = survey.cells_for(
            baseline.solution.glm, baseline.solution.fit, baseline.solution.cases, deviance
        )
        for row in table.itertuples():
            areas = zones.orders.areas(row.zone)
            data.inside[:] = np.bincount(data.group[areas], data.mean[areas], len(data.inside))
            found = solvers.with_refit(data, data.cases[areas].sum(), True, True)
            assert found == pytest.approx((getattr(row, column), row.log_risk), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"family": "zip"}, {"group": "id"}])
def test_a_scan_cut_into_many_calls_equals_one_of_each_centre(seed, options):
    frame = base(200)
    region = bc.Region(frame.assign(cases=drawn(np.random.default_rng(seed), frame, options, 0)))
    keywords = {
        "baseline": bc.fit_baseline(region, **options),
        "keep_overlapping": True,
        "alpha": 1,
    }

    def clusters(**centres):
        zones = bc.circular_zones(region, max_share=0.5, **centres)
        return (
            bc.glm_scan(region, zones, direction="both", **keywords).clusters().set_index("centre")
        )

    whole = clusters()
    assert len(whole) == 200
    for centre in whole.index:
        alone = clusters(centres=[centre]).loc[centre]
        assert (alone["size"], alone["statistic"]) == tuple(
            whole.loc[centre, ["size", "statistic"]]
        )


@pytest.mark.parametrize("direction", ["high", "low", "both"])
@pytest.mark.parametrize(
    ("level", "options"),
    [(0.02, {}), (1, {"covariates": "x + trend"}), (3000, {"family": "quasipoisson"})],
)
def test_every_lane_equals_the_plain_search(seed, direction, level, options, monkeypatch):
    """With windows, a shared point, an empty cell, and counts from tiny to huge."""
    rng, frame = np.random.default_rng(seed), space_time(seed, n=30)
    frame.loc[frame["id"] == "a001", ["x", "y"]] = frame.loc[0, ["x", "y"]].to_numpy(float)
    frame["expected"] *= level * rng.lognormal(0, 1, len(frame)) * (frame.index != 20)
    region = bc.Region(frame.assign(cases=rng.poisson(frame["expected"])))
    options = options | {"direction": direction, "replicates": 50, "seed": seed, "workers": 1}
    found = bc.glm_scan(region, **options).null
    monkeypatch.setattr(GlmScan, "_in_lanes", lambda scan, drawn, width: scan._one_by_one(drawn))
    assert found == pytest.approx(bc.glm_scan(region, **options).null, rel=1e-8)
    assert found.min() > 0


def test_a_prospective_scan_keeps_the_windows_that_reach_the_end():
    region = bc.Region(space_time(1).query("time <= 2004"))
    options = {"max_periods": 3, "keep_overlapping": True, "alpha": 1, "seed": 1, "replicates": 99}
    every = bc.glm_scan(region, **options).clusters()
    truth = every[(every["end"] == "2004") & (every["start"] < "2004")]
    scan = bc.glm_scan(region, prospective=True, min_periods=2, p_values="gumbel", **options)
    found, columns = scan.clusters(), ["centre", "start", "size", "statistic"]
    assert found[columns].to_numpy().tolist() == truth[columns].to_numpy().tolist()
    scale = scan.null.std(ddof=1) * np.sqrt(6) / np.pi
    law = stats.gumbel_r(scan.null.mean() - np.euler_gamma * scale, scale)
    assert found["recurrence"].tolist() == pytest.approx(1 / law.sf(found["statistic"]))
