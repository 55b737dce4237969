import numpy as np
import pytest
import statsmodels.api as sm
from maps import plain, random_map
from scipy import interpolate, optimize, stats

import bayescluster as bc


@pytest.fixture(scope="module")
def frame():
    frame, (a, b) = plain(random_map(1, 60)), np.random.default_rng(1).uniform(1, 3, (2, 60))
    others = {"pct.poor": b, "pct.poor.2": a, "mean age": b, "scale": b, "kind": ["u", "v"] * 30}
    return frame.assign(a=a, b=b, **others)


def natural_splines(x):
    knots = np.quantile(x, np.linspace(0, 1, 4))
    return interpolate.CubicSpline(knots, np.eye(4), bc_type="natural")(x).T[1:]


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("poly(a, 2)", lambda a, b: [a, a**2]),
        ("cases ~ poly(a, degree=2) + scale(b)", lambda a, b: [a, a**2, b]),
        ("bs(a, df=3)", lambda a, b: [a, a**2, a**3]),
        ("cr(a, df=4) + cr(b, df=4)", lambda a, b: [*natural_splines(a), *natural_splines(b)]),
        ("pct.poor + pct.poor.2", lambda a, b: [a, b]),
        ("np.log(pct.poor) + center(pct.poor.2)", lambda a, b: [a, np.log(b)]),
        ("poly(`mean age`, 2) + Q('pct.poor.2')", lambda a, b: [a, b, b**2]),
        ("scale(scale) + I(a > a.mean())", lambda a, b: [b, a > a.mean()]),
        ("C(kind, contr.treatment(base='v')) + {a * 1e3}", lambda a, b: [a, np.arange(60) % 2]),
        ("1", lambda a, b: []),
    ],
)
def test_formulas_fit_the_terms_that_they_stand_for(frame, formula, columns):
    design = np.column_stack([np.ones(60), *columns(frame["a"], frame["b"])]).astype(float)
    truth = sm.GLM(frame["cases"], design, sm.families.Poisson(), exposure=frame["expected"]).fit()
    found = bc.fit_baseline(bc.Region(frame), covariates=formula)
    assert found.fitted.tolist() == pytest.approx(truth.fittedvalues.tolist())


def test_terms_and_errors_bear_the_columns_own_names(frame):
    region = bc.Region(frame)
    terms = bc.fit_baseline(region, covariates="log(pct.poor) + a").coefficients.index
    assert terms.tolist() == ["Intercept", "log(pct.poor)", "a"]
    with pytest.raises(bc.InputError, match=r"pct\.pour.*pct\.poor"):
        bc.fit_baseline(region, covariates="poly(pct.pour, 2)")


def test_a_range_has_its_own_likelihood(frame):
    cases = np.random.default_rng(2).poisson(frame["expected"] * np.exp(frame["a"] - 2))
    hidden = cases < 5
    region = bc.Region(frame.assign(cases=np.where(hidden, "0-4", cases.astype(str))))

    def loss(beta):
        law = stats.poisson(frame["expected"] * np.exp(beta[0] + beta[1] * frame["a"]))
        return -np.where(hidden, law.logcdf(4), law.logpmf(cases)).sum()

    best = optimize.minimize(loss, [-2, 1], method="Nelder-Mead", tol=1e-9)
    found = bc.fit_baseline(region, covariates="a")
    assert hidden.sum() > 10
    assert found.coefficients["estimate"].tolist() == pytest.approx(best.x, abs=1e-5)
    assert found.log_likelihood == pytest.approx(-best.fun)
    assert region.with_expected(found).counts.ranges is not None
    with pytest.raises(bc.InputError, match="--family poisson"):
        bc.fit_baseline(region, family="negbin")
