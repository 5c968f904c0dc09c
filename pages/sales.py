from dataclasses import replace

import pandas as pd
import streamlit as st

from parts import demand, inputs, picker, show
from parts.session import cached
from parts.show import Column, Metric
from rmcore.demand.business_mix import business_mix, splits_of
from rmcore.demand.calendar_effects import (
    WeekdayTest,
    event_kinds,
    event_tests,
    weekday_spread,
    weekday_test,
)
from rmcore.demand.sales import ALL_DAYS, Sales
from rmcore.desk.events import named_dates
from rmcore.figures import sales as figures
from rmcore.figures.style import class_colours
from rmcore.figures.words import SPLITS, Words, count, number
from rmcore.store.market import Market

AMOUNTS = "revenue_each", "average_fare"


@cached("Adding up the sales…")
def sales_of(
    market: Market, capacity: int | None
) -> tuple[Sales, WeekdayTest | None, pd.DataFrame]:
    curves = demand.curves_of(market, capacity)
    sales = Sales.of(curves, market.table("fares"), named_dates(market))
    return sales, weekday_test(sales.departures), event_tests(sales.departures)


def measure_labels(words: Words) -> dict[str, str]:
    return {
        "sales_each": f"{words.seats.capitalize()} sold per {words.departure}",
        "revenue_each": f"Revenue per {words.departure}",
        "load_factor": words.load_factor.capitalize(),
        "average_fare": words.average_fare,
    }


def axis_label(measure: str, words: Words) -> str:
    label = measure_labels(words)[measure]
    return words.in_currency(label) if measure in AMOUNTS else label


def summary(year: pd.Series, weekdays: WeekdayTest | None, words: Words) -> None:
    sentence = f"A {words.departure} sells {year['sales_each']:,.0f} {words.seats}"
    if pd.notna(change := year["sales_each_change"]):
        sentence += f", {abs(change):.1%} {'fewer' if change < 0 else 'more'} than the year before"
    if weekdays and weekdays.differs:
        sentence += f"; {weekdays.busiest} sells most and {weekdays.quietest} least"
    elif weekdays:
        sentence += ", with no clear difference between weekdays"
    show.answer(f"{sentence}.")
    show.metrics(
        Metric(
            label,
            words.money(year[name])
            if name in AMOUNTS
            else number(year[name], ".1%" if name == "load_factor" else ",.0f"),
            _against_last_year(year, name),
        )
        for name, label in measure_labels(words).items()
    )


def period_table(table: pd.DataFrame, period: str, words: Words) -> None:
    columns = {
        "period": Column(period.capitalize()),
        "departures": Column(words.departures.capitalize(), show.WHOLE),
        "sales": Column(f"{words.seats.capitalize()} sold", show.WHOLE),
        "revenue": Column("Revenue", show.MONEY),
    }
    for (name, label), short, digits in zip(
        measure_labels(words).items(),
        ("Sales", "Revenue", words.load_factor.capitalize(), words.fare.capitalize()),
        (show.ONE_DECIMAL, show.MONEY, show.PERCENT, show.MONEY),
        strict=True,
    ):
        columns[name] = Column(label, digits)
        tip = f"{label} against the year before, on the days that both years have."
        if name == "load_factor":
            tip += " In percentage points."
        columns[f"{name}_change"] = Column(f"{short} change", show.PERCENT, tip)
    show.table(table.dropna(axis=1, how="all"), columns, f"Sales by {period}")
    show.note("Sales are net of cancellations. Weekdays cover the last 52 weeks.")


def day_by_day(sales: Sales, measure: str, words: Words) -> None:
    days = sales.by_day()
    chart = figures.by_day(days, measure, axis_label(measure, words), words)
    show.chart(chart, f"{measure_labels(words)[measure]}, day by day")
    labels = {"departure_date": words.departure.capitalize(), "event": "Event"}
    labels |= {name: axis_label(name, words) for name in measure_labels(words)}
    show.downloads(days[list(labels)].rename(columns=labels), "Sales by day")


def booking_curves(sales: Sales, events: pd.DataFrame, words: Words) -> None:
    groups = ["weekday", "event"] if len(events) else ["weekday"]
    for column, group in zip(st.columns(len(groups)), groups, strict=True):
        with column:
            kinds = event_kinds(events) if group == "event" else None
            chart = figures.booking_curves(sales.booking_curves(group, kinds), words)
            show.chart(chart, f"Booking curves by {group}")


def classes(market: Market, sales: Sales, period: str) -> None:
    colours = class_colours(market.classes())
    words = market.words
    left, right = st.columns(2)
    days = ALL_DAYS
    if sales.departures["event"].notna().any():
        period = inputs.select(left, "Mix by", [period.capitalize(), "Event"], "mix_by").lower()
        days = inputs.select(right, "On", list(sales.lowest_open), "lowest_on")
    with left:
        show.chart(figures.class_mix(sales.class_mix(period), colours, period), "Class mix")
    with right:
        chart = figures.lowest_open(sales.lowest_open[days], colours, words)
        show.chart(chart, f"Lowest open class, {days.lower() if days == ALL_DAYS else days}")
    if "fare_class" not in market.has:
        show.note(f"Each day's sales count in the class nearest to its {words.price}.")


@cached("Adding up the reservations…")
def mix_of(market: Market, by: str) -> pd.DataFrame:
    return business_mix(market.table("reservations"), by, market.today)


