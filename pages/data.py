from collections.abc import Sequence
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.uploaded_file_manager import UploadedFile

from parts import answers, damage, mapping, picker, pin, show
from parts.chart import draw
from parts.menu import MENU
from parts.picker import EXAMPLES
from parts.session import cached, workspace
from rmcore import InputError
from rmcore.desk import importing, market_currency, sample_datasets
from rmcore.desk.importing import Attempt, Upload
from rmcore.figures import receipt as figures
from rmcore.reading.layouts.catalogue import title
from rmcore.reading.reader import Reading, stem
from rmcore.reading.receipt import Receipt, receipt
from rmcore.samples import examples
from rmcore.store import datasets
from rmcore.store.datasets import Dataset
from rmcore.store.market import Market, markets
from rmcore.tables import currencies
from rmcore.tables.checks import FAULTS, check

TITLES = {entry.name: entry.title for entries in MENU.values() for entry in entries}
LEFT_OUT = {"line": show.Column("Line", "%d"), "reason": show.Column("Reason")}
RECEIPT = {
    "market": show.Column("Market"),
    "first": show.Column("From", show.DATE),
    "last": show.Column("To", show.DATE),
    "on_hand": show.Column("Rooms or seats", show.WHOLE),
    "cancellations": show.Column("Cancelled", show.WHOLE),
    "revenue": show.Column("Revenue", show.WHOLE),
    "average_price": show.Column("Average price", show.TWO_DECIMALS),
    "currency": show.Column("Currency"),
}
CURRENCY_WIDTH = 150


def upload_key() -> str:
    """The uploader's key. A new one after each save empties it."""
    return f"upload {st.session_state.get('uploads saved', 0)}"


def upload_section(own: list[Dataset]) -> None:
    files = st.file_uploader(
        "Bookings, reservations, prices, rate shops, budgets or events, as CSV, Excel, XML, "
        "Parquet or zip",
        accept_multiple_files=True,
        key=upload_key(),
        on_change=lambda: st.session_state.pop("saved dataset", None),
    )
    if not files:
        st.session_state.pop("examined", None)
        return
    attempts = _examined(files)
    _save(attempts, own)
    for file, attempt in zip(files, attempts, strict=True):
        with st.container(border=True):
            _report(file.file_id, attempt)


def confirm_saved(address: dict[str, str]) -> None:
    """Confirm a save, and lead on to the pages."""
    show.answer(f"Saved to {address['dataset']}.")
    if losses := st.session_state.get("losses"):
        show.warning(*losses)
    links(address, lead=True)


def links(address: dict[str, str], *, lead: bool = False) -> None:
    pages = importing.unlocked(workspace(), address["dataset"])
    if lead and "on_the_books" in pages and st.button("See what is on the books", type="primary"):
        st.switch_page("on_the_books.py", query_params=address)
    row = st.container(horizontal=True, vertical_alignment="center")
    row.caption(
        "Open it in:" if pages else "No page can use it until more is added.", width="content"
    )
    for page in pages:
        row.page_link(f"{page}.py", label=f":primary[{TITLES[page]}]", query_params=address)


def _examined(files: Sequence[UploadedFile]) -> list[Attempt]:
    """Kept in the session and not in the shared cache, so that an upload ends with the visit."""
    state = repr([(file.file_id, answers.state(file.file_id)) for file in files])
    if st.session_state.get("examined", (None,))[0] != state:
        uploads = [
            Upload(file.name, file.getvalue(), **answers.said(file.file_id)) for file in files
        ]
        with st.spinner("Reading…"):
            st.session_state["examined"] = state, importing.examine(workspace(), uploads)
    return st.session_state["examined"][1]


