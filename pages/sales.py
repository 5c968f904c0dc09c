from dataclasses import replace

import pandas as pd
import streamlit as st

from parts import demand, picker, show
from parts import sales as parts
from parts.show import Metric
from rmcore.figures import sales as figures

market = picker.pick("sales")
words, row = market.words, show.controls()
as_loaded = replace(market, decisions=())  # No decision changes what was sold.
sales, weekdays, events = parts.sales_of(as_loaded, demand.capacity_control(market, row))
year, labels = sales.latest_year(), parts.measure_labels(words)
periods = ["month", "weekday", "quarter", "year"] if sales.dated else ["weekday"]
period = row.selectbox(
    "By", periods, format_func=str.capitalize, key="sales_by", bind="query-params", width=show.WIDE
)
measure = row.selectbox(
    "Measure",
    [name for name in labels if pd.notna(year[name])],
    format_func=labels.__getitem__,
    key="sales_measure",
    bind="query-params",
    width=show.WIDE,
)

span = "over the last 52 weeks" if sales.dated else "in all"
picker.status(market, f"{year['departures']:,} past {words.departures} {span}")
show.answer(parts.finding(year, weekdays, words))
show.metrics(
    Metric(
        label,
        demand.number(year[name], ".1%" if name == "load_factor" else ",.0f"),
        parts.against_last_year(year, name),
    )
    for name, label in labels.items()
)

table = sales.by_period(period)
if len(table):
    title = f"{labels[measure]}, by {period}"
    show.chart(figures.by_period(table, measure, labels[measure], period), title)

views = ["Figures", "Booking curves", "Weekdays and events"]
views += ["Classes"] if len(sales.by_class.columns) else []
tabs = st.tabs(views, key="sales_tab", on_change="rerun", bind="query-params")
for view, tab in zip(views, tabs, strict=True):
    if not tab.open:
        continue
    with tab:
        if view == "Figures":
            parts.period_table(table, period, words)
        elif view == "Booking curves":
            show.chart(
                figures.booking_curves(sales.booking_curves("weekday"), words), "Curves by weekday"
            )
            if len(events):
                show.chart(
                    figures.booking_curves(sales.booking_curves("event"), words), "Curves by event"
                )
        elif view == "Weekdays and events":
            parts.calendar_tests(weekdays, events, words)
        else:
            left, right = st.columns(2)
            colours = market.class_colours()
            with left:
                show.chart(figures.class_mix(sales.class_mix(period), colours, period), "Class mix")
            with right:
                chart = figures.lowest_open(sales.lowest_open, colours, words)
                show.chart(chart, "Lowest open class")
            if "fare_class" not in market.has:
                show.note(f"Each day's sales count in the class nearest to its {words.price}.")
