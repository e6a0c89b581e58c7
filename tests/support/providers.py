"""A loopback server that serves one daily grid in each provider's own format and layout."""

import json
import re
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import rasterio

from grids.space.grid import Grid
from tests.support.grib import as_part_of_the_globe, message
from tests.support.power import PADDING, PowerStore

DAY = pd.Timedelta(days=1)
LAGS = {"merra2": 40, "geosit": 3, "imerg": 4, "chirps final": 20, "chirps": 4}
ORIGINS = {"merra2": "1980-12-31", "geosit": "2019-12-31", "imerg": "1998-01-01"}
# ECMWF's packing: the globe's coldest and hottest place in K, and its wettest in m by day of the run.
WORLD_HEAT, HEAT_BITS, RAIN_BITS, WORLD_RAIN_A_DAY = (200, 325), 9, 12, 0.3
GFS_FILES = {
    16: r"atmos/gfs\.t00z\.pgrb2\.0p25\.f(\d{3})",
    17: r"products/atmos/grib2/0p25/gfs\.t00z\.pres_a\.0p25\.f(\d{3})\.grib2",
}
# The least seconds between requests, and the status of one that comes sooner.
PACES = {"ifs": (0.5, 503), "chirps": (5, 429)}
CHIRPS_BLOCK_SECONDS = 600


@dataclass
class Fault:
    """`kind` is an HTTP status, "cut", "short", "fill", "hang" or "no ranges"."""

    pattern: str
    kind: object
    times: float = np.inf


