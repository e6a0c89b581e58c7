"""The base of the planners, which find the best calendar of treatments by running every candidate."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Annotated, ClassVar, Generic, TypeVar

import xarray as xr
from pydantic import AfterValidator, Field

from regionalsim.core.arrays import Floats
from regionalsim.core.cell_batches import CellBatch, apply_to_modelled_cells
from regionalsim.core.days import Event
from regionalsim.core.errors import ModelInputError
from regionalsim.core.section import Count, Section
from regionalsim.core.simulator import Maps, Simulator
from regionalsim.core.words import Text, Words

LEAST_YEARS = 3
MonthDay = Annotated[str, AfterValidator(lambda text: Event(yearly=text).yearly)]
Dates = Annotated[
    tuple[MonthDay, ...], Field(min_length=1, max_length=36), AfterValidator(lambda d: tuple(sorted(set(d))))
]
MONTHLY = tuple(f"{month:02d}-01" for month in range(1, 13))


class TooFewYearsError(ModelInputError):
    """The weather has too few whole years to score a plan on."""


class PlanningKeys(Section):
    """The keys of `[planning]` that all planners share. Each planner's subclass adds its own."""

    years: Annotated[Count, Field(ge=LEAST_YEARS)] = 10


Keys = TypeVar("Keys", bound=PlanningKeys)


class Planner(ABC, Generic[Keys]):
    """The base class of a search for the best treatments, and of the presentation of its results."""

    title: ClassVar[Text]
    read_with_presence: ClassVar[str | None] = None  # the map that is drawn beside the species' presence

    @property
    @abstractmethod
    def name(self) -> str:
        """The planner's name. Its maps are published in `plan-<name>`."""

    @property
    def advises(self) -> str | None:
        """The prefix of the topic under which the bulletin reports `monthly_benefit`, if any."""
        return None

    @abstractmethod
    def cautions(self, planning: Keys) -> list[Text]:
        """Return the warnings that go with the plans."""

    @abstractmethod
    def search(self, planning: Keys, weather: xr.Dataset, maps: Maps) -> xr.Dataset:
        """Return the best plans in every modelled cell, in the form that `lines` and `maps` read."""

    @abstractmethod
    def monthly_benefit(self, planning: Keys, weather: xr.Dataset, maps: Maps) -> xr.DataArray:
        """Return the reduction (%) of the mean by one treatment on the 1st, by `case` and `month`."""

    def treatment(self, planning: Keys) -> Text | None:
        """Return a description of the treatment in `monthly_benefit`, or None if it never varies."""
        return None

    @abstractmethod
    def lines(self, planning: Keys, plans: xr.Dataset, words: Words) -> Iterator[str]:
        """Yield the lines of text that present one site's plans."""

    @abstractmethod
    def maps(self, planning: Keys, plans: xr.Dataset) -> Iterator[xr.DataArray]:
        """Yield the labelled maps that present every cell's plans."""


def percent_reduction(before: xr.DataArray, after: xr.DataArray) -> xr.DataArray:
    """Return the reduction (%) from `before` to `after`, or NaN where `before` is not above 0."""
    return 100 * (1 - after / before.where(before > 0))


def reduction_by_month(plans: xr.Dataset, before: str, after: str) -> xr.DataArray:
    """Return the reduction (%) by `month`, from the result `before` to each result `<after>MM-01`."""
    by_month = plans[[after + date for date in MONTHLY]].to_dataarray("month").drop_vars("month")
    return percent_reduction(plans[before], by_month)


def search_cells(
    make_simulator: Callable[[], Simulator],
    search: Callable[[CellBatch], Floats],
    names: list[str],
    weather: xr.Dataset,
    maps: Maps | None,
) -> xr.Dataset:
    """Return a dataset of the search's results in every modelled cell, with a variable for each name.

    `search` takes a `CellBatch` and returns (row, name).
    """
    results = apply_to_modelled_cells(
        make_simulator, search, weather, maps, axes={"result": names}, dtype="f4"
    )
    found = results.to_dataset("result")
    return found.assign_attrs(years=round(weather.sizes["time"] / 365.25))
