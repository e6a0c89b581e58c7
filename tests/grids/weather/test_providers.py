"""Each client against its provider's packing, chunks, names and pace."""

from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr

from grids.errors import ServiceError
from grids.space.grid import ARGENTINA
from grids.weather.providers import http, power
from grids.weather.providers.http import NotPublishedError
from grids.weather.providers.settings import ProviderSettings
from grids.weather.reading.grib import GribMessage, open_message
from tests.support.grib import as_part_of_the_globe, message
from tests.support.providers import DAY, Fault, Providers
from tests.support.weather import gridded_weather

WEATHER, TODAY = gridded_weather("2023-01-01", "2024-07-31"), pd.Timestamp("2024-06-10")
WIDEST_STEP = 1000 / 1024  # mm, once the globe's wettest place passes 4 m


@pytest.fixture
def server():
    with Providers(WEATHER.copy(deep=True), TODAY) as providers:
        yield providers


@pytest.fixture
def client(server):
    """Makes the client of a provider, with changes to the settings."""
    opened = []

    def made(name, **changes):
        if name in ("ifs", "gfs"):
            changes["forecasts"] = [name]
        elif name in ("imerg", "chirps"):
            changes[name] = True
        settings = ProviderSettings(**server.settings(**changes))
        opened.append(web := http.HttpClient(settings))
        if name in ("ifs", "gfs"):
            return settings.forecasters(web, ARGENTINA)[0]
        return (
            settings.rain(web, ARGENTINA) if settings.rain_source else settings.history(name, web, ARGENTINA)
        )

    yield made
    for web in opened:
        web.close()


@pytest.fixture
def clock(server, monkeypatch):
    """Time that passes only when a client sleeps, and by which the server throttles."""
    sleeps = []
    server.clock = lambda: sum(sleeps)
    monkeypatch.setattr(http, "time", SimpleNamespace(sleep=sleeps.append, monotonic=server.clock))


def fetched(provider, first, last):
    return xr.concat(list(provider.fetch(pd.date_range(first, last), TODAY)), "time")


def assert_true(found, first, last, server):
    expected = server.weather.sel(time=slice(first, last))
    assert found.indexes["time"].equals(expected.indexes["time"])
    for name in ("tasmin", "tasmax", "pr"):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-3)


@pytest.mark.parametrize("wettest", [3.0, 4.5])
def test_the_servers_packing_is_that_of_a_global_message_of_12_bits(wettest):
    part = np.random.default_rng(1).uniform(0.01, 0.2, (3, 4))
    globe = np.vstack([part, [0, 0, 0, wettest]])

    def unpacked(values, bits):
        axes = -np.arange(len(values), dtype="f8"), np.arange(4.0)
        with open_message(message("tp", values, *axes, TODAY, (0, 24), bits)) as one:
            return one.get("binaryScaleFactor", int), one.values()[:3].tolist()

    assert unpacked(*as_part_of_the_globe(part, (0, wettest), 12)) == unpacked(globe, 12)


def test_ecmwfs_rounding_neither_fails_a_run_nor_rains_on_dry_days(server, client):
    # Each cell has a different storm on the first day, so its total is rounded its own way at each new step.
    rain = server.weather["pr"].loc[TODAY : TODAY + 14 * DAY].values
    rain[:] = 0
    rain[0], rain[9] = np.linspace(20, 22, 24).reshape(6, 4), 7
    rain[:, 0, 0] = 0.2  # drizzle, which is less than a step
    found = client("ifs").forecast(TODAY, 15)
    assert not found.pr.values[rain == 0].any()
    np.testing.assert_allclose(found.pr.cumsum("time"), rain.cumsum(axis=0), atol=1.5 * WIDEST_STEP)
    assert found.pr[:, 0, 0].sum() > 1.5
    error = abs(found.tasmax - server.weather.tasmax).max()
    assert 0.1 < error <= 0.1251


