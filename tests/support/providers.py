"""A loopback server that serves one daily grid in each provider's own format and layout."""

import json
import re
import threading
import time
from dataclasses import dataclass, field
from functools import lru_cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numcodecs
import numpy as np
import pandas as pd
import rasterio

from grids.space.grid import Grid
from tests.support.grib import message

DAY = pd.Timedelta(days=1)
POWER_NAMES = {"T2M_MIN": ("tasmin", "C"), "T2M_MAX": ("tasmax", "C"), "PRECTOTCORR": ("pr", "mm/day")}
POWER_PADDING = 800
ZLIB = numcodecs.Zlib(1)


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
    lags: dict = field(default_factory=lambda: {"merra2": 40, "geosit": 3, "chirps final": 20, "chirps": 4})
    warming: dict = field(default_factory=dict)  # °C by source
    files: dict = field(default_factory=dict)
    faults: list = field(default_factory=list)
    log: list = field(default_factory=list)

    def __enter__(self):
        self.weather = self.weather.sortby("lat", ascending=False).load()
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
        urls = {f"{name}_url": f"{self.url}/{name}" for name in ("power", "chirps", "georef")}
        gfs = self.url + "/gfs/gfs.{date}/00/atmos/gfs.t00z.pgrb2.0p25.f{step}"
        quick = {"pause_seconds": 0, "first_wait_seconds": 0.001, "attempts": 3, "timeout_seconds": 20}
        first = self.weather.indexes["time"][0].date()
        return (
            urls
            | quick
            | {"ifs_urls": [f"{self.url}/ifs"], "gfs_urls": [gfs], "history_from": first}
            | changes
        )

    def _values(self, source, name, days):
        values = self.weather[name].values[self.weather.indexes["time"].get_indexer(days)]
        return values + self.warming.get(source, 0) * (name != "pr")

    def _power(self, product, layout, key, fill):
        lat, lon = self.weather.lat.values[::-1], self.weather.lon.values
        days = pd.date_range(
            self.weather.indexes["time"][0], periods=self.weather.sizes["time"] + POWER_PADDING
        )
        chunks = (1461, 30, 30) if layout == "temporal" else (1, lat.size, lon.size)
        axes = {"time": np.arange(len(days)), "lat": lat, "lon": lon}
        if key == ".zmetadata":
            metadata = {".zgroup": {"zarr_format": 2}, ".zattrs": {}}
            units = {"time": f"days since {days[0]:%F}", "lat": "degrees_north", "lon": "degrees_east"}
            for name, unit in (units | {name: unit for name, (_, unit) in POWER_NAMES.items()}).items():
                dims = [name] if name in axes else list(axes)
                shape = [len(axes[dim]) for dim in dims]
                metadata[f"{name}/.zattrs"] = {"_ARRAY_DIMENSIONS": dims, "units": unit}
                metadata[f"{name}/.zarray"] = {
                    **{"shape": shape, "chunks": shape if name in axes else chunks, "dtype": "<f8"},
                    **{
                        "compressor": ZLIB.get_config(),
                        "filters": None,
                        "fill_value": "NaN",
                        "order": "C",
                        "zarr_format": 2,
                    },
                }
            return json.dumps({"zarr_consolidated_format": 1, "metadata": metadata}).encode()
        name, _, index = key.partition("/")
        if name in axes:
            return ZLIB.encode(np.ascontiguousarray(axes[name], "f8"))
        when, rows, columns = (
            slice(int(i) * n, (int(i) + 1) * n) for i, n in zip(index.split("."), chunks, strict=True)
        )
        held = days[when][days[when] <= self.today - self.lags[product] * DAY]
        if held.empty:
            return None
        values = self._values(product, POWER_NAMES[name][0], held)[:, ::-1][:, rows, columns]
        chunk = np.full(chunks, -999.0 if fill else np.nan)
        if not fill:
            chunk[tuple(map(slice, values.shape))] = values
        return ZLIB.encode(chunk)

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
        return {
            name: message(kind, values * (np.nan if fill else 1), *axes, run, span)
            for name, (kind, values, span) in fields.items()
        }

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
            entries = zip(messages, offsets, np.diff(offsets).tolist(), strict=False)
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
        if day > self.today - self.lags["chirps final" if final else "chirps"] * DAY:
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
            return memory.read()

    def body(self, path, fill=False):
        if path == "/power/last_available.json":
            ends = {name: f"{self.today - self.lags[name] * DAY:%F}" for name in ("merra2", "geosit")}
            return json.dumps(
                {name: {"temporal": {"daily": {"utc": end}}} for name, end in ends.items()}
            ).encode()
        if found := re.fullmatch(r"/power/(\w+)/(\w+)/power_\1_daily_\2_utc\.zarr/(.+)", path):
            return self._power(*found.groups(), fill)
        if found := re.fullmatch(
            r"/ifs/(\d{8})/00z/ifs/0p25/oper/(?:\1)000000-(\d+)h-oper-fc\.(index|grib2)", path
        ):
            return self._forecast("ifs", found[1], int(found[2]), found[3] == "index", fill)
        if found := re.fullmatch(
            r"/gfs/gfs\.(\d{8})/00/atmos/gfs\.t00z\.pgrb2\.0p25\.f(\d{3})(\.idx)?", path
        ):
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

    def do_GET(self):
        providers, kind = self.server.providers, None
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
