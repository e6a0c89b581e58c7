"""Read the publisher's name, contact and logo from the configuration."""

import io
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from flows.config.settings import Report
from flows.report.documents.blocks import Agency
from grids.errors import InputError

MAX_PIXELS, SHOWN_PIXELS = 25_000_000, (900, 240)


def _to_8_bit(image: Image.Image) -> Image.Image:
    """Return the image with 8 bits a channel."""
    # Pillow would clip 16-bit greys to white.
    return Image.fromarray((np.asarray(image) >> 8).astype("u1")) if image.mode.startswith("I") else image


def _read_logo(path: Path) -> bytes:
    """Return the logo as a small, upright PNG file, or raise `InputError` if it cannot be read."""
    try:
        with Image.open(path, formats=("PNG", "JPEG")) as image:
            if image.width * image.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            logo = _to_8_bit(ImageOps.exif_transpose(image)).convert("RGBA")
    except Image.DecompressionBombError:
        raise InputError(
            f"The logo {path.name} has over {MAX_PIXELS:,} pixels, which is the limit."
        ) from None
    except (OSError, SyntaxError, ValueError):  # Pillow raises all three for damaged files
        raise InputError(f"The logo {path} cannot be read as a PNG or JPEG picture.") from None
    logo.thumbnail(SHOWN_PIXELS)
    logo.save(written := io.BytesIO(), "PNG", icc_profile=None)
    return written.getvalue()


def agency_of(report: Report) -> Agency:
    """Return the publisher's name and contact, each on one line, and its logo."""
    name, contact = (" ".join(text.split()) for text in (report.agency, report.contact))
    return Agency(name, contact, _read_logo(Path(report.logo)) if report.logo else None)
