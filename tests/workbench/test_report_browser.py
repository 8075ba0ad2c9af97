"""The HTML report in a real Chromium, with the network blocked."""

import csv
import io
import math
import re
import shutil
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path

import pytest

import dlrp
from dlrp import read, read_front
from dlrp.instances.instance import Drone, Hospital, Instance, Site
from dlrp.instances.io.checksum import sealed
from dlrp.instances.plan import Duty, Plan
from dlrp.instances.results.front import Front, Point
from dlrp.reports import interactive, report, schedule
from support import REFERENCE, REFERENCE_3

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")

pytestmark = pytest.mark.slow

LAPTOP, PHONE = {"width": 1366, "height": 900}, {"width": 360, "height": 740}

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
    with browser.new_context(offline=True, viewport=LAPTOP, has_touch=True) as context:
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
        page.goto("about:blank")  # so that nothing is remembered of the report before
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector("body[data-point]")

    return open_report


@pytest.fixture(scope="module", params=["rural-day-24", "region-80"])
def example(request):
    """A bundled example and a quick front of it."""
    instance = read(request.param)
    return instance, dlrp.solve(instance, method="heuristic", generations=1, threads=1)


def vouched(front):
    """The front with a checksum, as if this program had just found it."""
    return sealed(replace(front, run={"assumed": [], **front.run}))


def solved(name):
    return read(REFERENCE / f"{name}.json"), vouched(read_front(REFERENCE / f"{name}.front.json"))


def each(page, selector, expression):
    return page.eval_on_selector_all(selector, f"nodes => nodes.map(node => {expression})")


def middles(page, selector):
    """The key or else the text of each node, and where its middle is in the window."""
    box = "node.getBoundingClientRect()"
    found = each(page, selector, f"[node.dataset.key ?? node.textContent, {box}]")
    return [(name, (b["x"] + b["width"] / 2, b["y"] + b["height"] / 2)) for name, b in found]


def printed(page, paper="A4"):
    """The lines of each printed page, and the size of the smallest letter in points."""
    pdfplumber = pytest.importorskip("pdfplumber")
    with pdfplumber.open(io.BytesIO(page.pdf(format=paper))) as document:
        sizes = [c["size"] for sheet in document.pages for c in sheet.chars if c["upright"]]
        return [sheet.extract_text().splitlines() for sheet in document.pages], min(sizes)


def assert_shows(page, front, number):
    """The figures, map, timeline and tables are those of the front file's point."""
    page.wait_for_selector(f'body[data-point="{number}"]')
    point = front[number - 1]
    trips = [(drone, duty, trip) for drone, duty in enumerate(point.plan, 1) for trip in duty.trips]
    figures = dict(each(page, "#figures div", "[...node.children].map(part => part.textContent)"))
    assert figures["Cost"] == f"{point.cost:,.2f}"
    assert float(figures["Total time (min)"]) == pytest.approx(point.time_s / 60, abs=0.05)
    assert sum(map(int, re.findall(r"\d+", figures["Drones"]))) == len(point.plan)
    assert page.input_value("#point") == str(number)
    corners = "[+node.dataset.drone, node.firstChild.getAttribute('d').split('L').length]"
    routes = each(page, "#map [data-layer=routes] > g", corners)
    if page.locator("#map [data-layer=zones]").count():  # a way round a zone has more corners
        assert [drone for drone, _ in routes] == [drone for drone, _, _ in trips]
    else:
        assert routes == [[drone, len(trip) + 2] for drone, _, trip in trips]
    assert set(each(page, "#map [data-layer=open] > *", "node.mark.text")) == {
        duty.hospital for duty in point.plan
    }
    for chart, layer in (("timeline", "service"), ("load", "profiles"), ("battery", "profiles")):
        rows = page.locator(f"#{chart} text:text-matches('^Drone')").count()
        assert rows == len(point.plan) or page.is_visible(f"#{chart} .unfold")
        drawn = each(page, f"#{chart} [data-layer={layer}] > *", "+node.dataset.drone")
        marks = [k for k, _, trip in trips for _ in (trip if layer == "service" else [trip])]
        assert drawn == [drone for drone in marks if drone <= rows]
    parts = each(page, "#costs [data-layer=values] text", "node.textContent.split(' ')[0]")
    assert sum(float(p.replace(",", "")) for p in parts) == pytest.approx(point.cost, abs=0.03)
    stops = each(page, "#schedule td.name", "node.textContent")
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
    page.set_viewport_size(PHONE)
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
    assert each(page, "#schedule td.name", "node.textContent") == [*ids, "H"]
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
    visit(instance, vouched(replace(pairs, better=front.points)))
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


