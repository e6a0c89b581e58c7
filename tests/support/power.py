"""One of NASA POWER's zarr stores, with the real chunks and codecs, over a small area."""

import json
from dataclasses import dataclass

import numcodecs
import numpy as np
import pandas as pd

NAMES = {"T2M_MIN": "tasmin", "T2M_MAX": "tasmax", "PRECTOTCORR": "pr"}
IMERG_NAMES = {"IMERG_PRECTOT": "pr"}
CHUNKS = {"temporal": (5844, 15, 15), "spatial": (1, 361, 576), "imerg": (1461, 50, 100)}
PADDING = pd.Timedelta(days=800)  # the time axis runs years beyond the data
BLOSC = numcodecs.Blosc("lz4", 1)
HUNDREDTHS = numcodecs.FixedScaleOffset(offset=1000, scale=100, dtype="<f4", astype="<f4")


@dataclass
class PowerStore:
    product: str
    layout: str
    days: pd.DatetimeIndex  # the time axis
    held: pd.DatetimeIndex
    lat: np.ndarray  # rising
    lon: np.ndarray
    values: object  # (role, days) to (day, lat, lon)
    units: dict  # those that differ from the real ones, by POWER's name
    version: str

    def __post_init__(self):
        is_imerg = self.product == "imerg"
        self._names, self._filters = (IMERG_NAMES, [HUNDREDTHS]) if is_imerg else (NAMES, [])
        self._chunks = CHUNKS["imerg" if is_imerg else self.layout]
        self._axes = {"time": np.arange(len(self.days)), "lat": self.lat, "lon": self.lon}

    def _metadata(self):
        metadata = {".zgroup": {"zarr_format": 2}, ".zattrs": {"version": self.version}}
        units = {"time": f"days since {self.days[0]:%F}", "lat": "degrees_north", "lon": "degrees_east"}
        units |= {name: "mm/day" if role == "pr" else "C" for name, role in self._names.items()}
        for name, unit in units.items():
            is_axis = name in self._axes
            dims = [name] if is_axis else list(self._axes)
            shape = [len(self._axes[dim]) for dim in dims]
            metadata[f"{name}/.zattrs"] = {"_ARRAY_DIMENSIONS": dims, "units": self.units.get(name, unit)}
            metadata[f"{name}/.zarray"] = {
                "shape": shape,
                "chunks": shape if is_axis else self._chunks,
                "dtype": "<f8" if is_axis else "<f4",
                "compressor": BLOSC.get_config(),
                "filters": None if is_axis else [one.get_config() for one in self._filters] or None,
                "fill_value": "NaN",
                "order": "C",
                "zarr_format": 2,
            }
        return json.dumps({"zarr_consolidated_format": 1, "metadata": metadata}).encode()

    def body(self, key, fill):
        if key == ".zmetadata":
            return self._metadata()
        name, _, index = key.partition("/")
        if name in self._axes:
            return BLOSC.encode(np.ascontiguousarray(self._axes[name], "f8"))
        when, rows, columns = (
            slice(int(i) * n, (int(i) + 1) * n) for i, n in zip(index.split("."), self._chunks, strict=True)
        )
        places = np.flatnonzero(self.days[when].isin(self.held))
        if not places.size:
            return None
        values = self.values(self._names[name], self.days[when][places])[:, rows, columns]
        for one in self._filters:  # before padding, which is most of a chunk
            values = one.encode(np.ascontiguousarray(values, "f4")).reshape(values.shape)
        chunk = np.full(self._chunks, np.nan, "f4")
        chunk[places, : values.shape[1], : values.shape[2]] = -999 if fill else values
        return BLOSC.encode(chunk)
