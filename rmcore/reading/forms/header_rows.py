"""Find a table's header among the first rows of a file. It can take up two or three rows."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, zip_longest
from typing import NamedTuple

from rmcore.errors import InputError
from rmcore.reading.forms.cells import MISSING
from rmcore.reading.terms import is_comparison, is_known
from rmcore.tables.limits import within

HEAD = 60  # The header is within this many rows of the top.
MOST_ROWS = 3
ROWS_BELOW = 5  # That show what a column holds.
FIGURE = re.compile(r"[-+(€$£¥]? ?\d")
NO_VALUE = re.compile(MISSING)


class Header(NamedTuple):
    first: int
    last: int
    names: list[str]


def header_score(row: Sequence[str], wanted: frozenset[str]) -> int:
    """How many headers we know in a row. A cell such as "Hotel:" is a title's label."""
    cells = {cell.strip() for cell in row}
    return sum(cell in wanted or (cell[-1:] != ":" and is_known(cell)) for cell in cells)


def find_header(rows: list[list[str]], wanted: frozenset[str]) -> Header:
    """The row with most known headers, or else the first that is as wide as the table."""
    rows = [[" ".join(cell.strip("\ufeff\u200b").split()) for cell in row] for row in rows]
    filled = [sum(map(bool, row)) for row in rows]
    if not any(filled):
        raise InputError("The file is empty, or is not a table.")
    within("columns", max(filled))
    usual = Counter(filter(None, filled)).most_common(1)[0][0]
    data = _data_rows(rows, [2 * count > usual for count in filled])

    def merit(row: int) -> tuple[bool, bool, int, bool]:
        score = header_score(rows[row], wanted)
        return 2 * filled[row] > usual, row not in data, score, filled[row] >= usual - 1

    place = max(range(len(rows)), key=merit)
    header = Header(place, place, rows[place])
    for _ in range(MOST_ROWS - 1):
        header = _grown(header, rows, wanted)
    return header


def _data_rows(rows: list[list[str]], wide: list[bool]) -> set[int]:
    """Rows with figures just where a neighbour has them, under an earlier row's words.

    A cell of theirs that reads like a header is only a label, such as the channel "Booking".
    """
    figures = [{n for n, cell in enumerate(row) if _is_figure(cell)} for row in rows]
    worded = [{n for n, cell in enumerate(row) if _is_word(cell)} for row in rows]
    found = set()
    for row in (row for row in range(1, len(rows)) if figures[row]):
        other = row + 1 if row + 1 < len(rows) else row
        alike = not (figures[row] & worded[other] or figures[other] & worded[row])
        above = [k for k in range(row) if wide[k]]
        headed = any(figures[row] & worded[k] and rows[k][0] for k in above)
        # Under months, each row starts with the name of its figure.
        named = other > row and all(is_known(rows[n][0]) for n in (row, other) if rows[n])
        if (alike and (headed or row - 1 in found)) or (above and named):
            found.add(row)
    return found


def _grown(header: Header, rows: list[list[str]], wanted: frozenset[str]) -> Header:
    """With the row below if that is no data, or the row above if the names need it."""
    first, last, names = header
    below = rows[last + 1 : last + 2 + ROWS_BELOW]
    if len(below) > 1 and _continues(names, below[0], below[1:]):
        return Header(first, last + 1, _joined(names, below[0]))
    if first and any(above := rows[first - 1]) and not any(cell[-1:] == ":" for cell in above):
        joined = _joined(above, names)
        spans = sum(map(bool, above)) > 1 or not above[0]  # Unlike a title.
        names_corner = not names[0] and is_known(above[0])
        if (spans and _merit(joined, wanted) > _merit(names, wanted)) or names_corner:
            return Header(first - 1, last, joined)
    return header


def _merit(names: list[str], wanted: frozenset[str]) -> tuple[int, int, int]:
    distinct = set(names) - {""}
    known = sum(name in wanted or is_known(name) for name in distinct)
    return len(distinct), sum(map(is_comparison, distinct)), known


def _continues(names: list[str], row: list[str], data: list[list[str]]) -> bool:
    """Whether a row has words above figures, or fills the gaps of the row above it."""
    if not any(row) or row == names or re.search(r"(?i)\b(total|sum)", " ".join(row[:2])):
        return False
    columns = list(zip_longest(names, row, *data, fillvalue=""))
    numeric = [(name, cell) for name, cell, *rest in columns if all(map(_is_figure, rest))]
    if len(numeric) < 2 or not any(cell for _, cell in numeric):
        return False
    if not any(_is_figure(cell) for _, cell in numeric):
        return sum(map(bool, row)) > 1 or not row[0]
    gaps = sum(bool(cell) and not name for name, cell in numeric)
    return gaps > 0 and bool(names[0]) and not row[0] and all(other and other[0] for other in data)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """A group's name holds for the columns to its right, up to the next."""
    lower = [name if name.strip("-–—") else "" for name in lower]  # A dash is no unit.
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    groups = accumulate(
        pairs, lambda left, pair: pair if pair[0] or not pair[1] else (left[0], pair[1])
    )
    repeats = Counter(lower)
    names = []
    for (own, _), (group, name) in zip(pairs, groups, strict=True):
        both = f"{group} {name}".strip()
        if is_known(both) or is_comparison(both) or repeats[name] > 1:
            names.append(both)
        elif is_known(name):
            names.append(name)
        else:
            unit = is_known(own) and name[:1].isalpha() and not re.search(r"\d", name)
            names.append(f"{own} ({name})" if unit else both)
    return names


def _is_word(cell: str) -> bool:
    return bool(cell) and not _is_figure(cell) and not NO_VALUE.fullmatch(cell)


def _is_figure(cell: str) -> bool:
    return bool(FIGURE.match(cell))
