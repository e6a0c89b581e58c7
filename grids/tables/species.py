"""Which column of a table names the species, and which rows are of another one."""

import re
from itertools import combinations

from grids.errors import InputError
from grids.names import normalize_name
from grids.space.grid import Array
from grids.tables.numbers import is_blank
from grids.tables.table import Table

# In order of preference. GBIF gives the accepted species beside the name that the collector wrote.
SPECIES_TITLES = (
    *("species", "especie", "especies", "sp", "taxon"),
    *("scientificname", "scientific name", "nombre cientifico", "specificepithet", "verbatimscientificname"),
)
_SCIENTIFIC_NAME = re.compile(r"(?!Sin |No )[A-Z](\. ?|[a-z]+[ _])[a-z]{4,}")
_DENIED = re.compile(r"\b(no|non|not|sin) (\w )?\w+")
STEM_LETTERS = 6  # of an epithet, after which people misspell it


def _is_scientific(name: str, species: str) -> bool:
    """Return whether a cell looks like a scientific name. One of the species' genus may be in any case."""
    genus = species.lower().partition(" ")[0]
    return bool(
        _SCIENTIFIC_NAME.match(name) or re.match(rf"({genus}|{genus[0]}) [a-z]{{3,}}", normalize_name(name))
    )


def _is_species(name: str, species: str) -> bool:
    """Return whether a cell has the species' epithet, perhaps cut short."""
    stem, text = species.split()[-1][:STEM_LETTERS], _DENIED.sub("", normalize_name(name))
    return stem in text or any(len(word) > 2 and stem.startswith(word) for word in text.split())


def _titled(table: Table) -> list[int]:
    """Return the positions of the filled columns with one of `SPECIES_TITLES`, the best first."""
    titles = list(map(normalize_name, table.header))
    found = (at for usual in SPECIES_TITLES for at, title in enumerate(titles) if title == usual)
    return [at for at in found if not all(map(is_blank, table.column(at)))]


def species_column(table: Table, species: str) -> int | None:
    """Return the position of the column of species, by its title or else by its scientific names.

    A titled column with no scientific name may be of the hosts, so it is the last choice.
    """
    titled = _titled(table)
    for index in (*titled, *range(len(table.header))):
        names = [cell for cell in set(table.column(index)) if isinstance(cell, str) and not is_blank(cell)]
        scientific = sum(_is_scientific(name, species) for name in names)
        if index in titled and scientific:
            return index
        is_titled = re.search(r"\b(especies?|species|vector)\b", normalize_name(table.header[index]))
        is_likely = index in titled or is_titled or 2 * scientific > len(names)
        if is_likely and any(_is_species(name, species) for name in names):
            return index
    return titled[0] if titled else None


def other_species(table: Table, index: int, species: str, found: Array) -> list[str]:
    """Return why each row is not of the species, or "". An absence need not name any."""
    cells = list(map(str, table.column(index)))
    scientific = {cell for cell in set(cells) if _is_scientific(cell, species)}
    named = {cell for cell, is_find in zip(cells, found, strict=True) if is_find == 1 and not is_blank(cell)}
    named |= scientific
    others = {cell for cell in named if not _is_species(cell, species)}
    if others == named:
        if len({normalize_name(cell).removesuffix("s") for cell in others}) < 2 and not scientific:
            return [""] * len(cells)  # one common name or abbreviation tells no rows apart
        listed = ", ".join(sorted(others)[:3])
        raise InputError(
            f"{table.name} has no {species} among the species under '{table.header[index]}': {listed}."
        )
    return [
        "another species"
        if cell in others
        else "no species" * bool(others and is_find == 1 and is_blank(cell))
        for cell, is_find in zip(cells, found, strict=True)
    ]


def check_one_species(table: Table) -> None:
    """Raise `InputError` if two rows give scientific names with no epithet in common."""
    for index in _titled(table):
        names = dict.fromkeys(filter(_SCIENTIFIC_NAME.match, map(str, table.column(index))))
        epithets = {name: set(re.findall(r"\b[a-z]{4,}", name.replace("_", " "))) for name in names}
        for one, other in combinations(names, 2):
            if not epithets[one] & epithets[other]:
                raise InputError(
                    f"{table.name} has '{one}' and '{other}' under '{table.header[index]}'. Count only the "
                    "houses with the species that is controlled or, to count both, remove that column."
                )
