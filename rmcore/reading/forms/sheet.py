"""A table as it stands in a file: its header, and its rows without titles, totals and blanks."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.content import Content
from rmcore.reading.forms.split_dates import joined
from rmcore.reading.words import cell_pattern
from rmcore.tables.limits import within
from rmcore.tables.ordering import distinct

TOTAL = rf"(?:(?:grand|sub|overall)[ -]?)?{cell_pattern('total')}"
LIKE_TOTAL = rf"(?i)({TOTAL}|sum|average|avg|mean)([ :(].*)?|.* ({TOTAL}) ?:?"  # Or a real name.
MOST_JUDGED = 100  # Of the unused columns, by their cells. Each takes milliseconds.
ROWS_SHOWN = 1000  # In which examples are looked for.
BLANK = "Blank"  # Needs no mention.
SHIFTED = "More cells than the header has"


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

    def besides(self, taken: Iterable[str | None]) -> list[str]:
        """The other headers."""
        used = set(taken)
        return [header for header in self.columns if header not in used]

    def groups(self, headers: Iterable[str]) -> np.ndarray:
        """A number for each row, from 0, which is the same where these columns are."""
        codes = [self.columns[header].identities for header in headers]
        return distinct(codes or [np.zeros(len(self.lines), int)])[0]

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
            reasons[SHIFTED][shifted] = True
            if 10 * len(shifted) > len(lines):
                raise InputError(
                    f"Line {lines[shifted[0]]} has more cells than the header. Put quotation "
                    f"marks around values that hold {separator!r}, or add the missing header."
                )
        left_out = [omissions([*titles], "Title")]
        gone = np.zeros(len(lines), bool)
        for reason, marked in reasons.items():
            if reason != BLANK and marked.any():
                left_out.append(omissions(lines[marked & ~gone], reason))
            gone |= marked
        if gone.all():
            raise NoRowsError(list(filter(None, names)))
        table: dict[str, Cells] = {}
        rows = np.flatnonzero(~gone) if gone.any() else None
        for place, name, column in kept:
            if place < len(header):
                unique = name if name and name not in table else f"{name} (column {place + 1})"
                table[unique.strip()] = column if rows is None else column.take(rows)
        lines = lines if rows is None else lines[rows]
        title = " ".join(titles.values())
        return cls(joined(table), lines, pd.concat(left_out), separator, title=title)


def omissions(lines: Sequence[int] | np.ndarray, reason: str) -> pd.DataFrame:
    return pd.DataFrame({"line": np.asarray(lines, int), "reason": reason})


def _not_data(columns: list[tuple[str, Cells]], count: int) -> dict[str, np.ndarray]:
    """The rows for which each reason holds. Of several reasons, the first is given."""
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
    return {
        SHIFTED: np.zeros(count, bool),
        BLANK: empty == len(columns),
        "Repeated header": echoes > worded // 2,
        "Total": labelled | (prefixed & (empty > usual)),
        "Note, with one cell only": (empty == len(columns) - 1) & (len(columns) > 2),
    }
