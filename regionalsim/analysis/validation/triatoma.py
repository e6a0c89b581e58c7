"""Compare the vinchuca model with the results of Ferrieres (2023).

A climate (A, B) is a daily outdoor mean of A·cos(2πt/365) + B °C.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from regionalsim.analysis.validation.comparison import ValidationResult, compare_numbers
from regionalsim.api import vinchuca_growth
from regionalsim.core.arrays import Floats
from regionalsim.core.days import YEAR, month_and_day
from regionalsim.core.engine import simulate
from regionalsim.models.registry import Parameters, with_changes
from regionalsim.models.triatoma.colony import STAGE_COUNTS, colony_simulator

CosineClimate = tuple[float, float]  # (A, B)

FIRST_YEAR = 2001
CLOSED: dict[str, Any] = {"immigrant_females": 0}
RESISTANT: dict[str, Any] = {"resistance": 1.75, "stage_resistance": 6}
LABORATORY_SHARES = (33.0, 29.9, 11.2, 7.1, 6.9, 7.3, 4.6)
SHARE_SLACK = 3  # percentage points
INFESTED_AFTER_PAINT = 6.7, 6.1  # per cent of the houses that were infested, one and two years on
PAINT_KILL_WITH_IMMIGRANTS = 0.0365  # the thesis's other fit to those shares


def date_of_day(day: int) -> str:
    """Return the "YYYY-MM-DD" of a day of `cosine_weather`, counted from 0."""
    return f"{FIRST_YEAR + day // YEAR}-{month_and_day(day % YEAR + 1)}"


def cosine_weather(amplitude: float, mean: float, years: int = 10) -> xr.Dataset:
    """Return years of 365 days whose `tas` (°C) is a cosine that peaks on 1 January."""
    days = np.arange(YEAR * years)
    time = xr.date_range(date_of_day(0), periods=days.size, calendar="noleap", use_cftime=True)
    return xr.Dataset({"tas": ("time", amplitude * np.cos(2 * np.pi * days / YEAR) + mean)}, {"time": time})


def simulate_colony(
    parameters: Parameters, habitat: str, climate: CosineClimate, years: int = 10, **settings: Any
) -> xr.Dataset:
    """Return a colony's daily abundance and stage counts in a climate, with its habitat's `settings`."""
    dwelling = getattr(with_changes(parameters, {habitat: settings}), habitat)
    census = simulate(
        partial(colony_simulator, parameters.triatoma, dwelling, STAGE_COUNTS),
        cosine_weather(*climate, years),
    )
    return census.rename({f"vinchuca_{habitat}": "abundance"})


def tenth_year(parameters: Parameters, habitat: str, climate: CosineClimate, **settings: Any) -> xr.Dataset:
    """Return the last year of `simulate_colony`, by which the colony has forgotten its start."""
    return simulate_colony(parameters, habitat, climate, **settings).isel(time=slice(-YEAR, None))


def _indoor_parameters(habitat: Any) -> dict[str, float]:
    return {"indoor_slope": habitat.indoor_slope, "indoor_offset": habitat.indoor_offset}


def survival_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield whether a closed colony lives in the climates near the limits that the thesis gives.

    A colony lives if its yearly growth is at least 1. The form of egg survival was chosen on these cases.
    """
    cool_coop = with_changes(parameters, {"coop": _indoor_parameters(parameters.house)})
    coop, house = ("coop", "coop", parameters), ("house", "house", parameters)
    cases: list[tuple[tuple[str, Any, Parameters], CosineClimate, bool]] = [
        *((coop, climate, False) for climate in ((5, 16), (7, 17), (6, 33))),
        *((coop, climate, True) for climate in ((5, 17), (7, 31))),
        *((house, climate, True) for climate in ((4, 18.5), (6, 44))),
        *((house, climate, False) for climate in ((6, 17), (6, 45))),
        (("coop at a house's temperature", "coop", cool_coop), (6, 19), False),
    ]
    for (name, habitat, case_parameters), climate, lives in cases:
        growth = vinchuca_growth(cosine_weather(*climate), habitat, parameters=case_parameters).item()
        item = f"Closed {name} at {climate}"
        ours = f"{'lives' if growth >= 1 else 'dies out'} (× {growth:.2f} a year)"
        yield ValidationResult("fitted", item, "lives" if lives else "dies out", ours, (growth >= 1) == lives)


def peak_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield the peak abundance of untreated colonies in their tenth year, beside the thesis's."""
    warm_house = CLOSED | _indoor_parameters(parameters.coop)
    cases: tuple[tuple[str, str, CosineClimate, dict[str, Any], float], ...] = (
        ("closed house", "house", (2, 33), CLOSED, 1200),
        ("closed two-hen coop", "coop", (6, 19), CLOSED | {"hens": 2}, 280),
        ("closed house", "house", (6, 19), CLOSED, 280),
        ("closed house at a coop's temperature", "house", (6, 19), warm_house, 860),
        ("four-hen coop with 4 immigrant females a year", "coop", (6, 19), {"immigrant_females": 4}, 600),
    )
    for name, habitat, climate, settings, published in cases:
        peak = tenth_year(parameters, habitat, climate, **settings)["abundance"].max().item()
        yield compare_numbers("reproduced", f"Peak of a {name} at {climate}", published, peak)


