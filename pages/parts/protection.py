"""The Protection page's table of demand, its finding, and its tables of limits."""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import inputs, inventory, show
from parts.show import MONEY, ONE_DECIMAL, WHOLE, Column, Metric
from rmcore import InputError
from rmcore.desk.class_history import Facts
from rmcore.desk.controls import ALL, Controls, Rules, Scope
from rmcore.desk.market import Market
from rmcore.figures.protection import limits_by_scope
from rmcore.inventory.class_demand import ClassDemand

METHODS = {"emsr-a": "EMSR-a", "emsr-b": "EMSR-b", "optimal": "Exact"}
HELD = "Held for this class and all dearer ones."
LIMIT = "The most that this class and all cheaper ones may sell from now on."


def history(market: Market) -> tuple[ClassDemand | None, str | None]:
    """The market's demand by class, if it has any, and why it could not be estimated."""
    try:
        return inventory.demand_of(market) if "fare_class" in market.has else None, None
    except InputError as error:
        return None, str(error)


def rules_controls(row: DeltaGenerator, market: Market, facts: Facts) -> Rules:
    buy_down, no_shows = inventory.buy_down_control(row), inventory.no_show_control(row, facts)
    panel = inputs.settings()
    help = "EMSR-a and EMSR-b are rules of thumb. Exact is the optimum if cheap classes book first."
    method = inputs.switch(panel, "Method", METHODS, "rule", Rules.method, help=help)
    return Rules(method, buy_down, no_shows, inventory.denied_cost_control(panel, market))


def editor(market: Market, table: pd.DataFrame) -> pd.DataFrame:
    number = st.column_config.NumberColumn
    show.heading(f"Demand per {market.words.departure}, which you can edit")
    return st.data_editor(
        table,
        column_config={
            "fare_class": st.column_config.TextColumn("Class"),
            "fare": number(f"Net {market.words.fare}", format=MONEY),
            "mean": number(
                "Demand", format=ONE_DECIMAL, help="The mean, with what was turned away."
            ),
            "sd": number("SD", format=ONE_DECIMAL, help="The standard deviation of demand."),
        },
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        key=f"demand {market.key}",
    )


def summary(market: Market, scope: Scope, solved: Controls, departure: pd.Series | None) -> None:
    words, table, extra = market.words, solved.table, solved.overbooking
    top, open_classes = table.iloc[0], table[table["booking_limit"] > 0]
    lowest = open_classes.iloc[-1] if len(open_classes) else None
    lead = "Hold" if scope.name == ALL else f"On {scope.name}, hold"
    if lowest is None:
        show.answer(f"There are no {words.seats} to sell, so every class is closed.")
    elif len(open_classes) == 1:
        show.answer(f"{lead} all {solved.seats:,} {words.seats} for class {top['fare_class']}.")
    else:
        show.answer(
            f"{lead} {top['protection']:,.0f} of {solved.seats:,} {words.seats} for class "
            f"{top['fare_class']}, and sell at most {lowest['booking_limit']:,} "
            f"in {lowest['fare_class']}"
            + ("." if len(open_classes) == len(table) else ". Close the cheaper classes.")
        )
    cancelling = f", {scope.cancelling:,} to cancel" if scope.cancelling else ""
    bid_price = []
    if departure is not None:
        forecast = f"Forecast {departure['forecast']:,.0f} {words.seats}"
        bid_price = [Metric("Bid price", f"{departure['bid_price']:,.0f}", forecast)]
    show.metrics(
        [
            Metric(
                f"{words.seats.capitalize()} to sell",
                f"{solved.seats:,}",
                f"Capacity {scope.capacity:,}, on hand {scope.on_hand:,}{cancelling}",
            ),
            Metric("Demand to come", f"{solved.demand:,.0f}", "With all classes open"),
            *bid_price,
            Metric(
                "Lowest open class",
                "None" if lowest is None else lowest["fare_class"],
                f"{METHODS[solved.rules.method]}" + " on BCVs" * bool(solved.rules.buy_down),
            ),
            Metric(
                "Overbooking allowance",
                f"{extra.allowance:,}",
                f"Earns {extra.gain:,.0f}, turns away {extra.denied:.1f}"
                if extra.allowance
                else f"At {solved.rules.no_show_rate:.1%} no-shows",
                "Bookings to take beyond the capacity. What they earn, and the customers turned "
                "away, are expected values if all of them sell.",
            ),
        ]
    )


def columns(buy_down: float) -> dict[str, Column]:
    return {
        "fare_class": Column("Class"),
        "fare": Column("Net", MONEY),
        **({"bcv": Column("BCV", MONEY)} if buy_down else {}),
        "mean": Column("Demand", ONE_DECIMAL),
        "sd": Column("SD", ONE_DECIMAL),
        "booking_limit": Column("Booking limit", WHOLE, LIMIT),
    }


def limits_table(solved: Controls) -> None:
    levels = {m: Column(f"Protection, {name}", ONE_DECIMAL, HELD) for m, name in METHODS.items()}
    show.table(solved.table, columns(solved.rules.buy_down) | levels, "Booking limits")


def many_limits(market: Market, limits: pd.DataFrame, label: str, buy_down: float) -> None:
    """The limits of several scopes, which `label` names."""
    colours = inventory.colours(market, limits["fare_class"].unique())
    title = f"Booking limits by {label}"
    show.chart(limits_by_scope(limits, colours, market.words), title)
    first = {"scope": Column(label.capitalize())}
    if limits["on_hand"].any():
        first |= {"capacity": Column("Capacity", WHOLE), "on_hand": Column("On hand", WHOLE)}
    last = {"protection": Column("Protection", ONE_DECIMAL, HELD)}
    show.table(limits, first | columns(buy_down) | last, title)
