"""Kulldorff's likelihood ratio, a proved upper bound on it, and the plain scan of one data set."""

from typing import Any, NamedTuple

import numpy as np

from bayescluster.compute.arrays import Flags, Floats, Ints
from bayescluster.compute.jit import inline, kernel, vector_inline

_TIE = 1 + 1e-10
_SINGLE = np.float32


class Bounds(NamedTuple):
    """What a cluster must have to count."""

    min_cases: float = 0.0
    min_cases_low: float = 0.0
    min_risk: float = 0.0
    max_risk: float = 2.0
    """Of a low cluster, so that any value above 1 is no bound."""
    against_rest: bool = True
    """The risk is relative to that outside, or else it is observed over expected."""


class Rule(NamedTuple):
    """The totals that the statistic conditions on, and which zones count."""

    cases: float
    measure: float
    """The total of the expected counts, or for the Bernoulli model of the population."""
    bernoulli: bool
    high: bool
    low: bool
    bounds: Bounds = Bounds()


class Cylinders(NamedTuple):
    members: Ints
    offsets: Ints
    stops: Ints
    windows: Ints
    measure: Floats
    """By area, as running totals over periods."""
    penalty: Floats
    """By order: the factor on its statistic."""
    limits: Floats
    """By area and window: the counts that pass the restriction as high and as low. Or empty."""
    totals: Floats
    """By window: the cases and measure that the statistic conditions on. Or empty, for all."""
    shortest: int
    """The fewest entries in a zone."""
    closed: Flags
    """By window: whether the plain scan passes it over."""


class Best(NamedTuple):
    """By order: its strongest cylinder, if the statistic is above 0."""

    statistic: Floats
    zone: Ints
    window: Ints


@inline
def rule_of(space: Cylinders, rule: Rule, window: int) -> Rule:
    cases, measure = rule.cases, rule.measure
    if len(space.totals):
        cases, measure = space.totals[window, 0], space.totals[window, 1]
    return Rule(cases, measure, rule.bernoulli, rule.high, rule.low, rule.bounds)


@inline
def _term(mean: float, excess: float) -> float:
    return (mean + excess) * np.log1p(excess / mean) if mean > 0 and mean + excess > 0 else 0.0


@inline
def log_ratio(rule: Rule, cases: float, measure: float) -> float:
    """The statistic of a zone, or 0 if it is on a side that is not searched, or out of bounds."""
    expected = measure * (rule.cases / rule.measure)
    excess, rounding = cases - expected, 1e-12 * rule.cases
    bounds, top, bottom = rule.bounds, cases, expected
    if bounds.against_rest:
        top, bottom = top * (rule.cases - expected), bottom * (rule.cases - cases)
    if excess > rounding:
        counts = rule.high and cases >= bounds.min_cases and top * _TIE >= bounds.min_risk * bottom
    else:
        counts = rule.low and excess < -rounding and cases >= bounds.min_cases_low
        counts = counts and top <= bounds.max_risk * bottom * _TIE
    if not counts:
        return 0.0
    total = _term(expected, excess) + _term(rule.cases - expected, -excess)
    if rule.bernoulli:
        others = rule.measure - measure - (rule.cases - expected)
        total += _term(measure - expected, -excess) + _term(others, excess)
    return total


@inline
def controls_factor(rule: Rule, measure: float, expected: float) -> float:
    """What the Bernoulli model's non-cases add to the bound, for each squared excess case."""
    if not rule.bernoulli:
        return 0.0
    inside, outside = measure - expected, rule.measure - measure - (rule.cases - expected)
    return 1 / max(inside, 1e-10) + 1 / max(outside, 1e-10)


@inline
def may_exceed(rule: Rule, cases: float, measure: float, level: float) -> bool:
    """False only if `log_ratio` is at most `level`.

    The statistic is a sum of terms h(x, m) = x log(x/m) - (x - m) with |x - m| = d in each. For
    t >= 1, log t <= (t - 1/t) / 2, so h <= d^2 / 2m when x >= m. For t <= 1,
    log t <= 2(t - 1)/(t + 1), so h <= d^2 / (m + x) when x <= m. Hence h <= d^2 / (m + min(x, m)).
    """
    expected = measure * (rule.cases / rule.measure)
    excess = cases - expected
    inside, outside = 2 * expected + min(excess, 0), 2 * (rule.cases - expected) - max(excess, 0)
    product = inside * outside
    factor = inside + outside + controls_factor(rule, measure, expected) * product
    return excess * excess * factor >= level * product * (1 - 1e-6)


