"""Leaflet's own files, and the optional base map."""

import re
from pathlib import Path
from urllib.parse import quote, urlsplit

from xstatic.pkg import leaflet

SUBDOMAINS = "abc"  # what Leaflet puts for {s}


def leaflet_files() -> dict[str, str]:
    """To be written into the page, less what they say of other files."""
    script, style = (Path(leaflet.BASE_DIR, f"leaflet.{kind}").read_text("utf-8") for kind in ("js", "css"))
    return {
        "script": re.sub(r"//# sourceMappingURL=\S*", "", script),
        "style": re.sub(r"[\w-]+: url\(.*?\);", "", style),
    }


def tile_template(address: str) -> str:
    """Leaflet would stop the whole map at a placeholder that it does not know."""
    return re.sub(r"\{(?!(?:[xyzsr]|-y)\})[^{}]*\}", lambda unknown: quote(unknown[0]), address)


def tile_origins(address: str) -> list[str]:
    """The only hosts that the page may ask for pictures."""
    parts = urlsplit(address)
    origins = (f"{parts.scheme}://{parts.netloc.replace('{s}', name)}" for name in SUBDOMAINS)
    return list(dict.fromkeys(origins))
