"""The web map in real Chromium, and the values that it holds."""

import io
import json
import math
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.image import imread, imsave
from playwright.sync_api import expect
from pytest import approx

from flows.config.settings import Report
from flows.issue.published import Issue
from flows.report.common.legends import NO_DATA_COLOUR, OUTSIDE_COLOUR, RISK_COLOURS, VEIL_COLOUR
from flows.report.facts.topic_facts import facts_of
from flows.report.figures.maps import modelled_box
from flows.report.web.leaflet import tile_origins, tile_template
from flows.report.web.map_page import web_map
from flows.report.web.packing import pack_raster
from flows.report.web.place_panel import _rounded_within_class
from flows.report.web.rasters import DETAILS, RasterPacker
from flows.report.web.views import map_views, web_style
from grids.space.grid import ARGENTINA, Grid
from grids.space.regions import provinces
from regionalsim.core.statistics import classes
from regionalsim.core.words import ENGLISH, SPANISH, text
from tests.flows.conftest import DATE, NAMES
from tests.support.browser import on_each_screen, said, search, settled, visit
from tests.support.made_up_issue import made_up_issue
from tests.support.reports import web_map_cells, web_map_data

pytestmark = pytest.mark.slow
GRID = Grid.with_step(1, ARGENTINA)
BREAKS, RISKS = (250, 1000, 2500), ("Low", "Moderate", "High", "Very high")
NORTH, SOUTH = (-23.5, -64.5), (-50.5, -70.5)
NEARLY_HIGH, NO_WEATHER, BEYOND = (-36.5, -61.5), (-36.5, -64.5), (-27.5, -62.5)


def at(lat, lon):
    return np.outer(GRID.lat == lat, GRID.lon == lon)


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    """In English. Every cell's class is unlike its neighbours', and changes from spell to spell."""
    rows, columns = np.indices(GRID.shape)

    def spell(shift):
        return np.array([100, 500, 1500, 4000])[(rows + 2 * columns + shift) % 4] * (1 + rows / 97)

    return made_up_issue(
        tmp_path_factory.mktemp("country"),
        GRID,
        now=np.select([at(*NEARLY_HIGH), at(*NO_WEATHER)], [999.7, np.nan], spell(0)),
        before=spell(1),
        usual=spell(2),
        members=[spell(3) * share for share in (0.1, 0.2, 1, 1.1, 1.2)],
        in_range=~at(*BEYOND),
        region="argentina",
        horizon=40,
    )


def link_of(page):
    page.click("#link")
    expect(page.locator("#link-said")).not_to_be_empty()
    return page.url.partition("#")[2]


def pixel(page, lat, lon):
    """Within the map's frame, by Web Mercator's own formula from the centre and zoom."""

    def projected(lat, lon):
        return np.array([lon / 360, -math.asinh(math.tan(math.radians(lat))) / (2 * math.pi)])

    *centre, zoom, width, height = page.evaluate(
        "[map.getCenter().lat, map.getCenter().lng, map.getZoom(), map.getSize().x, map.getSize().y]"
    )
    return np.array([width, height]) / 2 + 256 * 2**zoom * (projected(lat, lon) - projected(*centre))


def click(page, lat, lon):
    settled(page)
    # Another view may change the map's size, which the map hears of only in the next frame.
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    x, y = pixel(page, lat, lon)
    if page.evaluate("navigator.maxTouchPoints"):
        page.wait_for_timeout(250)  # two quick taps would zoom
        page.tap("#map", position={"x": x, "y": y})
    else:
        page.click("#map", position={"x": x, "y": y})
    return said(page, "#readings .reading >> nth=0")


def colours(page, points):
    """As they are on the screen, with nothing drawn over them."""
    settled(page)
    over = "#legend, #zoom, .leaflet-overlay-pane, .leaflet-marker-pane, .leaflet-tooltip-pane"
    shot = page.locator("#map").screenshot(style=f"{over} {{ visibility: hidden }}")
    picture = imread(io.BytesIO(shot))
    return [to_hex(picture[*pixel(page, *point).astype(int)[::-1]]) for point in points]


