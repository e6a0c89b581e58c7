"""Read which group each year is in, from a user's table or from NOAA's table of the ONI or the RONI."""

import re
import unicodedata
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from grids.errors import InputError
from grids.names import normalize_name
from grids.receipts import Receipt
from grids.tables.cells import cell_text, read_table
from grids.tables.numbers import NO_LABEL
from grids.tables.table import Table

YEAR_TITLES = ("year", "years", "ano", "anos", "anio", "campana", "temporada")
GROUP_TITLES = ("group", "grupo", "phase", "fase", "enso", "enos", "enso phase", "fase enso", "fase enos")
INDEX_TITLES = ("seas", "yr", "anom")
SEASONS = ("DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ")
PHASES = {1: "El Niño", 0: "Neutral", -1: "La Niña"}
EPISODE_INDEX = 0.45  # °C: what rounds to 0.5
EPISODE_SEASONS = 5
EPISODE_FIRST_MONTH = 7  # of a year that holds an episode from its spring to its autumn
LARGEST_INDEX = 5  # °C; anything larger is a code for no data


class YearGroups(NamedTuple):
    """The years of each group, by its name. A year goes by the calendar year in which it begins."""

    years: dict[str, list[int]]
    is_enso: bool
    first_month: int
    receipt: Receipt


def _columns(header: list[str]) -> list[int]:
    """Return the positions of NOAA's three columns, or else of the year and the group, or else none."""
    titles = list(map(normalize_name, header))
    if set(INDEX_TITLES) <= set(titles):
        return list(map(titles.index, INDEX_TITLES))
    found = [[at for at, one in enumerate(titles) if one in names] for names in (YEAR_TITLES, GROUP_TITLES)]
    return [own[0] for own in found] if all(len(own) == 1 for own in found) else []


def _spelling(group: str) -> str:
    """Return a group's name without case, accents or spaces. Its signs stay, as in A+ and A-."""
    letters = unicodedata.normalize("NFKD", "".join(group.casefold().split()))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _index_signs(table: Table, columns: list[int]) -> list[tuple[int, int]]:
    """Return each season's middle month, counted from year 0, and whether it is warm (1) or cold (-1)."""
    signs: list[tuple[int, int]] = []
    for row, (season, year, cell) in enumerate(zip(*map(table.column, columns), strict=True)):
        try:
            month, index = 12 * int(year) + SEASONS.index(season), float(str(cell).replace(",", "."))
        except (TypeError, ValueError):
            raise table.row_error(row, "it needs a season such as DJF, a year and an anomaly.") from None
        if not abs(index) < LARGEST_INDEX:
            raise table.row_error(row, f"{cell} is not a possible anomaly.")
        if signs and month != signs[-1][0] + 1:
            raise table.row_error(row, f"{season} {year} does not follow the season before it.")
        signs.append((month, (index >= EPISODE_INDEX) - (index <= -EPISODE_INDEX)))
    return signs


def _enso_years(table: Table, columns: list[int], first_month: int) -> dict[str, list[int]]:
    """Return the years of each phase. A year has the phase of the summer whose January it holds."""
    runs = [(sign, list(run)) for sign, run in groupby(_index_signs(table, columns), lambda one: one[1])]
    years: dict[str, list[int]] = {name: [] for name in PHASES.values()}
    for number, (sign, run) in enumerate(runs):
        is_short = len(run) < EPISODE_SEASONS
        if sign and is_short and number in (0, len(runs) - 1):
            continue  # the table does not show whether it is an episode
        januaries = (month // 12 for month, _ in run if month % 12 == 0)
        years[PHASES[0 if is_short else sign]] += [year - (first_month > 1) for year in januaries]
    return years


def _listed_years(table: Table, columns: list[int], first_month: int) -> dict[str, list[int]]:
    """Return the years of each group in a user's table. A year with a blank group is in none."""
    years: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}
    seen = set()
    for row, cells in enumerate(zip(*map(table.column, columns), strict=True)):
        written, group = map(cell_text, cells)
        year = int(written[:4]) if re.match(r"[0-9]{4}", written) else 0
        spans = [f"{year}{mark}{end}" for mark in "/-–" for end in (year + 1, str(year + 1)[2:])]
        if written.replace(" ", "") not in ([str(year)] if first_month == 1 else spans) or not year:
            form = "2015, since it begins in January" if first_month == 1 else "2015/2016, since it spans two"
            raise table.row_error(row, f"write the year '{written}' like {form}. See --first-month.")
        if year in seen:
            raise table.row_error(row, f"the year {written} is listed twice.")
        seen.add(year)
        if group.casefold() not in NO_LABEL:
            years.setdefault(spellings.setdefault(_spelling(group), group), []).append(year)
    return years


def read_year_groups(path: Path, first_month: int | None) -> YearGroups:
    """Return the groups in a file, for years that begin in `first_month`, or raise `InputError`.

    Without a month, the years of NOAA's tables begin in July and those of any other in January.
    """
    needs = "a year and a group, or NOAA's SEAS, YR and ANOM."
    table = read_table(path, lambda header: bool(_columns(header)), needs)
    columns = _columns(table.header)
    is_enso = len(columns) == len(INDEX_TITLES)
    first_month = first_month or (EPISODE_FIRST_MONTH if is_enso else 1)
    cells = zip(*map(table.column, columns[-2:]), strict=True)
    table = table.filter_rows(
        [cell_text(year)[:1].isdigit() or group != "" for year, group in cells], "a note"
    )
    years = (_enso_years if is_enso else _listed_years)(table, columns, first_month)
    if not any(years.values()):
        raise InputError(f"{path.name} puts no year in a group.")
    meanings = ("season", "year", "anomaly") if is_enso else ("year", "group")
    has_group = [is_enso or cell_text(cell).casefold() not in NO_LABEL for cell in table.column(columns[1])]
    total = f"Years: {', '.join(f'{len(own)} {group}' for group, own in years.items())}."
    receipt = table.filter_rows(has_group, "no group").receipt(
        dict(zip(columns, meanings, strict=True)), total
    )
    return YearGroups(years, is_enso, first_month, receipt)
