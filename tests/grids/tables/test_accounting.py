"""Every row and column of a table is accounted for, whatever its layout."""

import datetime as dt

import openpyxl
import pytest

from flows.issue.point_notes import points_receipt, survey_receipt
from grids import InputError
from grids.tables.census import DOUBTFUL_DASH, read_census, read_census_table, read_shares
from grids.tables.census_codes import NO_CODE, OTHER_PLACE, DistrictJoin
from grids.tables.counts import read_dated_counts
from grids.tables.district_values import WantedColumn, column_values, read_district_table, value_column
from grids.tables.localities import read_localities
from grids.tables.occurrences import read_occurrences
from grids.tables.points import read_points
from grids.tables.subtotals import MAIN_CATEGORIES
from grids.tables.year_groups import read_year_groups
from grids.tables.zones import read_zones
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
        ("codigo;bovinos\n14021;-\n- No incluye tambos", 0),
        ("codigo;categoría;bovinos\n14021;Vacas;60\n14021;Terneros;40", 100),
        ("codigo;área;eap;bovinos\n14021;Urbana;3;60\n14021;Rural;11;40", 100),
        (
            "codigo;especie;unidad;cantidad\n14021;Bovina;EAP;3\n14021;Bovina;Cabezas;100\n14021;Ovina;Cabezas;7",
            100,
        ),
        ("codigo;actividad;bovinos\n14021;Soja;100\n14112;Bovinos;5", 100),
        (
            f"codigo;{';'.join(MAIN_CATEGORIES)};total\n14021;90;1;1;1;1;1;1;100",
            100,
        ),
        (";Existencias;Marzo 2019\ncodigo;nombre;total\n14021;Colón;100", 100),
        (";Fecha:;marzo\ncodigo;bovinos;ovinos\n14021;100;5", 100),
        (";;Ovinos\ncodigo;vacunos;Total\n14021;100;5", 100),
        ("codigo;bovinos\n14021;100.5\n14112;20.25\n14168;3000", 100.5),
        ("codigo;bovinos;\n14112;5;\n14168;5;\n14021;100;110", 100),
        ("codigo;bovinos\n14112;5\n14021;100\n;111", 100),
        ("codigo;bovinos\n14021;100\ns/d;7\n14112;5", 100),
        ("codigo;bovinos\n14021;100\nSuperficie en miles de hectáreas", 100),
    ],
)
def test_what_a_census_settles_is_read(written, text, count):
    assert census_in(written(text)).values["14021"] == count


@pytest.mark.parametrize(
    ("last_row", "reason"),
    [
        ("(-) Sin datos", "a blank count"),
        ("-: s/d", "a blank count"),
        ("El guion (-) indica secreto estadístico", "a blank count"),
        ("14168;0", DOUBTFUL_DASH),
    ],
)
def test_a_dash_that_may_be_no_data_is_not_zero(written, last_row, reason):
    census = census_in(written(f"codigo;bovinos\n14021;-\n14112;5\n{last_row}"))
    assert (census.incomplete, census.receipt.left_out[reason]) == ({"14021"}, [2])


def test_a_districts_only_row_may_count_other_animals(written):
    census = census_in(written("codigo;especie;cabezas\n14021;Bovinos;100\n14112;Caprinos;5"))
    assert census.values.to_dict() == {"14021": 100}


def test_a_share_is_of_one_year(written):
    table = read_census_table(written("id;hogares 2010;paja 2022\n14021;100;5"), JOIN)
    with pytest.raises(InputError, match="roofs in 2022, but households in 2010"):
        read_shares(table, {"roofs": ("paja 2022",), "households": ("hogares 2010",)}, JOIN)


