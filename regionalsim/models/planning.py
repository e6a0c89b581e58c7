"""The base of the planners, which find the best calendar of treatments by running every candidate."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Annotated, Any, ClassVar, Generic, TypeVar

import xarray as xr
from pydantic import AfterValidator, Field

from regionalsim.core.arrays import Floats
from regionalsim.core.cell_batches import CellBatch, apply_to_modelled_cells
from regionalsim.core.days import Event
from regionalsim.core.errors import ModelInputError
from regionalsim.core.section import Count, Section
from regionalsim.core.simulator import Maps, Simulator
from regionalsim.core.words import Text, Words
from regionalsim.models.plan_layout import PlanSection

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
    maps_of_good_dates: ClassVar[tuple[str, ...]] = ()  # a table by place has its own column in their stead

    @property
    @abstractmethod
    def name(self) -> str:
        """The planner's name. Its maps are published in `plan-<name>`."""

    @property
    def advises(self) -> str | None:
        """The prefix of the topic under which the bulletin reports `single_treatments`, if any."""
        return None

    @abstractmethod
    def search(self, planning: Keys, weather: xr.Dataset, maps: Maps) -> xr.Dataset:
        """Return the best plans in every modelled cell, in the form that the methods below read."""

    @abstractmethod
    def search_monthly(self, planning: Keys, weather: xr.Dataset, maps: Maps) -> xr.Dataset:
        """Return just enough of `search` for `single_treatments`, with one date in each month."""

    @abstractmethod
    def single_treatments(self, plans: xr.Dataset) -> xr.DataArray:
        """Return the reduction (%) of the yearly mean by one treatment, by `case` and `date` ("MM-DD").

        If the treated animals are replaced each year, the attribute `entry` is the date on which that
        happens, and the dates run from it.
        """

    @abstractmethod
    def treatment(self, planning: Keys) -> Text:
        """Return a description of the treatment in `single_treatments`."""

    def treatment_warnings(self, planning: Keys) -> list[Text]:
        """Return warnings about the chosen treatments, which must accompany any advice on them."""
        return []

    @abstractmethod
    def cautions(self, planning: Keys, plans: xr.Dataset) -> list[Text]:
        """Return what the reader of any plan must be told, after the `treatment_warnings`."""

    @abstractmethod
    def sections(self, planning: Keys, plans: xr.Dataset, words: Words) -> list[PlanSection]:
        """Return one site's plans, for a reader."""

    @abstractmethod
    def records(self, planning: Keys, plans: xr.Dataset) -> list[dict[str, Any]]:
        """Return one site's plans as the rows of a table, with fixed English column names."""

    @abstractmethod
    def maps(self, planning: Keys, plans: xr.Dataset) -> Iterator[xr.DataArray]:
        """Yield the labelled maps that present every cell's plans."""


def percent_reduction(before: xr.DataArray, after: xr.DataArray) -> xr.DataArray:
    """Return the reduction (%) from `before` to `after`, or NaN where `before` is not above 0."""
    return 100 * (1 - after / before.where(before > 0))


def reduction_by_date(plans: xr.Dataset, before: str, after: str) -> xr.DataArray:
    """Return the reduction (%) by `date`, from the result `before` to each result `<after>MM-DD`."""
    dates = list(plans.attrs["dates"])
    by_date = plans[[after + date for date in dates]].to_dataarray("date").assign_coords(date=dates)
    return percent_reduction(plans[before], by_date)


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
