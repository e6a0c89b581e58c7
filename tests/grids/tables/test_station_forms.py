"""Station tables as providers and people write them: units, codes, dry days, alignment and dates."""

import bz2
import gzip
import io
import lzma
import random
import zipfile

import numpy as np
import pandas as pd
import pytest

from grids import InputError
from grids.tables import compressed
from grids.tables.counts import read_dated_counts
from grids.tables.station import StationOptions, read_station, station_weather
from grids.weather.reading.stated import ReadOptions
from grids.weather.reading.units import to_celsius, to_millimetres

DAYS = pd.date_range("2012-11-20", periods=120)
STEP = np.arange(len(DAYS))
TMIN, TMAX = -12.0 + STEP % 23, 15.5 + STEP % 11
RAIN = np.where(STEP % 4 == 0, 12.7, 0) + np.where(STEP % 28 == 0, 101.6, 0) + np.where(STEP == 119, 2.54, 0)
SERIES = pd.DataFrame({"tasmin": TMIN, "tasmax": TMAX, "pr": RAIN}, DAYS)
HEADER = "date,tmax,tmin,rain"


def lines(header, row, series=SERIES):
    rows = (row(day, one.tasmax, one.tasmin, one.pr) for day, one in series.iterrows())
    return "\n".join([header, *filter(None, rows)]) + "\n"


def plain_row(day, high, low, rain):
    return f"{day:%F},{high:g},{low:g},{rain:g}"


def with_rain(cell, header=HEADER):
    return lines(header, lambda day, high, low, rain: f"{day:%F},{high},{low},{cell(day, rain)}")


def fahrenheit(celsius):
    return round(celsius * 1.8 + 32, 2)


def american(day, high, low, rain):
    return plain_row(day, fahrenheit(high), fahrenheit(low), rain / 25.4)


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, order=None, columns=None, **stated):
        (tmp_path / "s.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_station(tmp_path / "s.txt", StationOptions(columns or {}, order, ReadOptions(**stated)))

    return write_and_read


def check(station, expected=SERIES):
    assert station.days.index.equals(expected.index)
    np.testing.assert_allclose(station.days[list(expected)], expected, atol=1e-3)


def without(rows, *roles):
    series = SERIES.copy()
    series.loc[rows, list(roles)] = np.nan
    return series


@pytest.mark.parametrize(
    ("title", "millimetres"),
    [
        *[(title, 25.4) for title in ("Lluvia en pulgadas", "PrecipitationIn", "precipin", "PRCP_IN")],
        *[
            (title, 25.4)
            for title in ("Rain in inches", "Rain (in.)", "Inches of rain", "Lluvia (pulg) diaria")
        ],
        *[(title, 0.1) for title in ("Rain (0.1 mm)", "Lluvia en décimas de mm", "prcp_tenths_mm")],
        *[
            (title, 0.1)
            for title in ("Lluvia (décimas)", "Rain (mm/10)", "Rain in tenths (mm)", "Rain mm x10")
        ],
        *[
            (title, 1)
            for title in ("Rain in mm", "Rain in 24 h", "RAIN", "rainmm", "Lluvia (24 h)", "pp mm/día")
        ],
        ("Rain (hundredths of an inch)", 0.254),
        ("Lluvia en centímetros", 10),
        ("precip_m", 1000),
        *[("Lluvia (mms)", 1), ("Lluvia (cms)", 10), ("Rain (dmm)", 0.1), ("Rain (10^-1 mm)", 0.1)],
        *[("Lluvia (pluviómetro)", 1), ("Lluvia (9 a 9 hs)", 1)],
        ("Rain (mm to tenths)", 1),
        ("Rain in inches and hundredths", 25.4),
    ],
)
def test_the_unit_of_rain_in_its_title(read, title, millimetres):
    check(read(with_rain(lambda _, rain: rain / millimetres, f"date,tmax,tmin,{title}")))


@pytest.mark.parametrize(
    "title",
    ["{}TempF", "t{}f", "{} TemperatureF", "T{} en grados Fahrenheit", "Temp °F {}", "t{}_degF", "T{} (Â°F)"],
)
def test_fahrenheit_in_a_title(read, title):
    header = f"date,{title.format('Max')},{title.format('Min')},rain"
    check(read(lines(header + " (in)", american)))
    with pytest.raises(InputError, match="no unit for 'rain'.*--rain-units"):
        read(lines(header, american))


def test_stating_fahrenheit_or_tenths_makes_the_unit_of_rain_a_question(read):
    tenths = lines(HEADER, lambda day, *values: plain_row(day, *(10 * value for value in values)))
    for content, heat, rain in (lines(HEADER, american), "F", "in"), (tenths, "décimas de °C", "0.1 mm"):
        with pytest.raises(InputError, match="--rain-units") as refusal:
            read(content, temperature_units=heat)
        assert "--temperature-units" not in str(refusal.value)
        check(read(content, temperature_units=heat, rain_units=rain))


@pytest.mark.parametrize(
    "form", ["0.1 {}", "0,1{}", "tenths of {}", "décimas de {}", "1/10 {}", "{}/10", "{}*10"]
)
def test_tenths(form):
    assert to_millimetres(form.format("mm"), "") == (0.1, None)
    assert to_celsius(form.format("°C"), "") == to_celsius(form.format("degrees C"), "") == (0.1, 0)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("date,tmax (F),tmin,rain (in)", "no unit for 'tmin'.*--temperature-units"),
        ("Rain is in inches\n" + HEADER, "says 'inches'.*--rain-units"),
        ("Lluvia en cm\n" + HEADER, "says 'Lluvia en cm'.*--rain-units"),
        ("Precipitation: in\n" + HEADER, "says 'Precipitation: in'.*--rain-units"),
        ("date,tmax,tmin,rain (in)\n,C,C,mm", "both 'in' and 'mm'"),
        ("date,tmax,tmin,precip_in_total", "may be its unit"),
        ("date,tmax,tmin,rain in hundredths", "hundredths, but of what"),
        ("date,tmax,tmin,rain (ft)", "unknown units, 'ft'"),
        ("date,tmax,tmin,rain mm/month", "unknown units"),
    ],
)
def test_a_doubtful_unit_is_not_guessed(read, header, message):
    with pytest.raises(InputError, match=message):
        read(lines(header, plain_row), columns={"rain": header.split("\n,")[0].split(",")[-1]})


