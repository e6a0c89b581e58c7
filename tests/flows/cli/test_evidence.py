"""`validate` and `calibrate`."""

import io
import re

import pandas as pd
import pytest

from docs.renew_validation import PAGE, pasted, tables
from flows.config.loading import load_config
from regionalsim.analysis.validation import sensitivity
from regionalsim.core.days import last_whole_years
from regionalsim.core.timeline import Timeline
from regionalsim.models.triatoma import presence
from tests.support.command import refusal, regionalsim, write_config
from tests.support.real_data import GRID_FILE

pytestmark = pytest.mark.slow


def test_validate_says_what_it_could_not_run(inputs, tmp_path, monkeypatch):
    monkeypatch.setattr(sensitivity, "ASSUMPTIONS", sensitivity.ASSUMPTIONS[-2:])
    (tmp_path / "finds.csv").write_text(
        "latitud;longitud;año\n-32,2;-61,8;2010\n-32,3;-60,1;1990\n-10;-60;2010\n", "utf-8"
    )
    files = ["--weather", inputs / "weather.nc", "--records", tmp_path / "finds.csv"]
    regionalsim(
        "validate", *files, "--config", write_config(tmp_path, climate={"rain_factor": 2}), "--out", tmp_path
    )
    page = (tmp_path / "results.md").read_text("utf-8")
    for phrase in (
        "`[climate]` are not used on this page",
        "Not run for the coop at Cruz del Eje",
        "Not run for the thesis's herd at Reconquista",
        " of 24 held-out results.",
        "for want of `--station`",
        "for want of `--elevation`",
        "| 2 | house abundance | 0.9",
        "| Santa Fe | 0.",
        "chilled_up_to",
        "for want of `--tandil`",
        "for want of `--general-pico`",
        "for want of `--districts`",
        "for want of `--housing`",
        "Rows outside the region's cells with weather: 1.",
        "Not refitted: the finds lie in 1 of",
        "0.674·T + 6.46 | house | neither, but this one alternative: ",
        "**no**",
    ):
        assert phrase in page
    assert not (tmp_path / "presence.toml").exists()
    pictures = re.findall(r"\]\((.+)\)", page)
    assert sorted(pictures) == sorted(file.name for file in tmp_path.glob("*.png")) != []


@pytest.fixture(scope="module")
def real_results(real_data, tmp_path_factory):
    return validate_on(real_data, tmp_path_factory.mktemp("validation"))


def validate_on(real_data, out):
    """All but the slow parts: the sensitivity table and the regridded records."""
    files = {
        "weather": GRID_FILE,
        "station": "stations/balcarce_daily.csv",
        "tandil": "stations/tandil_daily_1961_2014.csv",
        "general-pico": "stations/general_pico_daily_1961_2014.csv",
        "records": "validation/triatoma_infestans_records.csv",
        "districts": "boundaries/departamentos.geojson",
        "housing": "boundaries/census2010_departamentos.csv",
    }
    options = [part for name, file in files.items() for part in (f"--{name}", real_data / file)]
    return regionalsim(
        "validate", *options, "--date", "2026-06-30", "--no-sensitivity", "--out", out
    ).out, out


def _cells(page, first):
    (row,) = (line for line in page.splitlines() if line.startswith(f"| {first} |"))
    return row.strip("| ").split(" | ")[1:]


def test_the_documented_results_are_the_current_ones(real_results):
    def rows(page):
        return [row for table in tables(page) for row in table.splitlines() if not row.startswith("| 0.1°")]

    documented = PAGE.read_text("utf-8")
    assert len(rows(real_results[0])) > 100
    assert rows(documented) == rows(pasted(documented, real_results[0]))


def test_pasting_replaces_tables_by_header_and_order():
    page = "Text\n\n| a |\n| 1 |\n\n| own |\n| 2 |\n\n| a |\n| 3 |\n"
    assert pasted(page, "| a |\n| 4 |\n\n| a |\n| 5 |\n") == page.replace("1", "4").replace("3", "5")
    with pytest.raises(ValueError, match="no place"):
        pasted(page, "| new |\n| 6 |\n")