def test_a_receipt_names_other_sheets_untitled_columns_and_added_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["codigo", "bovinos"], [14021, 60, 15], [14021, 40, 77]):
        book.active.append(row)
    book.create_sheet("Vacía")
    book.create_sheet("Sur").append([14112, 5])
    book.save(tmp_path / "t.xlsx")
    assert list(census_in(tmp_path / "t.xlsx").receipt.lines()) == [
        "t.xlsx: 2 of 2 rows used. Total: 100 cattle. Districts: 1. "
        "Added up from several rows: 1, such as 14021.",
        "  Read 'codigo' as code, 'bovinos' as cattle.",
        "  Not used: 'untitled column 3'.",
        "  Sheets not read: 'Sur'.",
    ]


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
        ("codigo;bovinos\n14021;12.5\n14112;1.25\n14168;1234567", "line 2: a count has decimals"),
        ("codigo;Bovinos;\n;2017/18;2018/19\n14021;9;8", "Bovinos / 2017/18, Bovinos / 2018/19"),
        ("Lugar;Bovinos;;Ovinos\ncodigo;Carne;Leche;Total\n14021;5;6;7", "Ovinos / Total"),
        ("codigo;corte;bovinos\n14021;43190;9\n14021;43555;8\n14112;43555;7\n14168;43555;6", "under 'corte'"),
        (
            "codigo;ovinos;bovinos\n14021;50;100\n14021;55;100",
            "line 3: 14021 comes twice with the same count",
        ),
        ("codigo;área;bovinos\n14021;Urbana 2010;9\n14021;Rural 2022;5", "under 'área'"),
        ("codigo;área;bovinos\n14021;Urbano y rural;9\n14021;Rural disperso;5", "under 'área'"),
        (
            "especie;codigo;cabezas\nBovinos;14021;9\nOvinos;14021;5\n;14112;4",
            "line 4: 'especie' does not say",
        ),
        ("Existencias (miles)\nMarzo\ncodigo;bovinos\n14021;250", "says 'miles'"),
        ("En miles de reses\ncodigo;bovinos\n14021;250", "says 'en miles'"),
        ("codigo;nombre;bovinos\n14021;Totoral (1);5\n14168;Colón²;6", "14021 is Totoral"),
        ("codigo;nombre;bovinos\n14021;Adolfo Alsina;5", "14021 is Adolfo Alsina, but Colón"),
        ('codigo;bovinos;nota\n14021;5;"\n14112;6;"', "line 2: .* quote"),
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


@pytest.mark.parametrize(
    ("title", "names", "finds"),
    [
        ("insecto", ["TRIATOMA INFESTANS", "TRIATOMA SORDIDA"], 1),
        ("especie capturada", ["infestans", "guasayana"], 1),
        ("especie", ["T. infestans", "T. inf.", "Triatoma infestan", "no infestans"], 3),
        ("especie", ["vinchuca", "Vinchucas"], 2),
        ("especie;vector", ["perro;T. infestans", "gallina;T. infestans", "gallina;T. sordida"], 2),
        ("otras especies", ["T. sordida", ""], 2),
    ],
)
def test_a_species_is_known_however_it_is_written(written, title, names, finds):
    text = "\n".join([f"{title};lat;lon", *(f"{name};-30;-64" for name in names)])
    assert len(read_occurrences(written(text), None, SPECIES).rows) == finds


@pytest.mark.parametrize("other", ["28°30'S", "-28.50"])
def test_a_position_may_be_written_twice(written, other):
    assert read_occurrences(written(f"lat;lon;latitud\n{other};-63;-28.504")).rows["lat"].tolist() == [
        -28.504
    ]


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


def _counts_by(written, title, labels, days=(15, 15, 16, 16)):
    rows = [
        f"2024-01-{day};{label};{count}" for count, (day, label) in enumerate(zip(days, labels, strict=True))
    ]
    return read_dated_counts(written("\n".join([f"fecha;{title};larvas", *rows])), "larvas").tolist()


@pytest.mark.parametrize(
    ("title", "labels"),
    [
        ("muestra", "1212"),
        ("réplica", "ABAB"),
        ("obs", ["lluvia", "", "", ""]),
        ("operador", "AABB"),
        ("otras", "0305"),
    ],
)
def test_replicates_of_one_date_are_pooled(written, title, labels):
    assert _counts_by(written, title, labels) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("title", "labels"),
    [
        ("lote", ["Tratado", "Control"] * 2),
        ("potrero", "1212"),
        ("muestra", ["1", "Total"] * 2),
        ("género", ["Ostertagia"] * 2 + ["Cooperia"] * 2),
    ],
)
def test_counts_that_a_label_tells_apart_are_refused(written, title, labels):
    with pytest.raises(InputError, match=f"'{labels[0]}' and '{labels[-1]}' under '{title}'"):
        _counts_by(written, title, labels)


