"""What the methods ask of the counts: ranges, strata, margins and spans."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from maps import line, series, space_time

import bayescluster as bc
from bayescluster.region.counts import Counts
from bayescluster.region.region import region_of


def stratified():
    parts = [space_time(n).assign(age=age) for n, age in enumerate(["old", "young"])]
    return pd.concat([parts[0], parts[1].assign(x=parts[0]["x"], y=parts[0]["y"])]).drop(
        columns="expected"
    )


@pytest.mark.parametrize(
    ("mark", "low", "high"),
    [
        *[(mark, 0, 4) for mark in ["<5", "< 5", "<5*", "fewer than 5", "0-4"]],
        *[(mark, 0, 5) for mark in ["<=5", "\u22645", "5 or fewer"]],
        *[(mark, 1, 4) for mark in ["1-4", "1 to 4", "1\u20134", "1 \u2014 4", "[1-4]"]],
    ],
)
def test_a_mark_that_states_its_range(mark, low, high):
    frame = line([mark, 7, 9], [100, 100, 200])
    region = bc.Region(frame)
    assert region.counts.ranges[..., 0].tolist() == [[low, 7, 9], [high, 7, 9]]
    assert region.areas["expected"].sum() == pytest.approx(16 + (low + high) / 2)
    for table in (region.areas, region.table):
        assert table["cases"].isna().tolist() == [True, False, False]
        assert table.loc["a0", ["cases_min", "cases_max"]].tolist() == [low, high]
    assert np.isnan(region.areas.loc["a0", "smr"])
    assert f"{16 + low} to {16 + high} cases" in repr(region)
    with pytest.raises(bc.InputError, match=r"area 'a0'.*--model adaptive.*--drop-suppressed"):
        region.counts.require_known()
    dropped = bc.Region(frame, drop_suppressed=True)
    pd.testing.assert_frame_equal(dropped.areas, bc.Region(frame[1:]).areas)
    assert "cases_min" not in dropped.areas
    assert [p.x for p in Counts.restore(dropped.counts.stored()).geography.absent] == [0]


def test_sums_add_the_ends_of_ranges():
    frame = stratified()
    small = frame["cases"].between(1, 4)
    ends = frame.assign(low=frame["cases"].mask(small, 1), high=frame["cases"].mask(small, 4))
    marked = frame.assign(cases=frame["cases"].astype(str).mask(small, "1-4"))
    region = bc.Region(marked, strata="age")
    for summed, keys in [
        (region, ["id", "time"]),
        (region.sum_over("periods"), "id"),
        (region.sum_over("areas"), "time"),
    ]:
        truth = ends.groupby(keys)[["low", "high"]].sum().to_numpy()
        assert (summed.table[["cases_min", "cases_max"]].to_numpy() == truth).all()
    back = Counts.restore(region.counts.stored())
    assert (back.ranges == region.counts.ranges).all()
    assert back.strata.names == ["old", "young"]
    assert bc.Region(line(["<5", 7], 9)).counts.subset(np.array([False, True])).ranges is None


def test_strata_stay_in_step():
    frame = stratified()
    counts = bc.Region(frame, strata="age").counts
    for changed, rows, keys in [
        (counts, frame, ["id", "time"]),
        (counts.by_area(), frame, ["id"]),
        (counts.by_period(), frame, ["time"]),
        (counts.subset(np.arange(8) > 0), frame.query("id > 'a000'"), ["id", "time"]),
        (counts.span(1, 3), frame.query("2002 <= time <= 2003"), ["id", "time"]),
    ]:
        truth, strata = rows.groupby([*keys, "age"]).sum(), changed.strata
        assert strata.cases.tolist() == truth["cases"].tolist()
        assert strata.population.tolist() == truth["population"].tolist()
        assert (np.bincount(strata.cell, strata.cases) == changed.cases.ravel()).all()


@pytest.mark.parametrize("strata", [None, "age"])
def test_cases_alone_expect_the_product_of_their_margins(strata):
    frame = stratified().drop(columns="population")
    frame = frame if strata else frame.query("age == 'old'")
    area, period, total = (
        frame.groupby([*keys, "age"])["cases"].transform("sum") for keys in (["id"], ["time"], [])
    )
    truth = frame.assign(e=area * period / total).groupby(["id", "time"])["e"].sum()
    region = bc.Region(frame, strata=strata)
    assert region.table["expected"].tolist() == pytest.approx(truth.tolist())
    with pytest.raises(bc.InputError, match=r"--population.*--family permutation"):
        region.counts.require_population()
    region.with_expected(region.table["expected"]).counts.require_population()


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (space_time(1), {}),
        (space_time(1).drop(columns="expected"), {}),
        (space_time(1).drop(columns=["expected", "population"]), {}),
        (stratified(), {"strata": "age"}),
        (stratified().drop(columns="population"), {"strata": "age"}),
        (series(1, 9).assign(time=range(2001, 2010)), {}),
        (series(1, 9).assign(time=range(2001, 2010)).drop(columns="expected"), {}),
    ],
)
def test_a_span_equals_a_table_of_those_periods_alone(frame, options):
    cut = bc.Region(frame, **options).counts.span(1, 4)
    clean = bc.Region(frame.query("2002 <= time <= 2004"), **options)
    pd.testing.assert_frame_equal(region_of(cut).table, clean.table)
    assert (cut.periods.edges == clean.counts.periods.edges).all()


def test_the_files_read_are_known_but_not_saved(tmp_path):
    line([1, 2], 9).to_csv(tmp_path / "t.csv")
    (tmp_path / "n.csv").write_text("a0,a1\n")
    counts = bc.Region(tmp_path / "t.csv", neighbours=str(tmp_path / "n.csv")).counts
    assert {path.name for path in counts.sources} == {"t.csv", "n.csv"}
    assert Counts.restore(counts.stored()).sources == ()


def test_the_label_column_names_the_areas():
    counts = bc.Region(line([1, 2], 9, name=["p", "q"], town=["Ayr", "Ely"])).counts
    assert counts.label(1) == "a1 (q)"
    assert replace(counts, label_column="town").label(1) == "a1 (Ely)"
