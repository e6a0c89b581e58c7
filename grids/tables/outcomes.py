"""The words in which a survey says that it found a species, or did not."""

import re
from typing import Any

import numpy as np

from grids.names import normalize_name
from grids.tables.numbers import MISSING

ABSENT_NAMES = ("absence", "absent", "ausencia", "ausente")
RESULT_NAMES = ("resultado", "resultados", "result", "results", "outcome")
# A yes answers the column's title, whereas "present" means a find under any title.
_YES = re.compile(r"1([.,]0+)?|si|s|yes|y|true|t|verdadero|v")
_NO = re.compile(r"0([.,]0+)?|no|n|false|f|falso")
_FIND = (
    r"presen(t|te|tes|cia|ce)|positiv[eoa]s?|pos|(infesta|detecta|encontra|halla|observa)d[oa]s?"
    r"|infestacion|infested|detected|found|observed|hallazgos?"
)
_BUGS = r"vinchucas?|triatominos?|insectos?|bugs?"
_PRESENT = re.compile(rf"p|\+|{_FIND}|(con|with) ({_FIND}|{_BUGS})")
_ABSENT = re.compile(
    rf"a|ausen(te|tes|cia)|absen(t|ce)|negativ[eoa]s?|neg|libre"
    rf"|(no|not|non|un|sin|without) ?({_FIND}|{_BUGS})"
)
_DENIAL = re.compile(r"(no|not|non|sin|without|nunca|ningun[oa]?|nada|nil|zero|cero|free|limpi[oa])\b")
_OUTCOME_TITLE = re.compile(r"result|outcome|infest|presen|ausen|absen|detec|positiv|hallaz|encontr|found")
_STATE_TITLE = re.compile(r"\b(estado|status|situacion|condicion|vinchucas?)\b")
MAX_STATES = 4


def _outcome_word(cell: Any) -> str:
    """Return a cell as a normalised word, leaving signs, numbers and codes for no data as they are."""
    text = str(cell).lower().replace("−", "-")
    return normalize_name(text) if re.search("[a-z]", text) and text not in MISSING else text


def _parse_outcome(word: str, yes: float, minus: float) -> float | None:
    """Return one word's outcome, where `yes` and `minus` are the outcomes that a yes and a dash mean."""
    if word in MISSING:
        return minus if word in ("-", "–") else np.nan
    for pattern, meaning in ((_YES, yes), (_NO, 1 - yes), (_PRESENT, 1.0), (_ABSENT, 0.0)):
        if pattern.fullmatch(word):
            return meaning
    return None


def parse_outcomes(title: str, cells: list[Any]) -> list[float | None]:
    """Return 1 for each find, 0 for an absence, NaN for no data and None for anything else."""
    words = [_outcome_word(cell) for cell in cells]
    yes, minus = float(normalize_name(title) not in ABSENT_NAMES), 0.0 if "+" in words else np.nan
    return [_parse_outcome(word, yes, minus) for word in words]


def may_be_outcomes(title: str, cells: list[Any]) -> bool:
    """Return whether a column could hold finds and absences.

    It errs towards yes, which only costs the user an option, whereas a wrong no may reverse a fit.
    """
    words = set(map(_outcome_word, cells)) - MISSING
    if all(re.fullmatch(r"\d+([.,]\d+)?", word) for word in words) and any(map(_NO.fullmatch, words)):
        return True
    known = dict(zip(map(_outcome_word, cells), parse_outcomes("", cells), strict=True))
    # A lone letter among others that mean nothing is a site's or a sex's.
    letters_count = None not in (meaning for word, meaning in known.items() if len(word) == 1)
    telling = {meaning for word, meaning in known.items() if letters_count or len(word) > 1}
    if 0 in telling or any(map(_DENIAL.match, words)):
        return True
    if not words or len(known) == 1:
        return False
    few = len(words) <= MAX_STATES
    marked = words == {"x"} or (few and (1 in telling) and not any(map(str.isdecimal, words - {"1"})))
    return marked or bool(
        _OUTCOME_TITLE.search(normalize_name(title)) or (few and _STATE_TITLE.search(normalize_name(title)))
    )
