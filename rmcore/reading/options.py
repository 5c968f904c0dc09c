"""The answers to what a file can leave open."""

import codecs
import datetime
from dataclasses import dataclass
from typing import Any

from rmcore.errors import InputError

CHOICES: dict[str, dict[Any, str]] = {
    "dayfirst": {True: "day first", False: "month first"},
    "yearfirst": {True: "year first", False: "year last"},
    "decimal": {".": "decimal point", ",": "decimal comma"},
    "cumulative": {True: "running totals", False: "new bookings"},
    "repeats": {"sum": "add them up", "last": "keep the last"},
    "times": {"clock": "hours and minutes", "hours": "decimal hours"},
    "other_status": {"kept": "booked", "cancelled": "cancelled", "ignored": "leave them out"},
}


@dataclass(frozen=True)
class Options:
    """None means that the file must settle it."""

    layout: str | None = None
    sheet: str | int | None = None  # Also the member of a zip file.
    encoding: str | None = None
    market: str | None = None  # For a file that names none.
    as_of: str | datetime.date | None = None  # The day of an export that does not state it.
    dayfirst: bool | None = None
    yearfirst: bool | None = None
    decimal: str | None = None
    cumulative: bool | None = None
    repeats: str | None = None
    times: str | None = None
    other_status: str | None = None

    def __post_init__(self) -> None:
        for keyword, choices in CHOICES.items():
            if (value := getattr(self, keyword)) not in (None, *choices):
                raise question(f"{value!r} is no answer to {keyword}.", keyword)
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"{self.encoding!r} is not a known encoding.", "encoding") from None


def question(text: str, keyword: str) -> InputError:
    return InputError(text, keyword, CHOICES[keyword])