@dataclass(eq=False)
class Providers:
    weather: object
    today: pd.Timestamp
    # Days behind, over LAGS. "merra2 spatial" is for one store, and "imerg listed" for last_available.json.
    lags: dict = field(default_factory=dict)
    warming: dict = field(default_factory=dict)  # °C by source
    wetting: dict = field(default_factory=dict)  # times the rain, by source
    spoilt_from: pd.Timestamp = pd.Timestamp.min  # the first day of those two
    version: str = "v10"  # of POWER's stores
    files: dict = field(default_factory=dict)
    faults: list = field(default_factory=list)
    log: list = field(default_factory=list)
    exact: bool = False  # ECMWF's values in 24 bits, for tests of what comes after the clients
    origins: dict = field(default_factory=dict)  # of POWER's time axes, over ORIGINS
    units: dict = field(default_factory=dict)  # changed labels, by POWER's name or "chirps"
    index_names: dict = field(default_factory=dict)  # ECMWF's other names
    gfs_version: int = 16
    clock: object = None  # the clients' seconds; with it, those that hurry are throttled
    throttled: list = field(default_factory=list)

    def __enter__(self):
        self.weather = self.weather.sortby("lat", ascending=False).load()
        self._last_request, self._blocked_until = {}, -np.inf
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.providers = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        self.step_file = lru_cache(8)(self._step_file)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def settings(self, **changes):
        """Every address is on this server."""
        urls = {
            f"{name}_url": f"{self.url}/{name}"
            for name in ("power", "chirps", "georef", "georef_provinces", "gefs")
        }
        gfs = self.url + "/gfs/gfs.{date}/00/atmos/gfs.t00z.pgrb2.0p25.f{step}"
        quick = {"pause_seconds": 0, "first_wait_seconds": 0.001, "attempts": 3, "timeout_seconds": 20}
        first = self.weather.indexes["time"][0].date()
        mirrors = {"ifs_urls": [f"{self.url}/ifs"], "gfs_urls": [gfs]}
        return urls | mirrors | quick | {"chirps_pause_seconds": 0, "history_from": first} | changes

    def _end(self, *names):
        """By the first of the names that has a lag."""
        lags = LAGS | self.lags
        return self.today - next(lags[name] for name in names if name in lags) * DAY

    def throttle(self, path):
        """The status for a request that comes too soon. CHIRPS counts files, and blocks for a while."""
        name = path.split("/")[1]
        if self.clock is None or name not in PACES:
            return None
        (gap, status), now = PACES[name], self.clock()
        before, last_path = self._last_request.get(name, (-np.inf, ""))
        self._last_request[name] = now, path
        if name == "chirps" and now < self._blocked_until:
            status = 403
        elif now - before >= gap or (name, path) == ("chirps", last_path):
            return None
        elif name == "chirps":
            self._blocked_until = now + CHIRPS_BLOCK_SECONDS
        self.throttled.append(status)
        return status

    def _values(self, source, name, days):
        values = self.weather[name].values[self.weather.indexes["time"].get_indexer(days)]
        spoilt = (
            values * self.wetting.get(source, 1) if name == "pr" else values + self.warming.get(source, 0)
        )
        return np.where((pd.DatetimeIndex(days) >= self.spoilt_from)[:, None, None], spoilt, values)

    def imerg_rain(self, days):
        """On cells a fifth the size, north up. Columns are in turn 1.5 and 2.5 times as wet."""
        rain = np.kron(self._values("imerg", "pr", days), np.ones((5, 5)))
        return rain * np.resize([1.5, 2.5], rain.shape[-1])

    def _power(self, product, layout, key, fill):
        grid, weather = Grid.of(self.weather), self.weather.indexes["time"]
        if product == "imerg":
            if layout == "spatial":
                return None
            grid = Grid.with_step(grid.lat_step / 5, grid.box)

        def values(role, days):
            return (self.imerg_rain(days) if product == "imerg" else self._values(product, role, days))[
                :, ::-1
            ]

        axis = pd.date_range((ORIGINS | self.origins)[product], weather[-1] + PADDING)
        held = weather[weather <= self._end(f"{product} {layout}", product)]
        store = PowerStore(
            product, layout, axis, held, grid.lat[::-1], grid.lon, values, self.units, self.version
        )
        return store.body(key, fill)

    def _last_available(self):
        def entry(name, layout):
            return {"daily": {"utc": f"{self._end(f'{name} listed', f'{name} {layout}', name):%F}"}}

        listing = {name: {one: entry(name, one) for one in ("temporal", "spatial")} for name in ORIGINS}
        return json.dumps(listing).encode()

    def _packed(self, source, kind, values, day):
        """The values, and their bits."""
        if self.exact or source != "ifs":
            return values, 24
        if kind == "tp":
            return as_part_of_the_globe(values, (0, WORLD_RAIN_A_DAY * (day + 1)), RAIN_BITS)
        return as_part_of_the_globe(values, WORLD_HEAT, HEAT_BITS)

    def _step_file(self, source, run, step, fill):
        """The messages of one step, by name. Each day's extremes fall in one window, and rain is even."""
        hours, day = 3 if source == "ifs" and step <= 144 else 6, (step - 1) // 24
        days = pd.date_range(run, periods=day + 1)
        low, high, rain = (
            self._values(source, name, days).astype("f8") for name in ("tasmin", "tasmax", "pr")
        )
        mean, window = (low[-1] + high[-1]) / 2, (step - hours, step)
        total = rain[:-1].sum(axis=0) + rain[-1] * (step - 24 * day) / 24
        fields = {
            "2t": ("2t", mean + 273.15, (step, step)),
            f"mx2t{hours}": ("max", (high[-1] if step % 24 == 18 else mean) + 273.15, window),
            f"mn2t{hours}": ("min", (low[-1] if step % 24 == 12 else mean) + 273.15, window),
        }
        if source == "ifs":
            fields["tp"] = ("tp", total / 1000, (0, step))
        else:
            fields |= {"total": ("apcp", total, (0, step)), "window": ("apcp", rain[-1] / 4, window)}
        axes = self.weather.lat.values, self.weather.lon.values
        messages = {}
        for name, (kind, values, span) in fields.items():
            values, bits = self._packed(source, kind, values, day)
            messages[name] = message(kind, values * (np.nan if fill else 1), *axes, run, span, bits)
        return messages

    def _forecast(self, source, date, step, wants_index, fill):
        run = pd.Timestamp(date)
        if run > self.today or not 0 < step <= 360:
            return None
        # A message of fill values is shorter, and padding keeps the index true.
        messages = self.step_file(source, run, step, False)
        if not wants_index:
            sent = self.step_file(source, run, step, fill)
            return b"".join(
                sent[name].ljust(len(one) - 4, b"\0") + b"7777" if fill else one
                for name, one in messages.items()
            )
        offsets = np.cumsum([0, *map(len, messages.values())]).tolist()
        if source == "ifs":
            names = [self.index_names.get(name, name) for name in messages]
            entries = zip(names, offsets, np.diff(offsets).tolist(), strict=False)
            lines = [
                json.dumps({"date": date, "step": str(step), "param": n, "_offset": o, "_length": size})
                for n, o, size in entries
            ]
            return "\n".join(lines).encode()
        span, total = (
            f"{step - 6}-{step} hour",
            f"0-{step // 24} day" if step % 24 == 0 else f"0-{step} hour",
        )
        records = [
            f"TMP:2 m above ground:{step} hour fcst",
            f"TMAX:2 m above ground:{span} max fcst",
            f"TMIN:2 m above ground:{span} min fcst",
        ]
        records += [f"APCP:surface:{total} acc fcst", f"APCP:surface:{span} acc fcst"]
        return "".join(
            f"{n + 1}:{offsets[n]}:d={date}00:{record}:\n" for n, record in enumerate(records)
        ).encode()

    def _chirps(self, final, day):
        """On cells half the size, and twice as wet so that its days can be told."""
        if day > self._end("chirps final" if final else "chirps"):
            return None
        coarse = Grid.of(self.weather)
        grid, rain = (Grid.with_step(coarse.lat_step / 2, coarse.box), self._values("chirps", "pr", [day])[0])
        profile = {
            "driver": "COG" if final else "GTiff",
            "height": grid.rows,
            "width": grid.columns,
            "count": 1,
        }
        with rasterio.MemoryFile() as memory:
            with memory.open(**profile, dtype="float32", crs="EPSG:4326", transform=grid.transform) as raster:
                raster.write(np.nan_to_num(np.kron(2 * rain, np.ones((2, 2))), nan=-9999), 1)
                raster.units = [self.units.get("chirps", "")]
            return memory.read()

    def body(self, path, fill=False):
        if path == "/power/last_available.json":
            return self._last_available()
        if found := re.fullmatch(r"/power/(\w+)/(\w+)/power_\1_daily_\2_utc\.zarr/(.+)", path):
            return self._power(*found.groups(), fill)
        if found := re.fullmatch(
            r"/ifs/(\d{8})/00z/ifs/0p25/oper/(?:\1)000000-(\d+)h-oper-fc\.(index|grib2)", path
        ):
            return self._forecast("ifs", found[1], int(found[2]), found[3] == "index", fill)
        if found := re.fullmatch(rf"/gfs/gfs\.(\d{{8}})/00/{GFS_FILES[self.gfs_version]}(\.idx)?", path):
            return self._forecast("gfs", found[1], int(found[2]), bool(found[3]), fill)
        if found := re.fullmatch(
            r"/chirps/(final/sat/cogs|prelim/sat)/\d{4}/chirps-v3\.0\.(?:sat|prelim)\.([\d.]{10})\.(?:cog|tif)",
            path,
        ):
            return self._chirps(found[1].startswith("final"), pd.Timestamp(found[2]))
        return self.files.get(path)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def handle(self):
        with suppress(ConnectionError):  # a client drops the connection after an error's status
            super().handle()

    def do_GET(self):
        providers = self.server.providers
        kind = providers.throttle(self.path)
        providers.log.append(self.path)
        for fault in providers.faults:
            if fault.times > 0 and re.search(fault.pattern, self.path):
                kind, fault.times = fault.kind, fault.times - 1
                break
        if kind == "hang":
            time.sleep(1)
            self.close_connection = True
            return
        body = None if isinstance(kind, int) else providers.body(self.path, kind == "fill")
        status, headers = (kind if isinstance(kind, int) else 404 if body is None else 200), {}
        body = bytes(body or b"<Error/>")
        if status == 429:
            headers["Retry-After"] = "7"
        if (
            status == 200
            and kind != "no ranges"
            and (asked := re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", "")))
        ):
            first, last = int(asked[1]), min(int(asked[2] or len(body)), len(body) - 1)
            status, headers["Content-Range"], body = (
                206,
                f"bytes {first}-{last}/{len(body)}",
                body[first : last + 1],
            )
        body = body[: len(body) // 2] if kind == "short" else body
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if kind == "cut" else body)
        self.close_connection = kind == "cut"
