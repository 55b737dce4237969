"""What programs written against a release rely on. Additions pass; a loss or a change fails.

Running this file as a script records today's interface in `saved/interface.json`, for a release.
"""

import contextlib
import inspect
import json
import shutil
import tempfile
from pathlib import Path

import pandas as pd
import pytest
import typer
from maps import plain, random_map, series, space_time
from typer.testing import CliRunner

import bayescluster as bc
from bayescluster.cli.commands import app

SAVED = Path(__file__).parent / "saved"
STUDY = """
replicates = 4
seed = 1
[region]
data = "map.csv"
[scenarios.hot]
clusters = [{ centre = "a000", size = 3, relative_risk = 3 }]
[methods.exact]
[methods.bayes]
iterations = 200
[methods.kulldorff]
replicates = 99
[methods.glm]
replicates = 99
[methods.multiple]
replicates = 99
"""
RUNS = {
    "fit": "fit map.csv --max-share 0.3 --iterations 200",
    "fit_series": "fit series.csv",
    "glm": "scan map.csv --max-share 0.3",
    "kulldorff": "scan map.csv --max-share 0.3 --method kulldorff --shapes 2 --replicates 99",
    "space_time": "scan space_time.csv --max-share 0.3 --method kulldorff --replicates 99",
    "multiple": "scan series.csv --method multiple --replicates 99",
    "sensitivity": "sensitivity fit --pi0 0.5,0.9 --max-clusters 2,3",
    "compare": "compare fit glm kulldorff",
    "study": "study study.toml",
}


def write_inputs(folder):
    plain(random_map(1, 12, hot=3)).to_csv(folder / "map.csv", index=False)
    series(1).to_csv(folder / "series.csv", index=False)
    space_time(1).to_csv(folder / "space_time.csv", index=False)
    (folder / "study.toml").write_text(STUDY)


def parameters(function):
    """Each parameter's kind and default, and its place if it may be given by position."""
    found = {}
    for place, item in enumerate(inspect.signature(function).parameters.values()):
        where = place if item.kind == item.POSITIONAL_OR_KEYWORD else item.kind.name
        found[item.name] = [where, "required" if item.default is item.empty else repr(item.default)]
    return found


def members(thing):
    names = [name for name in dir(thing) if not name.startswith("_")]
    kinds = {name: inspect.getattr_static(thing, name) for name in names}
    return {
        name: parameters(getattr(thing, name))
        if inspect.isfunction(kind) or isinstance(kind, classmethod)
        else {}
        for name, kind in kinds.items()
    }


def python_interface():
    region = bc.Region(random_map(1, 12, hot=3))
    quiet = {"seed": 1, "progress": False}
    posterior = bc.fit(region, method="exact", **quiet)
    scan = bc.glm_scan(region, **quiet)
    scenario = bc.Scenario("none", region)
    objects = [
        region,
        bc.circular_zones(region),
        bc.Gamma(2, 1),
        posterior,
        scan,
        scenario,
        bc.fit_baseline(region),
        bc.compare(posterior, scan),
        bc.sensitivity_grid(posterior, max_clusters=[2], progress=False),
        bc.study([scenario], {"glm": {"replicates": 19}}, replicates=2, **quiet),
    ]
    made_by_functions = {"Zones", "Posterior", "ScanResult", "InputError", "ClusterWarning"}
    return {
        "names": {
            name: {} if name in made_by_functions else parameters(getattr(bc, name))
            for name in bc.__all__
        },
        "members": {type(thing).__name__: members(thing) for thing in objects},
    }


def command_line():
    return {
        name: {
            flag: [item.required, bool(getattr(item, "is_flag", False))]
            for item in command.params
            for flag in item.opts
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def keys_of(value):
    return {key: keys_of(item) for key, item in value.items()} if isinstance(value, dict) else {}


def contents(path):
    if path.suffix == ".csv":
        return {column: {} for column in pd.read_csv(path, nrows=0)}
    return keys_of(json.loads(path.read_text(encoding="utf-8"))) if path.suffix == ".json" else {}


def run(folder, name, *more):
    with contextlib.chdir(folder):
        done = CliRunner().invoke(app, [*RUNS[name].split(), "--seed", "1", "--out", name, *more])
    assert done.exit_code == 0, done.exception


def output_files(folder):
    write_inputs(folder)
    for name in RUNS:
        run(folder, name)
    return {
        name: {path.name: contents(path) for path in (folder / name).iterdir()} for name in RUNS
    }


def lost(released, now, where=""):
    if not isinstance(released, dict):
        return [] if released == now else [f"{where}: {released} became {now}"]
    return [
        problem
        for key, value in released.items()
        for problem in (
            lost(value, now[key], f"{where}/{key}") if key in now else [f"{where}/{key} is gone"]
        )
    ]


@pytest.fixture(scope="module")
def released():
    return json.loads((SAVED / "interface.json").read_text())


def test_names_and_parameters(released):
    assert lost(released["python"], python_interface()) == []


def test_flags(released):
    assert lost(released["commands"], command_line()) == []


def test_output_files_and_their_columns(released, tmp_path):
    assert lost(released["files"], output_files(tmp_path)) == []


def test_a_loss_fails_and_an_addition_passes():
    assert lost({"a": {"b": [0, "1"]}}, {"a": {"b": [0, "1"], "c": {}}}) == []
    assert lost({"a": {"b": {}}}, {"a": {}}) == ["/a/b is gone"]
    assert len(lost({"a": [0, "1"]}, {"a": [0, "2"]})) == 1


def test_a_released_study_journal_is_resumed_and_not_run_again(tmp_path):
    write_inputs(tmp_path)
    (tmp_path / "study").mkdir()
    journal = shutil.copy(SAVED / "format_1_study.jsonl", tmp_path / "study" / "replicates.jsonl")
    run(tmp_path, "study", "--no-plots")
    keys = [json.loads(line)[0] for line in journal.read_text().splitlines() if line]
    assert len(keys) == len((SAVED / "format_1_study.jsonl").read_text().split("\n"))  # and "seed"
    now, then = pd.read_csv(tmp_path / "study/study.csv"), pd.read_csv(SAVED / "format_1_study.csv")
    names = ["scenario", "method", "rule", "measure"]
    pd.testing.assert_frame_equal(then[names].merge(now), then)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        files = output_files(Path(scratch))
    today = {"python": python_interface(), "commands": command_line(), "files": files}
    (SAVED / "interface.json").write_text(json.dumps(today, sort_keys=True) + "\n")
