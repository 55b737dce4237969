import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
from maps import plain, random_map, series, space_time

import bayescluster as bc
from bayescluster.plots.catalogue import FIGURES

FRAME = random_map(1, 20, hot=3)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize(
    "frame", [FRAME, plain(FRAME), series(1)], ids=["polygons", "points", "series"]
)
def test_every_figure_of_a_fit_draws(frame):
    posterior = bc.fit(bc.Region(frame), method="exact")
    for name in FIGURES[type(posterior.view())]:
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
