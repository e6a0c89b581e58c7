from pathlib import Path

import pytest

from grids import InputError
from grids.weather.reading.quantities import VariableMetadata, VerticalLevel, identify_role
from grids.weather.reading.stated import ReadOptions

TITLES = {
    "tasmin": "TMIN|MIN|mint|T2M_MIN|Mínima|Temp. mínima|T° Mín|temperatura_abrigo_150cm_minima|TempMin|"
    "temperature_2m_min|Min TemperatureC|TemperatureLowF|tempLow|temperaturaminima|MINTEMPC|Tn|T2MMIN|Tª mín|"
    "minimum_2m_air_temperature|Temperatura mínima del aire a 1,5 m|Daily minimum air temperature|"
    "Temp baja|temp_mn|Night minimum temperature|Tmin Tierra del Fuego",
    "tasmax": "TMAX|MAX|maxt|T2M_MAX|Máxima|Temperatura_Abrigo_150cm_Maxima|Max TemperatureF|tMax|"
    "TemperatureHighC|temperature_2m_max|maxairtemp|T. Máx. Balcarce|TMP_2maboveground_max|High Temp|"
    "Temperatura alta|temp_mx|Afternoon max temp",
    "tas": "TEMP|TAVG|tmed|tmean|T2M|Media|T|temperatura_abrigo_150cm|temperature_2m_mean|tempAvg|"
    "Mean TemperatureC|TemperatureAvgC|Temperatura media|2 metre temperature|Dry bulb temperature",
    "pr": "PRCP|RAIN|PRECTOTCORR|IMERG_PRECTOT|precipitacion_pluviometrica|Precipitacion_Cronologica|PP|"
    "precipitation_sum|rain_sum|Precipitationmm|PrecipitationIn|PrecipitationSumCM|precipTotal|Lluvias|"
    "Precip. Accum.|Lluvia acumulada diaria|total_precipitation_sum|Agua caída|era5_day_precip",
    None: "In Temp|Temp In|ta|Temp 09:00|temp_09|temp_morn|temp_eve|app_max_temp|Temp roc|Temp panel|"
    "RAINC|RAINNC|PRECC|precip_7day|Lluvia 72 hs|chirps_pentad|lluvia_pet|"
    "Temperatura percibida|THW Temp|"
    "TDEW|DEWP|td|T2MDEW|T2MWET|T2M_RANGE|TS|T10M|TOBS|TM|TMAX_ATTRIBUTES|PRCP_ATTRIBUTES|MXSPD|"
    "MAX_ATTRIBUTES|TEMP_ATTRIBUTES|SNOW|MDPR|apparent_temperature_max|dew_point_2m_mean|temperature_80m|"
    "wet_bulb_temperature_2m_min|soil_temperature_0_to_7cm_mean|precipitation_hours|snowfall_sum|radn|"
    "precipitation_probability_max|temperature_850hPa|t850|MeanDew PointC|Min DewpointC|Max Humidity|"
    "precipRate|temperatura_intemperie_150cm_minima|temperatura_inte_5cm|temperatura_suelo_5cm_media|"
    "Precipitacion_Maxima_30minutos|rocio_medio|humedad_media|velocidad_viento_maxima|vmax_f|vmed|SRAD|"
    "pres_est|presion_media|Sensación térmica máxima|Temp 9am|Hora Tmax|Lluvia acumulada|Días de lluvia|"
    "temporada|train|time|date|feelslikemax|soiltemp|Temperatura del agua|precipitable_water|tmax_flag|"
    "Temperatura mínima a 5 cm|land_surface_temperature|evapotranspiracion_potencial|precipprob|windchillLow",
}


@pytest.mark.parametrize("role", TITLES)
def test_titles(role):
    found = {
        title: identify_role(VariableMetadata(title), ReadOptions()) for title in TITLES[role].split("|")
    }
    assert {title: other for title, other in found.items() if other != role} == {}


@pytest.mark.parametrize(
    ("evidence", "role"),
    [
        (VariableMetadata("t2m", method="maximum"), "tasmax"),
        (VariableMetadata("temp", long_name="Temperatura mínima diaria"), "tasmin"),
        (VariableMetadata("t2m", file=Path("2m_temperature_0_daily-minimum.nc")), "tasmin"),
        (VariableMetadata("air_temperature", file=Path("Tmax/2020001.nc")), "tasmax"),
        (VariableMetadata("t2m", file=Path("max/weather.nc")), "tas"),
        (VariableMetadata("air", long_name="mean Daily Air temperature at 2 m", units="degK"), "tas"),
        (
            VariableMetadata(
                "tas", "air_temperature", "Near-Surface Air Temperature", level=VerticalLevel("z", 2, "m")
            ),
            "tas",
        ),
        (VariableMetadata("t2m", long_name="2 metre temperature", level=VerticalLevel("surface", 0)), "tas"),
        (VariableMetadata("precip", "convective precipitation rate"), "pr"),
        (VariableMetadata("precipitation_rate", units="mm/s"), "pr"),
        (VariableMetadata("t", "air_temperature", level=VerticalLevel("surface", 0)), None),
        (VariableMetadata("t", "air_temperature", level=VerticalLevel("level", 850)), None),
        (VariableMetadata("t", "air_temperature", level=VerticalLevel("hybrid", 1)), None),
        (VariableMetadata("temperature", level=VerticalLevel("height", 100, "m")), None),
        (VariableMetadata("temp", "dew_point_temperature"), None),
        (VariableMetadata("temp", "sea_water_temperature"), None),
        (VariableMetadata("temperature", long_name="Soil temperature level 1"), None),
        (VariableMetadata("d2m", "air_temperature", "2 metre dewpoint temperature"), None),
        (VariableMetadata("tas", "air_temperature_anomaly"), None),
        (VariableMetadata("tas", method="standard_deviation"), None),
        (VariableMetadata("tp", method="maximum"), None),
        (VariableMetadata("pr", long_name="5-day total precipitation"), None),
        (VariableMetadata("pr", long_name="Lluvia acumulada en 10 días"), None),
        (VariableMetadata("pr", long_name="Lluvia, pronóstico de 15 días"), "pr"),
        (VariableMetadata("cp", long_name="Convective precipitation", units="m"), None),
        (VariableMetadata("t", units="days"), None),
    ],
)
def test_metadata(evidence, role):
    assert identify_role(evidence, ReadOptions()) == role


def test_patterns_tell_extremes_under_one_name():
    options = ReadOptions(minimum_files=("a*",), maximum_files=("hot/*.nc",))
    roles = [
        identify_role(VariableMetadata("t2m", file=Path(f)), options) for f in ("a1.nc", "x/hot/1.nc", "b.nc")
    ]
    assert roles == ["tasmin", "tasmax", "tas"]
    assert identify_role(VariableMetadata("tp", file=Path("a1.nc")), options) == "pr"
    with pytest.raises(InputError, match="matches both"):
        identify_role(VariableMetadata("t2m", file=Path("hot/a.nc")), options)
