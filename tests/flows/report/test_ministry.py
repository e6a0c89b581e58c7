"""What an agency publishes in its name: the outline, page one, the Word file, the front page and the feed."""

import io
import json
import re
import shutil
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import docx
import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr
import zarr
from matplotlib.colors import to_rgb
from PIL import Image
from pypdf import PdfReader

from flows.config.loading import load_config
from flows.issue.censuses import DISTRICTS_FILE, Districts
from flows.issue.metadata import OUTLINES_FILE
from flows.issue.notes import warning
from flows.issue.published import Issue
from flows.report.bulletin.contents import Bulletin
from flows.report.common.legends import NO_DATA_COLOUR, OUTSIDE_COLOUR, RISK_COLOURS
from flows.report.documents.agency import agency_of
from flows.report.facts.topic_facts import facts_of
from flows.report.figures import map_frame
from flows.report.figures.drawing import new_figure
from flows.report.figures.maps import MapPainter
from flows.report.web.front_page import IssueEntry, atom_feed, index_page
from flows.service.pipeline import check_before_starting
from grids import InputError
from grids.space.grid import ARGENTINA, Box, Grid
from grids.space.outlines import builtin_outlines, read_outlines
from grids.space.regions import CITY, find_region, provinces
from regionalsim.core.words import ENGLISH
from tests.flows.conftest import DATE
from tests.support.command import regionalsim, run, write_config
from tests.support.made_up_issue import made_up_issue, write_districts
from tests.support.providers import Providers
from tests.support.real_data import ROOT
from tests.support.reports import bulletin_text, table

PASTURE = "Ostertagia on pasture"
ATOM = "{http://www.w3.org/2005/Atom}"
STANLEY, GRYTVIKEN, PENINSULA = shapely.points([(-58.5, -51.75), (-36.6, -54.35), (-65, -70)])
AGENCY = {
    "agency": "Salud & <b>Campo</b>\x0b",
    "contact": "=1+1 <script>x</script>",
    "editor_note": "Primero <i>esto</i>.\n\nDespués $x$ & aquello.",
}
COUNTRY = Grid.with_step(1, ARGENTINA)
FARM = (-61.0, -37.0, -60.0, -36.0)


@pytest.fixture(scope="module")
def national(tmp_path_factory):
    """Very high risk, but for no weather in the cell south-west of 64°W 31°S."""
    folder = tmp_path_factory.mktemp("national")
    Image.new("RGB", (300, 100), "blue").save(folder / "logo.jpg")
    now = xr.DataArray(np.full(COUNTRY.shape, 3000.0), COUNTRY.coords)
    now.loc[-31.5, -64.5] = np.nan
    shapes = provinces().set_index("id").geometry
    districts = {
        "02007": ("Comuna", shapes["02"]),
        "06007": ("Farm", shapely.box(*FARM)),
        "06014": ("Recoded", shapely.box(-62, -37, -61, -36)),
        "06021": ("Resort", shapely.box(-60, -37, -59.9, -36.9)),
        "06028": ("Emptied", shapely.box(-60, -36.5, -59.5, -36)),
        "14007": ("Wide", shapes["14"]),
        "94021": ("Islands", STANLEY.buffer(0.2)),
    }
    names, geometry = zip(*districts.values(), strict=True)
    gpd.GeoDataFrame({"id": list(districts), "name": names}, geometry=list(geometry), crs=4326).to_file(
        folder / "d.geojson"
    )
    (folder / "cattle.csv").write_text("id,bovinos\n06007,1234567\n06028,0\n14007,0\n")
    files = {"districts": "d.geojson", "cattle": "cattle.csv", "logo": "logo.jpg"}
    return made_up_issue(
        folder,
        COUNTRY,
        **dict.fromkeys(("now", "before", "usual"), now),
        members=[now] * 5,
        region="argentina",
        provinces=["CABA"],
        **{key: str(folder / name) for key, name in files.items()},
        **AGENCY,
    )


def test_the_islands_are_drawn_with_tierra_del_fuego_and_join_no_region():
    drawn = builtin_outlines().drawn.set_index("name").geometry["Tierra del Fuego"]
    overseas = [STANLEY, GRYTVIKEN, PENINSULA]
    assert shapely.dwithin(drawn, overseas, 0.05).all()
    for name in ("argentina", "Tierra del Fuego"):
        assert not shapely.dwithin(find_region(name).shape, overseas, 3).any()


