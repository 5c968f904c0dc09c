import streamlit as st

from parts import demand, picker, show
from parts import forecast as parts
from rmcore.figures import forecast as figures
from rmcore.figures.words import day

market = picker.pick("forecast")
words, row = market.words, show.controls()
as_of = parts.as_of_control(market, row)
capacity = demand.capacity_control(market, row)
main = st.container()
with st.expander("Settings"):
    method, memory = parts.settings_controls()

with main:
    looking_back = [f":orange-badge[As of {day(as_of)}]"] if as_of != market.today else []
    picker.status(market, *looking_back, figures.METHOD_NAMES[method])
    outlook = parts.outlook_of(market, as_of, method, capacity, memory)
    if outlook.table.empty:
        st.info(f"No {words.departure} was on sale on {day(as_of)}. Set the as-of date back.")
        st.stop()
    parts.summary(outlook, words)
    table = parts.flight_control(outlook.table, row)

    views = ["By date", "Calendar", "Booking curve", "Accuracy"]
    by_date, calendar, curve, accuracy = st.tabs(
        views, key="forecast_tab", on_change="rerun", bind="query-params"
    )
    if by_date.open:
        with by_date:
            show.chart(figures.by_date(table, words), f"Where each {words.departure} will end")
    if calendar.open:
        with calendar:
            parts.calendar(table, row)
    if curve.open:
        with curve:
            dates = table["departure_date"].drop_duplicates()
            date = row.selectbox(
                words.departure.capitalize(),
                dates.tolist(),
                index=min(20, len(dates) - 1),
                format_func=lambda date: f"{date:%a} {day(date)}",
                key="forecast_departure",
                bind="query-params",
                width=show.WIDE,
            )
            place = dates.index[dates == date][0]
            actual = table.loc[place].get("actual", float("nan"))
            chart = figures.booking_curve(outlook.fan(place), words, actual)
            show.chart(chart, f"Booking curve of {day(date)}")
    if accuracy.open:
        with accuracy:
            parts.accuracy(outlook, row, words)
    else:
        parts.departure_table(outlook.table, words)
    parts.remarks(outlook, words)