def test_a_refusal_does_not_ask_for_units_that_were_stated(read):
    days = read(lines(HEADER, plain_row), rain_units="m").days
    with pytest.raises(InputError, match="read as 'm'") as refusal:
        station_weather(days, None, None, ReadOptions(rain_units="m"))
    assert "State" not in str(refusal.value)


@pytest.mark.parametrize(
    ("unit", "millimetres", "code"),
    [
        ("in", 25.4, 99.99),
        ("mm", 1, 99.99),
        ("mm", 1, 999.9),
        ("mm", 1, -9.9),
        ("mm", 1, 888),
        ("0.1 mm", 0.1, 9999),
    ],
)
def test_codes_for_no_rain_data(read, unit, millimetres, code):
    content = with_rain(lambda day, rain: code if day.day % 10 == 7 else rain / millimetres)
    check(read(content, rain_units=unit), without(DAYS.day % 10 == 7, "pr"))


@pytest.mark.parametrize(
    ("unit", "cell", "celsius"),
    [
        ("F", 9999.9, np.nan),
        ("F", 99.9, 37.722),
        ("C", 99.9, np.nan),
        ("0.1 C", -99, -9.9),
        ("0.1 C", -999, np.nan),
    ],
)
def test_a_temperature_is_a_code_only_if_impossible_in_its_unit(read, unit, cell, celsius):
    station = read(f"date,tmean,rain\n2020-01-01,{cell},0", temperature_units=unit, rain_units="mm")
    assert station.days["tas"].item() == pytest.approx(celsius, abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    ("unit", "cell", "millimetres"), [("mm", 99.9, 99.9), ("0.1 mm", 999, 99.9), ("in", 9.99, 253.746)]
)
def test_a_downpour_of_nines_is_rain_unless_it_keeps_coming(read, unit, cell, millimetres):
    once = with_rain(lambda day, rain: cell if day == DAYS[1] else rain)
    assert read(once, rain_units=unit).days["pr"].iloc[1] == pytest.approx(millimetres)
    with pytest.raises(InputError, match=f"line 9: {cell} .* too often"):
        read(with_rain(lambda day, rain: cell if day.day % 10 == 7 else rain / 25.4), rain_units=unit)


