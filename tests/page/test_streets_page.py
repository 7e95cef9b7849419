import json
import shutil

import pytest

from tests.town import sites_on, town, write_town

pytestmark = pytest.mark.slow
NAME = "</script><img src=x onerror=document.title='run'>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory, command):
    folder, lines = tmp_path_factory.mktemp("streets"), town()
    write_town(folder / "streets.geojson", lines.assign(name=NAME, median="grass"))
    sites_on(lines, 40).to_csv(folder / "sites.csv", index=False)
    command(
        "stdglm",
        "interpolate",
        "sites.csv",
        "--streets",
        "streets.geojson",
        "--out",
        "out",
        cwd=folder,
    )
    return folder


def test_the_lines_keep_their_attributes_and_bad_input_leaves_them_whole(folder, command):
    before = (folder / "out/streets.geojson").read_text()
    own = json.loads(before)["features"][0]["properties"]
    assert list(own) == ["highway", "name", "own_median", "median", "q2.5", "q97.5", "extrapolated"]
    assert own["name"] == NAME
    words = ["stdglm", "interpolate", "sites.csv", "--streets", "streets.geojson", "--out"]
    assert (
        "no column 'x'"
        in command(*words, "out", "--street-covariates", "x", cwd=folder, status=2).stderr
    )
    assert "is an input" in command(*words, ".", cwd=folder, status=2).stderr
    assert (folder / "out/streets.geojson").read_text() == before


@pytest.mark.parametrize("width", [1280, 360])
def test_a_click_shows_a_lines_value_and_its_name_as_text(folder, width):
    if (browser := shutil.which("chromium") or shutil.which("google-chrome")) is None:
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page, errors = playwright.chromium.launch(executable_path=browser).new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.set_viewport_size({"width": width, "height": 1400})
        page.goto((folder / "out/report.html").as_uri())
        assert "by distance weighting" in page.inner_text(".lead")
        assert "OpenStreetMap contributors" in page.inner_text("#credit")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        box = page.locator("#streets").bounding_box()
        page.mouse.click(box["x"] + 3, box["y"] + box["height"] * 5 / 11)
        assert page.inner_text("#picked").startswith(f"{NAME}: ")
        assert "95% interval" in page.inner_text("#picked")
        assert (errors, page.locator("img").count()) == ([], 0)
