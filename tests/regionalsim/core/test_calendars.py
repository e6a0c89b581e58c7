"""Leap years, and runs that are split in two."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

from regionalsim import ModelInputError, Parameters, herd_burden
from regionalsim.core.engine import simulate
from regionalsim.core.timeline import ONE_DAY, Timeline
from regionalsim.models.ostertagia.drugs import DRUG_NAMES
from regionalsim.models.plan_years import latest_whole_years, years_starting_on
from regionalsim.models.registry import MODELS, model_named
from tests.support.weather import random_weather

FIRST_DAY, DAYS = dt.date(2003, 2, 10), 1200
AWKWARD = [
    dt.date.fromisoformat(date)
    for date in (
        "2000-02-29",
        "2004-02-28",
        "2004-02-29",
        "2004-03-01",
        "2004-04-01",
        "2004-12-31",
        "2005-01-01",
    )
]
dates = st.sampled_from(AWKWARD) | st.dates(dt.date(2001, 1, 1), dt.date(2006, 6, 1))
cuts = st.integers(1, DAYS - 1) | st.sampled_from([(date - FIRST_DAY).days for date in AWKWARD[1:]])
shares = st.integers(0, 10).map(lambda tenths: tenths / 10)


@st.composite
def events(draw, **keys):
    date = draw(dates)
    calendars = [
        {"yearly": f"{date:%m-%d}"},
        {"date": date},
        {"date": date, "every_years": draw(st.integers(1, 4))},
        {"date": date, "every_days": draw(st.integers(1, 400))},
    ]
    until = draw(st.none() | dates.map(lambda other: max(date, other)))
    return draw(st.sampled_from(calendars)) | {"until": until} | draw(st.fixed_dictionaries(keys))


def several(strategy, **options):
    return st.lists(strategy, min_size=1, max_size=3, **options)


dwellings = st.fixed_dictionaries(
    {"sprays": st.lists(events(dose=st.floats(0.1, 1)), max_size=2), "paint": several(events())}
)
counts = st.fixed_dictionaries({"date": dates, "epg": st.integers(0, 900)})
treatments = st.fixed_dictionaries(
    {
        "herd": st.fixed_dictionaries(
            {
                "doses": several(events(drug=st.sampled_from(DRUG_NAMES), efficacy=st.none() | shares)),
                "carry_over": shares,
                "entry_day": st.sampled_from([91, 1, 59, 60, 365]) | st.integers(1, 365),
            }
        ),
        "pasture": st.fixed_dictionaries(
            {"measured_epg": several(counts, unique_by=lambda one: one["date"])}
        ),
        "house": dwellings,
        "coop": dwellings,
    }
)
PAINTED_LONG_AGO = {"paint": [{"yearly": "04-01", "until": "2003-12-31"}]}
DOSED_BEFORE_THE_CUT = {"doses": [{"drug": "moxidectin", "date": "2005-10-20"}], "carry_over": 0.5}


@pytest.mark.parametrize("name", [kind.name for kind in MODELS])
@settings(max_examples=25)
@given(keys=treatments, cut=cuts, lat=st.sampled_from([-33, 35]), no_leap=st.booleans())
@example(
    keys={"house": PAINTED_LONG_AGO, "coop": PAINTED_LONG_AGO, "herd": DOSED_BEFORE_THE_CUT},
    cut=1000,
    lat=-33,
    no_leap=False,
)
def test_a_run_split_on_any_day_equals_the_unbroken_one(name, keys, cut, lat, no_leap):
    simulator = model_named(name, Parameters(**keys)).simulator
    weather = random_weather(3, DAYS + 1, start=FIRST_DAY, lat=lat)
    if no_leap:
        weather = weather.convert_calendar("noleap")
    first = simulate(simulator, weather.isel(time=slice(cut)), keep_state=True)
    rest = simulate(simulator, weather.isel(time=slice(cut, None)), state=first["state"])
    xr.testing.assert_equal(xr.concat([first.drop_vars("state"), rest], "time"), simulate(simulator, weather))


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize(
    ("entry_day", "lat", "date"),
    [
        (91, -35, "04-01"),
        (91, 35, "10-01"),
        (59, -35, "02-28"),
        (60, -35, "03-01"),
        (365, -35, "12-31"),
        (182, 35, "12-31"),
    ],
)
def test_calves_enter_on_the_same_date_every_year(entry_day, lat, date, calendar):
    weather = random_weather(1, 1096, start="2003-01-01", lat=lat).convert_calendar(calendar)
    worms = herd_burden(weather, parameters=Parameters(herd={"entry_day": entry_day})).herd_worms
    entries = worms.time[worms == np.float32(5000 * 0.975)].dt.strftime("%Y-%m-%d").values.tolist()
    assert entries == ["2003-01-01", *(f"{year}-{date}" for year in (2003, 2004, 2005))]


def test_a_plans_years_start_on_the_same_date():
    days = pd.date_range("2001-04-01", "2005-03-31")
    years = [f"{days[year][0]:%F} {days[year][-1]:%F}" for year in years_starting_on(days, 3, "04-01")]
    assert years == [f"{year}-04-01 {year + 1}-03-31" for year in (2002, 2003, 2004)]


def test_years_without_a_date_end_with_the_weather():
    weather = random_weather(1, 1500)
    xr.testing.assert_equal(latest_whole_years(weather, 3), weather.isel(time=slice(-3 * 365, None)))


@pytest.mark.parametrize(
    "first_day",
    pd.date_range("2023-02-27", periods=4).append(pd.date_range("2024-02-27", periods=4)),
    ids=str,
)
def test_a_history_about_29_february_is_refused_or_has_weather_for_every_day(first_day):
    for length in (*range(363, 369), *range(729, 733), *range(1460, 1463), *range(1824, 1829)):
        days = pd.date_range(first_day, periods=length)
        dates_held = set(days.strftime("%m-%d")) - {"02-29"}
        try:
            timeline = Timeline(first_day, first_day + (length - 1) * ONE_DAY)
        except ModelInputError:
            assert length < 366
            continue
        assert len(dates_held) == 365
        assert 0 <= timeline.history_sources.min() <= timeline.history_sources.max() < length
