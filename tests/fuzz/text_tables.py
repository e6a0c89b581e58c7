"""Fuzz the readers of text tables: `python -m tests.fuzz.text_tables [SECONDS [SEED]]`."""

import datetime as dt

import pandas as pd

from flows.issue.farm_columns import read_farms
from flows.issue.point_notes import locality_receipt, receipt
from grids.tables.cells import read_table
from grids.tables.census import read_census, read_census_table, read_shares
from grids.tables.census_codes import DistrictJoin
from grids.tables.counts import read_dated_counts
from grids.tables.district_values import WantedColumn, district_values, read_district_table
from grids.tables.localities import read_localities
from grids.tables.occurrences import read_occurrences
from grids.tables.points import read_points
from grids.tables.station import StationOptions, read_station
from grids.tables.year_groups import read_year_groups
from tests.fuzz.mutations import damaged, fuzz
from tests.support.known_census import NAMES, known_census
from tests.support.table_forms import FORMS, as_bytes

JOIN, TODAY = DistrictJoin(NAMES), dt.date(2025, 1, 1)
DISTRICTS = pd.DataFrame({"id": list(NAMES), "name": list(NAMES.values()), "province": "Córdoba"})
TEXT_FORMS = [form for form in FORMS.values() if form.separator != "xlsx"]
ODD_CELLS = [
    *(
        "",
        " ",
        "-",
        "s/d",
        "0",
        "-0",
        "-1",
        "1e999",
        "1e30",
        "nan",
        "inf",
        "9" * 400,
        "1.234",
        "1,234",
        "1.2.3",
    ),
    *(
        "٣",
        "²",
        "½",
        '"',
        "'",
        "#",
        "#N/A",
        "!",
        "=1+1",
        "%",
        "(",
        "{0}",
        "\n",
        "\0",
        "Total",
        "Córdoba",
        "sí",
    ),
    *("2024", "2024 2024", "31/02/2024", "0000-00-00", "9999-12-31", "99999", "13/2024", "12:30", "91°S"),
]


def _census(path):
    return read_census(read_census_table(path, JOIN), "cattle", (), JOIN)


def _housing(path):
    return read_shares(read_census_table(path, JOIN), {"roofs": ("paja",), "households": ("hogares",)}, JOIN)


def _parameter(path):
    return district_values(read_district_table(path), WantedColumn("dogs", ("perros",)), DISTRICTS, JOIN)


def _surveys(path):
    points = read_points(path)
    return list(locality_receipt(points, read_localities(points, TODAY)))


def _farms(path):
    points = read_points(path)
    return read_farms(points, TODAY), list(receipt(points))


def _any_table(path):
    """Check that no line is counted twice."""
    table = read_table(path, lambda titles: "a" in titles, "a.")
    lines = [line for line, _ in (*table.rows, *table.left_out)]
    assert len(lines) == len(set(lines)), "a line is counted twice"
    assert table.receipt({}, "").rows == len(lines)


SAMPLES = [
    (_census, "año;departamento_id;vacas;toros|2019;06007;95;|2019;14021;12;3|2018;14021;1;1|;Total;9;9"),
    (_housing, "id;nombre;hogares;paja|06007;Adolfo Alsina;20.000;1.200|14021;Colón;50;-|14112;;9;1"),
    (_parameter, "provincia;departamento;codigo;perros|Córdoba;Colón;14021;2,5|Córdoba;Totoral;14168;3"),
    (_parameter, "provincia;departamento;perros|14;Colón;2,5|Córdoba;Totoral;3"),
    (
        lambda path: read_occurrences(path, None, "Triatoma infestans"),
        "especie;provincia;lat;lon;año;fecha;evaluadas;infestadas|T. infestans;Córdoba;-31;-64;2010;;9;1"
        "|T. sordida;;-30,5;-63;;3/4/2011;9;2|;;-30;-63;2012;;9;0",
    ),
    (
        _surveys,
        "provincia;departamento;paraje;lat;lon;fecha;viviendas;evaluadas;infestadas;último rociado"
        "|Córdoba;Colón;Añil;-31;-64;13/04/2024;50;40;4;2023|;Colón;Añil;31°0'S;-64;03/2022;;9;0;nunca"
        "|;;El Añil;-31;-64;2021;;9;0;|;;Total;;;;50;49;4;",
    ),
    (
        _farms,
        "campo;lat;lon;destete;dosis;eficacia ivermectina|A;-37;-59;15/03/2024;ivermectina 15/04/2024;60%"
        "|B;-36;-60;2024-04-01;no;0,9",
    ),
    (lambda path: read_dated_counts(path, None), "fecha;larvas|15/01/2024;2,5|15/02/2024;80|15/03/2024;"),
    (lambda path: read_year_groups(path, None), "año;grupo|2015;Niño|2016;-|2017;Niña"),
    (lambda path: read_year_groups(path, None), "SEAS;YR;ANOM|NDJ;2015;0.1|DJF;2016;0.2|JFM;2016;0.3"),
    (
        lambda path: read_station(path, StationOptions()),
        "fecha;tmin;tmax;lluvia|;°C;°C;mm|13/01/2024;10,5;22;0|14/01/2024;11;23;S/D|15/01/2024;9;25;4,2",
    ),
    (
        lambda path: read_station(path, StationOptions()),
        "year;month;day;tmin;tmax;rain|2024;1;13;10.5;22;0|2024;1;14;11;23;T|2024;1;15;-99;25;4.2",
    ),
    (_any_table, "Título|a;b;c|1;2;3|# nota|a;b;c|4;;6 ! nota"),
]


def _with_odd_cells(chance, rows):
    for _ in range(chance.randrange(4)):
        row, other = chance.choice(rows), chance.choice(rows)
        at = chance.randrange(len(row) + 1)
        row[at : at + chance.choice([0, 1, 1, 1])] = chance.choice(
            [[], [chance.choice([*other, *ODD_CELLS])]] * 2 + [[chance.choice(ODD_CELLS)]] * 4
        )
        if chance.random() < 0.2:
            rows.insert(chance.randrange(len(rows) + 1), list(other))
    return rows


def attempt(chance, folder):
    """Write one damaged table, and read it."""
    read, text = chance.choice(SAMPLES)
    rows = [line.split(";") for line in text.split("|")]
    if chance.random() < 0.15:
        known = known_census(chance.random())
        read, rows = _census, [list(row) for row in known.header + known.rows]
    rows = _with_odd_cells(chance, rows)
    if chance.random() < 0.2:
        data = "\n".join("".join(f"{cell:>18}" for cell in row) for row in rows).encode()
    else:
        form = chance.choice(TEXT_FORMS)
        data = as_bytes(rows, form._replace(encoding=form.encoding.replace("cp1252", "utf-8")))
    (folder / "table.csv").write_bytes(damaged(chance, data) if chance.random() < 0.5 else data)
    read(folder / "table.csv")


if __name__ == "__main__":
    fuzz(attempt)
