"""Large maps are sampled through stand-ins. Here small ones are, where exact sums can tell."""

import numpy as np
import pytest
from maps import line

import bayescluster as bc
from bayescluster.bayes.inference import thinning

COLUMNS = ["p_high", "p_low"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("risk", "options"),
    [
        (1, {}),
        (3, {"buffer": True}),
        (4, {"max_clusters": 2}),
        (1, {"model": "adaptive", "dispersion": 0}),
        (3, {"model": "adaptive"}),
    ],
)
def test_stand_ins_keep_the_posterior(seed, monkeypatch, risk, options):
    risks = np.where(np.isin(np.arange(1200), [50, 51, 52, 700, 701]), risk, 1)
    cases = np.random.default_rng(seed).poisson(8 * risks)
    frame = line(cases, 10, expected=8.0).assign(id=range(1200), x=np.arange(1200) ** 1.001)
    region = bc.Region(frame, neighbours=[(n, n + 1) for n in range(1199)])
    zones = bc.circular_zones(region, max_areas=3)
    exact = bc.fit(region, zones, method="exact", pi0=0.01, **options)
    monkeypatch.setattr(thinning, "_FEWEST_ORDERS", 1)
    thinned = bc.fit(region, zones, target_mcse=0.02, pi0=0.01, seed=seed, **options)
    assert thinned.diagnostics["zones_sampled"] < len(zones) / 2
    truth, found = exact.areas[COLUMNS], thinned.areas[COLUMNS]
    assert (found - truth).abs().le(5 * thinned.areas["mcse"] + 0.002, axis=0).all(axis=None)
    faint = (exact.areas["p_member"] < 0.001) & (exact.areas["p_high"] > 1e-9)
    assert np.median(found["p_high"][faint] / truth["p_high"][faint]) == pytest.approx(1, abs=0.1)
    error = 5 * thinned.log_bf_any_se + 0.02
    assert thinned.log_bf_any == pytest.approx(exact.log_bf_any, abs=error)
    counts = [fit.n_clusters["posterior"].to_numpy()[:3] for fit in (thinned, exact)]
    error = 5 * thinned.diagnostics["n_clusters_mcse"] + 0.005
    assert counts[0] == pytest.approx(counts[1], abs=error)