def _report(file_id: str, attempt: Attempt) -> None:
    name = f"**{show.plain(attempt.upload.name)}**"
    reading = attempt.reading
    st.markdown(f"{name} · {show.plain(importing.summary(reading))}" if reading else name)
    if attempt.error and not (attempt.plan and attempt.plan.question):
        answers.ask(file_id, attempt.error)
    if reading and reading.example:
        st.markdown(show.plain(f"For example: {reading.example}."))
    if totals := reading and receipt(reading):
        _figures(totals)
    mapping.form(file_id, attempt)
    answers.form(file_id, attempt)
    if totals:
        _details(file_id, attempt.upload.name, totals)
    if reading:
        if reading.faults:
            show.warning(*reading.faults[:8], title="Data checks")
        notes = (note for note in reading.notes if note not in reading.faults)
        st.markdown("\n".join(f"- {show.plain(note)}" for note in notes))
        _rows(file_id, reading)


def _figures(totals: Receipt) -> None:
    """To hold against the source system."""
    row = st.container(horizontal=True, gap="large")
    for label, value in totals.figures.items():
        row.markdown(f":gray[{label}]  \n**{show.plain(value)}**", width="content")
    if totals.remark:
        show.warning(totals.remark)


def _details(file_id: str, name: str, totals: Receipt) -> None:
    if len(totals.by_date) > 1:
        draw(figures.by_date(totals.by_date), f"{name}: the totals by date ({file_id[:8]})")
    if len(totals.markets) > 1:
        with st.expander("By market"):
            show.table(totals.markets, RECEIPT, f"receipt {file_id[:8]}")


def _rows(file_id: str, reading: Reading) -> None:
    with st.expander("The first rows, as read"):
        head = reading.frame.head(50)
        config = {
            name: st.column_config.DateColumn(title(name))
            if dtype.kind == "M"
            else title(str(name))
            for name, dtype in head.dtypes.items()
        }
        st.dataframe(head, column_config=config, hide_index=True, placeholder="–")
    if len(reading.left_out):
        with st.expander(f"Rows left out: {len(reading.left_out):,}"):
            show.table(reading.left_out, LEFT_OUT, f"left out {file_id[:8]}")


def _save(attempts: list[Attempt], own: list[Dataset]) -> None:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    names = [dataset.name for dataset in own]
    name = row.selectbox("Add to", names, None, placeholder="A new dataset", width=show.WIDE)
    hotel = None
    if name is None:
        name = row.text_input("Dataset", stem(attempts[0].upload.name), width=show.WIDE).strip()
        if name not in names:
            hotel = row.toggle(
                "Hotel data",
                importing.is_hotel(attempts),
                help="Pages say stay night, rooms and rate.",
            )
    joins = _markets(row, name, attempts)
    currency = _currency(row, name, attempts)
    ready = not any(attempt.error for attempt in attempts)
    # The question stands for as long as the files and their destination stay the same.
    request = repr((st.session_state["examined"][0], name, joins, currency))
    if row.button("Save", type="primary", disabled=not ready):
        _store(request, name, attempts, hotel=hotel, joins=joins, currency=currency)
    refused, error = st.session_state.get("refused", (None, None))
    if refused == request:
        st.error(show.plain(f"{error.question} Nothing was saved."), icon=":material/error:")
        if error.keyword == "overwrite" and st.button("Replace what is stored"):
            _store(
                request, name, attempts, hotel=hotel, joins=joins, currency=currency, overwrite=True
            )
    elif not ready:
        show.note(
            "Nothing is saved until every file can be read. Answer below, or remove the file."
        )
    else:
        adds = f"This adds to {name}, and replaces the rows that overlap. " if name in names else ""
        pages = ", ".join(TITLES[page] for page in importing.unlocked(workspace(), name, attempts))
        show.note(f"{adds}Pages unlocked: {pages or 'none, until more is added'}.")


def _markets(row: DeltaGenerator, name: str, attempts: list[Attempt]) -> dict[str, str]:
    """The market of each file that names none."""
    joins = importing.destinations(workspace(), name, attempts)
    stored = datasets.stored(workspace(), name, "snapshots")
    return {
        file: row.selectbox(
            "Hotel or route" if len(joins) == 1 else show.plain(f"Hotel or route of {file}"),
            list(dict.fromkeys([market, *stored, *joins])),
            accept_new_options=True,
            help="The file names none. Pick the one that it continues, or type a new name.",
            width=show.WIDE,
        ).strip()
        or market
        for file, market in joins.items()
    }


