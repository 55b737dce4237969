"""What the printed finding and the report say, without a browser."""

import re

import numpy as np
import pandas as pd
import pytest
from maps import line, plain, random_map, space_time

import bayescluster as bc
from bayescluster.report.page import report_html


def text_of(result):
    html = report_html(result.view(), {}, None)
    return re.sub(r"<[^>]+>", " ", html[html.index("<main>") : html.index("</main>")])


def test_high_risk_comes_first_under_its_number_in_the_table():
    region = bc.Region(line([1, 2, 50, 50, 50, 50, 50, 50, 90, 95], 10_000))
    scan = bc.kulldorff_scan(region, bc.circular_zones(region, max_share=0.25), direction="both")
    assert list(scan.clusters()["log_risk"] > 0) == [False, True]
    for text in (repr(scan), text_of(scan)):
        assert re.findall(r"Cluster (\d)\.\s+(\w+)", text) == [("2", "High"), ("1", "Low")]
    assert " 925.0 " in text_of(scan)  # 185 cases among 20,000 people


def test_a_model_that_does_not_fit_says_so_first():
    cases = np.random.default_rng(1).gamma(2, 100, 30).round()
    posterior = bc.fit(bc.Region(line(cases, 1000)), method="exact", max_clusters=2)
    first, *rest = repr(posterior).splitlines()
    assert re.search("does not fit.*--model adaptive", first)
    assert "does not fit" not in "".join(rest)
    assert "at the model's limit of 2" in "".join(rest)
    assert text_of(posterior).index("does not fit") < text_of(posterior).index("30 areas")


@pytest.mark.slow
def test_moves_that_were_not_used_are_not_listed():
    region = bc.Region(random_map(1, 12))
    text = text_of(bc.fit(region, max_clusters=1, iterations=200, seed=1))
    assert not re.search(r"Acceptance of \w+\s+0\s", text)
    assert "Largest R-hat" in text


def test_a_range_is_shown_as_a_range():
    frame = plain(random_map(1, 14, hot=6)).drop(columns="expected").astype({"cases": object})
    known = frame["cases"][1:].sum()
    frame.loc[0, "cases"] = "30-50"
    posterior = bc.fit(bc.Region(frame), model="adaptive", method="exact")
    inside = posterior.clusters()["areas"][1]
    others = frame.set_index("id")["cases"][inside].drop("a000").sum()
    for text in (repr(posterior), text_of(posterior)):
        assert f"{known + 30} to {known + 50} cases" in text
        assert f"{others + 30} to {others + 50} cases against" in text
        assert "Apart from clusters, risks vary by about" in text
    assert "own extension" in text_of(posterior)


def test_a_fit_in_space_and_time(tmp_path):
    region = bc.Region(space_time(1, hot=6).assign(name="Town"))
    zones = bc.circular_zones(region, max_share=0.3)
    posterior = bc.fit(region, zones, model="adaptive", method="exact", dispersion=0)
    assert "2003 to 2004" in repr(posterior)
    cells = pd.read_csv(posterior.save(tmp_path, plots=False) / "cells.csv")
    hot = cells.query("p_high > 0.9")
    assert list(zip(hot["id"], hot["period"], strict=True)) == [("a000", 2003), ("a000", 2004)]
    ax = posterior.plot("heat_map")
    assert ax.get_yticklabels()[0].get_text() == "Town (a000)"
    assert ax.images[0].get_array()[0].tolist() == pytest.approx(cells["p_high"][:6].tolist())
    panels = {
        ax.get_title(): ax.collections[0].get_array().max() for ax in posterior.plot("by_period")
    }
    assert [name for name, top in panels.items() if top > 0.9] == ["2003", "2004"]
    observed, expected = (
        step.get_data().values for step in posterior.plot("curves")[1].patches[:2]
    )
    assert observed.tolist() == region.table.loc["a000", "cases"].tolist()
    assert expected.tolist() == pytest.approx(region.table.loc["a000", "expected"].tolist())


def test_a_nominal_scan_leads_with_the_number_of_tests():
    scan = bc.glm_scan(bc.Region(space_time(1)))
    assert (
        repr(scan).splitlines()[1].startswith(f"The search made {scan.summary()['n_tests']} tests")
    )
    assert "(--replicates 999)" in repr(scan).partition("Warning")[0]


def test_a_comparison_says_where_the_results_agree_and_differ():
    region = bc.Region(line([99, 98, 50, 50, 50, 50, 50, 50, 50, 50, 50, 95], 10_000))
    zones = bc.circular_zones(region, max_share=0.2)
    scans = [bc.kulldorff_scan(region, zones, seed=1, max_clusters=most) for most in (1, 2)]
    text = repr(bc.compare(*scans, names=["one", "two"]))
    assert "agree on 1 high-risk place, and differ on 1." in text
    assert re.search(r"Place A. Around a[01]: flagged by one .* and two .* 2 areas in common", text)
    assert re.search(r"Place B. Around a11: flagged only by two", text)


@pytest.mark.slow
def test_a_background_far_from_the_expected():
    frame = line([1, 0, 2, 1, 1, 0, 2, 1, 1, 0, 1, 2, 40, 30, 900], 1000)
    region = bc.Region(frame)
    zones = bc.circular_zones(region, max_share=0.21)
    posterior = bc.fit(region, zones, model="adaptive", seed=1, iterations=200)
    for text in (repr(posterior), text_of(posterior)):
        assert "High and low are judged against that background" in text
        assert re.search(r"times the background risk; .*; typically", text)
    frame["cases"] = [100] * 12 + [600, 300, 1000]
    scan = bc.kulldorff_scan(bc.Region(frame), zones, seed=1, replicates=39)
    assert "1,900 cases against 620.0 expected, most of them in a14;" in repr(scan)


def test_routine_notes_leave_the_first_screen_and_shared_warnings_come_once(tmp_path):
    frame = line([5, 9, 30, 7, 6, 8], [100, 100, 100, 100, 100, 600]).drop(columns="id")
    frame.to_csv(tmp_path / "t.csv", index=False)
    region = bc.Region(tmp_path / "t.csv")
    scans = [scan(region, seed=1, replicates=39) for scan in (bc.kulldorff_scan, bc.glm_scan)]
    for result in (scans[0], bc.compare(*scans)):
        first, rest = text_of(result).split("How the data were read")
        assert (first.count("No zone holds"), first.count("were numbered")) == (1, 0)
        assert rest.count("were numbered") == 1
