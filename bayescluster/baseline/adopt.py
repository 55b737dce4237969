"""A GLM that the user fitted with statsmodels, taken as the baseline."""

from typing import Any

import numpy as np
import pandas as pd

from bayescluster.baseline.baseline import Baseline
from bayescluster.baseline.design import check_rank, factored
from bayescluster.baseline.families import Glm
from bayescluster.baseline.options import BaselineOptions
from bayescluster.baseline.solution import solve
from bayescluster.compute.arrays import Floats, Ints
from bayescluster.errors import InputError
from bayescluster.reading import ids
from bayescluster.region.counts import Counts


def adopt(counts: Counts, results: Any) -> Baseline:
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    model: Any = getattr(results, "model", None)
    if not isinstance(model, GLM):
        raise InputError(
            "baseline must come from fit_baseline or statsmodels' GLM, not "
            f"{type(results).__name__}."
        )
    names = {
        families.Poisson: "poisson",
        families.NegativeBinomial: "negbin",
        families.Binomial: "binomial",
    }
    family = names.get(type(model.family))
    link = families.links.Logit if family == "binomial" else families.links.Log
    is_weighted = (model.freq_weights != 1).any() or (
        family != "binomial" and (model.var_weights != 1).any()
    )
    if family is None or type(model.family.link) is not link or is_weighted:
        raise InputError(
            "The baseline must be an unweighted Poisson or negative binomial GLM with the log "
            "link, or a binomial one with the logit link."
        )
    trials = (
        model.n_trials * model.var_weights if family == "binomial" else np.ones(len(model.endog))
    )
    cells = _cells(counts, model, model.endog * trials)
    rows = np.argsort(cells)
    extras = [
        getattr(model, name, None) for name in ("offset", "exposure")
    ]  # the exposure is logged
    offset = sum((np.asarray(extra) for extra in extras if extra is not None), np.zeros(len(cells)))
    terms = list(model.exog_names), np.array(model.exog, dtype=float)[rows]
    check_rank(*terms)
    design = factored(*terms)
    glm = Glm(
        "quasipoisson" if family == "poisson" and results.scale != 1 else family,
        design.basis,
        offset[rows],
        trials=trials[rows] if family == "binomial" else None,
        fixed_size=1 / model.family.alpha if family == "negbin" else None,
    )
    solution = solve(counts, cells[rows], counts.cases.ravel()[cells[rows]], [design], glm)
    if not np.allclose(solution.fit.mean, (np.asarray(results.fittedvalues) * trials)[rows], 1e-3):
        raise InputError(
            "The baseline is not at its maximum likelihood. Refit it with .fit() until it "
            "converges."
        )
    return Baseline(solution, BaselineOptions(family=glm.family, covariates=design.names))


def _cells(counts: Counts, model: Any, cases: Floats) -> Ints:
    """The cell of each row of the model: by position or by label, whichever fits the cases."""
    labels = model.data.row_labels
    options = [counts.source_cells, np.arange(counts.cases.size)]
    if labels is not None and labels.nlevels == counts.cells.nlevels:
        texts = [ids.as_texts(labels.get_level_values(level)) for level in range(labels.nlevels)]
        known = [
            ids.as_texts(counts.cells.get_level_values(level)) for level in range(labels.nlevels)
        ]
        options.append(
            pd.MultiIndex.from_arrays(known).get_indexer(pd.MultiIndex.from_arrays(texts))
        )
    for cells in options:
        if cells is None or len(cells) != len(cases) or len(set(cells) - {-1}) != len(cells):
            continue
        omitted = np.delete(counts.expected.ravel(), cells)
        if np.allclose(counts.cases.ravel()[cells], cases) and not omitted.any():
            return cells
    raise InputError(
        "The baseline's rows do not match the region's cases. Fit it on the table that the "
        "region was made from, in the same order and with no rows dropped, or on region.table."
    )
