"""Decoding of the text in vector files, whose declared encoding is often absent or wrong."""

import codecs
import json
import re
from collections.abc import Callable
from contextlib import suppress

import geopandas as gpd

BYTE_FOR_BYTE = "ISO-8859-1"
CODE_PAGES = ("cp1252", "cp850", "mac_roman")
SPANISH_LETTERS = set("áéíóúüñÁÉÍÓÚÜÑ°º")


def _as_utf8(data: bytes) -> str | None:
    """Return the bytes decoded as UTF-8, or None if they are not UTF-8. A last, partial letter is dropped."""
    # A .dbf cuts long text wherever its field ends, even within a letter.
    with suppress(UnicodeDecodeError):
        text = codecs.getincrementaldecoder("utf-8")().decode(data)
        if not text.isascii() or data.isascii() or data.endswith(b"\xc3"):
            return text
    return None


def _guess_code_page(data: bytes, declared: str) -> str:
    """Return the code page that gives the most Spanish letters, unless a rarer one was declared."""
    with suppress(LookupError):
        name = codecs.lookup(re.sub(r"(?i)^(ansi|oem) *", "", declared.strip())).name
        if re.fullmatch(r"cp125[013-8]|iso8859-([2-9]|1\d)", name):
            return name
    beyond_ascii = bytes(byte for byte in data if byte > 127)
    return max(
        CODE_PAGES,
        key=lambda page: sum(letter in SPANISH_LETTERS for letter in beyond_ascii.decode(page, "replace")),
    )


def decode_json_text(data: bytes) -> str:
    """Return a JSON file's text. Any invalid bytes are decoded with one guessed code page."""
    text = data.decode(encoding := json.detect_encoding(data), "replace")
    if "\ufffd" not in text or not encoding.startswith("utf-8"):
        return text
    text, stray = data.decode(encoding, "surrogateescape"), re.compile("[\udc80-\udcff]+")
    page = _guess_code_page("".join(stray.findall(text)).encode("utf-8", "surrogateescape"), "")
    return stray.sub(lambda run: run[0].encode("utf-8", "surrogateescape").decode(page, "replace"), text)


def _map_text(features: gpd.GeoDataFrame, change: Callable[[str], str]) -> gpd.GeoDataFrame:
    """Return the features with `change` applied to every column title and text cell."""
    features = features.rename(columns=change)
    if features.columns.has_duplicates:
        raise ValueError(f"several fields are called '{features.columns[features.columns.duplicated()][0]}'")
    for title in features.select_dtypes(["object", "string"]):
        features[title] = features[title].map(lambda cell: change(cell) if isinstance(cell, str) else cell)
    return features


def decode_attributes(features: gpd.GeoDataFrame, declared: str = "") -> gpd.GeoDataFrame:
    """Return features that were read `BYTE_FOR_BYTE` with their text decoded as UTF-8 or a code page."""
    values = (*features.columns, *features.select_dtypes(["object", "string"]).to_numpy().ravel())
    texts = (value.encode(BYTE_FOR_BYTE, "replace") for value in values if isinstance(value, str))
    page = _guess_code_page(b"".join(data for data in texts if _as_utf8(data) is None), declared)

    def decode(text: str) -> str:
        data = text.encode(BYTE_FOR_BYTE, "replace")
        return _as_utf8(data) or data.decode(page, "replace")

    return _map_text(features, decode)


def _fix_mojibake_text(text: str) -> str:
    """Return the text with its UTF-8 restored, if it was once decoded as a code page by mistake."""
    for page in ("cp1252", BYTE_FOR_BYTE) if re.search("[ÃÂ]", text) else ():
        with suppress(UnicodeError):
            return text.encode(page).decode("utf-8")
    return text


def fix_mojibake(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the features with text such as "UniÃ³n" restored to "Unión".

    A program that mistakes UTF-8 for a code page saves such text.
    """
    return _map_text(features, _fix_mojibake_text)
