from dataclasses import replace

import pandas as pd

from parts import demand, inputs, picker, show
from parts import sales as parts
from rmcore.figures import sales as figures
from rmcore.figures.words import count

market = picker.pick("sales")
words, row = market.words, show.controls()
as_loaded = replace(market, decisions=())  # No decision changes what was sold.
sales, weekdays, events = parts.sales_of(as_loaded, demand.missing_capacity(row, market))
year, labels = sales.latest_year(), parts.measure_labels(words)
periods = ["Month", "Weekday", "Quarter", "Year"] if sales.dated else ["Weekday"]
period = inputs.select(row, "By", periods, "sales_by").lower()
known = {name: label for name, label in labels.items() if pd.notna(year[name])}
measure = inputs.select(row, "Measure", known, "sales_measure")

covered = count(year["departures"], f"past {words.departure}")
picker.status(market, f"{covered} {'over the last 52 weeks' if sales.dated else 'in all'}")
parts.summary(year, weekdays, words)
table = sales.by_period(period)
if len(table):
    title = f"{labels[measure]}, by {period}"
    show.chart(figures.by_period(table, measure, labels[measure], period), title)

sections = {
    "Table": lambda: parts.period_table(table, period, words),
    "Booking curves": lambda: parts.booking_curves(sales, events, words),
    "Weekdays and events": lambda: parts.calendar_tests(weekdays, events, words),
}
if len(sales.by_class.columns):
    sections["Classes"] = lambda: parts.classes(market, sales, period)
show.tabs("sales_tab", sections)
