"""Read the optional columns of a list of farms: the weaning, the doses given, and each drug's efficacy."""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from grids.errors import InputError
from grids.names import normalize_name
from grids.tables.numbers import is_blank
from grids.tables.points import PointTable, title_words
from regionalsim.analysis.farms import Farm, GivenDose, drug_named

WEANING_TITLES = ("destete", "fecha destete", "weaning", "weaning date", "date weaning", "weaned")
_DOSE = (
    r"(?:dosis|doses?|drogas?|drugs?|productos?|tratamientos?|treatments?"
    r"|desparasitacion(?:es)?|antiparasitarios?)"
)
_LAST = r"(?:(?:ultim[oa]|last) )?"
# A column of doses may have a number, and a column of dates with the same number, as "droga 1" has "fecha 1".
DOSE_TITLE = re.compile(rf"{_LAST}{_DOSE}(?: (?:aplicad[oa]s?|dadas?|given))? ?(\d*)")
DATE_TITLE = re.compile(
    rf"(?:fecha|date)(?: {_LAST}(?:{_DOSE}|aplicacion))? ?(\d*)|{_LAST}{_DOSE} ?(\d*) date"
)
EFFICACY_WORDS = {"eficacia", "efficacy", "ef", "reduccion", "reduction", "trch", "fecrt"}
# These fit a shapefile's titles of ten letters, as in "ef_ivm".
ABBREVIATIONS = {
    **{"ivm": "ivermectin", "drm": "doramectin", "mox": "moxidectin", "lev": "levamisole"},
    **{"abz": "albendazole", "fbz": "fenbendazole", "rbz": "ricobendazole", "bzd": "benzimidazole"},
}
# A strength or a volume, whose number must not be taken for a day of the month.
QUANTITY = re.compile(r"(?i)\d+(?:[.,]\d+)?\s*(?:%|(?:ml|cc|mg|mcg|kg)\b)")
NO_DOSES = ("no", "ninguna", "ninguno", "0", "0 0")
DAYS_AN_ISSUE_MAY_LAG = 7  # so that a dose given today is not taken for one in the future


class WrittenDose(NamedTuple):
    """A dose whose date has not been parsed yet."""

    drug: str  # an active ingredient
    date: Any
    date_column: int


def _drugs_in(text: str) -> Iterator[tuple[str, str]]:
    """Yield each word of the text that names a drug, with its active ingredient."""
    for word in re.findall(r"[^\W\d_]{3,}", text):
        with suppress(ValueError):
            yield word, drug_named(ABBREVIATIONS.get(word.lower(), word))


def _listed_doses(cell: Any) -> list[tuple[str, str]]:
    """Return the ingredient and the date's text of each dose in "ivermectina 15/04/2026; levamisol ..."."""
    if normalize_name(cell) in NO_DOSES:
        return []
    doses = []
    for part in filter(str.strip, re.split(r"[;,|+\n]", QUANTITY.sub(" ", str(cell)))):
        ((word, ingredient),) = _drugs_in(part)  # or ValueError
        doses.append((ingredient, re.sub(r"^\W*(el|on)\b", "", part.replace(word, " ")).strip(" :()-")))
    return doses


def _parse_efficacy(cell: Any) -> float:
    """Return an efficacy from 0 to 1, written as a share or a percentage."""
    text = str(cell).replace(",", ".").strip()
    number = float(text.removesuffix("%"))
    share = number / 100 if text.endswith("%") or number > 1 else number
    if not 0 <= share <= 1:
        raise ValueError(cell)
    return round(share, 6)


