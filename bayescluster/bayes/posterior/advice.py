"""Warnings about a fit, each with its remedy."""

from collections.abc import Iterator

from bayescluster.bayes.inference.problem import Estimate


def about_run(estimate: Estimate, method: str | None) -> Iterator[str]:
    if problems := estimate.diagnostics["problems"]:
        more = 4 * estimate.diagnostics["iterations"]
        remedy = f"Allow more iterations (--iterations {more})."
        if method == "five-move":
            remedy = "Use the method 'tempered' (--method tempered), or more iterations."
        yield f"Not converged: {'; '.join(problems)}. Do not rely on these probabilities. {remedy}"
