from dataclasses import replace

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import decide, demand, events, inputs, picker, running, show
from parts.demand import NEEDS_CAPACITY
from parts.session import workspace
from parts.show import Column, Metric
from rmcore.demand.books.ledger import LONGEST_BREAK
from rmcore.demand.forecast.outlook import NEAR, Outlook
from rmcore.demand.forecast.pace import PICKUP_DAYS
from rmcore.demand.forecast.pickup import Averaging
from rmcore.desk.books import Ahead
from rmcore.desk.runs.forecasts import stored_aheads
from rmcore.figures import forecast as figures
from rmcore.figures.words import ALERTS, GLOSSARY, Words, count, day, number
from rmcore.store.market import Market
from rmcore.tables.snapshots import flights

ERRORS = {"mae": "MAE", "rmse": "RMSE", "mape": "MAPE", "bias": "Bias"}


def settings_controls() -> tuple[str, Averaging]:
    panel = inputs.settings()
    help = "The blend weighs the others by their past errors on this market."
    method = inputs.select(panel, "Method", figures.METHOD_NAMES, "forecast_method", help=help)
    window = panel.number_input(
        "Weeks averaged", 1, 104, Averaging.window, key="forecast_weeks", bind="query-params"
    )
    weight = panel.number_input(
        "Smoothing weight",
        0.05,
        1.0,
        Averaging.weight,
        0.05,
        key="forecast_weight",
        bind="query-params",
        help="The weight of the newest week in exponential smoothing.",
    )
    return method, Averaging(window, weight)


def flight_control(table: pd.DataFrame, row: DeltaGenerator) -> tuple[str, pd.DataFrame]:
    """One flight's name and rows, where a day has several."""
    if not table["departure_date"].duplicated().any():
        return "", table
    names = flights(table).fillna("Unnamed")
    flight = inputs.select(row, "Flight", names.unique(), "forecast_flight")
    return flight, table[names == flight]


def summary(outlook: Outlook, words: Words) -> None:
    total = outlook.totals()
    near = count(total["departures"], words.departure)
    share = total["pace_share"]
    first = outlook.table.loc[outlook.table["days_before"].idxmin()]
    which = f"The next {near}"
    if first["days_before"] > LONGEST_BREAK:
        which = f"The {near} from {day(first['departure_date'])}"
    sentence = f"{which} should end at {total['forecast']:,.0f} {words.seats}"
    if pd.notna(share):
        sentence += (
            f"; on hand is {abs(share):.1%} {'behind' if share < 0 else 'ahead of'} last year"
        )
    show.answer(f"{sentence}.")
    known = pd.notna(total.get("load_factor"))
    show.metrics(
        [
            Metric(
                "On hand",
                f"{total['on_hand']:,.0f}",
                f"{total['pickup']:+,.0f} in the last {PICKUP_DAYS} days",
                f"{GLOSSARY['On hand']} These figures cover the first {NEAR} days on sale.",
            ),
            Metric(
                "Pace",
                number(total["pace"], "+,.0f"),
                f"{words.seats} against last year"
                if pd.notna(share)
                else "No last year to compare",
            ),
            Metric(
                f"Forecast {words.load_factor}" if known else f"Forecast {words.seats}",
                f"{total['load_factor']:.1%}" if known else f"{total['forecast']:,.0f}",
                f"over {near}",
            ),
            Metric(
                "Likely to sell out",
                number(total.get("likely_full"), ",.0f"),
                f"of {near}" if known else NEEDS_CAPACITY,
                "More likely than not to end within 2% of capacity.",
            ),
        ]
    )


def departure_table(table: pd.DataFrame, words: Words, form: str = show.WHOLE) -> None:
    columns = {
        "departure_date": Column(words.departure.capitalize(), show.DATE),
        "flight": Column("Flight"),
        "days_before": Column("DbD", show.WHOLE),
        "on_hand": Column("On hand", show.WHOLE),
        "pickup": Column(f"Pickup, {PICKUP_DAYS} days", show.SIGNED),
        "pace": Column("Pace", show.SIGNED),
        "forecast": Column("Forecast", form),
        "low": Column("From", show.WHOLE, "The 80% interval."),
        "high": Column("To", show.WHOLE, "The 80% interval."),
        "revenue": Column("Revenue forecast", show.MONEY),
        "actual": Column("Actual", show.WHOLE),
        "last_year_final": Column("Last year's final", show.WHOLE),
        "capacity": Column("Capacity", show.WHOLE),
        "sell_out": Column("Chance of selling out", show.PERCENT, "Ending within 2% of capacity."),
        "event": Column("Event"),
        "overridden": Column("Set by a decision", show.MARK),
    }
    table = table.replace({"event": {"": None}})
    show.table(table.dropna(axis=1, how="all"), columns, "Forecast")


