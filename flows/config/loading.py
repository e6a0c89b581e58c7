"""Read the TOML configuration, and report a mistake in one clear message."""

import copy
import difflib
import re
import tomllib
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from flows.config.settings import Config, ParameterFile, ScenarioConfig, Settings
from grids.errors import InputError
from grids.tables.cells import decode_text
from regionalsim.core.section import OpenSection
from regionalsim.forecast.members import Climate
from regionalsim.models.registry import MODELS, Parameters, merge_tables

Checked = TypeVar("Checked", bound=BaseModel)
MAX_BYTES = 1_000_000
MAX_SCENARIOS = 20
# Errors go to logs, and these values may be addresses that hold a token.
SECRET_KEYS = ("service.ping_url", "service.notify")


def keys_of(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """Yield the dotted name of every key and table in a section of the configuration."""
    for name, field in model.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from keys_of(kind, f"{prefix}{name}.")
    if issubclass(model, OpenSection):
        yield from keys_of(model.added_section(), prefix)


def nearest_key(key: str) -> str:
    """Return the known key that was most likely meant by one that is misspelt or in the wrong table."""
    known = [*keys_of(Settings), *keys_of(Parameters), "climate", *keys_of(Climate, "climate."), "scenarios"]
    *table, last = key.split(".")

    def likeness(candidate: str) -> float:
        *its_table, its_last = candidate.split(".")
        return difflib.SequenceMatcher(None, last.lower(), its_last).ratio() + 0.2 * (table == its_table)

    return max((candidate for candidate in known if candidate != key), key=likeness)


def _validated(model: type[Checked], data: Any, folder: Path | None, where: str) -> Checked:
    """Return `data` as that model, or raise `InputError` about one problem, an unknown key first.

    Relative paths start from `folder`, and `where` opens the message.
    """
    try:
        return model.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        problem = min(error.errors(), key=lambda one: one["type"] != "extra_forbidden")
    path = list(problem["loc"])
    if model is ScenarioConfig and path[0] != "climate":
        del path[0]  # "parameters" or "files", which the file does not have
    key = ".".join(part for part in path if isinstance(part, str))
    if problem["type"] == "extra_forbidden" and problem["loc"][0] == "files" and model is ScenarioConfig:
        raise InputError(f"{where}unknown key '{key}'. A file takes {', '.join(ParameterFile.model_fields)}.")
    if problem["type"] == "extra_forbidden":
        raise InputError(f"{where}unknown key '{key}'. Did you mean '{nearest_key(key)}'?")
    entry = "".join(f" (entry {part + 1})" for part in path if isinstance(part, int))
    value = "" if isinstance(problem["input"], dict) or key in SECRET_KEYS else f" = {problem['input']!r:.60}"
    reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
    raise InputError(f"{where}{key}{entry}{value}: {reason}.".replace("?.", "?"))


def _scenario_config(layers: list[dict[str, Any]], folder: Path | None, where: str) -> ScenarioConfig:
    """Return the baseline or a scenario from TOML tables laid over each other, with its files set apart."""
    tables, files = copy.deepcopy(reduce(merge_tables, layers)), {}
    for parameter in (parameter for model in MODELS for parameter in model.by_cell):
        section, key = parameter.split(".")
        if not isinstance(tables.get(section), dict) or key not in tables[section]:
            continue
        # The last is taken whole, since one file's column says nothing about another file.
        *_, value = (one[section][key] for one in layers if key in one.get(section, ()))
        if isinstance(value, dict) or (isinstance(value, str) and re.search(r"\.[A-Za-z]\w*$", value)):
            files[parameter] = value if isinstance(value, dict) else {"file": value}
            del tables[section][key]
    data = {"climate": tables.pop("climate", {}), "parameters": tables, "files": files}
    return _validated(ScenarioConfig, data, folder, where)


def read_toml(path: Path) -> dict[str, Any]:
    """Return a TOML file's tables, whatever its encoding and line endings."""
    if not path.is_file():
        raise InputError(f"The configuration file {path} does not exist.")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over the 1 MB limit for a configuration file.")
    try:
        return tomllib.loads(re.sub(r"\r+\n?", "\n", decode_text(path.read_bytes())).rstrip("\x1a"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None


def load_config(path: Path | None, options: dict[str, Any] | None = None) -> Config:
    """Return the checked configuration from a TOML file, or the defaults if `path` is None.

    `options`, from the command line, have the file's shape and override it.
    """
    tables, folder = (read_toml(path), path.absolute().parent) if path else ({}, None)
    where = f"{path.name}: " if path else ""
    named = tables.pop("scenarios", {})
    sections = dict.fromkeys(name for model in MODELS for name in model.all_sections())
    baseline = {key: tables.pop(key) for key in (*sections, "climate") if key in tables}
    if not isinstance(named, dict) or len(named) > MAX_SCENARIOS:
        raise InputError(f"{where}write each scenario as [scenarios.NAME], and at most {MAX_SCENARIOS}.")
    fixed = {key for model in MODELS if model.distribution for key in model.distribution.sections()}
    variant, scenarios = _scenario_config([baseline], folder, where), {}
    for name, changes in named.items():
        if not (re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name) and isinstance(changes, dict)):
            raise InputError(f"{where}the scenario '{name}' must be a table named with a-z, 0-9 and _.")
        if given := set(changes) & fixed:
            raise InputError(
                f"{where}the scenario '{name}' cannot change [{min(given)}]; set it for the run."
            )
        scenarios[name] = _scenario_config([baseline, changes], folder, f"{where}scenario '{name}': ")
        if scenarios[name] == variant:
            raise InputError(f"{where}the scenario '{name}' is the same as the baseline.")
    settings = _validated(Settings, tables, folder, where).model_dump()
    settings = _validated(Settings, merge_tables(settings, options or {}), None, "").model_dump()
    return Config(
        **settings, baseline=variant, scenarios=scenarios, file=str(path.absolute()) if path else None
    )
