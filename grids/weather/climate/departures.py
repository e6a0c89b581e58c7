"""A way in which weather departs from its place's climatology, with its likely cause."""

from dataclasses import dataclass
from enum import Enum, IntEnum

import pandas as pd

OVERRIDE = "If the weather is right, --no-climate-check (climate_check = false in [weather]) lets it through."


class Severity(IntEnum):
    """How far weather departs from the climatology."""

    LESSER = 1  # a drought or a peak may explain it
    GROSS = 2  # as large as a mistake of units or dates


class Aspect(Enum):
    """A property of the weather that is compared with the climatology."""

    RAIN = "rain"  # mm over the days, or a year where they are more
    TEMPERATURE = "temperature"  # °C
    SEASON = "season"  # the warmest day of the year, from 0


def month_of(day_of_year: float) -> int:
    """Return the month, from 1 to 12, of a day of the year counted from 0."""
    return (pd.Timestamp("2001-01-01") + pd.Timedelta(days=day_of_year % 365)).month


def _rain_cause(ratio: float) -> str:
    """Return a sentence on the likely cause of rain that is `ratio` times the usual."""
    if ratio == 0:
        return "Missing values may have been written as zeros, or metres rounded away."
    if ratio < 1 / 200:
        return "It may be in metres, or a rate: state its units with --rain-units."
    if ratio < 1:
        return (
            "It may be in inches, centimetres or mm an hour (state which with --rain-units), or be of "
            "only some hours of each day."
        )
    return (
        "It may be in tenths of a mm (--rain-units '0.1 mm'), or be running totals that were added up "
        "(--rain-accumulation daily_total, on the hourly values), or totals of several days."
    )


@dataclass(frozen=True)
class ClimateDeparture:
    """One aspect of the weather that is unusual over a period. Its text is the message for the user."""

    aspect: Aspect
    size: Severity
    first: pd.Timestamp
    last: pd.Timestamp
    found: float  # these two are medians over the places that depart
    usual: float
    share: float  # of the places that were checked

    @property
    def is_yearly(self) -> bool:
        return (self.last - self.first).days >= 366

    def _statement(self) -> str:
        """Return a clause that gives the found value and the usual one."""
        if self.aspect is Aspect.RAIN:
            unit = "mm a year" if self.is_yearly else "mm"
            observed = f"{self.found:,.0f}" if self.found >= 10 else f"{self.found:.2g}"
            return f"the rain is {observed} {unit}, where about {self.usual:,.0f} is usual"
        if self.aspect is Aspect.TEMPERATURE:
            return f"the mean temperature is {self.found:.1f} °C, where about {self.usual:.0f} is usual"
        observed, usual = (f"{pd.Timestamp(2001, month_of(day), 1):%B}" for day in (self.found, self.usual))
        return f"the warmest season is around {observed}, where {usual} is usual"

    def _cause(self) -> str:
        """Return a sentence on the likely cause."""
        if self.aspect is Aspect.RAIN and self.size is Severity.LESSER:
            return "An extreme season may explain it, or a faulty gauge, or wrong units."
        if self.aspect is Aspect.RAIN:
            return _rain_cause(self.found / max(self.usual, 1))
        if self.aspect is Aspect.TEMPERATURE:
            return "Its units (--temperature-units), its variable or the place may be wrong."
        return "The dates may be shifted, or the weather be of the northern hemisphere."

    def __str__(self) -> str:
        where = "" if self.share == 1 else f", in {self.share:.0%} of the cells"
        return f"From {self.first:%F} to {self.last:%F}{where}, {self._statement()}. {self._cause()}"
