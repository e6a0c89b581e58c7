"""Sentences that once misled, although their figures were right."""

import numpy as np
import pytest
import rasterio

from grids.space.grid import Box, Grid
from regionalsim.core.words import SPANISH
from tests.support.made_up_issue import made_up_issue, write_districts
from tests.support.reports import bulletin_text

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
