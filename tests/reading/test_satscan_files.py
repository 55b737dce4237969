import contextlib
import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayescluster as bc

PARAMETERS = r"""
    [Input] ;comment CaseFile=C:\Users\me\t.cas PopulationFile=t.pop CoordinatesFile=t.geo
    PrecisionCaseTimes=1 StartDate=1990/1/1 EndDate=1992/12/31 CoordinatesType=1 AnalysisType=3
    ModelType=0 ScanAreas=3 TimeAggregationUnits=1 TimeAggregationLength=1 MaxTemporalSize=67
    MaxSpatialSizeInPopulationAtRisk=45 MonteCarloReps=99 PValueReportType=1
"""
FILES = {
    "cas": "A 2 1990 1\nA 1 1990 1\nB 4 1991 2\nC 1 1992 1\nB 9 1992 1\n",
    "pop": (
        "A 90 100 1\nA 92 300 1\nA 90 50 2\nA 92 50 2\nB 90 200 1\nB 92 200 1\nB 90 80 2\nB 92 "
        "20 2\nC 90 99 1\nC 92 99 1\n"
    ),
    "geo": "A 35.1 -106.6\nB 34.0 -108.4\nC 33.4 -104.4\n",
    "prm": "\r\n".join(PARAMETERS.split()) + "\r\n",
}


def write(folder, **changes):
    for ending, text in (FILES | changes).items():
        if text is not None:
            (folder / f"t.{ending}").write_bytes(text.encode())
    return folder / "t.cas"


def read(folder, options=None, **changes):
    return bc.read_satscan(write(folder, **changes), **{"coordinates": "latlong"} | (options or {}))


def test_expected_counts_integrate_the_interpolated_population(tmp_path):
    days = np.arange(datetime.date(1990, 1, 1).toordinal(), datetime.date(1993, 1, 1).toordinal())
    censuses = [datetime.date(year, 7, 1).toordinal() for year in (1990, 1992)]
    years = [datetime.date.fromordinal(day).year - 1990 for day in days]
    people = [[(100, 300), (50, 50)], [(200, 200), (80, 20)], [(99, 99), (0, 0)]]
    time = np.array(
        [
            [np.bincount(years, np.interp(days + 0.5, censuses, ends)) for ends in area]
            for area in people
        ]
    )
    truth = (time * (np.array([13, 4]) / time.sum(axis=(0, 2)))[:, None]).sum(axis=1)
    table = read(tmp_path).table
    assert table["cases"].tolist() == [3, 0, 0, 0, 4, 9, 0, 0, 1]
    assert table["expected"].tolist() == pytest.approx(truth.ravel().tolist())


@pytest.mark.parametrize("form", ["{y}/6", "{y}-06-30", "6.{y}", "6*30*{y}", "{short}/6/30"])
def test_date_forms(tmp_path, form):
    text = FILES["cas"]
    for year in (1990, 1991, 1992):
        text = text.replace(str(year), form.format(y=year, short=year % 100))
    options = {"time_unit": "year", "study_period": (1990, 1992)}
    pd.testing.assert_frame_equal(read(tmp_path, options, cas=text).table, read(tmp_path).table)


def test_cases_and_controls(tmp_path):
    region = read(tmp_path, cas="A 2\nC 1\n", ctl="A 5\nB 3\nB 1\n", pop=None)
    assert region.areas["population"].tolist() == [7, 4, 1]


def test_a_parameter_file_supplies_files_and_settings(tmp_path, cli):
    region = read(tmp_path)
    assert (
        cli(
            "scan",
            tmp_path / "t.prm",
            "--alpha",
            1,
            "--seed",
            1,
            "--no-plots",
            "--out",
            tmp_path / "out",
        )[0]
        == 0
    )
    zones = bc.circular_zones(region, max_share=0.45)
    direct = bc.kulldorff_scan(
        region, zones, direction="both", max_periods=2, min_cases=2, replicates=99, alpha=1, seed=1
    )
    pd.testing.assert_frame_equal(bc.load(tmp_path / "out").clusters(), direct.clusters())
    assert (
        cli(
            "fit", tmp_path / "t.prm", "--method", "exact", "--no-plots", "--out", tmp_path / "fit"
        )[0]
        == 0
    )


