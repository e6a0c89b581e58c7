"""Check values are those on which two separate plain programs agreed."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from grids.tables.station import StationOptions, read_station_table, station_weather
from grids.weather.reading.stated import ReadOptions
from regionalsim import Parameters, herd_burden, pasture_infectivity
from regionalsim.core.engine import simulate
from regionalsim.models.ostertagia import rates
from regionalsim.models.ostertagia.parameters import Ostertagia
from regionalsim.models.registry import model_named
from tests.reference import ostertagia as reference
from tests.support.weather import random_weather

B = Ostertagia()


def constant_weather(tas, pr, days):
    time = pd.date_range("2001-01-01", periods=days)
    return xr.Dataset(
        {"tas": ("time", np.full(days, tas)), "pr": ("time", np.full(days, pr))}, {"time": time, "lat": -37.0}
    )


@pytest.mark.parametrize(("tas", "days"), [(5, 49), (10, 24), (15, 11), (20, 8), (25, 7), (30, 5)])
def test_development_time(tas, days):
    parameters = Parameters(ostertagia={"negligible_survival": 1e-20})
    larvae = pasture_infectivity(constant_weather(tas, 10, 60), parameters=parameters)
    # Laid on day 0, L3 on day `days - 1`, and in the dung and migrating on the next.
    assert np.flatnonzero(larvae.values)[0] == days


def test_rate_check_values():
    in_dung = rates.preinfective_mortality_system(B.preinfective, B.seasons, B.rain)
    assert in_dung(*np.array([(0.3, 15, 0), (0.3, 196, 30), (0.9, 105, 12)]).T) == approx(
        [0.400, 0.400, 0.277], rel=0.01
    )
    migration = rates.migration_system(B.migration, B.seasons, B.rain)
    assert migration(*np.array([(15, 30), (196, 5), (288, 12)]).T) == approx([0.233, 0.201, 0.375], rel=0.01)
    on_grass = rates.pasture_mortality_system(B.pasture_mortality, B.seasons)
    assert on_grass(*np.array([(15, 30), (228, 8), (105, 15)]).T) == approx([0.566, 0.0830, 0.300], rel=0.01)
    assert rates.arrest_system(B.arrest)(np.array([1, 6]), 16, 13.5) == approx([31.7, 71.7], rel=0.01)
    assert rates.daylight_hours(-37.32, np.array([172, 355])) == approx([9.43, 14.57], rel=0.01)


@pytest.mark.parametrize(
    ("months", "worms", "epg"),
    [(1, 10000, 450), (9, 10000, 102), (3, 20000, 744), (3, 30000, 1335), (3, 1000, 55)],
)
def test_egg_output_check_values(months, worms, epg):
    parameters = Parameters(
        ostertagia={"adult_mortality": 0}, herd={"entry_months": months, "entry_worms": worms}
    )
    assert herd_burden(constant_weather(15, 0, 1), parameters=parameters).herd_epg.item() == approx(
        epg, rel=0.01
    )


@pytest.fixture(scope="module")
def balcarce(real_data):
    table = read_station_table(real_data / "stations" / "balcarce_daily.csv", StationOptions())
    return lambda start, end: station_weather(table, start, end, ReadOptions())[0].assign_coords(lat=-37.76)


def quarterly(series):
    return series.sel(time=slice("1996", "1997")).resample(time="QS").mean().values


def test_balcarce_quarterly_means(balcarce):
    weather = balcarce("1994-01-01", "1997-12-31")
    assert quarterly(pasture_infectivity(weather)) == approx(
        [337, 1178, 1505, 1868, 273, 1869, 2033, 1830], rel=0.03
    )
    published = pasture_infectivity(weather, preset="published")
    assert quarterly(published) == approx([135, 288, 207, 340, 84, 408, 253, 261], rel=0.03)


def test_balcarce_herd_quarterly_means(balcarce):
    """The wide tolerance is for the steep rise of egg output near 20,000 worms."""
    herd = herd_burden(balcarce("1994-01-01", "1997-12-31"))
    assert quarterly(herd.herd_worms) == approx(
        [1224, 8549, 24254, 7758, 2781, 22650, 67854, 18563], rel=0.15
    )
    assert quarterly(herd.herd_inhibited) == approx([1392, 50, 1431, 3991, 3442, 95, 3171, 6867], rel=0.15)


def mean_worms_and_shares_left(weather, biology):
    """The untreated mean, and the shares of it left by moxidectin in May and in November."""
    untreated, *dosed = (
        herd_burden(weather, parameters=Parameters(ostertagia=biology, herd={"doses": doses}))
        .herd_worms.mean()
        .item()
        for doses in ([], *([{"drug": "moxidectin", "date": date}] for date in ("2006-05-15", "2006-11-11")))
    )
    return [untreated, *(mean / untreated for mean in dosed)]


def test_balcarce_doses(balcarce):
    results = mean_worms_and_shares_left(balcarce("2006-04-01", "2007-03-31"), {})
    assert results == approx([13155, 0.26, 0.89], rel=0.03)


def test_a_configuration_that_states_the_slower_immunity_keeps_its_results(balcarce):
    stated = {"establishment_floor": 0.02, "establishment_naive": 0.13, "immunity_months": 8}
    herd = herd_burden(balcarce("1994-01-01", "1997-12-31"), parameters=Parameters(ostertagia=stated))
    assert quarterly(herd.herd_worms) == approx(
        [5533, 5079, 19268, 29744, 28519, 10925, 49358, 65612], rel=0.03
    )
    assert quarterly(herd.herd_inhibited) == approx([7153, 34, 2435, 28805, 29970, 55, 6223, 41593], rel=0.03)
    sparing_arrested = stated | {"drugs": {"moxidectin": {"kills_arrested": False}}}
    results = mean_worms_and_shares_left(balcarce("2006-04-01", "2007-03-31"), sparing_arrested)
    assert results == approx([18665, 0.27, 0.60], rel=0.03)


@pytest.mark.parametrize(
    ("seed", "mean", "lat", "preset"),
    [(1, 15, -37, "field"), (2, 24, -25, "published"), (3, 4, -50, "field"), (4, 32, 30, "field")],
)
def test_pasture_kernel_follows_the_reference(seed, mean, lat, preset):
    weather = random_weather(seed, 730, mean=mean, lat=lat)
    expected = reference.pasture_l3(weather, preset)
    assert expected.max() > 1
    np.testing.assert_allclose(pasture_infectivity(weather, preset=preset), expected, rtol=0.02)


# The weather starts on 2003-02-10, so southern calves enter on days 50 and 416.
OVERLAPPING = [
    *((45, "moxidectin"), (55, "ivermectin", 0.5)),  # either side of an entry
    *((150, "moxidectin", 0.4), (160, "benzimidazole")),  # a short strong one within a long weak one
    *((280, "levamisole"), (280, "ivermectin", 0.6)),  # only the weaker kills arrested larvae
    *((640, "ivermectin", 0.8), (640, "moxidectin", 0.3)),
]


@pytest.mark.parametrize(
    ("seed", "lat", "doses", "carry_over"),
    [
        (5, -33, [], 0),
        (6, 35, [], 0),
        (7, -30, [(40, "moxidectin"), (200, "ivermectin"), (210, "levamisole"), (330, "moxidectin")], 0),
        (8, -33, OVERLAPPING, 0),
        (9, -33, [(416, "ivermectin")], 1),
        (10, 35, [], 0.3),
    ],
)
def test_herd_kernel_follows_the_reference(seed, lat, doses, carry_over):
    weather = random_weather(seed, 730, mean=15, lat=lat)
    dated = [
        dict(zip(("date", "drug", "efficacy"), (weather.indexes["time"][t].date(), *rest), strict=False))
        for t, *rest in doses
    ]
    herd = herd_burden(weather, parameters=Parameters(herd={"doses": dated, "carry_over": carry_over}))
    for series, expected in zip(herd.values(), reference.herd(weather, doses, carry_over), strict=True):
        np.testing.assert_allclose(series, expected, rtol=0.03)


def test_at_37_south_only_the_last_arrested_larvae_miss_the_reference():
    """The longest days there end just short of a set's corner, where the table of arrest is coarse."""
    weather = random_weather(5, 730, mean=15, lat=-37)
    close = np.isclose(herd_burden(weather).to_dataarray(), reference.herd(weather), rtol=0.03, atol=0)
    inhibited, day_before_entry = 1, 415
    assert np.argwhere(~close).tolist() == [[inhibited, day_before_entry]]


