"""What planners share. Each finds the best control calendar by running every candidate for years."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Annotated, ClassVar, Generic, TypeVar

import xarray as xr
from pydantic import AfterValidator, Field

from regionalsim.core.arrays import Floats
from regionalsim.core.days import Event
from regionalsim.core.engine import Maps, Simulator
from regionalsim.core.errors import ModelInputError
from regionalsim.core.section import Count, Section
from regionalsim.core.trials import Trials, in_modelled_cells
from regionalsim.core.words import Text, Words

LEAST_YEARS = 3
MonthDay = Annotated[str, AfterValidator(lambda text: Event(yearly=text).yearly)]
Dates = Annotated[
    tuple[MonthDay, ...], Field(min_length=1, max_length=36), AfterValidator(lambda d: tuple(sorted(set(d))))
]
MONTHLY = tuple(f"{month:02d}-01" for month in range(1, 13))


class TooFewYearsError(ModelInputError):
    pass


class PlanningKeys(Section):
    """Each planner adds its own keys of `[planning]` to these."""

    years: Annotated[Count, Field(ge=LEAST_YEARS)] = 10


Keys = TypeVar("Keys", bound=PlanningKeys)


class Planner(ABC, Generic[Keys]):
    title: ClassVar[Text]
    read_with_presence: ClassVar[str | None] = None  # the map that is drawn beside the species' presence

    @property
    @abstractmethod
    def name(self) -> str:
        """Its maps are published in `plan-<name>`."""

    @property
    def advises(self) -> str | None:
        """The topic whose part of the bulletin says what `monthly_benefit` found."""
        return None

    @abstractmethod
    def cautions(self, planning: Keys) -> list[Text]: ...

    @abstractmethod
    def search(self, planning: Keys, weather: xr.Dataset, maps: Maps) -> xr.Dataset: ...

    @abstractmethod
    def monthly_benefit(self, planning: Keys, weather: xr.Dataset, maps: Maps) -> xr.DataArray:
        """By `case` and `month`, the percentage that one treatment on its first day cuts from the mean."""

    def treatment(self, planning: Keys) -> Text | None:
        """What that treatment is, where it can vary."""
        return None

    @abstractmethod
    def lines(self, planning: Keys, plans: xr.Dataset, words: Words) -> Iterator[str]:
        """One site's plans as text."""

    @abstractmethod
    def maps(self, planning: Keys, plans: xr.Dataset) -> Iterator[xr.DataArray]:
        """Every cell's plans, labelled."""


def percent_cut(before: xr.DataArray, after: xr.DataArray) -> xr.DataArray:
    """Missing where there was nothing to cut."""
    return 100 * (1 - after / before.where(before > 0))


def cut_by_month(plans: xr.Dataset, before: str, after: str) -> xr.DataArray:
    """From the results named `after` and then each of `MONTHLY`."""
    by_month = plans[[after + date for date in MONTHLY]].to_dataarray("month").drop_vars("month")
    return percent_cut(plans[before], by_month)


def search_cells(
    recipe: Callable[[], Simulator],
    search: Callable[[Trials], Floats],
    names: list[str],
    weather: xr.Dataset,
    maps: Maps | None,
) -> xr.Dataset:
    """`search` gives (row, name) for each block of cells."""
    results = in_modelled_cells(recipe, search, weather, maps, axes={"result": names}, dtype="f4")
    found = results.to_dataset("result")
    return found.assign_attrs(years=round(weather.sizes["time"] / 365.25))
