import itertools

import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import line, plain, random_map, series, space_time
from scipy import stats

import bayescluster as bc
from bayescluster.scan.kulldorff.conditional import Conditional, Model
from bayescluster.scan.kulldorff.lanes import LANES
from bayescluster.scan.kulldorff.likelihood_ratio import Bounds, Rule, root_line
from bayescluster.scan.options import ScanOptions
from bayescluster.scan.search import plan_search

SIGNS = {"high": lambda value: value, "low": lambda value: -value, "both": abs}


def statistics(frame, zones, family="poisson", direction="high"):
    cases, people = frame["cases"].to_numpy(), frame["population"].to_numpy()
    values = [
        oracle.kulldorff(cases[z].sum(), people[z].sum(), cases.sum(), people.sum(), family)
        for z in zones
    ]
    return np.maximum(SIGNS[direction](np.array(values)), 0)


def scanned(frame, share=0.5, **options):
    region = bc.Region(frame)
    return bc.kulldorff_scan(
        region, bc.circular_zones(region, max_share=share), **{"alpha": 1, "seed": 1} | options
    )


@pytest.mark.parametrize("family", ["poisson", "binomial"])
@pytest.mark.parametrize("direction", SIGNS)
@pytest.mark.parametrize("secondary", ["satscan", "smerc"])
def test_clusters_equal_brute_force(seed, family, direction, secondary):
    frame = plain(random_map(seed, 25))
    zones = oracle.circles(frame, 0.5)
    taken, seen, truth = set(), set(), []
    values = statistics(frame, zones, family, direction).round(10)
    for at in np.argsort(-values, kind="stable"):
        is_offered = secondary == "smerc" or zones[at][0] not in seen
        seen.add(zones[at][0])
        if values[at] > 0 and is_offered and not taken & set(zones[at]):
            taken |= set(zones[at])
            truth.append((sorted(frame["id"][zones[at]]), pytest.approx(values[at])))
    table = scanned(
        frame, family=family, direction=direction, secondary=secondary, replicates=9
    ).clusters()
    assert list(zip(table["areas"].map(sorted), table["statistic"], strict=True)) == truth


def test_space_time_equals_brute_force():
    frame = space_time(1)
    cases, people = (frame[name].to_numpy().reshape(8, 6) for name in ("cases", "population"))
    cylinders = [
        (z, a, b)
        for z in oracle.circles(frame[::6], 0.5)
        for a in range(6)
        for b in range(a + 1, min(a + 3, 6) + 1)
    ]
    values = [
        oracle.kulldorff(cases[z, a:b].sum(), people[z, a:b].sum(), cases.sum(), people.sum())
        for z, a, b in cylinders
    ]
    zone, first, stop = cylinders[np.argmax(values)]
    top = scanned(frame).clusters().iloc[0]
    assert (top["size"], top["start"], top["end"]) == (
        len(zone),
        str(2001 + first),
        str(2000 + stop),
    )
    assert top["statistic"] == pytest.approx(max(values))


def test_a_time_series_and_its_date_range():
    frame = series(1)
    region = bc.Region(frame)
    top = bc.kulldorff_scan(region, seed=1).clusters().iloc[0]
    assert (top["start"], top["end"]) == ("2020-01-21", "2020-01-23")
    table = bc.kulldorff_scan(
        region, start="2020-01-22", end="2020-02", max_periods=1, alpha=1
    ).clusters()
    assert (table["start"].min(), table["size"].max()) == ("2020-01-22", 1)


@pytest.mark.parametrize("direction", ["high", "low"])
def test_the_restriction_admits_only_zones_of_extreme_areas(seed, direction):
    frame = plain(random_map(seed, 30))
    mean = frame["population"] * frame["cases"].sum() / frame["population"].sum()
    upper = stats.poisson.sf(frame["cases"], mean) + stats.poisson.pmf(frame["cases"], mean) / 2
    passes = (upper if direction == "high" else 1 - upper) < 0.3
    zones = [zone for zone in oracle.circles(frame, 0.5) if passes[zone].all()]
    scan = scanned(frame, restrict=0.3, direction=direction)
    assert scan.summary()["statistic"] == pytest.approx(
        statistics(frame, zones, direction=direction).max()
    )
    assert passes[scan.areas["cluster"].to_numpy() > 0].all()


