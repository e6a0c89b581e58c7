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
from regionalsim.core.days import YEAR
from regionalsim.core.engine import simulate
from regionalsim.models.registry import Parameters, with_changes
from regionalsim.models.triatoma.colony import STAGE_COUNTS, colony_simulator

CLOSED = {"immigrant_females": 0}
# As in the thesis's figure 5.9.
RESISTANT = {"immigrant_females": 4, "resistance": 1.75, "stage_resistance": 6}
LABORATORY_SHARES = (33.0, 29.9, 11.2, 7.1, 6.9, 7.3, 4.6)
SHARE_SLACK = 3  # percentage points


def cosine_weather(amplitude: float, mean: float, years: int = 10) -> xr.Dataset:
    """Return years of 365 days whose `tas` (°C) is a cosine that peaks on 1 January."""
    days = np.arange(YEAR * years)
    time = xr.date_range("2001-01-01", periods=days.size, calendar="noleap", use_cftime=True)
    return xr.Dataset({"tas": ("time", amplitude * np.cos(2 * np.pi * days / YEAR) + mean)}, {"time": time})


def _simulate_colony(
    parameters: Parameters, habitat: str, climate: tuple[float, float], years: int = 10, **settings: Any
) -> xr.Dataset:
    """Return a colony's daily abundance and stage counts in a climate, with its habitat's `settings`."""
    dwelling = getattr(with_changes(parameters, {habitat: settings}), habitat)
    census = simulate(
        partial(colony_simulator, parameters.triatoma, dwelling, STAGE_COUNTS),
        cosine_weather(*climate, years),
    )
    return census.rename({f"vinchuca_{habitat}": "abundance"})


def _tenth_year(
    parameters: Parameters, habitat: str, climate: tuple[float, float], **settings: Any
) -> xr.Dataset:
    return _simulate_colony(parameters, habitat, climate, **settings).isel(time=slice(-YEAR, None))


def _indoor_parameters(habitat: Any) -> dict[str, float]:
    return {"indoor_slope": habitat.indoor_slope, "indoor_offset": habitat.indoor_offset}


def survival_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield whether a closed colony lives in the climates near the limits that the thesis gives.

    A colony lives if its yearly growth is at least 1. The form of egg survival was chosen on these cases.
    """
    cool_coop = with_changes(parameters, {"coop": _indoor_parameters(parameters.house)})
    coop, house = ("coop", "coop", parameters), ("house", "house", parameters)
    cases: list[tuple[tuple[str, Any, Parameters], tuple[float, float], bool]] = [
        *((coop, climate, False) for climate in ((5, 16), (7, 17), (6, 33))),
        *((coop, climate, True) for climate in ((5, 17), (7, 31))),
        *((house, climate, True) for climate in ((4, 18.5), (6, 44))),
        *((house, climate, False) for climate in ((6, 17), (6, 45))),
        (("coop at a house's temperature", "coop", cool_coop), (6, 19), False),
    ]
    for (name, habitat, used), climate, lives in cases:
        growth = vinchuca_growth(cosine_weather(*climate), habitat, parameters=used).item()
        item = f"Closed {name} at {climate}"
        ours = f"{'lives' if growth >= 1 else 'dies out'} (× {growth:.2f} a year)"
        yield ValidationResult("fitted", item, "lives" if lives else "dies out", ours, (growth >= 1) == lives)


def peak_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield the peak abundance of closed colonies in their tenth year, beside the thesis's."""
    cases: tuple[tuple[str, str, tuple[float, float], dict[str, Any], float], ...] = (
        ("house", "house", (2, 33), {}, 1200),
        ("two-hen coop", "coop", (6, 19), {"hens": 2}, 280),
        ("house", "house", (6, 19), {}, 280),
        ("four-hen coop", "coop", (6, 19), {}, 600),
        ("house at a coop's temperature", "house", (6, 19), _indoor_parameters(parameters.coop), 860),
    )
    for name, habitat, climate, settings, published in cases:
        peak = _tenth_year(parameters, habitat, climate, **CLOSED, **settings)["abundance"].max().item()
        yield compare_numbers("reproduced", f"Peak of a closed {name} at {climate}", published, peak)


def composition_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield the comparisons of the eggs per female in a coop, and of a laboratory colony's stages."""
    coop = _tenth_year(parameters, "coop", (6, 19), **CLOSED).mean()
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
    lab = _tenth_year(well_fed, "coop", (0, 26), **CLOSED, **sheltered, indoor_slope=1, indoor_offset=0).isel(
        time=-1
    )
    counts = np.array(
        [lab["eggs"], *(lab[f"nymph{stage}"] for stage in range(1, 6)), lab["females"] + lab["males"]]
    )
    shares = 100 * counts / counts.sum()
    published, ours = (", ".join(f"{share:.1f}" for share in row) for row in (LABORATORY_SHARES, shares))
    agrees = bool(np.abs(shares - LABORATORY_SHARES).max() <= SHARE_SLACK)
    yield ValidationResult(
        "independent", "Laboratory colony at 26 °C: % eggs, nymphs I–V, adults", published, ours, agrees
    )


def control_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield the comparisons of the effects of spraying and of insecticidal paint."""
    means = {}
    for day, date in ((0, "01-01"), (90, "04-01"), (180, "06-30"), (270, "09-28")):
        sprayed = _tenth_year(parameters, "house", (6, 19), **RESISTANT, sprays=[{"yearly": date, "dose": 2}])
        means[day] = sprayed["abundance"].mean().item()
    best, *_, worst = sorted(means, key=means.__getitem__)
    item = "Best and worst day for one spray of a resistant house"
    yield ValidationResult(
        "reproduced", item, "90 and 270", f"{best} and {worst}", (best, worst) == (90, 270)
    )

    for climate, ceiling in (((6, 19), 50), ((6, 21), 75), ((5.5, 23), 150), ((5.5, 25), 400)):
        painted = _simulate_colony(
            parameters, "house", climate, 16, paint=[{"date": "2004-09-28", "every_years": 4}]
        )
        peak = painted["abundance"].sel(time=slice("2008-09-28", None)).max().item()  # as in figure 5.21
        item = f"Peak of a house painted every 4 years at {climate}"
        yield ValidationResult("reproduced", item, f"under {ceiling}", f"{peak:.0f}", peak < ceiling)

    before, after = (
        _simulate_colony(parameters, "house", (3, 23.5), **CLOSED, paint=coats)["abundance"].values
        for coats in ([], [{"date": "2007-01-01"}])
    )
    for years, published in ((1, 6.7), (2, 6.1)):
        day = (6 + years) * YEAR
        yield compare_numbers(
            "fitted",
            f"Left in year {years} after paint at (3, 23.5)",
            published,
            100 * after[day] / before[day],
            "%",
        )


def colony_comparisons(parameters: Parameters) -> Iterator[ValidationResult]:
    """Yield all the comparisons of the vinchuca model with the thesis."""
    for compare in (survival_comparisons, peak_comparisons, composition_comparisons, control_comparisons):
        yield from compare(parameters)
