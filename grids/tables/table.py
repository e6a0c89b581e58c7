"""A table's cells, with the rules for choosing a column and an account of the rows that are left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import geopandas as gpd
import pandas as pd

from grids.errors import InputError
from grids.names import normalize_name
from grids.receipts import Receipt

Rows = list[tuple[int, list[Any]]]  # with their line numbers
OVER = " / "  # joins a title to the one beneath it


@dataclass(frozen=True)
class Table:
    """A file's header and its rows of unparsed cells, each row with its line number."""

    name: str
    header: list[str]
    rows: Rows
    remarks: str = ""  # the title rows and comments
    left_out: tuple[tuple[int, str], ...] = ()  # the line and the reason of every other row
    above: Sequence[Any] = ()  # the cells of the row just above the header
    numbered_by: str = "line"
    other_sheets: tuple[str, ...] = ()  # the names of those that have cells, but no such header

    @classmethod
    def of_features(cls, name: str, features: gpd.GeoDataFrame) -> Self:
        """Return the attributes of a vector file's features, with "" where one is null."""
        frame = pd.DataFrame(features.drop(columns=features.geometry.name)).astype(object)
        cells = frame.where(frame.notna(), "").to_numpy().tolist()
        rows = [[cell.strip() if isinstance(cell, str) else cell for cell in row] for row in cells]
        return cls(name, list(map(str, frame.columns)), list(enumerate(rows, 1)), numbered_by="feature")

    def column(self, index: int) -> list[Any]:
        """Return a column's cells, with "" where a row is too short."""
        return [row[index] if index < len(row) else "" for _, row in self.rows]

    def only_column(self, meaning: str, found: Sequence[int], advice: str = "Keep only one.") -> int | None:
        """Return the one position in `found`, or None if it is empty. Copies of a column count as one."""
        if any(self.column(index) != self.column(found[0]) for index in found[1:]):
            listed = " and ".join(f"'{self.header[index]}'" for index in found)
            raise InputError(
                f"{self.name} has several columns that could each be {meaning}: {listed}. {advice}"
            )
        return found[0] if found else None

    def named_column(self, title: str) -> int:
        """Return the position of the one column that the user means by `title`, or raise `InputError`."""
        name, titles = normalize_name(title), list(enumerate(self.header))
        found = (
            [at for at, one in titles if one.casefold() == title.casefold()]
            or [at for at, one in titles if normalize_name(one) == name]
            or [at for at, one in titles if name in map(normalize_name, one.split(OVER))]
        )
        if (index := self.only_column(f"'{title}'", found)) is None:
            raise InputError(f"{self.name} has no column '{title}'; it has {', '.join(self.header)}.")
        return index

    def row_error(self, row: int, problem: str) -> InputError:
        """Return an `InputError` that names the file and the line of this row."""
        return InputError(f"{self.name}, {self.numbered_by} {self.rows[row][0]}: {problem}")

    def leave_out(self, reasons: Sequence[str]) -> Self:
        """Return the table without the rows that have a reason. A row that stays has ""."""
        rows = list(zip(self.rows, reasons, strict=True))
        left_out = (*self.left_out, *((line, reason) for (line, _), reason in rows if reason))
        return replace(self, rows=[row for row, reason in rows if not reason], left_out=left_out)

    def filter_rows(self, wanted: Sequence[bool], reason: str = "not data") -> Self:
        """Return the table with only the rows that are true in `wanted`. The rest go for this `reason`."""
        return self.leave_out(["" if is_wanted else reason for is_wanted in wanted])

    def receipt(self, meanings: Mapping[int, str], total: str) -> Receipt:
        """Return the receipt, given what each column was taken for and a sentence on the total."""
        left_out: dict[str, list[int]] = {}
        for line, reason in sorted(self.left_out):
            left_out.setdefault(reason, []).append(line)
        columns = {self.header[index]: meaning for index, meaning in sorted(meanings.items())}
        others = [
            title or f"untitled column {index + 1}"
            for index, title in enumerate(self.header)
            if index not in meanings and (title or any(cell != "" for cell in self.column(index)))
        ]
        return Receipt(
            self.name, columns, others, len(self.rows), total, left_out, self.numbered_by, self.other_sheets
        )
