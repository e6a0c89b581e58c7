"""Sentences that once misled, although their figures were right."""

import re

import numpy as np
import pytest
import rasterio

from grids.space.grid import Box, Grid
from grids.space.regions import provinces
from regionalsim.core.words import SPANISH
from tests.support.made_up_issue import made_up_issue, write_districts
from tests.support.reports import bulletin_text, web_map_data

GRID = Grid.with_step(0.5, Box(-61.5, -33.5, -61, -29.5))  # eight cells, from north to south
CELLS = {f"D{row}": (-61.5, -30 - row / 2, -61, -29.5 - row / 2) for row in range(8)}


@pytest.fixture(scope="module")
def issue(tmp_path_factory):
    """D0 is beyond the range, D1 has just left high risk and will return, and the others are high."""
    folder = tmp_path_factory.mktemp("sentences")
    (folder / "c.csv").write_text(
        "id,año,bovinos\n" + "".join(f"d{row},2019,{1000 * row}\n" for row in range(8))
    )
    now = np.array([2000, 999.7, *[2000] * 6])[:, None]
    report = {"districts": write_districts(folder / "d.gpkg", CELLS), "cattle": str(folder / "c.csv")}
    in_range = (np.arange(8) > 0)[:, None]
    return made_up_issue(
        folder, GRID, now=now, before=2000, usual=2000, members=[2000] * 5, in_range=in_range, **report
    )


def test_a_count_follows_the_area_that_it_counts_and_a_list_says_how_many_more(issue):
    assert (
        "of the modelled area. That part has about 27,000 cattle (2019 count). The most cattle at risk are "
        "in D7 (7,000), D6 (6,000), D5 (5,000), D4 (4,000) and 2 more districts."
    ) in bulletin_text(issue / "bulletin.html")


def test_a_place_at_the_limit_is_named_once(issue):
    text = bulletin_text(issue / "bulletin.html")
    assert "near the limit of high risk, which is 1,000, in D1 (999)." in text
    assert "become high" not in text


def test_the_web_map_rounds_no_value_into_the_next_class(issue):
    data = web_map_data(issue)
    (key,) = (place["key"] for place in data["places"] if place["name"] == "D1")
    topic = data["subjects"]["pasture"]
    assert topic["places"][key]["facts"][0] == "999 (moderate)"
    assert [key, "0", "999 (moderate)"] in topic["ranking"]["rows"]


COUNTRY = Grid.with_step(1, Box(-70, -42, -53, -21))
LON, LAT = np.meshgrid(COUNTRY.coords["lon"], COUNTRY.coords["lat"])


def national_issue(folder, codes, **options):
    """A Spanish issue, with a small district for each code in the middle of its province."""
    middles = provinces().set_index("id").geometry.representative_point()
    boxes = {f"D{code}": middles[code[:2]].buffer(0.2).bounds for code in codes}
    districts = write_districts(folder / "d.gpkg", boxes, codes)
    return made_up_issue(folder, COUNTRY, language="es", districts=districts, **options)


def test_a_national_bulletin_says_what_its_shares_are_of_and_what_districts_are_called(tmp_path):
    now = np.where(LAT < -33, 2000, 1900)
    codes = [f"06{number:03}" for number in range(7, 43, 7)]
    series = {"now": now, "before": np.where(LON < -65, 1000, 2100), "usual": 1000, "members": [now] * 5}
    issue = national_issue(tmp_path, codes, region="cattle", in_range=LAT < -31.5, **series)
    text = bulletin_text(issue / "bulletin.html")
    assert "de la superficie de las 11 provincias modeladas predominan otros parásitos" in text
    assert "el promedio casi no cambió. Sin embargo, subió en " in text
    assert " y otros 2 partidos." in text
    ranking = web_map_data(issue)["subjects"]["pasture"]["ranking"]
    assert [row[-1] for row in ranking["rows"] if "parte" in row[-1]] != []


def test_the_web_map_lists_provinces_by_the_figure_that_it_shows_and_qualifies_the_risk(tmp_path):
    # The index is highest in a part of San Juan, but the east has more area where presence is likely.
    presence = np.select([(LON < -68) & (LAT > -31) & (LAT < -29), LON > -63], [90, 2.97], 0.1)
    series = {"now": 500, "before": 500, "usual": 500, "members": [500] * 5}
    issue = national_issue(tmp_path, ["34007"], region="chagas", model="house", presence=presence, **series)
    data = web_map_data(issue)
    topic = data["subjects"]["vinchuca"]
    shares = [int(re.search(r"\d+", row[1])[0]) for row in topic["ranking"]["rows"]]
    assert topic["ranking"]["columns"][1] == "Superficie con presencia probable"
    assert (shares[0], shares[-1], shares) == (100, 0, sorted(shares, reverse=True))
    (key,) = (place["key"] for place in data["places"] if place["name"] == "D34007")
    facts = dict(zip(topic["facts"], topic["places"][key]["facts"], strict=True))
    assert facts["Índice de presencia"] == "2,97 (probable)"
    assert all(title.startswith("Si hay infestación: ") for title in facts if "riesgo" in title)
    assert "Departamentos donde la presencia" in bulletin_text(issue / "bulletin.html")


def test_a_geotiff_is_veiled_beyond_the_range_and_keeps_its_values(issue):
    with rasterio.open(issue / "geotiff" / "pasture_value_d000.tif") as raster:
        assert raster.read_masks(1)[:2, 0].tolist() == [15, 255]
        assert (raster.count, raster.read(1, masked=True)[0, 0]) == (1, 2000)
    assert 'alphaBand="2"' in (issue / "geotiff" / "pasture_value_d000.qml").read_text("utf-8")


@pytest.mark.parametrize(
    ("last", "style", "expected"),
    [
        ("Iruya", "standard", "Cachi e Iruya"),
        ("Hipólito Yrigoyen", "standard", "Cachi e Hipólito Yrigoyen"),
        ("hierro", "standard", "Cachi y hierro"),
        ("Oberá", "standard", "Cachi y Oberá"),
        ("Oberá", "or", "Cachi u Oberá"),
        ("Iruya", "or", "Cachi o Iruya"),
    ],
)
def test_spanish_lists_change_their_conjunction_before_the_same_sound(last, style, expected):
    assert SPANISH.join_list(["Cachi", last], style) == expected
