"""Today's rates as a user pastes or uploads them: a date and a rate on each line."""

import re

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms import files
from rmcore.reading.forms.dates import days
from rmcore.reading.forms.numbers import Numbers
from rmcore.reading.options import Options
from rmcore.store.decisions import Decision
from rmcore.tables.days import as_dates, day_numbers

FURTHEST = 3 * 366  # Days ahead. A later date is mistyped.
MOST_OFF = 4  # A rate so many times what guests have paid, or as much less, is mistyped.
# The rate ends the line, after a tab, a semicolon, a space or a comma, in that order of trust.
SPLITS = (r"(.+?)\t+(.*)", r"(.+?);(.*)", r"(.*\d),?\s+(\D{0,4}[\d.,']+\D*)", r"(.+?),(.*)")


def lines_of(content: bytes) -> str:
    """A file of two columns, as if it had been pasted."""
    sheet = files.load(content, Options())
    if len(sheet.headers) != 2:
        raise InputError(
            f"The file has the columns {', '.join(sheet.headers[:8])}. Keep only the date and the "
            "public rate, or add it on the Data page."
        )
    dates, rates = (cells.texts.take(cells.codes) for cells in sheet.columns.values())
    rows = [sheet.headers, *zip(dates, rates, strict=True)]
    return "\n".join("\t".join(row) for row in rows)


def offer(text: str, today: pd.Timestamp, typical: float) -> Decision:
    """The rates of the nights after today. `typical` is about what guests have paid."""
    lines = pd.Series(text.splitlines(), dtype="str").str.strip()
    lines = lines[lines != ""]
    if len(lines) and not re.search(r"\d", lines.iloc[0]):  # A header.
        lines = lines[1:]
    if lines.empty:
        raise InputError("Paste a line for each night, with its date and its rate.")
    cells = pd.DataFrame(map(_split, lines), lines.index, ["date", "rate"], dtype="str")
    ahead = _days_ahead(cells["date"], int(day_numbers([today])[0]), lines)
    numbers = Numbers.of(cells["rate"])
    readings = np.array([numbers.point, numbers.comma])
    off = np.abs(np.log(np.where(readings > 0, readings, np.nan) / typical))
    rates = np.choose(np.nan_to_num(off, nan=np.inf).argmin(axis=0), readings)
    _refuse(np.isnan(rates), lines, "has no rate after its date")
    believable = (rates < typical * MOST_OFF) & (rates > typical / MOST_OFF)
    _refuse(~believable, lines, f"has a rate far from the {typical:,.0f} or so that guests pay")
    nights = pd.Series(rates, pd.DatetimeIndex(as_dates(day_numbers([today]) + ahead)))
    _refuse(nights.index.duplicated(), lines, "repeats a night")
    nights = nights[ahead > 0].sort_index()
    if nights.empty:
        raise InputError("All of these nights have passed. Paste rates from tomorrow on.")
    dates = tuple(nights.index.strftime("%Y-%m-%d"))
    seen = f"{today:%Y-%m-%d}"
    return Decision("offered", dates[0], dates[-1], labels=dates, amounts=tuple(nights), seen=seen)


def _split(line: str) -> tuple[str, str]:
    for pattern in SPLITS:
        if found := re.fullmatch(pattern, line):
            return found[1].strip(' "'), found[2].strip(' "')
    return line, ""


def _days_ahead(texts: pd.Series, today: int, lines: pd.Series) -> np.ndarray:
    """In the one order of day and month that reads them all, or else gives a run of nights."""
    readings = np.array(list(days(texts).values())) - today
    readings[np.abs(readings) > FURTHEST] = np.nan
    failures = np.isnan(readings).sum(axis=1)
    _refuse(np.isnan(readings[failures.argmin()]), lines, "starts with no date, such as 2026-06-14")
    readings = np.unique(readings[failures == 0], axis=0)
    if len(readings) > 1:
        daily = (np.diff(readings, axis=1) == 1).any(axis=1)
        readings = readings[daily if daily.any() else (readings > 0).all(axis=1)]
    if len(readings) != 1:
        raise InputError("The dates could be day first or month first. Write them as 2026-06-14.")
    return readings[0].astype(int)


def _refuse(wrong: np.ndarray, lines: pd.Series, problem: str) -> None:
    if wrong.any():
        place = wrong.argmax()
        raise InputError(f"Line {lines.index[place] + 1} {problem}: {lines.iloc[place][:60]}")
