"""The adaptive model by brute force: dense even grids, and every configuration and affected set."""

import itertools

import numpy as np
import oracle
from scipy import special, stats


def log_likelihood(low, high, mean, sigma):
    """Of whole counts from `low` to `high`."""
    counts = np.arange(low, high + 1).reshape(-1, *[1] * np.ndim(mean))
    if sigma == 0:
        return special.logsumexp(stats.poisson.logpmf(counts, mean), axis=0)
    shape = sigma**-2
    return special.logsumexp(stats.nbinom.logpmf(counts, shape, shape / (shape + mean)), axis=0)


def affected_sets(zone, fill):
    """Each with its prior: half for the full zone, and half spread over the ragged ones."""
    for picks in itertools.product([True, False], repeat=len(zone) - 1):
        ragged = fill ** sum(picks) * (1 - fill) ** (len(picks) - sum(picks))
        yield [zone[0], *itertools.compress(zone[1:], picks)], (ragged + all(picks)) / 2


def posterior(
    low,
    high,
    expected,
    zones,
    *,
    windows=((0, 1),),
    sigmas=None,
    levels=None,
    log_u=None,
    signs=(1, -1),
    touching=None,
    fill=0.6,
    pi0=0.5,
):
    """Counts are areas by periods. `sigmas`, `levels` (logs) and `log_u` are even grids."""
    low, high, expected = (np.reshape(a, (len(a), -1)) for a in (low, high, expected))
    crude = np.log(((low + high).sum() / 2 or 0.5) / expected.sum())
    sigmas = np.arange(0.01, 1.6, 0.02) if sigmas is None else sigmas
    levels = crude + np.arange(-3, 3, 0.06) if levels is None else levels
    log_u = np.linspace(np.log(0.012), np.log(16), 70) if log_u is None else log_u
    theta = np.exp(np.concatenate([sign * np.exp(log_u) for sign in signs]))
    theta_p = np.tile(stats.norm.pdf(log_u, np.log(0.6), 0.8) * np.diff(log_u)[0], len(signs))
    window_p = np.array([1 / (stop - first) for first, stop in windows])
    zone_p = np.array([1 / len(zone) for zone in zones])
    zone_p, window_p = zone_p / zone_p.sum(), window_p / window_p.sum()
    sets = oracle.configurations(zones, len(low), touching)[1:]
    holds = np.array([np.isin(range(len(zones)), chosen) for chosen in sets], dtype=float)
    q = np.exp(holds @ np.log(zone_p))
    kinds = [
        (z, areas, span, np.log(p * chance * theta_p / len(signs)))
        for z, zone in enumerate(zones)
        for areas, p in affected_sets(zone, fill)
        for span, chance in zip(windows, window_p, strict=True)
        if p
    ]
    mu, rows = np.exp(levels)[:, None], []
    for sigma in sigmas:
        cells = np.array(
            [
                log_likelihood(a, b, mu * np.append(theta, 1) * e, sigma)
                for a, b, e in zip(low.flat, high.flat, expected.flat, strict=True)
            ]
        ).reshape(*low.shape, len(mu), -1)
        mass = cells[..., -1].sum(axis=(0, 1)) - (levels - crude) ** 2 / 2 - sigma / 0.2
        ratios = cells[..., :-1] - cells[..., -1:]
        parts = np.array([ratios[a, slice(*s)].sum(axis=(0, 1)) + p for _, a, s, p in kinds])
        owner, by_kind = np.array([kind[0] for kind in kinds]), special.logsumexp(parts, axis=2)
        log_bf = np.array([special.logsumexp(by_kind[owner == z], 0) for z in range(len(zones))])
        log_sets = holds @ log_bf + np.log(q / q.sum() * (1 - pi0))[:, None] + mass
        log_none = mass + np.log(pi0)
        top = max(log_sets.max(), log_none.max())
        some, none = np.exp(log_sets - top), np.exp(log_none - top)
        chances = np.exp(parts - log_bf[owner][..., None]) * (holds.T @ some)[owner][..., None]
        risks = mu * np.append(theta, 1)
        own = risks * (1 + sigma**2 * low[..., None, None])
        own = own / (1 + sigma**2 * risks * expected[..., None, None])
        both = some.sum(axis=0) + none
        sides, risk = np.zeros((2, *low.shape)), own[..., -1] @ both
        by_area = np.zeros((2, len(low)))
        for (_, areas, span, _), chance in zip(kinds, chances, strict=True):
            where = areas, slice(*span)
            for side, chosen in enumerate([theta > 1, theta < 1]):
                sides[side][where] += chance[:, chosen].sum()
                by_area[side, areas] += chance[:, chosen].sum()
            risk[where] += ((own[where][..., :-1] - own[where][..., -1:]) * chance).sum(axis=(2, 3))
        sizes = holds.sum(axis=1).astype(int)
        found = {
            "n_clusters": np.append(none.sum(), np.bincount(sizes, some.sum(axis=1))[1:]),
            "p_high": by_area[0],
            "p_low": by_area[1],
            "cells": sides,
            "relative_risk": (risk * expected).sum(axis=1) / expected.sum(axis=1),
            "level": both @ mu[:, 0],
            "dispersion": both.sum() * sigma,
        }
        rows.append((top, found, special.logsumexp(log_sets), special.logsumexp(log_none)))
    tops, founds, some, none = zip(*rows, strict=True)
    weights = np.exp(tops - special.logsumexp([some, none]))
    result = {name: np.tensordot(weights, [f[name] for f in founds], 1) for name in founds[0]}
    log_bf_any = special.logsumexp(some) - special.logsumexp(none) + special.logit(pi0)
    in_zone = (q / q.sum()) @ holds
    prior = np.zeros(len(low))
    for z, areas, _, log_p in kinds:
        prior[areas] += (1 - pi0) * in_zone[z] * np.exp(log_p)[theta > 1].sum()
    return result | {"log_bf_any": log_bf_any, "prior_high": prior}
