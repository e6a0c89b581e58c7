import datetime as dt
from dataclasses import astuple
from functools import partial
from itertools import combinations, pairwise, product

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx

from regionalsim import ModelInputError, Parameters, vinchuca_abundance
from regionalsim.core.days import month_and_day
from regionalsim.core.engine import simulate
from regionalsim.models.good_dates import good_dates, runs_of
from regionalsim.models.ostertagia.deworming import plan_deworming
from regionalsim.models.registry import Planning, model_named, with_changes
from regionalsim.models.triatoma.colony import colony_simulator
from regionalsim.models.triatoma.control import candidate_cycles, plan_vector
from tests.support.weather import random_weather

DATES = ("01-15", "04-10", "06-01", "08-20", "10-05")
HERD = Parameters().ostertagia, Parameters().herd


def burdens_by_brute_force(weather, entries, doses, carry_over):
    """The mean on each paddock, over the years between all of `entries` but the first."""
    herd = {"doses": doses, "carry_over": carry_over}
    dosed, untreated = (
        model_named("herd", Parameters(herd=keys)).simulator for keys in (herd, herd | {"doses": []})
    )
    years = [weather.sel(time=slice(start, stop)).isel(time=slice(-1)) for start, stop in pairwise(entries)]
    clean, grazed, left = [], [], None
    for before, year in pairwise(years):
        left = simulate(untreated, before, state=left, keep_state=True)["state"]
        clean.extend(simulate(dosed, year).herd_worms.values)
        grazed.extend(simulate(dosed, year, state=left).herd_worms.values)
    return np.mean([clean, grazed], axis=1, dtype="f8")


@pytest.mark.parametrize(
    ("lat", "entry", "dose", "carry_over", "dates"),
    [
        (-33, "04-01", {"drug": "levamisole"}, 0, DATES),
        (35, "10-01", {"drug": "ivermectin", "efficacy": 0.7}, 0.2, ("02-28", "02-29", "09-30", "10-01")),
    ],
)
def test_the_deworming_plan_is_the_one_that_brute_force_finds(lat, entry, dose, carry_over, dates):
    weather = random_weather(1, 1800, start="2001-01-01", mean=15, lat=lat)
    parameters = Parameters(herd={"carry_over": carry_over})
    planning = Planning(dose_dates=dates, years=3, **dose)
    plans = plan_deworming(parameters.ostertagia, parameters.herd, planning, weather)
    assert plans.attrs["years"] == 3

    def burdens(chosen):
        entries, doses = (
            [f"{year}-{entry}" for year in range(2001, 2006)],
            [dose | {"yearly": on} for on in chosen],
        )
        return burdens_by_brute_force(weather, entries, doses, carry_over or 1)

    def found(name):
        return [plans[name].item(), plans[f"grazed_{name}"].item()]

    untreated = burdens(())
    assert found("worms_0") == approx(untreated, rel=1e-6)
    for date in dates:
        assert found(f"worms_after_{date}") == approx(burdens([date]), rel=1e-6)
    for count in range(1, 5):
        left = {chosen: burdens(chosen) for chosen in combinations(dates, count)}
        in_turn = [plans.attrs["dates"][int(plans[f"date_{count}_{dose}"])] for dose in range(1, count + 1)]
        assert in_turn == sorted(in_turn, key=lambda date: (date < entry, date))
        best = tuple(sorted(in_turn))
        assert best == min(left, key=lambda chosen: (left[chosen] / untreated).mean())
        assert found(f"worms_{count}") == approx(left[best], rel=1e-6)