def _efficacies(points: PointTable) -> dict[str, list[float | None]]:
    """Return each row's efficacy by ingredient, or raise `InputError` for a title that leaves a doubt."""
    columns: dict[str, list[float | None]] = {}
    for at, title in enumerate(points.table.header):
        drugs, words = [drug for _, drug in _drugs_in(title)], set(normalize_name(title).split())
        is_efficacy = bool(EFFICACY_WORDS & words) and not words & {"fecha", "date"}
        if not (is_efficacy or drugs):
            continue
        if not is_efficacy or len(drugs) != 1 or drugs[0] in columns:
            raise InputError(
                f"{points.table.name}: '{title}' is not understood. Give each known drug one column of "
                "efficacy, titled as in 'eficacia ivermectina' or 'ef_ivm', and list the doses under 'dosis'."
            )
        points.read_as[at] = f"the efficacy of {drugs[0]}"
        columns[drugs[0]] = points.parsed(at, _parse_efficacy, "share")
    return columns


def _dose_columns(points: PointTable) -> Iterator[tuple[int, int | None]]:
    """Yield the position of each column of doses, and that of its column of dates if it has one."""
    titles = list(map(title_words, points.table.header))
    date_numbers = {one: date[1] or date[2] or "" for one in titles if (date := DATE_TITLE.fullmatch(one))}
    for at, title in enumerate(titles):
        if dose := DOSE_TITLE.fullmatch(title):
            points.read_as[at] = "doses given"
            yield (
                at,
                points.column(
                    "dates of doses", [one for one in date_numbers if date_numbers[one] == dose[1]]
                ),
            )


def _written_doses(points: PointTable) -> list[list[WrittenDose]]:
    """Return each row's doses. A date that has no drug is marked as a bad cell."""
    doses: list[list[WrittenDose]] = [[] for _ in points.names]
    for column, date_column in _dose_columns(points):
        dates = [""] * len(doses) if date_column is None else points.table.column(date_column)
        for row, listed in enumerate(points.parsed(column, _listed_doses, "drug")):
            for drug, date in listed or []:
                is_apart = not date and date_column is not None
                doses[row].append(
                    WrittenDose(drug, dates[row], date_column or 0)
                    if is_apart
                    else WrittenDose(drug, date, column)
                )
            if not is_blank(dates[row]) and is_blank(points.table.column(column)[row]):
                points.mark_bad(row, column, "drug")
    return doses


def _mark_doses_passed_over(points: PointTable) -> None:
    """Mark each cell of an unread column that may tell of a dose, since a plan must not go without it."""
    for at, title in enumerate(points.table.header):
        if at not in points.read_as:
            is_of_doses = re.search(rf"\b{_DOSE}\b", title_words(title))
            for row, cell in enumerate(points.table.column(at)):
                if not is_blank(cell) and (is_of_doses or any(_drugs_in(str(cell)))):
                    points.mark_bad(row, at, "unread")


def read_farms(points: PointTable, today: dt.date) -> list[Farm | None] | None:
    """Return each row's farm, or None for the whole table if it has no column of weaning dates.

    A row without a weaning date has no farm. Nor has one with a bad cell, since its plan would be wrong.
    """
    weaning_column, efficacies = points.column("the weaning", WEANING_TITLES), _efficacies(points)
    if weaning_column is None:
        if efficacies:
            raise InputError(
                f"{points.table.name} has efficacies, but no column of weaning dates ('destete')."
            )
        return None
    doses = _written_doses(points)
    _mark_doses_passed_over(points)

    parse_date = points.date_parser(
        [*points.table.column(weaning_column), *(one.date for row in doses for one in row)]
    )
    latest = today + dt.timedelta(days=DAYS_AN_ISSUE_MAY_LAG)
    farms: list[Farm | None] = []
    for row, weaning in enumerate(points.parsed(weaning_column, parse_date, "date")):
        given = []
        for dose in doses[row]:
            try:
                given.append(GivenDose(parse_date(dose.date), dose.drug))
            except ValueError:
                points.mark_bad(row, dose.date_column, "date")
                continue
            if weaning and not weaning <= given[-1].date <= latest:
                points.mark_bad(row, dose.date_column, "dose date")
        tested = {drug: share for drug, shares in efficacies.items() if (share := shares[row]) is not None}
        is_usable = weaning is not None and row not in points.bad_cells
        farms.append(Farm(weaning, tuple(sorted(set(given))), tested) if weaning and is_usable else None)
    return farms
