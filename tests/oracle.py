"""Slow, plain versions of the methods, which share no code with the package."""

import numpy as np
from scipy import special, stats


def circles(frame, share):
    """Lists of row numbers, centre by centre. Rows at one point are one place."""
    points, size = frame[["x", "y"]].to_numpy(), frame["population"].to_numpy()
    places = {}
    for row, point in enumerate(points):
        places.setdefault(tuple(point), []).append(row)
    sharing = sum(len(rows) for rows in places.values() if len(rows) > 1)
    are_people = size.max() == 1 or sharing > len(frame) / 2
    zones = []
    for centre in places:
        distance, zone = np.linalg.norm(points - centre, axis=1).round(8), []
        in_turn = sorted(places) if are_people else places
        for point in sorted(in_turn, key=lambda point: distance[places[point][0]]):
            zone = zone + places[point]
            if size[zone].sum() <= share * size.sum() + 1e-9:
                zones.append(zone)
    return zones


def log_bayes_factor(cases, expected, narrow=(2976.3, 2977.3), wide=(2.31, 1.31)):
    """Equation 3.2 as the paper writes it, with the multinomial."""

    def marginal(y, e, prior):
        return stats.nbinom.logpmf(y, prior[0], prior[1] / (e + prior[1]))

    split = (
        stats.multinomial.logpmf(cases, cases.sum(), expected / expected.sum())
        if cases.sum()
        else 0
    )
    return (
        marginal(cases.sum(), expected.sum(), wide)
        + split
        - marginal(cases, expected, narrow).sum()
    )


def configurations(zones, most, touching=None):
    """Every legal set of zone numbers. `touching` is a matrix of neighbours for the buffer."""
    sets = [set(zone) for zone in zones]
    halos = (
        sets
        if touching is None
        else [set(np.flatnonzero(touching[zone].any(axis=0))) for zone in zones]
    )
    found = [((), set())]
    for chosen, blocked in found:
        if len(chosen) < most:
            later = range(chosen[-1] + 1 if chosen else 0, len(zones))
            found += [
                ((*chosen, z), blocked | halos[z] | sets[z]) for z in later if not sets[z] & blocked
            ]
    return [chosen for chosen, _ in found]


def touching(frame):
    shapes = frame.geometry.to_numpy()
    return np.array([[a.distance(b) < 1e-7 for b in shapes] for a in shapes])


def posterior(frame, zones, most, pi0=0.95, prior=None, neighbours=None):
    cases, expected = frame["cases"].to_numpy(), frame["expected"].to_numpy()
    prior = np.full(len(zones), 1 / len(zones)) if prior is None else prior / prior.sum()
    factor = np.exp([log_bayes_factor(cases[zone], expected[zone]) for zone in zones])
    sets = configurations(zones, most, neighbours)
    count = np.array([len(chosen) for chosen in sets])
    base = np.array([prior[list(chosen)].prod() for chosen in sets])
    q = np.bincount(count, base, most + 1)
    before = base * np.where(count == 0, pi0, (1 - pi0) / q[1:].sum())
    after = before * [factor[list(chosen)].prod() for chosen in sets]
    after /= after.sum()
    zone_p = np.zeros((2, len(zones)))
    for chosen, *chances in zip(sets, before, after, strict=True):
        zone_p[:, list(chosen)] += np.array(chances)[:, None]
    holds = np.array([np.isin(np.arange(len(frame)), zone) for zone in zones], dtype=float)
    inside = stats.gamma(2.31 + holds @ cases, scale=1 / (1.31 + holds @ expected))
    outside = stats.gamma(2976.3 + cases, scale=1 / (2977.3 + expected))
    member = zone_p[1] @ holds
    return {
        "q": q,
        "prior": np.bincount(count, before, most + 1),
        "posterior": np.bincount(count, after, most + 1),
        "log_bf_any": np.log(after[1:].sum() / after[0] * pi0 / (1 - pi0)),
        "p_member": member,
        "p_high": zone_p[1] * inside.sf(1.051568) @ holds,
        "p_low": zone_p[1] * inside.cdf(0.948847) @ holds,
        "prior_high": zone_p[0] @ holds * stats.gamma(2.31, scale=1 / 1.31).sf(1.051568),
        "relative_risk": zone_p[1] * inside.mean() @ holds + (1 - member) * outside.mean(),
        "cdf": lambda area, risk: (
            zone_p[1] * inside.cdf(risk) @ holds[:, area]
            + (1 - member[area]) * outside.cdf(risk)[area]
        ),
    }


def kulldorff(cases, size, total, whole, family="poisson"):
    """The log likelihood ratio of a zone, negative where its risk is low."""

    def fit(y, n):
        if n <= 0:
            return 0.0
        return special.xlogy(y, y / n) + (
            special.xlogy(n - y, 1 - y / n) if family == "binomial" else 0
        )

    value = fit(cases, size) + fit(total - cases, whole - size) - fit(total, whole)
    return value * np.sign(round(cases - size * total / whole, 9))
