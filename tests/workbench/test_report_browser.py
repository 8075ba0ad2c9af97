"""The HTML report in a real Chromium, with the network blocked."""

import csv
import math
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from dlrp.instances import read, read_front
from dlrp.instances.instance import Drone, Hospital, Instance, Site
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.front import Front, Point
from dlrp.reports import interactive, report
from support import REFERENCE

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")

OVERLAPS = """() => [...document.querySelectorAll("figure > svg")].flatMap((svg) => {
  const texts = [...svg.querySelectorAll("text")]
    .map((t) => [t.textContent, t.getBoundingClientRect()]);
  return texts.flatMap(([one, a], k) => texts.slice(0, k)
    .filter(([, b]) => a.left < b.right - 1 && b.left < a.right - 1
      && a.top < b.bottom - 2 && b.top < a.bottom - 2)
    .map(([other]) => [one, other]));
})"""


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
        paths = [*filter(None, found), driver.chromium.executable_path]
        if not Path(paths[0]).exists():
            pytest.skip("no Chromium: put one on PATH, or run `playwright install chromium`")
        with driver.chromium.launch(executable_path=paths[0]) as chromium:
            yield chromium


@pytest.fixture
def page(browser):
    """A page on which any request, dialog or console error fails the test."""
    troubles = []
    with browser.new_context(offline=True, viewport={"width": 1366, "height": 900}) as context:
        context.route(lambda url: url.startswith(("http", "ws")), lambda route: route.abort())
        tab = context.new_page()
        tab.on("request", lambda r: r.url.startswith(("file:", "blob:")) or troubles.append(r.url))
        tab.on("console", lambda message: troubles.append(message.text))
        tab.on("pageerror", lambda error: troubles.append(str(error)))
        tab.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        yield tab
    assert not troubles