def mix(market: Market) -> None:
    words = market.words
    names = SPLITS | {"length_of_stay": "Length of stay (nights)", "lead_time": "Lead time (days)"}
    options = {name: names[name] for name in splits_of(market.table("reservations"))}
    by = inputs.select(st.container(), "Split by", options, "split")
    table = mix_of(market, by)
    title = f"The last 52 weeks by {options[by].lower()}"
    show.chart(figures.business_mix(table, options[by], words), title)
    compared = "Against the year before, on the dates that both years have."
    columns = {
        "group": Column(options[by]),
        "sales": Column(f"{words.seats.capitalize()} sold", show.WHOLE),
        "share": Column("Share", show.PERCENT),
        "sales_change": Column("Sales change", show.PERCENT, compared),
        "revenue": Column("Revenue", show.MONEY),
        "average_fare": Column(words.average_fare, show.MONEY),
        "fare_change": Column(f"{words.fare.capitalize()} change", show.PERCENT, compared),
        "cancelled": Column("Cancelled", show.PERCENT),
        "lead": Column("Mean lead time", show.WHOLE),
    }
    if market.dataset.hotel:
        columns["nights"] = Column("Mean stay", show.ONE_DECIMAL)
    show.table(table.dropna(axis=1, how="all"), columns, "Business mix")


def weekday_table(sales: Sales, words: Words) -> None:
    columns = {
        "weekday": Column("Weekday"),
        "departures": Column(words.departures.capitalize(), show.WHOLE),
        "mean": Column(f"Mean {words.seats} sold", show.ONE_DECIMAL),
        "variance": Column("Variance", show.ONE_DECIMAL, "The square of the standard deviation."),
        "sd": Column("SD", show.ONE_DECIMAL),
        "steadiness": Column("Mean ÷ SD", show.ONE_DECIMAL, "The higher, the steadier the day."),
    }
    table = weekday_spread(sales.departures)
    show.table(table, columns, "Spread of sales by weekday", height="content")


def calendar_tests(
    sales: Sales, weekdays: WeekdayTest | None, events: pd.DataFrame, words: Words
) -> None:
    if weekdays is None:
        st.info("There are too few weekdays with varying sales to test.")
    else:
        verdict = "Weekdays really differ" if weekdays.differs else "Weekdays do not clearly differ"
        chance = "p < 0.001" if weekdays.p_value < 0.001 else f"p = {weekdays.p_value:.3f}"
        st.markdown(
            f"**{verdict}** ({weekdays.name} test, {chance}). Over the whole history, "
            f"{weekdays.busiest} sells {weekdays.gap:,.1f} {words.seats} more than "
            f"{weekdays.quietest}."
        )
        weekday_table(sales, words)
    if events.empty:
        st.info(f"No event falls on a past {words.departure}.")
        picker.link(market, "forecast", "Add events or public holidays", forecast_tab="Events")
        return
    title = (
        f"Events that really differ from ordinary days: {events['differs'].sum()} of {len(events)}"
    )
    show.chart(figures.event_lifts(events), title)
    columns = {
        "event": Column("Event"),
        "days": Column("Days", show.WHOLE),
        "sales": Column(f"{words.seats.capitalize()} sold", show.ONE_DECIMAL),
        "ordinary": Column("Ordinary days", show.ONE_DECIMAL, "The same weekdays within 4 weeks."),
        "lift": Column("Difference", show.PERCENT),
        "low": Column("From", show.PERCENT, "The 95% interval."),
        "high": Column("To", show.PERCENT, "The 95% interval."),
        "p_value": Column("p-value", "%.3f", "How often ordinary days would stray this far."),
        "differs": Column("Really differs", show.FLAG, "At 5%, allowing for the number of events."),
    }
    show.table(events, columns, "Events")


def _against_last_year(year: pd.Series, measure: str) -> str:
    if pd.isna(year[measure]):
        return demand.NEEDS_CAPACITY if measure == "load_factor" else demand.NEEDS_PRICES
    if pd.isna(change := year[f"{measure}_change"]):
        return "No year before to compare"
    return (
        f"{100 * change:+z.1f}{' points' if measure == 'load_factor' else '%'} on the year before"
    )


market = picker.pick("sales")
words = market.words
row = show.controls()
# No decision changes what was sold, but some name its dates.
as_loaded = replace(market, decisions=tuple(market.decided("event", "country")))
sales, weekdays, events = sales_of(as_loaded, demand.missing_capacity(row, market))
year = sales.latest_year()
labels = measure_labels(words)
periods = ["Month", "Weekday", "Quarter", "Year"] if sales.dated else ["Weekday"]
period = inputs.select(row, "By", periods, "sales_by").lower()
known = {name: label for name, label in labels.items() if pd.notna(year[name])}
measure = inputs.select(row, "Measure", known, "sales_measure")

covered = count(year["departures"], f"past {words.departure}")
picker.status(market, f"{covered} {'over the last 52 weeks' if sales.dated else 'in all'}")
summary(year, weekdays, words)
demand.note_missing_fares(as_loaded, left=True)
table = sales.by_period(period)
if len(table):
    axis = axis_label(measure, words)
    title = f"{labels[measure]}, by {period}"
    show.chart(figures.by_period(table, measure, axis, period), title)

sections = {
    "Table": lambda: period_table(table, period, words),
    "Booking curves": lambda: booking_curves(sales, events, words),
    "Weekdays and events": lambda: calendar_tests(sales, weekdays, events, words),
}
if sales.dated:
    sections["Day by day"] = lambda: day_by_day(sales, measure, words)
if "reservations" in market.has:
    sections["Business mix"] = lambda: mix(as_loaded)
if len(sales.by_class.columns):
    sections["Classes"] = lambda: classes(market, sales, period)
show.tabs("sales_tab", sections)
