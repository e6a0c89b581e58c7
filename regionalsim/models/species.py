"""The classes that tell the reports where a species is mapped, who is exposed, and what to advise."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from regionalsim.core.words import NO_TEXT, Text, Words


@dataclass(frozen=True)
class Territory:
    """The provinces that a species is mapped over unless `--region` says otherwise."""

    name: str  # as `--region` takes it
    title: Text  # completes "the weather does not reach ..."
    provinces: tuple[str, ...]


@dataclass(frozen=True)
class RangeLimit:
    """The edge of a species' range. Beyond it maps are greyed out, and no place is ranked or counted."""

    map: str  # 1 within the range, and 0 beyond
    beyond: Text  # stands in place of a class
    reason: Text


@dataclass(frozen=True)
class Presence:
    """The maps of where a species is likely to be found, by which places are named, ranked and counted."""

    index: str
    classes: str  # a map of 1 unlikely to 4 very likely, whose breaks are the index's
    limits: Text
    if_present: Text  # what the topic's own figures are of


@dataclass(frozen=True)
class DistrictShare:
    """A ratio of two counts by district, which users give in the table `report.<name>`."""

    name: str
    part: str  # the keys under which `report.<name>_columns` names the two columns
    whole: str
    part_columns: tuple[str, ...]  # their usual titles
    whole_columns: tuple[str, ...]


@dataclass(frozen=True)
class Species:
    """What the reports say about a species, and where they map it."""

    in_title: Text  # its part of an issue's title
    territory: Territory
    weakness: Text  # what the validation found; it goes beside every map
    source: str  # the publication that the model follows
    range_limit: RangeLimit | None = None
    presence: Presence | None = None
    introduction: Text = NO_TEXT  # what it is and why it matters, for the front page


@dataclass(frozen=True)
class CensusDefinition:
    """A kind of table of counts by district, given as `report.<name>` and `report.<name>_columns`."""

    name: str
    things: Text  # in the plural
    includes: Text = NO_TEXT  # a sentence on what the count takes in that a reader may not expect
    is_rural: bool = False  # so that a place may have none, and a census may leave out the cities


class TimingPhrases(NamedTuple):
    """The parts of a sentence on when to treat, each already in the reader's language."""

    places: str
    dates: str
    reductions: list[str]  # for each of the planner's cases
    treatment: str
    entry: str  # the date on which the treated animals are replaced, if they are


class Advice(ABC):
    """The base class of a topic's sentences in the bulletin. Methods only put given figures into words."""

    needed_maps: ClassVar[tuple[str, ...]] = ()  # the maps whose means `extra_sentences` is given

    @abstractmethod
    def action(self, words: Words, where: str) -> str:
        """Return what to do in the places `where`, whose risk is high or about to be."""

    def seasonal_warnings(self, words: Words, date: dt.date) -> Iterator[str]:
        """Yield what holds at that time of year whatever the maps show."""
        return iter(())

    def timing(self, words: Words, found: TimingPhrases) -> str:
        """Return what one treatment achieves on its good dates."""
        return words("advice.timing", places=found.places, dates=found.dates, cut=found.reductions)

    def hardly_works(self, words: Words, found: TimingPhrases) -> str:
        """Return that one treatment achieves little on any date."""
        return words("advice.hardly_works", places=found.places, cut=found.reductions)

    def too_late(self, words: Words, found: TimingPhrases) -> str:
        """Return which dates are left once the good ones have passed. `found.dates` is "" if none is."""
        raise NotImplementedError("A planner whose animals have an entry needs this sentence")

    def usual_year(self, words: Words, highest: str, lowest: str) -> str:
        """Return in which months the model's normal year is highest and lowest."""
        return words("advice.usual_year", highest=highest, lowest=lowest)

    def extra_sentences(self, words: Words, means: Mapping[str, float]) -> Iterator[str]:
        """Yield any other advice. `means` has the place's mean of each of `needed_maps` in the issue."""
        return iter(())


@dataclass(frozen=True)
class RiskTopic:
    """A risk that has its own maps, rows in the tables and pages in the bulletin."""

    prefix: str  # of its maps' and fields' names
    title: Text
    short_title: Text
    advice: Advice
    census: CensusDefinition | None = None
    leads_with_standing: bool = False  # if its standing against normal is surer than its class
    stands_in_for: str | None = None  # the bulletin has it only where it lacks that topic
    takes_surveys: bool = False  # house surveys are reported with it, and decide where its advice is to spray