@pytest.mark.parametrize(
    "form",
    [
        lambda one: one,
        lambda one: one.to_crs(3857).drop(columns="name"),
        lambda one: one.assign(name="Provincia de " + one["name"].str.upper()).explode()[::-1],
        lambda one: one.set_geometry(shapely.segmentize(one.geometry.to_numpy(), 0.004), crs=4326),
    ],
)
def test_a_file_of_provinces_in_any_form_gains_the_islands(tmp_path, form):
    form(provinces()).to_file(tmp_path / "p.gpkg")
    read = read_outlines(tmp_path / "p.gpkg", "mine")
    assert list(read.modelled["name"]) == list(provinces()["name"])
    assert shapely.hausdorff_distance(read.modelled.geometry, provinces().geometry).max() < 0.01
    assert read.country.dwithin(STANLEY, 0.05)


def test_nameless_parts_in_gauss_kruger_keep_their_islets_and_the_antarctic_sector(tmp_path):
    islet, sector = shapely.box(-65.4, -45.3, -65.3, -45.2), shapely.box(-74, -90, -25, -78)
    parts = gpd.GeoSeries([*provinces().explode().geometry, islet, sector], crs=4326)
    parts.to_crs(5346).to_file(tmp_path / "p.gpkg")
    drawn = read_outlines(tmp_path / "p.gpkg", "mine").drawn.set_index("name").geometry
    assert drawn["Chubut"].contains(islet.centroid)
    assert drawn["Tierra del Fuego"].covers(shapely.box(-73.9, -89.9, -25.1, -85))


@pytest.mark.parametrize(
    ("form", "said"),
    [
        (lambda one: one[one["name"] != "Chaco"], "it lacks Chaco"),
        (lambda one: one.set_geometry(one.translate(1, 1)), "is not where that province lies"),
        (lambda one: one.set_geometry(one.translate(0, 70)).drop(columns="name"), "lie in none of them"),
    ],
)
def test_a_file_that_is_not_the_provinces_is_refused(tmp_path, form, said):
    form(provinces()).to_file(tmp_path / "p.gpkg")
    with pytest.raises(InputError, match=said):
        read_outlines(tmp_path / "p.gpkg", "mine")


def test_igns_file_reaches_the_pole_and_only_its_mainland_is_modelled(real_data):
    read = read_outlines(real_data / "boundaries" / "provincias.geojson", "IGN")
    assert read.drawn.total_bounds[1] == -90
    assert Box(*read.modelled.total_bounds).intersection(ARGENTINA) == Box(*read.modelled.total_bounds)


def test_georefs_outlines_bound_the_region_and_stay_with_the_issue(inputs, tmp_path):
    """Santa Fe is given a piece of Buenos Aires, with a cell that the built-in one does not touch."""
    piece, moved = shapely.box(-61.6, -34.9, -61.1, -34.2), provinces().set_index("name")
    moved.loc["Santa Fe", "geometry"] = moved.geometry["Santa Fe"].union(piece)
    moved.loc["Buenos Aires", "geometry"] = moved.geometry["Buenos Aires"].difference(piece)
    weather = xr.open_dataset(inputs / "weather.nc")
    arguments = ["--weather", inputs / "weather.nc", "--date", "2017-06-15", "--region", "Santa Fe"]
    arguments += ["--outlines", "georef", "--language", "en", "--horizon", 0]
    with Providers(weather, None) as server:
        config = write_config(tmp_path, providers=server.settings(), models=["pasture"])
        assert "unofficial outlines" in run(*arguments, "--config", config).err
        server.files["/georef_provinces"] = moved.reset_index().to_json().encode()
        assert "unofficial outlines" not in run(*arguments, "--config", config).err
    issue = tmp_path / "out" / "2017-06-15"
    assert xr.open_zarr(issue / "risk.zarr").pasture_risk.sel(lat=-34.75, lon=-61.25).notnull()
    regionalsim("report", issue, "--out", tmp_path / "again", "--language", "en")
    again = tmp_path / "again" / issue.name
    assert "Provinces: IGN, Servicio Georef" in bulletin_text(again / "bulletin.html")
    drawn = gpd.read_file(again / "tables.gpkg", layer="provinces").set_index("name").geometry
    assert drawn["Santa Fe"].contains(piece.centroid)
    assert drawn["Tierra del Fuego"].dwithin(STANLEY, 0.05)


