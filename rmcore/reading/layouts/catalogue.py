"""The layouts: what one row of each is, the fields that it takes, and what converts it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from rmcore.reading import headers as words
from rmcore.reading.headers import SPELLINGS
from rmcore.reading.layouts import booking_counts, budget, feeds, lists, rate_shops, reservations
from rmcore.reading.mapped_sheet import MappedSheet

# The fields, by what their cells hold.
DATES = (
    *("departure_date", "snapshot_date", "booking_date", "check_out", "stay_date"),
    *("status_date", "cancellation_date", "date", "end_date"),
)
COUNTS = (
    *("days_before", "bookings", "on_hand", "final", "cancellations", "no_shows", "capacity"),
    *("seats_left", "available", "days_covered", "nights", "week_nights", "weekend_nights"),
    *("room_nights", "children", "adults", "guests"),
)
AMOUNTS = ("price", "total", "revenue", "bid_price", "fare", "net", "demand")
STORED_LABELS = (
    *("market", "origin", "destination", "carrier", "direction", "cluster", "flight", "fare_class"),
    *("segment", "channel", "room_type", "cabin", "hotel", "product", "period", "name", "leg"),
    *("route", "lowest_open", "rate_plan"),
)
TITLES = {
    "days_before": "DbD or lead time",
    "departure_date": "Departure, stay or arrival date",
    "on_hand": "On hand (running total)",
    "bookings": "Rooms or seats",
    "price": "Price per night or seat",
    "carrier": "Airline",
    "total": "Total for the booking",
    "stay_date": "Night, if a row is one night",
    "available": "Seats available in the class",
    "final": "Final count",
    "children": "Children, beside the adults",
    "purchased": "Bought, if rows are offers",
    "entry": "Sale or refund, in a ledger",
    "room_list": "Room numbers",
    "lowest_open": "Lowest open class",
    "hotel": "Hotel or airline",
    "own": "Marks your own rates",
}


@dataclass(frozen=True)
class Layout:
    name: str
    kind: str
    row: str  # What one row is.
    convert: Callable[[MappedSheet], pd.DataFrame]
    needs: str  # Each word is needed, and any of its parts between bars will do.
    takes: str = ""
    weighty: str = ""  # Those of its fields without which the totals would be wrong.
    spellings: Mapping[str, str] | None = None  # Where they differ from the usual ones.
    across: bool = False  # Whether it has a column for each DbD or date.

    @cached_property
    def fields(self) -> dict[str, str]:
        names = re.findall(r"\w+", f"{self.needs} {self.takes}")
        return {name: (self.spellings or {}).get(name, SPELLINGS[name]) for name in names}

    @property
    def needed(self) -> list[list[str]]:
        return [need.split("|") for need in self.needs.split()]

    @property
    def lists_reservations(self) -> bool:
        return "booking_date" in self.fields

    def plain(self, header: str) -> str:
        """In a budget, "Rooms (budget)" are the rooms."""
        if self.kind != "budget":
            return header
        return re.sub(words.BUDGET, "", " ".join(words.words(header)))


def title(field: str) -> str:
    return TITLES.get(field, field.replace("_", " ").capitalize())


MARKET = "market origin destination carrier direction cluster"
DEPARTURE = f"weekday departure_time {MARKET}"
OUTCOME = "status status_date cancellation_date cancelled no_show purchased entry"
SALE = "bookings purchased cancellation_date cancelled status total price market"
STAY = f"{words.STAY_DATE} {words.ARRIVAL} {words.FLIGHT_DATE} date"
TAKEN = {"snapshot_date": f"{SPELLINGS['snapshot_date']} date"}  # Once departure has its own.
# Where the evidence allows several, the earlier is taken.
LAYOUTS = {
    layout.name: layout
    for layout in (
        Layout(
            "budget",
            "budget",
            "a month or a day of a budget",
            budget.budget,
            "month|date bookings|revenue",
            f"year end_date price currency {MARKET}",
            "bookings revenue",
            {
                "date": f"date {words.STAY_DATE} {words.FLIGHT_DATE} day startdate",
                "bookings": f"{words.COUNT} roomsoccupied occupiedrooms rn rns nights",
                "price": words.AVERAGE_PRICE,
            },
        ),
        Layout(
            "itineraries",
            "itineraries",
            "an itinerary and class of a network",
            lists.itineraries,
            "route fare_class fare demand",
        ),
        Layout(
            "hotel reservations",
            "snapshots",
            "a hotel reservation",
            reservations.hotel,
            "departure_date booking_date|days_before nights|check_out|week_nights",
            f"weekend_nights stay_date bookings price total {OUTCOME} market fare_class capacity "
            "reference segment channel room_type room_list room_nights currency rate_plan "
            "guests adults children",
            f"stay_date weekend_nights {SALE} room_list",
            {
                "departure_date": f"{words.ARRIVAL} date",
                "booking_date": f"{words.BOOKED_ON} booked",
                "bookings": "rooms norooms roomcount roomsbooked roomssold roomqty units nounits "
                "quantity qty anzahlzimmer zimmeranzahl zimmer chambres habitaciones camere "
                "totalrooms",
                "price": f"adr averagepriceperroom {words.AVERAGE_PRICE} {words.PRICE}",
                "market": f"{words.HOTEL} market",
                "guests": f"{SPELLINGS['guests']} pax",
                "fare_class": "fareclass rateclass",
                "room_list": f"{SPELLINGS['room_list']} rooms zimmer",
            },
        ),
        Layout(
            "flight reservations",
            "snapshots",
            "a booking on a flight, train or coach",
            reservations.flights,
            "departure_date booking_date|days_before",
            f"flight fare_class {DEPARTURE} bookings price total {OUTCOME} capacity "
            "reference segment channel cabin children currency route",
            SALE,
            {
                "bookings": f"{words.COUNT} partysize noinparty nip",
                "segment": "marketsegment customersegment",
                "route": "route routing itinerary path",
            },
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
            TAKEN,
        ),
        Layout(
            "booking matrix",
            "snapshots",
            "a departure or night, with its bookings in a column for each DbD",
            booking_counts.matrix,
            "departure_date|flight",
            f"fare_class cabin {DEPARTURE} price capacity final currency",
            "departure_date market",
            across=True,
        ),
        Layout(
            "pickup sheet",
            "snapshots",
            "a departure or night, with its bookings in a column for each snapshot date",
            booking_counts.pickup_sheet,
            "departure_date",
            f"flight fare_class cabin {DEPARTURE} capacity",
            "market",
            across=True,
        ),
        Layout(
            "policy matrix",
            "policy",
            "a departure, with its lowest open class in a column for each DbD",
            booking_counts.policy,
            "departure_date|flight",
            DEPARTURE,
            across=True,
        ),
        Layout(
            "lowest classes",
            "policy",
            "the lowest open class of a departure on one day",
            feeds.feed,
            "departure_date|flight days_before|snapshot_date lowest_open",
            DEPARTURE,
            spellings=TAKEN,
        ),
        Layout(
            "rate shop",
            "rates",
            "a price that a hotel or airline showed on one day",
            rate_shops.rates,
            "hotel departure_date days_before|snapshot_date price",
            "open closed market origin destination cabin own currency",
            "snapshot_date days_before closed market",
            TAKEN
            | {
                "departure_date": STAY,
                "price": f"totalfare {words.PRICE} totalprice",
                "market": f"{words.ROUTE} market",
                "cabin": f"{SPELLINGS['cabin']} class",
            },
        ),
        Layout(
            "offers",
            "offers",
            "your price or bid price for a departure on one day, with no bookings",
            feeds.feed,
            "departure_date|flight days_before|snapshot_date price|bid_price|lowest_open",
            f"fare_class {DEPARTURE} currency",
            "market",
            TAKEN,
        ),
        Layout(
            "rate grid",
            "rates",
            "a night, with the rates shopped in a column for each hotel",
            rate_shops.rate_grid,
            "departure_date days_before|snapshot_date",
            "weekday currency",
            "snapshot_date",
            TAKEN | {"departure_date": STAY},
        ),
        Layout(
            "choices",
            "choices",
            "the bookings of a product in a period",
            lists.choices,
            "period product bookings",
            "open closed",
            "open",
        ),
        Layout(
            "fares",
            "fares",
            "a class and its fare",
            lists.fares,
            "fare_class fare",
            f"net {MARKET} currency",
            "market",
        ),
        Layout(
            "legs",
            "legs",
            "a leg of a network",
            lists.legs,
            "leg|origin leg|destination capacity",
            spellings={"capacity": f"{SPELLINGS['capacity']} seats"},
        ),
        Layout(
            "events",
            "events",
            "an event or a holiday",
            lists.events,
            "date name",
            "end_date market",
            "end_date",
            {"name": "event eventname holidayname holiday name title description"},
        ),
    )
}
