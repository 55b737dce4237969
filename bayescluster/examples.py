"""The example data that ship with the package."""

from pathlib import Path

import geopandas as gpd

from bayescluster import checks


def example(name: str = "new_york") -> gpd.GeoDataFrame:
    """Load "new_york" (leukemia, 281 tracts) or "north_carolina" (infant deaths, 100 counties)."""
    checks.choice("name", name, ["new_york", "north_carolina"])
    package = Path(__file__).parent
    installed = package / "_data"  # the build copies the checkout's data folder here
    return gpd.read_file(
        (installed if installed.is_dir() else package.parent / "data") / f"{name}.gpkg"
    )
