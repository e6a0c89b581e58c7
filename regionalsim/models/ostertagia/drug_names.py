"""The names under which veterinarians know the drugs, and the chemical group of each."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import BeforeValidator

from regionalsim.core.words import ENGLISH, SPANISH, Text, text
from regionalsim.models.ostertagia.drugs import DrugName

# Each active ingredient's name, and the drug whose parameters it is modelled with.
INGREDIENTS: dict[str, tuple[Text, DrugName]] = {
    "levamisole": (text("ostertagia.drug.levamisole"), "levamisole"),
    "benzimidazole": (text("ostertagia.drug.benzimidazole"), "benzimidazole"),
    "albendazole": (text("ostertagia.drug.albendazole"), "benzimidazole"),
    "fenbendazole": (text("ostertagia.drug.fenbendazole"), "benzimidazole"),
    "oxfendazole": (text("ostertagia.drug.oxfendazole"), "benzimidazole"),
    "ricobendazole": (text("ostertagia.drug.ricobendazole"), "benzimidazole"),
    "ivermectin": (text("ostertagia.drug.ivermectin"), "ivermectin"),
    "abamectin": (text("ostertagia.drug.abamectin"), "ivermectin"),
    "eprinomectin": (text("ostertagia.drug.eprinomectin"), "ivermectin"),
    "doramectin": (text("ostertagia.drug.doramectin"), "doramectin"),
    "moxidectin": (text("ostertagia.drug.moxidectin"), "moxidectin"),
}
# Worms that resist one drug of a group usually resist the others too.
GROUPS: dict[DrugName, Text] = {
    "levamisole": text("ostertagia.drug.levamisole"),
    "benzimidazole": text("ostertagia.drug.benzimidazole"),
    "ivermectin": text("ostertagia.drug.lactone"),
    "doramectin": text("ostertagia.drug.lactone"),
    "moxidectin": text("ostertagia.drug.lactone"),
}
# An egg count reduction test calls worms resistant below this efficacy.
RESISTANT_BELOW = 0.9


def _stem(name: str) -> str:
    """Return the part of a drug's name that its English and Spanish spellings share."""
    letters = unicodedata.normalize("NFKD", name.strip().lower()).encode("ascii", "ignore").decode()
    return re.sub(r"[ae]?s?$", "", letters, count=1).replace("nci", "nzi")


def ingredient_named(name: Any) -> str:
    """Return the key in `INGREDIENTS` of an English or Spanish name, or raise `ValueError`."""
    by_stem = {_stem(ingredient): ingredient for ingredient in INGREDIENTS}
    if (stem := _stem(str(name))) in by_stem:
        return by_stem[stem]
    nearest = get_close_matches(stem, by_stem, 1)
    hint = f" Did you mean {by_stem[nearest[0]]}?" if nearest else ""
    raise ValueError(f"'{name}' is not one of {', '.join(INGREDIENTS)}, in English or Spanish.{hint}")


def modelled_as(name: Any) -> DrugName:
    """Return the drug whose parameters the named ingredient is modelled with."""
    return INGREDIENTS[ingredient_named(name)][1]


def whole_percent(efficacy: float) -> int:
    """Return an efficacy (0-1) as a percentage, rounded down so that 89.6% does not read as 90%."""
    return int(round(100 * efficacy, 6))


def resistance_warnings(efficacies: Iterable[tuple[str, float]]) -> list[Text]:
    """Return a warning for each ingredient whose efficacy (0-1) shows resistance.

    Each warning names the groups of drugs that are not known to fail.
    """
    failing = [pair for pair in dict.fromkeys(efficacies) if pair[1] < RESISTANT_BELOW]
    failing_groups = {GROUPS[modelled_as(ingredient)] for ingredient, _ in failing}
    left = [group for group in dict.fromkeys(GROUPS.values()) if group not in failing_groups]
    advice = text("deworming.resistant.no_group")
    if left:
        either = Text(*(words.join_list(list(map(words, left)), "or") for words in (ENGLISH, SPANISH)))
        advice = text("deworming.resistant.change", groups=either)
    return [
        text("deworming.resistant", drug=INGREDIENTS[name][0], efficacy=whole_percent(share), advice=advice)
        for name, share in failing
    ]


Ingredient = Annotated[str, BeforeValidator(ingredient_named)]
ModelledDrug = Annotated[DrugName, BeforeValidator(modelled_as)]