def slide_to(page, date):
    settled(page)
    frame = page.evaluate(
        "(date) => rasterOf(chosen.view).days.findIndex((days) => isoDate(data.today + days) === date)", date
    )
    page.fill("#slider", str(frame))


def reading_of(value):
    return f"≈ {float(f'{value:.2g}'):,.0f}{RISKS[np.digitize(value, BREAKS)]} ("


def test_cells_are_drawn_where_they_lie_and_follow_the_slider(page, country):
    visit(page, country)
    store, land = xr.open_zarr(country / "risk.zarr"), provinces().union_all()
    inland = [
        (lat, lon)
        for lat in GRID.lat
        for lon in GRID.lon
        if land.contains(shapely.Point(lon, lat).buffer(0.75)) and (lat, lon) not in (NO_WEATHER, BEYOND)
    ]
    points = [(lat + north, lon + north / 2) for lat, lon in inland for north in (-0.36, 0.36)]
    assert (min(points)[0] < -50, max(points)[0] > -24) == (True, True)
    lat, lon = (xr.DataArray(axis) for axis in np.array(points).T)
    cells = store[["pasture_risk", "pasture_l3_mean"]].load().sel(lat=lat, lon=lon, method="nearest")

    assert said(page, "#when") == "30 June 2024 Issue date"
    assert colours(page, points) == [RISK_COLOURS[int(risk) - 1] for risk in cells.pasture_risk]
    for date, about in {
        "2023-07-02": "2 July 2023 Modelled, 364 days before the issue date",
        "2024-03-03": "3 March 2024 Modelled, 119 days before the issue date",
        "2024-07-21": "21 July 2024 Outlook (ensemble median), in 21 days. "
        "14 days: skill not measured. 30 days: skill not measured.",
    }.items():
        slide_to(page, date)
        assert said(page, "#when") == about
        risks = np.digitize(cells.pasture_l3_mean.sel(time=date), BREAKS)
        assert colours(page, points) == [RISK_COLOURS[risk] for risk in risks]
    assert said(page, "#layer-date") == "21 July 2024 · Outlook"
    malvinas = (-51.72, -58.5)
    assert colours(page, [NO_WEATHER, BEYOND, malvinas]) == [NO_DATA_COLOUR, VEIL_COLOUR, OUTSIDE_COLOUR]


@on_each_screen
def test_a_click_reads_that_cell_in_the_north_and_the_south(page, country):
    series = xr.open_zarr(country / "risk.zarr").pasture_l3_mean.load()
    for lat, lon in (NORTH, SOUTH):
        visit(page, country, f"centre={lat},{lon}&zoom=7")
        for north, row in ((0.47, 0), (-0.47, 0), (0.53, 1), (-0.53, -1)):
            cell = series.sel(lat=lat + row, lon=lon)
            assert click(page, lat + north, lon).startswith(reading_of(cell.sel(time="2024-06-30").item()))
            assert said(page, "#cell-name") == f"Cell {-lat - row}° S, {-lon}° W"
        for date in ("2024-01-07", "2024-08-09"):
            slide_to(page, date)
            assert said(page, ".callout").startswith(reading_of(cell.sel(time=date).item()))
    assert said(page, "#place-name") == "Santa Cruz"
    assert "9 August 2024 · Outlook (ensemble mean)" in said(page, "#place-what")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_click_says_why_a_cell_has_no_value_and_rounds_into_no_other_class(page, country):
    visit(page, country)
    assert click(page, *NEARLY_HIGH) == "just under 1,000Moderate (250 – 1,000)"
    assert click(page, *NO_WEATHER) == "No data"
    assert click(page, *BEYOND) == "Other worms dominate"
    assert page.is_hidden("#cell-chart")
    assert click(page, -51.72, -58.5) == "Outside the region"
    assert said(page, "#place-name") == "Tierra del Fuego"

    page.select_option("#view", "First date of likely high risk")
    never = (-38.5, -65.5)
    assert xr.open_zarr(country / "risk.zarr").pasture_first_high.sel(lat=never[0], lon=never[1]).isnull()
    assert click(page, *never) == "Blank on this map"
    assert "Blank, or no data" in said(page, "#classes")

    # One cell holds both points, and the border with Chile runs between them.
    visit(page, country, "centre=-33.5,-69.5&zoom=8")
    argentine, chilean = (-33.5, -69.2), (-33.6, -69.97)
    assert [provinces().contains(shapely.Point(*one[::-1])).any() for one in (argentine, chilean)] == [1, 0]
    assert [colour in RISK_COLOURS for colour in colours(page, [argentine, chilean])] == [True, False]
    assert click(page, *argentine).startswith("≈")
    assert click(page, *chilean) == "Outside the region"
    assert page.is_hidden("#answer")


