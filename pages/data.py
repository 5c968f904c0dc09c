from collections.abc import Sequence
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.uploaded_file_manager import UploadedFile

from parts import damage, inputs, picker, pin, show
from parts.menu import MENU
from parts.picker import EXAMPLES
from parts.session import cached, workspace
from rmcore import InputError
from rmcore.desk import importing, sample_datasets
from rmcore.desk.importing import Attempt, Upload
from rmcore.reading.layouts.recognise import LAYOUTS
from rmcore.reading.reader import Reading, stem
from rmcore.samples import examples
from rmcore.store import datasets
from rmcore.store.datasets import Dataset
from rmcore.store.market import Market, markets
from rmcore.tables.checks import FAULTS, check

TITLES = {entry.name: entry.title for entries in MENU.values() for entry in entries}
LABELS = {
    "days_before": "DbD or lead time",
    "departure_date": "Departure, stay or arrival date",
    "on_hand": "On hand (running total)",
    "carrier": "Airline",
    "total": "Total for the booking",
    "stay_date": "Night, if a row is one night",
}
LEFT_OUT = {"line": show.Column("Line", "%d"), "reason": show.Column("Reason")}


def upload_key() -> str:
    """The uploader's key. A new one after each save empties it."""
    return f"upload {st.session_state.get('uploads saved', 0)}"


def upload_section(own: list[Dataset]) -> None:
    files = st.file_uploader(
        "Bookings, reservations, rate shops, fares or events, as CSV, Excel, Parquet, zip or gzip",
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
    links(address)


def links(address: dict[str, str]) -> None:
    pages = importing.unlocked(workspace(), address["dataset"])
    row = st.container(horizontal=True, vertical_alignment="center")
    row.caption(
        "Open it in:" if pages else "No page can use it until more is added.", width="content"
    )
    for page in pages:
        row.page_link(f"{page}.py", label=f":primary[{TITLES[page]}]", query_params=address)


def label(name: str) -> str:
    return LABELS.get(name, name.replace("_", " ").capitalize())


def _said(file_id: str) -> dict[str, dict[str, Any]]:
    """The user's corrections and answers for a file."""
    return st.session_state.setdefault(f"said {file_id}", {"columns": {}, "answers": {}})


def _examined(files: Sequence[UploadedFile]) -> list[Attempt]:
    """Kept in the session and not in the shared cache, so that an upload ends with the visit."""
    state = repr([(file.file_id, _said(file.file_id)) for file in files])
    if st.session_state.get("examined", (None,))[0] != state:
        uploads = [Upload(file.name, file.getvalue(), **_said(file.file_id)) for file in files]
        with st.spinner("Reading…"):
            st.session_state["examined"] = state, importing.examine(workspace(), uploads)
    return st.session_state["examined"][1]


def _report(file_id: str, attempt: Attempt) -> None:
    name = f"**{show.plain(attempt.upload.name)}**"
    reading = attempt.reading
    st.markdown(f"{name} · {show.plain(importing.summary(reading))}" if reading else name)
    if attempt.error:
        _ask(file_id, attempt.error)
    if reading:
        if reading.faults:
            show.warning(*reading.faults[:8], title="Data checks")
        notes = (note for note in reading.notes if note not in reading.faults)
        st.markdown("\n".join(f"- {show.plain(note)}" for note in notes))
        pairs = (
            f"**{show.plain(theirs)}** → {label(ours)}" for ours, theirs in reading.columns.items()
        )
        st.caption(" · ".join(pairs))
        _rows(file_id, reading)
    if attempt.plan:
        with st.expander("Correct the mapping", expanded=bool(attempt.plan.missing)):
            _mapping(file_id, attempt)
    if any(_said(file_id).values()):
        forget = st.session_state.pop
        st.button("Undo my answers", f"undo {file_id}", on_click=forget, args=(f"said {file_id}",))


def _ask(file_id: str, error: InputError) -> None:
    answers = _said(file_id)["answers"]
    keyword = error.keyword or ""
    if not error.options and keyword != "as_of":
        st.error(show.plain(error.question), icon=":material/error:")
        return
    st.info(show.plain(error.question), icon=":material/help:")
    row = st.container(horizontal=True)
    for value, meaning in error.options.items():
        text = meaning if keyword == "sheet" else meaning.capitalize()
        name = f"{file_id} {keyword} {value}"
        row.button(show.plain(text), name, on_click=answers.update, args=({keyword: value},))
    if keyword == "as_of" and (
        day := row.date_input(
            "Exported on", None, key=f"{file_id} day", format=inputs.DATE_FORMAT, width=show.WIDE
        )
    ):
        answers["as_of"] = day
        st.rerun()


def _rows(file_id: str, reading: Reading) -> None:
    with st.expander("The first rows, as read"):
        head = reading.frame.head(50)
        config = {
            name: st.column_config.DateColumn(label(name))
            if dtype.kind == "M"
            else label(str(name))
            for name, dtype in head.dtypes.items()
        }
        st.dataframe(head, column_config=config, hide_index=True, placeholder="–")
    if len(reading.left_out):
        with st.expander(f"Rows left out: {len(reading.left_out):,}"):
            show.table(reading.left_out, LEFT_OUT, f"left out {file_id[:8]}")


def _mapping(file_id: str, attempt: Attempt) -> None:
    assert attempt.plan
    said = _said(file_id)
    layout = attempt.plan.layout
    current = attempt.plan.columns

    def relaid() -> None:
        said["answers"]["layout"], said["columns"] = st.session_state[f"{file_id} layout"], {}

    def remapped(name: str) -> None:
        header = st.session_state[f"{file_id} {name}"]
        # A column that moves here leaves its old place, which must not be filled by a guess.
        others = {ours: None if theirs == header else theirs for ours, theirs in current.items()}
        said["columns"] = said["columns"] | others | {name: header}
        said["answers"]["layout"] = layout.name

    row = st.container(horizontal=True)
    st.session_state[f"{file_id} layout"] = layout.name
    row.selectbox(
        "Layout",
        list(LAYOUTS),
        format_func=str.capitalize,
        key=f"{file_id} layout",
        on_change=relaid,
        width=show.WIDE,
    )
    for name in layout.fields:
        st.session_state[f"{file_id} {name}"] = current.get(name)
        row.selectbox(
            label(name) + (" (needed)" if name in attempt.plan.missing else ""),
            attempt.headers,
            index=None,
            key=f"{file_id} {name}",
            on_change=remapped,
            args=(name,),
            placeholder="Not in the file",
            width=show.WIDE,
        )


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
    ready = not any(attempt.error for attempt in attempts)
    # The question stands for as long as the files and their destination stay the same.
    request = repr((st.session_state["examined"][0], name, joins))
    if row.button("Save", type="primary", disabled=not ready):
        _store(request, name, attempts, hotel=hotel, joins=joins)
    refused, error = st.session_state.get("refused", (None, None))
    if refused == request:
        st.error(show.plain(f"{error.question} Nothing was saved."), icon=":material/error:")
        if error.keyword == "overwrite" and st.button("Replace what is stored"):
            _store(request, name, attempts, hotel=hotel, joins=joins, overwrite=True)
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
