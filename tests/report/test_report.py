"""The report in a real browser."""

import shutil

import geopandas as gpd
import numpy as np
import pytest
import shapely
from maps import plain, random_map, series, space_time

import bayescluster as bc
from bayescluster.plots.catalogue import TITLES
from bayescluster.report.page import report_html
from bayescluster.report.words import other_warnings

pytestmark = pytest.mark.slow
MARKUP = "</script><img src=x onerror=\"document.title='run'\">{{7*7}}"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not program:
        pytest.skip("Chromium is not on the PATH")
    flags = [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def opened(browser, tmp_path):
    page, problems = browser.new_page(offline=True, viewport={"width": 1280, "height": 760}), []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:")) or problems.append(request.url),
    )

    def open_report(result, **saving):
        if saving:
            result.save(tmp_path, **saving)
        else:  # without the figures, which take most of the time
            (tmp_path / "report.html").write_text(report_html(result.view(), {}, None), "utf-8")
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert not problems


def figures_of(page, name):
    page.locator("#find").fill(name)
    page.keyboard.press("Enter")
    name, *parts = page.locator("#found").inner_text().removesuffix(".").split(". ")
    return name, dict(part.rsplit(": ", 1) for part in parts)


def number(text):
    return float(text.split()[-1])


def view_of(page):
    return [float(part) for part in page.locator("#map").get_attribute("viewBox").split()]


def check_access(page):
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()
    found = axe.run(page, options={"resultTypes": ["violations"], "preload": False})
    assert found.violations_count == 0, found.generate_report()


@pytest.mark.parametrize("model", ["paper", "adaptive"])
def test_the_slider_gives_the_librarys_numbers(opened, model):
    posterior = bc.fit(bc.Region(random_map(1, 20, hot=2.3)), model=model, pi0=0.6, method="exact")
    page, fills = opened(posterior), set()
    for pi0 in (0.6, 0.05, 0.99):
        page.locator("#pi0").fill(str(pi0))
        moved = posterior.with_pi0(pi0)
        shown = list(map(number, page.locator("#counts td:nth-child(2)").all_inner_texts()))
        assert shown == pytest.approx(moved.n_clusters["posterior"][: len(shown)], abs=1e-3)
        figures = figures_of(page, "a000")[1]
        for column, error in {"p_high": 1e-3, "p_member": 1e-3, "relative_risk": 6e-3}.items():
            truth = moved.areas.loc["a000", column]
            assert number(figures[TITLES[column]]) == pytest.approx(truth, abs=error)
        chance = number(page.locator("#clusters tbody tr").first.locator("td").last.inner_text())
        truth = moved.clusters(min_probability=0.001)["probability"][1]
        assert chance == pytest.approx(truth, abs=1e-3)
        fills.add(page.locator("#areas path").first.get_attribute("fill"))
    assert len(fills) == 3


def test_markup_shows_as_text_and_the_first_screen_answers(opened):
    frame = random_map(1, 20, hot=4)
    region = bc.Region(frame.assign(id=frame["id"] + MARKUP))
    page = opened(bc.fit(region, method="exact"), title=MARKUP)
    assert page.title() == page.locator("h1").inner_text() == MARKUP
    for part in ("h1", ".about", ".headline", ".places li", "#map", "#legend", "#tags circle"):
        box = page.locator(part).first.bounding_box()
        assert box["y"] + box["height"] < 760, part
    page.locator("#areas path").nth(10).hover()
    assert page.locator("#tip").inner_text().startswith("a010" + MARKUP)
    assert figures_of(page, "A000")[0] == "a000" + MARKUP
    for part in ("#clusters", ".places", ".names"):
        assert MARKUP in page.locator(part).first.inner_text()
    assert page.locator("h2").last.inner_text() == "Diagnostics"
    check_access(page)


def test_pan_zoom_layers_and_the_link_from_the_table(opened):
    page = opened(bc.kulldorff_scan(bc.Region(random_map(1, 40, hot=4)), seed=1))
    whole, fill = view_of(page), page.locator("#areas path").first.get_attribute("fill")
    page.locator("#layer").select_option(label="Cases over expected (SMR)")
    assert page.locator("#areas path").first.get_attribute("fill") != fill
    page.locator("#zoom-in").click()
    zoomed, box = view_of(page), page.locator("#map").bounding_box()
    assert zoomed[2] < whole[2]
    page.mouse.move(box["x"] + 300, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 400, box["y"] + 100)
    page.mouse.up()
    assert view_of(page)[0] < zoomed[0]
    page.locator("#clusters tbody tr").first.click()
    assert page.locator("#chosen").get_attribute("d")
    page.locator("#reset").click()
    assert view_of(page) == whole


def test_the_keyboard_alone(opened):
    frame = random_map(1, 40, hot=4)
    frame["name"] = ["São João", *(f"Town {n}" for n in range(39))]
    page = opened(bc.kulldorff_scan(bc.Region(frame), seed=1))
    whole, press = view_of(page), page.keyboard.press
    for _ in range(2):
        press("Tab")
    page.keyboard.type("sao jo\n")
    assert page.locator("#found").inner_text().startswith("São João (a000). Part of: 1. Cases: ")
    assert view_of(page)[2] < whole[2]
    for _ in range(4):
        press("Tab")
    press("Home")
    assert view_of(page) == whole
    press("+")
    zoomed = view_of(page)
    press("ArrowRight")
    assert (zoomed[2] < whole[2], view_of(page)[0] > zoomed[0]) == (True, True)
    for key in ("Tab", "Tab", "Enter"):
        press(key)
    assert page.locator("#clusters tr.chosen button").inner_text() == "1"


@pytest.mark.parametrize("kind", ["points", "periods", "comparison"])
def test_other_kinds_of_result_on_a_phone_and_on_paper(opened, kind):
    days = bc.Region(series(1))
    result, count = {
        "points": lambda: (bc.kulldorff_scan(bc.Region(plain(random_map(1, 30, hot=5)))), 30),
        "periods": lambda: (bc.glm_scan(bc.Region(space_time(1))), 8),
        "comparison": lambda: (bc.compare(bc.fit(days), bc.multiple_scan(days)), 60),
    }[kind]()
    page = opened(result)
    page.set_viewport_size({"width": 340, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert page.locator("#areas path[fill]").count() == count
    assert page.locator("#finding .warning").count() == len(other_warnings(result.view()))
    labels = page.locator("#tags circle + text").all_text_contents()
    assert labels == page.locator("#clusters .tag").all_inner_texts() != []
    assert page.locator(".card .curve").count() == (len(labels) if kind == "periods" else 0)
    check_access(page)
    page.emulate_media(media="print")
    assert (page.locator("#find").is_visible(), page.locator("#map").is_visible()) == (False, True)
    assert page.pdf().startswith(b"%PDF")


def test_three_thousand_detailed_polygons_make_a_light_page(opened, tmp_path):
    turns, rng = np.linspace(0, 2 * np.pi, 300), np.random.default_rng(1)
    ring = np.column_stack([np.cos(turns), np.sin(turns)]) * rng.uniform(0.4, 0.5, (3000, 300, 1))
    shapes = shapely.polygons(ring + np.argwhere(np.ones((60, 50)))[:, None])
    region = bc.Region(gpd.GeoDataFrame({"cases": 1, "population": [9] * 3000}, geometry=shapes))
    page = opened(bc.glm_scan(region, bc.circular_zones(region, max_areas=2)))
    assert page.locator("#areas path[fill]").count() == 3000
    assert (tmp_path / "report.html").stat().st_size < 4e6