@pytest.mark.parametrize("mark", ["", "-", "S/D", "-99.9"])
def test_dry_days_that_are_not_written_as_zero(read, mark):
    content = with_rain(lambda _, rain: rain or mark)
    with pytest.raises(InputError, match="no zeros.* 89 of its days.*--blank-rain"):
        read(content)
    check(read(content, blank_rain="zero"))
    check(read(content, blank_rain="missing"), without(RAIN == 0, "pr"))


def test_dry_days_without_a_row(read):
    content = lines(HEADER, lambda *row: row[-1] and plain_row(*row))
    with pytest.raises(InputError, match="no values at all.*--blank-rain"):
        read(content)
    check(read(content, blank_rain="zero"), without(RAIN == 0, "tasmin", "tasmax"))


@pytest.mark.parametrize("stray", ["0", "T"])
def test_a_stray_zero_or_trace_does_not_settle_what_blanks_mean(read, stray):
    with pytest.raises(InputError, match="--blank-rain"):
        read(with_rain(lambda day, rain: stray if day == DAYS[1] else rain or ""))


def test_codes_and_outages_stay_missing_where_blanks_are_dry(read):
    content = with_rain(lambda day, rain: "S/D" if day == DAYS[1] else rain or "").split("\n")
    content[3] = f"{DAYS[2]:%F},,,"
    assert read("\n".join(content), blank_rain="zero").days["pr"].isna().tolist() == [0, 1, 1] + [0] * 117


def test_an_observer_who_stops_writing_zeros():
    days = pd.DataFrame({"tas": 15.0, "pr": [4.0, 0, 0] * 365}, pd.date_range("2013-01-01", periods=1095))
    days.loc["2015", "pr"] = days.loc["2015", "pr"].replace(0, np.nan)
    with pytest.raises(InputError, match="In 2015 .*--blank-rain"):
        station_weather(days, None, None, ReadOptions())
    assert station_weather(days, None, pd.Timestamp("2014-12-31"), ReadOptions())[0].sizes["time"] == 730


def test_only_the_year_without_zeros_has_its_codes_made_dry(read):
    series = pd.DataFrame(
        {"tasmin": 5.0, "tasmax": 15.0, "pr": [4.0, 0, 0] * 365}, pd.date_range("2013", periods=1095)
    )
    series.loc["2013-06-02", "pr"] = np.nan
    written = series.assign(
        pr=series["pr"].mask((series.index.year == 2015) & (series["pr"] == 0)).fillna(-99.9)
    )
    check(read(lines(HEADER, plain_row, written), blank_rain="zero"), series)


@pytest.mark.parametrize("since", [DAYS.year, DAYS.month])
def test_a_running_total_is_not_each_days_rain(read, since):
    with pytest.raises(InputError, match="'rain' looks like a running total"):
        read(lines(HEADER, plain_row, SERIES.assign(pr=SERIES["pr"].groupby(since).cumsum())))


def test_rival_columns_that_need_no_choice(read):
    header = "date,tmax,tmin,precipitation_sum,rain_sum,tmean,Temp"
    check(read(lines(header, lambda *row: f"{plain_row(*row)},0,9,8")))


def test_rows_of_several_days_are_not_days(read):
    with pytest.raises(InputError, match="5 days apart"):
        read(lines(HEADER, plain_row, SERIES[::5]))
    with pytest.raises(InputError, match="5 days apart"):
        read(lines(HEADER, plain_row, SERIES[(STEP % 5 == 0) | (STEP == 116)]))