def test_the_penalty_on_ellipses():
    frame = plain(random_map(2, 20))
    region = bc.Region(frame)
    zones = bc.elliptical_zones(region, shapes=[4], max_share=0.4)
    members = [[int(name[1:]) for name in zones.areas(zone)] for zone in range(len(zones))]
    shape = zones.table["shape"].to_numpy()
    for penalty in (0, 0.5):
        best = (statistics(frame, members) * (4 * shape / (shape + 1) ** 2) ** penalty).max()
        assert bc.kulldorff_scan(region, zones, penalty=penalty).summary()[
            "statistic"
        ] == pytest.approx(best)


@pytest.mark.slow
@given(
    st.lists(
        st.tuples(st.sampled_from([0, 1, 2, 3, 50, 10**4, 10**8]), st.floats(0, 1)),
        min_size=6,
        max_size=8,
    ),
    st.sampled_from(["poisson", "binomial"]),
    st.sampled_from(list(SIGNS)),
    st.sampled_from([1, 2]),
    st.randoms(use_true_random=False),
)
def test_the_bound_never_hides_the_maximum(cells, family, direction, periods, shuffler):
    """Vector lanes against the plain formula, on tiny, huge, empty and full areas."""
    people = np.array([size for size, _ in cells[: len(cells) // periods * periods]]).reshape(
        -1, periods
    )
    people[0] += 1
    cases = np.round(
        people * np.reshape([share for _, share in cells[: people.size]], people.shape)
    )
    cases[0, 0] = max(1, cases[0, 0])
    frame = line(cases[:, 0], people[:, 0])
    long = frame.merge(pd.DataFrame({"time": range(periods)}), how="cross").assign(
        cases=cases.ravel(), population=people.ravel()
    )
    counts = bc.Region(long).counts
    search = plan_search(
        counts,
        bc.circular_zones(bc.Region(long), max_share=1)._orders,
        ScanOptions(direction=direction),
    )
    scan = Conditional(counts, search, Model(family))
    drawn = scan.draw(np.random.default_rng(shuffler.randrange(1000)))
    drawn[:, :, 0] = cases
    assert (drawn.sum(axis=(0, 1)) == cases.sum()).all()
    found = scan.maxima(drawn.copy(), scan.working_space())
    sets = np.concatenate(list(scan.data_sets(drawn)))
    assert found == pytest.approx(scan.plain_maxima(sets), rel=1e-9, abs=1e-6)
    for lane in (0, 1, LANES - 1):
        parts = [
            (drawn[z, a:b, lane].sum(), people[z, a:b].sum())
            for z in oracle.circles(frame, 1)
            for a, b in search.windows
        ]
        plain_way = max(
            SIGNS[direction](oracle.kulldorff(*part, cases.sum(), people.sum(), family))
            for part in parts
        )
        assert found[lane] == pytest.approx(max(plain_way, 0), rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("family", ["poisson", "binomial"])
@pytest.mark.parametrize("side", [1, -1])
def test_the_line_is_above_the_root_of_the_statistic(seed, family, side):
    """At the last count under the line, where the statistic is largest."""
    rng, closest = np.random.default_rng(seed), 0
    for _ in range(3000):
        people = np.ceil(10 ** rng.uniform(1, 9))
        total, share = np.ceil(people ** rng.random()), people ** -rng.random()
        inside = np.ceil((people - 1) * rng.choice([share, 1 - share]))
        floor, root, reach = np.sort(10 ** rng.uniform(-1, 1.5, 3)).astype(np.float32)
        root, penalty = rng.choice([floor, root, reach]), rng.choice([1, rng.random()])
        rule = Rule(total, people, family == "binomial", side > 0, side < 0)
        slope, intercept = root_line(rule, inside, side, penalty, floor, reach)
        count = side * np.floor(side * (float(root) - intercept) / slope)
        least, most = max(0, total - people + inside), min(total, inside)
        count = np.clip(count, *((least, most) if family == "binomial" else (0, total)))
        if slope * count + intercept <= root:
            statistic = penalty * side * oracle.kulldorff(count, inside, total, people, family)
            assert statistic <= (root / 0.9999) ** 2 + 1e-6
            closest = max(closest, statistic / root**2)
    assert closest > 0.99


@pytest.mark.parametrize("family", ["poisson", "binomial"])
@pytest.mark.parametrize("direction", list(SIGNS))
@pytest.mark.parametrize("rate", [1e-4, 0.003, 0.9])
def test_every_lane_equals_the_plain_scan(seed, family, direction, rate):
    """With a penalty, windows, and areas that are in no zone."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"id": range(60), "x": rng.random(60), "y": rng.random(60)})
    frame = frame.merge(pd.DataFrame({"time": range(3)}), how="cross")
    frame["population"] = rng.lognormal(7, 1.5, len(frame)).round()
    frame["cases"] = rng.binomial(frame["population"].astype(int), rate)
    region = bc.Region(frame)
    zones = bc.elliptical_zones(region, shapes=[3], max_share=0.3, centres=range(0, 60, 9))
    search = plan_search(region.counts, zones._orders, ScanOptions(direction=direction))
    scan = Conditional(region.counts, search, Model(family, None, 1.5, Bounds(2.0)))
    work = scan.working_space()
    scan.maxima(scan.draw(rng), work)  # it must leave no trace
    drawn = scan.draw(rng)
    plain_way = scan.plain_maxima(np.concatenate(list(scan.data_sets(drawn))))
    assert plain_way.min() > 0
    assert scan.maxima(drawn, work) == pytest.approx(plain_way, rel=1e-9)


@pytest.mark.parametrize("family", ["poisson", "binomial"])
@pytest.mark.parametrize("direction", ["high", "low"])
@pytest.mark.parametrize("people", [3, 300, 3e5])
def test_leaps_along_long_orders_miss_no_maximum(seed, family, direction, people):
    """Up to the whole map, with empty areas, and with counts that fit 16 bits and do not."""
    rng = np.random.default_rng(seed)
    sizes = (rng.lognormal(0, 1, 150) * people).round() * (rng.random(150) > 0.2)
    frame = pd.DataFrame({"x": rng.random(150), "y": rng.random(150), "population": sizes})
    region = bc.Region(frame.assign(cases=rng.binomial(sizes.astype(int), 0.1)))
    zones = bc.circular_zones(region, max_share=1, points=rng.random((20, 2)))
    search = plan_search(region.counts, zones.orders, ScanOptions(direction=direction))
    scan = Conditional(region.counts, search, Model(family))
    for drawn in (scan.draw(rng) for _ in range(4)):
        plain_way = scan.plain_maxima(np.concatenate(list(scan.data_sets(drawn))))
        assert scan.maxima(drawn, scan.working_space()) == pytest.approx(plain_way, rel=1e-9)


@pytest.mark.parametrize("family", ["poisson", "binomial"])
@pytest.mark.parametrize("restrict", [None, 1])
def test_p_values_equal_the_enumerated_ones(seed, family, restrict):
    frame = line([3, 1, 0, 1, 0], [3, 2, 3, 2, 3])
    zones, people = oracle.circles(frame, 0.5), frame["population"].to_numpy()
    null = (
        stats.multivariate_hypergeom(people, 5)
        if family == "binomial"
        else stats.multinomial(5, people / 13)
    )
    outcomes = [c for c in itertools.product(range(6), repeat=5) if sum(c) == 5 and null.pmf(c) > 0]
    observed = statistics(frame, zones, family).max()
    truth = sum(
        null.pmf(c)
        for c in outcomes
        if statistics(frame.assign(cases=c), zones, family).max() >= observed - 1e-9
    )
    scan = scanned(frame, family=family, restrict=restrict, replicates=19_999, seed=seed)
    assert scan.p_value == pytest.approx(truth, abs=4 * np.sqrt(truth / 20_000))


def test_large_totals_are_drawn_from_the_same_null(seed):
    frame = line([900, 1000, 1100, 1000], [1, 1, 1, 1])
    draws = np.random.default_rng(seed).multinomial(4000, [0.25] * 4, 3000).max(axis=1)
    truth = [oracle.kulldorff(count, 1, 4000, 4) for count in draws]
    assert (
        stats.ks_2samp(
            scanned(frame, 0.25, replicates=3000, seed=seed).null.round(6), np.round(truth, 6)
        ).pvalue
        > 1e-4
    )


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (line([2, 2, 2, 2], 10), {}),
        (line([3, 2, 1, 2], [3, 2, 1, 2]), {"family": "binomial"}),
        (line([3, 0, 1, 0, 0], [3, 2, 1, 2, 3]), {"family": "binomial"}),
        (line([5, 0, 1, 2], [10, 0, 10, 10]), {"direction": "both"}),
        (line([5, 0, 1, 2], [10, 0, 10, 10]), {"family": "binomial"}),
        (line([5, 5, 6, 5], 10), {"restrict": 0.01}),
        (line([9, 8, 1, 2], 10, x=[0, 0, 1, 2]), {}),
        (line([200.9998, 130, 131, 130], 1000), {}),
        (line([7, 0, 0, 0], 10), {"sequential": True}),
        (line([1, 0, 0, 0], 10), {"min_cases": 2}),
    ],
)
def test_small_cases_that_break_other_packages(frame, options):
    scan = scanned(frame, **options)
    table, members = scan.clusters(), scan.membership().drop(columns="cluster")
    assert table["p_value"].between(0.001, 1).all()
    assert 0.001 <= scan.p_value <= 1
    assert np.isfinite(scan.null).all()
    assert members.sum(axis=1).max() <= 1
    best = statistics(
        frame,
        oracle.circles(frame, 0.5),
        options.get("family", "poisson"),
        options.get("direction", "high"),
    )
    is_barred = options.keys() & {"restrict", "min_cases"}
    assert scan.summary()["statistic"] == pytest.approx(0 if is_barred else best.max())


def test_row_order_and_workers_change_nothing():
    frame = random_map(1, 30)
    one, other = scanned(frame, workers=1), scanned(frame.sample(frac=1, random_state=1), workers=3)
    pd.testing.assert_frame_equal(one.clusters(), other.clusters())
    assert (one.null == other.null).all()


def test_the_sequential_test_in_time_restandardises():
    frame = series(1)
    frame.loc[45:46, "cases"] *= 3
    table = bc.kulldorff_scan(bc.Region(frame), sequential=True, seed=1).clusters()
    rest = frame[~frame["date"].isin(table["areas"][1])]
    second = rest[rest["date"].isin(table["areas"][2])]
    totals = [part[name].sum() for part in (second, rest) for name in ("cases", "expected")]
    assert table["statistic"][2] == pytest.approx(oracle.kulldorff(*totals))


def test_too_few_replicates_for_alpha_warn():
    with pytest.warns(bc.ClusterWarning, match="no p-value can reach"):
        scanned(random_map(1), replicates=9, alpha=0.05)


@pytest.mark.parametrize(
    ("name", "share", "their_replicates", "options"),
    [
        ("satscan_ny281_poisson", 0.5, 99_999, {}),
        ("satscan_ny281_sequential", 0.15, 9_999, {"sequential": True}),
        ("smerc_ny281_poisson", 0.5, 9_999, {"secondary": "smerc"}),
        ("smerc_ny281_binomial", 0.5, 999, {"secondary": "smerc", "family": "binomial"}),
        ("smerc_northeast_poisson", 0.5, 9_999, {"secondary": "smerc"}),
    ],
)
def test_peers_tables(reference, seed, name, share, their_replicates, options):
    region, theirs = reference.region(name.split("_")[1]), reference.table(name)
    zones = bc.circular_zones(region, max_share=share)
    ours = bc.kulldorff_scan(
        region, zones, replicates=9999, alpha=1, max_clusters=len(theirs), seed=seed, **options
    ).clusters()
    assert ours["areas"].map(set).tolist() == theirs["areas"].str.split().map(set).tolist()
    assert ours["statistic"].tolist() == pytest.approx(theirs["statistic"].tolist(), abs=1e-5)
    p = theirs["p_value"].to_numpy()
    error = np.sqrt(np.maximum(p * (1 - p), 1e-3) * (1 / 9999 + 1 / their_replicates))
    assert (np.abs(ours["p_value"] - p) < 4 * error).all()


def test_the_two_rules_part_on_the_northeast(reference):
    region = reference.region("northeast")
    zones = bc.circular_zones(region, max_share=0.5)
    for rule, fourth in [
        ("satscan", ["NYRockland", 3, 19.298379]),
        ("smerc", ["NJEssex", 5, 23.733789]),
    ]:
        row = bc.kulldorff_scan(region, zones, secondary=rule, replicates=99).clusters().loc[4]
        assert row[["centre", "size", "statistic"]].tolist() == pytest.approx(fourth, abs=1e-5)
