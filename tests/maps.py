"""Small simulated data sets."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely


def random_map(seed, n=10, mean=6.0, hot=2.5):
    """Voronoi polygons, with a raised risk in the three areas nearest the first."""
    rng = np.random.default_rng(seed)
    points = rng.random((n, 2)) * 1000 + 5000
    box = shapely.box(5000, 5000, 6000, 6000)
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=box, ordered=True)
    population = rng.integers(500, 1500, n)
    expected = population * mean / 1000
    risk = np.ones(n)
    risk[np.argsort(np.linalg.norm(points - points[0], axis=1))[:3]] = hot
    columns = {
        "id": [f"a{number:03}" for number in range(n)],
        "cases": rng.poisson(expected * risk),
    }
    columns |= {
        "population": population,
        "expected": expected,
        "x": points[:, 0],
        "y": points[:, 1],
    }
    return gpd.GeoDataFrame(columns, geometry=shapely.intersection(cells.geoms, box), crs=32618)


def plain(frame):
    return pd.DataFrame(frame.drop(columns="geometry"))


def space_time(seed, n=8, periods=6, hot=3.0):
    rng = np.random.default_rng(seed)
    frame = plain(random_map(seed, n)).merge(
        pd.DataFrame({"time": 2001 + np.arange(periods)}), how="cross"
    )
    raised = (frame["id"] == "a000") & frame["time"].isin([2003, 2004])
    return frame.assign(cases=rng.poisson(frame["expected"] * np.where(raised, hot, 1)))


def series(seed, n=60, hot=2.5):
    rng = np.random.default_rng(seed)
    expected = 10 + 3 * np.sin(np.arange(n) / 5)
    risk = np.where(np.isin(np.arange(n), [n // 3, n // 3 + 1, n // 3 + 2]), hot, 1)
    dates = pd.date_range("2020-01-01", periods=n).strftime("%Y-%m-%d")
    return pd.DataFrame(
        {"date": dates, "cases": rng.poisson(expected * risk), "expected": expected}
    )


def line(cases, population, **columns):
    """Areas along a line, at uneven steps so that no distances tie."""
    steps = np.arange(len(cases))
    ids = [f"a{number}" for number in steps]
    places = {"x": steps * (1 + 0.01 * steps), "y": 0.0}
    return pd.DataFrame({"id": ids, "cases": cases, "population": population} | places | columns)


def irregular(number):
    """A strong cluster that no circle fits, among 59 areas; and one area far away."""
    rng = np.random.default_rng(number)
    points = rng.random((60, 2))
    expected = rng.lognormal(np.log(rng.choice([8, 20, 60])), 0.6, 60)
    blurred = (points + rng.normal(0, 0.05, (60, 2)) - 0.5) * [1, rng.uniform(1, 1.6)]
    risk, inside = np.ones(60), np.argsort((blurred**2).sum(axis=1))
    raised = rng.uniform(1.7, 2.5)
    risk[inside[: rng.integers(12, 30)]] = raised
    points[-1], expected[-1] = 9, 1
    cases = np.append(rng.poisson(expected * risk)[:-1], 1)
    columns = {"x": points[:, 0], "y": points[:, 1], "expected": expected, "cases": cases}
    return pd.DataFrame({"id": range(60), **columns})