def test_a_link_restores_the_view(page, issue):
    def seen():
        parts = [said(page, part) for part in ("#legend", "#when", "#cell", "#place")]
        return parts, [page.input_value(one) for one in ("#product", "#view", "#lead", "#slider")]

    visit(page, issue)
    page.select_option("#product", "Vinchucas en gallineros")
    page.select_option("#view", "Valor")
    slide_to(page, "2024-01-06")
    page.click("#zoom-in")
    click(page, -33.4, -60.9)
    before, link, where = seen(), link_of(page), pixel(page, -33.4, -60.9)
    assert link.startswith("map=vinchuca_coop_value&date=2024-01-06&centre=")
    assert "place=districts:82021&cell=" in link

    visit(page, issue, link)
    assert (seen(), link_of(page)) == (before, link)
    assert pixel(page, -33.4, -60.9) == approx(where, abs=1)
    assert page.is_hidden("#odd-link")

    # As a link to another issue, pasted over this one.
    page.evaluate("location.hash = 'map=pasture_risk&date=2024-06-17&place=provinces:82'")
    expect(page.locator("#place-name")).to_have_text("Santa Fe")
    assert (said(page, "#when-date"), page.is_visible("#odd-link")) == ("15 de junio de 2024", True)
    visit(page, issue, "map=<b>&date=ayer&centre=1.2.3,4&zoom=x&place=%&cell=99,0")
    assert said(page, "#layer-title") == "Ostertagia en pasturas: riesgo"
    assert page.is_visible("#odd-link")


