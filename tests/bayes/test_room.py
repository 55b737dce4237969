"""Fits that would not fit in memory are refused first, with a cap that does."""

import re

import numpy as np
import pandas as pd
import pytest

import bayescluster as bc
from bayescluster.bayes.inference import ladder
from bayescluster.bayes.models.catalogue import MODELS
from bayescluster.zones import budget, nearest


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("count", [4000, 11_000, 30_000])
def test_default_zones_are_refused_before_they_are_built(monkeypatch, cli, tmp_path, model, count):
    grown, grow = [], nearest.nearest
    monkeypatch.setattr(budget, "free_memory", lambda: 6e8)
    monkeypatch.setattr(nearest, "nearest", lambda *of: grown.append(len(of[1])) or grow(*of))
    x, y = np.random.default_rng(1).random((2, count))
    table = pd.DataFrame({"id": range(count), "x": x, "y": y, "cases": 1, "population": 9})
    table.to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(bc.InputError, match="--max-areas") as refusal:
        bc.fit(bc.Region(table), model=model)
    status, _, errors = cli("fit", tmp_path / "t.csv", "--model", model, "--out", tmp_path / "out")
    assert (status, sum(grown) < 50) == (2, True)
    most = int(re.search(r"--max-areas (\d+)", str(refusal.value))[1])
    assert f"--max-areas {most})" in errors
    assert 3e8 < most * count * MODELS[model].need("tempered", count).bytes_each < 6e8


def test_the_sampler_counts_its_own_chains_and_scenes(monkeypatch):
    monkeypatch.setattr(ladder, "free_memory", lambda: 5e7)
    with pytest.raises(bc.InputError, match=r"GB of memory.*--max-areas \d+"):
        bc.fit(bc.Region(bc.example()), model="adaptive", chains=64, seed=1)
