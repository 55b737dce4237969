"""Baseline models against statsmodels and the DClusterm paper."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from maps import line, plain, random_map, series

import bayescluster as bc
from bayescluster.baseline.laplace import group_terms

COVARIATES = "PCTOWNHOME + PCTAGE65P + PEXPOSURE"


@pytest.fixture(scope="module")
def frame():
    rng, frame = np.random.default_rng(1), plain(random_map(1, 150))
    frame = frame.assign(u=rng.normal(size=150), kind=rng.choice(["NA", "north", "south"], 150))
    mean = (
        frame["expected"]
        * np.exp(0.3 * frame["u"])
        * rng.gamma(5, 0.2, 150)
        * (rng.random(150) > 0.2)
    )
    return frame.assign(cases=rng.poisson(mean), others=lambda f: f["population"] - f["cases"])


def fitted_by_statsmodels(frame, family):
    offset = np.log(frame["expected"])
    if family == "binomial":
        return smf.glm("cases + others ~ kind + u", frame, family=sm.families.Binomial()).fit(
            tol=1e-12
        )
    if family == "negbin":
        return smf.negativebinomial("cases ~ kind + u", frame, offset=offset).fit(
            disp=0, gtol=1e-9, maxiter=500
        )
    model = smf.glm("cases ~ kind + u", frame, family=sm.families.Poisson(), offset=offset)
    return model.fit(scale="X2" if family == "quasipoisson" else None, tol=1e-12)


@pytest.mark.parametrize("family", ["poisson", "quasipoisson", "binomial", "negbin"])
@pytest.mark.parametrize("covariates", ["kind + u", ["kind", "u"]])
def test_fits_equal_statsmodels(frame, family, covariates):
    ours, theirs = (
        bc.fit_baseline(bc.Region(frame), covariates=covariates, family=family),
        fitted_by_statsmodels(frame, family),
    )
    terms = theirs.params.index[:4]
    assert ours.coefficients.loc[terms, "estimate"].tolist() == pytest.approx(
        theirs.params[terms].tolist(), abs=1e-5
    )
    assert ours.coefficients.loc[terms, "std_error"].tolist() == pytest.approx(
        theirs.bse[terms].tolist(), rel=1e-4
    )
    if family != "quasipoisson":
        assert ours.log_likelihood == pytest.approx(theirs.llf)


def test_zero_inflation_equals_statsmodels(frame):
    design = sm.add_constant(frame["u"]).to_numpy()
    model = sm.ZeroInflatedPoisson(
        frame["cases"].to_numpy(), design, design, offset=np.log(frame["expected"].to_numpy())
    )
    theirs = model.fit(disp=0, gtol=1e-8, maxiter=500)
    ours = bc.fit_baseline(bc.Region(frame), covariates="u", zero_covariates="u", family="zip")
    assert ours.coefficients["estimate"].tolist() == pytest.approx(
        np.roll(theirs.params, 2), abs=1e-5
    )
    assert ours.fitted.tolist() == pytest.approx(theirs.predict(), rel=1e-4)


@pytest.mark.parametrize("point", [(3.0, 0.2, 0.4), (0.0, 1.5, 0.05), (400.0, 4.0, 1.2)])
def test_laplace_derivatives_equal_differences(point):
    cases, a, v = point

    def terms(da, dv):
        return np.array(group_terms(cases, np.exp(a + da), v + dv))

    by_a, by_v = (
        (terms(1e-5, 0) - terms(-1e-5, 0)) / 2e-5,
        (terms(0, 1e-5) - terms(0, -1e-5)) / 2e-5,
    )
    assert terms(0, 0)[1:] == pytest.approx(
        [by_a[0], by_v[0], by_a[1], by_a[2], by_v[2]], rel=1e-5, abs=1e-7
    )


@pytest.mark.parametrize("family", ["poisson", "quasipoisson", "binomial"])
def test_a_statsmodels_glm_is_accepted(frame, family):
    shuffled = frame.sample(frac=1, random_state=1)
    region = bc.Region(shuffled)
    own = bc.glm_scan(region, covariates="kind + u", family=family, alpha=0.5).clusters()
    for rows in (shuffled, frame.set_index("id").iloc[::-1]):
        given = bc.glm_scan(
            region, baseline=fitted_by_statsmodels(rows, family), alpha=0.5
        ).clusters()
        pd.testing.assert_frame_equal(given, own, rtol=1e-5)
    with pytest.raises(bc.InputError, match="rows do not match"):
        bc.glm_scan(region, baseline=fitted_by_statsmodels(frame.iloc[::-1], family))


def test_a_statsmodels_negative_binomial_keeps_its_theta(frame):
    family = sm.families.NegativeBinomial(alpha=0.25)
    model = smf.glm("cases ~ u", frame, family=family, exposure=frame["expected"]).fit()
    table = bc.glm_scan(bc.Region(frame), baseline=model).coefficients["estimate"]
    assert table.tolist() == pytest.approx([*model.params, 4], abs=1e-4)


def test_fitted_values_become_expected_counts(frame):
    region = bc.Region(frame)
    adjusted = region.with_expected(bc.fit_baseline(region, covariates="kind + u"))
    assert adjusted.areas["expected"].tolist() == pytest.approx(
        fitted_by_statsmodels(frame, "poisson").fittedvalues.tolist()
    )


def test_calendar_terms():
    frame = series(1, 70).assign(expected=1)
    fitted = bc.fit_baseline(bc.Region(frame), covariates=["weekday"]).fitted
    assert fitted.tolist() == pytest.approx(
        frame.groupby(np.arange(70) % 7)["cases"].transform("mean").tolist()
    )


def test_a_column_name_is_never_run(frame, tmp_path):
    name = f"__import__('pathlib').Path({str(tmp_path / 'ran')!r}).touch()"
    region = bc.Region(frame.rename(columns={"u": name}))
    for covariates in (name, [name]):
        assert name in bc.fit_baseline(region, covariates=covariates).coefficients.index
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        (
            {"v": lambda f: 2 * f["u"] + 1},
            {"covariates": "u + v"},
            "collinear: 'v' follows from 'Intercept', 'u'",
        ),
        ({"v": 3}, {"covariates": ["v"]}, "collinear"),
        (
            {"u": lambda f: f["u"].mask(f.index == 4)},
            {"covariates": "u + kind"},
            "'u' is missing for area 'a004'",
        ),
        (
            {"u": lambda f: f["u"].astype(str).mask(f.index == 4, "n/a")},
            {"covariates": "u"},
            "not a number.*'a004'",
        ),
        ({}, {"covariates": "log(u)"}, "not finite"),
        ({}, {"covariates": "u + knd"}, "Did you mean 'kind'"),
        ({}, {"covariates": "u +* ("}, "formula"),
        ({"v": lambda f: f["cases"] == 0}, {"covariates": "v"}, "does not converge"),
        (
            {"v": lambda f: f["cases"] == 0},
            {"covariates": "v", "family": "negbin"},
            "does not converge",
        ),
        ({"cases": 0}, {}, "no cases at all"),
        ({"population": 2}, {"family": "binomial"}, "more cases than people"),
        ({}, {"family": "negbin", "group": "kind"}, "needs the family 'poisson'"),
        ({}, {"zero_covariates": "u"}, "belong to the family 'zip'"),
    ],
)
def test_refusals(frame, changes, options, message):
    with pytest.raises(bc.InputError, match=message):
        bc.glm_scan(bc.Region(frame.assign(**changes)), **options)


@pytest.mark.parametrize("options", [{"family": "negbin"}, {"family": "zip"}, {"group": "id"}])
def test_a_needless_extra_parameter_gives_the_poisson_scan(options):
    region = bc.Region(line([5, 6, 7, 6, 5, 4, 5, 5], 10))
    zones = bc.circular_zones(region, max_share=0.5)
    with pytest.warns(bc.ClusterWarning, match="plain Poisson"):
        scan = bc.glm_scan(region, zones, **options)
    assert scan.summary()["statistic"] == pytest.approx(
        bc.glm_scan(region, zones).summary()["statistic"], abs=1e-6
    )


def test_the_papers_figures(reference):
    new_york, navarre = reference.region("ny281"), reference.region("navarre")
    adjusted = bc.fit_baseline(new_york, covariates=COVARIATES)
    assert adjusted.coefficients["estimate"].round(5).tolist() == [
        -0.65507,
        -0.36472,
        4.05031,
        0.15141,
    ]
    assert adjusted.coefficients["std_error"].round(5).tolist() == [
        0.1855,
        0.19316,
        0.60559,
        0.03165,
    ]
    assert bc.fit_baseline(new_york).overdispersion()["statistic"].round(4).tolist() == [
        5.5755,
        5.6233,
    ]
    assert adjusted.overdispersion()["statistic"].round(4).tolist() == [2.0145, 2.2391]
    assert round(bc.fit_baseline(navarre, family="quasipoisson").dispersion, 2) == 1.21
    assert round(bc.fit_baseline(navarre, family="zip").log_likelihood, 2) == -69.08
