"""The layouts: what one row of each is, the fields that it takes, and what converts it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from rmcore.reading import signs
from rmcore.reading.layouts import booking_counts, budget, feeds, lists, rate_shops, reservations
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.words import data

_FIELDS = {name: (kind, *it) for kind, all_ in data("fields").items() for name, it in all_.items()}
HOLDS = {name: kind for name, (kind, _, _) in _FIELDS.items()}


@dataclass(frozen=True)
class Layout:
    name: str
    kind: str
    row: str  # What one row is.
    convert: Callable[[MappedSheet], pd.DataFrame]
    needs: str  # Each word is needed, and any of its parts between bars will do.
    takes: str = ""  # Of two fields that a column suits, the earlier gets it.
    weighty: str = ""  # Those of its fields without which the totals would be wrong.
    terms: Mapping[str, str] = field(default_factory=dict)  # Where they differ from the usual.
    never: str = ""  # The terms of headers that speak for another layout.
    shown: Callable[[signs.Survey], bool] = lambda survey: True  # Whether the rows are of its kind.
    unsettled_by: str = ""  # Under an unknown header, these could make it another layout.
    across: bool = False  # Whether it has a column for each DbD or date.

    @cached_property
    def fields(self) -> dict[str, list[str]]:
        """With the terms that name each."""
        names = re.findall(r"\w+", f"{self.needs} {self.takes}")
        return {name: self.terms.get(name, _FIELDS[name][2]).split() for name in names}

    @property
    def needed(self) -> list[list[str]]:
        return [need.split("|") for need in self.needs.split()]

    @property
    def lists_reservations(self) -> bool:
        return "booking_date" in self.fields

    @property
    def ignoring(self) -> frozenset[str]:
        """In a budget, "Rooms (budget 2026)" are the rooms."""
        return frozenset({"budget", "a_year"} if self.kind == "budget" else ())

    def missing(self, columns: Mapping[str, str]) -> list[str]:
        """The needs without a column. The day of the export can stand in for a DbD."""
        lacking = [need[0] for need in self.needed if columns.keys().isdisjoint(need)]
        if self.name == "rate shop" and "days_before" in columns:  # The night can be counted.
            return [name for name in lacking if name != "departure_date"]
        return list(dict.fromkeys(lacking))

    def complete(self, columns: Mapping[str, str]) -> bool:
        return set(self.missing(columns)) <= {"days_before", "booking_date"}


def title(name: str) -> str:
    return _FIELDS[name][1] if name in _FIELDS else name.replace("_", " ").capitalize()


MARKET = "market origin destination carrier direction cluster"
DEPARTURE = f"weekday departure_time {MARKET}"
OUTCOME = "status status_date cancellation_date cancelled no_show purchased entry"
SALE = "booking_date bookings purchased cancellation_date cancelled no_show status price total"
NIGHT = {"departure_date": "stay_date arrival departure flight_date date start"}
TIMED = "lead taken_on shopped_on booked_on"
COUNTED = "bookings pax sold new on_hand"
# Where the headers and the rows allow several, the earlier is taken.
_LAYOUTS = (
    Layout(
        "budget",
        "budget",
        "a month or a day of a budget",
        budget.budget,
        "month|date bookings|revenue",
        f"year end_date price currency {MARKET}",
        "bookings revenue",
        {
            "date": "date stay_date departure flight_date start",
            "bookings": "room_nights sold bookings pax seats on_hand nights units quantity tally booking_total",
            "price": "adr",
        },
        shown=signs.is_planned,
    ),
    Layout(
        "itineraries",
        "itineraries",
        "an itinerary and class of a network",
        lists.itineraries,
        "route fare_class fare demand",
        never=f"{TIMED} departure flight_date stay_date date",
    ),
    Layout(
        "events",
        "events",
        "an event or a holiday",
        lists.events,
        "date name",
        "end_date market",
        "end_date",
        never=f"{TIMED} {COUNTED} price rate",
        shown=signs.is_calendar,
    ),
    Layout(
        "rate shop",
        "rates",
        "a price that a hotel or airline showed on one day",
        rate_shops.rates,
        "hotel departure_date days_before|snapshot_date price",
        "open closed market origin destination cabin own currency",
        "snapshot_date days_before closed market",
        NIGHT
        | {
            "price": "total_fare price offered_price nightly_price rate total_price",
            "market": "route market",
            "cabin": "cabin class",
        },
        never=f"{COUNTED} bid_price",
        shown=signs.has_rivals,
    ),
    Layout(
        "hotel reservations",
        "snapshots",
        "a hotel reservation",
        reservations.hotel,
        "departure_date nights|check_out|week_nights booking_date|days_before",
        f"weekend_nights stay_date bookings price total fees {OUTCOME} market fare_class capacity "
        "reference segment channel room_type room_list room_nights currency rate_plan guests "
        "adults children",
        f"stay_date weekend_nights {SALE} market room_list",
        {
            "departure_date": "arrival start date",
            "bookings": "units rooms_booked quantity",
            "price": "adr nightly_price price rate offered_price",
            "market": "hotel market",
            "fare_class": "fare_class",
        },
        shown=signs.lists_stays,
    ),
    Layout(
        "flight reservations",
        "snapshots",
        "a booking on a flight, train or coach",
        reservations.flights,
        "departure_date booking_date|days_before",
        f"flight fare_class {DEPARTURE} bookings price total {OUTCOME} capacity "
        "reference segment channel cabin children currency route",
        f"{SALE} market",
        {
            "bookings": "bookings pax sold seats units room_nights quantity tally guests adults",
            "segment": "market_segment",
        },
        shown=signs.lists_journeys,
    ),
    Layout(
        "pickup sheet",
        "snapshots",
        "a departure or night, with its bookings in a column for each snapshot date",
        booking_counts.pickup_sheet,
        "departure_date",
        f"flight fare_class cabin {DEPARTURE} capacity",
        "market",
        shown=signs.has_dates_across,
        across=True,
    ),
    Layout(
        "policy matrix",
        "policy",
        "a departure, with its lowest open class in a column for each DbD",
        booking_counts.policy,
        "departure_date|flight",
        DEPARTURE,
        shown=signs.has_classes_across,
        across=True,
    ),
    Layout(
        "booking matrix",
        "snapshots",
        "a departure or night, with its bookings in a column for each DbD",
        booking_counts.matrix,
        "departure_date|flight",
        f"fare_class cabin {DEPARTURE} price capacity final currency",
        "departure_date market",
        shown=lambda survey: bool(survey.days),
        across=True,
    ),
    Layout(
        "choices",
        "choices",
        "the bookings of a product in a period",
        lists.choices,
        "period product bookings",
        "open closed",
        "open",
        never=f"{TIMED} capacity revenue adr",
        shown=lambda survey: survey.has("product room_type period open closed"),
        unsettled_by="date count",
    ),
    Layout(
        "snapshots",
        "snapshots",
        "the bookings of a departure or night, as counted on one day",
        booking_counts.long,
        "departure_date|flight days_before|snapshot_date bookings|on_hand",
        f"fare_class cabin {DEPARTURE} cancellations no_shows price revenue open closed "
        "available capacity seats_left bid_price opening days_covered price_inferred "
        "incomplete currency",
        "departure_date snapshot_date days_before price revenue cancellations market",
        shown=signs.counts_by_day,
    ),
    Layout(
        "lowest classes",
        "policy",
        "the lowest open class of a departure on one day",
        feeds.feed,
        "departure_date|flight days_before|snapshot_date lowest_open",
        DEPARTURE,
        never=f"{COUNTED} price rate offered_price bid_price",
    ),
    Layout(
        "offers",
        "offers",
        "your price or bid price for a departure on one day, with no bookings",
        feeds.feed,
        "departure_date|flight days_before|snapshot_date price|bid_price|lowest_open",
        f"fare_class {DEPARTURE} currency",
        "market",
        never=f"{COUNTED} nights week_nights",
        shown=signs.is_feed,
        unsettled_by="count",
    ),
    Layout(
        "rate grid",
        "rates",
        "a night, with the rates shopped in a column for each hotel",
        rate_shops.rate_grid,
        "departure_date days_before|snapshot_date",
        "weekday currency",
        "snapshot_date",
        NIGHT,
        never=f"{COUNTED} price rate adr flight class cancellations revenue",
        shown=signs.has_rivals_across,
    ),
    Layout(
        "fares",
        "fares",
        "a class and its fare",
        lists.fares,
        "fare_class fare",
        f"net {MARKET} currency",
        "market",
        never=f"{TIMED} {COUNTED} departure flight_date demand",
        shown=lambda survey: signs.lists_each_once(survey, "fares"),
        unsettled_by="date",
    ),
    Layout(
        "legs",
        "legs",
        "a leg of a network",
        lists.legs,
        "leg|origin leg|destination capacity",
        terms={"capacity": "capacity seats"},
        never=f"{TIMED} {COUNTED} departure flight_date demand",
        shown=lambda survey: signs.lists_each_once(survey, "legs"),
        unsettled_by="date",
    ),
)
LAYOUTS = {layout.name: layout for layout in _LAYOUTS}
