"""The events and holidays ahead, and the forms that add to them."""

from collections.abc import Callable

import streamlit as st

from parts import decide, inputs, show
from parts.show import Column
from rmcore.demand.calendar import countries
from rmcore.demand.forecast.outlook import Outlook
from rmcore.desk import events
from rmcore.store.decisions import Decision
from rmcore.store.market import Market

TAB = "Events"
FORMS = {"event": "Add an event", "country": "Public holidays"}
COMING = {
    "name": Column("Event"),
    "first": Column("From", show.DATE),
    "last": Column("To", show.DATE),
    "extra": Column("Extra demand", show.PERCENT, "Over an ordinary date, on average."),
    "basis": Column("Basis"),
}


def view(market: Market, outlook_of: Callable[[Market], Outlook]) -> None:
    """`outlook_of` forecasts as the page is set."""
    history = outlook_of(market).forecasts.history
    if inputs.switch(st.container(), "Change", FORMS, "events_form") == "event":
        _event_form(market, outlook_of)
    else:
        _country_form(market, outlook_of)
    coming = events.coming(history.events, history.today)
    if len(coming):
        show.heading("In the next year")
        show.table(coming, COMING, "Events and holidays")
        show.note("To change an event's figure, add it again. The Decisions page can undo one.")


def _event_form(market: Market, outlook_of: Callable[[Market], Outlook]) -> None:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    name = row.text_input("Event name", max_chars=80, key="event_name", width=show.WIDE)
    dates = decide.dates_input(market, row, "event", empty="Nothing is added")
    before = events.earlier_effect(outlook_of(market).forecasts.history.events, name)
    extra = row.number_input(
        "Extra demand %",
        -95.0,
        1000.0,
        None,
        10.0,
        "%g",
        key="event_extra",
        help="Over an ordinary date. If empty, it does what it did before under this name.",
        placeholder="Not known" if before is None else f"{100 * before:z.0f}, as before",
        width=200,
    )
    if not (name.strip() and dates[0]):
        show.note(
            "Give its name and dates. Add its earlier dates too: they then show its effect, and "
            "no longer pass for ordinary ones."
        )
        return

    def draft() -> Decision:
        return events.new_event(name, *dates, None if extra is None else extra / 100)

    def preview(after: Market) -> None:
        if extra is None and before is None and draft().covers(outlook_of(market).table).any():
            show.warning("It has not happened before, so it moves nothing without your figure.")
        _preview(market, after, outlook_of)

    decide.form(market, "event", draft, preview, why="An event")


def _country_form(market: Market, outlook_of: Callable[[Market], Outlook]) -> None:
    names = countries()
    current = events.country_of(market)
    code = st.selectbox(
        "Country",
        list(names),
        None,
        names.__getitem__,
        help="Its national holidays. Add those of a region or of guests from abroad as events.",
        placeholder=names.get(current or "", "None chosen"),
        width=show.WIDE,
    )
    if code:
        decide.form(
            market,
            "country",
            lambda: Decision("country", labels=(code,)),
            lambda after: _preview(market, after, outlook_of),
            why="The market's country",
        )


def _preview(market: Market, after: Market, outlook_of: Callable[[Market], Outlook]) -> None:
    words = market.words
    label, now, then = events.moved(outlook_of(market), outlook_of(after), after.decisions[-1])
    show.metrics(
        show.Metric(f"Forecast {words.seats} {label}, {when}", f"{total:,.0f}")
        for when, total in (("now", now), ("with this", then))
    )
