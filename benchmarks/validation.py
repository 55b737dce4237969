"""Print the measured errors in docs/validation.md. Needs BAYESCLUSTER_REFERENCE."""

import os
import sys
import warnings
from pathlib import Path

import numpy as np

import bayescluster as bc

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from conftest import Reference
from test_posterior_references import TOLERANCES, fitted, worst

warnings.simplefilter("ignore", bc.ClusterWarning)
reference = Reference(Path(os.environ["BAYESCLUSTER_REFERENCE"]))
for name in TOLERANCES:
    fits = [fitted(reference, name, seed=seed) for seed in range(5)]
    area = max(worst(posterior.areas, truth) for posterior, truth, _ in fits)
    evidence = max(abs(p.log_bf_any - summary.get("log_bf_any", np.nan)) for p, _, summary in fits)
    five, truth, _ = fitted(reference, name, method="five-move", seed=1)
    verdict = "converged" if five.converged else "not converged"
    print(f"| {name} | {area:.3f} | {evidence:.2f} | {worst(five.areas, truth):.3f}, {verdict} |")
