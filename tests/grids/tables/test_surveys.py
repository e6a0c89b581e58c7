"""House surveys are read and grouped into localities, and no row is lost without a word."""

import datetime as dt

import pytest

from flows.issue.point_notes import locality_receipt
from grids.errors import InputError
from grids.tables.occurrences import read_occurrences
from tests.support.surveys import HEADER, read_surveys, write_surveys


def faults(points):
    return {points.lines[row]: [one.expected for one in cells] for row, cells in points.bad_cells.items()}


@pytest.mark.parametrize(
    "titles",
    [
        "Fecha de evaluación;Total viviendas;Viviendas evaluadas;N° viv. infestadas;Fecha del último rociado",
        "survey date;houses;No. inspected;houses_infested;last sprayed",
        "Año;UD existentes;Inspeccionadas;Positivas;Última fumigación",
    ],
)
def test_usual_titles_are_read_and_percentages_and_people_are_not(tmp_path, titles):
    header = f"Nombre;Localidad;lat;lon;{titles};Infestadas (%);Índice de infestación;Viviendas (cerradas)"
    row = "Juana;Ea;-28;-63;2023;1.250;40,0;4;marzo de 2022;10;36;40"
    points, (found,) = read_surveys(tmp_path, row, header=header)
    assert (found.name, found.houses, found.latest[1:], faults(points)) == ("Ea", 1250, (40, 4), {})
    assert found.latest.when == (dt.date(2023, 1, 1), dt.date(2023, 12, 31))
    assert found.last_spray == (dt.date(2022, 3, 1), dt.date(2022, 3, 31))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("2024;50;40;41;", "within_inspected"),
        ("2024;30;40;4;", "within_houses"),
        ("2024;50;40;2,5;", "count"),
        ("2024;50;40;-1;", "count"),
        ("2024;50;40;;", "filled"),
        (";50;40;4;", "filled"),
        ("01/07/2024;50;40;4;", "past_date"),
        ("2024;50;40;4;2025", "past_date"),
        ("2024;50;40;4;sí", "date"),
        ("13/2023;50;40;4;", "date"),
        ("2024;50;40;4;;7", "row"),
    ],
)
def test_a_bad_row_is_named_and_stops_no_other(tmp_path, cells, expected):
    rows = ("A;-28;-63;2022;50;40;8;", f"A;-28;-63;{cells}", "B;-29;-63;2024;;10;0;nunca")
    points, (first, second) = read_surveys(tmp_path, *rows)
    assert faults(points) == {3: [expected]}
    assert [one.infested for one in (*first.surveys, *second.surveys)] == [8, 0]
    assert (first.is_in_doubt, second.is_in_doubt) == (True, False)
    assert any(line.startswith("Warning: line 3 (A)") for line in locality_receipt(points, [first, second]))


def test_a_bad_row_before_the_latest_survey_casts_no_doubt(tmp_path):
    _, (found,) = read_surveys(tmp_path, "A;-28;-63;2022;50;40;80;", "A;-28;-63;2024;50;40;8;")
    assert not found.is_in_doubt


@pytest.mark.parametrize("position", ["28;-63", "-28;63", "-63;-28"])
def test_a_mistyped_position_does_not_leave_a_locality_with_an_older_survey(tmp_path, position):
    points, (found,) = read_surveys(tmp_path, f"A;{position};2024;50;40;0;", "A;-28;-63;2023;50;40;8;")
    assert (faults(points), found.lat, found.is_in_doubt) == ({2: ["same_position"]}, -28, True)


def test_years_are_grouped_by_name_and_position(tmp_path):
    points, found = read_surveys(
        tmp_path,
        "San José;-28;-63;2024;60;40;1;",
        "San José;-27;-64;2023;;10;2;",
        "SAN JOSE;-28,005;-63;2021;55;40;3;2022",
        "La Loma;-29;-63;2020;;10;4;",
        "La Loma;;;2022;;10;5;",
        "San José;;;2022;;10;6;",
    )
    assert [[its.infested for its in one.surveys] for one in found] == [[3, 1], [2], [4, 5], [6]]
    assert (found[0].houses, found[0].last_spray.first.year) == (60, 2022)
    said = "\n".join(locality_receipt(points, found))
    assert "San José (line 2), San José (line 3), San José (line 7)" in said
    assert "joined to the only locality of their name: 6." in said


def test_a_name_spelt_in_two_ways_is_pointed_out(tmp_path):
    read = read_surveys(tmp_path, "El Algarobo;-28;-63;2023;;9;1;", "El Algarrobo;-28;-63;2024;;9;0;")
    assert list(locality_receipt(*read))[-1].endswith("El Algarobo (line 2) and El Algarrobo (line 3).")


def test_two_rows_of_one_date_are_never_added_or_dropped_in_silence(tmp_path):
    copied = ["A;-28;-63;03/04/2024;;40;4;"] * 2
    points, found = read_surveys(tmp_path, *copied, "B;-29;-63;03/04/2024;;40;4;", "B;-29;-63;2024;;9;1;")
    assert faults(points) == {3: ["no_copy"], 4: ["own_date"], 5: ["own_date"]}
    assert [(len(one.surveys), one.is_in_doubt) for one in found] == [(1, False), (0, True)]
    assert found[0].latest.when.first == dt.date(2024, 4, 3)


