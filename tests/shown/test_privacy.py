"""What `hide_below` keeps out of the report and the figures."""

import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest
from maps import line, plain, random_map, space_time

import bayescluster as bc
from bayescluster.plots.catalogue import png
from bayescluster.report.page import report_html
from bayescluster.report.words import as_text
from bayescluster.shown import tally
from bayescluster.shown.privacy import hiding


def page(result, below=5):
    return report_html(hiding(result.view(), below), {}, None)


def embedded(html):
    return json.loads(re.search(r'application/json">(.*?)</script>', html, re.S)[1])


def scan(cases, **options):
    region = bc.Region(line(cases, [1000 + 37 * n for n in range(len(cases))]))
    zones = bc.circular_zones(region, max_share=0.4)
    return bc.kulldorff_scan(region, zones, seed=1, replicates=99, alpha=0.01, **options)


@pytest.mark.parametrize("place", [1, 8], ids=["inside the cluster", "outside"])
@pytest.mark.slow
def test_nothing_changes_with_a_lone_small_count(place):
    """So nothing gives it back: no total, expected count, SMR, risk or statistic."""
    shown = set()
    for count in (1, 2, 3, 4):
        cases = [70, 65, 80, 9, 7, 12, 8, 6, 10, 11]
        cases[place] = count
        result = scan(cases)
        assert {"a0", "a1", "a2"} == set(result.clusters()["areas"][1])
        view = hiding(result.view(), 5)
        shown.add((page(result), as_text(view), png(view, "smr"), png(view, "clusters")))
    assert len(shown) == 1


@pytest.mark.parametrize("method", [bc.kulldorff_scan, bc.glm_scan, bc.multiple_scan])
@pytest.mark.parametrize(
    "cases",
    [[70, 65, 80, 9, 7, 12, 8], [2000, 9, 12, 9, 7, 12, 8], [1700, 1650, 1800, 390, 370, 420, 380]],
    ids=["few", "one outbreak", "many"],
)
@pytest.mark.slow
def test_nor_do_scaled_expected_counts_and_risks(method, cases):
    """A scan scales given expected counts to the total, and compares a cluster with the rest."""
    shown = set()
    for count in (1, 2, 3, 4):
        frame = (
            line([*cases, count], 1).assign(expected=[100] * 7 + [20]).drop(columns="population")
        )
        region = bc.Region(frame)
        zones = bc.circular_zones(region, max_share=0.45)
        text = as_text(hiding(method(region, zones, seed=1, replicates=39).view(), 5))
        shown.add(text)
    assert len(shown) == 1
    assert ("relative risk" in text) == (cases[-1] > 100)


def test_nor_do_expected_counts_from_the_margins():
    shown = set()
    for count in (1, 2, 3, 4):
        frame = line([9] * 4, 1).merge(pd.DataFrame({"time": range(2001, 2007)}), how="cross")
        frame.loc[[1, 4, 5, 19, 20, 21], "cases"] = [count, 60, 60, 3, 2, 5 - count]
        region = bc.Region(frame.drop(columns="population"))
        zones = bc.circular_zones(region, max_areas=1, max_share=0.9)
        result = bc.kulldorff_scan(region, zones, family="permutation", seed=1, replicates=39)
        shown.add(as_text(hiding(result.view(), 5)).split("Cluster 1.")[1].splitlines()[0])
    assert shown == {" High risk around a0, 1 area, 2005 to 2006: 120 cases; p <= 0.05."}


def test_large_counts_stay_and_small_ones_are_ranges():
    result = scan([70, 65, 80, 9, 0, 3, 4, 2, 1, 11])
    data = embedded(html := page(result))
    assert data["facts"]["Cases"] == ["70", "65", "80", "9", *["0 to 4"] * 5, "11"]
    assert [v is None for v in data["layers"][-1]["values"]] == [False] * 4 + [True] * 5 + [False]
    assert "245 cases" in html
    assert f"relative risk {np.exp(result.clusters()['log_risk'][1]):.2f}" in html


@pytest.mark.parametrize("below", [2, 3, 5])
def test_a_sum_holds_the_truth_and_leaves_every_count_open(below):
    base = scan([70, 65, 80, 9, 7, 12, 8, 6, 10, 11]).view()
    for size in (1, 2, 3):
        tables = {}
        for small in itertools.product(range(below), repeat=size):
            base.counts.cases[3 : 3 + size, 0] = small
            view = hiding(base, below)
            low, high = map(float, tally.in_all(view))
            assert low <= base.counts.cases.sum() <= high
            tables.setdefault((low, high), []).append(small)
        for alike in tables.values():
            assert (np.ptp(alike, axis=0) > 0).all()


@pytest.mark.slow
def test_a_fit_hides_the_risks_of_small_counts():
    frame = random_map(1, 20, hot=3)
    posterior, small = bc.fit(bc.Region(frame), method="exact"), (frame["cases"] < 5).tolist()
    layers = {layer["title"]: layer["values"] for layer in embedded(page(posterior))["layers"]}
    for title, values in layers.items():
        if "Probability" in title:
            assert values == np.round(values, 2).tolist()
        else:
            assert all(value is None for value in itertools.compress(values, small)), title
    drawn = posterior.plot("relative_risk", hide_below=5, ax=None).collections[0].get_array()
    assert drawn.mask[small].all()


def test_curves_comparisons_and_warnings():
    frame = space_time(1).assign(expected=lambda f: f["expected"] * 2)
    region = bc.Region(frame)
    result, posterior = bc.kulldorff_scan(region, seed=1, alpha=1), bc.fit(region, method="exact")
    view = hiding(result.view(), 5)
    low, high = tally.tally(view, lambda cells: cells)
    cases = region.table["cases"].to_numpy().reshape(low.shape)
    assert (np.where(cases < 5, (low == 0) & (high == 4), (low == cases) & (high == cases))).all()
    total = f"{frame['cases'].sum():,.0f}"
    assert any(total in text for text in posterior.warnings)
    html = page(bc.compare(posterior, result))
    assert embedded(html)["facts"] == {}
    assert not re.search(rf"(?<!to ){total}(\.0)? cases", html)


def test_the_command_line_says_when_the_report_holds_small_counts(cli, tmp_path):
    plain(random_map(1, 20)).to_csv(table := tmp_path / "t.csv", index=False)
    command = ["scan", table, "--out", tmp_path / "out", "--overwrite"]
    assert "(--hide-below 5)" in cli(*command)[1]
    assert "Disease clusters: t<" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "(--hide-below 5)" not in cli(*command, "--hide-below", 5, "--title", "Lyme")[1]
    html = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "<h1>Lyme</h1>" in html
    assert "Counts under 5 are hidden" in html
    assert pd.read_csv(tmp_path / "out" / "areas.csv")["cases"].between(1, 4).any()
    assert cli(*command, "--hide-below", 1)[0] == 2
