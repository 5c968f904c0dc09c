"""What the pages on bookings and their forecast share."""

import pandas as pd
from streamlit.delta_generator import DeltaGenerator

from parts import inputs, show
from parts.session import cached
from rmcore.demand.curves import Curves
from rmcore.demand.forecast.outlook import Outlook
from rmcore.demand.forecast.pickup import Averaging
from rmcore.demand.sales import MissingFares
from rmcore.desk import outlook as desk
from rmcore.figures.words import count, day
from rmcore.store.market import Market
from rmcore.tables.doubled import mended

NEEDS_CAPACITY = "Type the capacity in the side panel"
NEEDS_PRICES = "Needs prices or fares"


@cached("Reading the bookings…")
def curves_of(market: Market, capacity: int | None) -> Curves:
    if capacity:
        return curves_of(market, None).with_capacity(capacity)
    return Curves.of(mended(market.good_departures))


@cached("Reading the fares…")
def _missing_fares(market: Market, *, left: bool) -> MissingFares:
    if market.sells_tickets:  # Each has its own fare, whatever its class.
        curves = Curves.of(market.without_bad_departures(market.totals))
    else:
        curves = curves_of(market, None)
    return MissingFares.of(curves, market.table("fares"), curves.left if left else ~curves.left)


def note_missing_fares(market: Market, *, left: bool) -> None:
    """Say where the revenue of the departures that have `left`, or of the others, lacks a fare."""
    words = market.words
    missing = _missing_fares(market, left=left)
    if len(missing.seats):
        seats = count(missing.seats.sum(), words.seat)
        classes = ", ".join(map(str, missing.seats.index))
        show.note(
            f"No {words.fare} is known for {seats}{classes and ' in class '}{classes}, "
            f"{missing.share:.1%} of all. Revenue counts them at the average {words.fare}."
        )
    if missing.departures and left:
        departures = count(missing.departures, words.departure)
        show.note(f"Revenue leaves out {departures}, for which no {words.fare} is known.")


def missing_capacity(row: DeltaGenerator, market: Market) -> int | None:
    """What the analyst types, where the data has no capacity."""
    return None if "capacity" in market.has else inputs.capacity(row, market) or None


@cached("Forecasting…")
def outlook_of(
    market: Market, as_of: pd.Timestamp, method: str, capacity: int | None, averaging: Averaging
) -> Outlook:
    return desk.outlook(market, as_of=as_of, method=method, capacity=capacity, averaging=averaging)


def as_of_control(market: Market, row: DeltaGenerator) -> pd.Timestamp:
    first, usual = desk.dates_to_stand_on(market)
    tip = "Set this back to see what would have been said then, next to what happened."
    as_of = inputs.date(row, "As of", "as_of", (first, pd.Timestamp(market.today)), usual, help=tip)
    if usual != market.today:
        row.caption(f"No {market.words.departure} is still on sale, so this page looks back.")
    return as_of


def looking_back(market: Market, as_of: pd.Timestamp) -> list[str]:
    """For the status line."""
    return [f":orange-badge[As of {day(as_of)}]"] if as_of != market.today else []
