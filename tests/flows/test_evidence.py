"""`validate` and `calibrate`."""

import io
import re

import pandas as pd
import pytest

from flows.config.loading import load_config
from regionalsim.analysis.validation import sensitivity
from tests.support.command import refusal, regionalsim, write_config
from tests.support.real_data import GRID_FILE, ROOT


@pytest.mark.slow
def test_validate_says_what_it_could_not_run(inputs, tmp_path, monkeypatch):
    monkeypatch.setattr(sensitivity, "SETTLED", sensitivity.SETTLED[-1:])
    (tmp_path / "finds.csv").write_text(
        "latitud;longitud;año\n-32,2;-61,8;2010\n-32,3;-60,1;1990\n-10;-60;2010\n", "utf-8"
    )
    regionalsim(
        "validate", "--weather", inputs / "weather.nc", "--records", tmp_path / "finds.csv", "--out", tmp_path
    )
    page = (tmp_path / "results.md").read_text("utf-8")
    for phrase in (
        "for want of `--station`",
        "for want of `--elevation`",
        "| 2 | house abundance | 0.9",
        "| Santa Fe | 0.",
        "chilled_up_to",
        "**no**",
    ):
        assert phrase in page
    pictures = re.findall(r"\]\((.+)\)", page)
    assert sorted(pictures) == sorted(file.name for file in tmp_path.glob("*.png")) != []


def test_the_documented_results_are_the_current_ones(real_data, tmp_path):
    """All but the slow parts: the sensitivity table and the regridded records."""
    files = {
        "weather": GRID_FILE,
        "station": "stations/balcarce_daily.csv",
        "records": "validation/triatoma_infestans_records.csv",
    }
    options = [part for name, file in files.items() for part in (f"--{name}", real_data / file)]
    page = regionalsim(
        "validate", *options, "--date", "2026-06-30", "--no-sensitivity", "--out", tmp_path
    ).out
    documented = (ROOT / "docs" / "validation.md").read_text("utf-8").splitlines()
    rows = [line for line in page.splitlines() if line.startswith("|")]
    assert len(rows) > 60
    assert [row for row in rows if row not in documented] == []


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
