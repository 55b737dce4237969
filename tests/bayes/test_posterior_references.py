"""Default fits against an independent implementation, and on hard maps against exact sums."""

import json

import numpy as np
import oracle
import pytest
from maps import random_map

import bayescluster as bc

PROBABILITIES = ["p_member", "p_high", "p_low"]
TOLERANCES = {  # of an area's probability, and of log_bf_any
    "ny277": (0.01, 0.05),
    "ny277_buffer": (0.01, 0.05),
    "pennsylvania_buffer": (0.02, 0.05),
    "scotland": (0.02, 0.5),
    "scotland_x10": (0.03, 0.5),
    "northeast": (0.02, None),
}


def fitted(reference, name, **options):
    region = reference.region(name)
    zones = bc.circular_zones(region, max_share=0.2 if name.startswith("scotland") else 0.15)
    posterior = bc.fit(region, zones, buffer=name.endswith("buffer"), progress=False, **options)
    truth = reference.table(f"posterior_{name}").set_index("id").loc[posterior.areas.index]
    summary = json.loads((reference.expected / "posterior_summaries.json").read_text())[name]
    return posterior, truth, summary


def worst(areas, truth):
    return np.abs(areas[PROBABILITIES].to_numpy() - truth[PROBABILITIES].to_numpy()).max()


@pytest.mark.slow
@pytest.mark.parametrize("offset", range(2))
@pytest.mark.parametrize("name", TOLERANCES)
def test_default_settings(reference, seed, name, offset):
    """benchmarks/validation.py tries five seeds."""
    posterior, truth, summary = fitted(reference, name, seed=5 * seed + offset)
    area_tolerance, evidence_tolerance = TOLERANCES[name]
    assert posterior.converged
    assert worst(posterior.areas, truth) < area_tolerance
    assert posterior.n_clusters["posterior"].tolist() == pytest.approx(
        summary["posterior_n_clusters"], abs=area_tolerance
    )
    assert posterior.areas["prior_high"].tolist() == pytest.approx(
        truth["prior_high"].tolist(), rel=0.03
    )
    assert np.isfinite(posterior.areas["log_bf_high"]).all()
    assert any("fills all its places" in text for text in posterior.warnings) == (
        name in ("northeast", "scotland_x10")
    )
    if evidence_tolerance:
        assert posterior.log_bf_any == pytest.approx(summary["log_bf_any"], abs=evidence_tolerance)


def test_one_heavy_draw_does_not_spoil_the_normalisers(reference):
    """With this seed, a tilted draw puts q_3 at 130, where it cannot pass 1 / 6."""
    posterior, _, summary = fitted(reference, "ny277_buffer", seed=4, iterations=8192)
    assert posterior.converged
    assert posterior.log_bf_any == pytest.approx(summary["log_bf_any"], abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ny277", "ny277_buffer"])
def test_five_moves_on_new_york(reference, seed, name):
    posterior, truth, summary = fitted(
        reference, name, method="five-move", iterations=20_000_000, seed=seed
    )
    assert posterior.converged
    assert worst(posterior.areas, truth) < 0.01
    assert posterior.n_clusters["posterior"].tolist() == pytest.approx(
        summary["posterior_n_clusters"], abs=0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["northeast", "scotland_x10"])
def test_five_moves_that_are_far_off_say_so(reference, seed, name):
    posterior, truth, _ = fitted(
        reference, name, method="five-move", iterations=1_000_000, seed=seed
    )
    assert not posterior.converged or worst(posterior.areas, truth) < 0.02


@pytest.mark.parametrize("name", ["scotland", "scotland_x10", "pennsylvania_buffer"])
def test_exact_to_the_printed_digits(reference, name):
    posterior, truth, summary = fitted(reference, name, method="exact")
    assert posterior.areas[truth.columns].to_numpy() == pytest.approx(
        truth.to_numpy(), rel=6e-6, abs=1e-300
    )
    for key in ("q", "prior_n_clusters", "posterior_n_clusters"):
        assert posterior.summary()[key] == pytest.approx(summary[key], rel=6e-6, abs=1e-300)
    assert posterior.log_bf_any == pytest.approx(summary["log_bf_any"], abs=6e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("times", "share", "most"), [(3, 0.1, 12), (10, 0.2, 7), (30, 0.1, 9), (100, 0.3, 4)]
)
def test_strong_signals_against_exact(seed, times, share, most):
    frame = bc.example("north_carolina")
    region = bc.Region(frame.assign(cases=frame["cases"] * times))
    zones = bc.circular_zones(region, max_share=share)
    exact, sampled = (
        bc.fit(region, zones, max_clusters=most, method=m, seed=seed) for m in ("exact", "tempered")
    )
    assert sampled.converged
    assert worst(sampled.areas, exact.areas) < 0.02
    assert sampled.log_bf_any == pytest.approx(exact.log_bf_any, abs=0.5)


@pytest.mark.slow
def test_the_monte_carlo_error_is_honest(seed):
    scores = []
    for number in range(40):
        region = bc.Region(random_map(100 * seed + number, 40, mean=10, hot=1.6 + number % 4 / 4))
        exact = bc.fit(region, method="exact").areas
        sampled = bc.fit(region, target_mcse=0.01, seed=number).areas
        scores += ((sampled["p_member"] - exact["p_member"]).abs() / sampled["mcse"]).tolist()
    assert 0.91 < np.mean(np.array(scores) <= 2) < 0.99
    assert 0.58 < np.mean(np.array(scores) <= 1) < 0.79


@pytest.mark.slow
def test_probabilities_are_calibrated(seed):
    """Over data from the prior, truth - p summed over any band of p has mean 0."""
    frame, rng = random_map(1, 10, mean=8), np.random.default_rng(seed)
    members = oracle.circles(frame, 0.3)
    sets = oracle.configurations(members, 3)[1:]
    weights = np.array([float(len(members)) ** -len(chosen) for chosen in sets])
    zones, residuals = bc.circular_zones(bc.Region(frame), max_share=0.3), []
    for _ in range(400):
        risk, inside = rng.gamma(2976.3, 1 / 2977.3, 10), np.zeros(10)
        for zone in (
            sets[rng.choice(len(sets), p=weights / weights.sum())] if rng.random() > 0.3 else ()
        ):
            risk[members[zone]], inside[members[zone]] = rng.gamma(2.31, 1 / 1.31), 1
        region = bc.Region(frame.assign(cases=rng.poisson(frame["expected"] * risk)))
        posterior = bc.fit(region, zones, pi0=0.3, max_clusters=3, method="exact")
        p = posterior.sensitivity(pi0=0.3, by_area=True)["p_member"].to_numpy()
        residuals.append(np.bincount(np.digitize(p, [0.05, 0.2, 0.5, 0.8]), inside - p, 5))
    assert (np.abs(np.mean(residuals, axis=0)) < 4 * np.std(residuals, axis=0) / 20).all()
