"""Weeks, and dates as spreadsheets and databases write them."""

import datetime

import pandas as pd
import pytest

import bayescluster as bc
from bayescluster.reading import moments

DAYS = pd.date_range("2020-12-28", periods=20)
MONTHS = pd.date_range("2020-11-01", periods=4, freq="MS")


def periods(times, **options):
    frame = pd.DataFrame(times if isinstance(times, dict) else {"time": list(times)})
    region = bc.Region(frame.assign(cases=frame.index % 2, expected=1)[::-1], **options)
    assert region.areas["cases"].tolist() == list(frame.index % 2)
    return list(region.areas.index), " ".join(region.warnings)


def test_weeks_against_the_calendar():
    for ordinal in range(
        datetime.date(2013, 12, 1).toordinal(), datetime.date(2028, 2, 1).toordinal(), 3
    ):
        date = datetime.date.fromordinal(ordinal)
        assert str(moments.containing("week", ordinal)) == f"{date:%G-W%V}"
    ends = {2014: "2015-01-03", 2020: "2021-01-02", 2025: "2026-01-03"}  # the years with 53
    for year in range(2012, 2028):
        if year in ends:
            assert str(moments.Moment("day", moments.week(year, 53, "mmwr").last)) == ends[year]
        else:
            with pytest.raises(ValueError, match="53"):
                moments.week(year, 53, "mmwr")


@pytest.mark.parametrize(
    ("times", "truth", "label"),
    [
        (DAYS.strftime("%m/%d/%y"), DAYS, "%Y-%m-%d"),
        (DAYS.strftime("%d.%m.%y"), DAYS, "%Y-%m-%d"),
        (DAYS.strftime("%d%b%Y:08:30:00"), DAYS, "%Y-%m-%d"),
        (DAYS.strftime("%A, %d %B %Y"), DAYS, "%Y-%m-%d"),
        (DAYS.strftime("%Y/%m/%d 00:00:00+00"), DAYS, "%Y-%m-%d"),
        (DAYS.strftime("%m/%d/%Y 1:05 PM"), DAYS, "%Y-%m-%d"),
        (range(44193, 44213), DAYS, "%Y-%m-%d"),
        ([n + 0.25 for n in range(44193, 44213)], DAYS, "%Y-%m-%d"),
        (range(1609113600, 1610841600, 86400), DAYS, "%Y-%m-%d"),
        (MONTHS.strftime("%b-%y"), MONTHS, "%Y-%m"),
        (MONTHS.strftime("%y-%b"), MONTHS, "%Y-%m"),
        (MONTHS.strftime("%YM%m"), MONTHS, "%Y-%m"),
        (["nov. 2020", "Dezember 2020", "ene-21", "fév 2021"], MONTHS, "%Y-%m"),
        (["2010-11", "2011-12", "2012-13"], pd.date_range("2010", periods=3, freq="YS"), "%Y"),
    ],
)
def test_forms(times, truth, label):
    assert periods(times)[0] == list(truth.strftime(label))


def test_what_is_assumed_is_said():
    labels, said = periods(range(202301, 202305))
    assert (labels[0], "(--time-unit week)" in said) == ("2023-01", True)
    assert periods(range(202301, 202305), time_unit="week") == (
        [f"2023-W0{n}" for n in range(1, 5)],
        "",
    )
    assert "(--time-unit number)" in periods([44193, 44194])[1]
    assert periods([44193, 44194], time_unit="number") == (["44193", "44194"], "")
    with pytest.raises(bc.InputError, match="a day or a year"):
        periods(["Jan-21", "Jan-22", "Jan-23"])
    with pytest.raises(bc.InputError, match=r"\(--date-order ymd\)"):
        periods(["21/01/04", "21/01/05"])
    assert periods(["21/01/04", "21/01/05"], date_order="ymd")[0][0] == "2021-01-04"


def test_week_53():
    labels, said = periods([202552, 202553, 202601])
    assert (labels, "MMWR" in said) == (["2025-W52", "2025-W53", "2026-W01"], True)
    assert "MMWR" in periods(["2015-W52", "2016-W01"])[1]
    assert periods(["2015-W53", "2016-W01"])[1] == ""
    with pytest.raises(bc.InputError, match=r"\(--weeks mmwr\)"):
        periods([202552, 202553], weeks="iso")


def test_years_in_a_column_of_their_own():
    weeks = {"year": [2020, 2020, 2021], "week": [52, 53, 1]}
    for time in ("year,week", ["week", "year"], "week"):
        assert periods(weeks, time=time)[0] == ["2020-W52", "2020-W53", "2021-W01"]
    counted_on = {"year": [2020, 2020, 2021], "week": [7, 8, 9]}
    assert periods(counted_on, time="week")[0] == ["7", "8", "9"]
    for months in ([12, 1], ["December", "January"]):
        assert periods({"y": [2020, 2021], "month": months}, time="y,month")[0] == [
            "2020-12",
            "2021-01",
        ]
    days = {"day": [31, 1], "month": [12, 1], "year": [2020, 2021]}
    assert periods(days, time="day,month,year")[0] == ["2020-12-31", "2021-01-01"]


@pytest.mark.parametrize(
    ("weeks", "cases"), [(None, [0, 1, 6]), ("iso", [0, 1, 6]), ("mmwr", [0, 7, 0])]
)
def test_which_week_a_day_falls_in(weeks, cases):
    table = pd.DataFrame({"time": ["2026-W01", "2026-W02", "2026-W03"], "population": 100})
    listed = pd.DataFrame({"date": pd.date_range("2026-01-11", periods=7)})  # Sunday to Saturday
    region = bc.Region(table, case_list=listed, weeks=weeks)
    assert region.areas["cases"].tolist() == cases
    assert ("ISO weeks" in " ".join(region.warnings)) == (weeks is None)
    assert region.counts.periods.between("2026-W02", "2026-01-18") == (1, 3)
