"""The download for the selling system, and the room types that it lists."""

import re

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import decide, show
from parts.session import workspace
from parts.show import PERCENT, Column
from rmcore.desk.prices import sending
from rmcore.desk.prices.lists import PriceList
from rmcore.desk.prices.worklist import OPEN, Worklist
from rmcore.desk.reports import exports
from rmcore.figures.words import count
from rmcore.store import decided_prices
from rmcore.store.market import Market

PREVIEW_HEIGHT = 180
WIDTH = 640


def download(place: DeltaGenerator, worklist: Worklist, market: Market) -> None:
    changes = sending.to_send(workspace(), worklist, changes=True)
    label = f"Download {count(len(changes), 'change')}" if len(changes) else "Download"
    box = place.popover(
        label,
        type="primary" if len(changes) else "secondary",
        icon=":material/download:",
        key="send",
        on_change="rerun",
    )
    if not box.open:
        return
    row = box.container(horizontal=True, width=WIDTH)
    scope = row.radio("Which", ["Changes since the last download", "All that are known"])
    by_room = any(prices.room_types for prices in worklist.lists.values())
    grid = by_room and row.radio("Layout", ["Room types across", "A line for each"]).endswith(
        "across"
    )
    suffix = row.radio(
        "File", ["csv", "xlsx"], format_func={"csv": "CSV", "xlsx": "Excel"}.__getitem__
    )
    rows = sending.to_send(workspace(), worklist, changes=False) if "All" in scope else changes
    sheet = (sending.grid_sheet if grid else sending.long_sheet)(worklist, rows)
    price = market.words.price
    with box:
        if left := (worklist.table["state"] == OPEN).sum():
            show.note(f"{count(left, price)} still to decide: advice is sent only once accepted.")
        if sheet.empty:
            show.note("There is nothing to send.")
            return
        dates = {"departure_date": st.column_config.DateColumn(format="YYYY-MM-DD")}
        st.dataframe(
            sheet, WIDTH, PREVIEW_HEIGHT, hide_index=True, column_config=dates, placeholder=""
        )
        name = re.sub(
            r"\W+", "-", f"{price}s {market.dataset.name} {market.today:%Y-%m-%d}".lower()
        )
        st.download_button(
            "Save the file",
            exports.to_csv(sheet) if suffix == "csv" else exports.to_excel({"Prices": sheet}),
            f"{name}.{suffix}",
            on_click=decided_prices.mark_sent,
            args=(workspace(), market.dataset, rows),
            type="primary",
        )


def room_types(market: Market, prices: PriceList) -> None:
    show.note(
        "In the download, each room type costs the public rate plus both of these. They start as "
        "what guests have paid. Change a figure to set your own."
    )
    types = sending.room_types(market, prices)
    columns = {
        "room_type": Column("Room type"),
        "share": Column("Supplement in percent", PERCENT),
        "extra": Column(market.words.in_currency("Supplement in money"), show.TWO_DECIMALS),
    }
    typed = show.editor(
        types.reset_index(), columns, ["share", "extra"], f"room types {market.key}"
    )
    typed = typed.set_axis(types.index).fillna(0.0).round(4)
    if not typed.equals(types.round(4)):
        lowest = prices.table["recommended"].min()
        why = "Set on the Prices page"
        decide.form(market, "rooms", lambda: sending.setting(typed, lowest), lambda _: None, why)
