import pytest

from grids.errors import InputError
from grids.tables.occurrences import read_occurrences


@pytest.fixture
def read(tmp_path):
    def from_text(text, column=None):
        (tmp_path / "records.csv").write_text(text, "cp1252")
        return read_occurrences(tmp_path / "records.csv", column)

    return from_text


@pytest.mark.parametrize(
    ("title", "find", "absence"),
    [
        ("Presencia", "Sí", "NO"),
        ("infestación", "1,0", "0"),
        ("found", "yes", "no"),
        ("occurrenceStatus", "PRESENT", "ABSENT"),
        ("ausencia", "0", "1"),
        ("resultado", "infestada", "No infestada"),
        ("resultado", "P", "A"),
        ("Result", "+", "-"),
        ("hallazgo", "con vinchucas", "sin vinchucas"),
        ("ausencia", "presente", "ausente"),
    ],
)
def test_absences_under_usual_titles(read, title, find, absence):
    records = read(
        f"latitud;longitud;año;{title}\n-30,5;-60;2.008;{find}\n-31;-61;;{absence}\n-32;-62;2010;\n"
    )
    assert records.rows.fillna(0).to_dict("list") == {
        "lat": [-30.5, -31],
        "lon": [-60, -61],
        "year": [2008, 0],
        "found": [True, False],
    }
    assert (records.incomplete, records.found_column) == (1, title)


def test_an_unknown_column_of_outcomes_is_pointed_out_until_it_is_settled(read):
    text = "id,lat,lon,vinchucas\n1,-30,-60,1\n2,-31,-61,0\n"
    assert read(text).possible_outcomes == ["vinchucas"]
    for column, found in (("Vinchucas", [True, False]), ("none", [True, True])):
        records = read(text, column)
        assert (list(records.rows["found"]), records.possible_outcomes) == (found, [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon,presencia\n-30,-60,1\n-30,-60,2", "line 3: '2' under 'presencia'"),
        ("lat,lon,presencia\n-30,-60,0", "no find"),
        ("lat,lon,presencia,positivo\n-30,-60,1,0", "Choose with --found-column"),
        ("lat,lon,year\n-30,-60,08", "Write it in full"),
        ("lat,lon,fecha\n-30,-60,3/4/85", "line 2: the year cannot be told from '3/4/85'"),
        ("lat,lon,fecha_visita,fecha_carga\n-30,-60,3/4/1985,3/4/2020", "and '3/4/2020' under"),
        ("lat,lon,presencia\n-30,-60,no visitada", "'no visitada' under"),
        ("lat,lon,year\n6543210,-60,2008", "decimal degrees"),
    ],
)
def test_tables_that_could_be_misread_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("title", "cells", "doubted"),
    [
        ("casa", "infestada;no infestada;cerrada", True),
        ("obs", "P;A", True),
        ("obs", "x;", True),
        ("obs", "colonizada;sin colonia", True),
        ("resultado", "roja;verde", True),
        ("indice", "12.5;0.0", True),
        ("sitio", "A;B;C", False),
        ("sexo", "F;M;H", False),
        ("n", "1;2", False),
        ("zona", "Chaco;Salta", False),
    ],
)
def test_a_column_that_may_be_the_outcome_is_doubted(read, title, cells, doubted):
    rows = "".join(f"-30,-60,{cell}\n" for cell in cells.split(";"))
    assert read(f"lat,lon,{title}\n{rows}").possible_outcomes == ([title] if doubted else [])


@pytest.mark.parametrize("title", ["fecha", "eventDate", "Fecha de colecta", "año de captura"])
def test_a_date_gives_the_year(read, title):
    dates = ["03/04/1985", "1985-04-03T10:00", "19850403", "20121985", "abril de 1985", "1985", "s/f"]
    records = read(f"lat,lon,{title}\n" + "".join(f"-30,-60,{date}\n" for date in dates))
    assert records.rows["year"].fillna(0).tolist() == [1985] * 6 + [0]
    both = read(f"lat,lon,year,{title}\n-30,-60,2001,1/1/99\n-30,-60,,1/1/1985")
    assert both.rows["year"].tolist() == [2001, 1985]


def test_a_survey_with_no_infested_house_is_an_absence(read):
    rows = ["40,12,2020", "30,0,2021", "0,0,2021", "5,9,2021", "20,1,"]
    text = "lat,lon,evaluadas,Viviendas infestadas,año,fecha de rociado\n"
    records = read(text + "".join(f"-30,-60,{row},1/1/1999\n" for row in rows))
    assert records.rows["found"].tolist() == [True, False, True]
    assert records.rows["year"].fillna(0).tolist() == [2020, 2021, 0]
    assert (records.incomplete, records.possible_outcomes) == (2, [])


@pytest.mark.parametrize("cells", [("12", "0"), ("12.5%", "0.0%")])
def test_a_doubted_column_of_amounts_can_be_named(read, cells):
    text = "lat,lon,infestación domiciliaria\n" + "".join(f"-30,-60,{cell}\n" for cell in cells)
    (suggested,) = read(text).possible_outcomes
    assert read(text, suggested).rows["found"].tolist() == [True, False]


def test_codes_are_not_taken_for_counts(read):
    with pytest.raises(InputError, match="line 3: '2' under 'estado'"):
        read("lat,lon,estado\n-30,-60,1\n-30,-60,2", "estado")
