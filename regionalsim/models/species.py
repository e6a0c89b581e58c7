"""What a species tells the reports: where it is mapped, who is exposed, and what to do about it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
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
class Species:
    in_title: Text  # its part of an issue's title
    territory: Territory
    weakness: Text  # what the validation found; it goes beside every map
    source: str  # the publication that the model follows


@dataclass(frozen=True)
class Census:
    """A table of counts by district, which users give as `report.<name>` and `report.<name>_columns`."""

    name: str
    things: Text  # in the plural


class Advice(ABC):
    """A topic's own sentences in the bulletin. Each gets finished figures and only words them."""

    reads: ClassVar[tuple[str, ...]] = ()  # the maps whose means `further` wants

    @abstractmethod
    def action(self, words: Words, where: str) -> str:
        """What to do where the risk is high or about to be."""

    def timing(self, words: Words, month: str, cut: str) -> str:
        """What the planner found that one treatment at the start of `month` achieves."""
        return words("advice.timing", month=month, cut=cut)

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