def test_a_table_with_no_count_is_refused(written):
    with pytest.raises(InputError, match="no count under 'larvas'"):
        read_dated_counts(written("fecha;larvas\n2024-01-15;s/d"), None)


def test_a_row_of_totals_is_no_place(written):
    points = read_points(written("nombre;lat;lon\nA;-37;-59\nSubtotal;x;\nB;y;-59\nLa Total;-36;-59"))
    points = points.without_totals()
    assert (points.names, points.lines, list(points.bad_cells)) == (["A", "B", "La Total"], [2, 4, 5], [1])
    assert points_receipt(points).left_out == {"a total": [3], "no usable position": [4]}


def test_a_subtotal_of_surveys_is_known_by_its_sums(written):
    rows = "País;;;95;9|A;-28;-63;40;4|B;-28;-64;30;3|Alberdi;;;70;7|C;-27;-63;20;1|D;;;5;1"
    path = written("paraje;lat;lon;evaluadas;positivas\n" + rows.replace("|", "\n"))
    assert [name for name, *_ in _surveys(path)] == ["A", "B", "C", "D"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("B;-28;-64;40;9;T. sordida", "'Triatoma infestans' and 'T. sordida' under 'especie'"),
        ("paraje;lat;lon;positivas;evaluadas;especie", "line 4: it has the titles again"),
    ],
)
def test_surveys_of_two_species_or_two_layouts_are_refused(written, rows, message):
    text = "paraje;lat;lon;evaluadas;positivas;especie\nA;-28;-63;40;4;Triatoma infestans\n"
    with pytest.raises(InputError, match=message):
        _surveys(written(f"{text}C;-27;-63;9;1;T. infestans\n{rows}"))


def test_a_note_or_a_mark_for_no_data_is_no_zone(written):
    zones, receipt = read_zones(written("codigo;zona\n14021;M\nFuente: Ministerio"), JOIN)
    assert (zones, receipt.left_out) == ({"14021": "M"}, {"a note": [3]})
    for mark in ("#N/A", "sin dato", "〃"):
        with pytest.raises(InputError, match="Colón has no zone"):
            read_zones(written(f"codigo;zona\n14021;{mark}"), JOIN)


@pytest.mark.parametrize("title", ["% perros", "viviendas con perros"])
def test_a_share_or_a_count_of_other_things_is_no_parameter(written, title):
    with pytest.raises(InputError, match="no column titled perros"):
        _parameter(written(f"codigo;{title}\n14021;8"))


def test_a_census_of_another_species_alone_is_refused(written):
    assert census_in(written("codigo;especie;total\n14021;BOV;40")).values.tolist() == [40]
    with pytest.raises(InputError, match="no bovinos under 'especie', only cabras"):
        census_in(written("codigo;especie;cabezas\n14021;Cabras;40"))


def test_a_record_whose_year_and_date_disagree_is_left_out(written):
    rows = ["2008;3/5/2008", "2018;3/5/1998", "2011;2010-12-30/2011-01-02", ";3/5/2001", "2004;"]
    records = read_occurrences(
        written("\n".join(["lat;lon;year;fecha", *(f"-28;-63;{row}" for row in rows)]))
    )
    assert records.rows["year"].tolist() == [2008, 2011, 2001, 2004]
    assert records.receipt.left_out == {"its year and date disagree": [3]}


def test_a_workbooks_long_zone_numbers_stay_apart(tmp_path):
    book, codes = openpyxl.Workbook(), list(NAMES)[:2]
    for row in (("codigo", "zona"), *zip(codes, (1400001, 1400002), strict=True)):
        book.active.append(row)
    book.save(tmp_path / "zones.xlsx")
    assert list(read_zones(tmp_path / "zones.xlsx", JOIN)[0].values()) == ["1400001", "1400002"]
