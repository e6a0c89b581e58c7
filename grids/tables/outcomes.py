"""The words in which a survey says that it found a species, or did not."""

import re
from typing import Any

import numpy as np

from grids.names import plain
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
MOST_STATES = 4


def _word(cell: Any) -> str:
    text = str(cell).lower().replace("−", "-")
    return plain(text) if re.search("[a-z]", text) and text not in MISSING else text


def _meaning(word: str, yes: float, minus: float) -> float | None:
    if word in MISSING:
        return minus if word in ("-", "–") else np.nan
    for pattern, meaning in ((_YES, yes), (_NO, 1 - yes), (_PRESENT, 1.0), (_ABSENT, 0.0)):
        if pattern.fullmatch(word):
            return meaning
    return None


def meanings(title: str, cells: list[Any]) -> list[float | None]:
    """1 for a find, 0 for an absence, NaN for no data and None for anything else."""
    words = [_word(cell) for cell in cells]
    yes, minus = float(plain(title) not in ABSENT_NAMES), 0.0 if "+" in words else np.nan
    return [_meaning(word, yes, minus) for word in words]


def may_be_outcomes(title: str, cells: list[Any]) -> bool:
    """Errs towards yes, which costs the user an option, whereas a no may reverse a fit."""
    words = set(map(_word, cells)) - MISSING
    if all(re.fullmatch(r"\d+([.,]\d+)?", word) for word in words) and any(map(_NO.fullmatch, words)):
        return True
    known = dict(zip(map(_word, cells), meanings("", cells), strict=True))
    # A lone letter among others that mean nothing is a site's or a sex's.
    letters_count = None not in (meaning for word, meaning in known.items() if len(word) == 1)
    telling = {meaning for word, meaning in known.items() if letters_count or len(word) > 1}
    if 0 in telling or any(map(_DENIAL.match, words)):
        return True
    if not words or len(known) == 1:
        return False
    few = len(words) <= MOST_STATES
    marked = words == {"x"} or (few and (1 in telling) and not any(map(str.isdecimal, words - {"1"})))
    return marked or bool(_OUTCOME_TITLE.search(plain(title)) or (few and _STATE_TITLE.search(plain(title))))
