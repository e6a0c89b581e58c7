"""Where vinchucas are mapped, and what the bulletin advises about them."""

from regionalsim.core.words import Words, text
from regionalsim.models.species import (
    Advice,
    CensusDefinition,
    Presence,
    RiskTopic,
    Species,
    Territory,
    TimingPhrases,
)

# All but Buenos Aires and its city, Chubut, Santa Cruz and Tierra del Fuego.
CHAGAS_PROVINCES = (
    *("Catamarca", "Chaco", "Córdoba", "Corrientes", "Entre Ríos", "Formosa", "Jujuy", "La Pampa"),
    *("La Rioja", "Mendoza", "Misiones", "Neuquén", "Río Negro", "Salta", "San Juan", "San Luis"),
    *("Santa Fe", "Santiago del Estero", "Tucumán"),
)
WHERE_FOUND = Presence(
    index="vinchuca_presence",
    classes="vinchuca_presence_class",
    limits=text("vinchuca.presence.limits"),
    if_present=text("vinchuca.presence.if_present"),
)
VINCHUCA = Species(
    in_title=text("vinchuca.in_title"),
    territory=Territory("chagas", text("vinchuca.territory"), CHAGAS_PROVINCES),
    weakness=text("vinchuca.weakness"),
    introduction=text("vinchuca.introduction"),
    source="Ferrieres (2023)",
    presence=WHERE_FOUND,
)


class SprayAdvice(Advice):
    """The bulletin's advice on vinchucas and on when to spray."""

    def action(self, words: Words, where: str) -> str:
        return words("vinchuca.advice.action", where=where)

    def timing(self, words: Words, found: TimingPhrases) -> str:
        (cut,) = found.reductions
        return words(
            "vinchuca.advice.timing", dose=found.treatment, dates=found.dates, places=found.places, cut=cut
        )

    def hardly_works(self, words: Words, found: TimingPhrases) -> str:
        (cut,) = found.reductions
        return words("vinchuca.advice.hardly_works", dose=found.treatment, places=found.places, cut=cut)


IN_HOUSES = RiskTopic(
    prefix="vinchuca",
    title=text("vinchuca.house.title"),
    short_title=text("vinchuca.house.short_title"),
    advice=SprayAdvice(),
    census=CensusDefinition("dwellings", text("vinchuca.census"), includes=text("vinchuca.census.includes")),
    takes_surveys=True,
)
IN_COOPS = RiskTopic(
    prefix="vinchuca_coop",
    title=text("vinchuca.coop.title"),
    short_title=text("vinchuca.coop.short_title"),
    advice=SprayAdvice(),
    stands_in_for=IN_HOUSES.prefix,
)