@pytest.mark.parametrize(("cells", "fails"), [(1, False), (12, True)])
def test_a_falling_total_fails_by_its_share_of_cells(cells, fails):
    weather = gridded_weather("2024-06-10", "2024-06-11", step=0.2)
    weather["pr"][:] = 10
    weather["pr"][1, :cells, 0] = -3
    with Providers(weather, TODAY) as server:
        settings = ProviderSettings(**server.settings())
        with closing(http.HttpClient(settings)) as web:
            ifs = settings.forecasters(web, ARGENTINA)[0]
            if fails:
                with pytest.raises(ServiceError, match="running total of rain falls on day 2"):
                    ifs.forecast(TODAY, 2)
            else:
                assert (ifs.forecast(TODAY, 2).pr[1] == 0).sum() == 1


def test_ecmwfs_index_may_name_the_extremes_without_their_window(server, client):
    server.exact = True
    server.index_names = {"mx2t3": "max_2t", "mx2t6": "max_2t", "mn2t3": "min_2t", "mn2t6": "min_2t"}
    found = client("ifs").forecast(TODAY, 7)
    np.testing.assert_allclose(found.tasmin, server.weather.tasmin.sel(time=found.time), atol=1e-3)
    np.testing.assert_allclose(found.tasmax, server.weather.tasmax.sel(time=found.time), atol=1e-3)


@pytest.mark.parametrize("version", [16, 17])
def test_the_default_gfs_mirrors_follow_either_version(server, client, version):
    server.gfs_version = version
    defaults = ProviderSettings.model_fields["gfs_urls"].default
    mirrors = [f"{server.url}/gfs/{url.split('/', 3)[3]}" for url in defaults]
    assert_true(client("gfs", gfs_urls=mirrors).forecast(TODAY, 2), TODAY, TODAY + DAY, server)


def test_a_run_is_absent_while_any_mirror_answers_and_a_broken_one_is_asked_once(server, client):
    server.faults = [Fault("^/broken", 503)]
    ifs = client("ifs", ifs_urls=[f"{server.url}/broken", f"{server.url}/ifs"])
    with pytest.raises(NotPublishedError, match="HTTP 503.*HTTP 404"):
        ifs.forecast(TODAY + DAY, 1)
    assert ifs.forecast(TODAY, 1).sizes["time"] == 1
    assert sum(path.startswith("/broken") for path in server.log) == 3
    server.faults = [Fault("", 503)]
    with pytest.raises(ServiceError) as raised:
        ifs.forecast(TODAY, 1)
    assert not isinstance(raised.value, NotPublishedError)


def test_a_mirror_that_breaks_midway_does_not_make_a_short_run(server, client):
    server.faults = [Fault("^/ifs/.*-27h-", 503)]
    with pytest.raises(NotPublishedError, match="HTTP 503"):
        client("ifs", ifs_urls=[f"{server.url}/ifs", f"{server.url}/late"]).forecast(TODAY, 2)


def test_the_default_paces_are_never_throttled_and_haste_is(server, client, clock):
    paces = {
        key: ProviderSettings.model_fields[key].default for key in ("pause_seconds", "chirps_pause_seconds")
    }
    client("ifs", **paces).forecast(TODAY, 1)
    assert fetched(client("chirps", **paces), TODAY - 22 * DAY, TODAY - 18 * DAY).sizes["time"] == 5
    assert server.throttled == []
    with pytest.raises(ServiceError, match="HTTP 503"):
        client("ifs").forecast(TODAY, 1)
    server.throttled.clear()
    for status in (429, 403):
        with pytest.raises(ServiceError, match=rf"throttled \(HTTP {status}\); the next run"):
            fetched(client("chirps"), TODAY - 22 * DAY, TODAY - 18 * DAY)
    assert server.throttled == [429, 403]


def test_chirps_hands_over_what_it_had_when_throttled_and_tells_a_moved_address(server, client):
    server.faults = [Fault("2024.03.04", 403)]
    batches = client("chirps").fetch(pd.date_range("2024-03-01", "2024-03-31"), TODAY)
    assert next(batches).sizes["time"] == 3
    with pytest.raises(ServiceError, match="throttled"):
        next(batches)
    with pytest.raises(ServiceError, match="no file for 2024-03-01.*chirps_url"):
        fetched(client("chirps", chirps_url=f"{server.url}/moved"), "2024-03-01", "2024-03-02")


