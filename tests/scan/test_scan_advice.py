"""What the zones, the baselines and the scans advise runs as printed, and settles the matter."""

import re
import shlex

import numpy as np
import pytest
from maps import line, series, space_time

from bayescluster.limits import LIMITS

CASES, QUICK = [9, 3, 4, 6, 5, 4, 3, 5], "--method kulldorff --replicates 19"
TOWNS = line(CASES, 100)


@pytest.mark.parametrize(
    ("frame", "flags", "limits", "words"),
    [
        (line(CASES, [900] + [100] * 7), "", {}, "No zone holds"),
        (TOWNS, "--max-share 0.01", {}, "no zones"),
        (
            line(CASES, 100, x=[0, 0, 0, 1, 1, 1, 2, 2]),
            "--max-share 0.1 --max-areas 1",
            {},
            "no zones",
        ),
        (TOWNS, "--grid 1e-9", {}, "grid centres"),
        (TOWNS, "--max-share 0.5", {"zones": 20}, "Too large"),
        (series(1), "", {"zones": 200}, "Too large"),
        (space_time(1), "", {"order-window pairs": 100}, "Too large"),
        (space_time(1), "", {"order-window pairs": 30}, "Too large"),
        (space_time(1), "--method multiple --max-clusters 999", {}, "Too large"),
        (TOWNS, "--replicates 9", {}, "no p-value can reach"),
        (TOWNS, "", {}, "are nominal"),
        (line([60, 3, 40, 6, 0, 30, 3, 15], 100), "", {}, "overdispersed"),
        (TOWNS, "--family negbin", {}, "no extra variation"),
        (line(CASES, 100.5), "--family binomial", {}, "not a whole number"),
        (line(CASES, 8), f"--family binomial {QUICK}", {}, "cannot hold"),
        (line(CASES, 100, expected=np.arange(1, 9)), "--family binomial", {}, "not used"),
    ],
)
def test_the_advice_settles_it(cli, tmp_path, monkeypatch, frame, flags, limits, words):
    monkeypatch.chdir(tmp_path)
    for name, limit in limits.items():
        monkeypatch.setitem(LIMITS, name, limit)
    frame.to_csv("in.csv", index=False)
    command = ["scan", "in.csv", "--out", "out", "--overwrite", "--no-plots", *flags.split()]
    (message,) = [text for text in cli(*command)[2].splitlines() if words in text]
    advice = re.findall(r"\((--[\w-]+ [^)]+)\)", message)
    status, _, errors = cli(*command, *shlex.split(" ".join(advice)))
    assert advice
    assert status == 0, errors
    assert words not in errors
