"""Every row and column of a table is accounted for, whatever its layout."""

import datetime as dt

import pytest

from flows.issue.point_notes import points_receipt, survey_receipt
from grids import InputError
from grids.tables.census import read_census, read_census_table, read_shares
from grids.tables.census_codes import NO_CODE, OTHER_PLACE, DistrictJoin
from grids.tables.counts import read_dated_counts
from grids.tables.district_values import WantedColumn, column_values, read_district_table, value_column
from grids.tables.localities import read_localities
from grids.tables.occurrences import read_occurrences
from grids.tables.points import read_points
from grids.tables.year_groups import read_year_groups
from tests.support.known_census import NAMES, known_census
from tests.support.table_forms import FORMS, saved

JOIN, SPECIES = DistrictJoin(NAMES), "Triatoma infestans"


def census_in(path, counted="cattle", join=JOIN, columns=()):
    return read_census(read_census_table(path, join), counted, columns, join)


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return tmp_path / "t.csv"

    return write


@pytest.mark.parametrize("first_seed", range(0, 200, 50))
def test_a_known_census_gives_its_total_or_a_refusal(tmp_path, first_seed):
    for seed in range(first_seed, first_seed + 50):
        known = known_census(seed)
        try:
            census = census_in(saved(tmp_path, known.header + known.rows, known.form))
        except InputError:
            if known.slip:
                continue
            raise
        assert census.values.to_dict() == known.counts, (seed, known.slip)
        assert f"Total: {sum(known.counts.values()):,} cattle." in census.receipt.total
        filled = sum(map(any, (*known.rows, *zip(known.form.above + known.form.below))))
        assert filled <= census.receipt.rows < filled + len(known.header), seed


def _shares(path):
    titles = {"roofs": ("paja",), "households": ("hogares",)}
    return read_shares(read_census_table(path, JOIN), titles, JOIN).values.tolist()


def _parameter(path):
    table = read_district_table(path)
    values = column_values(table, value_column(table, WantedColumn("dogs", ("perros",))))
    return values[values == values].tolist()


def _surveys(path):
    found = read_localities(read_points(path), dt.date(2025, 1, 1))
    return [(one.name, one.lat, *one.latest[1:]) for one in found if one.latest]


def _places(path):
    points = read_points(path)
    return [(name, lon) for name, lon in zip(points.names, points.lon, strict=True) if lon < 0]


KINDS = {
    "cattle": (
        [["Código", "Bovinos"], ["06007", 120_000], ["14021", 950]],
        lambda path: census_in(path).values.tolist(),
        [950, 120_000],
    ),
    "housing": (
        [["id", "hogares", "paja"], ["06007", 20_000, 5_000], ["14021", 50, 5]],
        _shares,
        [0.1, 0.25],
    ),
    "parameter": ([["código", "perros"], ["06007", 2.5], ["14021", 3]], _parameter, [2.5, 3]),
    "records": (
        [["Especie", "Latitud", "Longitud", "Año"], [SPECIES, -28.125, -63.5, 2008]],
        lambda path: read_occurrences(path, None, SPECIES).rows[["lat", "lon", "year"]].values.tolist(),
        [[-28.125, -63.5, 2008]],
    ),
    "surveys": (
        [
            ["Paraje", "lat", "lon", "Año", "Evaluadas", "Positivas"],
            ["Añil, Sur", -28.5, -63.5, 2024, 2_500, 7],
        ],
        _surveys,
        [("Añil, Sur", -28.5, 2_500, 7)],
    ),
    "places": ([["Nombre", "lat", "lon"], ['La "Ñata"', -37.3, -59.125]], _places, [('La "Ñata"', -59.125)]),
    "counts": (
        [["Fecha", "Larvas"], ["2024-01-15", 2.5], ["2024-02-15", 80]],
        lambda path: read_dated_counts(path, None).tolist(),
        [2.5, 80],
    ),
    "year groups": (
        [["Año", "Grupo"], [2015, "Niño"], [2017, "Niña"]],
        lambda path: read_year_groups(path, None).years,
        {"Niño": [2015], "Niña": [2017]},
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_table_reads_the_same_however_it_is_saved(tmp_path, kind):
    rows, read, expected = KINDS[kind]
    assert {name: read(saved(tmp_path, rows, form)) for name, form in FORMS.items()} == dict.fromkeys(
        FORMS, expected
    )


def test_a_receipt_gives_each_row_its_reason(written):
    text = """Existencias
año;codigo;departamento;área;bovinos;ovinos
2021;14021;Colón;;5;1
2022;14021;Colón;Urbana;10;1
2022;14021;Colón;Total;10;1
2022;14112;Río Primero;;-;1
2022;14112;Río Primero;;-;1
2022;14168;Totoral;;s/d;1
2022;14999;Nueva;;7;1
2022;;Sin especificar;;3;1
Fuente: propia"""
    assert list(census_in(written(text)).receipt.lines()) == [
        "t.csv: 2 of 10 rows used. Total: 10 cattle in 2022. Districts: 2. Dashes read as zero: 1.",
        "  Read 'año' as year, 'codigo' as code, 'departamento' as name, 'bovinos' as cattle.",
        "  Not used: 'área', 'ovinos'.",
        "  Left out 1 (title or comment): line 1.",
        "  Left out 1 (before 2022): line 3.",
        "  Left out 1 (counted in other rows): line 4.",
        "  Left out 1 (a copy): line 7.",
        "  Left out 1 (a blank count): line 8.",
        "  Left out 1 (no such district): line 9.",
        f"  Left out 1 ({NO_CODE}): line 10.",
        "  Left out 1 (no code and no count): line 11.",
    ]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("codigo;especie;cantidad\n14021;Bovinos;100\n14021;Ovinos;30\n14021;Total;130", 100),
        ("codigo;área;bovinos\n14021;Urbana;70\n14021;Rural agrupada;20\n14021;Rural dispersa;10", 100),
        ("codigo;nombre;eap;bovinos\n14021;Colón;55;60\n14021;Colón;31;40", 100),
        ("codigo;área;bovinos\n14021;Total;100\n;Urbana;60\n;Rural;40", 100),
        ("codigo;bovinos\n14021;100\n14112;50\n;150", 100),
        ("codigo;Bovinos;;;Ovinos\n;EAP;Cabezas;;\n;;Total;Vacas;\n14021;3;100;60;9", 100),
        ("provincia;codigo;Bovinos;\nnombre;;EAP;Cabezas\nCórdoba;14021;3;100", 100),
        ("codigo;nombre;bovinos\n14021;Colón;100\n014021;COLON.;100", 100),
        (";Hembras;;Machos\ncodigo;vacas;vaquillonas;toros\n14021;70;20;10", 100),
        ("codigo;bovinos;cabezas\n14021;100;100", 100),
        ("codigo;bovinos de carne;bovinos de leche;total\n14021;70;30;100", 100),
        ("codigo;bovinos\n14021;100.000\n14112;1500.125", 100),
        ("codigo;bovinos\n14021;–\n14112;5", 0),
        ("codigo;bovinos\n14021;-\n14112;0\nNota: - Cero absoluto", 0),
        ("codigo;cod_2022;bovinos\n14112;14021;100\n14001;14112;5", 100),
    ],
)
def test_what_a_census_settles_is_read(written, text, count):
    assert census_in(written(text)).values["14021"] == count


