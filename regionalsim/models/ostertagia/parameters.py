"""The parameters of the *Ostertagia* model. docs/ostertagia.md explains them."""

import datetime as dt
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from regionalsim.core.days import Event, day_number
from regionalsim.core.section import (
    Count,
    DayOfYear,
    NonNegative,
    Number,
    Positive,
    Range,
    RuleRow,
    Section,
    Sets,
    SetText,
    Share,
    Thresholds,
)
from regionalsim.models.ostertagia.drug_names import ModelledDrug
from regionalsim.models.ostertagia.drugs import Drugs

Lines = tuple[tuple[Number, Number], ...]
Delay = Annotated[Count, Field(le=365)]
SetNumber = Annotated[int, Field(strict=True, ge=0)]
MOST_ARREST_AGE = 300  # days on grass


class Seasons(Section):
    """The fuzzy set of each season, over the southern day of the year."""

    summer: SetText = "max(Z(0,136), S(320,365))"
    autumn: SetText = "trap(45,121,151,228)"
    winter: SetText = "trap(136,213,243,319)"
    spring: SetText = "min(S(228,320), Z(320,365))"


class Development(Section):
    """The lengths (µm) and daily growth of larvae, as a (slope, intercept) for each temperature set."""

    temperature: Sets = (
        "Z(10,15)",
        "tri(10,15,20)",
        "tri(15,20,25)",
        "tri(20,25,30)",
        "tri(25,30,35)",
        "S(30,35)",
    )
    hatch_length: Lines = ((6, 323), (-13.8, 620), (1.2, 320), (-4.6, 465), (-2.4, 399), (9, 0))
    l3_length: Lines = ((4, 799), (2.8, 817), (-5.8, 989), (-3.6, 934), (-13.8, 1240), (21.62, 0))
    growth: Lines = (
        (0.0036, 0),
        (0.0184, -0.2),
        (0.0049, 0.0696),
        (0.0136, -0.1485),
        (-0.0031, 0.3545),
        (0.007, 0),
    )
    length_range: Range = (4, 35)
    growth_range: Range = (0, 35)
    no_growth_above: Number = 40


class SeasonRules(Section):
    """A table of fuzzy rules with one row for each season."""

    summer: RuleRow
    autumn: RuleRow
    winter: RuleRow
    spring: RuleRow


class YoungRules(SeasonRules):
    """The rules for the mortality of young stages in dung, with an entry for each rain set."""

    summer: RuleRow = "2, 2, 2, 3x0.8, 3"
    autumn: RuleRow = "1x0.5, 1, 2x0.5, 2, 3x0.5"
    winter: RuleRow = "1x0.1, 1x0.5, 1, 2x0.5, 2"
    spring: RuleRow = "1x0.5, 1, 2x0.5, 2, 3x0.5"


class OldRules(SeasonRules):
    """The rules for the mortality of larvae in dung that are nearly L3, with an entry for each rain set."""

    summer: RuleRow = "1, 1, 2x0.5, 2, 2"
    autumn: RuleRow = "1, 1, 1, 1, 1"
    winter: RuleRow = "1, 2, 2, 3x0.5, 2"
    spring: RuleRow = "1, 1, 1, 1, 1"


class PreinfectiveMortality(Section):
    """The fuzzy system of the daily mortality (0-1) of eggs and larvae in dung."""

    old_age: Range = (0.7, 1)
    outputs: Sets = ("Z(0,0.35)", "tri(0.2,0.4,0.6)", "S(0.5,1)")
    young: YoungRules = YoungRules()
    old: OldRules = OldRules()


class Migration(SeasonRules):
    """The fuzzy system of the daily share (0-1) of L3 that leave the dung, by season and rain."""

    outputs: Sets = ("Z(0,0.1)", "tri(0.1,0.2,0.4)", "tri(0.5,0.6,0.8)")
    summer: RuleRow = "1x0.1, 1x0.5, 1, 2, 3"
    autumn: RuleRow = "1x0.5, 1, 2, 3x0.7, 3"
    winter: RuleRow = "1, 2, 3x0.7, 3x0.9, 3"
    spring: RuleRow = "1x0.5, 1, 2, 3x0.7, 3"


