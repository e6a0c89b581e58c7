"""A `risk.zarr`, opened for reporting."""

import json
from functools import cached_property
from pathlib import Path

import pandas as pd
import xarray as xr

from flows.issue.notes import WEAKNESSES, Note, from_json
from flows.service.steps.run_models import FORMAT_VERSION
from flows.words import Words
from grids.errors import InputError, blaming
from grids.gis.zarr_store import map_names, open_store
from grids.space.grid import Array, Grid
from regionalsim.core.variables import Variable
from regionalsim.forecast.outlook_variables import lead_name


class Issue:
    def __init__(self, store: Path) -> None:
        with blaming(str(store)):
            self.data = open_store(store)
            self.attrs = self.data.attrs
            if (version := self.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{store} has format {version}; this release reads up to {FORMAT_VERSION}.")
        self.grid = Grid.of(self.data)
        self.date = pd.Timestamp(self.attrs["issue_date"])
        self.notes: list[Note] = from_json(self.attrs["notes"])
        self.credits: list[str] = json.loads(self.attrs["weather_sources"])
        self.synthetic = self.attrs["synthetic"] == "true"

    @cached_property
    def maps(self) -> xr.Dataset:
        """In memory, in the order in which they were made."""
        return self.data[self.attrs["maps"].split()].load()

    @cached_property
    def variables(self) -> dict[str, Variable]:
        return {name: Variable.of(self.maps[name]) for name in map_names(self.maps)}

    @cached_property
    def subjects(self) -> list[Variable]:
        """The risk map of each indicator."""
        return [one for one in self.variables.values() if one.legend == "risk" and one.lead is None]

    def leads(self, subject: Variable) -> list[int]:
        risks = (
            one for one in self.variables.values() if one.subject == subject.subject and one.legend == "risk"
        )
        return [one.lead for one in risks if one.lead is not None]

    def at_lead(self, subject: Variable, kind: str, lead: int) -> Variable | None:
        return self.variables.get(lead_name(subject.subject, kind, lead))

    def values(self, variable: Variable) -> Array:
        return self.maps[variable.name].values

    def skill(self, subject: Variable, lead: int) -> str:
        return str(self.maps[lead_name(subject.subject, "risk", lead)].attrs.get("skill", "shown"))

    def provinces(self, subject: Variable) -> list[str]:
        """Those in the indicator's region."""
        return json.loads(self.attrs["provinces"])[subject.subject]

    @staticmethod
    def weakness(variable: Variable, words: Words) -> str:
        return words(WEAKNESSES.get(variable.subject, ""))

    def warnings(self, words: Words) -> list[str]:
        return [words(one.text) for one in self.notes if one.warning]

    def remarks(self, words: Words) -> list[str]:
        return [words(one.text) for one in self.notes if not one.warning]

    def titled(self, title: str, words: Words) -> str:
        """Marked if the weather is synthetic, for places where a title stands alone."""
        return f"{title} [{words('synthetic', 'sintético')}]" if self.synthetic else title
