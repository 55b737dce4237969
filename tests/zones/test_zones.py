import re

import geopandas as gpd
import numpy as np
import oracle
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st
from maps import line, plain, random_map, series

import bayescluster as bc
from bayescluster.zones import budget, nearest
from bayescluster.zones.conflict import conflicts, cut_orders


def listed(zones):
    return [zones.areas(zone) for zone in range(len(zones))]


@given(
    st.lists(
        st.tuples(st.integers(0, 6), st.integers(0, 6), st.integers(1, 4)), min_size=4, max_size=45
    ),
    st.sampled_from([0.25, 0.5, 1]),
)
def test_circles_equal_brute_force_with_ties_and_shared_points(rows, share):
    frame = pd.DataFrame(rows, columns=["x", "y", "population"]).assign(cases=1)
    frame[["x", "y"]] = frame[["x", "y"]] * 0.1 + 1000
    assume(oracle.circles(frame, share))
    zones = bc.circular_zones(bc.Region(frame.sample(frac=1, random_state=0)), max_share=share)
    assert listed(zones) == oracle.circles(frame, share)


def test_equal_populations_reach_the_cap_exactly():
    zones = bc.circular_zones(bc.Region(line([1] * 20, 0.1)), max_share=0.15)
    assert len(zones) == 60


def test_caps_and_centres():
    frame = plain(random_map(1, 40))
    region, points = bc.Region(frame), frame.set_index("id")[["x", "y"]]
    assert len(bc.circular_zones(region, max_share=1, max_areas=3)) == 120
    distance = np.linalg.norm(points - points.loc["a007"], axis=1)
    near = bc.circular_zones(region, max_share=1, max_radius=300, centres=["a007"])
    assert set(listed(near)[-1]) == set(points.index[distance <= 300])
    anywhere = bc.circular_zones(region, max_share=1, points=[(0, 0)])
    assert listed(anywhere)[-1] == list(points.index[np.argsort(np.linalg.norm(points, axis=1))])
    assert bc.circular_zones(region, grid=500).table["centre"].nunique() == 9


def test_an_area_over_the_cap_is_named():
    with pytest.warns(bc.ClusterWarning, match="No zone holds area 'a1'"):
        zones = bc.circular_zones(bc.Region(line([1, 9, 1, 1], [1, 9, 1, 1])), max_share=0.2)
    assert listed(zones) == [["a0"], ["a2"], ["a3"], ["a3", "a2"]]


def test_great_circles_across_the_date_line():
    rng = np.random.default_rng(1)
    lon, lat = (rng.uniform(160, 200, 30) + 180) % 360 - 180, rng.uniform(55, 80, 30)
    region = bc.Region(pd.DataFrame({"lon": lon, "lat": lat, "cases": 1, "population": 1}))
    km = pyproj.Geod(a=6371.0088, f=0).inv(np.full(30, lon[0]), np.full(30, lat[0]), lon, lat)[2]
    zones = bc.circular_zones(region, max_share=1, max_radius=1500, centres=[0])
    assert listed(zones)[-1] == [area for area in np.argsort(km) if km[area] <= 1500]


def test_a_polygon_split_by_the_date_line_is_centred_on_it():
    split = shapely.MultiPolygon([shapely.box(179, 0, 180, 1), shapely.box(-180, 0, -179, 1)])
    shapes = [split, shapely.box(-178, 0, -177, 1), shapely.box(1, 0, 2, 1)]
    region = bc.Region(
        gpd.GeoDataFrame({"cases": [1, 1, 1], "population": 1}, geometry=shapes, crs=4326)
    )
    assert listed(bc.circular_zones(region, max_share=1, centres=[0]))[-1] == [0, 1, 2]


def test_ellipses_order_areas_by_elliptic_distance():
    frame = plain(random_map(3, 25))
    zones = bc.elliptical_zones(
        bc.Region(frame), shapes=[3], angles=4, max_share=1, centres=["a000"]
    )
    offset = (frame["x"] - frame["x"][0]) + 1j * (frame["y"] - frame["y"][0])
    groups = zones.table.groupby(["shape", "angle"])["last"]
    assert list(groups.groups) == [(1, 0), (3, 0), (3, 45), (3, 90), (3, 135)]
    for (shape, angle), order in groups:
        turned = offset.to_numpy() * np.exp(-1j * np.radians(angle))
        assert list(order) == list(
            frame["id"][np.argsort(np.hypot(turned.real / shape, turned.imag))]
        )


