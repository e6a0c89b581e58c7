"""Tables whose cells are separated by spaces, where only its position tells which cell is blank."""

import re
from collections import Counter
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from grids.errors import InputError

Lines = list[tuple[int, str]]  # with their numbers
Strips = dict[tuple[int, int], Literal["numbers", "times", "text"]]
_CELL = re.compile(r'"[^"]*"(?!\S)|\([^()]*\)(?!\S)|\S+')
# A unit belongs to the title before it. A bare "mm" may be the month.
_UNIT = r"[(\[][^()\[\]]*[)\]]|(?:en|in|de|of)(?: mm)?|inch(?:es)?|pulg\S*|tenths|d[eé]cimas|[°º][CF]"
_TITLE = re.compile(rf'(?i)"[^"]*"(?!\S)|(?:[@#] *)?\S+(?: (?:{_UNIT}))*(?!\S)')
_NUMBER = re.compile(r"[-+−]?[.,]?\d[^:]*")  # or a date, but not a time of day
# NOAA's GSOD has counts under no title, and DSSAT a flag that may join a value to the next.
_GSOD, _DSSAT = re.compile(r"\bYEARMODA\b"), re.compile(r"^@ *DATE\b")
_FLAGGED = re.compile(r"( *-?[\d.]*\d)([A-Za-z*])")


class Word(NamedTuple):
    """A word of a line, and the character positions at which it starts and ends."""

    text: str
    start: int
    end: int


class AlignedColumn(NamedTuple):
    """A column's title, and the character positions at which the column starts and ends."""

    title: str
    start: int
    end: int


def _words(line: str, pattern: re.Pattern[str] = _CELL) -> list[Word]:
    return [Word(match[0].strip('"'), *match.span()) for match in pattern.finditer(line)]


def _overlap(word: Word, start: int, end: int) -> int:
    """Return how many characters a word shares with a stretch, or minus their distance if they are apart."""
    return min(word.end, end) - max(word.start, start)


def titles_in(line: str) -> list[str]:
    """Return the titles in a header line, each together with the unit that follows it."""
    return [word.text for word in _words(line, _TITLE)]


def _data_rows(rows: dict[int, list[Word]]) -> dict[int, list[Word]]:
    """Return the rows of data, without rows of units, rules, totals and footnotes.

    Those lack numbers, or do not begin as the rest do.
    """
    numeric = {n: row for n, row in rows.items() if sum(bool(_NUMBER.fullmatch(w.text)) for w in row) > 1}
    led_by_number = {n: row for n, row in numeric.items() if _NUMBER.match(row[0].text)}
    return led_by_number if 2 * len(led_by_number) >= len(numeric) else numeric


