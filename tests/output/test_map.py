import io

import pytest
from PIL import Image

import lifegis
from benchmarks.city import write_study
from lifegis.output.elements import Chapter
from lifegis.output.labels import Labels, percent
from lifegis.output.layers import Layer
from lifegis.output.results import labels_for, sheet_of
from lifegis.output.sheet import Earthquake, Sheet, plain
from lifegis.output.styles import Rule, Style
from tests.helpers import DEMOS, HOSTILE, lines, pixels, points
from tests.output.maps import choose, contains, document, drawn, each_view, overlap, saved
from tests.output.pages import report_text

HOSPITAL = "しおかぜ病院 Shiokaze"


def test_the_map_draws_offline_and_a_click_shows_a_hospitals_figure(demo, open_page):
    results, folder = demo
    page = open_page(folder / "map.html")
    counts = []
    for scenario, result in results.scenarios.items():
        choose(page, scenario, "connectivity")
        counts.append(drawn(page))
        worst = result.connectivity.facilities.sort_values("reliability").iloc[0]
        page.get_by_title(worst["name"]).click()
        assert f"\t{percent(worst['reliability'])}\n" in page.inner_text(".lg-values")
        assert page.inner_text(".lg-list tr >> nth=0").startswith(worst["name"])
        page.click(".lg-close")
        page.reload()
    assert min(map(max, *counts)) > 300


def test_a_reservoir_shows_its_chance_of_emptying_and_a_figure_stands_over_its_interval(demo, open_page):
    results, folder = demo
    page = open_page(folder / "map.html")
    reservoir = results.scenarios["intensity6"].pressure.reservoirs.iloc[0]
    labels = page.locator(".lg-label:visible", has_text=reservoir["name"]).all_inner_texts()
    assert labels == [f"{reservoir['name']} {percent(reservoir['empties'])}\n{labels_for(results).column('empties')}"]
    row = page.locator(".lg-list tr").first
    assert row.locator(".lg-figure").bounding_box()["y"] < row.locator("small").bounding_box()["y"]


def test_a_click_on_a_hospital_lights_up_its_weakest_places_and_its_route(demo, open_page):
    page = open_page(demo[1] / "map.html")
    choose(page, "intensity6", "connectivity")
    lights = ("#c51b7d", "#7fdcb0")
    assert drawn(page, lights) == [0, 0]
    page.get_by_title(HOSPITAL).click()
    assert min(drawn(page, lights)) > 100


@pytest.mark.parametrize("name", DEMOS)
def test_every_view_of_every_demo_draws(demos, open_page, name):
    results, folder = demos(name)
    assert open_page(folder / "report.html").evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    if results.network is not None:
        page = open_page(folder / "map.html")
        for _ in each_view(page, folder / "map.html"):
            assert Image.open(io.BytesIO(page.locator(".lg-canvas").screenshot())).getcolors(50) is None


def test_the_facility_search_and_phone_width(demo, open_page):
    page = open_page(demo[1] / "map.html", 375, 700)
    assert page.locator(".folium-map").bounding_box()["width"] == 375
    page.fill("#lg-search", "ＭＩＮＡ")
    listed = [text.split()[1] for text in page.locator(".lg-found tr").all_inner_texts()]
    assert sorted(listed) == ["Minamino", "Minato"]
    for shown in (page, open_page(demo[1] / "report.html", 375, 700)):
        assert shown.evaluate("document.documentElement.scrollWidth") == 375


def test_a_large_map_says_when_it_is_thinned(open_page, tmp_path):
    lifegis.check(write_study(tmp_path / "city", 175), tmp_path / "check")
    page = open_page(tmp_path / "check/check.html")
    assert page.is_visible(".lg-thinned")
    page.click(".leaflet-control-zoom-in")
    page.wait_for_selector(".lg-thinned", state="hidden")
    page.fill("#lg-search", "30001")
    page.keyboard.press("Enter")
    assert page.inner_text(".lg-card h2").endswith("30001")