@pytest.mark.parametrize("role", ["tasmax", "tasmin", "pr"])
@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("FECHA       TMAX  TMIN PRECIP  HR", "{:%F} {:>5} {:>5} {:>6}  75"),
        ("FECHA      TMAX   TMIN   PRECIP  HR", "{:%F} {:<6} {:<6} {:<7} 75"),
        (
            "FECHA     TMAX  TMIN PRECIP NOMBRE\n-------- ----- ----- ------ ---",
            "{:%d%m%Y} {:>5} {:>5} {:>6} TANDIL AERO",
        ),
        ("Fecha        Temp max   Temp min   Lluvia (mm)", "{:%F} {:>10} {:>10} {:>13}"),
        ("date tmax tmin rain rh", "{:%F} {:>9} {:>9} {:>9}       75"),
        ("date tmax tmin rain rh", "{:%F} {} {} {} 75"),
        ("date              tmax   tmin   rain", "{:%F} 09:00 {:>5} {:>6} {:>6}"),
    ],
)
def test_a_blank_among_spaces_shifts_nothing(read, header, layout, role):
    def row(day, *values):
        return layout.format(day, *("" if np.isnan(value) else f"{value:g}" for value in values))

    series = without(STEP % 20 == 3, role)
    check(read(lines(header, row, series) + "Fuente: una estación inventada para esta prueba\n"), series)


def test_an_empty_column_is_not_made_up_for_by_a_name_of_two_words(read):
    header = "FECHA     TMAX  TMIN  TMED PRECIP  HR NOMBRE"
    content = lines(header, "{:%d%m%Y} {:5.1f} {:5.1f}       {:6g}  75 TANDIL AERO".format)
    check(read(content + "120 registros en total\n"), SERIES.assign(tas=np.nan))


def test_a_unit_among_spaces_belongs_to_the_title_before_it(read):
    content = lines(
        "fecha tmax °F tmin (F) lluvia en pulgadas", lambda *row: american(*row).replace(",", " ")
    )
    check(read(content))


@pytest.mark.parametrize("gap", [1, 2, 3, 4])
@pytest.mark.parametrize("width", [6, 7, 8, 9])
def test_full_rows_are_read_in_order_under_a_header_that_is_not_aligned(read, gap, width):
    def row(day, *values):
        return f"{day:%F}" + "".join(f" {value:{width}.2f}" for value in values) + " Tandil"

    header = (" " * gap).join(["fecha", "tmax", "tmin", "pp", "estacion"])
    check(read(lines(header, row)))


def test_a_short_row_that_nothing_aligns_is_refused(read):
    content = lines(HEADER, plain_row).replace(",", " ").replace("2012-11-22 17.5", "2012-11-22")
    with pytest.raises(InputError, match="line 4: it has 3 cells for 4 titles"):
        read(content)


@pytest.mark.parametrize(("title", "form"), [("@DATE", "%y%j"), ("@  DATE", "%Y%j")])
def test_dssat(read, title, form):
    header = (
        "*WEATHER DATA : Made up, Argentina\n\n@ INSI      LAT     LONG  ELEV   TAV   AMP REFHT WNDHT\n"
        f"  MADE  -37.750  -58.300   130  14.0  13.0 -99.0 -99.0\n{title}  SRAD  TMAX  TMIN  RAIN  DEWP  WIND"
        "\n! checked"
    )
    check(
        read(lines(header, lambda day, high, low, rain: f"{day:{form}}  15.0{high:6.1f}E{low:5.1f}{rain:6g}"))
    )


def test_a_value_that_dssat_flags_as_other_than_an_estimate_is_absent(read):
    def row(day, high, low, rain):
        flag = "N" if day == DAYS[4] else " "
        return f"{day:%y%j}  15.0{high:6.1f}{flag}{low:5.1f}{rain:6g}{flag}"

    check(read(lines("@DATE  SRAD  TMAX  TMIN  RAIN", row)), without(DAYS[4], "tasmax", "pr"))


def test_apsim(read):
    header = (
        "[weather.met.weather]\n! by date, rain, tmax\nlatitude = -37.75 (DECIMAL DEGREES)\n"
        "tav = 14 (oC) ! mean\n\n"
        "year day radn maxt mint rain code\n() () (MJ/m^2 day) (oC) (oC) (mm) ()"
    )
    content = lines(
        header, lambda day, *values: f"{day.year} {day.day_of_year} 15 {' '.join(map(str, values))} 22"
    )
    check(read(content))
    check(read(content, columns={"date": "day"}))
    with pytest.raises(InputError, match="'2013-366' is not a date"):
        read(content + "2013 366 15 20 10 0 22\n")