def _strips(rows: list[list[Word]]) -> Strips | None:
    """Return the stretches between the gutters that every row leaves clear, and what each stretch holds.

    None if numbers share a stretch, as they do when the rows are not aligned.
    """
    inked = np.zeros(max(row[-1].end for row in rows) + 1, bool)
    for start, end in {(word.start, word.end) for row in rows for word in row}:
        inked[start:end] = True
    edges = np.flatnonzero(np.diff(inked, prepend=False))
    strip_at = (np.searchsorted(edges, np.arange(len(inked)), "right") // 2).tolist()
    row_counts, numeric_counts, multiword_strips = Counter[int](), Counter[int](), set()
    for row in rows:
        for strip, group in groupby(row, lambda word: strip_at[word.start]):
            words = list(group)
            row_counts[strip] += 1
            numeric_counts[strip] += any(_NUMBER.fullmatch(word.text) for word in words)
            if len(words) > 1:
                multiword_strips.add(strip)
    if any(2 * numeric_counts[strip] > row_counts[strip] for strip in multiword_strips):
        return None
    spans = edges.reshape(-1, 2).tolist()
    time_strips = {strip_at[word.start] for word in rows[0] if re.match(r"\d\d?:\d\d", word.text)}
    return {
        (start, end): "numbers" if numeric_counts[strip] else "times" if strip in time_strips else "text"
        for strip, (start, end) in enumerate(spans)
    }


def _columns_under(header: str, strips: Strips) -> list[AlignedColumn] | None:
    """Return a column for each strip, titled by the words above it, or None if the header is not aligned."""
    words = _words(header, _TITLE)
    nearest = [max(strips, key=lambda strip: _overlap(word, *strip)) for word in words]
    word_strips = [
        strip if _overlap(word, *strip) > 0 else None for word, strip in zip(words, nearest, strict=True)
    ]
    pairs = [(i + 1, i) for i in range(len(words) - 1) if words[i + 1].start - words[i].end == 1]
    # One space parts the words of a title, unless this header also parts its columns by one.
    if not any(
        word_strips[one] and word_strips[other] and word_strips[one] != word_strips[other]
        for one, other in pairs
    ):
        for word, neighbour in pairs + [pair[::-1] for pair in reversed(pairs)]:
            word_strips[word] = word_strips[word] or word_strips[neighbour]
    if any(
        word_strips[i] and word_strips[i] == word_strips[i + 1] and (i + 1, i) not in pairs
        for i in range(len(words) - 1)
    ):
        return None
    untitled = [strip for strip, kind in strips.items() if kind == "numbers" and strip not in word_strips]
    if untitled and not _GSOD.search(header):
        return None
    titles: dict[tuple[int, int], list[str]] = {strip: [] for strip in untitled}
    for (text, start, end), word_strip in zip(words, word_strips, strict=True):
        titles.setdefault(word_strip or (start, end), []).append(text)
    columns = [AlignedColumn(" ".join(texts), *span) for span, texts in sorted(titles.items())]
    for start, end in (strip for strip in strips if strip not in titles):  # more of a name, or a time
        previous_column = max((i for i, column in enumerate(columns) if column.start < start), default=0)
        if strips[start, end] == "text" and strips.get(columns[previous_column][1:]) == "numbers":
            return None
        columns[previous_column] = columns[previous_column]._replace(
            end=max(end, columns[previous_column].end)
        )
    return columns


def _find_columns(header: str, rows: list[list[Word]]) -> list[AlignedColumn] | None:
    """Return the columns, matching titles to strips by position or else in order, or None."""
    if not (strips := _strips(rows)):
        return None
    if columns := _columns_under(header, strips):
        return columns
    for titles in (titles_in(header), re.split(r"\s{2,}", header.strip())):
        if len(titles) == len(strips):
            return [AlignedColumn(title, *strip) for title, strip in zip(titles, strips, strict=True)]
    return None


def _cells_by_position(row: list[Word], columns: list[AlignedColumn]) -> list[str]:
    """Return a row's cells, with each word put in the column that it overlaps most."""
    cells = [""] * len(columns)
    for word in row:
        overlaps = [_overlap(word, column.start, column.end) for column in columns]
        index = overlaps.index(max(overlaps))
        cells[index] = f"{cells[index]} {word.text}".strip()
    return cells


def _fixed_separator(lines: list[str], width: int) -> str | None:
    """Return the run of spaces that splits every line into `width` cells as a comma would, or None."""
    gaps = Counter(gap for line in lines for gap in re.findall(r"(?<=\S) +(?=\S)", line))
    for gap, _ in gaps.most_common(2):
        rows = (line.split(gap) for line in lines)
        if all(len(row) == width and not any(" " in cell for cell in row) for row in rows):
            return gap
    return None


def _check_no_cell_omitted(name: str, rows: dict[int, list[Word]], width: int) -> None:
    """Raise `InputError` if a row of an unaligned table omits more than the remarks at its end."""
    numeric_positions = [
        i for row in rows.values() for i, word in enumerate(row[:width]) if _NUMBER.fullmatch(word.text)
    ]
    for number, row in rows.items():
        if len(row) <= max(numeric_positions, default=0):
            raise InputError(
                f"{name}, line {number}: it has {len(row)} cells for {width} titles, and the columns are not "
                "aligned, so which is blank cannot be told. Write S/D in it, or part the cells with commas."
            )


def _apply_dssat_flag(match: re.Match[str]) -> str:
    """Return a DSSAT value without its flag, at the same width.

    An estimate is kept. Any other flag casts doubt on the value, which becomes -99, the code for no data.
    """
    value, flag = match.groups()
    return f"{value if flag in 'Ee' else ' -99':>{len(value)}} "


def split_aligned(name: str, header: str, lines: Lines) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """Return the titles in the header, and the number and cells of each line below it."""
    if _DSSAT.search(header):
        lines = [(number, _FLAGGED.sub(_apply_dssat_flag, line)) for number, line in lines]
    titles, texts = titles_in(header), dict(lines)
    rows = {number: _words(line) for number, line in lines}
    data_rows = _data_rows(rows)
    cells = {number: [word.text for word in row] for number, row in rows.items()}
    columns = _find_columns(header, [*data_rows.values()]) if data_rows else None
    are_rows_complete = all(len(row) == len(titles) for row in data_rows.values())
    if not are_rows_complete and (
        separator := _fixed_separator([texts[number] for number in data_rows], len(titles))
    ):
        cells |= {number: texts[number].split(separator) for number in data_rows}
        columns = None
    elif columns:
        titles = [column.title for column in columns]
        cells |= {number: _cells_by_position(row, columns) for number, row in data_rows.items()}
    else:
        _check_no_cell_omitted(name, data_rows, len(titles))
        columns = None
    columns = columns or [AlignedColumn(*word) for word in _words(header, _TITLE)]
    for number in rows.keys() - data_rows.keys():
        if len(rows[number]) != len(titles):
            cells[number] = _cells_by_position(rows[number], columns)
    return titles, list(cells.items())
