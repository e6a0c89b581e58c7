from dataclasses import astuple
from itertools import combinations, product

import pytest
from pytest import approx

from regionalsim import ModelInputError, Parameters, herd_burden, vinchuca_abundance
from regionalsim.models.ostertagia.deworming import plan_deworming
from regionalsim.models.registry import Planning, changed
from regionalsim.models.triatoma.control import cycles, plan_vector
from tests.support.weather import random_weather

DATES = ("01-15", "04-10", "06-01", "08-20", "10-05")
HERD = Parameters().ostertagia, Parameters().herd


def test_the_deworming_plan_is_the_one_that_brute_force_finds():
    weather = random_weather(1, 1400, (2,), start="2001-01-01", mean=15)
    plans = plan_deworming(*HERD, Planning(dose_dates=DATES, drug="levamisole"), weather.chunk(a=1)).compute()
    herd_years = weather.sel(time=slice("2001-04-01", "2004-03-30"))
    assert plans.attrs["years"] == 3
    for cell, count in product(range(2), range(1, 5)):
        burdens = {}
        for dates in combinations(DATES, count):
            parameters = Parameters(
                herd={"doses": [{"drug": "levamisole", "yearly": date} for date in dates]}
            )
            burdens[dates] = (
                herd_burden(herd_years.isel(a=cell), parameters=parameters).herd_worms.mean().item()
            )
        found = tuple(DATES[int(plans[f"date_{count}_{dose}"][cell])] for dose in range(1, count + 1))
        assert found == min(burdens, key=burdens.get)
        assert plans[f"worms_{count}"][cell] == approx(burdens[found], rel=1e-5)


@pytest.mark.parametrize(("target", "meets"), [(0.6, True), (0.3, True), (0.2, True), (1e-4, False)])
def test_the_vector_plan_is_the_one_that_brute_force_finds(target, meets):
    weather = random_weather(2, 6 * 365, start="2001-01-01", mean=22)
    resistant = Parameters(house={"resistance": 1.75, "stage_resistance": 6})
    planning = Planning(spray_dates=DATES[:3], paint_every_years=(2, 4), target_peak_share=target)
    plans = plan_vector(resistant.triatoma, resistant.house, planning, weather)

    def judged(every, dates, dose, last=0):
        paint = [{"date": "2001-04-01", "every_years": every}] if every else []
        days = [f"{year}-{date}" for year in range(2001, 2007) for date in dates]
        sprayed = [day for day in days if not last or "2003-04-01" <= day < "2005-04-01"]
        house = {"paint": paint, "sprays": [{"date": day, "dose": dose} for day in sprayed]}
        return vinchuca_abundance(weather, parameters=changed(resistant, {"house": house})).values[730:]

    def cost(every, dates, dose, last):
        return round((0.77 / every if every else 0) + 0.0096 * dose * len(dates) * (0.5 if last else 1), 9)

    calendars = list(product([*combinations(DATES[:3], 1), *combinations(DATES[:3], 2)], (1, 2)))
    candidates = [(every, *spray, 0) for every in (0, 2, 4) for spray in [((), 0), *calendars]]
    peaks = {plan: judged(*plan).max() for plan in candidates + [(4, *spray, 2) for spray in calendars]}
    good = [plan for plan, peak in peaks.items() if peak <= target * peaks[0, (), 0, 0]]
    best = min(good, key=lambda plan: (cost(*plan), peaks[plan])) if good else min(peaks, key=peaks.get)
    chosen = cycles(planning, 6)[int(plans["cycle"])]
    assert astuple(chosen) == best
    assert bool(plans["meets_target"]) == bool(good) == meets
    assert DATES[int(plans["spray_date"])] == min(DATES[:3], key=lambda date: judged(0, (date,), 1).mean())


def test_a_plan_needs_several_years():
    with pytest.raises(ModelInputError, match="at least 3 whole years"):
        plan_deworming(*HERD, Planning(), random_weather(3, 900))
