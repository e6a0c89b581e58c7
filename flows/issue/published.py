"""Open a published store of maps for reporting."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from flows.issue.censuses import Districts
from flows.issue.metadata import (
    BENEFITS_GROUP,
    FORMAT_VERSION,
    OUTLINES_FILE,
    SURVEYS_FILE,
    IssueMetadata,
    Metadata,
)
from flows.issue.notes import SHORT_LIMIT, Note, departure_notes, note, remarks_among, warning, warnings_among
from flows.issue.surveys.totals import IssueSurveys
from grids.errors import InputError, as_input_error
from grids.gis.stored_series import read_by_tile
from grids.gis.zarr_store import open_store
from grids.space.grid import Array, Grid
from grids.space.outlines import Outlines
from grids.space.regions import COUNTRY, Region, find_region, region_of_provinces
from regionalsim.core.variables import Skill, Variable
from regionalsim.core.words import ENGLISH, NO_TEXT, Text, Words, capitalised, text
from regionalsim.forecast.members import Climate
from regionalsim.forecast.outlook_variables import Curve, LeadMap, curve_name, lead_name
from regionalsim.models.base import Indicator, Model
from regionalsim.models.registry import MODELS, model_of_topic, territories
from regionalsim.models.species import RangeLimit, RiskTopic, Species

Kind = TypeVar("Kind", bound=Metadata)


def issue_title(species: Sequence[Species]) -> Text:
    """Return the title of an issue about these species."""
    names = list(dict.fromkeys(one.in_title for one in species))
    return Text(*map(capitalised, text("title.issue", species=names)))


def species_of(variable: Variable) -> Species | None:
    """Return the species that a map is about, or None if its model is not registered."""
    named = (model for model in MODELS if model.name == variable.model)
    model = next(named, model_of_topic(variable.subject))  # the first release noted only the topic
    return model.species if model else None


def configured_model(topic: str, parameters: Mapping[str, Any]) -> Model:
    """Return a topic's model, under the parameters in a store's metadata."""
    model = model_of_topic(topic)
    assert model is not None
    return model(**{name: kind.model_validate(parameters[name]) for name, kind in model.sections().items()})


def _range_limit(variable: Variable, data: xr.Dataset) -> RangeLimit | None:
    """Return the range limit that applies to the variable, if `data` has the map of that range."""
    limit = species.range_limit if (species := species_of(variable)) else None
    return limit if limit and limit.map in data and limit.map != variable.name else None


def range_caveat(variable: Variable, data: xr.Dataset) -> str:
    """Return a sentence that says to mask the variable with its species' range, or "" if it has none.

    It goes in files that hold the values everywhere, even beyond the range.
    """
    limit = _range_limit(variable, data)
    return ENGLISH("note.mask_with", map=limit.map, reason=limit.reason) if limit else ""


class PublishedStore(Generic[Kind]):
    """An open store of maps, an issue's or a plan's, with its metadata, grid and outlines."""

    def __init__(self, store: Path, kind: type[Kind]) -> None:
        self.store = store
        with as_input_error(str(store)):
            self.data = open_store(store)
            if (version := self.data.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{store} has format {version}; this release reads up to {FORMAT_VERSION}.")
            self.metadata = kind.from_attributes(self.data.attrs)
        self.grid = Grid.of(self.data)
        outlines = store.with_name(OUTLINES_FILE)
        self.outlines = Outlines.load(outlines if outlines.exists() else None)
        self.date = pd.Timestamp(self.metadata.issue_date)
        # Official outlines may have been given since.
        outdated = warning("note.outlines_failed") if self.outlines.origin else None
        self.notes: list[Note] = [one for one in self.metadata.notes if one != outdated]

    @cached_property
    def maps(self) -> xr.Dataset:
        """The (lat, lon) maps, loaded into memory, in the order in which they were made."""
        with as_input_error(str(self.store)):
            return self.data[self.metadata.maps].load()

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """Each map's title, unit and legend, by name."""
        return {name: Variable.from_labelled(self.data[name]) for name in self.metadata.maps}

    @cached_property
    def shown(self) -> list[Variable]:
        """The maps to draw. A scenario's signed change takes the place of its reduction."""
        has_changes = any(one.legend == "change" for one in self.variables.values())
        return [one for one in self.variables.values() if not (has_changes and one.legend == "reduction")]

    def values(self, variable: Variable) -> Array:
        """Return the variable's (lat, lon) array."""
        return self.maps.variables[variable.name].values

    def region_of(self, variable: Variable) -> shapely.Geometry:
        """Return the polygon that the variable was modelled for. Pictures clip the edge cells to it."""
        return self.modelled_region(variable).shape

    def modelled_region(self, variable: Variable) -> Region:
        """Return the region that the variable was modelled for."""
        if self.metadata.region_outline:
            return Region(self.metadata.region, shapely.from_wkt(self.metadata.region_outline))
        species = species_of(variable)
        name = self.metadata.region or (species.territory.name if species else COUNTRY)
        groups = {name: territory.provinces for name, territory in territories().items()}
        return find_region(name, groups, self.outlines.modelled)

    def map_credits(self, words: Words) -> list[str]:
        """Return the credit for the province outlines, and then that for the towns."""
        origin = self.outlines.origin
        outlines = words("credit.outlines", origin=origin) if origin else words("credit.outlines_unofficial")
        return [outlines, words("credit.towns")]

    @staticmethod
    def known_limits(variable: Variable) -> Text:
        """Return the sentence on the known limits of the model behind a map."""
        species = species_of(variable)
        if (
            species
            and species.presence
            and variable.name in (species.presence.index, species.presence.classes)
        ):
            return species.presence.limits
        return species.weakness if species else NO_TEXT

    def range_limit(self, variable: Variable) -> RangeLimit | None:
        """Return the range limit of the variable's species, if the store has its map."""
        return _range_limit(variable, self.data)

    def beyond_range(self, variable: Variable) -> Array:
        """Return the (lat, lon) mask of the cells outside the range of the variable's species."""
        limit = self.range_limit(variable)
        return self.maps.variables[limit.map].values == 0 if limit else np.zeros(self.grid.shape, bool)

    def warnings(self, words: Words) -> list[str]:
        return list(map(words, warnings_among(self.notes)))

    def remarks(self, words: Words) -> list[str]:
        return list(map(words, remarks_among(self.notes)))

    def mark_if_synthetic(self, title: str, words: Words) -> str:
        """Return the title, with a warning added if the weather is synthetic."""
        return words("title.synthetic", title=title) if self.metadata.synthetic else title


