"""Dates that a file splits over a year, a month and a day column."""

import re
from collections import defaultdict

import pandas as pd

from rmcore.reading.forms.cells import Cells
from rmcore.reading.words import folded, key, listed
from rmcore.tables.ordering import distinct

_SPELLINGS = {
    "day": ["daymonth", "dayno", "dd", "date", *listed("headers", "day")],
    "month": ["monthname", "monthno", "mon", "mm", *listed("headers", "month")],
    "year": ["yyyy", "yy", *listed("headers", "year")],
}
PARTS = {part: folded("|".join(words)) for part, words in _SPELLINGS.items()}


def joined(columns: dict[str, Cells]) -> dict[str, Cells]:
    """With one column, such as "arrival date (from year, month and day)", for each such trio."""
    trios: dict[str, dict[str, str]] = defaultdict(dict)
    for header, cells in columns.items():
        for part, words in PARTS.items():
            found = re.fullmatch(f"(.*?)(?:date)?(?:{words})", key(header))
            found = found or re.fullmatch(f"(?:{words})(.*)", key(header))
            if found and (part != "day" or cells.matches(r"\d\d?(\.0)?").mean() > 0.5):
                trios[found[1]].setdefault(part, header)
                break
    columns = dict(columns)
    for subject, trio in trios.items():
        if len(trio) == len(PARTS):
            date = _date([columns.pop(trio[part]) for part in PARTS])
            columns[f"{subject} date (from year, month and day)".strip()] = date
    return columns


def _date(parts: list[Cells]) -> Cells:
    number, first = distinct(part.codes for part in parts)
    day, month, year = (
        part.texts.mask(part.missing).str.removesuffix(".0").take(part.codes[first]).array
        for part in parts
    )
    texts = pd.Series(year + "-" + month + "-" + day).str.replace(r"^(\d\d)-", r"20\1-", regex=True)
    return Cells(number, texts.fillna(""))