def test_no_larva_is_created_or_lost_between_dung_and_grass():
    harmless = {"outputs": ["tri(0,0,1e-9)"] * 3, "universe_top": 1e-9}
    parameters = Parameters(
        ostertagia={"dung_mortality": 0, "pasture_mortality": harmless}, pasture={"eaten_share": 0}
    )
    model, weather = model_named("pasture", parameters), random_weather(8, 120)
    state, matured = None, 0.0
    for day in range(120):
        state = simulate(model.simulator, weather.isel(time=[day]), state=state, keep_state=True)["state"]
        fields = state.values
        assert fields["dung"] + fields["pasture"] == approx(matured, rel=1e-9)
        matured += fields["new_l3"]
    assert fields["pasture"] > 0


def test_every_established_larva_becomes_an_adult_or_is_still_waiting():
    parameters = Parameters(ostertagia={"adult_mortality": 0, "preset": "published"})
    model, weather = (model_named("herd", parameters), random_weather(9, 340, start="2003-04-01", mean=15))
    state, eaten = None, 0.0
    for day in range(340):
        state = simulate(model.simulator, weather.isel(time=[day]), state=state, keep_state=True)["state"]
        fields = state.values
        eaten += fields["pasture"] / (1 - 0.006) * 0.006 / 2
    waiting = fields["developing"][340:].sum() + fields["inhibited"]
    assert fields["inhibited"] > 0
    assert fields["adults"] + waiting == approx(5000 + eaten, rel=1e-9)