def test_the_index_scores_as_a_separate_program_found(real_data, tmp_path, monkeypatch):
    # It used the whole history, where we use the whole years whose weather is final.
    def as_it_chose_days(days, most_years=None):
        return last_whole_years(days, most_years) if most_years else slice(None)

    monkeypatch.setattr(presence, "last_whole_years", as_it_chose_days)
    monkeypatch.setattr(Timeline, "climate_end", property(lambda timeline: timeline.issue_date))
    page, out = validate_on(real_data, tmp_path)
    (table,) = (one for one in tables(page) if one.startswith("| predictor"))
    expected = {
        "mean temperature": (0.79, 0.76, 0.61, 0.79),
        "house abundance": (0.79, 0.76, 0.61, 0.79),
        "the index": (0.87, 0.86, 0.85, 0.69),
        "with housing": (0.90, 0.89, 0.87, 0.70),
    }
    for name, aucs in expected.items():
        scores = list(map(float, _cells(table, name)))
        first_fifty = scores.pop(3)
        assert scores == pytest.approx(aucs, abs=0.02)
        assert (first_fifty >= 40) == (name in ("the index", "with housing"))
    assert "196 have a recent find. Of 352 departamentos, 137 have one." in page
    (classes,) = (one for one in tables(page) if one.startswith("| cells with a find"))
    for name in ("the index", "the index, refitted"):
        shares = [int(cell.split("%")[0]) for cell in _cells(classes, name)]
        assert shares == pytest.approx([2, 10, 33, 62], abs=2)
    fitted = load_config(out / "presence.toml").baseline.parameters.presence
    assert dict(fitted.weather_alone) == pytest.approx({"bugs": 1.53, "rain": -2.35}, abs=0.02)
    assert dict(fitted.with_housing) == pytest.approx(
        {"bugs": 1.05, "rain": -1.48, "housing": 0.43}, abs=0.02
    )


def test_the_pampas_rows_are_those_of_a_separate_program(real_results):
    rows = pd.read_csv(real_results[1] / "comparisons.csv", index_col="item")
    for model, means, fewest, met, standing in (
        ("fuzzy model", (376, 808, 1594, 1956), "summer", 3, "fitted"),
        ("GLOWORM-FL", (9624, 7643, 4907, 12396), "winter", 1, "independent"),
    ):
        low, high = (
            rows.loc[f"Western Pampas, season of {one} larvae: {model}"] for one in ("fewest", "most")
        )
        ours = [int(number.replace(",", "")) for number in re.findall(r"\d[\d,]*", low.ours)]
        assert ours == pytest.approx(means, rel=0.03)
        assert (low.ours.split()[0], high.ours, high.agrees) == (fewest, "spring", False)
        dates = rows.loc[f"Tandil's dates of 1996–97, on its own weather: {model}"]
        assert (dates.ours, dates.evidence) == (f"meets {met}", standing)


def test_the_opening_table_gives_the_colonys_current_score(real_results):
    (score,) = re.findall(r"meets \d+ of \d+ held-out results", real_results[0])
    assert score in tables(PAGE.read_text("utf-8"))[0]


def test_the_herds_rows_are_those_of_a_separate_program(real_results):
    rows = pd.read_csv(real_results[1] / "comparisons.csv", index_col="item")

    def numbers(item):
        return [int(number.replace(",", "")) for number in re.findall(r"\d[\d,]*", rows.ours[item])]

    assert set(rows.evidence[rows.index.str.contains("Western Pampas.*(?:adult|EPG)")]) == {"fitted"}
    assert numbers("Western Pampas, peak of adult worms") == pytest.approx([38_000], rel=0.03)
    assert rows.ours["Western Pampas, month of most adult worms"] == "July"
    assert numbers("Tandil, a dose in September–October") == pytest.approx([22, 13], abs=2)
    january = rows.loc["Tandil, reference calves that enter on 1 January: month of most adults"]
    assert (january.ours.split()[0], january.agrees) == ("May", False)


def test_calibrate_writes_a_configuration_that_reproduces_the_counts(inputs, tmp_path):
    place = [inputs / "weather.nc", "--lat", -33.2, "--lon", -61.2]

    def larvae(config):
        return pd.read_csv(
            io.StringIO(regionalsim("site", *place, "--config", config).out), index_col="date"
        ).pasture_l3[400::20]

    counts = larvae(write_config(tmp_path, ostertagia={"dung_mortality": 0.03}, pasture={"animals": 3}))
    counts.to_csv(tmp_path / "counts.csv", sep=";", decimal=",")
    config = write_config(tmp_path, out="maps", pasture={"animals": 3})
    command = [
        "calibrate",
        *place,
        "--counts",
        tmp_path / "counts.csv",
        "--series",
        "pasture_l3",
        "--config",
        config,
    ]
    fitted = tmp_path / "elsewhere" / "fitted.toml"
    assert "held out" in regionalsim(*command, "--fit", "ostertagia.dung_mortality", "--out", fitted).out
    assert larvae(fitted).values == pytest.approx(counts.values, rel=0.005)
    assert load_config(fitted).out == str(tmp_path / "maps")
    assert "Did you mean 'ostertagia.dung_mortality'" in refusal(*command, "--fit", "dung_mortality")
    assert "would overwrite" in refusal(*command, "--fit", "pasture.epg", "--out", config)
