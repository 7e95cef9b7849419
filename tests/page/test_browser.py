"""The page in Chromium, as a reader uses it. Every request is answered here, and none goes out."""

import json
import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import stdglm
from tests.models.factor_prior import city

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::stdglm.FitWarning")]
NAME = "<img src=x onerror=document.title='run'> with a long name"
SITES = pd.DataFrame({"longitude": [8.5, 8.6], "latitude": [47.3, 47.4]})


def lines(path, *points, **more):
    line = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": points}}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [line], **more}))
    return path


@pytest.fixture(scope="module")
def report(tmp_path_factory, quick):
    folder, panel = tmp_path_factory.mktemp("browser"), city(30, 400, 0, gap_share=0.1)
    sites = (panel.sites * 0.1 + [8.5, 47.3]).set_axis(SITES.columns, axis=1).rename({"S0": NAME})
    streets = lines(folder / "streets.geojson", *sites[:2].to_numpy().tolist())
    fit = stdglm.fit(replace(panel, sites=sites), **quick)
    fit.save(folder / "fit.nc")
    stdglm.report(fit, folder / "report.html", streets)
    return folder / "report.html"


@pytest.fixture
def page(report):
    if (browser := shutil.which("chromium") or shutil.which("google-chrome")) is None:
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page, errors = playwright.chromium.launch(executable_path=browser).new_page(), []
        page.asked = []
        page.on("pageerror", lambda error: errors.append(error))
        page.route(re.compile("^http"), lambda x: (page.asked.append(x.request.url), x.abort()))
        page.goto(report.as_uri())
        yield page
        assert errors == []
        assert page.title().startswith("Counts, ")
        assert page.locator("img").count() == 0


@pytest.mark.parametrize("width", [1280, 360])
def test_it_fits_the_screen_with_legible_charts(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    for chart in ("#trend-chart", "#calendar", "#map", "#series"):
        assert page.locator(f"{chart} text").first.bounding_box()["height"] > 10
    assert page.locator("#calendar svg").count() == 30
    assert page.locator("#calendar title").first.text_content() == NAME


def test_the_map_zooms_with_its_streets_and_labels(page):
    def street():
        return page.locator("#streets").bounding_box()["width"]

    before = street()
    discs = [
        page.locator("#marks > g", has_text=x).locator(".disc").bounding_box()
        for x in (NAME, "S1:")
    ]
    centres = [box["x"] + box["width"] / 2 for box in discs]
    assert abs(centres[0] - centres[1]) == pytest.approx(before, abs=5)
    assert page.locator("#map .label").count() > 10
    page.click("#zoom-in")
    assert street() == pytest.approx(2 * before, abs=5)
    page.click("#zoom-all")
    page.locator("#marks > g", has_text="S7:").locator(".disc").dispatch_event("click")
    assert page.locator("#site option:checked").text_content() == "S7"


def serve(page, path):
    """From a server that would have the browser send no Referer."""
    address, headers = "http://127.0.0.1:8000/report.html", {"Referrer-Policy": "no-referrer"}
    page.route(address, lambda x: x.fulfill(path=path, headers=headers))
    page.goto(address)


def test_a_page_on_disk_offers_no_tiles_and_says_how_to_serve_it(page):
    assert page.locator("#show-tiles").is_hidden()
    assert page.locator("#serve").is_visible()
    assert "python -m http.server" in page.inner_text("#serve")


def test_another_tile_server_and_its_credit_stay_text(page, report, tmp_path):
    url = 'https://tiles.invalid/{z}/{x}/{y}.png?key="></script>' + NAME
    stdglm.report(stdglm.load(report.parent), tmp_path / "own.html", tiles=url, tiles_credit=NAME)
    serve(page, tmp_path / "own.html")
    page.check("#show-tiles")
    page.locator("#no-tiles").wait_for()
    assert page.inner_text("#credit").strip() == NAME
    assert {x.split("/")[2] for x in page.asked} == {"tiles.invalid"}
    assert page.locator("#tiles image").first.get_attribute("href").endswith(url.split("?")[1])


def test_tiles_load_only_when_asked_and_are_credited(page, report):
    serve(page, report)
    assert page.locator("#serve").is_hidden()
    assert page.asked == []
    assert page.locator("#credit").is_hidden()
    with page.expect_request(re.compile(r"\.png$")) as first:
        page.check("#show-tiles")
    assert first.value.headers["referer"] == "http://127.0.0.1:8000/"
    page.locator("#no-tiles").wait_for()
    assert "OpenStreetMap contributors" in page.locator("#credit").inner_text()
    z, x, y = map(
        int,
        re.fullmatch(
            r"https://tile.openstreetmap.org/(\d+)/(\d+)/(\d+).png", page.asked[0]
        ).groups(),
    )
    assert (x / 2**z, y / 2**z) == pytest.approx((0.5237, 0.3503), abs=1e-3)  # Zurich


def test_in_print_nothing_is_cut_off(page):
    page.emulate_media(media="print")
    cut = (
        "[...document.querySelectorAll('.scroll')].some((x) => x.scrollHeight > x.clientHeight + 1)"
    )
    assert not page.evaluate(cut)
    assert page.locator("#zoom").is_hidden()
    assert page.pdf().startswith(b"%PDF")
