"""The controls and views that the Protection, Network and Simulation pages share."""

from collections.abc import Iterable

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import inputs, pricing, show
from parts.session import cached, workspace
from rmcore.advice.inventory_profile import InventoryProfile
from rmcore.desk.advisor import Advisor
from rmcore.desk.class_history import (
    class_demand,
    departures_on_sale,
    found_buy_down,
    inventory_profile,
)
from rmcore.figures.protection import bid_price_map
from rmcore.figures.style import class_colours
from rmcore.figures.words import Words
from rmcore.inventory.class_demand import ClassDemand
from rmcore.store import datasets
from rmcore.store.market import Market


@cached("Reading the bookings…")
def profile_of(market: Market) -> InventoryProfile:
    return inventory_profile(market)


@cached("Estimating true demand…")
def demand_of(market: Market) -> ClassDemand:
    return class_demand(market)


@cached("Forecasting…")
def on_sale_of(market: Market) -> pd.DataFrame:
    return departures_on_sale(market, demand_of(market))


def warn_of_caveats(demand: ClassDemand | None) -> None:
    if demand and demand.caveats:
        show.warning(*demand.caveats, title="Sales stand in for demand, which may be higher")


def colours(market: Market, classes: Iterable[str]) -> dict[str, str]:
    """The market's colours, or new ones where the analyst has typed other classes."""
    usual = class_colours(market.classes())
    names = list(classes)
    return usual if set(names) <= set(usual) else class_colours(names)


@cached("Looking for buy-down…")
def buy_down_of(market: Market) -> float:
    return found_buy_down(market)


def buy_down_control(row: DeltaGenerator, usual: float = 0.0) -> float:
    help = "The share of customers who take the cheapest open class, though they would pay more."
    return inputs.percent(row, "Buy-down %", "buy_down", help, usual)


def no_show_control(row: DeltaGenerator, profile: InventoryProfile) -> float:
    help = "The share of bookings that do not show and are refunded. Overbooking makes up for them."
    return inputs.percent(row, "No-show %", "no_show", help, profile.no_show_rate, 50.0)


def denied_cost_control(place: DeltaGenerator, market: Market) -> float | None:
    return place.number_input(
        "Cost of walking a guest" if market.dataset.hotel else "Cost of a denied boarding",
        1.0,
        1e7,
        None,
        50.0,
        "%g",
        placeholder="The dearest fare",
        key="denied_cost",
        bind="query-params",
        help="What it costs, on top of the refund, to turn away a customer with a booking.",
        width=show.WIDE,
    )


def own_bid_prices(advisor: Advisor, departure: pd.Series) -> None:
    """Those that a departure on sale is priced from, given its row of the price list."""
    table = advisor.advice.bid_prices_over_time(int(str(departure.name)))
    words = advisor.market.words
    bid_prices(table, words, (departure["days_before"], max(departure["seats_left"], 1)))
    pricing.departure_note(departure, words)


def bid_prices(table: pd.DataFrame, words: Words, now: tuple[float, float] | None = None) -> None:
    """The dynamic programme's bid prices, given as seats left × DbD."""
    show.chart(bid_price_map(table, words, now), f"Bid price by {words.seats} left and DbD")
    show.note(
        f"The net revenue given up by selling one more {words.seat}, from the dynamic programme. "
        "A class stays open while its BCV is higher."
    )
    labels = {"seats_left": f"{words.seats.capitalize()} left", "days_before": "DbD"}
    rows = table.stack().rename("Bid price").reset_index().rename(columns=labels)
    show.downloads(rows, "Bid prices over time")


def ask_for_capacity(market: Market, *, stands_in: bool = False) -> None:
    words = market.words
    proposed = profile_of(market).capacity.seats
    box = st.container(horizontal=True, vertical_alignment="center", border=True)
    said = (
        f"Without a capacity, the advice cuts no {words.departure} that may fill up. "
        f"The most ever sold is {proposed or 0:,}."
    )
    if stands_in:
        said = f"Sales often stop at {proposed:,}, so the advice takes that for the capacity."
    box.markdown(said, width="stretch")
    label = f"Capacity ({words.seats})"
    typed = box.number_input(
        label,
        1,
        None,
        proposed,
        key=f"proposed {market.key}",
        label_visibility="collapsed",
        width=120,
    )
    if box.button("Confirm the capacity", type="primary", disabled=not typed) and typed:
        datasets.set_capacity(workspace(), market.dataset, [market.name], typed)
        show.done(f"The capacity is now {typed:,}. The Data page can change it.")
