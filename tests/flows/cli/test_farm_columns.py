"""A list of farms as veterinarians write it: no dose is misread or passed over."""

import datetime as dt

import pytest

from flows.issue.farm_columns import read_farms
from grids import InputError
from grids.tables.points import read_points
from regionalsim.analysis.farms import Farm, GivenDose, farm_planning
from regionalsim.models.registry import Planning

TODAY, WEANING = dt.date(2026, 4, 15), dt.date(2026, 3, 15)
DOSED = (GivenDose(dt.date(2026, 4, 10), "ivermectin"),)


@pytest.fixture
def read(tmp_path):
    def with_columns(columns):
        columns = {"nombre": "A", "lat": "-37", "lon": "-59", "destete": "15/03/2026"} | columns
        (tmp_path / "f.csv").write_text("\t".join(columns) + "\n" + "\t".join(columns.values()), "utf-8")
        return read_farms(read_points(tmp_path / "f.csv"), TODAY)[0]

    return with_columns


@pytest.mark.parametrize(
    "columns",
    [
        {"Última desparasitación": "ivermectina 10/04/2026"},
        {"Dosis 1": "Ivermectina 3,15% el 10/04/2026", "Dosis 2": "ninguna"},
        {"Producto": "IVM 1 %", "Fecha de aplicación": "10/04/2026", "Peso al destete": "170"},
        {
            "droga 1": "ivermectina",
            "fecha 1": "10-abr-26",
            "droga 2": "",
            "fecha 2": "",
            "Fecha TRCH": "1/1/25",
        },
    ],
)
def test_a_dose_in_its_usual_forms(read, columns):
    assert read(columns) == Farm(WEANING, DOSED)


@pytest.mark.parametrize(
    "columns",
    [
        {"dosis": "ivermectina 1% marzo 2026"},
        {"dosis": "Ivomec 10/04/2026"},
        {"observaciones": "se dio ivermectina la semana pasada"},
        {"fecha última dosis": "10/04/2026"},
        {"droga 1": "", "fecha 1": "10/04/2026"},
        {"eficacia ivermectina": "120"},
    ],
)
def test_a_farm_whose_doses_are_in_doubt_gets_no_plan(read, columns):
    assert read(columns) is None


@pytest.mark.parametrize("title", ["ef_ivm", "% reducción IVM", "Eficacia (ivermectina)"])
def test_an_efficacy_is_found_by_its_title(read, title):
    assert read({title: "85"}).efficacies == {"ivermectin": 0.85}


@pytest.mark.parametrize("title", ["ivermectina", "eficacia", "Eficacia i"])
def test_a_title_that_leaves_a_doubt_is_refused(read, title):
    with pytest.raises(InputError, match="is not understood"):
        read({title: "85"})


def test_only_the_drugs_that_work_are_planned_with_if_any_does():
    def drugs(**efficacies):
        return [
            one.drug for one in farm_planning(Farm(WEANING, (), efficacies), Planning(), TODAY).farm_drugs
        ]

    assert drugs(ivermectin=0.88, levamisole=0.95, fenbendazole=0.9) == ["levamisole", "fenbendazole"]
    assert drugs(ivermectin=0.88) == ["ivermectin"]


def test_a_dose_has_the_efficacy_measured_for_a_drug_that_is_modelled_alike():
    farm = Farm(WEANING, (GivenDose(TODAY, "albendazole"), *DOSED), {"benzimidazole": 0.4})
    planning = farm_planning(farm, Planning(drug="abamectin", efficacy=0.7), TODAY)
    assert [dose.efficacy for dose in planning.doses_given] == [0.4, 0.7]
