from dataclasses import replace

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import inputs, inventory, picker, pricing, show
from parts.session import cached
from parts.show import MONEY, ONE_DECIMAL, WHOLE, Column, Metric
from rmcore import InputError
from rmcore.advice import booking_limits
from rmcore.advice.booking_limits import ALL, Rules, Scope, SolvedLimits
from rmcore.advice.inventory_profile import InventoryProfile
from rmcore.desk.advisor import Advisor
from rmcore.desk.class_history import price_bands
from rmcore.desk.needs import lacks
from rmcore.figures.protection import limits_by_scope, marginal_revenue
from rmcore.inventory.class_demand import ClassDemand
from rmcore.store import estimates
from rmcore.store.market import Market

METHODS = {"emsr-a": "EMSR-a", "emsr-b": "EMSR-b", "optimal": "Exact"}
HELD = "Held for this class and all dearer ones, up to all that there is to sell."
LIMIT = "The most that this class and all cheaper ones may sell from now on."


@cached("Reading the demand model…")
def bands_of(advisor: Advisor) -> tuple[ClassDemand, pd.Series]:
    return price_bands(advisor)


def demand_by_class(market: Market) -> tuple[ClassDemand | None, InventoryProfile]:
    """The market's demand by class or price band, if it has any."""
    profile = inventory.profile_of(market)
    if "fare_class" in market.has:
        return inventory.demand_of(market), profile
    if lacks(market, "protection"):
        return None, profile
    demand, fares = bands_of(pricing.advisor_of(market, estimates.DEFAULTS))
    return demand, replace(profile, fares=fares)


def rules_controls(row: DeltaGenerator, market: Market, profile: InventoryProfile) -> Rules:
    buy_down = inventory.buy_down_control(row, inventory.buy_down_of(market))
    no_shows = inventory.no_show_control(row, profile)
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
            "fare": number(f"Net {market.words.fare}", format=WHOLE),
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


def summary(
    market: Market,
    scope: Scope,
    solved: SolvedLimits,
    departure: pd.Series | None,
    *,
    in_bands: bool,
) -> None:
    words, table, extra = market.words, solved.table, solved.overbooking
    top = table.iloc[0]
    open_classes = table[table["booking_limit"] > 0]
    lowest = open_classes.iloc[-1] if len(open_classes) else None
    lead = "Hold" if scope.name == ALL else f"On {scope.name}, hold"
    if lowest is None:
        show.answer(f"There are no {words.seats} to sell, so every class is closed.")
    elif len(open_classes) == 1:
        show.answer(f"{lead} all {solved.seats:,} {words.seats} for class {top['fare_class']}.")
    elif in_bands or round(top["protection"]) == 0:
        when = "" if scope.name == ALL else f" on {scope.name}"
        show.answer(
            f"Sell at most {lowest['booking_limit']:,} of {solved.seats:,} {words.seats}{when} "
            f"{'at' if in_bands else 'in class'} {lowest['fare_class']}, and none for less."
        )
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
        bid_price = [Metric("Bid price", words.money(departure["bid_price"]), forecast)]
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
                METHODS[solved.rules.method] + (" on BCVs" if solved.rules.buy_down else ""),
            ),
            Metric(
                "Overbooking allowance",
                f"{extra.allowance:,}",
                f"Earns {words.money(extra.gain)}, turns away {extra.denied:.1f}"
                if extra.allowance
                else f"At {solved.rules.no_show_rate:.1%} no-shows",
                "Bookings to take beyond the capacity. What they earn, and the customers turned "
                "away, are expected values if all of them sell.",
            ),
        ]
    )


def _columns(buy_down: float) -> dict[str, Column]:
    return {
        "fare_class": Column("Class"),
        "fare": Column("Net", MONEY),
        **({"bcv": Column("BCV", MONEY)} if buy_down else {}),
        "mean": Column("Demand", ONE_DECIMAL),
        "sd": Column("SD", ONE_DECIMAL),
        "booking_limit": Column("Booking limit", WHOLE, LIMIT),
    }


def limits_table(solved: SolvedLimits) -> None:
    levels = {m: Column(f"Protection, {name}", ONE_DECIMAL, HELD) for m, name in METHODS.items()}
    show.table(solved.table, _columns(solved.rules.buy_down) | levels, "Booking limits")


