import streamlit as st

from parts import inputs, inventory, picker, pricing, show
from parts import protection as parts
from parts.protection import METHODS
from rmcore.desk import controls, estimates
from rmcore.desk.needs import lacks
from rmcore.figures.protection import marginal_revenue

market = picker.pick_any("protection")
words, facts = market.words, inventory.facts_of(market)
demand, problem = parts.history(market)

row = show.controls()
scope_place = row.container(width=show.WIDE)
typed_capacity = inputs.capacity(row, market, facts.capacity)
capacity = facts.capacity if typed_capacity is None else typed_capacity
rules = parts.rules_controls(row, market, facts)
by_weekday = controls.weekday_scopes(demand, capacity or 0)
on_sale = []
if demand:
    departures, events = inventory.on_sale_of(market), market.table("events")
    on_sale = controls.sale_scopes(demand, departures, facts, events, typed_capacity)
scopes = {scope.name: scope for scope in by_weekday + on_sale}
help = "All, a weekday, or one on sale, which is solved on what remains of it."
label = words.departures.capitalize()
scope = scopes[inputs.select(scope_place, label, list(scopes), "limits_for", help=help)]

picker.status(market, *inventory.capacity_remarks(facts, typed_capacity))
if problem:
    show.warning(problem)
inventory.warn_of_caveats(demand)
top, (left, right) = st.container(), st.columns([3, 2])
with right:
    start = controls.starting_table(facts, demand)
    typed = parts.editor(market, start)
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

classes = controls.checked(typed)
solved = controls.controls(classes, demand, scope, rules, METHODS)
departure = None  # Its row of the price list, which a typed capacity would not match.
if scope.place is not None and typed_capacity is None and not lacks(market, "prices"):
    steering = pricing.steering_of(market, estimates.DEFAULTS)
    if len(advice := pricing.advice_for(steering)) and facts.capacity_stated:
        departure = advice.loc[scope.place]
with top:
    parts.summary(market, scope, solved, departure)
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


def limits_by(label: str, group: list[controls.Scope]) -> None:
    with st.spinner("Solving…"):
        limits = controls.limits(classes, demand, group, rules)
    parts.many_limits(market, limits, label, rules.buy_down)


def bid_prices() -> None:
    assert demand
    if departure is not None:
        inventory.own_bid_prices(steering, departure)
        return
    now = None if scope.place is None else (scope.days_before, solved.seats)
    inventory.bid_prices(controls.bid_prices_over_time(classes, demand, scope, solved), words, now)


sections = {"Table": lambda: parts.limits_table(solved)}
if len(by_weekday) > 1:
    sections["By weekday"] = lambda: limits_by("weekday", by_weekday[1:])
if on_sale:
    sections["On sale"] = lambda: limits_by(words.departure, on_sale)
if demand:
    sections["Bid prices"] = bid_prices
show.tabs("protection_tab", sections)
