"""Tables of groups of years, and NOAA's indices."""

import pytest

from grids.errors import InputError
from grids.tables.year_groups import SEASONS, read_year_groups

# From DJF 2000: an episode of just five seasons, a cold spell of four, a long one, and one still open.
INDEX = [0] * 10 + [0.45] * 5 + [0] * 7 + [-1] * 4 + [0] * 8 + [-0.6] * 6 + [0] * 6 + [2] * 3


def read(tmp_path, text, first_month=1):
    (tmp_path / "groups.txt").write_text(text, "utf-8")
    return read_year_groups(tmp_path / "groups.txt", first_month).years


@pytest.mark.parametrize(
    ("header", "row"),
    [(" SEAS  YR   TOTAL   ANOM", "  {} {}  26.50 {:6.2f}"), ("SEAS   YR  ANOM", "{}  {} {:5.2f}")],
)
def test_noaas_tables_give_each_year_its_summers_phase(tmp_path, header, row):
    rows = [row.format(SEASONS[at % 12], 2000 + at // 12, index) for at, index in enumerate(INDEX)]
    text = "\n".join([header, *rows])
    assert read(tmp_path, text) == {"El Niño": [2001], "Neutral": [2000, 2002], "La Niña": [2003]}
    assert read(tmp_path, text, 7)["El Niño"] == [2000]
    assert read(tmp_path, text, None) == read(tmp_path, text, 7)


def test_a_group_is_one_however_it_is_spelt(tmp_path):
    text = "Año;Fase ENSO\n2015;El Niño\n2016;el  nino\n2017;s/d\n2018;-\n2019;A+\n2020;A-\n"
    assert read(tmp_path, text, None) == {"El Niño": [2015, 2016], "A+": [2019], "A-": [2020]}


def test_a_users_years_may_span_two(tmp_path):
    text = "campaña;grupo\n2015/16;Seco\n2017 – 2018;seco\n2018/19;\n1999/00;húmedo\n"
    assert read(tmp_path, text, 7) == {"Seco": [2015, 2017], "húmedo": [1999]}


@pytest.mark.parametrize(
    ("text", "first_month", "problem"),
    [
        ("year,group\n2015,a\n", 7, "like 2015/2016"),
        ("year,group\n2015/16,a\n", 1, "like 2015,"),
        ("year,group\n2015,a\n2015,b\n", 1, "line 3: the year 2015 is listed twice"),
        ("year,group\n2015,\n", 1, "no year in a group"),
        ("SEAS YR ANOM\nDJF 2000 0.1\nFMA 2000 0.1\n", 1, "does not follow"),
        ("SEAS YR ANOM\nDJF 2000 -99.9\n", 1, "not a possible anomaly"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, first_month, problem):
    with pytest.raises(InputError, match=problem):
        read(tmp_path, text, first_month)
