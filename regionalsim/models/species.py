"""What a species tells the reports: where it is mapped, who is exposed, and what to do about it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from regionalsim.core.words import Text, Words


@dataclass(frozen=True)
class Territory:
    """The provinces that a species is mapped over unless `--region` says otherwise."""

    name: str  # as `--region` takes it
    title: Text  # completes "the weather does not reach ..."
    provinces: tuple[str, ...]


@dataclass(frozen=True)
class RangeLimit:
    """Beyond it a species is not expected: its maps are veiled, and nothing is ranked or counted."""

    map: str  # 1 within the range, and 0 beyond
    beyond: Text  # stands in place of a class
    reason: Text


@dataclass(frozen=True)
class Presence:
    """Where a species is likely to be found. Places are named, ranked and counted by it."""

    index: str
    classes: str  # a map of 1 unlikely to 4 very likely, whose breaks are the index's
    limits: Text
    if_present: Text  # what the topic's own figures are of


@dataclass(frozen=True)
class DistrictShare:
    """One count over another, which users give by district as `report.<name>`."""

    name: str
    part: str  # the keys under which `report.<name>_columns` names the two columns
    whole: str
    part_columns: tuple[str, ...]  # their usual titles
    whole_columns: tuple[str, ...]


@dataclass(frozen=True)
class Species:
    in_title: Text  # its part of an issue's title
    territory: Territory
    weakness: Text  # what the validation found; it goes beside every map
    source: str  # the publication that the model follows
    range_limit: RangeLimit | None = None
    presence: Presence | None = None


@dataclass(frozen=True)
class Census:
    """A table of counts by district, which users give as `report.<name>` and `report.<name>_columns`."""

    name: str
    things: Text  # in the plural
    is_rural: bool = False  # so that a place may have none, and a census may leave out the cities


class Advice(ABC):
    """A topic's own sentences in the bulletin. Each gets finished figures and only words them."""

    reads: ClassVar[tuple[str, ...]] = ()  # the maps whose means `further` wants

    @abstractmethod
    def action(self, words: Words, where: str) -> str:
        """What to do where the risk is high or about to be."""

    def timing(self, words: Words, month: str, cuts: Sequence[str], treatment: Text | None) -> str:
        """What one treatment at the start of `month` achieves, in each case that the planner judges."""
        return words("advice.timing", month=month, cut=list(cuts))

    def further(self, words: Words, means: Mapping[str, float]) -> Iterator[str]:
        """`means` are the place's, for those of `reads` that the issue has."""
        return iter(())


@dataclass(frozen=True)
class Topic:
    """A risk that has its own maps, rows in the tables and pages in the bulletin."""

    prefix: str  # of its maps' and fields' names
    title: Text
    short_title: Text
    advice: Advice
    census: Census | None = None
    stands_in_for: str | None = None  # the bulletin has it only where it lacks that topic