def test_with_several_drugs_each_has_its_efficacy_and_no_group_follows_itself():
    weather = random_weather(1, 1800, start="2001-01-01", mean=15)
    drugs = [{"drug": "ivermectina", "efficacy": 0.8}, {"drug": "moxidectin"}, {"drug": "Ricobendazol"}]
    groups, dates = ("lactone", "lactone", "benzimidazole"), ("04-10", "06-01", "08-20")
    plans = plan_deworming(*HERD, Planning(dose_dates=dates, years=3, drugs=drugs, most_doses=2), weather)
    entries = [f"{year}-04-01" for year in range(2001, 2006)]
    untreated = burdens_by_brute_force(weather, entries, [], 1)
    left = {
        (days, chosen): burdens_by_brute_force(
            weather,
            entries,
            [drugs[drug] | {"yearly": dates[day]} for day, drug in zip(days, chosen, strict=True)],
            1,
        )
        for days in combinations(range(3), 2)
        for chosen in product(range(3), repeat=2)
    }
    ranked = sorted(left, key=lambda plan: (left[plan] / untreated).mean())
    allowed = [plan for plan in ranked if groups[plan[1][0]] != groups[plan[1][1]]]
    assert allowed[0] != ranked[0]  # so the rule is put to the test
    found = tuple(tuple(int(plans[f"{choice}_2_{dose}"]) for dose in (1, 2)) for choice in ("date", "drug"))
    assert found == allowed[0]
    assert [plans.worms_2, plans.grazed_worms_2] == approx(left[found], rel=1e-6)


@given(st.integers(1, 365))
@example(91)
@example(59)
@example(365)
def test_moving_the_entry_by_a_day_hardly_moves_the_benefit(day):
    weather = random_weather(4, 2300, start="2001-01-01", mean=15)

    def best(entry_day):
        parameters = Parameters(herd={"entry_day": entry_day})
        # The same three years either way, unless the entry crosses New Year.
        years = weather.isel(time=slice(day - 1, day + 4 * 365 + 5))
        plans = plan_deworming(parameters.ostertagia, parameters.herd, Planning(most_doses=1, years=3), years)
        assert month_and_day(entry_day) in plans.attrs["dates"]
        return np.mean([100 * (1 - plans[f"{p}worms_1"] / plans[f"{p}worms_0"]) for p in ("", "grazed_")])

    assert best(day) == approx(best(day % 365 + 1), abs=3)


@pytest.mark.parametrize(
    ("entry", "day"), [("05-15", 135), (dt.date(2024, 5, 15), 135), ("02-29", 59), (135, 135)]
)
def test_the_entry_may_be_a_date(entry, day):
    assert Parameters(herd={"entry_day": entry}).herd.entry_day == day


@pytest.mark.parametrize(
    ("reductions", "runs"),
    [
        ([43, 45, 45, 41.4, 40.6, 40.4, 37, 44], [[7, 0, 1, 2, 3, 4]]),
        ([17, 16, 14, 15], [[0, 1, 2, 3]]),
        ([96, 63, 88, 10], [[0], [2]]),
        ([4, 3, 9.4, 1], []),
        ([np.nan] * 4, []),
    ],
)
def test_good_dates_are_those_near_the_best_unless_it_hardly_works(reductions, runs):
    assert runs_of(good_dates(np.array(reductions))) == runs


def test_a_clean_paddock_flatters_a_dose_on_entry():
    weather = random_weather(4, 1400, start="2001-01-01", mean=14)
    plans = plan_deworming(*HERD, Planning(most_doses=1), weather)
    clean, grazed = (plans[f"{p}worms_after_04-01"] / plans[f"{p}worms_0"] for p in ("", "grazed_"))
    assert grazed > 2 * clean


def test_without_an_earlier_year_the_first_one_soils_the_grazed_paddock():
    weather = random_weather(5, 1096, start="2001-04-01", mean=15)
    year_before = weather.isel(time=slice(365)).assign_coords(time=pd.date_range("2000-04-01", periods=365))
    planning = Planning(most_doses=1, years=3)
    longer = plan_deworming(*HERD, planning, xr.concat([year_before, weather], "time"))
    # 2000 is a leap year, so its seasons come a day early.
    xr.testing.assert_allclose(plan_deworming(*HERD, planning, weather), longer, rtol=0.02)


def test_each_cell_is_planned_over_the_years_of_its_own_hemisphere():
    weather = random_weather(6, 1700, (3,), mean=15).assign_coords(lat=("a", [-35, 40, -30]))
    planning = Planning(dose_dates=DATES, most_doses=2)
    together = plan_deworming(*HERD, planning, weather.chunk(a=2)).compute()
    for cell in range(3):
        xr.testing.assert_equal(together.isel(a=cell), plan_deworming(*HERD, planning, weather.isel(a=cell)))