class PastureMortality(SeasonRules):
    """The fuzzy system of the daily mortality (0-1) of L3 on grass, by season and temperature."""

    temperature: Sets = ("Z(0,14)", "trap(10,15,23,26)", "S(23,32)")
    outputs: Sets = ("tri(0,0,0.2)", "trap(0.1,0.2,0.4,0.5)", "S(0.25,0.7)")
    universe_top: Annotated[Share, Field(gt=0)] = 0.7
    summer: RuleRow = "1, 2, 3"
    autumn: RuleRow = "1, 2x0.5, 3x0.5"
    winter: RuleRow = "1, 1, 2x0.5"
    spring: RuleRow = "1, 2x0.5, 3x0.5"


class Arrest(Section):
    """The fuzzy system of the percentage of eaten larvae whose development is arrested."""

    weeks: Sets = ("Z(3,4)", "tri(3,6,7)", "tri(6.5,8,10)", "tri(9.9,12,14)", "S(13.5,16)")
    temperature: Sets = ("Z(9.1,12.5)", "tri(9.1,12.5,15.5)", "tri(12.5,16,19.8)", "S(16.5,19.8)")
    day_length: Sets = ("Z(11.1,13)", "trap(11.1,13,14.4,14.55)", "S(14,14.7)")
    outputs: Sets = ("tri(0,6,12)", "tri(10,25,60)", "tri(50,75,90)")
    # Weeks, temperature and day length (0 for any), then the output.
    rules: tuple[tuple[SetNumber, SetNumber, SetNumber, SetNumber], ...] = (
        *((0, 0, 1, 1), (0, 0, 3, 1), (5, 0, 0, 1), (0, 1, 0, 1)),
        *((1, 2, 2, 2), (2, 2, 2, 3), (3, 2, 2, 3), (4, 2, 2, 2)),
        *((1, 3, 2, 2), (2, 3, 2, 3), (3, 3, 2, 3), (4, 3, 2, 1)),
        *((1, 4, 2, 3), (2, 4, 2, 2), (3, 4, 2, 1), (4, 4, 2, 1)),
    )
    oldest_days: Annotated[Count, Field(le=MOST_ARREST_AGE)] = 140


class EggOutput(Section):
    """The fuzzy system of the eggs per gram of faeces, by the calves' age and their adult worms."""

    months: Sets = ("Z(0,8)", "gauss(9,2.2)", "S(10,15)")
    worms: Sets = ("Z(0,7500)", "trap(3500,7500,18500,22500)", "S(18000,27000)")
    outputs: Sets = ("Z(0,350)", "trap(200,350,550,700)", "S(550,850)")
    rules: tuple[RuleRow, ...] = ("1, 2, 3", "1, 1, 3", "1, 1, 3")
    universe_top: Positive = 2000
    full_from_worms: Positive = 2000


