"""What is stored: its checks, and renaming, capacity and deletion."""

import pandas as pd
import streamlit as st

from parts import picker, show, upload
from parts.session import cached, workspace
from rmcore.desk import datasets, samples
from rmcore.desk.datasets import Dataset
from rmcore.desk.market import Market, markets
from rmcore.tables.checks import FAULTS, check

CONTENTS = {
    "kind": show.Column("Table"),
    "market": show.Column("Market"),
    "rows": show.Column("Rows", show.WHOLE),
    "today": show.Column("Data to", show.DATE),
}


def section(loaded: list[Dataset]) -> None:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    if loaded:
        if wanted := st.session_state.pop("dataset to show", None):
            st.session_state["data_dataset"] = wanted
        named = {dataset.name: dataset for dataset in loaded}
        dataset = named[
            row.selectbox(
                "Show", list(named), key="data_dataset", bind="query-params", width=show.WIDE
            )
        ]
        own = [market for market in markets(workspace()) if market.dataset == dataset]
        with row.popover("Name and type"):
            _edit(dataset)
        if booked := [market for market in own if "snapshots" in market.has]:
            with row.popover("Set capacity"):
                _capacity(dataset, booked)
        with row.popover("Delete"):
            _delete(f"Delete {dataset.name}", [dataset])
    with row.popover("Samples"):
        if st.button("Bring back the samples"):
            with st.spinner("Preparing the simulated samples…"):
                samples.install(workspace())
            st.rerun()
        if simulated := [dataset for dataset in loaded if dataset.simulated]:
            _delete("Delete all samples", simulated)
    if loaded:
        if dataset.simulated:
            st.badge("Simulated data", color="violet")
        if st.session_state.get("saved dataset", {}).get("dataset") != dataset.name:
            upload.links(picker.address(own[0]))  # After a save, they are at the top.
        tables = datasets.contents(workspace(), dataset)
        tables["kind"] = tables["kind"].replace("snapshots", "bookings").str.capitalize()
        show.table(tables, CONTENTS, "tables")
        _checks(booked)


def _edit(dataset: Dataset) -> None:
    with st.form(f"edit {dataset}", border=False):
        name = st.text_input("New name", dataset.name)
        hotel = st.toggle("A hotel: pages say stay night, rooms and rate", dataset.hotel)
        if st.form_submit_button("Apply"):
            datasets.update(workspace(), dataset, name=name, hotel=hotel)
            _changed(name.strip())


def _capacity(dataset: Dataset, booked: list[Market]) -> None:
    words = booked[0].words
    with st.form(f"capacity {dataset}", border=False):
        names = [market.name for market in booked]
        if len(names) > 1:
            without = [market.name for market in booked if "capacity" not in market.has]
            names = st.multiselect("Markets", names, without)
        capacity = st.number_input(
            f"{words.seats.capitalize()} per {words.departure}", 1, value=None
        )
        if st.form_submit_button("Set") and capacity:
            datasets.set_capacity(workspace(), dataset, names, capacity)
            st.rerun()


def _delete(action: str, doomed: list[Dataset]) -> None:
    show.note("Deleting also removes the estimates and decisions, and cannot be undone.")
    if st.button(show.plain(action), key=f"delete {action}", type="primary"):
        for dataset in doomed:
            datasets.delete(workspace(), dataset)
        _changed(None)


def _changed(name: str | None) -> None:
    """Point the picker at what now exists, so that no page looks for a name that is gone."""
    st.session_state.pop("saved dataset", None)
    if remaining := markets(workspace()):
        market = next((m for m in remaining if m.dataset.name == name), remaining[0])
        picker.choose(market)
        st.session_state["dataset to show"] = market.dataset.name
    st.rerun()


def _checks(booked: list[Market]) -> None:
    if not booked:
        return
    st.markdown("**Data checks**")
    found = pd.concat([_checked(market) for market in booked], ignore_index=True)
    if found.empty:
        show.note("No doubled or missing snapshots, odd prices or impossible bookings were found.")
        return
    columns = {
        "market": show.Column("Market"),
        "fault": show.Column("Fault"),
        "departure_date": show.Column(booked[0].words.departure.capitalize(), show.DATE),
        "snapshot_date": show.Column("Snapshot", show.DATE),
        "flight": show.Column("Flight"),
    }
    show.table(found.dropna(axis="columns", how="all"), columns, "data checks")


@cached("Checking the data…", entries=500)
def _checked(market: Market) -> pd.DataFrame:
    found = check(market.snapshots)
    return found.assign(market=market.name, fault=found["kind"].map(FAULTS))