def test_gsod(read):
    def row(day, high, low, rain):
        rain = "99.99 " if day == DAYS[5] else f"{rain / 25.4:5.2f}G"
        extremes = f"{fahrenheit(high):6.1f}* {fahrenheit(low):6.1f}"
        return f"870000 99999  {day:%Y%m%d}  9999.9  0    38.7 24  {extremes}  {rain} 000000"

    content = lines("STN--- WBAN   YEARMODA    TEMP       DEWP       MAX     MIN   PRCP  FRSHTT", row)
    station = read(content, temperature_units="F", rain_units="in")
    check(station, without(DAYS[5], "pr").assign(tas=np.nan))


@pytest.mark.parametrize(
    ("header", "layout", "sound", "faulty", "unreported"),
    [
        (
            "STN--- YEARMODA    MAX     MIN   PRCP",
            "870000 {:%Y%m%d} {:6.1f}* {:6.1f} {:6.2f}{}",
            "G",
            "H",
            "I",
        ),
        ("DATE,MAX,MIN,PRCP,PRCP_ATTRIBUTES", "{:%F},{},{},{},{}", "G", "H", "I"),
        ("DATE,TMAX,TMIN,PRCP,PRCP_ATTRIBUTES", '{:%F},{},{},{},"{}"', "H,,S", ",O,S", "P,,0"),
    ],
)
def test_noaas_flags_on_rain(read, header, layout, sound, faulty, unreported):
    flags = {DAYS[1]: faulty, DAYS[2]: unreported}
    content = lines(header, lambda day, *values: layout.format(day, *values, flags.get(day, sound)))
    with pytest.raises(InputError, match="no report on 1 of its days, the first on line 4.*--blank-rain"):
        read(content)
    check(read(content, blank_rain="zero"), without(DAYS[1], "pr"))
    check(read(content, blank_rain="missing"), without(DAYS[1:3], "pr"))


def test_a_temperature_that_failed_noaas_checks_is_absent(read):
    content = lines(
        HEADER + ",tmax_ATTRIBUTES", lambda *row: f'{plain_row(*row)},"H,{"I" * (row[0] == DAYS[3])},S"'
    )
    check(read(content), without(DAYS[3], "tasmax"))


GHCN = SERIES.round(1)
TENTHS = (10 * GHCN).round().astype(int).set_axis(["TMIN", "TMAX", "PRCP"], axis=1).assign(SNWD=0)


def ghcn_days(station="AR000087645"):
    return "".join(
        f"{station},{day:%Y%m%d},{element},{value},,{'I' * ((day, element) == (DAYS[3], 'TMAX'))},S,\n"
        for (day, element), value in TENTHS.stack().items()
    )


def ghcn_months():
    def line(month, element):
        days = (f"{month}-{day:02}" for day in range(1, 32))
        values = TENTHS[element].set_axis(DAYS.strftime("%F"))
        cells = (
            f"{values.get(day, -9999):5} {'I' if (day, element) == (f'{DAYS[3]:%F}', 'TMAX') else ' '} "
            for day in days
        )
        return f"AR000087645{month.replace('-', '')}{element}{''.join(cells)}".rstrip()

    return "\n".join(line(month, element) for month in DAYS.strftime("%Y-%m").unique() for element in TENTHS)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(ghcn_days().encode(), mtime=0),
        "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n" + ghcn_days(),
        ghcn_days().replace(",", ";").replace("\n", "\r\n"),
        ghcn_months(),
        "Tandil Aero\nNOAA, 2013\n" + ghcn_days(),
    ],
    ids=["by station", "with a header", "saved again", "dly", "under a title"],
)
def test_ghcns_lines_of_one_element(read, content):
    check(read(content), without(DAYS[3], "tasmax").round(1))


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (ghcn_days("AR000087532"), "2 stations"),
        ("AR000087645,20130320,PR", "line 481: it is not one of GHCN's"),
        ("AR000087645,20121120,PRCP,5,,,S,", "2012-11-20 is repeated with different values"),
    ],
    ids=["stations", "cut short", "repeated"],
)
def test_ghcns_lines_are_all_accounted_for(read, more, cause):
    with pytest.raises(InputError, match=cause):
        read(ghcn_days() + more)


def test_a_stations_name_is_not_taken_for_ghcns_element(read):
    def row(day, high, low, rain):
        return f"AR000087645,{day:%Y%m%d},AZUL,{high},,,{low},{rain}"

    check(read(lines("id,date,name,tmax,a,b,tmin,rain", row)))