@pytest.mark.parametrize(("analysis", "ids"), [(1, ["A", "B", "C"]), (2, ["1990", "1991", "1992"])])
def test_purely_spatial_and_temporal_analyses(tmp_path, cli, analysis, ids):
    write(tmp_path, prm=FILES["prm"].replace("AnalysisType=3", f"AnalysisType={analysis}"))
    assert cli("scan", tmp_path / "t.prm", "--no-plots", "--out", tmp_path / "out")[0] == 0
    assert list(bc.load(tmp_path / "out").areas.index) == ids


@pytest.mark.parametrize(
    "line",
    [
        "ModelType=3",
        "AnalysisType=5",
        "TimeTrendAdjustmentType=5",
        "UseNeighborsFile=y",
        "IncludePurelySpatial=y",
        "AdjustForEarlierAnalyses=y",
        "CaseFile2=more.cas",
        "MaxGeographicSize=10",
        "MonteCarloReps=lots",
    ],
)
def test_an_option_that_would_change_the_result_is_refused_by_name(tmp_path, line):
    write(tmp_path, prm=line + "\n" + FILES["prm"])
    with pytest.raises(bc.InputError, match=line.split("=")[0]):
        bc.read_satscan(tmp_path / "t.prm")


def test_other_unsupported_options_are_named(tmp_path):
    write(tmp_path, prm=FILES["prm"] + "ReportGiniClusters=y\nSomethingNew=3\nOutputShapefiles=n\n")
    with pytest.warns(bc.ClusterWarning, match=r"'ReportGiniClusters=y', 'SomethingNew=3'\.$"):
        bc.read_satscan(tmp_path / "t.prm")


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        ({"coordinates": None}, {}, "--coordinates"),
        ({}, {"cas": ""}, "is empty"),
        ({}, {"geo": None}, r"no \.geo file"),
        ({}, {"geo": "A -106.6 35.1\nB -108.4 34.0\nC -104.4 33.4\n"}, "swapped"),
        ({}, {"cas": FILES["cas"] + "D 1 1990 1\n"}, "not in 't.geo': 'D'"),
        ({}, {"cas": FILES["cas"] + "A 1 1990\n"}, "Line 6 of 't.cas' has 3 fields"),
        ({}, {"cas": FILES["cas"] + "A 1 1990 3\n"}, "no people in that stratum"),
        ({}, {"cas": "id cases year age\n" + FILES["cas"]}, "Line 1"),
        ({}, {"cas": FILES["cas"] + "C <5 1990 1\n"}, "suppressed.*'C'"),
        ({"study_period": (1991, 1992)}, {}, "outside the study period"),
        ({"time_unit": "day"}, {}, "dates by year"),
    ],
)
def test_refusals(tmp_path, options, changes, message):
    with pytest.raises(bc.InputError, match=message):
        read(tmp_path, options, **changes)


@given(
    st.sampled_from(sorted(FILES)),
    st.integers(0, 330),
    st.integers(0, 12),
    st.text("0123456789 -/.\nAe=", max_size=3),
)
def test_damaged_files_end_in_a_region_or_our_own_error(tmp_path_factory, ending, at, length, new):
    text = FILES[ending]
    at %= len(text)
    path = write(tmp_path_factory.mktemp("t"), **{ending: text[:at] + new + text[at + length :]})
    for source in (path, path.with_suffix(".prm")):
        with contextlib.suppress(bc.InputError):
            areas = bc.read_satscan(source, coordinates="latlong").areas
            assert areas["expected"].sum() == pytest.approx(areas["cases"].sum())


def test_new_mexico(reference, seed):
    region = bc.read_satscan(reference.data / "satscan" / "nm.cas", coordinates="latlong")
    theirs = reference.table("satscan_new_mexico_expected").set_index("county")
    assert (region.areas[theirs.columns] - theirs).abs().max(skipna=False).max() < 0.01
    ours = bc.kulldorff_scan(
        region, bc.circular_zones(region, max_share=0.5), alpha=1, seed=seed
    ).clusters()[:3]
    theirs = reference.table("satscan_new_mexico_space_time")
    assert (
        ours[["centre", "start", "end"]].to_numpy().tolist()
        == theirs[["centre", "start", "end"]].to_numpy().tolist()
    )
    assert ours["areas"].map(set).tolist() == theirs["areas"].str.split().map(set).tolist()
    assert ours["statistic"].tolist() == pytest.approx(theirs["statistic"].tolist(), abs=1e-3)