@pytest.fixture
def visit(page, tmp_path):
    def open_report(instance, fronts):
        report(instance, fronts, tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector("body[data-point]")

    return open_report


def solved(name):
    return read(REFERENCE / f"{name}.json"), read_front(REFERENCE / f"{name}.front.json")


def each(page, selector, expression):
    return page.eval_on_selector_all(selector, f"nodes => nodes.map(node => {expression})")


def assert_shows(page, front, number):
    """The figures, map, timeline and tables are those of the front file's point."""
    page.wait_for_selector(f'body[data-point="{number}"]')
    point = front[number - 1]
    trips = [(drone, duty, trip) for drone, duty in enumerate(point.plan, 1) for trip in duty.trips]
    figures = dict(each(page, "#figures div", "[...node.children].map(part => part.textContent)"))
    assert figures["Cost"] == f"{point.cost:,.2f}"
    assert float(figures["Total time (min)"]) == pytest.approx(point.time_s / 60, abs=0.05)
    assert figures["Drones"] == str(len(point.plan))
    corners = "[+node.dataset.drone, node.firstChild.getAttribute('d').split('L').length]"
    routes = each(page, "#map [data-layer=routes] > g", corners)
    assert routes == [[drone, len(trip) + 2] for drone, _, trip in trips]
    assert set(each(page, "#map [data-layer=open] > *", "node.mark.text")) == {
        duty.hospital for duty in point.plan
    }
    services = each(page, "#timeline [data-layer=service] > *", "+node.dataset.drone")
    assert services == [drone for drone, _, trip in trips for _ in trip]
    for chart in ("load", "battery"):
        assert page.locator(f"#{chart} [data-layer=profiles] > *").count() == len(trips)
    parts = each(page, "#costs [data-layer=values] text", "node.textContent.split(' ')[0]")
    assert sum(float(p.replace(",", "")) for p in parts) == pytest.approx(point.cost, abs=0.03)
    stops = each(page, "#schedule tbody td:nth-child(4)", "node.textContent")
    assert stops == [stop for _, duty, trip in trips for stop in (*trip, duty.hospital)]


def test_choosing_a_point_shows_its_plan(page, visit):
    instance, front = solved("epn-7-1")
    visit(instance, front)
    assert_shows(page, front, 1 + min(range(5), key=lambda k: front[k].cost * front[k].time_s))
    page.click("#front [data-layer=points] [data-key='3']")
    assert_shows(page, front, 3)
    page.keyboard.press("ArrowRight")
    assert_shows(page, front, 2)
    page.fill("#weight", "0")
    assert_shows(page, front, 5)
    page.fill("#weight", "1")
    assert_shows(page, front, 1)
    assert page.get_attribute("#front [data-layer=choice] > *", "data-key") == "1"
    page.click("#points tbody tr:nth-child(4)")
    assert_shows(page, front, 4)

    page.select_option("#drone", "2")
    assert set(each(page, "#schedule tbody td:first-child", "node.textContent")) == {"2"}
    assert set(each(page, "#map [data-layer=routes] > :not(.dimmed)", "node.dataset.drone")) == {
        "2"
    }
    before = page.locator("#map [data-layer=sites]").bounding_box()["width"]
    page.click("#map [aria-label='Zoom in']")
    after = page.locator("#map [data-layer=sites]").bounding_box()["width"]
    assert after == pytest.approx(2 * before, rel=0.05)


def test_nothing_overlaps_or_spills_on_a_phone(page, visit):
    page.set_viewport_size({"width": 360, "height": 740})
    visit(*solved("epn-16-3"))
    assert page.evaluate(OVERLAPS) == []
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_large_fleet_is_folded_and_still_shows_the_drone_followed(page, visit):
    sites = tuple(Site(id=f"S{k}", x=100 * k, y=500) for k in range(40))
    instance = Instance(hospitals=(Hospital(id="H", x=0, y=0),), sites=sites)
    plan = Plan([Duty("H", [[site.id]]) for site in sites])
    visit(instance, Front("", "heuristic", (Point(math.nan, math.nan, plan),)))
    first, last = (page.locator(f"#timeline text:text-is('Drone {k}')") for k in (1, 40))
    assert (first.count(), last.count()) == (1, 0)
    page.select_option("#drone", "40")
    assert (first.count(), last.count()) == (0, 1)
    page.click("#timeline .unfold")
    assert (first.count(), last.count()) == (1, 1)


def test_a_day_of_twenty_drones_fits_a_laptop_with_its_clock_and_types(page, visit):
    page.set_viewport_size({"width": 1366, "height": 768})
    sites = tuple(Site(id=f"S{k}", x=100 * k, y=500, release_s=1800 * k) for k in range(20))
    types = Drone(id="light"), Drone(id="heavy")
    home = (Hospital(id="H", x=0, y=0),)
    instance = Instance(hospitals=home, sites=sites, drones=types, start_time="07:45")
    plan = Plan([Duty("H", [[site.id]], types[k % 2].id) for k, site in enumerate(sites)])
    visit(instance, Front("", "heuristic", (Point(math.nan, math.nan, plan),)))
    heights = (page.locator(part).bounding_box()["height"] for part in ("nav", "#timeline"))
    assert sum(heights) <= 768
    words = set(each(page, "#timeline text", "node.textContent"))
    assert {"Drone 1, light", "Drone 20, heavy", "08:00", "17:00"} <= words
    assert "10 heavy + 10 light" in page.inner_text("#figures")
    assert not re.search(r"\((s|m)\)", page.inner_text("body"))
    assert "paper's defaults" in page.inner_text("#notes")
    assert page.evaluate(OVERLAPS) == []


def test_hostile_ids_stay_text(page, visit):
    ids = ("</script><img src=x onerror=alert(1)>", "=1+1", "<!--$data")
    sites = tuple(Site(id=name, x=500 * k, y=300 * k * k) for k, name in enumerate(ids, 1))
    instance = Instance(name=ids[0], hospitals=(Hospital(id="H", x=0, y=0),), sites=sites)
    plan = Plan([Duty("H", [ids])])
    front = Front(ids[0], "heuristic", (Point(math.nan, math.nan, plan),), notes=ids)
    visit(instance, {ids[0]: front, ids[2]: front})
    assert each(page, "#schedule tbody td:nth-child(4)", "node.textContent") == [*ids, "H"]
    page.hover("#map [data-layer=sites] > *")
    assert page.inner_text("#tip").startswith(ids[0])
    assert page.locator("img").count() == 0
    with page.expect_download() as download:
        page.click("#download")
    with open(download.value.path(), encoding="utf-8-sig") as file:
        assert [row["destination"] for row in csv.DictReader(file)][:2] == [ids[0], "'=1+1"]


def test_points_with_no_plan_and_fronts_with_no_point(page, visit):
    instance, front = solved("epn-7-1")
    pairs = Front("", "verified", (Point(1, 1, violations=("impossible: too fast",)),))
    visit(instance, replace(pairs, better=front.points))
    page.select_option("#point", "1")
    page.wait_for_selector("body[data-point='1']")
    assert "impossible: too fast" in page.inner_text("#faults")
    assert page.is_hidden("#timeline") and page.locator("#map [data-layer=routes]").count() == 0
    page.click("#next")
    page.wait_for_selector("#timeline [data-layer=flying]")
    visit(*solved("edge-too-few-drones"))
    assert "proven to have no plan" in page.inner_text("#notes")
    assert page.is_hidden("#figures") and page.is_visible("#map [data-layer=sites]")


def test_the_report_runs_inside_a_notebook_frame(page):
    instance, front = solved("epn-7-1")
    page.set_content(interactive(instance, front, point=front[2])._repr_html_())
    cost = page.frame_locator("iframe").locator("#figures dd").first
    playwright.expect(cost).to_have_text(f"{front[2].cost:,.2f}")
