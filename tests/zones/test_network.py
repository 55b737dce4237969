import numpy as np
import pandas as pd
import pytest
from maps import line, plain, random_map
from scipy.sparse import csgraph

import bayescluster as bc

EDGES = [("a0", "a3", 1.5), ("a3", "a1", 2.25), ("a1", "a2", 1000.5)]


def longest(zones):
    last = zones.table.reset_index().groupby("centre")["zone"].max()
    return {centre: zones.areas(zone) for centre, zone in last.items()}


def along(network, frame=None, **options):
    region = bc.Region(line([1] * 4, 10) if frame is None else frame)
    return longest(bc.circular_zones(region, network=network, **{"max_share": 1} | options))


@pytest.mark.parametrize("caps", [{"max_share": 0.4}, {"max_areas": 7}, {"max_radius": 0.6}])
def test_orders_follow_the_shortest_paths(seed, caps):
    """With ties, junctions, and parts that no path joins."""
    rng, frame = np.random.default_rng(seed), plain(random_map(seed, 40))
    names, tenths = [*frame["id"], "j0", "j1", "j2"], np.triu(rng.integers(1, 5, (43, 43)), 1)
    tenths *= rng.random((43, 43)) < 0.07
    edges = [(names[a], names[b], tenths[a, b] / 10) for a, b in np.argwhere(tenths)]
    truth, share = {}, frame["population"].to_numpy() / frame["population"].sum()
    for centre, far in enumerate(csgraph.shortest_path(tenths, directed=False)[:40, :40]):
        order = np.argsort(far, kind="stable")
        fits = far[order] <= 10 * caps.get("max_radius", 1e9)
        fits &= np.cumsum(share[order]) <= caps.get("max_share", 2)
        truth[names[centre]] = frame["id"][order[fits][: caps.get("max_areas")]].tolist()
    assert along(edges, frame, **caps) == truth


def test_all_straight_edges_give_the_circles():
    frame = plain(random_map(1, 15))
    edges = [(a, b) for a in frame["id"] for b in frame["id"] if a < b]
    assert along(edges, frame, max_radius=400) == along(None, frame, max_radius=400)


def test_the_network_decides_which_rows_are_one_place():
    frame = line([1] * 4, 10, x=[0, 0, 0, 7])
    zones = bc.circular_zones(
        bc.Region(frame), max_share=1, network=[("a0", "a1", 9), ("a1", "a3", 0)], centres=["a0"]
    )
    assert [zones.areas(0), zones.areas(1)] == [["a0", "a2"], ["a0", "a2", "a1", "a3"]]
    assert len(zones) == 2


@pytest.mark.parametrize(
    "text",
    [
        "a0 a3 1.5\na3 a1 2.25\na2\na1 a2\n",
        "edge,length_km,to,from\n1,1.5,a0,a3\n2,2.25,a3,a1\n",
        "from,to,km\na0,a3,1.5\na3,a1,2.25\na1,a2,\n",
        "\ufeffvon;nach;km\r\na0;a3;1,5\r\na3;a1;2,25\r\n\r\na1;a2;1.000,5\r\n",
        '"","from","to","km"\n"1","a0","a3",1.5\n"2","a3","a1",2.25\n"3","a1","a2",NA\n',
    ],
)
def test_edge_files(tmp_path, text):
    (tmp_path / "edges.txt").write_text(text, encoding="utf-8")
    assert along(tmp_path / "edges.txt", max_radius=3.75)["a0"] == ["a0", "a3", "a1"]


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ([("a0", "a1", -1)], "lengths of 0 or more"),
        ([("a0", "a1", "far")], "not 'far'"),
        ([("a0", "a1", "1,500")], "decimal comma"),
        ([("a0", "a9")], "'a9', which are not areas"),
        ([("x", "y", 1)], "none of the areas"),
        ([("a0", "a1", 1, 2)], "more than three"),
        (7, "must be a file"),
    ],
)
def test_bad_networks(network, message):
    with pytest.raises(bc.InputError, match=message):
        along(network)


def test_a_scan_on_a_network_is_saved_with_it(cli, tmp_path):
    line([30, 2, 2, 30], 1000).to_csv(tmp_path / "d.csv", index=False)
    pd.DataFrame(EDGES).set_axis(["a", "b", "km"], axis=1).to_csv(tmp_path / "e.csv", index=False)
    flags = ["--network", tmp_path / "e.csv", "--max-share", 0.5, "--out", tmp_path / "out"]
    assert cli("scan", tmp_path / "d.csv", *flags, "--no-plots")[0] == 0
    scan = bc.load(tmp_path / "out")
    assert sorted(scan.clusters()["areas"][1]) == ["a0", "a3"]
    assert scan.settings["network"] == "3 edges"
