import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import damage, dataset_edits, file_report, history, inputs, picker, pin, show, upload
from parts.menu import HOTEL_TITLES, TITLES
from parts.picker import EXAMPLES
from parts.session import cached, workspace
from rmcore.desk import market_edits, needs, sample_datasets
from rmcore.samples import examples
from rmcore.store import datasets
from rmcore.store.datasets import Dataset
from rmcore.store.market import Market, markets
from rmcore.store.table_files import table_name
from rmcore.tables.checks import FAULTS, check

MOST_CHECKED = 12  # Markets at once. Among more, one is chosen.
CONTENTS = {
    "kind": show.Column("Table"),
    "market": show.Column("Market"),
    "rows": show.Column("Rows", show.WHOLE),
    "today": show.Column("Data to", show.DATE),
}


def markets_of(name: str) -> list[Market]:
    return [market for market in markets(workspace()) if market.dataset.name == name]


def confirm_saved(address: dict[str, str], lines: dict[str, str], notes: list[str]) -> None:
    """Confirm a save, and lead on to the pages."""
    show.answer(f"Saved to {address['dataset']}.")
    file_report.figures(lines)
    upload.notes(notes)
    links(address, lead=True)


def links(address: dict[str, str], *, lead: bool = False) -> None:
    own = markets_of(address["dataset"])
    pages = needs.unlocked(own)
    titles = HOTEL_TITLES if any(market.dataset.hotel for market in own) else TITLES
    row = st.container(horizontal=True, vertical_alignment="center")
    if lead and "on_the_books" in pages and row.button("See what is on the books", type="primary"):
        st.switch_page("on_the_books.py", query_params=address)
    row.caption(
        "Open it in:" if pages else "No page can use it until more is added.", width="content"
    )
    for page in pages:
        row.page_link(f"{page}.py", label=f":primary[{titles[page]}]", query_params=address)


def datasets_section() -> None:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    if not loaded:
        samples(row)
        history.deleted()
        return
    if wanted := st.session_state.pop(history.TO_SHOW, None):
        st.session_state["data_dataset"] = wanted
    named = {dataset.name: dataset for dataset in loaded}
    dataset = named[inputs.select(row, "Show", list(named), "data_dataset")]
    shown = markets_of(dataset.name)
    booked = [market for market in shown if "snapshots" in market.has]
    dataset_edits.buttons(row, dataset, booked)
    samples(row)
    history.deleted()
    if dataset.simulated:
        st.badge("Simulated data", color="violet")
    history.section(dataset)
    if not saved:  # After a save, they are at the top.
        links(picker.address(shown[0]))
    to_unlock(shown)
    if booked:
        dataset_edits.capacity(dataset, booked)
    tables(dataset)
    checks(damage.readable(shown))


def samples(row: DeltaGenerator) -> None:
    with row.popover("Samples"):
        if st.button("Bring back the samples"):
            with st.spinner("Preparing the simulated samples…"):
                sample_datasets.install(workspace())
            show.done("All samples are there.")
        simulated = [dataset for dataset in loaded if dataset.simulated]
        if st.button("Delete all samples", disabled=not simulated):
            for dataset in simulated:
                datasets.delete(workspace(), dataset, history.visitor())
            history.changed("The samples are deleted.")


def to_unlock(shown: list[Market]) -> None:
    parts = [
        f"{', '.join(TITLES[page] for page in pages)} with {what}"
        for what, pages in needs.wanted(shown).items()
    ]
    if parts:
        show.note(f"More pages appear with more data: {'; '.join(parts)}.")


def tables(dataset: Dataset) -> None:
    rows = market_edits.tables(workspace(), dataset)
    pin.draws_on([dataset.name])
    show.table(rows.assign(kind=rows["kind"].map(table_name).str.capitalize()), CONTENTS, "tables")


def checks(booked: list[Market]) -> None:
    if not booked:
        return
    show.heading("Data checks")
    if len(booked) > MOST_CHECKED:
        named = {market.name: market for market in booked}
        booked = [named[inputs.select(st.container(), "Of", list(named), "checked_market")]]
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
    by_class = "open" in market.has or not market.is_listed
    found = check(market.snapshots if by_class else market.snapshots_without_classes)
    return found.assign(market=market.name, fault=found["kind"].map(FAULTS))


def example_files() -> None:
    show.note("One simulated file for each layout. Your own headers and formats can differ.")
    for file, description in examples.EXAMPLES.items():
        row = st.container(horizontal=True, vertical_alignment="center")
        content = (EXAMPLES / file).read_bytes
        row.download_button(
            file, content, file, on_click="ignore", icon=":material/download:", width=show.WIDE
        )
        row.caption(show.plain(description))


loaded = datasets.datasets(workspace())
own = [dataset for dataset in loaded if not dataset.simulated]
if saved := st.session_state.get(history.SAVED):
    confirm_saved(*saved)
elif st.session_state.get(upload.uploader_key()):
    show.answer("Nothing is saved yet. Check what would change, then save.")
elif own:
    show.answer(f"Your data: {', '.join(dataset.name for dataset in own)}.")
else:
    show.answer("None of your own data is loaded yet. Add the export that you already have.")

upload.section(own)
show.tabs("data_view", {"Datasets": datasets_section, "Example files": example_files})