def test_pipes_can_be_coloured_by_breaks(demo, open_page):
    page = open_page(demo[1] / "map.html")
    choose(page, "intensity6", "connectivity")
    before = drawn(page)
    page.get_by_label("Colour by").select_option(label="Expected repairs per km")
    assert drawn(page) != before
    page.select_option("#lg-scenario", "fault")
    assert page.input_value("#lg-quantity") == "Expected repairs per km"
    assert "0.3 to 1" in page.inner_text(".lg-panel")


def test_a_facilitys_card_tells_the_sheet_and_leaves_its_route_in_sight(demo, open_page):
    results, folder = demo
    sheet = sheet_of(results, labels_for(results))
    (facility,) = (facility for facility in sheet.grid.facilities if facility.name == HOSPITAL)
    page = open_page(folder / "map.html")
    premises = page.inner_text(".lg-premises")
    assert all(text in premises for text in (sheet.date, sheet.damage_model, plain(sheet.earthquakes["fault"].words)))

    page.get_by_title(HOSPITAL).click()
    for rows, (name, outlook) in zip(page.locator(".lg-outlook tbody").all(), facility.outlooks.items(), strict=True):
        assert rows.locator("b").inner_text() == name
        assert rows.locator(".lg-figure").all_inner_texts() == [
            fact.text for fact in (outlook.loss, outlook.after) if fact
        ]
        assert rows.locator(".lg-badge").count() == outlook.is_at_risk + outlook.is_at_risk_after
    planned = facility.outlooks["intensity6"]
    assert planned.after
    assert f"{planned.lasting.text} chance of {planned.days.text}" in page.inner_text(".lg-current")
    window = page.locator(".folium-map").bounding_box()
    assert not overlap(window, page.locator(".lg-card").bounding_box())
    assert contains(window, page.get_by_title(HOSPITAL).bounding_box())
    # The route runs to a source, and would reach an edge of the picture if any of it were out of sight.
    picture = Image.open(io.BytesIO(page.locator(".folium-map").screenshot()))
    inner = picture.crop((20, 20, picture.width - 20, picture.height - 20))
    assert pixels(picture, "#7fdcb0") == pixels(inner, "#7fdcb0") > 100

    assert page.locator(".lg-weak b").all_inner_texts() == [pipe.id for pipe in facility.weak_pipes]
    page.click(".lg-weak tr >> nth=1")
    assert page.inner_text(".lg-work") == facility.weak_pipes[1].id
    page.select_option("#lg-scenario", "fault")
    assert page.inner_text(".lg-card h2") == HOSPITAL
    assert page.inner_text(".lg-current b") == "fault"


@pytest.mark.slow
def test_a_phone_works_by_touch(demo, browser):
    page = browser.new_page(viewport={"width": 360, "height": 720}, has_touch=True, is_mobile=True)
    page.goto((demo[1] / "map.html").as_uri())
    screen = {"x": 0, "y": 0, "width": 360, "height": 720}
    assert contains(screen, page.locator(".lg-brief").bounding_box())
    marker = page.get_by_title(HOSPITAL).bounding_box()
    page.touchscreen.tap(marker["x"] + marker["width"] / 2, marker["y"] - 4)  # a finger misses a little
    assert page.inner_text(".lg-card h2") == HOSPITAL
    window, card = (page.locator(part).bounding_box() for part in (".folium-map", ".lg-card"))
    assert contains(screen, card)
    assert not overlap(window, card)
    assert contains(window, page.get_by_title(HOSPITAL).bounding_box())
    page.tap(".lg-handle")
    assert page.locator(".lg-card").bounding_box()["height"] > 1.5 * card["height"]
    page.tap(".lg-weak tr")
    assert contains(window, page.locator(".lg-work").bounding_box())
    page.tap(".lg-close")
    assert page.is_visible("#lg-search")
    assert page.evaluate("[...document.querySelectorAll('aside')].every(part => part.scrollWidth <= 360)")
    page.close()


