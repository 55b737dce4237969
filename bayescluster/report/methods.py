"""A methods paragraph with the settings and citations, fit to paste into a paper."""

from bayescluster._version import __version__
from bayescluster.report import phrases
from bayescluster.views import AnalysisView, PosteriorView, Record

_REFERENCES = {
    "Wakefield and Kim (2013)": (
        "Wakefield J, Kim A (2013). A Bayesian model for cluster detection. Biostatistics 14, "
        "752-765."
    ),
    "Kulldorff (1997)": (
        "Kulldorff M (1997). A spatial scan statistic. Communications in Statistics - Theory and "
        "Methods 26, 1481-1496."
    ),
    "Kulldorff (2001)": (
        "Kulldorff M (2001). Prospective time periodic geographical disease surveillance using a "
        "scan statistic. Journal of the Royal Statistical Society A 164, 61-72."
    ),
    "Kulldorff et al. (2005)": (
        "Kulldorff M, Heffernan R, Hartman J, Assunção R, Mostashari F (2005). A space-time "
        "permutation scan statistic for disease outbreak detection. PLoS Medicine 2(3), e59."
    ),
    "Gómez-Rubio et al. (2019)": (
        "Gómez-Rubio V, Moraga P, Molitor J, Rowlingson B (2019). DClusterm: model-based "
        "detection of disease clusters. Journal of Statistical Software 90(14)."
    ),
    "Takahashi and Shimadzu (2018)": (
        "Takahashi K, Shimadzu H (2018). Multiple-cluster detection test for purely temporal "
        "disease clustering: integration of scan statistics and generalized linear models. PLoS "
        "ONE 13(11), e0207821."
    ),
    "Zhang et al. (2010)": (
        "Zhang Z, Assunção R, Kulldorff M (2010). Spatial scan statistics adjusted for multiple "
        "clusters. Journal of Probability and Statistics, 642379."
    ),
    "Tango (2008)": (
        "Tango T (2008). A spatial scan statistic with a restricted likelihood ratio. Japanese "
        "Journal of Biometrics 29, 75-95."
    ),
}
_FAMILIES = {
    "poisson": "Poisson",
    "binomial": "binomial",
    "quasipoisson": "quasi-Poisson",
    "negbin": "negative binomial",
    "zip": "zero-inflated Poisson",
}
_ADJUSTMENTS = {
    "weekday": "the day of the week",
    "time": "each period's total",
    "trend": "a log-linear trend",
    "space": "each area's total",
    "satscan-weekday": "the day of the week (by SaTScan's rule)",
}
_SECONDARY = {
    "satscan": "by the rule of SaTScan",
    "smerc": "by the rule of smerc",
    "no-centre-in-other": "whose centres lay in no other",
    "no-centre-in-stronger": "whose centres lay in no stronger one",
    "no-centre-in-weaker": "that held no stronger one's centre",
    "no-mutual-centres": "of which no two held each other's centres",
    "all": "that could overlap freely",
}
_P_VALUES = {
    "gumbel": "a Gumbel distribution fitted to {}",
    "auto": "{}, by rank or, where that is under 10, by a fitted Gumbel distribution",
}
_LIMITS = {
    "min_cases_low": "a low-risk cluster had at least {:g} cases",
    "min_risk": "a high risk was at least {:g}",
    "max_risk": "a low risk was at most {:g}",
    "max_reported_share": "clusters were reported up to a share of {:g}",
    "max_reported_radius": "clusters were reported up to a radius of {:g}",
}


def paragraph(result: AnalysisView) -> str:
    counts, settings = result.counts, result.settings
    if isinstance(result, PosteriorView):
        method = _bayes(result)
    else:
        method = _scan(settings, counts.is_space_time)
    is_drawn = settings.get("replicates") or settings["method"] in ("tempered", "five-move")
    seed = f" (seed {settings['seed']})" if is_drawn else ""
    source = f", with expected counts from {_baseline(counts.baseline)}" if counts.baseline else ""
    return (
        f"The data covered {phrases.about(result)}{source}. {_zones(result)} {method}"
        f"{_in_time(settings)} The analysis used bayescluster {__version__}{seed}."
    )


def references(text: str) -> list[str]:
    return [full for short, full in _REFERENCES.items() if short in text]


def _zones(result: AnalysisView) -> str:
    settings, counts = result.settings, result.counts
    whole = "expected count" if counts.population is None else "population"
    if counts.basis == "margins" or settings.get("family") == "permutation":
        whole = "cases"
    caps = [f"{100 * settings['max_share']:g}% of the {whole}"] if settings["max_share"] < 1 else []
    limits = {
        "max_areas": "{} areas",
        "max_periods": "{} periods",
        "max_radius": "a radius of {:g}",
    }
    caps += [
        text.format(settings[name])
        for name, text in limits.items()
        if settings.get(name) is not None
    ]
    limit = f" of at most {' and '.join(caps)}" if caps else ""
    if settings["distance"] and not settings.get("network"):
        limit += f", by {settings['distance']} distance"
    return (
        f"The candidate clusters were {result.summary()['n_zones']:,} {settings['zones']}{limit}."
    )


