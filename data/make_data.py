"""Rebuild the example data from the R package spData (Debian: r-cran-spdata).

Usage: python data/make_data.py [SPDATA_FOLDER]
"""

import sys
from pathlib import Path

import geopandas as gpd

HERE = Path(__file__).parent


def new_york(shapes: Path) -> gpd.GeoDataFrame:
    names = {"AREAKEY": "id", "AREANAME": "place", "Cases": "cases", "POP8": "population"}
    tracts = gpd.read_file(shapes / "NY8_utm18.shp").rename(columns=names)
    tracts["place"] = tracts["place"].fillna("NA")
    tracts["population"] = tracts["population"].astype(int)
    return tracts[[*names.values(), "PCTOWNHOME", "PCTAGE65P", "PEXPOSURE", "geometry"]]


def north_carolina(shapes: Path) -> gpd.GeoDataFrame:
    names = {"NAME": "id", "FIPS": "fips", "SID74": "cases", "BIR74": "population"}
    counties = gpd.read_file(shapes / "sids.shp").set_crs("EPSG:4267").rename(columns=names)
    counties["nonwhite_share"] = counties["NWBIR74"] / counties["population"]
    counties = counties.astype({"cases": int, "population": int})
    return counties[[*names.values(), "nonwhite_share", "geometry"]]


if __name__ == "__main__":
    package = Path(sys.argv[1] if len(sys.argv) > 1 else "/usr/lib/R/site-library/spData")
    for name, build in [("new_york", new_york), ("north_carolina", north_carolina)]:
        target = HERE / f"{name}.gpkg"
        target.unlink(missing_ok=True)
        build(package / "shapes").to_file(target, layer=name)