def test_a_dash_that_the_notes_call_no_data_is_not_zero(written):
    census = census_in(written("codigo;bovinos\n14021;-\n14112;5\n(-) Sin datos"))
    assert (census.incomplete, census.receipt.used) == ({"14021"}, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("codigo;fecha;bovinos\n14021;2022-05-18;9\n14021;2010-10-27;5", "line 3: 14021 .* under 'fecha'"),
        ("codigo;censo;bovinos\n14021;2018;900\n14021;2002;500", "'2018' and '2002' under 'censo'"),
        ("codigo;mes;bovinos\n14021;3;900\n14021;11;500", "under 'mes'"),
        ("codigo;área;bovinos\n14021;Rural;9\n14021;Rural dispersa;5", "under 'área'"),
        (
            "codigo;bovinos\n" + "".join(f"14021;{n}0\n14112;{n}1\n" for n in range(50, 70)),
            "2 of its 2 codes",
        ),
        ("codigo;área;bovinos\n14021;Norte;60\n;Sur;40", "line 3: .* has no code"),
        ("codigo;bovinos\n14021;60\n14112,40", "line 3: its cells are not separated"),
        ('codigo,nombre,bovinos\n14021,"Colón,6\n14112,Río",4', "line 2: .* quote"),
        ("codigo;bovinos;cabezas\n14021;3;100", "'bovinos' and 'cabezas'"),
        ("codigo;Bovinos;\n;2002;2018\n14021;3;100", "'Bovinos / 2002' and 'Bovinos / 2018'"),
        ("codigo;total;bovinos de leche\n14021;900;100", "'total' and 'bovinos de leche'"),
        (";Bovinos;;Ovinos\ncodigo;Carne;Leche;Total\n14021;5;6;7", "no column of counts of cattle"),
        ("prov;codigo;Bovinos;\n;viejo;EAP;Cabezas\n14;14021;3;9", "has the titles prov, codigo / viejo"),
        ("codigo;bovinos\n14021;9\nCenso anterior;\n14021;5", "line 4: .* under different headings"),
        ("codigo;área;bovinos\n14021;Total;90\n14021;Total;50", "line 3: 14021 has more than one total"),
        ("codigo;eap;bovinos;\n14021;;3;90\n14112;3;50;\n14168;3;5;", "line 2: .* shifted"),
        ("año;year;codigo;bovinos\n2020;2021;14021;5", "could each be the year"),
        ("codigo;cod_destino;bovinos\n14021;14112;5\n14112;14021;6", "the district's code"),
        ("codigo;bovinos\n14021;9.000\n14112;12.0", "line 2: '9.000' may have decimals or thousands"),
        ("codigo;bovinos\n14021;9.000\n14112;1,250", "two formats"),
        ("codigo;bovinos\n14021;1.25\n14112;12000", "line 2: a count has decimals"),
        ("codigo;bovinos\n14021;-\n14112;0", "line 2: .* is the dash 0 or s/d"),
        ("codigo;bovinos\n;(miles)\n14021;250", "says 'miles'"),
        ("codigo;bovinos\n;%\n14021;25", "is a share"),
        ("codigo;bovinos\n14021;250\nNota: en miles de cabezas", "says 'en miles'"),
        ("codigo;lugar;bovinos\n14021;Totoral;5\n14168;Colón;6", "14021 is Totoral, but Colón"),
        ("codigo;provincia;bovinos\n14021;Salta;5", "Colón, which is not in Salta"),
    ],
)
def test_what_a_census_leaves_open_is_refused(written, text, message):
    with pytest.raises(InputError, match=message):
        census_in(written(text))