@pytest.mark.parametrize(("screen", "paper"), [(LAPTOP, "A4"), (PHONE, "Letter")])
def test_all_of_the_chosen_plan_is_printed_legibly(screen, paper, example, page, visit):
    instance, front = example
    page.set_viewport_size(screen)
    visit(instance, front)
    page.select_option("#point", str(len(front)))
    assert_shows(page, front, len(front))
    page.select_option("#drone", "2")
    page.click("#map [aria-label='Zoom in']")
    each(page, ".scroll", "node.scrollTo(200, 200)")
    pages, smallest = printed(page, paper)
    assert smallest >= 7.9
    assert all(f"Point {len(front)}: cost {front[-1].cost:,.2f}" in lines[0] for lines in pages)
    text = "\n".join(line for lines in pages for line in lines)
    charts, flights = text.split("Flight schedule")
    for hospital in front[-1].plan.hospitals:
        assert sum(f"Launches from {hospital}" in lines[:5] for lines in pages) >= 1
    tables = re.split(r"^Drone \d+(?:, \w+)?, from .*$", flights, flags=re.MULTILINE)[1:]
    legs = schedule(instance, front[-1].plan).itertuples()
    by_drone = groupby(legs, key=lambda leg: leg.drone)
    for table, (drone, own) in zip(tables, by_drone, strict=True):
        assert len(re.findall(rf"Drone {drone}\b", charts)) == 3  # timeline, load and battery
        rows = [line for line in table.splitlines() if line.endswith("%")]
        for row, leg in zip(rows, own, strict=True):
            assert row.startswith(f"{leg.trip} {leg.destination} ")
            assert f" {leg.distance_m / 1000:.2f} " in row
    assert page.locator(".paper").count() == 0 and page.input_value("#drone") == "2"


def test_every_broken_rule_is_printed(example, page, visit):
    instance, front = example
    broken = dlrp.verify(instance, [Plan(front[-1].plan.duties[:1])], check_only=True)
    visit(instance, broken)
    text = " ".join(line for lines in printed(page)[0] for line in lines)
    assert len(broken[0].violations) > 5 and all(rule in text for rule in broken[0].violations)


def test_choices_survive_back_and_a_reload(example, page, visit, tmp_path):
    instance, front = example
    visit(instance, front)
    page.fill("#weight", "0.9")
    page.select_option("#point", "7")
    assert_shows(page, front, 7)
    (tmp_path / "other.html").write_text("<p>Elsewhere")
    page.goto((tmp_path / "other.html").as_uri())
    page.go_back()
    assert_shows(page, front, 7)
    page.select_option("#drone", "2")
    page.reload()
    page.wait_for_selector("body[data-point='7']")
    assert (page.input_value("#drone"), page.input_value("#weight")) == ("2", "0.9")
    assert set(each(page, "#schedule tbody td:first-child", "node.textContent")) == {"2"}
    page.goto(page.url.partition("#")[0] + "#point=999&drone=x")
    assert_shows(page, front, 1 + front.points.index(front.compromise()))


def test_an_untrue_cost_is_marked_in_the_chart_the_list_and_the_header(example, page, visit):
    instance, front = example
    points = (front[0], replace(front[1], cost=front[1].cost - 50), *front.points[2:])
    checked = dlrp.verify(instance, replace(front, points=points), check_only=True)
    # With time to look for bounds, verify may prove the plan whose cost was misstated.
    visit(instance, vouched(replace(checked, points=[replace(p, proven=True) for p in checked])))
    assert page.inner_text("#notes .alarm") == "At fault (untrue claim): point 2."
    assert each(page, "#points tr.broken", "node.cells[0].textContent") == ["2"]
    assert each(page, "#points tbody td:last-child", "node.textContent")[:3] == [
        "proven",
        "untrue claim",
        "proven",
    ]
    mark = page.locator("#front [data-layer=points] [data-key='2']")
    assert (mark.get_attribute("stroke"), mark.get_attribute("fill")) == ("#b2182b", "none")
    page.select_option("#point", "2")
    playwright.expect(page.locator("#faults")).to_contain_text("untrue cost")