def test_a_months_total_in_the_margin_is_no_shifted_row(read):
    def row(day, high, low, rain):
        return f"{plain_row(day, high, low, rain)},{'190' * day.is_month_end}"

    check(read(lines(f"{HEADER},", row)))


def dated(spell, series=SERIES):
    return lines(HEADER, lambda day, high, low, rain: f"{spell(day)},{high},{low},{rain}", series)


def serial(day):
    return (day - pd.Timestamp("1899-12-30")).days


@pytest.mark.parametrize("start", ["1971-11-20", "1999-11-20", "2004-11-20", "2012-11-20", "2020-11-20"])
@pytest.mark.parametrize("form", ["%y%j", "%Y%j", "%d%m%Y", "%m%d%Y", "%Y%m%d", "serial"])
@pytest.mark.parametrize("number", [str, int, float])
def test_dates_of_digits_alone(read, start, form, number):
    series = SERIES.set_axis(pd.date_range(start, periods=len(DAYS)))
    content = dated(lambda day: number(serial(day) if form == "serial" else f"{day:{form}}"), series)
    check(read(content), series)


def test_five_digits_that_could_be_either_are_a_question(read):
    series = SERIES["2013-01-05":]
    content = dated(lambda day: f"{day:%y%j}", series)
    with pytest.raises(InputError, match="'13005' may be.*--date-order ymd"):
        read(content)
    check(read(content, "ymd"), series)
    assert read(content, "dmy").days.index[0] == pd.Timestamp("1935-08-09")
    recent = SERIES[:20].set_axis(pd.date_range("2024-01-01", periods=20))
    check(read(dated(serial, recent)), recent)


def test_a_mistyped_date_of_digits_is_neither_dropped_nor_reread(read):
    with pytest.raises(InputError, match="'2013-400' is not a date"):
        read(dated(lambda day: f"{day:%y%j}").replace("13040", "13400"))
    with pytest.raises(InputError, match="line 2: '99112012' "):
        read(dated(lambda day: f"{day:%d%m%Y}").replace("20112012", "99112012"))


def test_counts_take_the_same_dates(tmp_path):
    (tmp_path / "c.csv").write_text("fecha;larvas\n5032013;10\n25042013;80\n")
    assert read_dated_counts(tmp_path / "c.csv", None).index.strftime("%F").tolist() == [
        "2013-03-05",
        "2013-04-25",
    ]


PACKERS = [
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda data: zipped({"a/": "", "a/s.csv": data, "__MACOSX/a/._s.csv": "x", "LEEME.txt": "x"}),
]


@pytest.mark.parametrize("pack", PACKERS)
def test_compressed_tables(read, pack, monkeypatch):
    content = pack(lines(HEADER, plain_row).encode())
    check(read(content))
    with pytest.raises(InputError, match="cannot be unpacked"):
        read(content[:-40])
    monkeypatch.setattr(compressed, "MAX_BYTES", len(content) + 1)
    with pytest.raises(InputError, match="Once unpacked.*limit"):
        read(content)


def test_a_zip_of_two_tables_is_not_chosen_from(read):
    with pytest.raises(InputError, match="2 files.*a.csv, b.csv"):
        read(zipped(dict.fromkeys(("a.csv", "b.csv"), lines(HEADER, plain_row))))


def test_what_was_read_is_told(read):
    station = read(lines("date,tmax,tmin (C),Rain (in)", plain_row).replace("-", ""))
    assert [(one.role, one.source, one.units) for one in station.readings] == [
        ("tasmin", "s.txt, column 'tmin (C)'", "C, as the title says"),
        ("tasmax", "s.txt, column 'tmax'", "°C, by custom"),
        ("pr", "s.txt, column 'Rain (in)'", "in, as the title says"),
    ]
    assert station.dates == "'date', as year, month, day: 20121120 is 2012-11-20"
    rain = read(with_rain(lambda _, rain: rain or ""), blank_rain="zero", rain_units="mm").readings[-1]
    assert rain.units == "mm, as --rain-units says"
    assert "89 days without one are dry" in rain.span


