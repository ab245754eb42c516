"""The report, in a real browser."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from cases import census_project, compute, rewrite, value

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on PATH")


@contextmanager
def opened(results, width=1200):
    """Fails on any console error, dialog or request."""
    address, faults = (results.path / "report.html").as_uri(), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page(viewport={"width": width, "height": 800})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append("dialog"), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(address) or faults.append(request.url))
        page.goto(address)
        yield page
    assert not faults


def assert_drawn_and_fits(page):
    expect(page.locator(".figure > div:empty")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize("width", [1200, 375])
def test_a_reader_searches_clicks_the_map_and_changes_scenario(demo, width):
    code, name = demo["areas"].iloc[7][["area", "name"]]
    total = "SELECT sum(persons) FROM population WHERE scenario = ? AND area = ? AND year = 2040"
    with opened(demo, width) as page:
        assert_drawn_and_fits(page)
        page.locator(f'.map a[*|href="#/area/{code}"]').click()
        expect(page.locator("h1")).to_have_text(name)
        for scenario in ("base", "low_fertility"):
            page.get_by_label("Scenario").first.select_option(label=scenario)
            shown = int(page.locator(".facts b").first.inner_text().replace(",", ""))
            assert shown == pytest.approx(value(demo, total, scenario, code), abs=1)
        assert_drawn_and_fits(page)

        page.get_by_role("link", name="Overview").click()
        page.get_by_role("button", name="Area").click()
        expect(page.locator("tbody a").first).to_have_text(demo["areas"]["name"].min())
        page.get_by_role("searchbox").fill(name.upper())
        expect(page.locator("tbody a")).to_have_text([name])
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_have_text(name)

        for title in page.locator("nav a").all_inner_texts()[1:]:
            page.locator("nav").get_by_role("link", name=title).click()
            expect(page.locator("h1")).to_have_text(title)
            assert_drawn_and_fits(page)


def test_names_stay_text_in_a_french_report_with_points_for_a_map(tmp_path):
    hostile = "</script><script>alert(1)</script><img src=x onerror=alert(2)>"
    file = census_project(tmp_path, top=f'language = "fr"\nname = "{hostile}"')
    rewrite(tmp_path / "areas.csv", lambda t: t.replace({"Alder": hostile, "North": hostile}))
    with opened(compute(file)) as page:
        expect(page.locator("h1")).to_have_text("Projection de 2020 à 2030")
        expect(page.locator(".map circle")).to_have_count(6)
        page.locator("tbody").get_by_role("link", name=hostile).click()
        expect(page.locator("h1")).to_have_text(hostile)
        page.get_by_role("link", name="Méthode").click()
        expect(page.locator("main")).to_contain_text("déduits des recensements, et non observés")
        assert_drawn_and_fits(page)
