"""Read the optional columns of a list of farms: the weaning, the doses given, and each drug's efficacy."""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from grids.errors import InputError
from grids.tables.points import PointTable, is_blank, title_words
from regionalsim.analysis.farms import Farm, GivenDose, drug_named

WEANING_TITLES = ("destete", "fecha destete", "weaning", "weaning date", "date weaning", "weaned")
DOSES_TITLES = (
    *("dosis", "dosis aplicadas", "dosis dadas", "tratamientos", "desparasitaciones"),
    *("doses", "doses given", "treatments"),
)
# One dose may also be a pair of columns, such as "droga 1" and "fecha 1".
DRUG_TITLE = re.compile(r"(?:droga|drug|producto)(?: (?:dosis|dose|tratamiento))? ?(\d*)")
DATE_TITLE = re.compile(
    r"(?:fecha|date)(?: (?:dosis|dose|tratamiento))? ?(\d*)|(?:dose|treatment) ?(\d*) date"
)
EFFICACY_WORDS = {"eficacia", "efficacy", "trch", "fecrt"}
# A column with one of these words holds something that a plan must not quietly go without.
FARM_WORDS = {"destete", "weaning", "dosis", "dose", "doses", "droga", "drug", "tratamiento", "treatment"}
NO_DOSES = ("no", "ninguna", "ninguno", "0", "0.0")
DAYS_AN_ISSUE_MAY_LAG = 7  # so that a dose given today is not taken for one in the future


def _drugs_in(text: str) -> Iterator[tuple[str, str]]:
    """Yield each word of the text that names a drug, with its active ingredient."""
    for word in re.findall(r"[^\W\d_]{4,}", text):
        with suppress(ValueError):
            yield word, drug_named(word)


def _listed_doses(cell: Any) -> list[tuple[str, str]]:
    """Return the ingredient and the date's text of each dose in "ivermectina 15/04/2026; levamisol ..."."""
    doses = []
    for part in [] if str(cell).lower() in NO_DOSES else filter(str.strip, re.split(r"[;,|+\n]", str(cell))):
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
    """Return each row's efficacy, by the ingredient that a column's title names."""
    columns: dict[str, list[float | None]] = {}
    for at, title in enumerate(points.table.header):
        drugs = [ingredient for _, ingredient in _drugs_in(title)]
        if not EFFICACY_WORDS & set(title_words(title).split()):
            continue
        if len(drugs) != 1 or drugs[0] in columns:
            raise InputError(
                f"{points.table.name}: '{title}' must name one known drug that no other column of efficacy "
                "names, as in 'eficacia ivermectina'."
            )
        points.read_as[at] = f"the efficacy of {drugs[0]}"
        columns[drugs[0]] = points.parsed(at, _parse_efficacy, "share")
    return columns


def _dose_pairs(points: PointTable) -> Iterator[tuple[int, int]]:
    """Yield the positions of each dose's column of drugs and its column of dates."""
    titles = list(map(title_words, points.table.header))
    for at, title in enumerate(titles):
        if not (drug := DRUG_TITLE.fullmatch(title)):
            continue
        dates = {
            one
            for one in titles
            if (date := DATE_TITLE.fullmatch(one)) and (date[1] or date[2] or "") == drug[1]
        }
        if (date_column := points.column(f"the date of dose {drug[1]}".strip(), dates)) is not None:
            points.read_as[at] = f"the drug of dose {drug[1]}".strip()
            yield at, date_column


def _written_doses(points: PointTable) -> list[list[tuple[int, str, Any]]]:
    """Return each row's doses, as the column that dates each, its ingredient and its unparsed date."""
    column = points.column("the doses given", DOSES_TITLES)
    listed = points.parsed(column, _listed_doses, "drug")
    doses = [[(column or 0, *dose) for dose in row or []] for row in listed]
    for drug_column, date_column in _dose_pairs(points):
        drugs = points.parsed(drug_column, drug_named, "drug")
        for row, (drug, date) in enumerate(zip(drugs, points.table.column(date_column), strict=True)):
            if drug:
                doses[row].append((date_column, drug, date))
            elif not is_blank(date) and is_blank(points.table.column(drug_column)[row]):
                points.mark_bad(row, drug_column, "drug")
    return doses


def read_farms(points: PointTable, today: dt.date) -> list[Farm | None] | None:
    """Return each row's farm, or None for the whole table if it has no column of weaning dates.

    A row without a weaning date has no farm. Nor has one with a bad cell, since its plan would be wrong.
    """
    weaning_column = points.column("the weaning", WEANING_TITLES)
    efficacies, doses = _efficacies(points), _written_doses(points) if weaning_column is not None else []
    for at, title in enumerate(points.table.header):
        if at not in points.read_as and (
            FARM_WORDS & set(title_words(title).split()) or any(_drugs_in(title))
        ):
            hint = "destete, dosis, droga 1 with fecha 1, and eficacia ivermectina"
            raise InputError(f"{points.table.name}: '{title}' is not understood. Farms' columns are {hint}.")
    if weaning_column is None:
        if efficacies:
            raise InputError(
                f"{points.table.name} has efficacies, but no column of weaning dates ('destete')."
            )
        return None

    parse_date = points.date_parser(
        [*points.table.column(weaning_column), *(d for row in doses for *_, d in row)]
    )
    farms: list[Farm | None] = []
    for row, weaning in enumerate(points.parsed(weaning_column, parse_date, "date")):
        given = []
        for column, drug, written in doses[row]:
            try:
                given.append(GivenDose(parse_date(written), drug))
            except ValueError:
                points.mark_bad(row, column, "date")
                continue
            if weaning and not weaning <= given[-1].date <= today + dt.timedelta(days=DAYS_AN_ISSUE_MAY_LAG):
                points.mark_bad(row, column, "dose date")
        tested = {drug: share for drug, shares in efficacies.items() if (share := shares[row]) is not None}
        is_usable = weaning is not None and row not in points.bad_cells
        farms.append(Farm(weaning, tuple(sorted(given)), tested) if weaning and is_usable else None)
    return farms
