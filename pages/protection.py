import streamlit as st

from parts import inventory, picker, protection, show
from parts.protection import METHODS
from rmcore.desk import controls
from rmcore.figures.protection import marginal_revenue

market = picker.pick_any("protection")
words, facts = market.words, inventory.facts_of(market)
demand, problem = protection.history(market)

row = show.controls()
method = row.segmented_control(
    "Method",
    list(METHODS),
    default="emsr-b",
    required=True,
    format_func=METHODS.__getitem__,
    key="rule",
    bind="query-params",
    help="EMSR-a and EMSR-b are rules of thumb. Exact is the optimum if cheap classes book first.",
    width=show.WIDE,
)
scope_place = row.container(width=show.WIDE)
typed_capacity = inventory.capacity_control(row, facts)
capacity = facts.capacity if typed_capacity is None else typed_capacity
rules = controls.Rules(
    method,
    inventory.buy_down_control(row),
    inventory.no_show_control(row, facts),
    inventory.denied_cost_control(row, market),
)
by_weekday = controls.weekday_scopes(demand, capacity or 0)
on_sale = controls.sale_scopes(demand, facts, market.table("events"), typed_capacity)
scopes = {scope.name: scope for scope in by_weekday + on_sale}
scope = scopes[
    scope_place.selectbox(
        words.departures.capitalize(),
        list(scopes),
        key="limits_for",
        bind="query-params",
        help="All, a weekday, or one on sale, which is solved on what remains of it.",
    )
]

picker.status(market, *inventory.capacity_remarks(facts, typed_capacity))
if problem:
    show.warning(problem)
inventory.warn_of_caveats(demand)
top, (left, right) = st.container(), st.columns([3, 2])
with right:
    start = controls.starting_table(facts, demand)
    typed = protection.editor(market, start)
with left:
    if typed.equals(start) and start.isna().any(axis=None):
        st.info(
            "Fill the gaps in the table: a fare, and the mean and SD of demand, for each class."
        )
        if "fare_class" not in market.has:
            with st.expander("Or fill it from your history"):
                picker.offer_template(market, "protection")
        st.stop()
    if capacity is None:
        st.info("Type the capacity in the side panel.")
        st.stop()

classes = controls.checked(typed)
solved = controls.controls(classes, demand, scope, rules, METHODS)
with top:
    protection.finding(market, scope, solved)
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

groups = {"By weekday": ("weekday", by_weekday[1:]), "On sale": (words.departure, on_sale)}
names = ["Limits", *(name for name, (_, group) in groups.items() if group)]
names += ["Bid prices"] if demand else []
tabs = st.tabs(names, key="protection_tab", on_change="rerun", bind="query-params")
name, tab = next((name, tab) for name, tab in zip(names, tabs, strict=True) if tab.open)
with tab:
    if name in groups:
        label, group = groups[name]
        with st.spinner("Solving…"):
            limits = controls.limits(classes, demand, group, rules)
        protection.many_limits(market, limits, label, rules.buy_down)
    elif name == "Bid prices" and demand:
        now = (scope.days_before, solved.seats) if any(scope is s for s in on_sale) else None
        inventory.bid_prices(
            controls.bid_prices_over_time(classes, demand, scope, solved), words, now
        )
    else:
        protection.limits_table(solved)
