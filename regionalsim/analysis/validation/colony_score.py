"""Score the vinchuca model on results of Ferrieres (2023) that played no part in choosing its equations.

As in the thesis, days of the year count from 0 and the years of a cycle of control count from 1.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from regionalsim.analysis.validation.comparison import ValidationResult, compare_months, compare_numbers
from regionalsim.analysis.validation.triatoma import (
    CLOSED,
    RESISTANT,
    CosineClimate,
    cosine_weather,
    date_of_day,
    simulate_colony,
    tenth_year,
)
from regionalsim.api import HabitatName, vinchuca_growth
from regionalsim.core.arrays import Floats
from regionalsim.core.days import YEAR
from regionalsim.models.registry import Parameters, with_changes

COUNT_TOLERANCE = 0.2  # of the published count
INTAKE_SLACK, INTAKE_PRECISION = 0.05, 0.001  # on the scale of blood intake, from 0 to 1
TARGET_PERCENT = 10  # of the untreated peak
COOL, MILD, WARM, HOT = (6, 19), (6, 21), (5.5, 23), (5.5, 25)  # the thesis's regions a to d
NEW_YEAR, END_OF_SUMMER, START_OF_SPRING = 0, 90, 270
UNTREATED_YEARS, SETTLING_CYCLES, JUDGED_CYCLES = 3, 2, 2

SprayDays = tuple[tuple[int, int], ...]  # each is a year of the cycle, and the days since that year began


class ControlPlan(NamedTuple):
    """A repeating cycle that starts with a coat of paint. Any sprays are double, on a resistant strain."""

    habitat: HabitatName
    climate: CosineClimate
    immigrant_females: int
    cycle_years: float
    sprays: SprayDays = ()
    paint_day: int = NEW_YEAR

    @property
    def title(self) -> str:
        """The dwelling, its climate and its treatments, in words."""
        sprays = f" with {len(self.sprays)} sprays" if self.sprays else ""
        return f"{self.habitat} at {self.climate}, painted every {self.cycle_years:g} years{sprays}"


def _once_in(years: Iterable[int]) -> SprayDays:
    return tuple((year, END_OF_SUMMER) for year in years)


def _twice_in(years: Iterable[int]) -> SprayDays:
    # The text dates two sprays a year only for the hottest region, so its days serve for all.
    return tuple((year, day) for year in years for day in (NEW_YEAR, END_OF_SUMMER))


# Figures 5.24 and 5.25. Where a caption and the text differ, these follow the text.
COMBINED_PLANS = (
    ControlPlan("coop", COOL, 4, 6, _once_in((5, 6))),
    ControlPlan("coop", MILD, 4, 6, _twice_in((5, 6))),
    ControlPlan("coop", WARM, 4, 4.5, _twice_in((4, 5))),
    ControlPlan("coop", HOT, 4, 4, _once_in((3,)) + _twice_in((4,))),
    ControlPlan("house", COOL, 2, 8, _once_in((4, 5, 6, 7, 8))),
    ControlPlan("house", MILD, 2, 6, _once_in((3,)) + _twice_in((5, 6))),
    ControlPlan("house", WARM, 2, 4.5, _once_in((3,)) + _twice_in((4, 5))),
    ControlPlan("house", HOT, 2, 3, _twice_in((2, 3))),
)
# Where the thesis gives it, the plan, the year of the cycle, and that year's peak of nymphs and adults.
PAINTED_PEAKS = (
    ("figure 5.19", ControlPlan("house", COOL, 4, 5, paint_day=START_OF_SPRING), 3, 50),
    ("figure 5.20", ControlPlan("house", COOL, 2, 6, paint_day=START_OF_SPRING), 5, 50),
    ("figure 5.20", ControlPlan("coop", COOL, 2, 6, paint_day=START_OF_SPRING), 6, 50),
    ("§5.3.3", ControlPlan("house", WARM, 2, 3, paint_day=START_OF_SPRING), 3, 50),
    ("§5.3.3", ControlPlan("house", HOT, 2, 2, paint_day=START_OF_SPRING), 2, 80),
    ("figure 5.23", ControlPlan("coop", COOL, 4, 6), 3, 30),
    ("figure 5.23", ControlPlan("coop", COOL, 4, 6), 6, 100),
    ("figure 5.23", ControlPlan("coop", COOL, 4, 6, _once_in((4, 5))), 6, 60),
)


def least_intake(parameters: Parameters, habitat: HabitatName, climate: CosineClimate) -> float:
    """Return the least blood intake (0-1) on which a closed colony, all fed alike, does not shrink."""
    weather = cosine_weather(*climate)
    too_little, enough = 0.0, 1.0
    while enough - too_little > INTAKE_PRECISION:
        intake = (too_little + enough) / 2
        trial_parameters = with_changes(parameters, {"triatoma": {"high_intake": intake}})
        if vinchuca_growth(weather, habitat, parameters=trial_parameters).item() >= 1:
            enough = intake
        else:
            too_little = intake
    return enough


def intake_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield the least intakes on which a colony lives, beside those of §3.8.3 and §4.4.3."""
    cases: tuple[tuple[HabitatName, CosineClimate, float], ...] = (
        ("coop", (6, 19), 0.56),
        ("house", (6, 20), 0.60),
        ("house", (6, 22), 0.41),
        ("house", (6, 25), 0.25),
    )
    for habitat, climate, published in cases:
        ours = least_intake(parameters, habitat, climate)
        item = f"Least intake on which a closed {habitat} lives at {climate}"
        agrees = abs(ours - published) <= INTAKE_SLACK
        yield ValidationResult("held out", item, f"{published:.2f}", f"{ours:.3f}", agrees)


