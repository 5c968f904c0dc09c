"""The forms that change a stored dataset."""

from typing import TypeVar

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import history, inputs, show
from parts.session import workspace
from rmcore import InputError
from rmcore.desk import market_currency, market_edits
from rmcore.figures.words import count
from rmcore.store import datasets
from rmcore.store.datasets import Dataset
from rmcore.store.market import Market
from rmcore.store.table_files import table_name
from rmcore.tables import currencies

T = TypeVar("T")
CAN_BE_UNDONE = "This can be undone."
DATE_WIDTH = 140


def buttons(row: DeltaGenerator, dataset: Dataset, booked: list[Market]) -> None:
    with row.popover("Name and type"), show.plain_errors():
        _name(dataset)
    if booked:
        with row.popover("Set currency"), show.plain_errors():
            _currency(dataset, booked)
        with row.popover("Markets"), show.plain_errors():
            _market(dataset, booked)
    with row.popover("Remove a table"), show.plain_errors():
        _remove_table(dataset)
    question = f"Delete {dataset.name}? You can bring it back, with its decisions and pins."
    if history.confirmed(row, "Delete", f"delete {dataset.id}", question, f"Delete {dataset.name}"):
        datasets.delete(workspace(), dataset, history.visitor())
        history.changed(f"{dataset.name} is deleted.")


def capacity(dataset: Dataset, booked: list[Market]) -> None:
    stored = market_edits.capacities(workspace(), dataset)
    lacking = [market.name for market in booked if "capacity" not in market.has]
    state = f": missing in {count(len(lacking), 'market')}" if lacking else ""
    with st.expander(f"Capacity{state}"), show.plain_errors():
        _add_capacity(dataset, booked, lacking, stored)
        if len(stored):
            _edit_capacities(dataset, booked, stored)
        show.note(
            "An empty cell stands for all. Later rows win, and so does this table over a capacity "
            "in the bookings. It can also be uploaded."
        )


def _needed(given: T | None, otherwise: str) -> T:
    if given is None:
        raise InputError(otherwise)
    return given


def _name(dataset: Dataset) -> None:
    with st.form(f"edit {dataset}", border=False):
        name = st.text_input("New name", dataset.name)
        hotel = st.toggle("A hotel: pages say stay night, rooms and rate", dataset.hotel)
        if st.form_submit_button("Apply"):
            datasets.update(workspace(), dataset, name=name, hotel=hotel)
            history.changed("The dataset is changed.", name.strip())


def _currency(dataset: Dataset, booked: list[Market]) -> None:
    with st.form(f"currency {dataset}", border=False):
        names = [market.name for market in booked]
        if len(names) > 1:
            without = [market.name for market in booked if not market.currency]
            names = st.multiselect("Markets to label", names, without)
        currency = st.selectbox(
            "Their currency", currencies.USUAL, index=None, accept_new_options=True
        )
        show.note("Amounts are labelled with it, and never converted.")
        if st.form_submit_button("Set currency"):
            currency = _needed(currency, "Choose the currency first.")
            market_currency.set_currency(workspace(), dataset, names, currency, history.visitor())
            history.changed(f"The currency is set. {CAN_BE_UNDONE}", dataset.name)


def _market(dataset: Dataset, booked: list[Market]) -> None:
    names = [market.name for market in booked]
    # No market is chosen after a deletion, so a second click finds nothing to delete.
    with st.form(f"markets {dataset.id} {names}", border=False):
        market = st.selectbox("Market", names, 0 if len(names) == 1 else None)
        name = st.text_input("Its new name")
        row = st.container(horizontal=True)
        rename = row.form_submit_button("Rename")
        delete = row.form_submit_button("Delete the market", disabled=len(names) == 1)
        show.note(f"Its decisions, estimates and pins follow it. {CAN_BE_UNDONE}")
    if not (rename or delete):
        return
    market = _needed(market, f"Choose the market to {'rename' if rename else 'delete'}.")
    if rename:
        market_edits.rename_market(workspace(), dataset, market, name, history.visitor())
        history.changed(f"{market} is now {name.strip()}.", dataset.name)
    if delete:
        market_edits.delete_market(workspace(), dataset, market, history.visitor())
        history.changed(f"{market} is deleted. {CAN_BE_UNDONE}", dataset.name)


def _remove_table(dataset: Dataset) -> None:
    places = list(datasets.contents(workspace(), dataset).entries)
    labels = {
        (kind, market): f"{table_name(kind).capitalize()}{market and ' of '}{market}"
        for kind, market in places
    }
    with st.form(f"tables {dataset.id} {places}", border=False):
        place = st.selectbox("Table", places, None, labels.__getitem__)
        if st.form_submit_button("Remove"):
            kind, market = _needed(place, "Choose the table first.")
            market_edits.remove_table(workspace(), dataset, kind, market, history.visitor())
            history.changed(f"The table is removed. {CAN_BE_UNDONE}", dataset.name)


def _add_capacity(
    dataset: Dataset, booked: list[Market], lacking: list[str], stored: pd.DataFrame
) -> None:
    words = booked[0].words
    with st.form(f"capacity {dataset}", clear_on_submit=True, border=False):
        row = st.container(horizontal=True, vertical_alignment="bottom")
        names = [market.name for market in booked]
        if len(names) > 1:
            some = lacking if len(lacking) < len(names) else []
            names = row.multiselect("Markets", names, some, placeholder="All", width=show.WIDE)
        label = f"{words.seats.capitalize()} per {words.departure}"
        seats = row.number_input(label, 1, value=None, width=show.WIDE)
        first, last = (
            row.date_input(label, None, format=inputs.DATE_FORMAT, width=DATE_WIDTH)
            for label in ("From", "To")
        )
        flight = "" if dataset.hotel else row.text_input("Flight or train", width=show.NARROW)
        if row.form_submit_button("Set"):
            seats = _needed(seats, f"Type the {label.lower()} first.")
            added = {"date": first, "end_date": last, "flight": flight, "capacity": seats}
            rows = pd.DataFrame({"market": names or [""], **added})
            _save_capacities(dataset, pd.concat([stored, rows]))


def _edit_capacities(dataset: Dataset, booked: list[Market], stored: pd.DataFrame) -> None:
    names = dict.fromkeys([*(market.name for market in booked), *stored["market"].dropna()])
    config = {
        "market": st.column_config.SelectboxColumn("Market", options=list(names)),
        "date": st.column_config.DateColumn("From", format=inputs.DATE_FORMAT),
        "end_date": st.column_config.DateColumn("To", format=inputs.DATE_FORMAT),
        "flight": None if dataset.hotel else st.column_config.TextColumn("Flight or train"),
        "capacity": st.column_config.NumberColumn("Capacity", min_value=1, required=True),
    }
    key = f"capacities {dataset.id} {booked[0].digest('capacity')}"
    edited = st.data_editor(
        stored,
        column_config=config,
        hide_index=True,
        num_rows="dynamic",
        key=key,
        placeholder="All",
    )
    if st.button("Save the capacities", disabled=edited.equals(stored)):
        _save_capacities(dataset, edited)


def _save_capacities(dataset: Dataset, table: pd.DataFrame) -> None:
    market_edits.set_capacities(workspace(), dataset, table, history.visitor())
    history.changed(f"The capacities are saved. {CAN_BE_UNDONE}", dataset.name)
