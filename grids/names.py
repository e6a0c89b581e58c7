"""Names as people type them."""

import re
import unicodedata


def plain(name: object) -> str:
    """Lower case without accents, with one space between words."""
    letters = unicodedata.normalize("NFKD", str(name).replace("º", "°").replace("ª", "a"))
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[a-z0-9]+", unaccented.lower()))