@dataclass(frozen=True)
class Subject:
    """One topic of an issue, such as larvae on pasture, with its species, main maps and region."""

    topic: RiskTopic
    species: Species
    risk: Variable  # the map for the issue date
    region: Region
    presence: Variable | None  # the species' map of classes, if the issue has it


class Issue(PublishedStore[IssueMetadata]):
    """An open `risk.zarr`, with the districts to report on. `today` is the issue date's index in `days`."""

    def __init__(self, store: Path, districts: Districts | None = None) -> None:
        super().__init__(store, IssueMetadata)
        self.districts = districts or Districts()
        self.notes += [*self._notes_on_an_older_issue(), *self.districts.notes]
        self.days: pd.DatetimeIndex = self.data.indexes["time"]
        self.today: int = self.days.get_loc(self.date)

    def _notes_on_an_older_issue(self) -> Iterator[Note]:
        """Yield the notes that an issue of an earlier release did not store."""
        if any(self.metadata.benefit(topic) is None for topic in self.metadata.monthly_benefit):
            yield note("note.no_timing")
        if self.metadata.models is None:
            ran = [model for model in MODELS if any(one.name in self.data for one in model.series)]
            yield from departure_notes(ran, self.metadata.parameters)
            if any(model.distribution for model in ran):
                yield warning("note.no_distribution")
        if self.metadata.region_outline is None and not self._region_is_provinces:
            yield warning("note.border_unknown")

    @cached_property
    def _region_is_provinces(self) -> bool:
        """Whether the region is made of whole provinces, and was not drawn in a user's file."""
        if self.metadata.region_outline is not None:
            return not self.metadata.region_outline
        if self.metadata.region.lower() in ("", COUNTRY, *territories()):
            return True
        # The first release kept only a name, which may be a province's or a file's.
        topic, inside = next(iter(self.metadata.provinces.items()))
        if len(inside) != 1:
            return False
        province, has_values = (
            region_of_provinces("", inside),
            self.maps[lead_name(topic, "risk", 0)].notnull(),
        )
        covers_it = self.grid.box.intersection(province.box) == province.box
        return covers_it and np.array_equal(province.mask(self.grid), has_values)

    def _region(self, prefix: str) -> Region:
        """Return the region that was modelled for the topic with that prefix."""
        name, outline = self.metadata.region, self.metadata.region_outline
        if not self._region_is_provinces:
            return Region(name, shapely.from_wkt(outline) if outline else shapely.box(*self.grid.box))
        region = region_of_provinces(
            capitalised(COUNTRY), self.metadata.provinces[prefix], self.outlines.modelled
        )
        return replace(region, name=region.members[0]) if name and len(region.members) == 1 else region

    @cached_property
    def subjects(self) -> list[Subject]:
        """The topics that have a risk map, in the order of their maps."""
        risks = (one for one in self.variables.values() if one.legend == "risk" and one.lead is None)
        return [self._subject(risk, model_of_topic(risk.subject)) for risk in risks]

    def _subject(self, risk: Variable, model: type[Model] | None) -> Subject:
        """Return the topic of a risk map, or raise `InputError` if its model is not registered."""
        if model is None or model.topic is None:
            raise InputError(f"The issue maps '{risk.subject}', but no model of that topic is registered.")
        presence = self.variables.get(model.species.presence.classes) if model.species.presence else None
        return Subject(model.topic, model.species, risk, self._region(risk.subject), presence)

    def region_of(self, variable: Variable) -> shapely.Geometry:
        """Return the polygon that the variable was modelled for, from its topic if it has one."""
        species = species_of(variable)
        own = [one for one in self.subjects if species and one.species.territory == species.territory]
        if own:
            return own[0].region.shape
        if self.metadata.region_outline is None:  # the first release's names cannot be looked up
            return shapely.union_all([one.region.shape for one in self.subjects])
        return super().region_of(variable)

    @cached_property
    def surveys(self) -> IssueSurveys | None:
        """The totals of the house surveys, if the issue was given any and may advise on spraying."""
        return None if self.has_changed_climate else IssueSurveys.load(self.store.with_name(SURVEYS_FILE))

    @property
    def short_limit(self) -> Text:
        """The line that says that the figures are modelled, which any surveys are not."""
        return text("limit.short_with_surveys") if self.surveys else SHORT_LIMIT

    @property
    def title(self) -> Text:
        return issue_title([subject.species for subject in self.subjects])

    def indicator(self, subject: Subject) -> Indicator:
        """Return a topic's indicator, under the issue's parameters."""
        indicator = configured_model(subject.topic.prefix, self.metadata.parameters).indicator()
        assert indicator is not None
        return indicator

    def leads(self, subject: Subject) -> list[int]:
        """Return the numbers of days ahead for which the topic has maps."""
        own = (one for one in self.variables.values() if one.subject == subject.topic.prefix)
        return [one.lead for one in own if one.legend == "risk" and one.lead]

    def at_lead(self, subject: Subject, kind: LeadMap, lead: int) -> Variable | None:
        """Return the topic's map of that kind for `lead` days ahead, or None if there is none."""
        return self.variables.get(lead_name(subject.topic.prefix, kind, lead))

    def series(self, name: str) -> xr.DataArray:
        """Return the lazy (time, lat, lon) series of that name."""
        return read_by_tile(self.data[name], self.store)

    def curve(self, subject: Subject, curve: Curve | None) -> xr.DataArray | None:
        """Return a topic's daily curve, such as a percentile of the outlook, or None if it is not stored.

        If `curve` is None, return the series that the risk classes apply to.
        """
        name = curve_name(subject.risk.series, curve) if curve else subject.risk.series
        return self.series(name) if name in self.data else None

    def benefit_maps(self, subject: Subject) -> Array | None:
        """Return the reduction (%) by one treatment as (case, date, lat, lon), if the issue has it."""
        if (benefit := self.metadata.benefit(subject.topic.prefix)) is None or self.has_changed_climate:
            return None
        group = open_store(self.store / BENEFITS_GROUP.format(subject.topic.prefix))
        return np.array([group[case].values for case in benefit.cases])

    def group(self, name: str) -> xr.Dataset | None:
        """Return a group of the store, or None if the issue lacks it."""
        return open_store(self.store / name) if (self.store / name).exists() else None

    @property
    def has_changed_climate(self) -> bool:
        """Whether the weather of the whole run was changed on purpose, so that it forecasts nothing."""
        return Climate(**self.metadata.parameters.get("climate", {})) != Climate()

    def skill(self, subject: Subject, lead: int) -> Skill:
        """Return whether the outlook showed skill `lead` days ahead in the hindcast."""
        risk = self.at_lead(subject, "risk", lead)
        return risk.skill if risk and risk.skill else "unmeasured"