def _in_time(settings: Record) -> str:
    text = ""
    if (settings.get("min_periods") or 1) > 1:
        text += f" A cluster lasted at least {settings['min_periods']} periods."
    if settings.get("prospective"):
        text += " The analysis was prospective, as in Kulldorff (2001): clusters were ongoing."
    if settings.get("trend") is not None:
        text += f" A known trend of {settings['trend']:g}% a period was allowed for."
    if terms := [_ADJUSTMENTS.get(term, term) for term in settings.get("adjust") or ()]:
        text += f" Expected counts were adjusted for {phrases.joined(terms)}."
    return text


def _paper(settings: Record) -> str:
    narrow, wide = ("Gamma({:.6g}, {:.6g})".format(*settings[name]) for name in ("narrow", "wide"))
    return (
        "We fitted the Bayesian partition model of Wakefield and Kim (2013), with prior "
        f"probability {settings['pi0']:g} of no cluster, at most {settings['max_clusters']} "
        f"clusters that could not {'touch' if settings['buffer'] else 'overlap'}, and a "
        f"{settings['zone_prior']} prior over the candidates. Relative risks had a {narrow} prior "
        f"outside clusters and {wide} inside. "
    )


def _adaptive(posterior: PosteriorView) -> str:
    settings, fixed = posterior.settings, posterior.settings.get("dispersion")
    counts = (
        "negative binomial, and their overall level and dispersion were estimated with the clusters"
    )
    if fixed is not None:
        counts = f"negative binomial with dispersion {fixed:g}" if fixed else "Poisson"
        counts += ", and their overall level was estimated with the clusters"
    side = (settings.get("direction") or "both").replace("both", "high or low")
    text = (
        "We fitted bayescluster's adaptive model, which is that package's own extension of the "
        f"partition model of Wakefield and Kim (2013). Counts were {counts}. There could be any "
        f"number of clusters of {side} risk, which could not "
        f"{'touch' if settings['buffer'] else 'overlap'}; each affected all of its candidate's "
        f"{posterior.counts.noun}s, or a random 60% of them"
        f"{', during one run of periods' * posterior.counts.is_space_time}. The prior probability "
        f"of no cluster was {settings['pi0']:g}. "
    )
    if posterior.counts.ranges is not None:
        text += "A count known only as a range entered by the probability of that range. "
    if posterior.p_value is not None:
        text += (
            f"The p-value is from {settings['replicates']:,} Monte Carlo replicates of the fitted "
            "background. "
        )
    return text


def _bayes(posterior: PosteriorView) -> str:
    settings, found = posterior.settings, posterior.summary()["diagnostics"]
    text = _adaptive(posterior) if settings.get("model") == "adaptive" else _paper(settings)
    if settings["method"] == "exact":
        return text + "The posterior was summed exactly over all configurations."
    kind = "parallel-tempered MCMC" if settings["method"] == "tempered" else "the five-move MCMC"
    return text + (
        f"We ran {settings['chains']} chains of {kind} for {found['iterations']:,} iterations "
        f"each; the largest R-hat was {found['r_hat']:.3f} and the largest Monte Carlo error of "
        "an area's probability "
        f"{found['max_mcse']:.2g}.{'' if posterior.converged else ' The chains did not converge.'}"
    )


def _terms(covariates: str | list[str]) -> str:
    return covariates if isinstance(covariates, str) else ", ".join(covariates)


def _baseline(settings: Record) -> str:
    text = f"a {_FAMILIES[settings['family']]} baseline"
    if settings["covariates"]:
        text += f" with the covariates {_terms(settings['covariates'])}"
    if settings["zero_covariates"]:
        text += f", zero inflation by {_terms(settings['zero_covariates'])}"
    return text + (f", with a random intercept by {settings['group']}" if settings["group"] else "")


def _scan(settings: Record, is_space_time: bool) -> str:
    risk = settings["direction"].replace("both", "high or low")
    if settings["method"] == "glm":
        text = f"the model-based scan of Gómez-Rubio et al. (2019), on {_baseline(settings)}"
    elif settings["method"] == "kulldorff":
        model = "Bernoulli" if settings["family"] == "binomial" else "Poisson"
        text = f"the {model} scan statistic of Kulldorff (1997)"
        if settings["family"] == "permutation":
            text = "the space-time permutation scan statistic of Kulldorff et al. (2005)"
        rule = _SECONDARY[settings["secondary"]]
        sequential = ", applied sequentially as by Zhang et al. (2010)"
        text += sequential if settings["sequential"] else f", with secondary clusters {rule}"
    else:
        text = (
            "the multiple-cluster test of Takahashi and Shimadzu (2018) on up to "
            f"{settings['max_clusters']} candidates"
        )
    if settings.get("restrict"):
        text += f", restricted at {settings['restrict']:g} as by Tango (2008)"
    when = f" between {settings['start']} and {settings['end']}" if is_space_time else ""
    limits = [text.format(settings[n]) for n, text in _LIMITS.items() if settings.get(n)]
    limited = f" In addition, {phrases.joined(limits)}." if limits else ""
    return f"We searched for {risk} risk{when} with {text}.{limited} {_inference(settings)}"


def _inference(settings: Record) -> str:
    if settings["replicates"]:
        replicates = f"{settings['replicates']:,} Monte Carlo replicates of the largest statistic"
        source = _P_VALUES.get(settings.get("p_values", ""), "{}")
        return f"P-values are from {source.format(replicates)}."
    if settings["method"] == "glm":
        return "P-values are nominal (chi-square, 1 d.f.) and not adjusted for the search."
    return "No p-values were computed."
