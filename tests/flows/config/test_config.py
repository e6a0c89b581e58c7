import pytest

from flows.config.loading import load_config
from grids import InputError


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, options=None, encoding="utf-8"):
        (tmp_path / "c.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "c.toml", options)

    return write_and_load


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[ostertagia]\ndung_mortalty = 0.1",
            "unknown key 'ostertagia.dung_mortalty'. Did you mean 'ostertagia.dung_mortality'",
        ),
        ("[huose]\ndogs = 1", "Did you mean 'house'"),
        ("horizon = 30", "Did you mean 'forecast.horizon'"),
        ("[[herd.doses]]\ndrug = 'ivermectin'\nyerly = '05-01'", "Did you mean 'herd.doses.yearly'"),
        ("[scenarios.a.house]\ndog = 1", "scenario 'a': unknown key 'house.dog'. Did you mean 'house.dogs'"),
        ("[rasters]\na = 1", "unknown key 'rasters'"),
        ("[scenarios.a.presence]\nleast_rain = 50", r"cannot change \[presence\]"),
        ("[scenarios.a]", "same as the baseline"),
        ("[scenarios.'Más calor'.climate]\ntemperature_offset = 1", "a-z"),
        ("[house]\ndogs = -1", "house.dogs = -1"),
        ("[house]\ndogs = true", "house.dogs = True"),
        ("[house]\ndogs = nan", "house.dogs = nan"),
        ("[house]\ndogs = '1,5'", "house.dogs = '1,5'"),
        ("[[house.sprays]]\nyearly = '04-01'\ndose = 3", r"house.sprays.dose \(entry 1\) = 3"),
        ("[[house.paint]]\nyearly = '31-01'", "month and then the day"),
        ("[[house.paint]]\nevery_years = 4", "either date or yearly"),
        ("[[house.paint]]\ndate = 20240101", "house.paint.date"),
        ("[pasture]\nrisk_thresholds = [3, 2, 1]", "larger than the one before"),
        ("[ostertagia]\nrain = ['Z(5,2)']", "not a fuzzy set"),
        ("format_version = 2", "format_version = 2"),
        ("models = ['sheep']", "the models are pasture"),
        ("[service]\ntimezone = 'Argentina'", "not a time zone"),
        ("[service]\nping_url = 'example.org/token'", "service.ping_url: it must be an address"),
        (
            "[service]\nnotify = ['https://example.org/token']",
            r"service.notify \(entry 1\): name a Prefect block",
        ),
        ("[providers]\ngfs_urls = ['https://example.org/{run}']", "needs {date} and {step}"),
        ("out = 'a\nb'", "not valid TOML.*line 1"),
    ],
)
def test_mistakes_are_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(load, encoding):
    assert load("# año\r\nregion = 'Córdoba'\r\n", encoding=encoding).region == "Córdoba"


def test_paths_start_from_the_file_and_options_override_it(load, tmp_path):
    text = "out = 's3://b/x'\n[weather]\npaths = ['w/*.nc']\nfill_gaps = true\n[coop]\nhens = 'hens.tif'"
    config = load(text, {"weather": {"forecast": "f.nc"}})
    assert (config.out, config.weather.paths, config.weather.forecast) == (
        "s3://b/x",
        (f"{tmp_path}/w/*.nc",),
        "f.nc",
    )
    assert (config.weather.fill_gaps, config.service.archive) == (True, f"{tmp_path}/archive")
    assert config.baseline.rasters == {"coop.hens": f"{tmp_path}/hens.tif"}


def test_a_scenario_is_laid_over_the_baseline(load):
    config = load("[house]\ndogs = 'dogs.tif'\npeople = 3\n[scenarios.a.house]\ndogs = 0")
    scenario = config.scenarios["a"]
    assert (scenario.parameters.house.people, scenario.parameters.house.dogs, scenario.rasters) == (3, 0, {})
    assert scenario.parameters.house.indoor_slope == 0.49
