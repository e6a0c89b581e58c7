"""Everything that users' programs can depend on, as lists of names and signatures.

To record a release: python -m tests.support.surface FILE
"""

import inspect
import json
import sys
from enum import EnumType
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args, get_type_hints

import geopandas as gpd
import openpyxl
import pandas as pd
import shapely
import typer
import xarray as xr

import grids
import regionalsim
import regionalsim.transmission
from flows.cli import app
from flows.config.loading import keys_of
from flows.config.settings import Settings
from regionalsim.forecast.members import Climate
from tests.support import command
from tests.support.weather import gridded_weather

DATE = "2024-10-15"


def commands(group=None, path="regionalsim"):
    group = group or typer.main.get_command(app)
    for parameter in group.params:
        spellings = [*parameter.opts, *parameter.secondary_opts]
        hint = get_type_hints(group.callback)[parameter.name]
        choices = [one for kind in (hint, *get_args(hint)) if isinstance(kind, EnumType) for one in kind]
        takes = "flag" if getattr(parameter, "is_flag", False) else "many" if parameter.multiple else "one"
        for spelling in spellings:
            # An option that takes many values takes one too.
            for n in {takes} if parameter.required else {takes, takes.replace("many", "one")}:
                yield f"{path} {spelling}: {n}, {'required' if parameter.required else parameter.default}"
            yield from (f"{path} {spelling} {choice.value}" for choice in choices)
    for name, inner in getattr(group, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def configuration_keys():
    return [*keys_of(Settings), *keys_of(regionalsim.Parameters), *keys_of(Climate, "climate.")]


def _arguments(name, function):
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if one.kind is one.KEYWORD_ONLY else position
        default = one.default if isinstance(one.default, str | int | float | None) else "..."
        required = one.default is one.empty and one.kind is not one.VAR_KEYWORD
        yield f"{name}({one.name}): {place}, {'required' if required else default}"


def python_names():
    for package in (regionalsim, regionalsim.transmission, grids):
        for name in package.__all__:
            value, name = getattr(package, name), f"{package.__name__}.{name}"
            if not inspect.isclass(value):
                yield from _arguments(name, value)
            elif issubclass(value, Exception):
                yield from (f"{name} is a {base.__name__}" for base in value.__mro__)
            else:
                yield from _arguments(name, value)
                for member, inner in vars(value).items():
                    if not member.startswith(("_", "model_")) and not isinstance(inner, classmethod):
                        yield from _arguments(f"{name}.{member}", getattr(inner, "fget", inner))


def publish_everything(folder):
    """A small issue in each language, both plans and a site, with every option that adds an output."""
    gridded_weather().to_netcdf(weather := folder / "w.nc")
    shapes = [shapely.box(-61.8, -33.9, -61.2, -33)]
    gpd.GeoDataFrame({"id": ["82014"], "name": "A"}, geometry=shapes, crs=4326).to_file(folder / "d.gpkg")
    (folder / "counts.csv").write_text("id,total\n82014,5000\n")
    config = command.write_config(
        folder,
        report={"districts": "d.gpkg", "cattle": "counts.csv", "dwellings": "counts.csv"},
        planning={"dose_dates": ["05-01", "09-01"], "spray_dates": ["04-01"]},
        scenarios={"warm": {"climate": {"temperature_offset": 1}}},
    )
    given, out = ["--weather", weather, "--config", config], folder / "out"
    command.run(*given, "--date", DATE, "--province", "Santa Fe", "--out", out / "es")
    command.regionalsim("report", out / "es" / DATE, "--language", "en", "--out", out / "en")
    for planner in ("deworming", "vector"):
        command.regionalsim("plan", planner, *given, "--out", out)
    place = ["--lat", -33, "--lon", -61, "--infection"]
    command.regionalsim("site", weather, *place, "--config", config, "--out", out / "site.csv")
    return out


def _numbered(name, columns):
    return (f"{name} column {position}: {column}" for position, column in enumerate(columns))


def _inside(file, name):
    if file.suffix == ".zarr":
        store = xr.open_zarr(file, decode_cf=False)
        yield from (f"{name} attribute {key}" for key in store.attrs)
        for key, values in store.variables.items():
            about = values.dims, str(values.dtype), values.attrs.get("units"), sorted(values.attrs)
            yield f"{name}/{key}: {about[:3]}"
            yield from (f"{name} variables' attribute {attribute}" for attribute in about[3])
    elif file.suffix == ".csv":
        yield from _numbered(name, pd.read_csv(file))
    elif file.suffix == ".xlsx":
        for position, sheet in enumerate(openpyxl.load_workbook(file)):
            yield f"{name} sheet {position}: {sheet.title}"
            if sheet.max_column > 1:
                yield from _numbered(f"{name} {sheet.title}", next(sheet.values))
    elif file.suffix == ".gpkg":
        for layer in gpd.list_layers(file)["name"]:
            yield from (f"{name} {layer} field {field}" for field in gpd.read_file(file, layer=layer))


def outputs(out):
    for file in sorted(out.rglob("*")):
        name = file.relative_to(out).as_posix()
        repeats_spanish = name.startswith("en/") and file.suffix not in (".csv", ".xlsx", ".gpkg")
        if ".zarr/" not in name and "/." not in f"/{name}" and not repeats_spanish:
            yield name
            yield from _inside(file, name)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        surface = {
            "commands": commands(),
            "configuration": configuration_keys(),
            "python": python_names(),
            "outputs": outputs(publish_everything(Path(scratch))),
        }
        listed = {part: list(dict.fromkeys(lines)) for part, lines in surface.items()}
    Path(sys.argv[1]).write_text(json.dumps(listed, indent=0, ensure_ascii=False) + "\n", "utf-8")
