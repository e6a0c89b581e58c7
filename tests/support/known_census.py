"""A census with known counts, laid out at random, and with the slips that people make."""

import random
from typing import NamedTuple

from tests.support.table_forms import FORMS, Form

NAMES = {
    "6007": "Adolfo Alsina",
    "6014": "Ñandú",
    "14021": "Colón",
    "14112": "Río Primero",
    "14168": "Totoral",
}


class KnownCensus(NamedTuple):
    counts: dict[str, int]
    header: list[list]
    rows: list[list]  # code, name, label, farms and head
    form: Form
    slip: str | None  # which may be refused, unlike any layout


def _district_rows(chance, key, count):
    code, name, rural = chance.choice([key, key.zfill(5)]), NAMES[key], count // 3
    total = [
        code,
        chance.choice([name, name.upper()]),
        chance.choice(["Total", "Ambas", ""]),
        9_001,
        count or "-",
    ]
    parts = [[code, name, "Urbana", 40, count - rural], [code, name, "Rural", 8_961, rural]]
    return chance.choice(
        [[total], [total, total], parts, [*parts, total], [total, *parts]] if count else [[total]]
    )


def _slips(chance, rows, at):
    """Return the rows after each slip in the row `at`, by its name."""
    code, name, label, farms, head = rows[at]
    more = chance.randrange(2_200, 9_000)
    # A spreadsheet in English reads 12.340 as 12.34. Nothing would show that in 12.000.
    as_decimal = head / 1000 if head != "-" and 1000 < head < 10**6 and head % 1000 else head
    changed = {
        "counted again": [rows[at], [code, name, "27/10/2010", farms, more]],
        "of which": [rows[at], [code, name, "de las cuales lecheras", farms, more]],
        "other animals": [rows[at], [code, name, "Ovinos", farms, more]],
        "a footnote's mark": [[code, name, label, farms, f"{head} (1)"]],
        "a letter for a digit": [[code, name, label, farms, f"{head}O"]],
        "thousands as decimals": [[code, name, label, farms, as_decimal]],
        "a cell too many": [[code, name, "", label, farms, head]],
        "a stray quote": [[code, f'"{name}', label, farms, head]],
    }
    return {slip: [*rows[:at], *new, *rows[at + 1 :]] for slip, new in changed.items()}


def known_census(seed):
    chance = random.Random(seed)
    counts = dict(zip(NAMES, chance.sample(range(2_200, 2_000_000), len(NAMES)), strict=True))
    counts[chance.choice(list(NAMES))] = chance.choice([0, 31, 999])
    groups = [_district_rows(chance, key, count) for key, count in counts.items()]
    chance.shuffle(groups)
    rows, slip = [row for group in groups for row in group], None
    if chance.random() < 0.5:
        slip, rows = chance.choice(list(_slips(chance, rows, chance.randrange(len(rows))).items()))
    code, everything = chance.choice(["Código", "in1", "departamento_id"]), sum(counts.values())
    header = chance.choice(
        [
            [[code, "Departamento", "Área", "EAP", "Total de bovinos"]],
            [[code, "Nombre", "Área", "EAP", "Cabezas"], ["", "", "", "(n)", "(animales)"]],
            [[code, "Depto.", "Área", "Bovinos", ""], ["", "", "", "EAP", "Cabezas"]],
            [[code, "Partido", "Área", "Bovinos", "Bovinos"], [code, "Partido", "Área", "EAP", "Cabezas"]],
            [["", "", "Zona", "Bovinos", ""], [code, "Departamento", "Área", "EAP", "Total"]],
        ]
    )
    rows.insert(chance.randrange(1, len(rows)), chance.choice([[], ["", "", "", "", ""], ["# revisado"]]))
    country = chance.choice([["", "Total del país"], ["00000", "Argentina"], ["Total", ""]])
    rows.insert(chance.choice([0, len(rows)]), [*country, "", 45_005, everything])
    return KnownCensus(counts, header, rows, chance.choice(list(FORMS.values())), slip)
