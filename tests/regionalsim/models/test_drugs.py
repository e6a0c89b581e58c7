"""What doses kill, and which of their numbers follow the preset."""

import pickle

import pytest
import xarray as xr
from pytest import approx

from regionalsim import Parameters, herd_burden
from regionalsim.models.registry import with_changes
from tests.support.weather import random_weather

WEATHER = random_weather(1, 330, start="2003-03-01", mean=15)


def herd(*doses, **ostertagia):
    return herd_burden(WEATHER, parameters=Parameters(ostertagia=ostertagia, herd={"doses": doses}))


def dose(drug, date, efficacy=None):
    return {"drug": drug, "date": f"2003-{date}", "efficacy": efficacy}


def under(preset, parameters):
    return with_changes(parameters, {"ostertagia": {"preset": preset}})


def ivermectin(parameters):
    drug = parameters.ostertagia.drugs.ivermectin
    return drug.days, drug.kills_arrested


ROUND_TRIPS = [
    lambda given: given,
    lambda given: with_changes(given, {}),
    lambda given: pickle.loads(pickle.dumps(given)),
]


@pytest.mark.parametrize("round_trip", ROUND_TRIPS)
@pytest.mark.parametrize(
    ("keys", "field", "published"),
    [
        ({}, (21, True), (28, False)),
        ({"efficacy": 0.5}, (21, True), (28, False)),
        ({"days": 21}, (21, True), (21, False)),
        ({"days": 28}, (28, True), (28, False)),
        ({"kills_arrested": True}, (21, True), (28, True)),
        ({"days": 14, "kills_arrested": False}, (14, False), (14, False)),
    ],
)
def test_only_what_is_not_set_follows_the_preset(round_trip, keys, field, published):
    drugs = {"drugs": {"ivermectin": keys}}
    set_first = round_trip(under("published", round_trip(Parameters(ostertagia=drugs))))
    set_last = round_trip(with_changes(round_trip(under("published", Parameters())), {"ostertagia": drugs}))
    for parameters in (set_first, set_last):
        assert ivermectin(parameters) == published
        assert ivermectin(under("field", parameters)) == field


@pytest.mark.parametrize(
    ("doses", "preset", "left"),
    [
        ([("ivermectin", None)], "field", 0.03),
        ([("doramectin", None)], "field", 0.03),
        ([("moxidectin", 0.6)], "field", 0.4),
        ([("levamisole", None)], "field", 1),
        ([("benzimidazole", None)], "field", 1),
        ([("levamisole", None), ("ivermectin", 0.5)], "field", 0.5),
        ([("ivermectin", None), ("doramectin", None), ("moxidectin", None)], "published", 1),
    ],
)
def test_the_share_of_arrested_larvae_that_a_dose_leaves(doses, preset, left):
    # None arrest or resume on the day of the dose.
    biology = {"preset": preset, "arrest_from_day": 270, "arrest_to_day": 300}
    given = [dose(drug, "11-15", efficacy) for drug, efficacy in doses]
    after, before = (herd(*some, **biology).herd_inhibited.sel(time="2003-11-15") for some in (given, []))
    assert before > 100
    assert float(after / before) == approx(left, rel=1e-5)


def test_a_measured_efficacy_replaces_the_drugs():
    weakened = herd(dose("ivermectin", "10-01"), drugs={"ivermectin": {"efficacy": 0.4}})
    xr.testing.assert_equal(herd(dose("ivermectin", "10-01", 0.4)), weakened)
    xr.testing.assert_equal(herd(dose("ivermectin", "10-01", 0)), herd())


def test_an_efficacy_in_per_cent_is_refused():
    with pytest.raises(ValueError, match="less than or equal to 1"):
        herd(dose("ivermectin", "10-01", 60))


def test_a_dose_before_entry_does_nothing_to_one_after_it():
    weak, lasting = dose("ivermectin", "04-20", 0.5), {"moxidectin": {"days": 120}}
    both, alone = herd(dose("moxidectin", "03-31"), weak, drugs=lasting), herd(weak)
    xr.testing.assert_equal(*(one.sel(time=slice("2003-04-01", None)) for one in (both, alone)))


@pytest.mark.parametrize(("preset", "days"), [("field", 21), ("published", 28)])
def test_a_dump_records_the_values_in_use(preset, days):
    parameters = under(preset, Parameters())
    assert parameters.model_dump()["ostertagia"]["drugs"]["ivermectin"]["days"] == days
    assert Parameters.model_validate_json(parameters.model_dump_json()) == parameters
