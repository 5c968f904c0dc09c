"""The layouts: what one row of each is, the fields that it takes, and what converts it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from rmcore.reading import signs
from rmcore.reading.layouts import (
    booking_counts,
    budget,
    capacities,
    feeds,
    lists,
    rate_shops,
    reservations,
)
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.words import data

Convert = Callable[[MappedSheet], pd.DataFrame]
Sign = Callable[[signs.Survey], bool]


@dataclass(frozen=True)
class Field:
    """`vocabulary/fields.toml` says what each of these is."""

    holds: str
    title: str
    terms: str
    unless: str = ""
    guessed: bool = False


FIELDS = {
    name: Field(holds, **entry)
    for holds, group in data("fields").items()
    for name, entry in group.items()
}


@dataclass(frozen=True)
class Layout:
    """`vocabulary/layouts.toml` says what each of these is."""

    name: str
    convert: Convert
    shown: Sign
    kind: str
    row: str
    needs: str
    takes: str = ""
    weighty: str = ""
    never: str = ""
    unsettled_by: str = ""
    across: bool = False
    slight: bool = False
    ignoring: str = ""
    terms: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def fields(self) -> dict[str, list[str]]:
        """With the terms that name each."""
        names = re.findall(r"\w+", f"{self.needs} {self.takes}")
        return {name: self.terms.get(name, FIELDS[name].terms).split() for name in names}

    @property
    def needed(self) -> list[list[str]]:
        return [need.split("|") for need in self.needs.split()]

    @property
    def lists_reservations(self) -> bool:
        return "booking_date" in self.fields

    def missing(self, columns: Mapping[str, str]) -> list[str]:
        """The needs without a column. The day of the export can stand in for a DbD."""
        lacking = [need[0] for need in self.needed if columns.keys().isdisjoint(need)]
        if self.name == "rate shop" and "days_before" in columns:  # The night can be counted.
            return [name for name in lacking if name != "departure_date"]
        return list(dict.fromkeys(lacking))

    def complete(self, columns: Mapping[str, str]) -> bool:
        return set(self.missing(columns)) <= {"days_before", "booking_date"}


def title(name: str) -> str:
    return FIELDS[name].title if name in FIELDS else name.replace("_", " ").capitalize()


# What converts each layout's sheet, and what its rows must show.
_BEHAVIOURS: dict[str, tuple[Convert, Sign]] = {
    "budget": (budget.budget, signs.is_planned),
    "itineraries": (lists.itineraries, lambda survey: True),
    "events": (lists.events, signs.is_calendar),
    "rate shop": (rate_shops.rates, signs.has_rivals),
    "hotel reservations": (reservations.hotel, signs.lists_stays),
    "flight reservations": (reservations.flights, signs.lists_journeys),
    "pickup sheet": (booking_counts.pickup_sheet, signs.has_dates_across),
    "policy matrix": (booking_counts.policy, signs.has_classes_across),
    "booking matrix": (booking_counts.matrix, lambda survey: bool(survey.days)),
    "choices": (lists.choices, signs.lists_choices),
    "snapshots": (booking_counts.long, signs.counts_by_day),
    "lowest classes": (feeds.feed, lambda survey: True),
    "offers": (feeds.feed, signs.is_feed),
    "rate grid": (rate_shops.rate_grid, signs.has_rivals_across),
    "fares": (lists.fares, lambda survey: signs.lists_each_once(survey, "fares")),
    "capacity": (capacities.capacities, capacities.lists_capacities),
    "legs": (lists.legs, lambda survey: signs.lists_each_once(survey, "legs")),
}
LAYOUTS = {name: Layout(name, *_BEHAVIOURS[name], **it) for name, it in data("layouts").items()}
