"""The parameters of the vinchuca model. docs/triatoma.md explains them.

A `Curve` (slope, centre) stands for g(slope·(T − centre)), with g(x) = 1/(1 + eˣ).
"""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from regionalsim.core.days import YEAR, Event
from regionalsim.core.section import (
    DayOfYear,
    NonNegative,
    Number,
    Positive,
    Range,
    Section,
    Share,
    Thresholds,
)

Curve = tuple[Number, Number]
ByStage = tuple[NonNegative, NonNegative, NonNegative, NonNegative, NonNegative]
PositiveByStage = tuple[Positive, Positive, Positive, Positive, Positive]
Intake = Annotated[Share, Field(gt=0)]


class Nymphs(Section):
    """The development and survival of nymphs I to V, under the thesis's symbols."""

    alpha1: ByStage = (17.8e4, 18.2e4, 22.3e4, 23.7e4, 52.7e4)
    alpha2: ByStage = (7.9e4, 8.4e4, 10.5e4, 10.9e4, 24.4e4)
    beta1: ByStage = (57.3, 39.1, 35.3, 53.3, 120.5)
    beta2: ByStage = (35.3, 16.7, 15.9, 30.4, 68.5)
    omega: PositiveByStage = (1, 0.87, 0.88, 0.66, 0.71)
    warmth: Annotated[Positive, Field(le=2)] = 0.4
    develops_within: Range = (15, 43)
    least_intake: Share = 0.2
    survival_a: ByStage = (0.9962, 0.9996, 0.9993, 0.9999, 0.9989)
    survival_b: ByStage = (6.5e-3, 8.5e-4, 1.2e-3, 1.4e-3, 3e-4)
    a1: ByStage = (0.250, 0.285, 0.295, 0.283, 0.429)
    a2: ByStage = (0.05, 0.06, 0.025, 0.065, 0.0494)
    b1: ByStage = (2, 2, 2, 2, 7)
    b2: PositiveByStage = (6e-2, 5.5e-4, 1.5e-2, 1.7e-2, 1.5e-10)
    heat_centre: ByStage = (50, 52, 54, 52, 47)
    feeding_centre: Number = 13
    cold: Curve = (-1, -1.8)
    heat: Curve = (1.5, 42)

    @model_validator(mode="after")
    def _positive_durations(self) -> Self:
        pairs = zip((*self.alpha1, *self.beta1), (*self.alpha2, *self.beta2), strict=True)
        if any(first <= second for first, second in pairs):
            raise ValueError("alpha1 and beta1 must exceed alpha2 and beta2 in every stage")
        return self


class Adults(Section):
    """The survival and the lifespan of adults."""

    cold: Curve = (-1, -2)
    heat: Curve = (1.5, 42)
    warm: Curve = (0.31, 45)
    feeding: Curve = (-2, 13)
    survival_a: NonNegative = 0.9918
    survival_b: NonNegative = 0.00123
    survival_floor: Positive = 0.002
    mild_within: Range = (0, 40)
    male_factor: Positive = 0.63
    mammal_factor: Positive = 0.84
    mild_death_factor: NonNegative = 0.7945
    lifespans: Positive = 2


class Eggs(Section):
    """The laying, development and hatching of eggs."""

    blood_meal: NonNegative = 21.5
    appetite_cold: Curve = (-0.8, 16)
    appetite_heat: Curve = (0.65, 36)
    yield_factor: NonNegative = 0.04
    laying_heat: Curve = (1.5, 39.5)
    laying_mild: Curve = (-1.2, 19.5)
    laying_hot: Curve = (-0.7, 35)
    mammal_laying_factor: NonNegative = 1.22
    duration_curvature: NonNegative = 0.24
    fastest_at: Number = 33
    shortest_days: Annotated[Number, Field(ge=1)] = 12
    develops_within: Range = (16, 35)
    fertility: Share = 0.85
    fertility_cold: Curve = (-0.3, 13)
    fertility_heat: Curve = (1.4, 31.5)
    mammal_fertility_factor: NonNegative = 1.16
    chilled_up_to: Number = 15


class Triatoma(Section):
    """The insect's biology, shared by both habitats."""

    nymphs: Nymphs = Nymphs()
    adults: Adults = Adults()
    eggs: Eggs = Eggs()
    high_intake: Intake = 0.8
    low_intake: Intake = 0.4
    feeding_days: Positive = 7
    bites_on_person: NonNegative = 5.6
    bites_on_dog: NonNegative = 14.6
    high_share_of_places: Share = 0.3
    high_places_per_hen: NonNegative = 32
    low_places_per_hen: NonNegative = 155
    migration_from_day: DayOfYear = 274
    migration_to_day: DayOfYear = 90
    males_per_female_migrant: NonNegative = 2
    start_size: NonNegative = 300
    start_eggs: Share = 0.387
    start_nymphs: tuple[Share, Share, Share, Share, Share] = (0.274, 0.158, 0.053, 0.037, 0.063)
    start_adults: Share = 0.028
    paint_kill: Share = 0.0225
    paint_decay: NonNegative = 0.0015

    @property
    def migration_days(self) -> int:
        """The number of days in the season of migration, with both ends included."""
        return (self.migration_to_day - self.migration_from_day) % YEAR + 1


class Spray(Event):
    """A spray of insecticide, and the dates on which it is applied."""

    dose: Annotated[Positive, Field(le=2)] = 1


class Habitat(Section):
    """A dwelling's indoor temperature, hosts, predators, migration, treatments and risk thresholds."""

    # What a table may call the numbers that differ from cell to cell, besides their keys.
    column_titles: ClassVar[dict[str, tuple[str, ...]]] = {
        "people": ("personas",),
        "dogs": ("perros",),
        "hens": ("gallinas",),
        "immigrant_females": ("hembras inmigrantes",),
        "resistance": ("resistencia",),
        "stage_resistance": ("resistencia por estadio", "resistencia de estadio", "resistencia del estadio"),
    }

    indoor_slope: Number
    indoor_offset: Number
    people: NonNegative = 0
    dogs: NonNegative = 0
    hens: NonNegative = 0
    immigrant_females: Number
    mammal_blood: bool
    starving_predation: Share = 0.04
    small_predation: Share
    large_predation: Share
    egg_escape: Share
    gamma: NonNegative = 1
    laying_lambda: NonNegative = 4
    sprays: tuple[Spray, ...] = ()
    paint: tuple[Event, ...] = ()
    resistance: Positive = 1
    stage_resistance: Positive = 1
    risk_thresholds: Thresholds = (50, 200, 400)


class House(Habitat):
    """The reference house, with 5 people and 2 dogs."""

    indoor_slope: Number = 0.49
    indoor_offset: Number = 10.48
    people: NonNegative = 5
    dogs: NonNegative = 2
    immigrant_females: Number = 2
    mammal_blood: bool = True
    small_predation: Share = 0.011
    large_predation: Share = 0.005
    egg_escape: Share = 0.75


class Coop(Habitat):
    """The reference coop, with 4 hens."""

    indoor_slope: Number = 0.71
    indoor_offset: Number = 8.52
    hens: NonNegative = 4
    immigrant_females: Number = 4
    mammal_blood: bool = False
    small_predation: Share = 0.007
    large_predation: Share = 0.004
    egg_escape: Share = 0.3


# The habitat's numbers that may differ from cell to cell, in the kernel's order.
BY_CELL = ("people", "dogs", "hens", "immigrant_females", "resistance", "stage_resistance")
