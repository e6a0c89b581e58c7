import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest

from grids import InputError
from grids.tables.census import read_census, read_census_table
from grids.tables.census_codes import DistrictJoin
from grids.tables.counts import read_dated_counts
from grids.tables.station import StationOptions, read_station_table, station_weather
from grids.weather.reading.stated import ReadOptions

DAYS = pd.date_range("2024-01-01", periods=20)
ROWS = [(day, 10.5 + n, 22.25 + n, None if n == 4 else 1.5 * (n % 3)) for n, day in enumerate(DAYS)]


def read_district_counts(path, columns=()):
    census = read_census(read_census_table(path, DistrictJoin()), "cattle", columns, DistrictJoin())
    return census.values, census.year


def table(header="date,tmin,tmax,rain", separator=",", date="%Y-%m-%d", decimal=".", blank="", rows=ROWS):
    lines = [
        [day.strftime(date), *(blank if v is None else str(v).replace(".", decimal) for v in values)]
        for day, *values in rows
    ]
    return "\n".join(map(separator.join, [header.split(","), *lines])) + "\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        (tmp_path / "station.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_station_table(tmp_path / "station.csv", StationOptions(**options))

    return write_and_read


def check(frame):
    assert frame.index.equals(DAYS)
    np.testing.assert_allclose(
        frame[["tasmin", "tasmax", "pr"]], np.array([row[1:] for row in ROWS], float), atol=1e-4
    )


