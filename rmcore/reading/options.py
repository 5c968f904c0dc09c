"""The answers to what a file can leave open."""

import codecs
import datetime
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from rmcore.errors import InputError
from rmcore.tables import currencies

YEARS = range(1950, 2400)
CHOICES: dict[str, dict[Any, str]] = {
    "dayfirst": {True: "day first", False: "month first"},
    "yearfirst": {True: "year first", False: "year last"},
    "decimal": {".": "decimal point", ",": "decimal comma"},
    "cumulative": {True: "running totals", False: "new bookings"},
    "repeats": {"sum": "add them up", "last": "keep the last"},
    "times": {
        "clock": "hours and minutes",
        "hours": "decimal hours",
        "minutes": "minutes after midnight",
    },
    "amounts": {
        "each": "for one room and night, or one seat",
        "total": "for the whole booking",
        "stay": "for one room and the whole stay",
        "night": "for all rooms and one night",
    },
    "other_status": {"kept": "booked", "cancelled": "cancelled", "ignored": "leave them out"},
    "checkpoints": {True: "checkpoints that count up", False: "days before departure"},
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
    repeats: str | None = None  # In a reservation list, also "merge".
    times: str | None = None
    other_status: str | None = None
    statuses: Mapping[str, str] | None = None  # As `other_status`, for each of the file's words.
    amounts: str | None = None
    currency: str | None = None  # Of a file that states none, or the one to keep of several.
    own_hotel: str | None = None  # Or airline, among those of a rate shop.
    checkpoints: bool | None = None  # Whether a matrix's columns count up toward departure.
    year: int | None = None  # In which a budget starts whose months name none.
    confirmed: bool | str | None = None  # Of what looks odd: all of it, or codes between commas.

    def __post_init__(self) -> None:
        for keyword, choices in CHOICES.items():
            value = getattr(self, keyword)
            if value not in (None, *choices) and (keyword, value) != ("repeats", "merge"):
                raise question(f"{value!r} is no answer to {keyword}.", keyword)
        if not isinstance(self.statuses, Mapping | None) or any(
            meaning not in list(CHOICES["other_status"])
            for meaning in (self.statuses or {}).values()
        ):
            raise InputError("statuses must map each word to kept, cancelled or ignored.")
        if self.year is not None and self.year not in YEARS:
            raise InputError(f"{self.year!r} is not a year such as 2026.", "year")
        if self.currency is not None:
            currencies.named(self.currency)
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"{self.encoding!r} is not a known encoding.", "encoding") from None


def question(text: str, keyword: str, likely: Any = None, among: Collection = ()) -> InputError:
    """It offers the `CHOICES` of its keyword, or only those `among` them."""
    offered = {answer: CHOICES[keyword][answer] for answer in among or CHOICES[keyword]}
    return InputError(text, keyword, offered, guess=None if likely is None else {keyword: likely})