def test_a_national_map_is_whole_and_its_cells_stop_at_the_border(national, monkeypatch):
    monkeypatch.setattr(map_frame, "MAX_TOWNS", 0)
    issue = Issue(national / "risk.zarr")
    painter = MapPainter(issue, ENGLISH)
    with new_figure(6, 11, layout=None) as drawing:
        painter._draw(axes := drawing.add_axes((0, 0, 1, 1)), issue.subjects[0].risk)
        drawing.savefig(written := io.BytesIO(), dpi=drawing.dpi)
    picture = Image.open(written).convert("RGB")

    def pixel(lon, lat):
        return axes.transData.transform(painter.frame.projection.points(lon, lat))

    expected = {
        (-65.5, -36.5): RISK_COLOURS[3],
        (-67.8, -54.3): RISK_COLOURS[3],
        (-64.5, -31.5): NO_DATA_COLOUR,
        (-57.3, -32.5): "white",  # Uruguay, in a cell that has a value
        (-57.1, -38.1): "white",  # the sea, likewise
        (-58.7, -51.68): OUTSIDE_COLOUR,
    }
    for place, colour in expected.items():
        x, y = pixel(*place)
        found = np.array(picture.getpixel((int(x), picture.height - int(y)))) / 255
        assert found == pytest.approx(to_rgb(colour), abs=0.08), place
    (bar,) = axes.lines
    kilometres = np.diff(bar.get_xdata())[0]
    assert f"{kilometres:.0f}\xa0km" in [text.get_text() for text in axes.texts]
    bar_pixels = np.diff(axes.transData.transform(bar.get_xydata())[:, 0])[0]
    for lat in (-23, -54):  # a degree of longitude, at both ends of the country
        length = np.linalg.norm(pixel(-66, lat) - pixel(-67, lat)) * kilometres / bar_pixels
        assert length == pytest.approx(111.2 * np.cos(np.radians(lat)), rel=0.02)


def test_the_malvinas_are_in_view_of_tierra_del_fuego_but_not_of_a_farm_there():
    farm = shapely.box(-68, -54, -67.9, -53.9)
    for subject, has_islands in ((find_region("Tierra del Fuego").shape, True), (farm, False)):
        frame = map_frame.Frame.around(subject, builtin_outlines())
        stanley = shapely.Point(frame.projection.points(STANLEY.x, STANLEY.y))
        assert shapely.box(*frame.bounds).contains(stanley) == has_islands


def test_a_month_that_a_plan_does_without_is_not_called_missing_data(national):
    issue = Issue(national / "risk.zarr")
    risk, painter = issue.subjects[0].risk, MapPainter(issue, ENGLISH)
    assert dict(painter._grey_legend_entries(risk))[NO_DATA_COLOUR] == "No data"
    assert (
        dict(painter._grey_legend_entries(replace(risk, legend="month")))[NO_DATA_COLOUR]
        == "None, or no data"
    )


def test_official_outlines_given_later_end_the_warning_of_unofficial_ones(national, tmp_path):
    store = shutil.copytree(national / "risk.zarr", tmp_path / "risk.zarr")
    failed = Issue(store).metadata.model_copy(update={"notes": [warning("note.outlines_failed")]})
    zarr.open_group(store).attrs.update(failed.attributes())
    zarr.consolidate_metadata(store)
    assert "unofficial outlines" in " ".join(Issue(store).warnings(ENGLISH))
    replace(builtin_outlines(), origin="IGN").save(tmp_path / OUTLINES_FILE)
    assert Issue(store).warnings(ENGLISH) == []


def test_places_without_cattle_say_so_and_the_islands_are_outside(national):
    districts, by_province = (table(national, level, PASTURE) for level in ("districts", "provinces"))
    none = "no cattle in the census"
    assert districts["Risk"].to_dict() == {
        **dict.fromkeys(["Comuna", "Resort", "Emptied", "Wide"], none),
        **dict.fromkeys(["Farm", "Recoded"], "very high"),
        "Islands": "outside the region",
    }
    assert list(by_province.index[by_province["Risk"] == none]) == [CITY, "Córdoba"]
    assert by_province.loc[CITY, ["Value", "Risk in 30 days"]].fillna("").tolist() == ["", none]
    city = bulletin_text(national / "bulletin_ciudad_autonoma_de_buenos_aires.html")
    assert "No cattle in the census." in city
    assert "very high" not in city
    issue = Issue(national / "risk.zarr", Districts.load(national / DISTRICTS_FILE))
    ((title, _),) = Bulletin(issue, facts_of(issue), ENGLISH, CITY)._front_page_panels()
    assert title.endswith(f"({none})")
    assert "Resort" not in bulletin_text(national / "bulletin.html")