@pytest.mark.parametrize("name", ["Comuna {}", ""])
def test_a_province_that_was_numbered_again_gives_no_district_anothers_count(written, name):
    join = DistrictJoin(NAMES | {str(2000 + 7 * n): f"Comuna {n}" for n in range(1, 16)})
    rows = [f"{2000 + n};{name.format(n)};{n}000" for n in range(1, 16)]
    rows += [f"{key};{own};5" for key, own in NAMES.items()]
    census = census_in(written("\n".join(["codigo;nombre;viviendas", *rows])), "dwellings", join)
    assert set(census.values.index) & set(join.names) == set(NAMES)
    assert census.receipt.left_out[OTHER_PLACE] == [8, 15]


@pytest.mark.parametrize("closing", ['Estancia "La Rosa"', 'km 12"', "Paraje"])
def test_quotes_in_a_table_of_tabs_swallow_no_row(written, closing):
    rows = [f"{place}\t-30\t-64" for place in ('"El Puesto', "Paraje", closing, '"Sur"')]
    assert len(read_occurrences(written("\n".join(["locality\tlat\tlon", *rows]))).rows) == 4


@pytest.mark.parametrize("separator", ",\t")
def test_a_cell_may_still_have_several_lines(written, separator):
    text = 'lat;lon;obs\n-30;-64;"casa 3, 12\ngallinero"\n-31;-64;'
    assert len(read_occurrences(written(text.replace(";", separator))).rows) == 2


@pytest.mark.parametrize("title", ["species", "Nombre científico", "insecto"])
def test_records_of_other_species_are_left_out(written, title):
    names = ["Triatoma infestans (Klug 1834)", "T. infestans", "Triatoma guasayana", ""]
    rows = [f"{name};-30;-64;1" for name in names] + [";-31;-64;0", "Triatoma sordida;-31;-64;0"]
    records = read_occurrences(written("\n".join([f"{title};lat;lon;presencia", *rows])), None, SPECIES)
    assert records.rows["found"].tolist() == [True, True, False]
    assert records.receipt.left_out == {"another species": [4, 7], "no species": [5]}


def test_records_that_name_one_species_or_two_positions(written):
    assert len(read_occurrences(written("especie,lat,lon\nvinchuca,-30,-64"), None, SPECIES).rows) == 1
    with pytest.raises(InputError, match="no Triatoma infestans .* Triatoma sordida"):
        read_occurrences(written("especie,lat,lon\nTriatoma sordida,-30,-64"), None, SPECIES)
    with pytest.raises(InputError, match="'lat' and 'decimalLatitude'"):
        read_occurrences(written("lat,lon,decimalLatitude\n-30,-64,-31"))


def test_a_position_must_lie_in_the_province_that_its_row_names(written):
    rows = ("A,Córdoba,-31,-64", "B,Salta,-31,-64", "C,Santa Cruz,-18,-63", "D,,-31,-64")
    path = written("\n".join(["nombre,provincia,lat,lon", *rows]))
    assert read_occurrences(path).receipt.left_out == {"not in its province": [3]}
    points = read_points(path)
    assert (points.bad_cells[1][0].text, points_receipt(points).left_out) == (
        "Salta",
        {"no usable position": [3]},
    )


def test_a_surveys_two_header_rows_are_one(written):
    text = "paraje;lat;lon;Viviendas;\n;;;evaluadas;positivas\nA;-28;-63;40;4\nB;-28;-64;4;9\nTotal;;;44;13"
    points = read_points(written(text))
    found = read_localities(points, dt.date(2025, 1, 1))
    assert found[0].latest[1:] == (40, 4)
    assert survey_receipt(points, found).left_out == {"a bad row": [4], "a total, or empty": [5]}