def test_intervals_are_all_runs():
    frame = series(1, 10)
    dates = list(frame["date"])
    runs = [dates[a:b] for a in range(10) for b in range(a + 1, min(a + 3, 10) + 1)]
    assert listed(bc.interval_zones(bc.Region(frame), max_periods=3)) == runs


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_share": 15}, "max_share must be above 0"),
        ({"max_share": 0.001}, "no zones"),
        ({"max_areas": 0}, "max_areas must be a whole"),
        ({"centres": ["nowhere"]}, "not in the region: 'nowhere'"),
        ({"points": [1, 2, 3]}, "pairs"),
        ({"grid": 1e-6}, "Too large.*--grid"),
        ({"grid": 1, "centres": ["a001"]}, "only one"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(bc.InputError, match=message):
        bc.circular_zones(bc.Region(random_map(1)), **options)


def test_zones_serve_other_cases_but_not_other_places():
    frame = random_map(1)
    zones = bc.circular_zones(bc.Region(frame), max_share=0.3)
    assert bc.kulldorff_scan(bc.Region(frame.assign(cases=3)), zones, replicates=19).summary()[
        "n_zones"
    ] == len(zones)
    with pytest.raises(bc.InputError, match="other ids or locations"):
        bc.fit(bc.Region(random_map(2)), zones)


@pytest.mark.parametrize(("buffer", "legal"), [(False, 59_455_392), (True, 53_018_157)])
def test_new_york_legal_pairs(reference, buffer, legal):
    region = reference.region("ny277")
    orders = bc.circular_zones(region)._orders
    zones, total = conflicts(orders, region.counts, buffer), 0
    for zone in range(len(orders)):
        stops = orders.offsets[1:].astype(np.int32)
        cut_orders(zones, zone, stops)
        total += (stops - orders.offsets[:-1]).sum()
    assert (len(orders), total // 2) == (12_675, legal)


def test_only_whole_points_are_zones():
    region = bc.Region(line([1] * 5, 10, x=[0, 5, 0, 1, 5]))
    zones = bc.circular_zones(region, max_share=1, max_areas=4)
    west, east = ["a0", "a2"], ["a1", "a4"]
    assert listed(zones) == [west, [*west, "a3"], east, [*east, "a3"], ["a3"], ["a3", *west]]
    assert zones.table["size"].tolist() == [2, 3, 2, 3, 1, 3]
    assert zones.table["centre"].tolist() == ["a0", "a0", "a1", "a1", "a3", "a3"]


def test_one_point_on_the_date_line_has_two_longitudes():
    places = {"lon": [180, -180, 179], "lat": 10}
    region = bc.Region(pd.DataFrame({"cases": 1, "population": 5, **places}))
    assert listed(bc.circular_zones(region, max_share=0.7)) == [[0, 1], [2]]


def test_zones_refuse_other_populations_unless_they_come_out_the_same():
    frame = random_map(1, 20)
    zones = bc.circular_zones(bc.Region(frame), max_share=0.3)
    tripled = bc.Region(frame.assign(population=3 * frame["population"]))
    assert bc.glm_scan(tripled, zones).summary()["n_zones"] == len(zones)
    with pytest.raises(bc.InputError, match="other populations"):
        bc.glm_scan(bc.Region(frame.assign(population=frame["population"] ** 3)), zones)
    frame = frame.drop(columns="population")
    zones = bc.circular_zones(bc.Region(frame), max_share=0.3)
    other = bc.Region(frame.assign(expected=frame["expected"] ** 3))
    assert any("other expected counts" in text for text in bc.glm_scan(other, zones).warnings)


def test_a_grid_covers_the_world():
    rng = np.random.default_rng(1)
    lon, lat = rng.uniform(-180, 180, 200), np.degrees(np.arcsin(rng.uniform(-1, 1, 200)))
    region = bc.Region(pd.DataFrame({"lon": lon, "lat": lat, "cases": 1, "population": 9}))
    near = bc.circular_zones(region, max_share=1, grid=1000, max_radius=750)
    assert near.table["last"].nunique() == 200
    assert len(bc.elliptical_zones(region, shapes=[2], grid=9000, max_areas=2))


def test_zones_too_large_for_the_memory_name_a_cap_that_fits(monkeypatch):
    monkeypatch.setattr(budget, "free_memory", lambda: 5e6)
    x, y = np.random.default_rng(1).random((2, 4000))
    region = bc.Region(pd.DataFrame({"x": x, "y": y, "cases": 1, "population": 9}))
    with pytest.raises(bc.InputError, match="GB of memory") as refusal:
        bc.glm_scan(region, bc.circular_zones(region, max_share=0.5))
    most = int(re.search(r"--max-areas (\d+)", str(refusal.value))[1])
    assert 2.5e6 < 20 * len(bc.circular_zones(region, max_share=0.5, max_areas=most)) < 5e6


def test_a_default_share_that_leaves_no_zone_is_widened():
    table = pd.DataFrame({"x": [0, 1, 3, 7], "y": 0, "cases": [30, 28, 5, 4], "population": 100})
    with pytest.warns(bc.ClusterWarning, match="so 0.5 was used"):
        found = bc.kulldorff_scan(bc.Region(table), seed=1)
    assert (found.settings["max_share"], found.clusters()["cases"].tolist()) == (0.5, [58])


def test_the_spatial_index_and_the_plain_sort_give_one_order(monkeypatch):
    """On a lattice, which is full of ties."""
    x, y = np.divmod(np.random.default_rng(1).permutation(1225), 35)
    region = bc.Region(pd.DataFrame({"x": x / 10, "y": y / 10, "cases": 1, "population": 9}))
    indexed = bc.circular_zones(region, max_areas=11).table
    monkeypatch.setattr(nearest, "_FEW_POINTS", 2000)
    pd.testing.assert_frame_equal(bc.circular_zones(region, max_areas=11).table, indexed)
