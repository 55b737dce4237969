import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd
import pytest
import shapely
from maps import line, plain, random_map, series, space_time
from oracle import touching

import bayescluster as bc


def test_expected_counts_come_from_the_population():
    region = bc.Region(line([1, 2.5, 2.5], [100, 200, 300]))
    assert region.areas["expected"].tolist() == pytest.approx([1, 2, 3])


def test_the_callers_frame_is_not_changed():
    frame = random_map(1)
    before = frame.copy()
    areas = bc.Region(frame).areas
    areas["cases"] = 0
    pd.testing.assert_frame_equal(frame, before)


def test_integer_ids_join_back_to_the_frame():
    frame = random_map(1, 12).assign(id=np.arange(12)[::-1])
    joined = frame.join(bc.Region(frame).areas["cases"].rename("cases_read"), on="id")
    assert (joined["cases"] == joined["cases_read"]).all()


def test_the_index_serves_as_id():
    frame = random_map(1).set_index("id").rename_axis(None)
    assert list(bc.Region(frame).areas.index) == list(frame.index)


@pytest.mark.parametrize("column", ["cases", "population", "expected", "x"])
@pytest.mark.parametrize(
    ("value", "word"), [(np.nan, "missing"), (np.inf, "infinite"), ("many", "numbers")]
)
def test_bad_values_name_the_column_and_area(column, value, word):
    frame = plain(random_map(1))
    frame[column] = [
        value if name == "a004" else old
        for name, old in zip(frame["id"], frame[column], strict=True)
    ]
    with pytest.raises(bc.InputError, match=f"'{column}'.*{word}.*'a004'"):
        bc.Region(frame)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (line([1, -1], [5, 5]), {}, "'cases' is negative for area 'a1'"),
        (line([1, 1], [5, 0]), {}, "none are expected.*'population'.*'a1'"),
        (line([1, 1], [5, 5], expected=[0, 2]), {}, "none are expected.*'expected'.*'a0'"),
        (line([0, 0], [5, 5]), {}, "no cases at all"),
        (line([1, 1], [5, 6], id="same"), {}, "duplicate ids.*'same'"),
        (line([1, 1], [5, 5], id=["a", None]), {}, "'id' is empty in row '1'"),
        (line([1, 1], [5, 5]), {"cases": "csaes"}, "no column 'csaes'. Did you mean 'cases'"),
        (line([1, 1], [5, 5]), {"expected": "e"}, "no column 'e'"),
        (line([1, 1], [5, 5]).drop(columns="population"), {}, "needs a population or expected"),
        (line([1, 1], [5, 5]).drop(columns="x"), {}, "no locations"),
        (line([1, 1], [5, 5]), {"x": "x", "lon": "x"}, "not both"),
        (line([1, 1], [5, 5], y=[10, 120]), {"lon": "x", "lat": "y"}, "'a1'.*swapped"),
        (line([1, 1], [5, 5]), {"neighbours": [("a0", "zz")]}, "not in the data: 'zz'"),
        (line([1, 1], [5, 5]), {"neighbours": pd.DataFrame(columns=["a", "b"])}, "no pairs"),
        (line([], []), {}, "no rows"),
        ([1, 2], {}, "DataFrame or a file"),
        (space_time(1).drop(index=7), {}, "1 gap.*'a001 in 2002'"),
        (space_time(1).query("time != 2003"), {}, "gaps.*2002 to 2004"),
        (space_time(1).rename(columns={"time": "year"}), {}, "differ in 'year'.*--time"),
        (series(1).drop(index=5), {}, "2020-01-05 to 2020-01-07"),
    ],
)
def test_refusals(frame, options, message):
    with pytest.raises(bc.InputError, match=message):
        bc.Region(frame, **options)


def pairs(region):
    return set(map(tuple, region.neighbours.to_numpy()))


