import streamlit as st

from parts import decide, demand, inputs, picker, show
from parts import forecast as parts
from rmcore.desk.market import Market
from rmcore.desk.outlook import NEAR, Outlook
from rmcore.figures import forecast as figures
from rmcore.figures.words import day, long_day

market = picker.pick("forecast")
words, row = market.words, show.controls()
as_of = parts.as_of_control(market, row)
capacity = demand.missing_capacity(row, market)
method, memory = parts.settings_controls()


def outlook_of(market: Market) -> Outlook:
    return parts.outlook_of(market, as_of, method, capacity, memory)


def by_date() -> None:
    show.chart(figures.by_date(table, words), f"Where each {words.departure}{of_flight} will end")
    parts.departure_table(outlook.table, words)


def booking_curve() -> None:
    chosen = parts.departure_control(table, words)
    departure = chosen.iloc[0]
    fan, actual = outlook.fan(chosen.index[0]), departure.get("actual", float("nan"))
    title = f"Booking curve{of_flight}, {long_day(departure['departure_date'])}"
    show.chart(
        figures.booking_curve(fan, words, actual),
        title + ", set by a decision" * bool(departure.get("overridden")),
    )
    if as_of == market.today:
        label = f"Override the forecast of {departure['forecast']:,.0f}"
        decide.override(market, "forecast", chosen, label, preview)


def alerts() -> None:
    kinds = {kind: kind for kind in outlook.exceptions}
    rows = outlook.exceptions[inputs.switch(st.container(), "Show", kinds, "forecast_alert")]
    if len(rows):
        parts.departure_table(rows, words)
    else:
        st.info(f"There are none in the next {NEAR} days, among those with a known capacity.")


def preview(after: Market) -> None:
    show.metrics(
        show.Metric(f"Forecast {words.seats} on sale, {when}", f"{o.table['forecast'].sum():,.0f}")
        for when, o in (("now", outlook), ("with this decision", outlook_of(after)))
    )


looking_back = [f":orange-badge[As of {day(as_of)}]"] if as_of != market.today else []
picker.status(market, *looking_back, figures.METHOD_NAMES[method])
outlook = outlook_of(market)
if outlook.table.empty:
    st.info(f"No {words.departure} was on sale on {day(as_of)}. Set the as-of date back.")
    st.stop()
parts.summary(outlook, words)
flight, table = parts.flight_control(outlook.table, row)
of_flight = flight and f" of {flight}"
# The tabs come first here, so that an alert's link lands on its view without scrolling.
show.tabs(
    "forecast_tab",
    {
        "By date": by_date,
        "Calendar": lambda: parts.calendar(table, of_flight),
        "Booking curve": booking_curve,
        "Alerts": alerts,
        "Accuracy": lambda: parts.accuracy(outlook, words),
        "Bad data": lambda: decide.bad_data(market, preview),
    },
)
parts.remarks(outlook, words)
