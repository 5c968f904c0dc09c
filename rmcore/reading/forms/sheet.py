"""A table as it stands in a file: its header, and its rows without titles, totals and blanks."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.split_dates import joined
from rmcore.reading.headers import day_columns, is_known
from rmcore.tables.limits import within

HEAD = 60  # The header is within this many rows of the top.
TOTAL = (
    r"((grand|sub|overall)[ -]?)?totals?|(gesamt|zwischen)?summe|gesamt(ergebnis)?"
    r"|totale|totaal|total g[eé]n[eé]ral|合計"
)
LIKE_TOTAL = rf"(?i)({TOTAL}|sum|average|avg|mean)([ :(].*)?|.* ({TOTAL}) ?:?"  # Or a real name.


@dataclass(frozen=True)
class Sheet:
    columns: dict[str, Cells]
    lines: np.ndarray  # Each row's line in the file.
    left_out: pd.DataFrame  # The line and the reason.
    separator: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def headers(self) -> list[str]:
        return list(self.columns)

    @property
    def looks_like_data(self) -> bool:
        known = sum(map(is_known, self.headers))
        return known > 1 or bool(day_columns(self.headers))

    @classmethod
    def tidied(
        cls,
        top: list[list[str]],
        columns: list[Cells],
        lines: np.ndarray,
        separator: str | None = None,
    ) -> "Sheet":
        """`top` holds the rows down to the header, and `columns` what is below it."""
        within("columns", len(columns))
        names = [" ".join(cell.strip("\ufeff\u200b").split()) for cell in top[-1]]
        beyond = columns[len(names) :]
        names += [""] * len(beyond)
        kept = [
            (place, name, column)
            for place, (name, column) in enumerate(zip(names, columns, strict=False))
            if name or not column.empty.all()
        ]
        reasons = _not_data([(name, column) for _, name, column in kept], len(lines))
        for column in beyond:  # A stray separator has shifted the row's cells.
            shifted = column.where(~column.empty)
            reasons |= dict.fromkeys(shifted.tolist(), "More cells than the header has")
            if 10 * len(shifted) > len(lines):
                raise InputError(
                    f"Line {lines[shifted[0]]} has more cells than the header. Put quotation "
                    f"marks around values that hold {separator!r}, or add the missing header."
                )
        if len(reasons) == len(lines):
            raise InputError("The file has no rows under its header.")
        titles = {line: "Title" for line, row in enumerate(top[:-1], 1) if "".join(row).strip()}
        left_out = titles | {lines[row]: why for row, why in reasons.items() if why}
        table: dict[str, Cells] = {}
        rows = np.delete(np.arange(len(lines)), list(reasons)) if reasons else None
        for place, name, column in kept:
            if place < len(top[-1]):
                unique = name if name and name not in table else f"{name} (column {place + 1})"
                table[unique.strip()] = column if rows is None else column.take(rows)
        lines = lines if rows is None else lines[rows]
        return cls(
            joined(table), lines, omissions(list(left_out), list(left_out.values())), separator
        )


def omissions(lines: Sequence[int] | np.ndarray, reasons: str | Sequence[str]) -> pd.DataFrame:
    return (
        pd.DataFrame({"line": np.asarray(lines, int)})
        .assign(reason=reasons)
        .astype({"reason": "str"})
    )


def header_score(row: Sequence[str], wanted: frozenset[str]) -> int:
    """How many headers we know in a row. A cell such as "Hotel:" is a title's label."""
    cells = {cell.strip() for cell in row}
    known = {cell for cell in cells if cell in wanted or (cell[-1:] != ":" and is_known(cell))}
    return len(known)


def find_header(rows: list[list[str]], wanted: frozenset[str]) -> int:
    """The row with most known headers, or else the first that is as wide as the table."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not any(filled):
        raise InputError("The file is empty, or is not a table.")
    within("columns", max(filled))
    usual = Counter(filter(None, filled)).most_common(1)[0][0]

    def merit(row: int) -> tuple[bool, int, bool]:
        return 2 * filled[row] > usual, header_score(rows[row], wanted), filled[row] >= usual - 1

    return max(range(len(rows)), key=merit)


def _not_data(columns: list[tuple[str, Cells]], count: int) -> dict[int, str]:
    """The rows that are no data, each with its reason. A blank row needs none."""
    empty, echoes = np.zeros(count, np.int16), np.zeros(count, np.int16)
    labelled, prefixed = np.zeros(count, bool), np.zeros(count, bool)
    for place, (name, column) in enumerate(columns):
        empty[column.where(column.empty)] += 1
        if re.search(r"[^\W\d]", name):
            echoes[column.where(column.says(re.escape(name)))] += 1
        if place < 8 and (like := column.says(LIKE_TOTAL)).any():
            prefixed[column.where(like)] = True
            labelled[column.where(column.says(rf"(?i)(.*\d )?({TOTAL}) ?:?"))] = True
    worded = sum(bool(re.search(r"[^\W\d]", name)) for name, _ in columns)
    usual = np.median(empty[:: 1 + count // 1000]) if count else 0
    lone = empty == len(columns) - 1
    found = {
        "Note, with one cell only": lone & (len(columns) > 2),
        "Total": labelled | (prefixed & (empty > usual)),
        "Repeated header": echoes > worded // 2,
        "": empty == len(columns),
    }
    return {row: why for why, rows in found.items() for row in np.flatnonzero(rows).tolist()}