@vector_inline
def root_line(
    rule: Rule, measure: float, side: int, penalty: float, floor: Any, reach: Any
) -> tuple[Any, Any]:
    """A line in the count, in single precision, for an excess (`side` 1) or a deficit (-1).

    For any r from `floor` to `reach`: where the line is at most r, the statistic is at most r^2.

    Of the cases inside and outside, one side gains d on its mean m and the other loses d on its
    mean n. As log(1 + u) <= u(6 + u) / (6 + 4u), the first term is at most d^2 g / 2m, where
    g = (3 + u) / (3 + 2u) falls with u = d / m. By `may_exceed` the second is at most
    d^2 / (2n - d), with d <= n. Both bounds rise with d, so it is enough that they hold where the
    line, s d, equals r. There d lies between floor / s and reach / s, and cruder values of s
    from above and below turn these into the `least` and the `most` d.
    """
    one, half, three = _SINGLE(1), _SINGLE(0.5), _SINGLE(3)
    expected, scale = measure * (rule.cases / rule.measure), np.sqrt(_SINGLE(max(penalty, 1e-12)))
    inside = half / _SINGLE(max(expected, 1e-20))
    outside = half / _SINGLE(max(rule.cases - expected, 1e-20))
    gaining, losing = (inside, outside) if side > 0 else (outside, inside)
    controls = _SINGLE(controls_factor(rule, measure, expected))
    least = floor / (scale * np.sqrt(gaining + losing + losing + controls))
    rise = least * (gaining + gaining)
    gaining *= (three + rise) / (three + rise + rise)
    most = reach / (scale * np.sqrt(gaining + losing + controls))
    steep = scale * np.sqrt(gaining + losing / max(one - most * losing, half) + controls)
    slack = 4e-7 * expected  # covers the rounding of the count and of the line
    return _SINGLE(side) * steep, _SINGLE(steep * (slack - side * expected))


@kernel
def best_of(
    space: Cylinders, whole: Rule, cases: Floats, order: int, stop: int, floor: float
) -> tuple[float, int, int]:
    """The strongest cylinder of one order before `stop`: statistic, zone and window.

    Of equals it is the smallest zone, and then the shortest and earliest window.
    """
    best, best_zone, best_window, length = floor, -1, -1, 0
    penalty, least = space.penalty[order], space.offsets[order] + space.shortest - 1
    for window in range(len(space.windows) - 1, -1, -1):
        if space.closed[window]:
            continue
        rule = rule_of(space, whole, window)
        first, last = space.windows[window, 0], space.windows[window, 1]
        observed = measure = 0.0
        high, low = rule.high, rule.low
        for zone in range(space.offsets[order], stop):
            area = space.members[zone]
            count = cases[area, last] - cases[area, first]
            if len(space.limits):
                high &= count >= space.limits[area, window, 0]
                low &= count <= space.limits[area, window, 1]
                if not (high or low):
                    break
            observed += count
            measure += space.measure[area, last] - space.measure[area, first]
            if may_exceed(rule, observed, measure, best / penalty) and zone >= least:
                allowed = high if observed * rule.measure > measure * rule.cases else low
                statistic = penalty * log_ratio(rule, observed, measure) * allowed
                is_smaller = zone < best_zone or (zone == best_zone and last - first <= length)
                if statistic > best * _TIE or (is_smaller and statistic * _TIE > best):
                    best, best_zone, best_window, length = statistic, zone, window, last - first
    return best, best_zone, best_window


@kernel
def survey(space: Cylinders, rule: Rule, cases: Floats, best: Best, first: int, stop: int) -> None:
    for order in range(first, stop):
        found = best_of(space, rule, cases, order, space.stops[order], 0.0)
        best.statistic[order], best.zone[order], best.window[order] = found


@kernel
def maxima(
    space: Cylinders, rule: Rule, data_sets: Floats, out: Floats, first: int, stop: int
) -> None:
    """Raise each data set's entry in `out` to its largest statistic over a range of orders."""
    for number in range(len(data_sets)):
        for order in range(first, stop):
            out[number] = best_of(
                space, rule, data_sets[number], order, space.stops[order], out[number]
            )[0]


@kernel
def take_next(
    space: Cylinders, rule: Rule, cases: Floats, best: Best, taken: Flags, shrink: bool
) -> tuple[float, int, int]:
    """Take the strongest cylinder that has no area in `taken`; its zone is -1 if there is none.

    Of equals it is the smallest. An order whose best zone overlaps drops out or, with `shrink`,
    offers its best smaller one.
    """
    top, winner, size = 0.0, -1, 0
    for order in range(len(best.statistic)):
        if best.statistic[order] * _TIE > top:
            stop = space.offsets[order]
            while stop <= best.zone[order] and not taken[space.members[stop]]:
                stop += 1
            if stop <= best.zone[order]:
                found = best_of(space, rule, cases, order, stop if shrink else 0, 0.0)
                best.statistic[order], best.zone[order], best.window[order] = found
            statistic, own = best.statistic[order], best.zone[order] - space.offsets[order]
            if statistic > top * _TIE or (own < size and statistic * _TIE > top):
                top, winner, size = statistic, order, own
    if winner < 0:
        return 0.0, -1, -1
    for entry in range(space.offsets[winner], best.zone[winner] + 1):
        taken[space.members[entry]] = True
    return top, best.zone[winner], best.window[winner]