def season_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield the months of most and fewest insects in the closed houses of the thesis's tables 4.2 and 4.3."""
    cases: tuple[tuple[CosineClimate, dict[str, Any], tuple[int, ...], tuple[int, ...]], ...] = (
        ((2, 25), {"egg_escape": 0.3}, (4, 5), (12,)),
        ((7.5, 19.5), {}, (2,), (10,)),
    )
    for climate, settings, peak_months, low_months in cases:
        bugs = tenth_year(parameters, "house", climate, **CLOSED, dogs=0, **settings)["abundance"]
        by_month = bugs.groupby("time.month").mean().to_series()
        for name, published, ours in (
            ("peak", peak_months, by_month.idxmax()),
            ("low", low_months, by_month.idxmin()),
        ):
            item = f"Month of the {name} in a closed house without dogs at {climate}"
            yield compare_months("held out", item, published, ours)


def abundance_under(parameters: Parameters, plan: ControlPlan) -> Floats:
    """Return the nymphs and adults as (cycle, day since its coat), in the cycles after the colony settles."""
    cycle_days, first_coat = int(plan.cycle_years * YEAR), UNTREATED_YEARS * YEAR + plan.paint_day
    start = first_coat + SETTLING_CYCLES * cycle_days
    end = start + JUDGED_CYCLES * cycle_days

    def each_cycle(days_after_coat: int) -> dict[str, Any]:
        return {"date": date_of_day(first_coat + days_after_coat), "every_days": cycle_days}

    colony = simulate_colony(
        parameters,
        plan.habitat,
        plan.climate,
        end // YEAR + 1,
        **RESISTANT,
        immigrant_females=plan.immigrant_females,
        paint=[each_cycle(0)],
        sprays=[each_cycle((year - 1) * YEAR + day) | {"dose": 2} for year, day in plan.sprays],
    )
    return colony["abundance"].values[start:end].reshape(JUDGED_CYCLES, cycle_days)


def painted_peak_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield the peak in one year of a cycle of paint, beside each that §5.3.3 and §5.4.1 give in words."""
    for source, plan, year, published in PAINTED_PEAKS:
        peak = float(abundance_under(parameters, plan)[:, (year - 1) * YEAR : year * YEAR].max())
        item = f"Peak in year {year} of a {plan.title} ({source})"
        yield compare_numbers("held out", item, published, peak, tolerance=COUNT_TOLERANCE)


def combined_plan_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield the share of the untreated peak that each of the thesis's eight plans of control leaves."""
    for plan in COMBINED_PLANS:
        untreated = tenth_year(
            parameters, plan.habitat, plan.climate, immigrant_females=plan.immigrant_females
        )
        percent = 100 * float(abundance_under(parameters, plan).max()) / untreated["abundance"].max().item()
        item = f"Share of the untreated peak in a {plan.title}"
        yield ValidationResult(
            "held out", item, f"under {TARGET_PERCENT}%", f"{percent:.1f}%", percent < TARGET_PERCENT
        )


def held_out_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield all the comparisons that make up the colony's score."""
    for compare in (
        intake_comparisons,
        season_comparisons,
        painted_peak_comparisons,
        combined_plan_comparisons,
    ):
        yield from compare(parameters)
