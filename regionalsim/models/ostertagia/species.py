"""Where *Ostertagia* is mapped, and what the bulletin advises about it."""

from collections.abc import Iterator, Mapping

from regionalsim.core.words import Words, text
from regionalsim.models.species import Advice, Census, Species, Territory, Topic

MANY_ARRESTED = 15_000  # larvae per calf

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
)


class PastureAdvice(Advice):
    reads = ("herd_inhibited_now",)

    def action(self, words: Words, where: str) -> str:
        return words("ostertagia.advice.action", where=where)

    def timing(self, words: Words, month: str, cut: str) -> str:
        return words("ostertagia.advice.timing", month=month, cut=cut)

    def further(self, words: Words, means: Mapping[str, float]) -> Iterator[str]:
        if (arrested := means.get("herd_inhibited_now", 0)) >= MANY_ARRESTED:
            larvae = words.roughly(arrested, text("ostertagia.arrested_larvae"))
            yield words("ostertagia.advice.arrested", larvae=larvae)
        yield words("ostertagia.advice.resistance")


ON_PASTURE = Topic(
    prefix="pasture",
    title=text("ostertagia.pasture.title"),
    short_title=text("ostertagia.pasture.short_title"),
    advice=PastureAdvice(),
    census=Census("cattle", text("ostertagia.census")),
)