class Ostertagia(Section):
    """The parasite's biology, shared by the reference paddock and the herd's."""

    preset: Literal["field", "published"] = "field"
    seasons: Seasons = Seasons()
    rain: Sets = ("Z(2,5)", "tri(2,5,10)", "trap(5,8,17,20)", "trap(10,20,40,50)", "S(40,70)")
    development: Development = Development()
    preinfective: PreinfectiveMortality = PreinfectiveMortality()
    negligible_survival: Annotated[Share, Field(gt=0, lt=1)] = 1e-6
    dung_mortality: Share = 0.01
    migration: Migration = Migration()
    migration_rain: NonNegative = 1
    pasture_mortality: PastureMortality = PastureMortality()
    cool_mortality_factor: Share = 0.1
    mortality_factor_range: Range = (16, 28)

    establishment_floor: Share = 0.005
    establishment_naive: Share = 0.35
    immunity_months: Positive = 5
    arrest: Arrest = Arrest()
    arrest_from_day: DayOfYear = 172
    arrest_to_day: DayOfYear = 355
    prepatent_days: Delay = 21
    early_arrest_days: Delay = 65
    late_arrest_from_day: DayOfYear = 264
    late_arrest_days: Delay = 150
    late_arrest_shortening: NonNegative = 90
    late_arrest_span: Positive = 181
    adult_mortality: Share = 0.025
    egg_output: EggOutput = EggOutput()
    drugs: Drugs = Field(default=Drugs(), validate_default=True)

    @field_validator("drugs")
    @classmethod
    def _under_the_preset(cls, drugs: Drugs, info: ValidationInfo) -> Drugs:
        return drugs.with_preset(published=info.data.get("preset") == "published")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.establishment_floor + self.establishment_naive > 1:
            raise ValueError("establishment_floor and establishment_naive add up to more than 1")
        if self.arrest_from_day > self.arrest_to_day:
            raise ValueError("arrest_from_day comes after arrest_to_day")
        return self


class Paddock(Section):
    """The herbage and the grazing animals of a paddock of one hectare."""

    animals: Positive = 2
    kind: Literal["calves", "cows"] = "calves"
    body_kg: Positive = 200
    herbage_kg: Positive = 2000
    intake_share_of_body: Share = 0.03
    eaten_share: Share | None = None
    calf_pats: Positive = 6.23
    cow_pats: Positive = 8.1
    pat_grams_factor: Positive = 0.3795
    pat_grams_exponent: Positive = 1.361

    @model_validator(mode="after")
    def _enough_herbage(self) -> Self:
        if self.share_eaten_daily > 1:
            raise ValueError("the animals would eat more than herbage_kg in one day")
        return self

    @property
    def share_eaten_daily(self) -> float:
        """The share (0-1) of the herbage, and so of the larvae on it, that is eaten in a day."""
        if self.eaten_share is not None:
            return self.eaten_share
        return self.animals * self.intake_share_of_body * self.body_kg / self.herbage_kg

    @property
    def dung_grams_daily(self) -> float:
        """The grams of dung that all the animals drop in a day."""
        pats = self.calf_pats if self.kind == "calves" else self.cow_pats
        return self.animals * pats * self.pat_grams_factor * self.body_kg**self.pat_grams_exponent


class MeasuredEpg(Section):
    """A count of eggs per gram of faeces, which holds from its date until the next count."""

    date: dt.date
    epg: NonNegative


class Pasture(Paddock):
    """The reference paddock, contaminated at a set rate so that it shows the weather alone."""

    epg: NonNegative = 200
    measured_epg: tuple[MeasuredEpg, ...] = ()
    risk_thresholds: Thresholds = (250, 1000, 2500)
    risk_mean_days: Annotated[Count, Field(le=90)] = 14

    @model_validator(mode="after")
    def _one_count_a_day(self) -> Self:
        if len({count.date for count in self.measured_epg}) < len(set(self.measured_epg)):
            raise ValueError("measured_epg has two different counts for one date")
        return self


class Dose(Event):
    """A dose of a drug, and the dates on which it is given."""

    drug: ModelledDrug
    efficacy: Share | None = None  # measured on the farm; it replaces the drug's


class Herd(Paddock):
    """The second paddock, where the calves' own worms contaminate the grass."""

    # Counted without 29 February, so always the same date. It may be given as "MM-DD".
    entry_day: Annotated[DayOfYear, BeforeValidator(day_number)] = 91
    entry_worms: NonNegative = 5000
    entry_months: Annotated[NonNegative, Field(le=240)] = 0
    carry_over: Share = 0  # of the eggs and larvae in the paddock when new calves enter
    doses: tuple[Dose, ...] = ()
