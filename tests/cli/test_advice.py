"""Every piece of advice runs as printed. That on reading files is run in region/test_shapes.py."""

import ast
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import typer
from maps import plain, random_map, series, space_time

import bayescluster as bc
from bayescluster.cli.commands import app

COMMANDS = typer.main.get_command(app).commands
ADVICE = re.compile(r"\((--[a-z][^()]*)\)")
CASES = [
    "scan map.csv",
    "scan map.csv --method kulldorff --replicates 9",
    "scan map.csv --method kulldorff --replicates 999999999",
    "scan map.csv --method multiple --max-clusters 100000 --replicates 39",
    "scan map.csv --grid 0.0001",
    "scan big.csv --method kulldorff --replicates 39",
    "scan noisy.csv --replicates 39",
    "scan long.csv --method multiple --replicates 39",
    "scan map.csv --method kulldorff --replicates 0",
    "scan alone.csv --method kulldorff --max-share 0.5 --replicates 39",
    "fit long.csv --method exact --max-periods 2 --max-share 0.3",
    "scan suppressed.csv --replicates 39",
    "scan taken/areas.csv --out taken",
    "scan map.csv --out taken",
    "fit map.csv --chains 100000 --target-mcse 0.05",
    "fit map.csv --max-clusters 100000 --target-mcse 0.05",
    "fit map.csv --method five-move --iterations 50",
    "fit noisy.csv --method exact",
    "fit suppressed.csv --method exact",
]


@pytest.fixture
def _tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = plain(random_map(1, 16, hot=3)).drop(columns="expected")
    frame["population"] = np.linspace(900, 1100, 16).round()
    Path("taken").mkdir()
    tables = {
        "map": frame,
        "taken/areas": frame,
        "big": frame.assign(population=[9000, *frame["population"][1:]]),
        "noisy": frame.assign(cases=np.random.default_rng(1).gamma(2, 40, 16).round()),
        "suppressed": frame.assign(cases=[*frame["cases"][:-1], "<5"]),
        "long": space_time(1),
        "alone": space_time(1).drop(columns=["population", "expected"]),
        "series": series(1),
    }
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)


def runnable(command, text):
    """Without the flags that lack a value: those only point to where one goes."""
    switches = {
        flag
        for item in COMMANDS[command].params
        for flag in item.opts
        if getattr(item, "is_flag", False)
    }
    found = [
        shlex.split(flags) for flags in dict.fromkeys(ADVICE.findall(text)) if ", --" not in flags
    ]
    return [words for words in found if len(words) > 1 or words[0] in switches]


@pytest.mark.usefixtures("_tables")
@pytest.mark.parametrize("case", CASES)
def test_advice_runs_and_removes_its_cause(cli, case):
    command, *arguments = case.split()
    common = ["--seed", 1, "--no-plots", "--workers", 1]
    text = "".join(cli(command, *common, "--out", "out", *arguments)[1:])
    assert runnable(command, text), text
    for number, words in enumerate(runnable(command, text)):
        is_elsewhere = command == "scan" and words[0] == "--model" and "command fit" in text
        name, given = ("fit", arguments[:1]) if is_elsewhere else (command, arguments)
        status, *said = cli(name, *common, "--out", f"out{number}", *given, *words)
        assert status == 0, (words, said)
        assert words not in runnable(command, "".join(said))


def test_every_flag_that_a_message_names_exists():
    flags = {flag for one in COMMANDS.values() for item in one.params for flag in item.opts}
    named = {
        flag
        for path in Path(bc.__file__).parent.rglob("*.py")
        if path.name != "help.py"
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        for flag in re.findall(r"(?<![\w-])--[a-z][a-z\d-]*", node.value)
    }
    assert len(named) > 40
    assert named - flags - {"--help", "--version"} == set()
