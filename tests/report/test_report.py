"""The report in a real browser."""

import shutil

import pytest
from maps import plain, random_map, series, space_time

import bayescluster as bc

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
    page, problems = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:")) or problems.append(request.url),
    )

    def open_report(result):
        page.goto((result.save(tmp_path / "out") / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert not problems


def figures_of(page, area):
    page.locator("#areas path").nth(area).hover()
    name, *lines = page.locator("#tip").inner_text().splitlines()
    return name, dict(line.rsplit(": ", 1) for line in lines)


def test_the_slider_gives_the_librarys_numbers(opened):
    posterior = bc.fit(bc.Region(random_map(1, 20, hot=2.3)), pi0=0.6, method="exact")
    page, fills = opened(posterior), set()
    for pi0 in (0.6, 0.05, 0.99):
        page.locator("#pi0").fill(str(pi0))
        moved = posterior.with_pi0(pi0)
        shown = [float(text) for text in page.locator("#counts td:nth-child(2)").all_inner_texts()]
        assert shown == pytest.approx(moved.n_clusters["posterior"].tolist(), abs=6e-5)
        name, figures = figures_of(page, 0)
        for column in ("p_high", "p_low", "p_member", "relative_risk"):
            assert float(figures[column]) == pytest.approx(moved.areas.loc[name, column], abs=6e-5)
        chance = float(page.locator("#clusters tbody tr").first.locator("td").nth(4).inner_text())
        assert chance == pytest.approx(
            moved.clusters(min_probability=0.001)["probability"][1], abs=6e-5
        )
        fills.add(page.locator("#areas path").first.get_attribute("fill"))
    assert len(fills) == 3


def test_markup_in_an_id_shows_as_text(opened):
    frame = random_map(1, 20, hot=4)
    page = opened(bc.fit(bc.Region(frame.assign(id=frame["id"] + MARKUP)), method="exact"))
    assert figures_of(page, 0)[0] == "a000" + MARKUP
    assert MARKUP in page.locator("#clusters").inner_text()
    assert MARKUP in page.locator("li").first.inner_text()
    assert page.title() == "Disease clusters"


def test_pan_zoom_layers_and_the_link_from_the_table(opened):
    page = opened(bc.kulldorff_scan(bc.Region(random_map(1, 40, hot=4)), seed=1))

    def view():
        return [float(number) for number in page.locator("#map").get_attribute("viewBox").split()]

    whole, fill = view(), page.locator("#areas path").first.get_attribute("fill")
    page.locator("#layer").select_option(label="Cases over expected (SMR)")
    assert page.locator("#areas path").first.get_attribute("fill") != fill
    page.locator("#zoom-in").click()
    zoomed, box = view(), page.locator("#map").bounding_box()
    assert zoomed[2] < whole[2]
    page.mouse.move(box["x"] + 300, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 400, box["y"] + 100)
    page.mouse.up()
    assert view()[0] < zoomed[0]
    page.locator("#clusters tbody tr").first.click()
    assert page.locator("#chosen").get_attribute("d")
    page.locator("#reset").click()
    assert view() == whole


def test_other_kinds_of_result(opened, tmp_path):
    points, days = bc.Region(plain(random_map(1, 3000))), bc.Region(series(1))
    results = {
        3000: bc.kulldorff_scan(points, bc.circular_zones(points, max_areas=5), replicates=99),
        8: bc.glm_scan(bc.Region(space_time(1))),
        60: bc.compare(bc.fit(days), bc.multiple_scan(days)),
    }
    for count, result in results.items():
        page = opened(result)
        assert page.locator("#areas path[fill]").count() == count
        assert page.locator(".warning").count() == len(result.warnings)
        assert page.pdf().startswith(b"%PDF")
        shutil.rmtree(tmp_path / "out")