@pytest.mark.parametrize("screen", [LAPTOP, PHONE])
def test_every_point_of_two_fronts_is_seen_told_apart_and_picked(screen, example, page, visit):
    instance, front = example
    rival = replace(front, points=(*front.points[::2], Point(0.98 * front[0].cost, 9e4)))
    proven = vouched(replace(front, points=[replace(point, proven=True) for point in front]))
    page.set_viewport_size(screen)
    visit(instance, {"rival": rival, "ours": proven})
    page.locator("#front").scroll_into_view_if_needed()
    dots, frame = "#front [data-layer=points] > *", page.locator("#front > svg").bounding_box()
    spots, order = dict(middles(page, dots)), each(page, dots, "node.dataset.key")
    widths = dict(each(page, dots, "[node.dataset.key, node.getBBox().width]"))
    assert len(spots) == len(rival) + len(front)
    for own in range(1, len(rival)):
        upper, lower = str(own), str(len(rival) + 2 * own - 1)
        assert order.index(upper) > order.index(lower) and widths[lower] > widths[upper] + 5
    labels = middles(page, "#front [data-layer=numbers] text")
    assert labels
    for words, middle in labels:
        assert min(spots, key=lambda key: math.dist(spots[key], middle)) in words.split(", ")
    for key, spot in spots.items():
        for _ in spots:
            if page.get_attribute("body", "data-point") != key:
                page.mouse.click(*spot)
                page.wait_for_function("() => +document.body.dataset.point === state.shown")
        assert page.get_attribute("body", "data-point") == key
        assert page.locator("#front > svg").bounding_box() == frame


def test_a_page_with_no_plan_says_why_in_place_of_the_old_one(example, page, visit):
    instance, front = example
    visit(instance, front)
    heavy = instance.sites[3].id
    instance = dlrp.override(instance, {f"sites.{heavy}.delivery_kg": 900})
    visit(instance, dlrp.solve(instance, method="heuristic", generations=1, threads=1))
    notes = page.inner_text("#notes")
    assert notes.startswith("No plan") and heavy in notes and "A way to a plan" in notes
    assert page.is_hidden("#figures") and page.is_hidden("#schedule")


def test_a_clinic_is_found_by_part_of_its_name(example, page, visit):
    instance, front = example
    visit(instance, front)
    site = instance.sites[-1].id
    page.fill("#search", site[1:].upper())
    assert site in each(page, "#found button", "node.textContent")
    page.click(f"#found button:text-is('{site}')")
    for number in (1 + front.points.index(front.compromise()), len(front)):
        page.select_option("#point", str(number))
        page.wait_for_selector(f"body[data-point='{number}']")
        served = schedule(instance, front[number - 1].plan).set_index("destination").loc[site]
        assert f"drone {served.drone}, trip {served.trip}, from" in page.inner_text("#found")
        assert each(page, "#schedule tr.found .name", "node.textContent") == [site]
        assert each(page, "#map [data-layer=found] > *", "node.mark.text") == [site]
    page.fill("#search", "no such place")
    assert page.inner_text("#found") == "No place has such a name."


def test_pointing_at_a_leg_gives_its_figures(example, page, visit):
    instance, front = example
    visit(instance, front)
    leg = max(schedule(instance, front.compromise().plan).itertuples(), key=lambda r: r.distance_m)
    page.select_option("#drone", str(leg.drone))
    page.locator("#map").scroll_into_view_if_needed()
    spots = page.evaluate("key => map.targets.find((t) => t.key === key).spots", leg.Index + 1)
    (x, y), (to_x, to_y) = max(pairwise(spots), key=lambda ends: math.dist(*ends))
    page.hover("#map > svg", position={"x": x + 0.6 * (to_x - x), "y": y + 0.6 * (to_y - y)})
    tip = page.inner_text("#tip").splitlines()
    assert tip[:2] == [leg.destination, f"Drone {leg.drone}, trip {leg.trip}, from {leg.origin}"]
    assert f"Distance (km): {leg.distance_m / 1000:.2f}" in tip


