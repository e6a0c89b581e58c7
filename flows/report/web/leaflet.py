"""Provide Leaflet's own files, and the addresses of the optional base map."""

import re
from pathlib import Path
from urllib.parse import quote, urlsplit

from xstatic.pkg import leaflet

SUBDOMAINS = "abc"  # what Leaflet puts for {s}


def leaflet_files() -> dict[str, str]:
    """Return Leaflet's script and style sheet for the page, without their references to other files."""
    script, style = (Path(leaflet.BASE_DIR, f"leaflet.{kind}").read_text("utf-8") for kind in ("js", "css"))
    return {
        "script": re.sub(r"//# sourceMappingURL=\S*", "", script),
        "style": re.sub(r"[\w-]+: url\(.*?\);", "", style),
    }


def tile_template(address: str) -> str:
    """Return the tiles' address with unknown placeholders escaped, since Leaflet would fail on them."""
    return re.sub(r"\{(?!(?:[xyzsr]|-y)\})[^{}]*\}", lambda unknown: quote(unknown[0]), address)


def tile_origins(address: str) -> list[str]:
    """Return the origins of the base map's tiles, which are the only hosts that the page may call."""
    parts = urlsplit(address)
    origins = (f"{parts.scheme}://{parts.netloc.replace('{s}', name)}" for name in SUBDOMAINS)
    return list(dict.fromkeys(origins))
