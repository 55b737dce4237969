"""Joining the estimates for separate sets of scenes, each by its evidence."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from bayescluster.bayes.inference.problem import ByScene, Estimate, Problem
from bayescluster.bayes.inference.state import NO_ZONE
from bayescluster.compute.arrays import Floats, Ints

_NEGLIGIBLE = 1e-4


def joined(parts: list[Estimate], problems: list[Problem], rng: np.random.Generator) -> Estimate:
    """The scenes come in the order of the parts. The diagnostics are the heaviest part's."""
    if len(parts) == 1:
        return parts[0]
    logs = np.array([part.log_bf_any for part in parts])
    weights, heaviest = softmax(logs), parts[int(np.argmax(logs))]
    errors = weights * [part.log_bf_any_se for part in parts]
    counts = np.zeros((len(parts), max(len(part.count_p) for part in parts)))
    for row, part in zip(counts, parts, strict=True):
        row[: len(part.count_p)] = part.count_p
    scenes = [part.by_scene for part in parts if part.by_scene]
    joint = np.concatenate([w * found.zone_p for w, found in zip(weights, scenes, strict=True)])
    scene_p = np.concatenate([w * found.scene_p for w, found in zip(weights, scenes, strict=True)])
    variance = np.tensordot(weights**2, [part.variance for part in parts], 1)
    covariance = np.tensordot(weights**2, [part.covariance for part in parts], 1)
    if errors.any():
        areas = np.array([p.by_area(e.zone_p) for p, e in zip(problems, parts, strict=True)])
        gaps = areas - np.tensordot(weights, areas, 1)
        variance += np.tensordot(errors**2, gaps**2, 1)
        covariance += np.tensordot(errors**2, gaps, 1)
    said = [
        p.diagnostics["problems"] for p, w in zip(parts, weights, strict=True) if w > _NEGLIGIBLE
    ]
    draws, scene_draws = _mixed_draws(parts, scenes, weights, rng)
    return replace(
        heaviest,
        zone_p=joint.sum(axis=0, dtype=float),
        count_p=weights @ counts,
        log_bf_any=float(logsumexp(logs)),
        log_bf_any_se=float(np.linalg.norm(errors)),
        variance=variance,
        covariance=covariance,
        diagnostics=heaviest.diagnostics | {"problems": [text for one in said for text in one]},
        draws=draws,
        by_scene=ByScene(scene_p, joint, scene_draws),
    )


def _mixed_draws(
    parts: list[Estimate], scenes: list[ByScene], weights: Floats, rng: np.random.Generator
) -> tuple[Ints | None, Ints | None]:
    pairs = [
        (part.draws, found.draws)
        for part, found in zip(parts, scenes, strict=True)
        if part.draws is not None and found.draws is not None
    ]
    if not pairs:
        return None, None
    chains, length = np.min([own.shape for _, own in pairs], axis=0)
    draws = np.full((chains, length, max(zones.shape[2] for zones, _ in pairs)), NO_ZONE, np.int32)
    source, numbers = (
        rng.choice(len(pairs), (chains, length), p=weights),
        np.zeros_like(draws[..., 0]),
    )
    before = 0
    for part, (zones, own) in enumerate(pairs):
        chosen = source == part
        draws[chosen, : zones.shape[2]] = zones[:, :length][chosen]
        numbers[chosen] = before + own[:, :length][chosen]
        before += len(scenes[part].scene_p)
    return draws, numbers
