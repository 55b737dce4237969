"""Zones that are too many to hold give the result of the same zones held whole."""

import numpy as np
import pandas as pd
import pytest

import bayescluster as bc
from bayescluster.limits import LIMITS

ROADS = [(n, n + step, 1 + n * step % 7) for n in range(27) for step in (1, 3)]


def towns(seed, periods):
    """With two rows at one point, two hot spots, and a first area that is in no zone."""
    rng = np.random.default_rng(seed)
    points, people = rng.random((30, 2)), rng.integers(500, 1500, 30)
    points[7], people[0] = points[20], 30_000
    frame = pd.DataFrame({"id": range(30), "x": points[:, 0], "y": points[:, 1]})
    frame = frame.assign(population=people).merge(pd.Series(range(periods), name="time"), "cross")
    risk = 1 + 3 * (frame["id"].isin([3, 20]) & frame["time"].isin([0, periods - 1]))
    return bc.Region(frame.assign(cases=rng.poisson(frame["population"] * risk / 150 / periods**2)))


@pytest.mark.filterwarnings("ignore::bayescluster.ClusterWarning")
@pytest.mark.parametrize(
    ("periods", "zones", "options"),
    [
        (1, {}, {}),
        (1, {}, {"replicates": 0, "max_reported_share": 0.2}),
        (1, {}, {"family": "binomial", "direction": "both", "secondary": "no-mutual-centres"}),
        (1, {}, {"sequential": True, "max_clusters": 3}),
        (1, {"shapes": [2]}, {"penalty": 0.5}),
        (1, {"network": ROADS}, {"restrict": 0.5}),
        (1, {"grid": 0.2}, {"secondary": "no-centre-in-other"}),
        (6, {}, {}),
        (12, {}, {"family": "permutation", "prospective": True, "max_periods": 11}),
    ],
)
def test_parts_equal_the_whole(seed, monkeypatch, periods, zones, options):
    region = towns(seed, periods)
    make = bc.elliptical_zones if "shapes" in zones else bc.circular_zones

    def scan():
        built = make(region, max_share=0.3, **zones)
        run = {"replicates": 599, "alpha": 1, "seed": seed, "progress": False} | options
        return built, bc.kulldorff_scan(region, built, **run)

    all_zones, whole = scan()
    monkeypatch.setitem(LIMITS, "zones", 100)
    unheld, parts = scan()
    assert "not held" in repr(unheld)
    assert len(unheld) == len(all_zones)
    assert len(whole.clusters()) > 1
    pd.testing.assert_frame_equal(parts.clusters(), whole.clusters())
    assert parts.null == pytest.approx(whole.null, rel=1e-9)
    assert parts.summary()["n_zones"] == whole.summary()["n_zones"]


@pytest.mark.filterwarnings("ignore::bayescluster.ClusterWarning")
def test_what_needs_all_zones_refuses_them(seed, monkeypatch):
    monkeypatch.setitem(LIMITS, "zones", 100)
    region = towns(seed, 1)
    zones = bc.circular_zones(region, max_share=0.3)
    for method in (bc.fit, bc.glm_scan, bc.multiple_scan):
        with pytest.raises(bc.InputError, match=r"Too large.*--max-areas 3"):
            method(region, zones)
    with pytest.raises(bc.InputError, match="Too large"):
        bc.kulldorff_scan(region, zones, secondary="smerc")
    with pytest.raises(bc.InputError, match="Too large"):
        zones.areas(0)
