"""Give the notices that the providers' terms require on anything made from their data."""

from collections.abc import Sequence

from flows.issue.notes import Note, note
from grids.weather.archive.join import CREDITS

GEOREF_NOTICE = note("licence.georef")


def weather_notices(credits: Sequence[str], year: int) -> list[Note]:
    """Return the licence notice of each provider that is named in `credits`."""
    used = {name for name, credit in CREDITS.items() if any(one.startswith(credit) for one in credits)}
    notices = [
        ({"merra2", "geosit"}, note("licence.power")),
        ({"imerg"}, note("licence.imerg")),
        ({"chirps"}, note("licence.chirps")),
        ({"gefs"}, note("licence.gefs")),
        ({"ifs"}, note("licence.ecmwf", year=str(year))),
        ({"gfs"}, note("licence.gfs")),
    ]
    return [notice for names, notice in notices if names & used]