def test_names_configured_for_grids_do_not_hide_a_tables_own(read):
    check(read(lines(HEADER, plain_row), pr="tp_corrected"))
    check(read(lines(HEADER + ",agua", lambda *row: f"{plain_row(*row[:3], 1)},{row[3]}"), pr="agua"))


DATE_FORMS = [
    (["Fecha"], ["%d/%m/%Y"]),
    (["FECHA"], ["%d%m%Y"]),
    (["date"], ["%Y-%m-%d"]),
    (["date"], ["%Y%m%d"]),
    (["@DATE"], ["%y%j"]),
    (["date"], ["%Y%j"]),
    (["year", "day"], ["%Y", "%j"]),
    (["yr", "mnth", "dy"], ["%Y", "%m", "%d"]),
    (["año", "mes", "día"], ["%Y", "%m", "%d"]),
]
# Spellings, the value from °C or mm, and a code for no data.
HEAT_UNITS = [
    (["°C", "Celsius", "grados centígrados"], lambda value: value, "-99.9"),
    (["F", "°F", "degrees Fahrenheit"], fahrenheit, "9999.9"),
    (["K", "kelvin"], lambda value: value + 273.15, "-999"),
    (["0.1 °C", "décimas de °C"], lambda value: value * 10, "-9999"),
]
RAIN_UNITS = [
    (["mm", "milímetros", "mm/day"], lambda value: value, "999.9"),
    (["in", "inches", "pulgadas"], lambda value: value / 25.4, "99.99"),
    (["0.1 mm", "tenths of mm"], lambda value: value * 10, "9999"),
]
NAMES = [
    ("tmin", "tmax", "prcp"),
    ("Temperatura mínima", "Temperatura máxima", "Lluvia"),
    ("mint", "maxt", "rain"),
]


def random_form(chance, series):
    """A table of the series, and the options that it needs."""
    separator, place = chance.choice([",", ";", "\t", "|", None]), chance.choice(["title", "row", "option"])
    mark = "." if separator == "," else chance.choice(".,")
    titles, forms = chance.choice(DATE_FORMS)
    dates = [[title, "", *series.index.strftime(form)] for title, form in zip(titles, forms, strict=True)]
    stated, columns = {}, [["HR", "%", *["75"] * len(series)]]
    heat, in_title = chance.choice(HEAT_UNITS), chance.choice(["{} ({})", "{} [{}]", "{} {}", "{}_{}"])
    blank_if_dry = chance.random() < 0.3
    for role, name, units in zip(
        series, chance.choice(NAMES), (heat, heat, chance.choice(RAIN_UNITS)), strict=True
    ):
        spellings, convert, code = units
        unit, absent = chance.choice(spellings), chance.choice([code, "S/D"] + [""] * (not blank_if_dry))
        cells = [absent if np.isnan(value) else f"{convert(value):.6g}" for value in series[role]]
        if role == "pr" and blank_if_dry:
            cells, stated["blank_rain"] = ["" if cell == "0" else cell for cell in cells], "zero"
        if place == "option":
            stated["rain_units" if role == "pr" else "temperature_units"] = unit
        title = in_title.format(name, unit) if place == "title" else name
        columns.append([title, f"({unit})", *(cell.replace(".", mark) for cell in cells)])
    chance.shuffle(columns)
    columns = [column if place == "row" else [column[0], *column[2:]] for column in dates + columns]
    if separator is None:
        justify = chance.choice([str.ljust, str.rjust])
        columns = [[justify(cell, max(map(len, column))) for cell in column] for column in columns]
    rows = [(separator or "  ").join(row) for row in zip(*columns, strict=True)]
    text = chance.choice(["\n", "\r\n"]).join(chance.choice([[], ["Estación inventada", ""]]) + rows)
    data = text.encode(chance.choice(["utf-8", "utf-8-sig", "latin-1", "utf-16"]))
    return chance.choice([bytes, bytes, *PACKERS])(data), stated


@pytest.mark.parametrize("seed", range(60))
def test_one_series_in_random_forms(read, seed):
    chance, series = random.Random(seed), SERIES.copy()
    for role, row in zip(series, chance.sample(range(1, 119), 3), strict=True):
        series.loc[DAYS[row], role] = np.nan
    content, stated = random_form(chance, series)
    check(read(content, **stated), series)