def composition_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield the comparisons of the eggs per female in a coop, and of a laboratory colony's stages."""
    coop = tenth_year(parameters, "coop", (6, 19), **CLOSED).mean()
    yield compare_numbers(
        "fitted", "Eggs for each female in the coop", 40, float(coop["eggs"] / coop["females"])
    )
    sheltered = {
        "small_predation": 0,
        "large_predation": 0,
        "egg_escape": 1,
        "laying_lambda": 1,
        "hens": 1e30,
    }
    well_fed = with_changes(parameters, {"triatoma": {"high_intake": 1}})
    lab = tenth_year(well_fed, "coop", (0, 26), **CLOSED, **sheltered, indoor_slope=1, indoor_offset=0).isel(
        time=-1
    )
    counts = np.array(
        [lab["eggs"], *(lab[f"nymph{stage}"] for stage in range(1, 6)), lab["females"] + lab["males"]]
    )
    shares = 100 * counts / counts.sum()
    published, ours = (", ".join(f"{share:.1f}" for share in row) for row in (LABORATORY_SHARES, shares))
    agrees = bool(np.abs(shares - LABORATORY_SHARES).max() <= SHARE_SLACK)
    yield ValidationResult(
        "reproduced",
        "Laboratory colony at 26 °C: % eggs, nymphs I–V, adults (table 3.9)",
        published,
        ours,
        agrees,
    )


def control_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield the comparisons of the effects of spraying and of insecticidal paint."""
    means = {}
    for day, date in ((0, "01-01"), (90, "04-01"), (180, "06-30"), (270, "09-28")):
        sprays = [{"yearly": date, "dose": 2}]  # as in figure 5.9
        sprayed = tenth_year(parameters, "house", (6, 19), **RESISTANT, immigrant_females=4, sprays=sprays)
        means[day] = sprayed["abundance"].mean().item()
    best, *_, worst = sorted(means, key=means.__getitem__)
    item = "Best and worst day for one spray of a resistant house"
    yield ValidationResult(
        "reproduced", item, "90 and 270", f"{best} and {worst}", (best, worst) == (90, 270)
    )

    for climate, ceiling in (((6, 19), 50), ((6, 21), 75), ((5.5, 23), 150), ((5.5, 25), 400)):
        painted = simulate_colony(
            parameters, "house", climate, 16, paint=[{"date": "2004-09-28", "every_years": 4}]
        )
        peak = painted["abundance"].sel(time=slice("2008-09-28", None)).max().item()  # as in figure 5.21
        item = f"Peak of a house painted every 4 years at {climate}"
        yield ValidationResult("reproduced", item, f"under {ceiling}", f"{peak:.0f}", peak < ceiling)


def _percent_left_by_paint(parameters: Parameters, immigrant_females: int) -> Floats:
    """Return the insects in a house one and two years after a coat, in per cent of an untreated house's."""
    coat = 3 * YEAR + 45  # 15 February of the fourth year, as in figure 5.14
    untreated, painted = (
        simulate_colony(parameters, "house", (3, 23.5), 6, immigrant_females=immigrant_females, paint=coats)
        for coats in ([], [{"date": date_of_day(coat)}])
    )
    days = [coat + YEAR, coat + 2 * YEAR]
    percents: Floats = 100 * painted["abundance"].values[days] / untreated["abundance"].values[days]
    return percents


def field_paint_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield the share of insects that paint leaves, beside the share of houses left infested in the field.

    The thesis (§5.3.2) took the one share for the other, to fit the paint's daily kill.
    """

    def compare(item: str, houses: float, insects: float) -> ValidationResult:
        result = compare_numbers("fitted", item, houses, insects, "%")
        return result._replace(published=f"{result.published} of houses", ours=f"{result.ours} of insects")

    percents_in_closed_house = _percent_left_by_paint(parameters, 0)
    for when, houses, insects in zip(
        ("one year", "two years"), INFESTED_AFTER_PAINT, percents_in_closed_house, strict=True
    ):
        yield compare(f"Left {when} after paint in a closed house at (3, 23.5)", houses, insects)
    stronger_paint = with_changes(parameters, {"triatoma": {"paint_kill": PAINT_KILL_WITH_IMMIGRANTS}})
    yield compare(
        "The mean of those two, with 4 immigrant females a year and the thesis's stronger paint",
        float(np.mean(INFESTED_AFTER_PAINT)),
        _percent_left_by_paint(stronger_paint, 4).mean(),
    )


def colony_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield all the comparisons of the vinchuca model with the thesis, but for those of its score."""
    for compare in (
        survival_comparisons,
        peak_comparisons,
        composition_comparisons,
        control_comparisons,
        field_paint_comparisons,
    ):
        yield from compare(parameters)
