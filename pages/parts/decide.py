"""Make a decision where the problem shows: choose it, see its effect, then sign it."""

from collections.abc import Callable

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import inputs, show, user
from parts.session import workspace
from rmcore import InputError
from rmcore.store import decisions
from rmcore.store.decisions import Decision
from rmcore.store.market import Market, markets, peers
from rmcore.tables.snapshots import flights


def form(
    market: Market,
    key: str,
    draft: Callable[[], Decision],
    preview: Callable[[Market], None],
    why: str = "",
) -> None:
    """`preview` draws the effect, given the market as it would be with the draft in force.

    Where `why` is given, no reason is asked for.
    """
    try:
        decision = draft()
        if decisions.stands(decision, market.decisions):
            st.success(show.plain(f"In force: {decision}."))
            return
        st.markdown(f"**Preview:** {show.plain(decision)}. Nothing is saved yet.")
        preview(market.deciding(decision))
    except InputError as error:
        st.info(show.plain(error))
        return
    # A click on a form for another draft must not save this one.
    subject = market.dataset.id, market.name, decision
    if signed := signature(key, "Save decision", subject, why):
        if market not in markets(workspace()):
            show.done("Not saved: this market has changed meanwhile. Look at it again.")
        decisions.record(workspace(), market.dataset, market.name, decision, *signed)
        show.done("Saved. The Decisions page can undo it.")


def signature(key: str, action: str, subject: object, why: str = "") -> tuple[str, str] | None:
    """Who and why, once the button is pressed."""
    with st.form(f"{key} {subject!r}", border=False, clear_on_submit=True):
        row = st.container(horizontal=True, vertical_alignment="bottom")
        who = user.name_input(row, key)
        why = why or row.text_input("Why", key=f"{key} why")
        if not row.form_submit_button(action, type="primary"):
            return None
    if who.strip() and why.strip():
        return who, why
    st.warning("Give your name and a reason: the log records who decided, and why.")
    return None


def dates_input(
    market: Market, row: DeltaGenerator, key: str, *, empty: str = "All dates"
) -> tuple[str | None, str | None]:
    """The first and last date, or None for both where nothing is chosen."""
    if market.today is None:
        return None, None
    span = pd.Timedelta(days=366 * 30)
    limits = {"min_value": market.today - span, "max_value": market.today + span}
    first, last = (
        row.date_input(
            label,
            None,
            **limits,
            format=inputs.DATE_FORMAT,
            key=f"{key}_{label.lower()}",
            bind="query-params",
            width=140,
            help=tip,
        )
        for label, tip in (("From", empty + " if empty."), ("To", "The same day if empty."))
    )
    if first is None and last is None:
        return None, None
    return str(first or last), str(last or first)


def bad_data(market: Market, preview: Callable[[Market], None]) -> None:
    if market.today is None:
        st.info("Dates can be left out only where the data has dates.")
        return
    row = st.container(horizontal=True, vertical_alignment="bottom")
    kind = inputs.switch(row, "Leave out", _bad_data_labels(market), "bad")
    dates = dates_input(market, row, "bad", empty="Nothing is left out")

    def draft() -> Decision:
        decision = Decision(kind, *dates)
        if not market.touches(decision):
            raise InputError("The data has nothing on those dates.")
        return decision

    form(market, "bad data", draft, preview)


def bad_data_address(market: Market, page: str, draft: Decision) -> dict[str, str]:
    """The query that opens a page's form for bad data with this draft in it."""
    return {
        f"{page}_tab": "Bad data",
        "bad": _bad_data_labels(market)[draft.kind],
        "bad_from": str(draft.first),
        "bad_to": str(draft.last),
        "alert": "1",
    }


def _bad_data_labels(market: Market) -> dict[str, str]:
    return {
        "bad_snapshots": "Booking dates",
        "bad_departures": market.words.departures.capitalize(),
    }


def price_limit(market: Market, preview: Callable[[Market], None]) -> None:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    kind = inputs.switch(row, "Limit", {kind: kind.title() for kind in decisions.LIMITS}, "limit")
    label = market.words.price.capitalize()
    value = row.number_input(label, 0.0, 1e9, None, 5.0, "%g", key="limit value", width=160)
    dates = dates_input(market, row, "limit")
    if value is not None:

        def draft() -> Decision:
            limit = Decision(kind, *dates, value=value)
            decisions.check_limits(market.decisions, limit)
            return limit

        form(market, "limit", draft, preview)


def rounding(market: Market, preview: Callable[[Market], None]) -> None:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    tip = "In place of any ladder. Otherwise, prices from 20 up are whole."
    unit = row.number_input(
        "Round to multiples of", 0.01, 1e6, None, 1.0, "%g", help=tip, width=200
    )
    tip = "Multiples of 10, plus 9, are 129, 139 and so on."
    ending = row.number_input("Plus", 0.0, 1e6, 0.0, 1.0, "%g", help=tip, width=140)
    if unit is not None:
        form(market, "rounding", lambda: Decision("rounding", value=unit, ending=ending), preview)


def sensitivity(market: Market, preview: Callable[[Market], None]) -> None:
    others = [other.name for other in peers(workspace(), market)]
    row = st.container(horizontal=True, vertical_alignment="bottom")
    tip = "At the usual price. At −1.5, a price 10% higher loses 15% of the bookings."
    typed = row.number_input("Assume an elasticity", -10.0, -0.1, None, 0.1, width=170, help=tip)
    fixed = typed is not None
    source = row.selectbox(
        "Borrow from", others, None, placeholder="This market's own", disabled=fixed, width=280
    )
    tip = "Above 1, customers are taken as more sensitive to price."
    factor = row.number_input("Scale by", 0.1, 10.0, 1.0, 0.05, width=140, help=tip, disabled=fixed)
    dates = dates_input(market, row, "assign")
    if fixed:
        form(market, "assign", lambda: Decision("elasticity", *dates, value=typed), preview)
    elif source or factor != 1:
        kind = "borrow" if source else "scale"
        form(market, "assign", lambda: Decision(kind, *dates, value=factor, source=source), preview)
    else:
        st.info("Type an elasticity, borrow that of another market, or scale this market's own.")


def override(
    market: Market,
    kind: str,
    departure: pd.DataFrame,
    label: str,
    preview: Callable[[Market], None],
) -> None:
    """Set the price or the forecast of the one departure in the frame."""
    date = f"{departure['departure_date'].iloc[0]:%Y-%m-%d}"
    flight = flights(departure).fillna("").iloc[0] or None
    value = st.number_input(
        label, 0.0, 1e9, None, 1.0, "%g", key=f"{kind} {date} {flight}", width=show.WIDE
    )
    if value is None:
        return
    row = departure.iloc[0]

    def draft() -> Decision:
        decision = Decision(kind, date, date, flight, value=value)
        if kind == "forecast":
            decisions.check_forecast(decision, row.get("capacity", float("nan")))
        return decision

    if kind == "forecast" and value < row["on_hand"]:
        show.warning("That is below the bookings on hand.")
    form(market, kind, draft, preview)
