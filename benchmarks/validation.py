"""Print the measured errors in docs/validation.md."""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayescluster as bc

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "bayes"))
from conftest import Reference
from maps import irregular
from test_adaptive import REFERENCES, errors_against
from test_posterior_references import TOLERANCES, fitted, worst


def references(reference):
    for name in TOLERANCES:
        fits = [fitted(reference, name, seed=seed) for seed in range(5)]
        area = max(worst(posterior.areas, truth) for posterior, truth, _ in fits)
        evidence = max(abs(p.log_bf_any - given.get("log_bf_any", np.nan)) for p, _, given in fits)
        five, truth, _ = fitted(reference, name, method="five-move", seed=1)
        verdict = f"{worst(five.areas, truth):.3f}, {'not ' * (not five.converged)}converged"
        print(f"| {name} | {area:.3f} | {evidence:.2f} | {verdict} |", flush=True)


def adaptive_references(reference):
    for name in REFERENCES:
        errors = pd.DataFrame([errors_against(reference, name, seed) for seed in range(5)])
        print(name, errors.max().round(4).to_dict(), flush=True)


def irregular_clusters():
    """Against `exact`, on other maps than those on which the ladder was tuned."""
    errors, options = {True: [], False: []}, {"iterations": 65_536, "seed": 1, "progress": False}
    for number in range(1000, 1045):
        region = bc.Region(irregular(number))
        zones = bc.circular_zones(region, max_areas=35, max_share=1)
        others = [1, 3e5, 7e6][number % 3]
        weights = np.where(zones.table.eval("centre == 59 and size == 1"), others, 1)
        exact, sampled = (
            bc.fit(region, zones, zone_prior=weights, method=method, **options)
            for method in ("exact", "tempered")
        )
        errors[sampled.converged].append(worst(sampled.areas, exact.areas))
    for converged, found in errors.items():
        verdict = f"{len(found)} {'not ' * (not converged)}converged"
        print(f"Irregular clusters: {verdict}, largest error {max(found, default=0):.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.ClusterWarning)
    if folder := os.environ.get("BAYESCLUSTER_REFERENCE"):
        adaptive_references(Reference(Path(folder)))
        references(Reference(Path(folder)))
    else:
        print("The reference maps are skipped: BAYESCLUSTER_REFERENCE is not set.")
    irregular_clusters()