def test_calves_without_worms_have_none_under_any_plan():
    parameters = Parameters(herd={"entry_worms": 0})
    plans = plan_deworming(
        parameters.ostertagia, parameters.herd, Planning(most_doses=1), random_weather(7, 1400)
    )
    assert (plans.drop_vars("date_1_1").to_dataarray() == 0).all()


@pytest.mark.parametrize(("target", "meets"), [(0.6, True), (0.3, True), (0.2, True), (1e-4, False)])
def test_the_vector_plan_is_the_one_that_brute_force_finds(target, meets):
    weather = random_weather(2, 6 * 365, start="2001-01-01", mean=22)
    resistant = Parameters(house={"resistance": 1.75, "stage_resistance": 6})
    planning = Planning(
        spray_dates=DATES[:3], spray_doses=(1, 2), paint_every_years=(2, 4), target_peak_share=target
    )
    plans = plan_vector(resistant.triatoma, resistant.house, planning, weather)

    def judged(every, dates, dose, last=0):
        paint = [{"date": "2001-04-01", "every_years": every}] if every else []
        days = [f"{year}-{date}" for year in range(2001, 2007) for date in dates]
        sprayed = [day for day in days if not last or "2003-04-01" <= day < "2005-04-01"]
        house = {"paint": paint, "sprays": [{"date": day, "dose": dose} for day in sprayed]}
        return vinchuca_abundance(weather, parameters=with_changes(resistant, {"house": house})).values[730:]

    def cost(every, dates, dose, last):
        return round((0.77 / every if every else 0) + 0.0096 * dose * len(dates) * (0.5 if last else 1), 9)

    calendars = list(product([*combinations(DATES[:3], 1), *combinations(DATES[:3], 2)], (1, 2)))
    candidates = [(every, *spray, 0) for every in (0, 2, 4) for spray in [((), 0), *calendars]]
    peaks = {plan: judged(*plan).max() for plan in candidates + [(4, *spray, 2) for spray in calendars]}
    good = [plan for plan, peak in peaks.items() if peak <= target * peaks[0, (), 0, 0]]
    best = min(good, key=lambda plan: (cost(*plan), peaks[plan])) if good else min(peaks, key=peaks.get)
    chosen = candidate_cycles(planning, 6)[int(plans["cycle"])]
    assert astuple(chosen) == best
    assert bool(plans["meets_target"]) == bool(good) == meets
    assert DATES[int(plans["spray_date"])] == min(DATES[:3], key=lambda date: judged(0, (date,), 1).mean())


def test_giving_up_on_cycles_early_changes_no_cell_of_a_block():
    parameters, warmer = Parameters(), xr.DataArray([-12, -4, 0, 3, 7], dims="cell")
    weather = random_weather(5, 7 * 365, start="2001-01-01", mean=20)
    weather["tas"] = weather.tas + warmer
    # Doses that are all but equal give equal peaks at different costs.
    keys = {"spray_dates": DATES[:2], "spray_doses": (1, 1.0000001), "paint_every_years": (3, 6), "years": 7}
    options = candidate_cycles(Planning(**keys), 7)
    habitats = (one.applied_to(parameters.house, Planning(**keys), dt.date(2001, 1, 1)) for one in options)
    runs = (simulate(partial(colony_simulator, parameters.triatoma, one), weather) for one in habitats)
    peaks = np.array([run.vinchuca_house.transpose("cell", "time")[:, 730:].max("time") for run in runs]).T
    outcomes = set()
    for target in (1e-30, float(np.median(peaks.min(axis=1))), float(np.median(peaks))):
        planning = Planning(**keys, target_peak=target)
        plans = plan_vector(parameters.triatoma, parameters.house, planning, weather)
        for cell, own in enumerate(peaks):
            good = [(one.cost(planning), own[n], n) for n, one in enumerate(options) if own[n] <= target]
            best = min(good)[2] if good else own.argmin()
            found = [plans[name][cell].item() for name in ("cycle", "peak", "meets_target")]
            assert found == [best, own[best], bool(good)]
            outcomes.add(bool(good))
    assert outcomes == {False, True}


def test_a_plan_needs_several_years():
    with pytest.raises(ModelInputError, match="at least 3 whole years"):
        plan_deworming(*HERD, Planning(), random_weather(3, 900))
