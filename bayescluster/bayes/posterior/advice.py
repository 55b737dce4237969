"""Warnings about a fit, each with its remedy."""

from collections.abc import Iterator

from bayescluster.bayes.inference.problem import Estimate
from bayescluster.compute.arrays import Floats


def about_run(estimate: Estimate, method: str | None) -> Iterator[str]:
    if problems := estimate.diagnostics["problems"]:
        more = 4 * estimate.diagnostics["iterations"]
        remedy = f"Allow more iterations (--iterations {more})."
        if method == "five-move":
            remedy = "Use the method 'tempered' (--method tempered), or more iterations."
        yield f"Not converged: {'; '.join(problems)}. Do not rely on these probabilities. {remedy}"


def about_count(prior: Floats, posterior: Floats) -> Iterator[str]:
    most = len(posterior) - 1
    if posterior[most] > max(0.1, 1.5 * prior[most]):
        yield (
            f"The posterior is piled up at max_clusters = {most} (probability "
            f"{posterior[most]:.3f}), so weaker clusters may be crowded out. Raise it "
            f"(--max-clusters {2 * most + 1})."
        )