def test_larvae_carried_into_the_season_of_arrest_keep_their_ages():
    weather = random_weather(11, 730, mean=14, lat=-33)
    herd = herd_burden(weather, parameters=Parameters(herd={"entry_day": 274, "carry_over": 0.5}))
    expected = reference.herd(weather, carry_over=0.5, entry="10-01")
    assert herd.herd_inhibited.sel(time="2004-10-01") > 1
    np.testing.assert_allclose(herd.to_dataarray(), expected, rtol=0.03)


def test_drizzle_moves_no_larvae():
    assert pasture_infectivity(constant_weather(20, 0.9, 90)).max() == 0


def test_measured_counts_are_held_until_the_next():
    weather = constant_weather(20, 10, 400)
    counts = [{"date": "2001-09-01", "epg": 0}, {"date": "2000-06-01", "epg": 400}]
    measured = pasture_infectivity(weather, parameters=Parameters(pasture={"measured_epg": counts}))
    usual = pasture_infectivity(weather)
    np.testing.assert_allclose(measured[:243], 2 * usual[:243], rtol=1e-6)
    assert measured[-1] < 1e-3 * usual[-1]


def test_the_herd_can_be_set():
    weather = random_weather(10, 400, start="2003-01-01")
    cows = pasture_infectivity(weather, parameters=Parameters(pasture={"kind": "cows"}))
    np.testing.assert_allclose(cows, pasture_infectivity(weather) * 8.1 / 6.23, rtol=1e-5)
    herd = herd_burden(weather, parameters=Parameters(herd={"entry_day": 200, "entry_worms": 1000}))
    assert herd.herd_worms[199] == approx(975)
    assert herd.herd_worms[90] != approx(975)