def test_it_works_by_keyboard_alone(page, country):
    def tab_to(name, key="Tab"):
        for _ in range(12):
            page.keyboard.press(key)
            if page.evaluate("document.activeElement.id") == name:
                return
        pytest.fail(f"{key} does not reach {name}")

    series = xr.open_zarr(country / "risk.zarr").pasture_l3_mean.load()
    visit(page, country)
    tab_to("search")
    page.keyboard.type("rio cuarto")
    for key in ("ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert said(page, "#cell-name") == "Cell 33.5° S, 64.5° W"
    expect(page.locator(".town", has_text="Río Cuarto").locator("span")).to_be_visible()

    tab_to("map")
    assert page.is_visible("#cross")
    page.keyboard.press("ArrowUp")
    page.wait_for_function("() => map.getCenter().lat > -32.98")
    page.keyboard.press("Enter")
    assert said(page, "#cell-name") == "Cell 32.5° S, 64.5° W"

    tab_to("slider")
    cell = series.sel(lat=-32.5, lon=-64.5)
    for key, date in (("ArrowRight", "2024-07-07"), ("End", "2024-08-09"), ("Home", "2023-07-02")):
        page.keyboard.press(key)
        assert said(page, ".callout").startswith(reading_of(cell.sel(time=date).item()))
        assert page.get_attribute("#slider", "aria-valuetext").startswith(ENGLISH.date(pd.Timestamp(date)))
    tab_to("map", "Shift+Tab")
    page.keyboard.press("Escape")
    expect(page.locator("#cell")).to_be_hidden()


def test_towns_are_thinned_and_there_is_a_scale(page, country):
    visit(page, country)
    far = page.locator(".town").all_text_contents()
    assert {"Buenos Aires", "Córdoba", "Ushuaia"} <= set(far)
    assert not {"Avellaneda", "Tandil"} & set(far)
    assert said(page, "#credits").startswith("Unofficial outlines (Natural Earth). Towns: GeoNames")
    visit(page, country, "centre=-37.3,-59.1&zoom=8")
    assert "Tandil" in page.locator(".town").all_text_contents()
    bar = page.locator(".leaflet-control-scale-line")
    km_a_pixel = 40_075 * math.cos(math.radians(37.3)) / (256 * 2**8)
    assert bar.bounding_box()["width"] * km_a_pixel == approx(int(bar.inner_text().split()[0]), rel=0.02)


def test_presence_stays_as_it_is_and_says_so(page, issue):
    visit(page, issue, "map=vinchuca_risk&cell=-33.3,-60.8")
    presence = said(page, "#readings > div >> nth=1")
    assert presence.endswith("La presencia no cambia con la fecha.")
    page.click("#earlier")
    assert (said(page, "#when-date"), said(page, "#readings > div >> nth=1")) == (
        "8 de junio de 2024",
        presence,
    )
    page.select_option("#product", "Vinchucas, dónde buscar")
    assert (said(page, "#when"), page.is_disabled("#slider")) == (
        "La presencia no cambia con la fecha.",
        True,
    )

    page.select_option("#product", "Ostertagia en pasturas")
    page.select_option("#lead", "15 jul 2024 (a 30 días)")
    assert said(page, "#when-note") == "Pronóstico a 30 días (valor central de las simulaciones)."
    page.click("#later")
    assert said(page, "#when-note").endswith(
        "a 35 días (valor central de las simulaciones). "
        + SPANISH("skill.at_lead", count=60, mark=text("skill.none"))
    )


@on_each_screen
def test_choose_search_click_and_download(page, issue):
    visit(page, issue)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.select_option("#product", "Vinchucas en viviendas")
    page.select_option("#lead", "15 jul 2024 (a 30 días)")
    assert said(page, "#layer-title") == "Vinchucas en viviendas: riesgo, a 30 días"

    click(page, -33.4, -60.9)
    assert said(page, "#place-name") == "O'Higgins (Santa Fe)"
    assert page.locator("#chart polygon").count() == 2

    page.fill("#search", "norquin")
    page.press("#search", "Enter")
    cell = xr.open_zarr(issue / "risk.zarr").sel(lat=-32.25, lon=-61.25).load()
    assert said(page, "#place-name") == "Ñorquín & Cía (Santa Fe)"
    assert page.inner_text("#facts tr:nth-child(4) td:last-child").split()[0] == SPANISH.number(
        cell.vinchuca_value_d000.item()
    )
    with page.expect_download() as download:
        page.click("#download")
    table = pd.read_csv(download.value.path(), index_col="Fecha")
    assert download.value.suggested_filename.startswith(f"{DATE}_82028_Ñorquín_Cía_Santa_Fe_")
    assert (set(table["Provincia"]), set(table["Edición"])) == ({"Santa Fe"}, {DATE})
    course = cell.vinchuca_house_expected.fillna(cell.vinchuca_house)
    assert table["Valor"].values == approx(course.values, abs=0.51)
    assert table["Percentil 90"][DATE:].values == approx(cell.vinchuca_house_p90[364:].values, abs=0.51)

    page.select_option("#product", "Ostertagia en pasturas")
    for name in NAMES:
        page.fill("#search", name)
        page.click("#matches button")
        assert said(page, "#place-name").startswith(name)
        if name == "=1+1":
            with page.expect_download() as download:
                page.click("#download")
            assert pd.read_csv(download.value.path())["Nombre"][0] == "'=1+1"
    assert said(page, "#place-class").lower() == SPANISH("legend.outside")
    assert re.fullmatch("Este mapa abarca solo .*Buenos Aires.*", said(page, "#place-what"))
    assert page.is_hidden("#download")


def test_search_finds_places_as_people_write_them(page, country):
    def matches(words):
        return page.evaluate(
            """(words) => {
                byId("search").value = words;
                search();
                return [...byId("matches").children].map((one) => one.textContent);
            }""",
            words,
        )

    visit(page, country)
    city = "Ciudad Autónoma de Buenos Aires · province"
    for words, first in {
        "CABA": city,
        "c.a.b.a.": city,
        "Capital Federal": city,
        "Islas Malvinas": "Islas Malvinas (Tierra del Fuego)",
        "malvinas": "Islas Malvinas (Tierra del Fuego)",
        "pto. argentino": "Puerto Argentino (Tierra del Fuego) · town",
        "Tandil, Buenos Aires": "Tandil (Buenos Aires) · town",
        "tandil bs as": "Tandil (Buenos Aires) · town",
        "gral pico": "General Pico (La Pampa) · town",
        "9 de julio, san juan": "Nueve de Julio (San Juan) · town",
        "provincia de cordoba": "Córdoba · province",
        "sgo del est": "Santiago del Estero · province",
        "la rio": "La Rioja · province",
        "82": "Santa Fe · province",
    }.items():
        assert matches(words)[0] == first, words
    assert matches("9 de julio") == matches("nueve de julio")
    assert matches("Tandil, Chaco") == [ENGLISH("web.nothing_found")]
    notice, *listed = matches("san")
    assert int(re.match(rf"These are {len(listed)} of (\d+) matches", notice)[1]) > len(listed)
    assert "Malvinas" in said(page, ".islands")


def test_a_ranked_list_leads_to_places_and_back_undoes_each_choice(page, issue):
    def seen():
        return said(page, "#place-name"), said(page, "#layer-title"), said(page, "#when-date")

    rows = pd.read_csv(issue / "districts.csv").query("Producto == 'Vinchucas en viviendas'")
    ranked = rows.query("Provincia == 'Santa Fe'").sort_values("Puesto en su provincia")
    visit(page, issue, "map=vinchuca_risk&place=provinces:82")
    centre = page.evaluate("Object.values(map.getCenter())")
    assert provinces().set_index("id").geometry["82"].centroid.distance(shapely.Point(centre[::-1])) < 1
    assert page.locator("#ranked button").all_text_contents() == [
        name.removeprefix("'") for name in ranked["Nombre"]
    ]
    shown = page.locator("#ranked td:nth-child(2)").all_text_contents()
    assert [float(one.split()[0].replace(",", ".")) for one in shown] == approx(
        ranked["Índice de presencia"].tolist(), abs=0.051
    )

    views = [seen()]
    page.evaluate("byId('panel').scrollTop = 60")
    page.locator("#ranked button").first.click()
    views.append(seen())
    assert page.evaluate("byId('panel').scrollTop") == 0
    page.select_option("#product", index=0)
    views.append(seen())
    for _ in range(2):
        page.click("#earlier")
    assert len({*views, seen()}) == 4
    for view in reversed(views):
        page.go_back()
        assert seen() == view
    assert page.evaluate("Object.values(map.getCenter())") == approx(centre, abs=0.02)


def test_no_figure_is_shown_as_another_products_or_outside_the_region(page, issue):
    visit(page, issue, "map=herd_epg_now&cell=-33.4,-60.9")
    assert (said(page, "#place-figure"), said(page, "#place-what")) == ("", SPANISH("web.cells_only"))
    assert (page.is_hidden("#facts"), page.locator("#readings > div").count()) == (True, 1)
    page.click("#to-product")
    row = pd.read_csv(issue / "districts.csv", index_col=["Nombre", "Producto"]).loc["O'Higgins"].iloc[0]
    assert float(said(page, "#place-figure").replace(".", "")) == approx(row["Valor"], abs=0.51)

    # The built-in outline of Buenos Aires holds this town of Río Negro.
    search(page, "Viedma")
    assert said(page, "#place-name") == "Río Negro"
    assert said(page, ".callout").lower() == SPANISH("legend.outside")


def test_a_provinces_figure_does_not_pass_for_that_of_its_town(page, country):
    visit(page, country)
    search(page, "Tandil")
    assert said(page, "#town").startswith("Tandil:")
    assert said(page, "#place-name") == "In the whole province (Buenos Aires):"
    assert (
        page.locator("#town b").bounding_box()["height"]
        > page.locator("#place-name").bounding_box()["height"]
    )


def test_the_presence_index_has_finer_classes_than_its_stored_map(issue):
    variables = Issue(issue / "risk.zarr").variables
    index, stored = (web_style(variables[f"vinchuca_presence{end}"], ENGLISH) for end in ("", "_class"))
    assert index.breaks == (0.3, 1, 3, 5, 7, 10, 15)
    assert (index.labels[:3], index.labels[-1]) == (stored.labels[:3], "Very likely (≥ 15)")
    assert (len(set(index.colours)), len(stored.colours)) == (8, 4)


def test_every_map_can_be_shown_and_read(page, issue):
    visit(page, issue, "cell=-33.3,-60.8")
    shown = page.evaluate(
        """async () => {
            const shown = {};
            for (const view of views) for (const layer of view.layers) {
                await choose({ view, days: layer.days ?? 0 });
                shown[layer.name] = ["#layer-title", ".callout b", ".callout span"].map(
                    (part) => document.querySelector(part).textContent);
            }
            return shown;
        }"""
    )
    # The three risks now are also lead 0, and the range is a veil.
    assert len(shown) == len(list((issue / "geotiff").glob("*.tif"))) - 4
    published = Issue(issue / "risk.zarr")
    cell = published.maps.sel(lat=-33.25, lon=-60.75)
    for name, (title, figure, class_name) in shown.items():
        variable, value = published.variables[name], cell[name].item()
        style = web_style(variable, SPANISH)
        assert variable.title.es == (f"{title}, {SPANISH('lead.now')}" if variable.lead == 0 else title)
        if np.isnan(value):
            assert (figure, class_name) == ("", SPANISH("web.blank"))
        elif variable.legend == "date":
            assert figure == SPANISH.date(published.date + pd.Timedelta(days=value))
        else:
            assert class_name == style.labels[int(classes(np.array(value), style.breaks)) - 1], name


@pytest.fixture
def tiles():
    """The address of a loopback server of green tiles, and the paths that it is asked for."""
    imsave(picture := io.BytesIO(), np.tile([0.0, 1, 0], (256, 256, 1)), format="png")
    asked = []

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(picture.getvalue())

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def rebuilt(country, folder, **report):
    published = Issue(country / "risk.zarr")
    (folder / "map.html").write_bytes(web_map(published, facts_of(published), ENGLISH, Report(**report)))


def policy(folder):
    return re.search(r"img-src ([^;]*);", (folder / "map.html").read_text("utf-8"))[1]


def test_a_base_map_is_the_only_thing_asked_for_and_its_credit_stays_text(page, country, tiles, tmp_path):
    (host, asked), credit = tiles, "<img src=x onerror=alert(1)> © IGN"
    rebuilt(country, tmp_path, base_map=host + "/{z}/{x}/{-y}.png", base_map_credit=credit)
    assert (policy(country), policy(tmp_path)) == ("data:", f"data: {host}")
    page.allowed.append(f"{host}/")
    visit(page, tmp_path, "centre=-38,-57&zoom=6")
    page.wait_for_function("() => !document.querySelector('.leaflet-tile:not(.leaflet-tile-loaded)')")
    assert "/6/21/24.png" in asked
    assert credit in said(page, "#credits")
    page.wait_for_function(
        "() => [...document.querySelectorAll('.leaflet-tile')].every((tile) => tile.style.opacity === '1')"
    )
    assert colours(page, [(-39.5, -56)]) == ["#00ff00"]


def test_a_grid_too_large_for_the_page_says_what_it_lost(page, country, tmp_path, monkeypatch):
    monkeypatch.setattr("flows.report.web.map_page.MAX_BYTES", 0)
    monkeypatch.setattr("flows.report.web.map_page.MIN_ROOM", 0)
    rebuilt(country, tmp_path)
    visit(page, tmp_path)
    assert said(page, "#coarsened").endswith(
        "Only the issue date is shown. A cell gives its class, without its value. "
        "Only the maps of risk and presence are shown."
    )
    assert click(page, *NEARLY_HIGH) == "Moderate (250 – 1,000)"
    assert "coarsened" not in re.findall(r'id="(\w+)"', (country / "map.html").read_text("utf-8"))


def test_with_less_room_there_is_less_detail_and_the_same_classes(country):
    published = Issue(country / "risk.zarr")
    box, room, details = modelled_box(published), 10**7, []
    window = published.grid.slices(box)
    risk = published.maps.pasture_risk.where(published.maps.pasture_in_range == 1).values[window]
    while DETAILS[-1] not in details:
        detail, _, rasters = RasterPacker(published, box).pack_within(map_views(published), room)
        size = sum(len(json.dumps(one, separators=(",", ":"))) for one in rasters.values())
        assert size <= room
        raster, room = rasters["pasture_risk"], size - 1
        held = web_map_cells(raster, risk.shape)
        np.testing.assert_array_equal(held["classes"][raster["days"].index(0)], risk)
        assert ("values" in held, len(rasters) > 1) == (detail.has_values, detail.has_every_map)
        assert set(np.diff([day for day in raster["days"] if day <= 0])) <= {detail.step_days}
        details.append(detail)
    assert details == list(DETAILS)


def test_the_page_holds_every_step_of_the_series(issue):
    data, store = web_map_data(issue), xr.open_zarr(issue / "risk.zarr")
    for name, breaks in (("vinchuca_risk", (50, 200, 400)), ("pasture_risk", BREAKS)):
        raster, series = data["rasters"][name], store[store[name].series]
        assert raster["days"] == sorted({*range(-364, 90, 7), 30, 60, 90})
        values = series.values[364 + np.array(raster["days"])]
        held = web_map_cells(raster, values.shape[1:])
        np.testing.assert_array_equal(held["classes"], classes(values, breaks))
        np.testing.assert_allclose(held["values"], values, rtol=0.05, atol=0.5)


@pytest.mark.parametrize("breaks", [BREAKS, (252, 1049), (10, 100 / 3, 200 / 3), (-0.5, 0, 0.25), (0.002,)])
def test_rounding_keeps_two_figures_and_moves_no_value_into_another_class(breaks):
    random, edges = np.random.default_rng(1), np.array(breaks, "f4")
    near = [edges, np.nextafter(edges, -np.inf), *(edges * share for share in (0.98, 0.997, 1.003, 1.02))]
    spread = random.choice([-1, 1], 500) * random.lognormal(2, 5, 500)
    values = np.concatenate([*near, spread, [0, np.nan]]).astype("f4")[None, None]
    own = classes(values, breaks)
    held = web_map_cells(
        pack_raster(values, own, np.zeros(values.shape[1:], bool), breaks, "rounded"), values.shape[1:]
    )

    np.testing.assert_array_equal(held["classes"], own)
    finest = min(abs(edge) for edge in breaks if edge) / 100
    for value, shown, side in zip(
        *(one.ravel()[:-1] for one in (values, held["values"], held["sides"])), strict=True
    ):
        assert shown == float(f"{shown:.2g}")
        assert shown == approx(float(f"{value:.2g}"), abs=finest if abs(value) < 10 * finest else 0)
        assert side in (0, np.sign(float(value) - shown))
    agrees = classes(held["values"], breaks) == own
    assert (agrees == (held["sides"] == 0)).all()
    assert not agrees[..., :-1].all()

    curve = np.array(_rounded_within_class(values.ravel(), breaks), "f8")
    np.testing.assert_array_equal(classes(curve, breaks), own.ravel())


def test_a_base_maps_address_gives_its_hosts_and_no_unknown_placeholder():
    address = "https://{s}.tiles.example.org/{z}/{x}/{y}{r}.png?key={key}"
    assert tile_origins(address) == [f"https://{name}.tiles.example.org" for name in "abc"]
    assert tile_template(address) == address.replace("{key}", "%7Bkey%7D")


def test_the_page_carries_leaflets_licence(country):
    text = (country / "map.html").read_text("utf-8")
    assert all(part in text for part in ("Redistribution and use in source", "@preserve"))
    assert "sourceMappingURL" not in text
