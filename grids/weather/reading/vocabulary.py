"""The words, in English and Spanish, that names of weather variables are made of."""

import re
from functools import lru_cache

from grids.names import normalize_name


def _word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


TEMPERATURE = _word_set("t temp temps temperature temperatures temperatura temperaturas tas tair tavg tmean")
RAIN = _word_set(
    "pr tp pp ppt rr prcp prec precip precipitation precipitacion precipitaciones pcp pcpn apcp prate "
    "prectot prectotcorr rain rainfall lluvia lluvias chirps pluviometrica pluviometria pluviometro"
)
LOWEST = _word_set("min minimum minima minimas minimo minimal lowest")
HIGHEST = _word_set("max maximum maxima maximas maximo maximal highest")
MEAN = _word_set("mean avg ave average med media medias medio prom promedio tavg tmean")
DAILY = _word_set("daily day diaria diario dia")
NEUTRAL = DAILY | _word_set(
    "air aire abrigo screen near surface sfc above ground level height at of the in de del la a en m cm mm "
    "c f k deg degc degf celsius kelvin inch inches total tot sum suma amount flux corrected out outdoor "
    "outside ext exterior ambient ambiente dry bulb seco bulbo high low hi lo h hs hr accum rate caida"
)
# Said of a value that is derived from the weather, or is about it.
DERIVED = _word_set(
    "anomaly anomalies anomalia anom probability probabilidad prob percentile percentil error "
    "uncertainty stddev stdev std deviation desvio variance"
)
ABOUT_A_VALUE = _word_set(
    "flag flags qc quality calidad attributes attribute count cnt num number cantidad sd err spread status "
    "estado source code codigo time hora date fecha index indice range rango amplitud amplitude diff "
    "normal normals normales record climatology clim trend bnds bounds mask days dias monthly mensual "
    "annual anual yearly weekly semanal pct percent porcentaje"
)
OTHER_TEMPERATURES = _word_set(
    "dew dewpoint dewp dewpt rocio apparent aparente feels feel feelslike felt sensacion chill windchill "
    "humidex heatindex soil suelo skin grass cesped pasto intemperie inte wet wetbulb humedo sst lst "
    "potential potencial virtual radiant radiative brightness globe canopy leaf indoor inside interior "
    "tropopause cloud percibida subsuelo thw thsw"
)
NOT_AIR = _word_set(
    "humidity humedad humid rh wind viento water agua sea lake snow nieve ice road earth heat thermal "
    "pressure presion equivalent obs tobs morning afternoon night noche morn eve evening "
    "dp wb roc app sens tierra panel battery bateria logger greenhouse invernadero"
)
NOT_ALL_RAIN = _word_set(
    "hours horas duration duracion intensity intensidad type tipo convective convectiva scale stratiform "
    "snow nieve solid frozen freezing categorical cover coverage fraction precipitable month mes year ano "
    "week ytd mtd storm event effective efectiva humidity humedad wind viento soil suelo "
    "evaporation evaporacion evapotranspiration evapotranspiracion pet eto etp runoff"
)
RUNNING = _word_set("acum acumulada acumulado acumuladas accumulated accumulation cumulative cumul cum")

_KNOWN = TEMPERATURE | RAIN | LOWEST | HIGHEST | MEAN | NEUTRAL | RUNNING
_KNOWN |= DERIVED | ABOUT_A_VALUE | OTHER_TEMPERATURES | NOT_AIR | NOT_ALL_RAIN | {"point", "punto", "like"}
# Shorter words would find themselves in anything.
_PARTS = sorted({w for w in _KNOWN if len(w) > 2} | {"t", "pp", "pr", "de"}, key=lambda w: (-len(w), w))
_UNIT_ENDING = re.compile(r"(?<=[a-z]{4})(c|f|k|mm|cm|in)$")
_ABBREVIATIONS = {
    r"tn|tmn|tmmn|mn2t\d*|min2t": "t min",
    r"tx|tmx|tmmx|mx2t\d*|max2t": "t max",
    r"2t|t2|mean2t|tmp2m": "t 2 m",
    r"tg": "t mean",
    r"rainc|precc": "convective rain",  # WRF's and CESM's two parts
    r"rainnc|precl": "stratiform rain",
    r"(?<=temp )(mx|alta)|(?<=temperatura )alta": "max",
    r"(?<=temp )(mn|baja)|(?<=temperatura )baja": "min",
    r"ta(?= m(in|ax|ed))": "t",  # Tª
}
_PHRASES = {
    r"\b(above|over) (the )?(ground|surface|soil|sea level)|\b(sobre el|cm del|m del) suelo": "",
    r"\b(high|low|hi) res(olution)?\b|\b(10|15|30) min\b|\btierra del fuego": "",
    r"^in temp(erature)?\b|^temp(erature)? in$": "indoor temp",
    r"\btmp 2 m\b": "t 2 m",
    r"\b(meters?|metres?|metros?|mts?)\b": "m",
    r"\b(water equivalent|agua caida)\b": "rain",
}


def _split_compound(token: str) -> list[str] | None:
    """Return the known words that are run together in a token, or None if it is not made of them."""
    splits: dict[int, list[str]] = {len(token): []}
    for start in reversed(range(len(token))):
        for part in _PARTS:
            if token.startswith(part, start) and start + len(part) in splits:
                splits[start] = [part, *splits[start + len(part)]]
                break
    parts = splits.get(0)
    return None if parts and "t" in parts and RAIN & {*parts} else parts  # "train"


def _words_in(token: str) -> list[str]:
    """Return the words that one token stands for: itself, its parts, or a known stem and itself."""
    if token in _KNOWN or token.isdigit():
        return [token]
    if parts := _split_compound(token) or _split_compound(_UNIT_ENDING.sub("", token)):
        return parts
    stems = {"precipitab": "precipitable", "precip": "precip", "lluvia": "rain", "temperat": "temp"}
    for stem, word in stems.items():
        if token.startswith(stem):
            return [word, token]
    return [token]


@lru_cache(4096)
def words_of(name: str) -> tuple[str, ...]:
    """Return a name as separate lower-case words, however it was joined. A height of 1.5 m becomes 150 cm."""
    text = re.sub(r"(?<!\d)(\d)[.,p](\d)0?\s*m(?![a-z])", r"\1\g<2>0 cm ", name)
    if normalize_name(text) not in _KNOWN:
        text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    text = normalize_name(text)
    for short, long in _ABBREVIATIONS.items():
        text = re.sub(rf"\b({short})\b", long, text)
    text = re.sub(r"(?<=\d)m(?=max|min|mean|dew|wet|t|air|above)", " m ", text)
    text = " ".join(word for token in re.findall(r"[a-z]+|\d+", text) for word in _words_in(token))
    for phrase, meaning in _PHRASES.items():
        text = re.sub(phrase, meaning, text)
    return tuple(text.split())


def all_known(words: tuple[str, ...]) -> bool:
    """Return whether every word is a number or is in the vocabulary."""
    return all(word in _KNOWN or word.isdigit() for word in words)
