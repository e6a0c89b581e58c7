"""Where *Ostertagia* is mapped, and what the bulletin advises about it."""

from collections.abc import Iterator, Mapping, Sequence

from regionalsim.core.words import Text, Words, text
from regionalsim.models.species import Advice, CensusDefinition, RangeLimit, RiskTopic, Species, Territory

MANY_ARRESTED = 15_000  # larvae per calf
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
    source="Chaparro (2011)",
    range_limit=RangeLimit(IN_RANGE, text("ostertagia.range.beyond"), text("ostertagia.range.reason")),
)


class PastureAdvice(Advice):
    """The bulletin's advice on larvae on pasture, dosing and arrested larvae."""

    needed_maps = ("herd_inhibited_now",)

    def action(self, words: Words, where: str) -> str:
        return words("ostertagia.advice.action", where=where)

    def timing(self, words: Words, month: str, cuts: Sequence[str], treatment: Text | None) -> str:
        if treatment is None:  # an issue of the first release
            return words("ostertagia.advice.timing_if_clean", month=month, clean=cuts[0])
        return words("ostertagia.advice.timing", dose=treatment, month=month, clean=cuts[0], grazed=cuts[1])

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
)