def many_limits(market: Market, limits: pd.DataFrame, label: str, buy_down: float) -> None:
    """The limits of several scopes, which `label` names."""
    colours = inventory.colours(market, limits["fare_class"].unique())
    title = f"Booking limits by {label}"
    show.chart(limits_by_scope(limits, colours, market.words), title)
    first = {"scope": Column(label.capitalize())}
    if limits["on_hand"].any():
        first |= {"capacity": Column("Capacity", WHOLE), "on_hand": Column("On hand", WHOLE)}
    last = {"protection": Column("Protection", ONE_DECIMAL, HELD)}
    show.table(limits, first | _columns(buy_down) | last, title)


market = picker.pick_any("protection")
words = market.words
problem = None
try:
    demand, profile = demand_by_class(market)
except InputError as error:
    demand = None
    profile = inventory.profile_of(market)
    problem = str(error)
in_bands = demand is not None and "fare_class" not in market.has

row = show.controls()
scope_place = row.container(width=show.WIDE)
typed_capacity = inputs.capacity(row, market, profile.capacity.seats)
capacity = profile.capacity.seats if typed_capacity is None else typed_capacity
rules = rules_controls(row, market, profile)
by_weekday = booking_limits.weekday_scopes(demand, capacity or 0)
on_sale = []
if demand and not in_bands:
    departures = inventory.on_sale_of(market)
    events = market.table("events")
    on_sale = booking_limits.sale_scopes(demand, departures, profile, events, typed_capacity)
scopes = {scope.name: scope for scope in by_weekday + on_sale}
help = "All, a weekday, or one on sale, which is solved on what remains of it."
label = words.departures.capitalize()
scope = scopes[inputs.select(scope_place, label, list(scopes), "limits_for", help=help)]

picker.status(market, *picker.capacity_remarks(profile.capacity, typed_capacity))
if problem:
    show.warning(problem)
inventory.warn_of_caveats(demand)
top = st.container()
(left, right) = st.columns([3, 2])
with right:
    start = booking_limits.starting_table(profile, demand)
    typed = editor(market, start)
with left:
    if typed.equals(start) and start.isna().any(axis=None):
        st.info("Fill the gaps in the table: each class needs a fare, its mean demand and the SD.")
        if "fare_class" not in market.has:
            with st.expander("Or fill it from your history"):
                picker.offer_template(market, "protection")
        st.stop()
    if capacity is None:
        st.info("Type the capacity in the side panel.")
        st.stop()

classes = booking_limits.checked(typed)
solved = booking_limits.solve(classes, demand, scope, rules, METHODS)
departure = None  # Its row of the price list, which a typed capacity would not match.
if scope.place is not None and typed_capacity is None and not lacks(market, "prices"):
    advisor = pricing.advisor_of(market, estimates.DEFAULTS)
    if len(advice := pricing.advice_for(advisor)) and profile.capacity.stated:
        departure = advice.loc[scope.place]
with top:
    summary(market, scope, solved, departure, in_bands=in_bands)
with left:
    colours = inventory.colours(market, classes["fare_class"])
    show.chart(
        marginal_revenue(solved.curves(), solved.table, solved.seats, colours, words),
        f"Marginal {words.seat} revenue",
    )
with right:
    show.note(
        "A dot marks a protection level: beyond it, the next class earns more than holding on. "
        "Your edits carry over to weekdays and dates in proportion."
    )
    if in_bands:
        show.note(
            f"The data has no classes, so these are {words.price} bands from the demand model, "
            "and everybody takes the cheapest that is open."
        )
        picker.link(market, "prices", f"For each {words.departure} on sale, see Prices")


def limits_by(label: str, group: list[booking_limits.Scope]) -> None:
    with st.spinner("Solving…"):
        limits = booking_limits.solve_each(classes, demand, group, rules)
    many_limits(market, limits, label, rules.buy_down)


def bid_prices() -> None:
    assert demand
    if departure is not None:
        inventory.own_bid_prices(advisor, departure)
        return
    now = None if scope.place is None else (scope.days_before, solved.seats)
    inventory.bid_prices(
        booking_limits.bid_prices_over_time(classes, demand, scope, solved), words, now
    )


sections = {"Table": lambda: limits_table(solved)}
if len(by_weekday) > 1:
    sections["By weekday"] = lambda: limits_by("weekday", by_weekday[1:])
if on_sale:
    sections["On sale"] = lambda: limits_by(words.departure, on_sale)
if demand and not in_bands:
    sections["Bid prices"] = bid_prices
show.tabs("protection_tab", sections)