@pytest.mark.parametrize(
    ("titles", "message"),
    [
        ("evaluadas;% infestadas;x", "needs a count"),
        ("evaluadas;infestadas;positivas", "could each"),
        ("evaluadas;positivas (intradomicilio);Peridomicilio positivo", "needs a count"),
        ("evaluadas;positivas;Peridomicilio positivo", "'Peridomicilio positivo' would go unread"),
        ("evaluadas;positivas;Viviendas (rociadas)", "would go unread"),
        ("evaluadas;positivas;No infestadas", "would go unread"),
        ("evaluadas;positivas;Fecha (campaña)", "would go unread"),
    ],
)
def test_a_table_whose_counts_are_unclear_is_refused(tmp_path, titles, message):
    with pytest.raises(InputError, match=message):
        read_surveys(tmp_path, "A;-28;-63;9;1;2", header=f"localidad;lat;lon;{titles}")


@pytest.mark.parametrize("title", ["Fecha (rociado)", "Fecha rociado químico", "Rociado (dd/mm/aaaa)"])
def test_words_in_brackets_count_unless_they_are_units(tmp_path, title):
    header = f"paraje;lat;lon;año;evaluadas (n);positivas [viviendas];{title}"
    _, (found,) = read_surveys(tmp_path, "A;-28;-63;2024;40;16;25/03/2024", header=header)
    assert (found.latest.when.first.month, found.last_spray.first) == (1, dt.date(2024, 3, 25))


@pytest.mark.parametrize(
    ("first", "second", "surveys"),
    [
        ("16/03/2024;50;40;14;", "17/03/2024;50;8;0;", 0),
        ("16/03/2024;50;40;14;16/03/2024", "17/03/2024;50;8;0;17/03/2024", 0),
        ("16/03/2024;50;40;;", "17/03/2024;50;8;0;", 1),
        ("01/03/2024;50;40;14;02/03/2024", "25/03/2024;50;8;0;", 2),
        ("01/03/2024;50;40;14;", "15/04/2024;50;8;0;", 2),
        ("2023;50;40;14;", "2024;50;8;0;", 2),
    ],
)
def test_rows_that_may_be_one_survey_need_checking(tmp_path, first, second, surveys):
    _, (found,) = read_surveys(tmp_path, f"A;-28;-63;{first}", f"A;-28;-63;{second}")
    assert (len(found.surveys), found.is_in_doubt) == (surveys, surveys < 2)


def test_two_houses_with_the_same_result_are_not_a_repeat(tmp_path):
    _, (found,) = read_surveys(tmp_path, "A;-28;-63;2024;;1;0;", "A;-28,001;-63;2024;;1;0;")
    assert found.is_in_doubt


@pytest.mark.parametrize("position", [";", "-28;-63"])
def test_a_row_under_a_merged_name_puts_that_locality_in_doubt(tmp_path, position):
    rows = ("A;-28;-63;2023;30;30;0;", f";{position};2024;30;30;15;", "B;-29;-63;2024;30;30;0;")
    points, found = read_surveys(tmp_path, *rows)
    assert faults(points) == {3: ["own_name"]}
    assert [(one.rows, one.is_in_doubt) for one in found] == [((0, 1), True), ((2,), False)]


@pytest.mark.parametrize(
    ("other", "is_warned"),
    [
        ("Pzo. Hondo;-28,004", True),
        ("Poso Hondo;-28,01", True),
        ("Pzo. Hondo;-28,03", False),
        ("La Loma;-28,004", False),
    ],
)
def test_similar_names_nearby_are_pointed_out(tmp_path, other, is_warned):
    read = read_surveys(tmp_path, "Pozo Hondo;-28;-63;2023;;40;16;", f"{other};-63;2024;;40;0;")
    assert any("similar names" in line for line in locality_receipt(*read)) == is_warned


@pytest.mark.parametrize("position", [";", "-28;-63"])
def test_rows_of_different_districts_are_never_joined(tmp_path, position):
    rows = ("Figueroa;A;-28;-63;2023;;40;16;", f"Copo;A;{position};2024;;12;0;", "FIGUEROA;A;;;2022;;40;1;")
    _, found = read_surveys(tmp_path, *rows, header=f"departamento;{HEADER}")
    assert [one.rows for one in found] == [(0, 2), (1,)]


def test_the_tables_own_totals_are_named_and_left_out(tmp_path):
    rows = ("Copo;Totoral;-28;-63;2024;;40;16;", "Subtotal Copo;;;;;;40;16;", ";TOTAL;-28;-63;;;40;16;")
    points, found = read_surveys(tmp_path, *rows, header=f"departamento;{HEADER}")
    assert ([(one.name, one.is_in_doubt) for one in found], faults(points)) == ([("Totoral", False)], {})
    assert "  Left out 2 (a total, or empty): lines 3, 4." in locality_receipt(points, found)


def test_records_prefer_the_count_to_its_percentage(tmp_path):
    header = "lat;lon;Viviendas positivas;% infestación"
    found = read_occurrences(write_surveys(tmp_path, "-28;-63;4;10", "-29;-63;0;0", header=header))
    assert (found.found_column, found.rows["found"].tolist()) == ("Viviendas positivas", [True, False])
