"""Districts' and provinces' codes: how to tell INDEC's from a row number, and where each belongs."""

import re
from collections.abc import Iterable
from enum import IntEnum
from functools import cache

import numpy as np
import shapely

from grids.names import normalize_name
from grids.space.grid import Array
from grids.space.regions import ALIASES, provinces

ID_COLUMNS = ("id", "in1", "link", "codigo", "code", "cod indec", "cod depto", "departamento id", "gid 2")
PROVINCE_TITLES = (
    *("provincia", "province", "prov", "provincia nombre", "nombre provincia"),
    *("stateprovince", "state province"),
)
INDEC_DIGITS = 5
BORDER_DEGREES = 0.25  # a place this near a province may be in it, since the built-in outlines are rough
OVERSEAS_PROVINCE = "94"  # whose outline lacks its islands and Antarctica
_CODE_TITLE = re.compile(r"\b(cod|id|in1|link|clave|indec|depart|de?pto|partido|distri)")


class CodeKind(IntEnum):
    """The kinds of district code, ordered from the best to the worst for joining two files."""

    OFFICIAL = 0
    OWN = 1
    ROW_NUMBER = 2


def district_key(code: object) -> str:
    """Return a code in the form used for joins, so that 06007, 6007, 6007.0 and 6.007 all match."""
    text = f"{code:.15g}" if isinstance(code, float) else str(code).strip()
    if re.fullmatch(r"[1-9]\d?[., \xa0]\d{3}", text) and not text.endswith("000"):
        return re.sub(r"\D", "", text)
    return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", text)


def province_codes(keys: Iterable[str]) -> list[str | None]:
    """Return the province's two-digit code for each key that looks like a departamento's, and else None."""
    known = set(provinces()["id"])
    prefixes = (key.zfill(INDEC_DIGITS)[:2] if re.fullmatch(r"\d{4,5}", key) else None for key in keys)
    return [prefix if prefix in known else None for prefix in prefixes]


@cache
def _codes_by_name() -> dict[str, str]:
    codes = dict(zip(provinces()["name"], provinces()["id"], strict=True))
    codes |= {alias: codes[name] for alias, name in ALIASES.items()} | {"Tierra del Fuego": OVERSEAS_PROVINCE}
    return {normalize_name(name): code for name, code in codes.items()}


def province_code(name: object) -> str | None:
    """Return the code of the province with this name or alias, or None."""
    return _codes_by_name().get(re.sub(r"^provincia del? ", "", normalize_name(name)))


def in_country(shapes: Array) -> Array:
    """Return which shapes touch a province."""
    touching, _ = provinces().sindex.query(shapes, "intersects")
    return np.isin(np.arange(len(shapes)), touching)


def far_from_province(codes: Iterable[str | None], shapes: Array) -> Array:
    """Return which shapes lie clearly outside the province with their code. None says nothing."""
    outlines = provinces().set_index("id").geometry.drop(OVERSEAS_PROVINCE).reindex(list(codes))
    return np.asarray(shapely.distance(outlines.to_numpy(), shapes) > BORDER_DEGREES)


def in_another_province(names: Iterable[object], lat: Array, lon: Array) -> Array:
    """Return which points are in the country, but not in the province that is named for them."""
    points = np.asarray(shapely.points(lon, lat))
    points[~in_country(points)] = None  # other countries have a Santa Cruz or a Misiones too
    return far_from_province(map(province_code, names), points)


def code_kind(codes: Iterable[object]) -> CodeKind:
    """Return whether a column holds INDEC's codes, row numbers or codes of its own.

    The majority of the values decides, since a census has totals and footnotes among them.
    """
    keys = {key for key in map(district_key, codes) if key}
    numbers = [int(key) for key in keys if key.isdecimal()]
    # Provinces' own rows have two digits, and say nothing against a column of departamentos.
    non_province_keys = keys - set(map(district_key, provinces()["id"])) - {"0"}
    keys_with_digits = [key for key in non_province_keys if re.search(r"\d", key)]
    if 2 * sum(map(bool, province_codes(keys_with_digits))) > len(keys_with_digits):
        return CodeKind.OFFICIAL
    counts_up = numbers and min(numbers) <= 1 and max(numbers) <= 2 * len(numbers)
    return CodeKind.ROW_NUMBER if counts_up and 2 * len(numbers) > len(keys) else CodeKind.OWN


def is_code_title(title: str) -> bool:
    """Return whether a column's title suggests district codes, rather than postal codes or anything else."""
    return bool(_CODE_TITLE.search(normalize_name(title))) and "post" not in normalize_name(title)
