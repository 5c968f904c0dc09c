"""The trade's words and formats, so that a thing reads the same everywhere."""

import re
from dataclasses import dataclass

import pandas as pd

from rmcore.tables.money import in_currency, money, price_text


@dataclass(frozen=True)
class Words:
    departure: str
    departures: str
    seat: str
    seats: str
    price: str
    load_factor: str
    days_before: str
    average_fare: str
    revenue_per_seat: str
    currency: str = ""

    @property
    def fare(self) -> str:
        """What was paid, where `price` is what is asked."""
        return "fare" if self.price == "price" else self.price

    def money(self, amount: float | None, pattern: str = "z,.0f") -> str:
        return money(amount, self.currency, pattern)

    def to_charge(self, price: float) -> str:
        return price_text(price, self.currency)

    def in_currency(self, label: str) -> str:
        return in_currency(label, self.currency)


AIRLINE = Words(
    "departure",
    "departures",
    "seat",
    "seats",
    "price",
    "load factor",
    "days before departure",
    "Average fare",
    "Revenue per seat",
)
HOTEL = Words(
    "stay night",
    "stay nights",
    "room",
    "rooms",
    "rate",
    "occupancy",
    "days before stay",
    "ADR",
    "RevPAR",
)

ALERTS = {
    "failed": "Failed",
    "data_fault": "Data fault",
    "prices": "Prices",
    "pace": "Pace",
    "oversold": "Oversold",
    "selling_out": "Selling out",
    "empty": "Empty",
}

SPLITS = {
    "segment": "Segment",
    "channel": "Channel",
    "room_type": "Room type",
    "cabin": "Cabin",
    "fare_class": "Class",
}

# Tooltips, found by the term's appearance in a label.
GLOSSARY = {
    "DbD": "Days before departure, or before the stay night. 0 is the day itself.",
    "BDAF": "Buy-down adjustment factor: the share of a class's net fare that is lost to "
    "customers who would have paid more.",
    "BCV": "Booking class value: what a booking in a class adds to revenue, after buy-down.",
    "Bid price": "The revenue given up by selling one more seat or room now.",
    "Elasticity": "The change in demand, in percent, for a 1% rise in price.",
    "Margin": "Demand times what is left of the price after fee, tax and bid price.",
    "ADR": "Average daily rate: revenue over the rooms sold.",
    "RevPAR": "Revenue per available room: revenue over all rooms, sold or not.",
    "On hand": "Bookings so far, less cancellations.",
    "Pickup": "Bookings gained over a period. Forecasts count them net of cancellations.",
    "Pace": "On hand now, against the same weekday last year at the same DbD.",
    "Spill": "Demand that was turned away and bought nothing else.",
    "Recapture": "Demand for a closed product that bought another instead.",
    "EMSR": "Expected marginal seat revenue: a rule for how many seats to hold for dearer classes.",
    "MAE": "Mean absolute error.",
    "RMSE": "Root mean squared error, which weighs large misses more.",
    "MAPE": "Mean absolute error, in percent of the outcome.",
    "AIC": "Akaike's information criterion. Lower is a better fit.",
    "NB2": "Negative binomial regression, for counts that vary more than Poisson counts.",
    "EM": "Expectation maximisation: fills in what was cut off, fits again, and repeats.",
    "SD": "Standard deviation: how far a figure typically strays from its mean.",
    "ARMA": "Autoregressive moving average: a model of how each day depends on the days before.",
}


def explain(label: str) -> str | None:
    """The glossary's entries for the terms in a label."""
    found = [text for term, text in GLOSSARY.items() if re.search(rf"(?i)\b{term}s?\b", label)]
    return " ".join(found) or None


def day(date: pd.Timestamp) -> str:
    return f"{date.day} {date:%b %Y}"


def long_day(date: pd.Timestamp) -> str:
    return f"{date:%a} {day(date)}"


def number(value: float | None, pattern: str) -> str:
    """A dash stands for a missing value."""
    return "–" if pd.isna(value) else format(value, pattern)


def count(number: float, one: str, many: str = "") -> str:
    """Such as "1 market" or "3 markets"."""
    return f"{number:,.0f} {one if round(number) == 1 else many or one + 's'}"
