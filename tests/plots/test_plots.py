import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from maps import plain, random_map, series, space_time
from matplotlib import font_manager

import bayescluster as bc
from bayescluster.plots import scales
from bayescluster.plots.catalogue import FIGURES, png
from bayescluster.plots.plane import plane_of

FRAME = random_map(1, 20, hot=3)


@pytest.mark.parametrize(
    "frame", [FRAME, plain(FRAME), series(1)], ids=["polygons", "points", "series"]
)
@pytest.mark.slow
def test_every_figure_of_a_fit_draws(frame):
    posterior = bc.fit(bc.Region(frame), method="exact")
    for name, listed in FIGURES[type(posterior.view())].items():
        if not listed.applies(posterior.view()):
            continue
        figure = np.ravel(posterior.plot(name))[0].figure
        figure.canvas.draw()
        assert np.asarray(figure.canvas.buffer_rgba()).std() > 5, name
        plt.close(figure)


@pytest.mark.parametrize("frame", [FRAME, plain(FRAME)], ids=["polygons", "points"])
def test_probabilities_are_on_a_fixed_scale(frame):
    posterior = bc.fit(bc.Region(frame), pi0=0.999999, method="exact")
    (drawn,) = posterior.plot("p_high").collections
    assert drawn.get_clim() == (0, 1)
    assert sorted(drawn.get_array()) == pytest.approx(sorted(posterior.areas["p_high"]))


def test_zoom():
    posterior = bc.fit(bc.Region(FRAME), method="exact")
    ax = posterior.plot(zoom=(5100, 5200, 5300, 5400), ax=plt.subplots()[1])
    assert (*ax.get_xlim(), *ax.get_ylim()) == (5100, 5300, 5200, 5400)
    ax = posterior.plot("flagged", threshold=0.8, zoom=["a003"])
    view = shapely.box(ax.get_xlim()[0], ax.get_ylim()[0], ax.get_xlim()[1], ax.get_ylim()[1])
    assert view.contains(FRAME.geometry[3])
    assert view.area < 500_000
    for options, message in [
        ({"zoom": (0, 0, 1, 1)}, "within the map"),
        ({"what": "p_hihg"}, "Did you mean"),
    ]:
        with pytest.raises(bc.InputError, match=message):
            posterior.plot(**options)


def test_a_map_across_the_date_line_is_drawn_whole():
    boxes = [shapely.box(west, 0, west + 1, 1) for west in (178, 179, -180, -179)]
    region = bc.Region(
        gpd.GeoDataFrame({"cases": [1, 2, 3, 4], "population": 1}, geometry=boxes, crs=4326)
    )
    assert (
        np.ptp(
            bc.kulldorff_scan(region, bc.circular_zones(region, max_share=0.5)).plot().get_xlim()
        )
        < 5
    )


def places(lon, lat):
    return bc.Region(pd.DataFrame({"cases": 1, "population": 9, "lon": lon, "lat": lat})).counts


@pytest.mark.parametrize(
    ("lon", "lat"),
    [([10, 11, 10], [60, 60, 61]), ([179, -179, 170], [-17, -17, -40]), ([0, 1, 40], [50, 50, 65])],
    ids=["small", "date line", "continent"],
)
def test_the_scale_bar_is_true(lon, lat):
    plane = plane_of(places(lon, lat))
    first, second, _ = shapely.get_coordinates(plane.shapes) * [1, plane.aspect] * plane.km
    truth = pyproj.Geod(ellps="WGS84").inv(lon[0], lat[0], lon[1], lat[1])[2] / 1000
    assert np.linalg.norm(first - second) == pytest.approx(truth, rel=0.02)


def test_alaska_and_hawaii_lie_below_the_mainland():
    lon, lat = [-124, -68, -81, -97, -150, 173, -158], [48, 45, 25, 27, 61, 53, 21]
    plane = plane_of(places(lon, lat))
    x, y = shapely.get_coordinates(plane.shapes).T
    assert [caption[0][:6] for caption in plane.captions] == ["Alaska", "Hawaii"]
    assert x[0] <= x[5] < x[4] < x[6] < x[3]
    assert y[4:].max() < y[2] + 300
    assert not plane_of(places([*lon, -100], [*lat, 60])).captions


@pytest.mark.parametrize("column", ["p_high", "p_low", "smr", "log_bf_high"])
def test_colours_darken_steadily_for_grey_print(column):
    colours = scales.scale_for(column, np.array([0.5, 2])).colours(np.linspace(0, 1, 9))
    assert (np.diff(colours[:, :3] ** 2.2 @ [0.2126, 0.7152, 0.0722]) < 0).all()


def test_areas_without_data_are_hatched():
    frame = FRAME.astype({"cases": object})
    frame.loc[7, "cases"] = None
    ax = bc.fit(bc.Region(frame, drop_suppressed=True), method="exact").plot()
    (hatched,) = [drawn for drawn in ax.collections if drawn.get_hatch()]
    (path,) = hatched.get_paths()
    assert path.get_extents().extents == pytest.approx(FRAME.geometry[7].bounds)


def test_chinese_names_use_an_installed_font():
    fonts = [
        font_manager.get_font(path) for path in font_manager.findSystemFonts() if ".tt" in path
    ]
    if not any(font.get_char_index(ord("京")) for font in fonts):
        pytest.skip("No font with Chinese letters is installed")
    posterior = bc.fit(bc.Region(FRAME.assign(name="東京")), method="exact")
    posterior.plot("p_high_zoom")[1].figure.canvas.draw()  # a missing letter warns, which fails
    assert png(posterior.view(), "sensitivity").startswith(b"\x89PNG")


def test_a_panel_for_each_period():
    region = bc.Region(space_time(1, hot=6))
    scan = bc.kulldorff_scan(region, bc.circular_zones(region, max_share=0.3), start=2002, seed=1)
    panels = {ax.get_title(): ax.collections[0].get_array().any() for ax in scan.plot()}
    assert panels == {"2002": False, "2003": True, "2004": True, "2005": False, "2006": False}


def test_dollar_signs_are_not_mathematics():
    posterior = bc.fit(bc.Region(FRAME.assign(id="$\\bad{" + FRAME["id"] + "$")), method="exact")
    grid = bc.sensitivity_grid(posterior, wide=[2, 4])
    for ax in (posterior.plot("p_high_zoom")[1], posterior.plot("sensitivity"), grid.plot()):
        ax.figure.canvas.draw()
        assert any(r"\$\bad{" in text.get_text() for text in ax.figure.findobj(plt.Text))
