from dataclasses import replace

import numpy as np
import pytest

from regionalsim import ModelInputError
from regionalsim.core.fuzzy.sets import parse_set
from regionalsim.core.fuzzy.slices import evaluate_in_slices
from regionalsim.core.fuzzy.systems import Mamdani, Rule, TakagiSugeno, rule_row
from regionalsim.models.ostertagia import rates
from regionalsim.models.ostertagia.parameters import Ostertagia
from tests.reference.scikit_fuzzy import mamdani, membership

B = Ostertagia()
SYSTEMS = {
    "preinfective": (
        rates.preinfective_mortality_system(B.preinfective, B.seasons, B.rain),
        [(0.5, 1), (1, 365), (0, 80)],
    ),
    "migration": (rates.migration_system(B.migration, B.seasons, B.rain), [(1, 365), (0, 80)]),
    "pasture": (rates.pasture_mortality_system(B.pasture_mortality, B.seasons), [(1, 365), (-5, 40)]),
    "arrest": (rates.arrest_system(B.arrest), [(0, 20), (5, 25), (10, 15)]),
    "eggs": (rates.egg_output_system(B.egg_output), [(0, 15), (0, 40000)]),
    "three outputs overlap": (
        Mamdani(
            [("Z(0,1)", "tri(0,0.5,1)", "S(0,1)")],
            ("Z(0,8)", "gauss(5,2)", "trap(1,6,7,10)"),
            (0, 10),
            rule_row("1, 2x0.6, 3x0.9"),
        ),
        [(0, 1)],
    ),
}


@pytest.mark.parametrize("text", [*B.rain, *B.seasons.model_dump().values(), "gauss(9,2.2)", "tri(0,0,20)"])
def test_sets_match_scikit_fuzzy(text):
    x = np.linspace(-10, 370, 1521)
    np.testing.assert_allclose(parse_set(text)(x), membership(text, x), atol=1e-12)


@pytest.mark.parametrize("name", SYSTEMS)
def test_mamdani_matches_scikit_fuzzy(name):
    system, ranges = SYSTEMS[name]
    random = np.random.default_rng(1)
    points = [random.uniform(*ends, 40) for ends in ranges]
    np.testing.assert_allclose(system(*points), list(map(mamdani(system), *points)), rtol=1e-4)


@pytest.mark.parametrize("name", SYSTEMS)
def test_slices_have_the_bits_of_calling_the_system(name):
    system, ranges = SYSTEMS[name]
    axes = [np.linspace(*ends, 23 + i) for i, ends in enumerate(ranges)]
    whole = system(*np.ix_(*axes))
    for along, stepped in enumerate(axes):
        others = np.ix_(*axes[:along], *axes[along + 1 :])
        found = list(evaluate_in_slices(system, *others[:along], stepped, *others[along:], along=along))
        np.testing.assert_array_equal(found, np.moveaxis(whole, along, 0))


def test_takagi_sugeno_is_the_mean_weighted_by_scikit_fuzzy_grades():
    sets, lines, tas = B.development.temperature, B.development.l3_length, np.linspace(4, 35, 200)
    grades = [membership(text, tas) for text in sets]
    expected = np.average([a * tas + b for a, b in lines], axis=0, weights=grades)
    np.testing.assert_allclose(TakagiSugeno(sets, lines)(tas), expected)


@pytest.mark.parametrize("text", ["tri(3,2,1)", "S(1)", "bell(1,2)", "", "__import__('os')", "Z(a,2)"])
def test_a_malformed_set_is_refused(text):
    with pytest.raises(ValueError, match="is not a fuzzy set"):
        parse_set(text)


def test_a_hole_in_the_rules_is_an_error_and_not_a_value():
    system = Mamdani([("Z(0,1)", "S(2,3)")], ("tri(0,1,2)",), (0, 2), rule_row("1, 1"))
    with pytest.raises(ModelInputError, match="No rule fires"):
        system(1.5)
    for change in ({}, {"rules": []}, {"universe": (5, 6)}):
        with pytest.raises(ModelInputError, match="No rule fires"):
            list(evaluate_in_slices(replace(system, **change), np.array([0.5, 1.5]), along=0))


def test_a_rule_must_name_existing_sets():
    with pytest.raises(ModelInputError, match="missing set"):
        Mamdani([("Z(0,1)",)], ("tri(0,1,2)",), (0, 2), [Rule((1,), 2)])
