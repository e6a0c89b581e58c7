"""Which quantity a variable, band or column holds, from all that its file says of it."""

from dataclasses import dataclass

from grids.names import plain
from grids.weather.reading.field import ROLES, Role
from grids.weather.reading.stated import ReadOptions

_NAMES: dict[Role, str] = {
    "tasmin": "tasmin tmin tn tmmn t2mmin mn2t mn2t3 mn2t6 mn2t24 min2t temperature2mmin "
    "minimumtemperature2m minimum2mtemperature minimum2mairtemperature mintemp tempmin tminima",
    "tasmax": "tasmax tmax tx tmmx t2mmax mx2t mx2t3 mx2t6 mx2t24 max2t temperature2mmax "
    "maximumtemperature2m maximum2mtemperature maximum2mairtemperature maxtemp tempmax tmaxima",
    "tas": "tas t2m 2t t2 tmean tmed tavg tg temp temperature temperatura airtemperature "
    "temperature2m 2mtemperature mean2t",
    "pr": "pr tp precip precipitation prcp prec ppt pp rr rain rainfall apcp prectotcorr prectot "
    "totalprecipitation precipitationsum precipitacion lluvia chirps",
}


def role_named(name: object, options: ReadOptions) -> Role | None:
    """A name stated in the options replaces the usual ones for that role."""
    compact = plain(name).replace(" ", "")
    stated = {role: plain(getattr(options, role) or "").replace(" ", "") for role in ROLES}
    for role in ROLES:
        if stated[role] and stated[role] == compact:
            return role
    return next((r for r in ROLES if not stated[r] and compact in _NAMES[r].split()), None)


@dataclass(frozen=True)
class Evidence:
    name: str  # a variable's or band's, or a column's title without its units


def identify(evidence: Evidence, options: ReadOptions) -> Role | None:
    """None for anything but air temperature at screen height and rain."""
    return role_named(evidence.name, options)
