import json
import re

import geopandas as gpd
import pandas as pd
import pytest
import typer
from maps import plain, random_map, series, space_time

import bayescluster as bc
from bayescluster.cli.commands import app


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = random_map(1, 25, hot=3.5)
    frame.assign(u=frame["x"] / 1000, kind=["a", "b", "c", "d", "e"] * 5).to_file("map.gpkg")
    plain(frame).rename(columns={"id": "Tract", "cases": "Observed"}).to_csv(
        "table.csv", index=False
    )
    space_time(1).to_csv("long.csv", index=False)
    series(1).to_csv("series.csv", index=False)


def summary(folder):
    return json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.slow
def test_the_demo_finds_binghamton_and_cortland(cli, tmp_path):
    status, out, _ = cli("demo")
    assert status == 0
    assert "Binghamton" in out
    assert "Cortland" in out
    columns = (
        "id cases expected smr p_member p_high p_low prior_high log_bf_high relative_risk mcse"
    )
    assert set(columns.split()) <= set(pd.read_csv("demo/areas.csv")) & set(
        gpd.read_file("demo/areas.gpkg")
    )
    keys = (
        "n_zones q prior_n_clusters posterior_n_clusters log_bf_any converged warnings settings "
        "seed version"
    )
    assert set(keys.split()) <= set(summary(tmp_path / "demo"))
    assert {"p_high.png", "n_clusters.png", "report.html"} <= {
        path.name for path in (tmp_path / "demo").iterdir()
    }


@pytest.mark.slow
def test_fit_sensitivity_and_compare(cli, tmp_path):
    options = [
        "--id",
        "Tract",
        "--cases",
        "Observed",
        "--max-share",
        0.2,
        "--pi0",
        0.9,
        "--wide",
        3,
        "--narrow",
        "900,899",
    ]
    assert cli(
        "fit", "table.csv", *options, "--method", "exact", "--out", "fit", "--no-plots", "--quiet"
    ) == (0, "", "")
    region = bc.Region("map.gpkg")
    direct = bc.fit(
        region,
        bc.circular_zones(region, max_share=0.2),
        pi0=0.9,
        wide=3,
        narrow=(900, 899),
        method="exact",
    )
    assert pd.read_csv("fit/areas.csv")["p_high"].tolist() == pytest.approx(
        direct.areas["p_high"].tolist()
    )
    assert not list((tmp_path / "fit").glob("*.png"))

    assert (
        cli("sensitivity", "fit", "--pi0", "0.5,0.9", "--max-clusters", "1,3", "--out", "fit")[0]
        == 0
    )
    assert pd.read_csv("fit/sensitivity.csv")["p_no_cluster"][1] == pytest.approx(
        direct.n_clusters["posterior"][0]
    )
    assert (
        list(pd.read_csv("fit/sensitivity_areas.csv")[["pi0", "id", "p_high"]].count()) == [50] * 3
    )
    assert set(pd.read_csv("fit/grid.csv")["max_clusters"]) == {1, 3}

    assert cli("scan", "map.gpkg", "--method", "kulldorff", "--out", "scan", "--no-plots")[0] == 0
    assert cli("compare", "fit", "scan", "--out", "both")[0] == 0
    assert pd.read_csv("both/clusters.csv")["fit_probability"][0] > 0.9


def test_covariates_for_a_fit(cli, tmp_path):
    assert (
        cli(
            "fit",
            "map.gpkg",
            "--covariates",
            "u,kind",
            "--method",
            "exact",
            "--no-plots",
            "--out",
            "fit",
        )[0]
        == 0
    )
    fitted = bc.fit_baseline(bc.Region("map.gpkg"), covariates="u + kind").fitted
    assert pd.read_csv("fit/areas.csv")["expected"].tolist() == pytest.approx(fitted.tolist())
    assert summary(tmp_path / "fit")["settings"]["expected_from"]["covariates"] == ["u", "kind"]


@pytest.mark.parametrize(
    ("command", "area"),
    [
        ("map.gpkg --covariates kind --family negbin --keep-overlapping", "a000"),
        ("map.gpkg --method glm --group kind --centres a000,a005 --replicates 39", "a000"),
        ("map.gpkg --method kulldorff --family binomial --sequential --shapes 2", "a000"),
        ("map.gpkg --method multiple --restrict 0.2", "a000"),
        (
            "long.csv --method kulldorff --from 2002 --to 2005 --max-periods 2 --max-share 0.3",
            "a000",
        ),
        ("series.csv --method multiple --max-periods 5 --covariates weekday", "2020-01-22"),
        ("series.csv --method glm --max-periods 5", "2020-01-22"),
    ],
)
def test_scans(cli, tmp_path, command, area):
    assert cli("scan", *command.split(), "--seed", 1, "--out", "out")[0] == 0
    table = pd.read_csv("out/clusters.csv")
    columns = "centre size start end cases expected statistic log_risk p_value areas"
    assert set(columns.split()) <= set(table)
    assert area in table["areas"][0].split("|")
    assert summary(tmp_path / "out")["n_clusters"] == len(table)
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit nothing.csv", "does not exist"),
        ("fit table.csv", "no column 'cases'"),
        ("fit map.gpkg --pi0 2", "pi0 must be"),
        ("fit map.gpkg --pi0 lots", "--pi0"),
        ("fit map.gpkg --max-share 0", "max_share must be"),
        ("fit map.gpkg --narrow a,b", "--narrow takes numbers"),
        ("fit map.gpkg --coordinates latlong", "does not apply"),
        ("fit map.gpkg --covariates exit(7)", "no column 'exit(7)'"),
        ("fit series.csv --shapes 2", "does not apply"),
        ("scan map.gpkg --method flex", "Choose one of"),
        ("scan map.gpkg --restrict 0.2", "does not apply to glm_scan"),
        ("scan map.gpkg --method kulldorff --family zip", "family cannot be"),
        ("scan map.gpkg --method kulldorff --replicates 999999999", "Too large"),
        ("scan map.gpkg --from 2001", "need periods"),
        ("scan long.csv --from 2050", "No period lies"),
        ("sensitivity .", "no saved result"),
        ("study table.csv", "TOML"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, tmp_path, command, message):
    status, out, errors = cli(*command.split(), "--out", "out")
    assert (status, out) == (2, "")
    assert message in errors
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_help_opens_with_examples_that_use_real_flags(cli, command):
    status, out, _ = cli(command, "--help")
    examples, _, options = out.partition("Most used:")
    assert (status, "<" in out.replace("<5", "")) == (0, False)
    assert examples.count(f"  bayescluster {command}") in (2, 3)
    assert set(re.findall(r"--[\w-]+", examples)) <= set(re.findall(r"--[\w-]+", options))


def test_an_existing_result_is_refused_before_any_work(cli):
    arguments = ["--no-plots", "--out", "out"]
    assert cli("fit", "series.csv", *arguments)[0] == 0
    assert "--overwrite" in cli("fit", "nothing.csv", *arguments)[2]
    assert cli("scan", "series.csv", *arguments, "--overwrite")[0] == 0


def test_markup_and_escapes_are_printed_as_text(cli):
    frame = plain(random_map(1, 25, hot=4))
    frame.assign(id="[red]\x1b[2J$\\frac{$" + frame["id"]).to_csv("odd.csv", index=False)
    status, out, _ = cli("fit", "odd.csv", "--method", "exact", "--out", "out")
    assert status == 0
    assert "[red]\\x1b[2J$\\frac{$a0" in out
