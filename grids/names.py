"""Normalisation of names, so that they match however people type them."""

import re
import unicodedata


def normalize_name(name: object) -> str:
    """Return the name in lower case, without accents or punctuation, with one space between words."""
    letters = unicodedata.normalize("NFKD", str(name).replace("º", "°").replace("ª", "a"))
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[a-z0-9]+", unaccented.lower()))
