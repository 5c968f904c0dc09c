import streamlit as st

from parts import demand, picker, show
from parts import true_demand as parts
from parts.show import Column
from rmcore.demand.refusals import likely_capacity
from rmcore.demand.unconstraining import METHODS
from rmcore.figures import true_demand as figures

market = picker.pick("true_demand")
words, row = market.words, show.controls()
groups = {"class": "Class"} if "fare_class" in market.has else {}
groups |= {"weekday": "Weekday", "days_before": "DbD"}
by = row.selectbox(
    "By",
    list(groups),
    format_func=groups.__getitem__,
    key="demand_by",
    bind="query-params",
    width=show.WIDE,
)
capacity, assumed = demand.capacity_control(market, row), None
if not capacity and not {"open", "capacity"} & market.has:
    capacity = assumed = likely_capacity(demand.curves_of(market))
main = st.container()
with st.expander("Settings"):
    method = st.selectbox(
        "Method",
        list(METHODS),
        format_func=figures.METHOD_NAMES.__getitem__,
        key="demand_method",
        bind="query-params",
        width=show.WIDE,
    )

with main:
    remarks = [f":orange-badge[Taken as full from {assumed} {words.seats}]"] if assumed else []
    picker.status(market, *remarks)
    found, refusals = parts.demand_of(market, capacity, method)
    parts.summary(refusals, market, capacity)
    if found.unknown:
        show.warning(*found.unknown.values(), title="The totals leave out some demand")
    table, title = refusals.by[by], "Sales against demand"
    if by == "days_before":
        show.chart(figures.curves(table, words), title)
    else:
        colours = market.class_colours() if by == "class" else {}
        table = parts.in_order(table, list(colours))
        show.chart(figures.bars(table, groups[by], colours, words), title)

    figures_tab, compare, drivers = st.tabs(
        ["Figures", "Compare methods", "What drives demand"],
        key="demand_tab",
        on_change="rerun",
        bind="query-params",
    )
    if figures_tab.open:
        with figures_tab:
            columns = {
                "group": Column(groups[by], show.WHOLE if by == "days_before" else show.TEXT),
                "sales": Column("Sold", show.TWO_DECIMALS),
                "demand": Column("Demand", show.TWO_DECIMALS),
                "refused": Column("Turned away", show.TWO_DECIMALS),
                "share": Column("Share turned away", show.PERCENT),
                "revenue": Column("Revenue turned away", show.MONEY),
            }
            show.table(table, columns, f"True demand by {groups[by]}")
            show.note(
                f"Per past {words.departure}, before cancellations. A customer who bought "
                "another class instead still counts as turned away."
            )
            for note in found.notes:
                show.note(note)
    if compare.open:
        with compare:
            parts.comparison(market, capacity)
    if drivers.open:
        with drivers:
            parts.drivers(market, capacity)