def test_neighbours_in_every_form(tmp_path):
    frame = random_map(2, 15)
    ids = frame["id"].tolist()
    truth = {
        (ids[a], ids[b]) for a, b in zip(*np.nonzero(np.triu(touching(frame), 1)), strict=True)
    }
    lists = {
        name: sorted({b if a == name else a for a, b in truth if name in (a, b)}) for name in ids
    }
    edges = pd.DataFrame(sorted(truth), columns=["from", "to"])
    edges.to_csv(tmp_path / "header.csv", index=False)
    edges.to_csv(tmp_path / "numbered.csv")
    edges.to_csv(tmp_path / "bare.txt", index=False, header=False, sep=" ")
    gal = "0 15 map id\n" + "".join(f"{a} {len(b)}\n{' '.join(b)}\n" for a, b in lists.items())
    (tmp_path / "list.gal").write_text(gal)
    graph = libpysal.graph.Graph.from_dicts(lists)
    assert pairs(bc.Region(frame)) == truth
    for given in [truth, lists, edges, graph, graph.to_W(), *tmp_path.iterdir()]:
        assert pairs(bc.Region(plain(frame), neighbours=given)) == truth, given
    (tmp_path / "cut.gal").write_text(gal[:-12])
    with pytest.raises(bc.InputError, match="not a whole GAL"):
        bc.Region(plain(frame), neighbours=tmp_path / "cut.gal")


def test_invalid_polygons_and_islands():
    bow_tie = shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
    shapes = [bow_tie, shapely.box(1, 0, 2, 1), shapely.box(2, 1, 3, 2), shapely.box(9, 9, 10, 10)]
    frame = gpd.GeoDataFrame(line([1, 2, 3, 4], 10).drop(columns=["x", "y"]), geometry=shapes)
    region = bc.Region(frame)
    assert pairs(region) == {("a0", "a1"), ("a1", "a2")}
    assert region.areas.area.tolist() == pytest.approx([0.5, 1, 1, 1])


def test_a_polygon_collapsed_to_a_line_keeps_its_place(tmp_path):
    frame = random_map(1).drop(columns=["x", "y"])
    frame.loc[2, "geometry"] = shapely.Polygon([(0, 0), (2, 2), (4, 4)])
    region = bc.Region(frame)
    assert bc.circular_zones(region, points=[(0, 0)]).areas(0) == ["a002"]
    assert (bc.glm_scan(region).save(tmp_path) / "report.html").exists()


def test_polygons_that_repeat_an_areas_figures_count_once():
    frame = random_map(1)
    extra = frame.iloc[[3]].set_geometry([shapely.box(0, 0, 10, 10)], crs=frame.crs)
    with pytest.warns(bc.ClusterWarning, match="counted once"):
        region = bc.Region(pd.concat([frame, extra]))
    assert region.areas["cases"].tolist() == frame["cases"].tolist()
    for twin in (frame.iloc[[3]], extra.assign(cases=99)):
        with pytest.raises(bc.InputError, match="duplicate"):
            bc.Region(pd.concat([frame, twin]))


def test_degrees_given_as_x_and_y_warn():
    with pytest.warns(bc.ClusterWarning, match="look like degrees"):
        bc.Region(line([1, 2], 10, x=[-76.1, -75.3], y=[42.2, 43.1]))
    assert not bc.Region(line([1, 2, 3], 10)).warnings


def test_sums_over_periods_and_areas():
    frame = space_time(1)
    region = bc.Region(frame)
    assert (
        region.sum_over("periods").areas["cases"].tolist()
        == frame.groupby("id")["cases"].sum().tolist()
    )
    assert (
        region.sum_over("areas").areas["cases"].tolist()
        == frame.groupby("time")["cases"].sum().tolist()
    )


def test_new_expected_counts_are_aligned_by_id():
    region = bc.Region(line([1, 2, 3], 10))
    assert region.with_expected(pd.Series({"a2": 3, "a0": 1, "a1": 2})).areas["smr"].tolist() == [
        1,
        1,
        1,
    ]
    with pytest.raises(bc.InputError, match=r"missing.*'a1'"):
        region.with_expected(pd.Series({"a2": 3, "a0": 1}))


@pytest.mark.parametrize(
    ("name", "areas", "cases"), [("new_york", 281, 592), ("north_carolina", 100, 667)]
)
def test_example_data(name, areas, cases):
    region = bc.Region(bc.example(name))
    assert (len(region), round(region.areas["cases"].sum())) == (areas, cases)
    assert not region.warnings