def test_hostile_text_is_shown_as_typed(hostile, open_page):
    page = open_page(hostile / "map.html")
    assert page.title() == page.inner_text("h1") == HOSTILE
    choose(page, HOSTILE, "connectivity")
    page.get_by_title(HOSTILE, exact=True).click()
    assert (
        page.inner_text(".lg-card h2") == page.inner_text(".lg-current b") == page.inner_text(".lg-weak b") == HOSTILE
    )
    assert HOSTILE in page.inner_text(".lg-weak h3")
    choose(page, "../../up", "connectivity")
    ends = [page.get_by_title(name, exact=True).bounding_box() for name in (HOSTILE, HOSTILE + "s")]
    page.mouse.click((ends[0]["x"] + ends[1]["x"]) / 2, ends[0]["y"] + 8)
    assert page.inner_text(".lg-card h2") == f"{Labels('ja').column('id')} {HOSTILE}"
    page.get_by_label("データの問題").check()
    assert f"管路{HOSTILE}" in page.inner_text(".lg-problems")
    assert page.locator("img").count() == 0


def test_hostile_text_is_text_in_every_view(hostile, open_page):
    page = open_page(hostile / "map.html")
    for _ in each_view(page, hostile / "map.html"):
        page.eval_on_selector_all(".lg-list tr", "rows => rows.forEach(row => row.click())")
        assert page.locator("img").count() == 0


def test_hostile_text_is_text_in_the_premises_and_the_banner(open_page, tmp_path):
    pipes = lines([(0, 0), (900, 0)], id=["P"])
    style = Style(name="all", title="Pipes", rules=(Rule(label="Pipes", colour="#000000"),))
    layer = Layer(name="pipes", title="Pipes", shape="Line", frame=pipes, styles=(style,), columns=("id",))
    name = HOSTILE + "$&"
    sheet = Sheet(banner=HOSTILE, warnings=[HOSTILE], earthquakes={name: Earthquake(words=(HOSTILE,))})
    chapter = Chapter(title=f"{name}: Damage", scenario=name, layers=[layer])
    page = open_page(saved(document(chapter, sheet=sheet).map(), tmp_path))
    assert page.inner_text(".lg-banner") == page.text_content(".lg-warning p") == HOSTILE
    assert page.inner_text(".lg-premises p") == f"Earthquake: {name}\n{HOSTILE}"
    assert (page.input_value("#lg-question"), page.input_value("#lg-scenario")) == ("Damage", name)
    assert page.locator("img").count() == 0


def test_a_data_problem_is_not_shown_as_a_figure(hostile, open_page):
    page = open_page(hostile / "map.html")
    choose(page, HOSTILE, "connectivity")
    page.get_by_title("=1+1").click()
    assert "への経路なし" in page.inner_text(".lg-card")
    assert "%" not in page.inner_text(".lg-card").replace(HOSTILE, "")


def test_a_sum_of_gains_is_not_shown_as_a_chance(open_page, tmp_path):
    # Each of three hospitals hangs on the one pipe, which fails with a chance of 1 - exp(-1) = 63.2 %.
    lines([(0, 0), (1000, 0)], rate=[1.0]).to_file(tmp_path / "pipes.gpkg")
    points((0, 0), name=["source"]).to_file(tmp_path / "sources.gpkg")
    points(*[(1000, 0)] * 3, name=["A", "B", "C"]).to_file(tmp_path / "sites.gpkg")
    (tmp_path / "study.toml").write_text(
        """
        network = { path = "pipes.gpkg" }
        sources = { path = "sources.gpkg" }
        facilities = { path = "sites.gpkg" }
        damage = { model = "given", rate = "rate" }
        scenarios = [{ name = "quake" }]
        importance = {}
        """
    )
    lifegis.run(tmp_path / "study.toml", tmp_path / "out")
    assert "1.9" in report_text(tmp_path / "out").splitlines()
    page = open_page(tmp_path / "out/map.html")
    choose(page, "quake", "importance")
    ends = [page.get_by_title(name, exact=True).bounding_box() for name in ("source", "A")]
    page.mouse.click((ends[0]["x"] + ends[1]["x"]) / 2, ends[1]["y"] + 9)
    assert "1.9" in page.inner_text(".lg-card").split()
    assert "190%" not in page.inner_text(".lg-card")