def _currency(row: DeltaGenerator, name: str, attempts: list[Attempt]) -> str | None:
    """Of the amounts whose file states none."""
    readings = [attempt.reading for attempt in attempts if attempt.reading]
    priced = [r for r in readings if r.kind == "snapshots" and {"price", "revenue"} & {*r.frame}]
    if all(reading.currencies for reading in priced):
        return None
    stored = {market.currency for market in markets(workspace()) if market.dataset.name == name}
    return row.selectbox(
        "Currency",
        currencies.USUAL,
        index=None,
        accept_new_options=True,
        placeholder=", ".join(sorted(filter(None, stored))) or "Not stated",
        help="The file states none. Amounts are labelled with it, and never converted.",
        width=CURRENCY_WIDTH,
    )


def _store(request: str, name: str, attempts: list[Attempt], **choices: Any) -> None:
    losses: list[str] = []
    try:
        with st.spinner("Saving…"):
            added = importing.store(workspace(), name, attempts, tell=losses.append, **choices)
    except InputError as error:
        st.session_state["refused"] = request, error.with_traceback(None)
        return
    found = [market for market in markets(workspace()) if market.dataset.name == name]
    market = next((market for market in found if market.name in added), found[0])
    picker.choose(market)
    st.session_state["saved dataset"] = picker.address(market)
    st.session_state["losses"] = losses
    st.session_state["uploads saved"] = st.session_state.get("uploads saved", 0) + 1
    st.session_state["dataset to show"] = name
    st.rerun()


CONTENTS = {
    "kind": show.Column("Table"),
    "market": show.Column("Market"),
    "rows": show.Column("Rows", show.WHOLE),
    "today": show.Column("Data to", show.DATE),
}


def datasets_section(loaded: list[Dataset]) -> None:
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
            with row.popover("Set currency"):
                _set_currency(dataset, booked)
        with row.popover("Delete"):
            _delete(f"Delete {dataset.name}", [dataset])
    with row.popover("Samples"):
        if st.button("Bring back the samples"):
            with st.spinner("Preparing the simulated samples…"):
                sample_datasets.install(workspace())
            st.rerun()
        if simulated := [dataset for dataset in loaded if dataset.simulated]:
            _delete("Delete all samples", simulated)
    if loaded:
        if dataset.simulated:
            st.badge("Simulated data", color="violet")
        if st.session_state.get("saved dataset", {}).get("dataset") != dataset.name:
            links(picker.address(own[0]))  # After a save, they are at the top.
        tables = datasets.contents(workspace(), dataset)
        tables["kind"] = tables["kind"].replace("snapshots", "bookings").str.capitalize()
        pin.draws_on([dataset.name])
        show.table(tables, CONTENTS, "tables")
        _checks(damage.readable(own))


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


def _set_currency(dataset: Dataset, booked: list[Market]) -> None:
    with st.form(f"currency {dataset}", border=False):
        names = [market.name for market in booked]
        if len(names) > 1:
            without = [market.name for market in booked if not market.currency]
            names = st.multiselect("Markets to label", names, without)
        currency = st.selectbox(
            "Their currency", currencies.USUAL, index=None, accept_new_options=True
        )
        show.note("Amounts are labelled with it, and never converted.")
        if st.form_submit_button("Set currency") and currency:
            market_currency.set_currency(workspace(), dataset, names, currency)
            st.rerun()


def _delete(action: str, doomed: list[Dataset]) -> None:
    show.note("Deleting also removes its estimates and pins, ends its decisions, and is final.")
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
if saved := st.session_state.get("saved dataset"):
    confirm_saved(saved)
elif st.session_state.get(upload_key()):
    show.answer("Nothing is saved yet. Check below how each file was read, then save.")
elif own:
    show.answer(f"Your data: {', '.join(dataset.name for dataset in own)}.")
else:
    show.answer("None of your own data is loaded yet. Add the export that you already have.")

upload_section(own)
show.tabs(
    "data_view",
    {"Datasets": lambda: datasets_section(loaded), "Example files": example_files},
)