def lent_forecast(table: pd.DataFrame, market: Market) -> None:
    """A thin market's, as On the books and Prices have it."""
    words = market.words
    leader = table["leader"].iloc[0]
    total = table[["on_hand", "forecast", "revenue"]][:NEAR].sum(min_count=1)
    end = f"The next {NEAR} days should end at {total['forecast']:,.0f} {words.seats}."
    show.answer(f"It sells little, so it follows {leader}. {end}")
    show.metrics(
        [
            Metric("On hand", f"{total['on_hand']:,.0f}"),
            Metric(f"Forecast {words.seats}", f"{total['forecast']:,.1f}"),
            Metric("Forecast revenue", words.money(total["revenue"]), f"At its mean {words.fare}"),
        ]
    )
    departure_table(table, words, show.ONE_DECIMAL)
    picker.link(replace(market, name=leader), "forecast", f"See the forecast of {leader}")


def accuracy(outlook: Outlook, words: Words) -> None:
    table = outlook.forecasts.accuracy()
    if table.empty:
        st.info(f"Too few {words.departures} have left to test the methods on.")
        return
    measure = inputs.select(st.container(), "Error", ERRORS, "forecast_error_measure")
    label = ERRORS[measure] + ("" if measure == "mape" else f" ({words.seats})")
    show.chart(figures.accuracy(table, measure, label), "How each method would have done")
    columns = {
        "method": Column("Method"),
        "days_ahead": Column("Days ahead", show.WHOLE),
        "mae": Column("MAE", show.ONE_DECIMAL),
        "rmse": Column("RMSE", show.ONE_DECIMAL),
        "mape": Column("MAPE", show.PERCENT),
        "bias": Column("Bias", show.ONE_DECIMAL, "Forecast less outcome, on average."),
        "weight": Column("Weight in the blend", show.PERCENT),
        "departures": Column(f"{words.departures.capitalize()} tested", show.WHOLE),
    }
    table = table.sort_values(["days_ahead", "mae"])
    show.table(table.assign(method=table["method"].map(figures.METHOD_NAMES)), columns, "Accuracy")


def remarks(outlook: Outlook, words: Words) -> None:
    if short := outlook.table["short_history"].sum():
        show.note(
            f"For {count(short, words.departure)} the history is too short for this method, so "
            "pickup or an average stands in."
        )
    if len(days := outlook.forecasts.history.doubled):
        listed = ", ".join(map(day, pd.to_datetime(days, unit="D")))
        show.note(f"Nothing is learned from snapshots that look loaded twice: {listed}.")


picker.forward("forecast_tab", ["Calendar", "Booking curve"], "on_the_books")
market = picker.pick("forecast")
words = market.words
row = show.controls()
as_of = demand.as_of_control(market, row)
capacity = demand.missing_capacity(row, market)
method, averaging = settings_controls()


def outlook_as_set(market: Market) -> Outlook:
    return demand.outlook_of(market, as_of, method, capacity, averaging)


def by_date() -> None:
    show.chart(figures.by_date(table, words), f"Where each {words.departure}{of_flight} will end")
    departure_table(Ahead.of(market, outlook).departures, words)
    demand.note_missing_fares(market, left=False)
    picker.link(market, "on_the_books", f"Open or override one {words.departure} in On the books")


def alerts() -> None:
    kinds = {kind: ALERTS[kind] for kind in outlook.exceptions}
    rows = outlook.exceptions[inputs.switch(st.container(), "Show", kinds, "forecast_alert")]
    if len(rows):
        departure_table(rows, words)
    else:
        st.info(f"There are none in the first {NEAR} days on sale, where the capacity is known.")


def preview(after: Market) -> None:
    show.metrics(
        show.Metric(f"Forecast {words.seats} on sale, {when}", f"{o.table['forecast'].sum():,.0f}")
        for when, o in (("now", outlook), ("with this decision", outlook_as_set(after)))
    )


if market.size.thin and as_of == market.today:
    running.done_for([market])
    ahead = stored_aheads(workspace(), [market]).get(market.name)
    if ahead and "leader" in ahead.departures:
        picker.status(market)
        lent_forecast(ahead.departures, market)
        st.stop()
picker.status(market, *demand.looking_back(market, as_of), figures.METHOD_NAMES[method])
outlook = outlook_as_set(market)
if outlook.table.empty:
    st.info(f"No {words.departure} was on sale on {day(as_of)}. Set the as-of date back.")
    st.stop()
summary(outlook, words)
flight, table = flight_control(outlook.table, row)
of_flight = flight and f" of {flight}"
# The tabs come first here, so that an alert's link lands on its view without scrolling.
show.tabs(
    "forecast_tab",
    {
        "By date": by_date,
        "Alerts": alerts,
        events.TAB: lambda: events.view(market, outlook_as_set),
        "Accuracy": lambda: accuracy(outlook, words),
        "Bad data": lambda: decide.bad_data(market, preview),
    },
)
remarks(outlook, words)