SPANISH = table("Fecha,Temp. mínima (°C),Temp. máxima (°C),Precipitación (mm)", ";", "%d/%m/%Y", ",", "S/D")
FORMS = {
    "clean": table(),
    "Spanish": SPANISH,
    "latin-1": SPANISH.encode("latin-1"),
    "UTF-8 with a stray byte": SPANISH.encode() + b"fin \xe9",
    "a BOM": SPANISH.encode("utf-8-sig"),
    "UTF-16": SPANISH.encode("utf-16"),
    "UTF-16 without a mark": SPANISH.encode("utf-16-le"),
    "tabs": table(separator="\t", blank='"\\N"'),
    "spaces": table(separator="   ", blank="-99.9"),
    "titles and totals": "Estación Balcarce; INTA\r\n\r\n"
    + SPANISH.replace("\n", "\r\n")
    + ";;;\r\nTotal;;;27\r\nFuente: INTA\r\n",
    "month first": table(date="%m/%d/%Y"),
    "short years": table(date="%d/%m/%y"),
    "month names": table(date="%d-%b-%Y").replace("Jan", "ene"),
    "digits": table(date="%Y%m%d"),
    "clock times": table(date="%Y-%m-%dT09:00:00-03:00"),
    "three columns": table("año,mes,día,tmin,tmax,pp", date="%Y,%m,%d"),
    "POWER": "-BEGIN HEADER-\nsite\n-END HEADER-\n"
    + table("YEAR,DOY,T2M_MIN,T2M_MAX,PRECTOTCORR", date="%Y,%j", blank="-999"),
    "newest first, with a repeat": table(rows=[*ROWS[::-1], ROWS[2]]),
    "Fahrenheit and inches": table(
        "date,Tmin (F),Tmax (F),Rain (in)",
        rows=[(d, a * 1.8 + 32, b * 1.8 + 32, r and r / 25.4) for d, a, b, r in ROWS],
    ),
    "a row of units": table(rows=[(d, a + 273.15, b + 273.15, r) for d, a, b, r in ROWS]).replace(
        "rain\n", "rain\n,K,K,mm\n"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_series_however_it_is_saved(read, form):
    check(read(FORMS[form]))


def test_a_workbook_with_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Datos de la estación", "Balcarce"])
    sheet = book.create_sheet("Diario")
    for row in [("Resumen",), (), ("Fecha", "Mínima", "Máxima", "Lluvia"), *ROWS]:
        sheet.append(row)
    book.save(tmp_path / "station.xlsx")
    check(read_station_table(tmp_path / "station.xlsx", StationOptions()))


def test_ambiguous_dates_name_the_option_that_settles_them(read):
    early = table(date="%d/%m/%Y", rows=ROWS[:12])
    with pytest.raises(InputError, match="line 3.*'02/01/2024' is ambiguous.*--date-order"):
        read(early)
    assert read(early, date_order="dmy").index.equals(DAYS[:12])


def test_ambiguous_columns_name_the_option_that_settles_them(read):
    twice = table("date,tmin,tmax,rain,lluvia", rows=[(*row, 9) for row in ROWS])
    with pytest.raises(InputError, match="'rain' and 'lluvia'.*--column rain=NAME"):
        read(twice)
    check(read(twice, columns={"rain": "rain"}))
    check(read(table("cuando,a,b,c"), columns={"date": "cuando", "tmin": "a", "tmax": "b", "rain": "c"}))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header row"),
        ("date,tmin,tmax,rain\n", "no rows"),
        (table("date,tmin,tmax,wind"), "no column for rain"),
        (table().replace("12.5", "12.5x"), "line 4: '12.5x' under 'tmin'"),
        (table().replace("2024-01-09", "2024-02-30"), "line 10: '2024-02-30' is not a date"),
        (table(rows=[*ROWS, (DAYS[2], 0, 1, 2)]), "line 22: 2024-01-03 is repeated"),
        (table(decimal=","), "more cells than the header"),
        (table().replace("2024-01-09", "1024-01-09"), "limit"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_long_gap_names_its_dates_and_a_way_round(read):
    frame = read(table(rows=ROWS[:3] + ROWS[10:]))
    with pytest.raises(
        InputError, match="2024-01-04 to 2024-01-10.*--fill-gaps.*--start 2024-01-11 --end 2024-01-20"
    ):
        station_weather(frame, None, None, ReadOptions())
    assert station_weather(frame, dt.datetime(2024, 1, 11), None, ReadOptions())[0].sizes["time"] == 10
    assert station_weather(frame, None, None, ReadOptions(fill_gaps=True))[1].filled_in_long_gaps == 14


@pytest.mark.parametrize(
    ("name", "day", "tas", "pr"),
    [
        ("balcarce_daily.csv", "1971-01-02", 23.7, 0),
        ("balcarce_clima.xlsx", "1971-01-02", 23.7, 0),
        ("A872915.xls", "2026-08-17", 19.2, 18.6),
        ("NH0098.csv", "1956-04-02", 16.75, 0),
        ("Registros_87022_Tartagal_Aero.csv", "1965-07-04", 21.85, 0.6),
    ],
)
def test_real_station_files(real_data, name, day, tas, pr):
    frame = read_station_table(real_data / "stations" / name, StationOptions())
    weather, _ = station_weather(frame, None, None, ReadOptions(fill_gaps=True))
    assert weather.sel(time=day).to_dataarray().values == pytest.approx([tas, pr], abs=1e-4)
    assert weather.to_dataarray().notnull().all()


def test_district_counts(tmp_path):
    rows = [
        "año;departamento_id;vacas;terneros",
        "2018;06007;1;1",
        "2019;6007;95.188;1.000",
        "2019;06007;12;",
        "2019;82084;;",
        ";Total;9;9",
    ]
    (tmp_path / "c.csv").write_text("\n".join(rows), "latin-1")
    counts, year = read_district_counts(tmp_path / "c.csv")
    assert (counts["6007"], np.isnan(counts["82084"]), year) == (96200, True, 2019)
    assert read_district_counts(tmp_path / "c.csv", ("Terneros",))[0]["6007"] == 1000


def test_a_count_that_may_have_decimals_or_thousands_is_not_guessed(tmp_path):
    (tmp_path / "c.csv").write_text("fecha;larvas\n2024-01-01;1.250\n2024-02-01;80\n")
    with pytest.raises(InputError, match="line 2.*--decimal"):
        read_dated_counts(tmp_path / "c.csv", None)
    assert read_dated_counts(tmp_path / "c.csv", None, decimal="comma").tolist() == [1250, 80]
    assert read_dated_counts(tmp_path / "c.csv", None, decimal="point").tolist() == [1.25, 80]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("año,id,vacas\n2019,1,5\n,2,5", "line 3: the year"),
        ("censo,id,vacas\na,1,5\na,2,5\nb,1,6\nb,2,6", "more than once"),
    ],
)
def test_censuses_are_never_added_together(tmp_path, text, message):
    (tmp_path / "c.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        read_district_counts(tmp_path / "c.csv")
