"""Where *Ostertagia* is mapped, and what the bulletin advises about it."""

import datetime as dt
from collections.abc import Iterator, Mapping

from regionalsim.core.words import Words, text
from regionalsim.models.species import (
    Advice,
    CensusDefinition,
    RangeLimit,
    RiskTopic,
    Species,
    Territory,
    TimingPhrases,
)

MANY_ARRESTED = 5_000  # larvae per calf; a working limit, which most Pampas cells pass in a usual spring
WEANING_MONTHS = (3, 4, 5)
IN_RANGE = "pasture_in_range"

# They held 95% of the herd in 2019.
CATTLE_PROVINCES = (
    *("Buenos Aires", "Santa Fe", "Córdoba", "Corrientes", "Entre Ríos", "La Pampa", "Chaco"),
    *("Formosa", "San Luis", "Santiago del Estero", "Salta"),
)
OSTERTAGIA = Species(
    in_title=text("ostertagia.in_title"),
    territory=Territory("cattle", text("ostertagia.territory"), CATTLE_PROVINCES),
    weakness=text("ostertagia.weakness"),
    introduction=text("ostertagia.introduction"),
    source="Chaparro (2011)",
    range_limit=RangeLimit(IN_RANGE, text("ostertagia.range.beyond"), text("ostertagia.range.reason")),
)


class PastureAdvice(Advice):
    """The bulletin's advice on larvae on pasture, dosing and arrested larvae."""

    needed_maps = ("herd_inhibited_now",)

    def action(self, words: Words, where: str) -> str:
        return words("ostertagia.advice.action", where=where)

    def seasonal_warnings(self, words: Words, date: dt.date) -> Iterator[str]:
        if date.month in WEANING_MONTHS:
            yield words("ostertagia.advice.weaning")

    def timing(self, words: Words, found: TimingPhrases) -> str:
        """Return the best time for one dose after weaning, and what it saves on each paddock."""
        clean, grazed = found.reductions
        return words(
            "ostertagia.advice.timing",
            entry=found.entry,
            drug=found.treatment,
            dates=found.dates,
            places=found.places,
            clean=clean,
            grazed=grazed,
        )

    def hardly_works(self, words: Words, found: TimingPhrases) -> str:
        return words(
            "ostertagia.advice.hardly_works", entry=found.entry, drug=found.treatment, places=found.places
        )

    def too_late(self, words: Words, found: TimingPhrases) -> str:
        """Return what to do for calves that have missed the best time."""
        if not found.dates:
            return words("ostertagia.advice.too_late", entry=found.entry, there=found.places)
        clean, grazed = found.reductions
        return words(
            "ostertagia.advice.late",
            entry=found.entry,
            there=found.places,
            dates=found.dates,
            clean=clean,
            grazed=grazed,
        )

    def usual_year(self, words: Words, highest: str, lowest: str) -> str:
        return words("ostertagia.advice.usual_year", highest=highest, lowest=lowest)

    def extra_sentences(self, words: Words, means: Mapping[str, float]) -> Iterator[str]:
        """Yield a warning if there are many arrested larvae, and always one about drug resistance."""
        if (arrested := means.get("herd_inhibited_now", 0)) >= MANY_ARRESTED:
            larvae = words.rounded_amount(arrested, text("ostertagia.arrested_larvae"))
            yield words("ostertagia.advice.arrested", larvae=larvae)
        yield words("ostertagia.advice.resistance")


ON_PASTURE = RiskTopic(
    prefix="pasture",
    title=text("ostertagia.pasture.title"),
    short_title=text("ostertagia.pasture.short_title"),
    advice=PastureAdvice(),
    census=CensusDefinition("cattle", text("ostertagia.census"), is_rural=True),
    leads_with_standing=True,
)
