"""The two catalogues agree with each other and with the code that asks for their messages."""

import ast
import datetime as dt
from string import Formatter

import pytest
from babel.messages.pofile import read_po

from regionalsim.core.words import ENGLISH, SPANISH, Text, text
from tests.support.real_data import ROOT

ASKERS = {"text", "words", "note", "warning", "self", "ENGLISH"}


def messages(language):
    """Each key's forms: one, or the singular and the plural."""
    with (ROOT / "regionalsim" / "locale" / f"{language}.po").open("rb") as file:
        entries = [entry for entry in read_po(file, abort_invalid=True) if entry.id]
    assert not [entry.id for entry in entries if entry.fuzzy]
    return dict((one.id[0], one.string) if one.pluralizable else (one.id, (one.string,)) for one in entries)


def placeholders(forms):
    return {name for form in forms for _, name, _, _ in Formatter().parse(form) if name is not None}


def requests():
    for package in ("regionalsim", "flows"):
        for file in (ROOT / package).rglob("*.py"):
            for call in ast.walk(ast.parse(file.read_text("utf-8"))):
                if isinstance(call, ast.Call) and call.args and isinstance(call.args[0], ast.Constant):
                    asker = getattr(call.func, "id", None) or getattr(call.func, "attr", None)
                    if asker in ASKERS and isinstance(call.args[0].value, str):
                        yield call.args[0].value, {keyword.arg for keyword in call.keywords}


def test_both_languages_have_the_same_keys_forms_and_placeholders():
    english, spanish = (
        {key: (len(forms), all(forms), placeholders(forms)) for key, forms in messages(language).items()}
        for language in ("en", "es")
    )
    assert english == spanish
    assert all(translated for _, translated, _ in spanish.values())


def test_the_code_asks_for_every_message_and_fills_just_its_placeholders():
    catalogue, asked = messages("en"), list(requests())
    assert {key for key, _ in asked} == set(catalogue)
    for key, given in asked:
        forms = catalogue[key]
        assert given == placeholders(forms) | ({"count"} if len(forms) == 2 else set()), key
        assert ("count" in given) == (len(forms) == 2), key


def test_values_are_written_as_each_language_writes_them():
    assert text("lead.ahead", count=1) == ("in 1 day", "a 1 día")
    assert text("lead.ahead", count=1500) == ("in 1,500 days", "a 1.500 días")
    assert text("places.subtitle", file=["Chaco", Text("Cordoba", "Córdoba")], date=dt.date(2026, 6, 30)) == (
        "Chaco and Cordoba · issue of 30 June 2026",
        "Chaco y Córdoba · boletín del 30 de junio de 2026",
    )
    assert [SPANISH.number(n) for n in (12345.6, 1.256, -0.001)] == ["12.346", "1,26", "0"]
    with pytest.raises(KeyError, match="no.such"):
        text("no.such")


@pytest.mark.parametrize(
    ("count", "at_most", "english", "spanish"),
    [
        (127_178, 168_640, "127,000 cows", "127.000 vacas"),
        (168_640, 168_640, "168,000 cows", "168.000 vacas"),
        (1_002_000, 2e6, "1 million cows", "1 millón de vacas"),
        (45_234_000, 5e7, "45.2 million cows", "45,2 millones de vacas"),
    ],
)
def test_a_rough_count_never_passes_the_total(count, at_most, english, spanish):
    cows = Text("cows", "vacas")
    assert [words.rounded_amount(count, cows, at_most) for words in (ENGLISH, SPANISH)] == [english, spanish]
