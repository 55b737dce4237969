"""Indirect standardisation, and lists of cases."""

import numpy as np
import pandas as pd
import pytest

import bayescluster as bc

rng = np.random.default_rng(1)
LONG = pd.MultiIndex.from_product(
    [["a", "b", "c"], ["2020-01", "2020-02"], ["young", "old"], ["f", "m"]],
    names=["id", "time", "age", "sex"],
).to_frame(index=False)
LONG = LONG.assign(
    population=rng.integers(100, 999, 24), cases=rng.poisson(4, 24), x=LONG["id"].map(ord), y=0
)
STRATA = ["age", "sex"]


def by_cell(values):
    return values.groupby([LONG["id"], LONG["time"]]).sum().tolist()


def expected(frame, **options):
    return bc.Region(frame, **{"strata": STRATA} | options).table["expected"].tolist()


def test_internal_rates_in_any_row_order():
    sums = LONG.groupby(STRATA)[["cases", "population"]].transform("sum")
    assert expected(LONG) == pytest.approx(
        by_cell(LONG["population"] * sums["cases"] / sums["population"])
    )
    assert expected(LONG.sample(frac=1, random_state=1)) == expected(LONG)


@pytest.mark.parametrize("keys", [STRATA, [*STRATA, "time"]])
def test_external_rates(keys):
    rates = LONG[keys].drop_duplicates()
    rates["rate"] = np.linspace(0.001, 0.02, len(rates))
    truth = by_cell(LONG["population"] * LONG.merge(rates, "left")["rate"])
    assert expected(LONG, rates=rates[::-1]) == pytest.approx(truth)
    counted = rates.assign(cases=rates["rate"] * 1e6, population=1e6).drop(columns="rate")
    assert expected(LONG, rates=counted) == pytest.approx(truth)
    with pytest.raises(bc.InputError, match="no rate for 'young / f"):
        expected(LONG, rates=rates[1:])
    with pytest.raises(bc.InputError, match="per person"):
        expected(LONG, rates=rates.assign(rate=rates["rate"] * 1e5))


def test_subtotals_and_unused_strata():
    subtotals = (
        LONG.groupby(["id", "time", "sex", "x", "y"], as_index=False).sum().assign(age="All ages")
    )
    assert expected(pd.concat([LONG, subtotals])) == expected(LONG)
    with pytest.warns(bc.ClusterWarning, match="added up over 'age'"):
        assert expected(LONG, strata="sex") == pytest.approx(expected(subtotals, strata="sex"))
    with pytest.raises(bc.InputError, match="duplicate"):
        expected(pd.concat([LONG, LONG[:1]]))
    with pytest.warns(bc.ClusterWarning, match="no row for area 'a'"):
        expected(LONG[1:])


def test_a_suppressed_stratum_takes_its_whole_area_out():
    hidden = LONG.assign(cases=LONG["cases"].astype(str).mask(LONG.index == 0, "<5"))
    assert expected(hidden, drop_suppressed=True) == pytest.approx(
        expected(LONG[LONG["id"] != "a"])
    )


def test_a_list_of_cases_is_counted_up():
    listed = LONG.loc[LONG.index.repeat(LONG["cases"]), ["id", "time", *STRATA]]
    listed = listed.assign(date=listed["time"] + "-17").drop(columns="time")
    people = LONG.drop(columns="cases")
    pd.testing.assert_frame_equal(
        bc.Region(people, strata=STRATA, case_list=listed).table,
        bc.Region(LONG, strata=STRATA).table,
    )
    with pytest.warns(bc.ClusterWarning, match="1 case in .* outside"):
        expected(people, case_list=pd.concat([listed, listed[:1].assign(date="2020-03-01")]))
    for changes, message in [
        ({"id": "z"}, "not in the table"),
        ({"age": "teen"}, "'teen / f'"),
        ({"date": "2020"}, "coarser"),
    ]:
        with pytest.raises(bc.InputError, match=message):
            expected(people, case_list=listed[:1].assign(**changes))


def test_shuffled_pennsylvania(reference, cli, tmp_path):
    strata = pd.read_csv(reference.data / "pennsylvania_strata.csv", dtype=str)
    strata.sample(frac=1, random_state=1).to_csv(tmp_path / "strata.csv", index=False)
    options = [
        "--id",
        "county",
        "--strata",
        "race,gender,age",
        "--map",
        reference.data / "pennsylvania.gpkg",
        "--buffer",
    ]
    assert (
        cli(
            "fit",
            tmp_path / "strata.csv",
            *options,
            "--method",
            "exact",
            "--no-plots",
            "--out",
            tmp_path / "out",
        )[0]
        == 0
    )
    areas = pd.read_csv(tmp_path / "out" / "areas.csv", index_col="id")
    theirs = (
        reference.table("pennsylvania_expected")
        .set_index("county")
        .join(reference.table("posterior_pennsylvania_buffer").set_index("id"))
    )
    assert areas.loc[theirs.index, theirs.columns].to_numpy() == pytest.approx(
        theirs.to_numpy(), rel=1e-5
    )