@pytest.mark.parametrize(
    ("spatial", "temporal", "days", "stores"),
    [
        (3, 9, 12, {"spatial"}),
        (9, 3, 12, {"temporal"}),
        (3, 9, 300, {"temporal", "spatial"}),
    ],
)
def test_each_of_powers_stores_is_read_to_its_own_end(server, client, spatial, temporal, days, stores):
    server.lags = {"geosit spatial": spatial, "geosit temporal": temporal}
    geosit = client("geosit")
    assert geosit.last_day() == TODAY - 3 * DAY
    assert_true(fetched(geosit, TODAY - days * DAY, TODAY), TODAY - days * DAY, TODAY - 3 * DAY, server)
    assert {path.split("/")[3] for path in server.log if "T2M_MAX/" in path} == stores


def test_power_is_read_under_zarrs_fused_pipeline(server, client):
    if not hasattr(zarr.core.codec_pipeline, "FusedCodecPipeline"):
        pytest.skip("this zarr has no fused pipeline")
    with zarr.config.set({"codec_pipeline.path": "zarr.core.codec_pipeline.FusedCodecPipeline"}):
        assert_true(fetched(client("merra2"), "2023-01-01", "2023-12-31"), "2023-01-01", "2023-12-31", server)


def test_imerg_ends_where_its_values_do_and_comes_in_batches_from_one_download(server, client, monkeypatch):
    monkeypatch.setattr(power, "MAX_VALUES_IN_A_BATCH", 600 * 100)
    server.lags = {"imerg": 46, "imerg listed": 2}
    imerg, days = client("imerg"), pd.date_range(TODAY - 250 * DAY, TODAY - 46 * DAY)
    assert imerg.last_day() == days[-1]
    batches = list(imerg.fetch(pd.date_range(days[0], TODAY), TODAY))
    assert [batch.sizes["time"] for batch in batches] == [100, 100, 5]
    found = xr.concat(batches, "time")
    assert found.indexes["time"].equals(days)
    np.testing.assert_allclose(found.pr, server.imerg_rain(days), atol=0.0051)  # it is sent in hundredths
    assert days[found.provisional.values].equals(days[-121:])
    assert sum("IMERG_PRECTOT/" in path for path in server.log) == 1


def test_each_variable_says_what_it_was_sent_in(server, client):
    day = TODAY - 45 * DAY
    sent = {
        name: {
            role: values.sent_in
            for role, values in fetched(client(name), day, day).items()
            if values.ndim == 3
        }
        for name in ("merra2", "ifs", "gfs", "imerg", "chirps")
    }
    assert sent == {
        "merra2": {"tasmin": "C", "tasmax": "C", "pr": "mm/day"},
        "ifs": {"tasmin": "K", "tasmax": "K", "pr": "m"},
        "gfs": {"tasmin": "K", "tasmax": "K", "pr": "kg m**-2"},
        "imerg": {"pr": "mm/day"},
        "chirps": {"pr": "mm/day"},
    }


@pytest.mark.parametrize(
    ("name", "label"), [("merra2", "T2M_MAX"), ("imerg", "IMERG_PRECTOT"), ("chirps", "chirps")]
)
def test_an_unknown_unit_is_refused_by_name(server, client, name, label):
    server.units = {label: "furlongs"}
    with pytest.raises(ServiceError, match="comes in the units 'furlongs'"):
        fetched(client(name), TODAY - 45 * DAY, TODAY - 45 * DAY)


@pytest.mark.parametrize(("real", "changed"), [("K", "furlongs"), ("m", "kg m**-2 s**-1")])
def test_a_forecasts_unknown_unit_or_rate_is_a_failure_at_once(server, client, monkeypatch, real, changed):
    get = GribMessage.get
    monkeypatch.setattr(GribMessage, "get", lambda *asked: changed if get(*asked) == real else get(*asked))
    with pytest.raises(ServiceError) as raised:
        client("ifs", ifs_urls=[f"{server.url}/ifs", f"{server.url}/late"]).forecast(TODAY, 1)
    assert f"comes in the units '{changed}'" in str(raised.value)
    assert not isinstance(raised.value, NotPublishedError)