def test_a_phone_keeps_the_clinics_name_in_view(example, page, visit):
    page.set_viewport_size(PHONE)
    visit(*example)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    for across in (0, 300, 9999):
        each(page, "#flights .scroll", f"node.scrollTo({across}, 0)")
        boxes = each(page, "#schedule td.name", "node.getBoundingClientRect()")
        assert all(box["left"] >= 0 and box["right"] <= PHONE["width"] for box in boxes)


@pytest.mark.parametrize("chart", ["front", "map", "timeline"])
def test_a_zoomed_chart_moves_by_key_and_by_finger(chart, example, page, visit):
    page.set_viewport_size(PHONE)
    visit(*example)
    page.select_option("#point", "4")
    page.wait_for_selector("body[data-point='4']")
    page.locator(f"#{chart} > svg").scroll_into_view_if_needed()
    page.focus(f"#{chart}")

    def place():
        return middles(page, f"#{chart} [data-key]")[0][1][0]

    for _ in range(3):
        page.keyboard.press("+")
    before = place()
    page.keyboard.press("Shift+ArrowRight" if chart == "front" else "ArrowRight")
    assert place() == pytest.approx(before - 60, abs=1)
    ((_, (x, y)),) = middles(page, f"#{chart} > svg")
    finger = page.context.new_cdp_session(page)
    for kind, moved in [("touchStart", 0), *(("touchMove", k) for k in (20, 30, 40, 50))]:
        touch = {"type": kind, "touchPoints": [{"x": x + moved, "y": y}]}
        finger.send("Input.dispatchTouchEvent", touch)
    finger.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert place() == pytest.approx(before - 10, abs=1)


@pytest.mark.parametrize("screen", [LAPTOP, PHONE])
def test_the_summary_and_the_launch_list_follow_the_choice_down_to_no_flight(screen, page, visit):
    instance = read(REFERENCE_3 / "mixed-6-1.json")
    front = vouched(read_front(REFERENCE_3 / "mixed-6-1.unmet.front.json"))
    page.set_viewport_size(screen)
    visit(instance, front)
    assert page.locator("#words").bounding_box()["y"] < 200
    for number, point in enumerate(front, 1):
        page.select_option("#point", str(number))
        page.wait_for_selector(f"body[data-point='{number}']")
        assert f"{point.cost:,.2f}" in page.inner_text("#words")
        missed = page.inner_text("#missed") if page.is_visible("#missed") else ""
        assert sorted(re.findall(r"S\d", missed)) == list(point.missed)
        packed = re.findall(r"for (S\d)", page.text_content("#launches"))
        assert packed == [site for duty in point.plan for trip in duty.trips for site in trip]
        assert page.is_visible("#launches") == bool(point.plan)
        assert page.locator("#drone option").count() == 1 + len(point.plan) or not point.plan
        assert page.evaluate(OVERLAPS) == []
        assert page.evaluate("document.documentElement.scrollWidth") == screen["width"]
    page.fill("#search", "p1")
    assert each(page, "#found button", "node.textContent") == ["S1", "S2"]
    assert page.locator("#purchases tbody tr").count() == len(front) - 1


def test_an_order_book_is_printed_with_whole_names_and_all_its_missed(page, visit):
    instance = read("blood-16", orders="blood-march", day="2026-03-02")
    first, second, *rest = instance.sites
    plan = Plan([Duty(instance.hospitals[0].id, [[first.id], [second.id]])])
    visit(instance, Front("", "heuristic", (Point(math.nan, math.nan, plan),), versus="unmet"))
    pages, smallest = printed(page)
    assert smallest >= 7.9 and all(site.id in " ".join(pages[0]) for site in rest)
    flights = "\n".join(line for lines in pages for line in lines).split("Flight schedule")[1]
    assert f"1 {first.id} " in flights and f"2 {second.id} " in flights