def test_the_weeks_changes_are_those_of_the_series(tmp_path):
    """The 14-day mean has reached `now`. A week ago it had come 13/14 of the way from `before`."""
    grid = Grid.with_step(1, Box(-63, -37, -59, -36))
    before, now = np.array([0, 9000, 0, 3000]), np.array([1050, 900, 3000, 100])
    boxes = {name: (-63 + n, -37, -62 + n, -36) for n, name in enumerate(["Rose", "Fell", "High", "Low"])}
    districts = write_districts(tmp_path / "d.geojson", boxes)
    issue = made_up_issue(
        tmp_path,
        grid,
        now=now,
        before=before,
        usual=now,
        members=[now] * 5,
        region="Buenos Aires",
        districts=districts,
    )
    said = "Last seven days. Risk became high in Rose. Risk is no longer high in Fell."
    assert said in bulletin_text(issue / "bulletin.html")
    week_ago = table(issue, "districts", PASTURE)["Risk 7 days ago"].to_dict()
    assert week_ago == {"Rose": "moderate", "Fell": "high", "High": "very high", "Low": "moderate"}


def test_page_one_has_the_answer_and_the_agencys_words_stay_text(national):
    file = docx.Document(national / "bulletin.docx")
    cells = (cell.text for one in file.tables for row in one.rows for cell in row.cells)
    versions = {
        "pdf": PdfReader(national / "bulletin.pdf").pages[0].extract_text(),
        "html": bulletin_text(national / "bulletin.html"),
        "docx": " ".join([*cells, *(paragraph.text for paragraph in file.paragraphs)]),
    }
    for kind, text in versions.items():
        for phrase in (
            *("Salud & <b>Campo</b>", AGENCY["contact"], "Primero <i>esto</i>.", "Después $x$ & aquello."),
            *(
                "100%",
                "1.23 million",
                "the census covers only",
                "What to do",
                "Unofficial outlines",
                "GeoNames",
            ),
        ):
            assert phrase in " ".join(text.split()), (kind, phrase)
    assert versions["pdf"].index("Unofficial") < versions["pdf"].index("Primero")  # only a note can overflow
    assert "<script>" not in (markup := (national / "bulletin.html").read_text())
    assert len(file.inline_shapes) == len(re.findall('<img(?![^>]*--share)|class="panels"', markup))


def test_a_logo_that_is_no_picture_is_refused_before_the_run(tmp_path):
    (tmp_path / "logo.svg").write_text("<svg/>")
    with pytest.raises(InputError, match="PNG or JPEG"):
        check_before_starting(load_config(None, {"report": {"logo": str(tmp_path / "logo.svg")}}))


def test_a_logo_in_16_bit_greys_is_not_washed_out(tmp_path):
    Image.fromarray(np.full((4, 4), 0x4000, "u2")).save(tmp_path / "logo.png")
    logo = agency_of(load_config(None, {"report": {"logo": str(tmp_path / "logo.png")}}).report).logo
    assert Image.open(io.BytesIO(logo)).getpixel((0, 0)) == (64, 64, 64, 255)


def test_the_front_page_and_the_feed_keep_users_words_as_text(national):
    entry = IssueEntry.from_item("2024-06-30", "2024-06-30", json.loads((national / "item.json").read_text()))
    page = index_page(entry, {entry.date: entry.folder}).decode()
    assert "Salud &amp; &lt;b&gt;Campo" in page
    assert 'src="2024-06-30/logo.png"' in page
    assert (
        ElementTree.fromstring(atom_feed([entry])).findtext(f"{ATOM}author/{ATOM}name")
        == "Salud & <b>Campo</b>"
    )


def test_the_front_page_leads_to_every_issue_and_the_feed_has_their_headlines(issue, tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "stored" / "published-0.1.0.zip") as stored:
        stored.extractall(tmp_path)
    out, earlier = tmp_path / "out", "2024-06-09"
    regionalsim("report", issue, "--out", out)
    root = ElementTree.parse(out / "feed.xml").getroot()
    entries = {one.findtext(f"{ATOM}updated")[:10]: one for one in root.iter(f"{ATOM}entry")}
    assert list(entries) == sorted([DATE, earlier], reverse=True)
    summary = json.loads((out / DATE / "item.json").read_text())["properties"]["regionalsim:summary"]
    assert len(summary["headlines"]) == 4
    for _, shown, meaning in summary["headlines"]:
        assert f"{meaning}: {shown}" in "".join(entries[DATE].itertext())
        assert " ".join(f"{shown} {meaning}".split()) in bulletin_text(out / DATE / "bulletin.html")
    links = re.findall(r'(?:href|src)="(?!data:)([^"]+)"', (out / "index.html").read_text())
    assert {link.split("/")[0] for link in links} >= {DATE, earlier, "feed.xml"}
    assert [link for link in links if link.startswith(DATE) and not (out / link).exists()] == []
