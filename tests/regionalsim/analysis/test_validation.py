import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy.stats import mannwhitneyu

from regionalsim import Parameters, pasture_infectivity, vinchuca_abundance
from regionalsim.analysis.validation import colony_score, herd, ostertagia, pampas, sensitivity, triatoma
from regionalsim.analysis.validation.comparison import compare_months
from regionalsim.analysis.validation.presence_scores import auc, record_scores
from regionalsim.core.errors import ModelInputError
from tests.support.weather import random_weather


def test_the_thesis_development_times():
    ours = [float(row.ours.split()[0]) for row in ostertagia.thesis_development_comparisons(Parameters())]
    assert ours == approx([7.7, 11.1, 23.5, 48.5], rel=0.01)


def test_colonies_give_the_independently_computed_values_misses_included():
    rows = {row.item: row for row in triatoma.colony_comparisons(Parameters())}
    peaks = [row for item, row in rows.items() if item.startswith("Peak of a") and "painted" not in item]
    assert [float(row.ours.replace(",", "")) for row in peaks] == approx([1138, 148, 124, 655, 370], rel=0.03)
    assert [row.agrees for row in peaks] == [True, False, False, False, False]
    assert [rows[f"Closed {case}"].ours for case in ("coop at (5, 17)", "house at (4, 18.5)")] == [
        "dies out (× 0.89 a year)",
        "dies out (× 0.85 a year)",
    ]
    assert float(rows["Eggs for each female in the coop"].ours) == approx(36, rel=0.03)
    (laboratory,) = (row for row in rows.values() if row.item.startswith("Laboratory"))
    assert list(map(float, laboratory.ours.split(","))) == approx(
        [33.7, 22.1, 14.2, 8.9, 7.4, 9.1, 4.6], rel=0.03
    )
    after_paint = [row for row in rows.values() if row.published.endswith("% of houses")]
    assert [float(row.ours.split("%")[0]) for row in after_paint] == approx([1.1, 0.5, 7.3], abs=0.11)


def test_the_held_out_results_are_the_independently_computed_ones():
    rows = list(colony_score.held_out_comparisons(Parameters()))
    intakes, months, plans = rows[:4], rows[4:8], rows[-8:]
    assert len({row.item for row in rows}) == 24
    assert [float(row.ours) for row in intakes] == approx([0.67, 0.68, 0.49, 0.30], abs=0.011)
    assert [row.ours for row in months] == ["June", "February", "April", "October"]
    assert [row.agrees for row in months] == [True, False, False, True]
    assert max(float(row.ours.rstrip("%")) for row in plans) == approx(37, abs=1)


def test_months_agree_within_one_round_the_year():
    agreements = [compare_months("fitted", "", (11, 12), ours).agrees for ours in (9, 10, 1, 2, None)]
    assert agreements == [False, True, True, False, False]


def test_the_herd_is_judged_on_whole_years_from_its_entry():
    weather = random_weather(1, 800, (), start="2003-02-10")
    days = herd.whole_herd_years(weather, 4).indexes["time"]
    assert [f"{day:%F}" for day in days[[0, -1]]] == ["2003-04-01", "2005-03-31"]
    assert all(
        "Reconquista in 2004: " in row.item for row in herd.reconquista_run_comparisons(Parameters(), weather)
    )
    with pytest.raises(ModelInputError, match="whole year of weather from 1 January"):
        herd.whole_herd_years(weather.isel(time=slice(600)), 1)
    with pytest.raises(ModelInputError, match="all of 2006"):
        list(herd.tandil_run_comparisons(Parameters(), weather))


def test_auc_and_the_baselines_classes():
    random = np.random.default_rng(0)
    temperature = random.normal(18, 4, 500)
    recorded = random.random(500) < (temperature - 10) / 20
    abundance = np.maximum(temperature - 15, 0).round() * 50
    assert auc(abundance, recorded) == approx(
        mannwhitneyu(abundance[recorded], abundance[~recorded]).statistic / recorded.sum() / (~recorded).sum()
    )
    model, baseline = record_scores(abundance, temperature, recorded, (50, 200, 400))
    assert model.class_shares == approx(baseline.class_shares)  # one is a rising function of the other
    assert model.class_shares.sum() == approx(100)
    _, upside_down = record_scores(abundance, -temperature, recorded, (50, 200, 400))
    assert upside_down.auc == approx(1 - baseline.auc)
    assert upside_down.class_shares[0] > 2 * model.class_shares[0]


def test_sensitivity_reports_movement_and_values_that_are_not_valid(monkeypatch):
    chosen = [
        one
        for one in sensitivity.ASSUMPTIONS
        if getattr(one, "key", "").endswith(("dung_mortality", "arrest_to_day", "male_factor"))
    ]
    monkeypatch.setattr(sensitivity, "ASSUMPTIONS", chosen)
    weather = random_weather(1, 1100, (3,))
    (_, dung), (_, arrest) = sensitivity.measure_sensitivity(
        Parameters(), weather, {"cattle": xr.DataArray(True)}
    )
    usual, doubled = (
        pasture_infectivity(weather, parameters=Parameters(ostertagia={"dung_mortality": m}))[:, -365:].mean()
        for m in (0.01, 0.02)
    )
    assert dung[1].mean_change["pasture_l3"] == approx(100 * float(doubled / usual - 1), rel=1e-4)
    assert 0 < dung[1].class_change < 50
    assert arrest[0].mean_change["herd_inhibited"] < -90
    assert arrest[1] is None


def test_the_other_indoor_line_is_one_change_of_both_numbers(monkeypatch):
    monkeypatch.setattr(sensitivity, "ASSUMPTIONS", sensitivity.ASSUMPTIONS[-1:])
    weather = random_weather(1, 1100, (3,))
    ((_, (movement,)),) = sensitivity.measure_sensitivity(
        Parameters(), weather, {"chagas": xr.DataArray(True)}
    )
    usual, other = (
        vinchuca_abundance(weather, parameters=Parameters(house=line))[:, -365:].mean()
        for line in ({}, {"indoor_slope": 0.674, "indoor_offset": 6.46})
    )
    assert movement.mean_change["vinchuca_house"] == approx(100 * float(other / usual - 1), rel=1e-4)


def test_seasons_are_southern_and_larvae_that_outlast_the_weather_have_no_end():
    days = pd.date_range("1996-01-01", "1998-12-31")
    larvae = pd.Series(2 + np.sin(2 * np.pi * (days.day_of_year - 15) / 365), days)  # most in April
    fewest, most = pampas.season_comparisons(larvae, "pasture")
    assert (fewest.ours.split()[0], fewest.agrees, most.ours, most.agrees) == (
        "spring",
        False,
        "autumn",
        True,
    )
    *_, end = ostertagia.compare_dates(ostertagia.CONTAMINATIONS[0], larvae)
    assert (end.ours, end.agrees) == ("after 1998", False)


def test_a_station_without_the_years_of_the_field_work_is_refused():
    with pytest.raises(ModelInputError, match="all of 1979 to 1987"):
        pampas.larvae_in_tracer_years(Parameters(), random_weather(1, 1100, ()), "pasture")
