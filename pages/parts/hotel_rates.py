"""Where a hotel's current rates come from: ask for the real ones, and show who pays them."""

from collections.abc import Mapping

import pandas as pd
import streamlit as st

from parts import decide, show
from parts.show import DATE, PERCENT, PRICE, WHOLE, Column
from rmcore import InputError
from rmcore.desk import own_rates, pasted_rates
from rmcore.desk.advisor import Advisor
from rmcore.desk.prices.lists import PriceList
from rmcore.figures.words import SPLITS, count
from rmcore.store.decisions import Decision
from rmcore.store.market import Market

KINDS = SPLITS | {"guests": "Guests", "rate_plan": "Rate plan"}
PREVIEW_HEIGHT = 145


def ask_for_rates(market: Market, prices: PriceList) -> None:
    """Above a price list that rests on what was paid."""
    words, table = market.words, prices.table
    estimated = table["recovered"].sum()
    said = f"All current {words.price}s are known."
    if estimated:
        said = (
            f"{estimated:,} of {count(len(table), f'current {words.price}')} are estimated from "
            "what was paid, so go by the change in percent."
        )
    if market.dataset.hotel and "stays" not in market.has:
        said += " Add the list of reservations on the Data page, to leave out contracts and groups."
    box = st.container(horizontal=True, vertical_alignment="center")
    box.caption(show.plain(said), width="stretch")
    if not table["departure_date"].duplicated().any():
        with box.popover(f"Paste today's {words.price}s", type="secondary"):
            _paste(market, table, prices.quoted_for)


def _paste(market: Market, table: pd.DataFrame, quoted_for: Mapping[str, str]) -> None:
    price = market.words.price
    example = f"{table['departure_date'].min():%Y-%m-%d}  {table['price'].median():.0f}"
    tip = f"Copy two columns from a spreadsheet, for all dates or some. {_in_words(quoted_for)}"
    text = st.text_area(f"A date and a {price} on each line", placeholder=example, width=520)
    file = None if text.strip() else st.file_uploader("Or a file of those two columns", width=520)
    if not (text.strip() or file):
        show.note(tip)
        if st.button("Read them"):  # Leaving the text area is what sends it.
            show.warning("There is nothing to read yet. Paste the lines above, or choose a file.")
        return

    def draft() -> Decision:
        lines = pasted_rates.lines_of(file.getvalue()) if file else text
        return pasted_rates.offer(lines, market.today, table["price"].median())

    def preview(after: Market) -> None:
        pasted = after.decisions[-1]
        rows = pd.DataFrame(
            {"departure_date": pd.to_datetime(list(pasted.labels)), "pasted": pasted.amounts}
        )
        columns = {
            "departure_date": Column(market.words.departure.capitalize(), DATE),
            "pasted": Column("Yours", PRICE),
            "price": Column("So far", PRICE),
        }
        rows = rows.merge(table[["departure_date", "price"]], "left")
        show.plain_table(rows, columns, height=PREVIEW_HEIGHT)

    decide.form(market, "offered", draft, preview, why="Pasted on the Prices page")


def public_rate(advisor: Advisor) -> None:
    """Which segments follow the public rate, and the supplements, for the user to correct."""
    market, hotel = advisor.market, advisor.prospects.hotel
    if hotel is None:
        raise InputError("This needs a hotel's list of reservations.")
    show.note(
        f"{_in_words(hotel.quoted_for)} Other segments and groups pay what was agreed, so they "
        "only take rooms. Change a tick or a supplement to correct it."
    )
    left, right = st.columns(2)
    with left:
        _segments(market, hotel.segments.reset_index())
    with right:
        _supplements(market, hotel.supplements)


def _segments(market: Market, segments: pd.DataFrame) -> None:
    columns = {
        "segment": Column("Segment"),
        "public": Column("Pays the public rate", show.FLAG),
        "follows": Column("Moves with it", PERCENT, "How far its rates follow within a week."),
        "stays": Column("Stays", WHOLE),
    }
    public = show.editor(segments, columns, ["public"], f"segments {market.key}")["public"]
    if not public.equals(segments["public"]):
        chosen = tuple(map(str, segments["segment"][public]))
        decide.form(market, "public", lambda: Decision("public", labels=chosen), lambda _: None)


def _supplements(market: Market, supplements: pd.DataFrame) -> None:
    others = supplements[~supplements["base"]]
    if others.empty:
        show.note("The list has no room types, parties or rate plans to find supplements for.")
        return
    rows = others.reset_index().replace({"kind": KINDS}).round({"supplement": 3})
    columns = {
        "kind": Column("Kind"),
        "label": Column("Which"),
        "supplement": Column("Supplement", PERCENT),
        "stays": Column("Stays", WHOLE),
    }
    typed = show.editor(rows, columns, ["supplement"], f"supplements {market.key}")
    typed = typed["supplement"].round(3)
    changed = (typed.notna() & (typed != rows["supplement"])).to_numpy()
    if changed.any():
        shares = typed.set_axis(others.index)[changed]
        decide.form(market, "supplements", lambda: own_rates.correcting(shares), lambda _: None)


def _in_words(quoted_for: Mapping[str, str]) -> str:
    if not quoted_for:
        return ""
    parts = (f"{KINDS[kind].lower()} {label}" for kind, label in quoted_for.items())
    return f"The public rate is that of {', '.join(parts)}."
