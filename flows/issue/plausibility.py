"""Word the notes on how the weather compares with the climatology of its place."""

from flows.issue.notes import Note, note, warning
from grids.weather.climate.check import ClimateCheck
from grids.weather.climate.departures import Aspect, ClimateDeparture, month_of
from grids.weather.climate.samples import WeatherSample
from grids.weather.reading.stated import ReadOptions
from regionalsim.core.words import ENGLISH, SPANISH, Text, text


def _month(day_of_year: float) -> Text:
    return Text(ENGLISH.month(month_of(day_of_year)), SPANISH.month(month_of(day_of_year)))


def _describe_departure(departure: ClimateDeparture) -> Text:
    """Return a phrase that sets what was found beside what is usual."""
    found, usual = departure.found, departure.usual
    if departure.aspect is Aspect.SEASON:
        return text("plausibility.season", found=_month(found), usual=_month(usual))
    if departure.aspect is Aspect.TEMPERATURE:
        return text("plausibility.temperature", found=round(found, 1), usual=round(usual))
    if departure.is_yearly:
        return text("plausibility.yearly_rain", found=round(found), usual=round(usual))
    return text("plausibility.rain", found=round(found), usual=round(usual))


def _warning(departure: ClimateDeparture) -> Note:
    """Return the warning about one departure, with the share of the cells that it affects."""
    what = _describe_departure(departure)
    if departure.share < 1:
        what = text("plausibility.in_some_cells", what=what, share=max(round(100 * departure.share), 1))
    return warning("note.unusual_weather", first=departure.first, last=departure.last, what=what)


def plausibility_notes(
    sample: WeatherSample, options: ReadOptions, *, is_forecast: bool = False
) -> list[Note]:
    """Return warnings of weather that is unusual for its place, and a note on what went unchecked.

    A gross departure raises `InputError`. If the user has turned the check off, it is only warned of.
    """
    check = ClimateCheck(sample)
    if options.climate_check:
        check.refuse_gross()
    notes = list(map(_warning, check.departures))
    if is_forecast:
        return notes
    if check.unchecked_share == 1:
        notes.append(note("note.climate_unchecked"))
    elif check.unchecked_share:
        notes.append(note("note.climate_partly_unchecked", share=max(round(100 * check.unchecked_share), 1)))
    elif sample.lon is None:
        notes.append(note("note.climate_by_latitude"))
    return notes
