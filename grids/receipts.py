"""The account that a user gets of a table: the columns used, the rows used and left out, and the total."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

MOST_LISTED = 8


def _first_few(items: list[Any]) -> str:
    """Return the first items as a list in words, with a count of the rest."""
    more = f" and {len(items) - MOST_LISTED:,} more" if len(items) > MOST_LISTED else ""
    return ", ".join(map(str, items[:MOST_LISTED])) + more


@dataclass(frozen=True)
class Receipt:
    """What was read from one table. Each row that is neither blank nor the header is used or left out."""

    file: str
    columns: dict[str, str]  # what each was taken for, by title
    other_columns: list[str]
    used: int
    total: str
    left_out: dict[str, list[int]] = field(default_factory=dict)  # the rows' numbers, by reason
    numbered_by: str = "line"
    other_sheets: tuple[str, ...] = ()  # the names of those that are not blank

    @property
    def rows(self) -> int:
        return self.used + sum(map(len, self.left_out.values()))

    def lines(self) -> Iterator[str]:
        """Yield the receipt as lines to print."""
        yield f"{self.file}: {self.used:,} of {self.rows:,} rows used. {self.total}"
        groups = groupby(self.columns, self.columns.get)
        read = (" + ".join(f"'{title}'" for title in titles) + f" as {meaning}" for meaning, titles in groups)
        yield f"  Read {', '.join(read)}."
        if self.other_columns:
            yield "  Not used: " + _first_few([f"'{title}'" for title in self.other_columns]) + "."
        if self.other_sheets:
            yield "  Sheets not read: " + _first_few([f"'{name}'" for name in self.other_sheets]) + "."
        for reason, numbers in self.left_out.items():
            where = f"{self.numbered_by}{'s' * (len(numbers) > 1)} {_first_few(numbers)}"
            yield f"  Left out {len(numbers):,} ({reason}): {where}."

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def summary(self) -> dict[str, Any]:
        """Return what may be published, which names no row and no unused column."""
        return {
            "file": self.file,
            "columns": self.columns,
            "rows": self.rows,
            "used": self.used,
            "left_out": {reason: len(numbers) for reason, numbers in self.left_out.items()},
            "total": self.total,
        } | ({"sheets_not_read": len(self.other_sheets)} if self.other_sheets else {})
