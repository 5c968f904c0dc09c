"""A table as it stands in a file: its header, and its rows without titles, totals and blanks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.content import Content
from rmcore.reading.forms.split_dates import joined
from rmcore.reading.numbered_headers import day_columns
from rmcore.reading.terms import is_known
from rmcore.reading.words import cell_pattern
from rmcore.tables.limits import within

TOTAL = rf"(?:(?:grand|sub|overall)[ -]?)?{cell_pattern('total')}"
LIKE_TOTAL = rf"(?i)({TOTAL}|sum|average|avg|mean)([ :(].*)?|.* ({TOTAL}) ?:?"  # Or a real name.
ROWS_SHOWN = 1000  # In which examples are looked for.
BLANK = "Blank"  # Needs no mention.
REPEATED = "Repeated header"
SUMMED = "Total"
NOTE = "Note, with one cell only"
SHIFTED = "More cells than the header has"
REASONS = ("", BLANK, REPEATED, SUMMED, NOTE, SHIFTED)  # For which a row is no data.


class NoRowsError(InputError):
    """To a daily import, this can be a day on which nothing happened."""

    def __init__(self, headers: list[str]) -> None:
        super().__init__("The file has no rows under its header.")
        self.headers = headers


@dataclass(frozen=True)
class Sheet:
    columns: dict[str, Cells]
    lines: np.ndarray  # Each row's line in the file.
    left_out: pd.DataFrame  # The line and the reason.
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    title: str = ""  # What stands above the header.
    encoding: str | None = None  # Of text that is not Unicode.
    from_1904: bool = False  # Whether a workbook counts its days from then.
    _contents: dict[str, Content] = field(default_factory=dict, repr=False)

    def content(self, header: str) -> Content:
        if header not in self._contents:
            self._contents[header] = Content(self.columns[header])
        return self._contents[header]

    def examples(self, header: str, count: int = 3) -> str:
        """A column's first values, to know it by."""
        cells = self.columns[header]
        texts = cells.texts.take(pd.unique(cells.codes[:ROWS_SHOWN])[: 2 * count])
        shown = [text[:24] for text in dict.fromkeys(texts) if text][:count]
        return ("; " if "," in "".join(shown) else ", ").join(shown) or "empty"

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
        header: list[str],
        columns: list[Cells],
        lines: np.ndarray,
        separator: str | None = None,
        titles: Mapping[int, str] | None = None,
    ) -> "Sheet":
        """`columns` hold what is below the header, and `titles` are the lines above it."""
        within("columns", len(columns))
        titles = titles or {}
        names = [" ".join(cell.strip("\ufeff\u200b").split()) for cell in header]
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
            reasons[shifted] = REASONS.index(SHIFTED)
            if 10 * len(shifted) > len(lines):
                raise InputError(
                    f"Line {lines[shifted[0]]} has more cells than the header. Put quotation "
                    f"marks around values that hold {separator!r}, or add the missing header."
                )
        if reasons.all():
            raise NoRowsError(list(filter(None, names)))
        told = reasons > REASONS.index(BLANK)
        left_out = pd.concat(
            [
                omissions([*titles], "Title"),
                omissions(lines[told], np.array(REASONS)[reasons[told]]),
            ]
        )
        table: dict[str, Cells] = {}
        rows = np.flatnonzero(reasons == 0) if reasons.any() else None
        for place, name, column in kept:
            if place < len(header):
                unique = name if name and name not in table else f"{name} (column {place + 1})"
                table[unique.strip()] = column if rows is None else column.take(rows)
        lines = lines if rows is None else lines[rows]
        return cls(joined(table), lines, left_out, separator, title=" ".join(titles.values()))


def omissions(lines: Sequence[int] | np.ndarray, reasons: str | np.ndarray) -> pd.DataFrame:
    index = pd.RangeIndex(len(lines))
    return pd.DataFrame(
        {"line": np.asarray(lines, int), "reason": pd.Series(reasons, index, "str")}
    )


def _not_data(columns: list[tuple[str, Cells]], count: int) -> np.ndarray:
    """Each row's place in REASONS."""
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
        BLANK: empty == len(columns),
        REPEATED: echoes > worded // 2,
        SUMMED: labelled | (prefixed & (empty > usual)),
        NOTE: lone & (len(columns) > 2),
    }
    return np.select(list(found.values()), [np.int8(REASONS.index(why)) for why in found], 0)
