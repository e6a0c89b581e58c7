"""Tables whose cells are parted by spaces, where only its position tells which cell is blank."""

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
    text: str
    start: int
    end: int


class Column(NamedTuple):
    title: str
    start: int
    end: int


def _words(line: str, pattern: re.Pattern[str] = _CELL) -> list[Word]:
    return [Word(match[0].strip('"'), *match.span()) for match in pattern.finditer(line)]


def _overlap(word: Word, start: int, end: int) -> int:
    """Negative by the distance, where they do not meet."""
    return min(word.end, end) - max(word.start, start)


def titles_in(line: str) -> list[str]:
    return [word.text for word in _words(line, _TITLE)]


def _data_rows(rows: dict[int, list[Word]]) -> dict[int, list[Word]]:
    """Without units, rules, totals and footnotes, which lack numbers or do not begin as the rest do."""
    numeric = {n: row for n, row in rows.items() if sum(bool(_NUMBER.fullmatch(w.text)) for w in row) > 1}
    led_by_number = {n: row for n, row in numeric.items() if _NUMBER.match(row[0].text)}
    return led_by_number if 2 * len(led_by_number) >= len(numeric) else numeric


def _strips(rows: list[list[Word]]) -> Strips | None:
    """The stretches between gutters that every row leaves clear, and what each holds.

    None if numbers share a stretch, as they do when the rows are not aligned.
    """
    inked = np.zeros(max(row[-1].end for row in rows) + 1, bool)
    for start, end in {(word.start, word.end) for row in rows for word in row}:
        inked[start:end] = True
    edges = np.flatnonzero(np.diff(inked, prepend=False))
    strip_at = (np.searchsorted(edges, np.arange(len(inked)), "right") // 2).tolist()
    used, numeric, shared = Counter[int](), Counter[int](), set()
    for row in rows:
        for strip, group in groupby(row, lambda word: strip_at[word.start]):
            words = list(group)
            used[strip] += 1
            numeric[strip] += any(_NUMBER.fullmatch(word.text) for word in words)
            if len(words) > 1:
                shared.add(strip)
    if any(2 * numeric[strip] > used[strip] for strip in shared):
        return None
    spans = edges.reshape(-1, 2).tolist()
    times = {strip_at[word.start] for word in rows[0] if re.match(r"\d\d?:\d\d", word.text)}
    return {
        (start, end): "numbers" if numeric[strip] else "times" if strip in times else "text"
        for strip, (start, end) in enumerate(spans)
    }


def _columns_under(header: str, strips: Strips) -> list[Column] | None:
    """Each strip with the words above it; None if the header is not aligned with the numbers."""
    words = _words(header, _TITLE)
    nearest = [max(strips, key=lambda strip: _overlap(word, *strip)) for word in words]
    homes = [
        strip if _overlap(word, *strip) > 0 else None for word, strip in zip(words, nearest, strict=True)
    ]
    pairs = [(i + 1, i) for i in range(len(words) - 1) if words[i + 1].start - words[i].end == 1]
    # One space parts the words of a title, unless this header also parts its columns by one.
    if not any(homes[one] and homes[other] and homes[one] != homes[other] for one, other in pairs):
        for word, neighbour in pairs + [pair[::-1] for pair in reversed(pairs)]:
            homes[word] = homes[word] or homes[neighbour]
    if any(homes[i] and homes[i] == homes[i + 1] and (i + 1, i) not in pairs for i in range(len(words) - 1)):
        return None
    untitled = [strip for strip, kind in strips.items() if kind == "numbers" and strip not in homes]
    if untitled and not _GSOD.search(header):
        return None
    titles: dict[tuple[int, int], list[str]] = {strip: [] for strip in untitled}
    for (text, start, end), home in zip(words, homes, strict=True):
        titles.setdefault(home or (start, end), []).append(text)
    columns = [Column(" ".join(texts), *span) for span, texts in sorted(titles.items())]
    for start, end in (strip for strip in strips if strip not in titles):  # more of a name, or a time
        before = max((i for i, column in enumerate(columns) if column.start < start), default=0)
        if strips[start, end] == "text" and strips.get(columns[before][1:]) == "numbers":
            return None
        columns[before] = columns[before]._replace(end=max(end, columns[before].end))
    return columns


def _columns(header: str, rows: list[list[Word]]) -> list[Column] | None:
    if not (strips := _strips(rows)):
        return None
    if columns := _columns_under(header, strips):
        return columns
    for titles in (titles_in(header), re.split(r"\s{2,}", header.strip())):
        if len(titles) == len(strips):
            return [Column(title, *strip) for title, strip in zip(titles, strips, strict=True)]
    return None


def _by_position(row: list[Word], columns: list[Column]) -> list[str]:
    cells = [""] * len(columns)
    for word in row:
        overlaps = [_overlap(word, column.start, column.end) for column in columns]
        index = overlaps.index(max(overlaps))
        cells[index] = f"{cells[index]} {word.text}".strip()
    return cells


def _evenly_parted(lines: list[str], width: int) -> str | None:
    """The run of spaces that parts every line into `width` cells, as a comma would."""
    gaps = Counter(gap for line in lines for gap in re.findall(r"(?<=\S) +(?=\S)", line))
    for gap, _ in gaps.most_common(2):
        rows = (line.split(gap) for line in lines)
        if all(len(row) == width and not any(" " in cell for cell in row) for row in rows):
            return gap
    return None


def _check_unshifted(name: str, rows: dict[int, list[Word]], width: int) -> None:
    """Without alignment, a row may leave out only the remarks at its end."""
    numeric = [
        i for row in rows.values() for i, word in enumerate(row[:width]) if _NUMBER.fullmatch(word.text)
    ]
    for number, row in rows.items():
        if len(row) <= max(numeric, default=0):
            raise InputError(
                f"{name}, line {number}: it has {len(row)} cells for {width} titles, and the columns are not "
                "aligned, so which is blank cannot be told. Write S/D in it, or part the cells with commas."
            )


def _unflagged(match: re.Match[str]) -> str:
    """An estimate is kept. Any other of DSSAT's flags casts doubt on the value, which becomes its code."""
    value, flag = match.groups()
    return f"{value if flag in 'Ee' else ' -99':>{len(value)}} "


def split_aligned(name: str, header: str, lines: Lines) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The titles, and the cells of each line below them."""
    if _DSSAT.search(header):
        lines = [(number, _FLAGGED.sub(_unflagged, line)) for number, line in lines]
    titles, texts = titles_in(header), dict(lines)
    rows = {number: _words(line) for number, line in lines}
    data = _data_rows(rows)
    cells = {number: [word.text for word in row] for number, row in rows.items()}
    columns = _columns(header, [*data.values()]) if data else None
    complete = all(len(row) == len(titles) for row in data.values())
    if not complete and (gap := _evenly_parted([texts[number] for number in data], len(titles))):
        cells |= {number: texts[number].split(gap) for number in data}
        columns = None
    elif columns:
        titles = [column.title for column in columns]
        cells |= {number: _by_position(row, columns) for number, row in data.items()}
    else:
        _check_unshifted(name, data, len(titles))
        columns = None
    columns = columns or [Column(*word) for word in _words(header, _TITLE)]
    for number in rows.keys() - data.keys():
        if len(rows[number]) != len(titles):
            cells[number] = _by_position(rows[number], columns)
    return titles, list(cells.items())
