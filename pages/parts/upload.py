"""The upload on the Data page: where the files go, what they would change, and saving them."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import file_report, history, picker, show
from parts.menu import TITLES
from parts.session import workspace
from rmcore import InputError
from rmcore.desk import importing
from rmcore.desk.importing import Choices, Preview
from rmcore.desk.importing.draft import Draft, FileDraft
from rmcore.store.datasets import Dataset
from rmcore.store.market import markets
from rmcore.tables import currencies

CURRENCY_WIDTH = 150
BY_MARKET = {
    "market": show.Column("Market"),
    "on_hand_before": show.Column("On hand before", show.WHOLE),
    "on_hand": show.Column("On hand after", show.WHOLE),
    "revenue_before": show.Column("Revenue before", show.WHOLE),
    "revenue": show.Column("Revenue after", show.WHOLE),
    "currency": show.Column("Currency"),
}


def uploader_key() -> str:
    """A new one after each save empties the uploader."""
    return f"upload {st.session_state.get('uploads saved', 0)}"


def section(own: list[Dataset]) -> None:
    files = st.file_uploader(
        "Bookings, reservations, prices, rate shops, budgets, capacities or events, as CSV, Excel, "
        "XML, Parquet or zip",
        accept_multiple_files=True,
        key=uploader_key(),
        on_change=lambda: st.session_state.pop(history.SAVED, None),
    )
    if not files:
        st.session_state.pop("draft", None)
        return
    # It is in the session and not in the shared cache, so that an upload ends with the visit.
    draft = st.session_state.setdefault("draft", Draft(workspace()))
    draft.keep(FileDraft(file.file_id, file.name, file.getvalue()) for file in files)
    with st.spinner("Reading…"):
        attempts = draft.attempts
    _change(draft, [dataset.name for dataset in own])
    for file, attempt in zip(draft.files, attempts, strict=True):
        with st.container(border=True):
            file_report.draw(file, attempt)


def notes(texts: list[str]) -> None:
    if texts:
        st.info("\n\n".join(map(show.plain, texts)), icon=":material/info:")


def _change(draft: Draft, names: list[str]) -> None:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    name, hotel = _dataset(row, draft, names)
    if not draft.is_readable:
        row.button("Save", type="primary", disabled=True)
        show.note(
            "Nothing is saved until every file can be read. Answer below, or remove the file."
        )
        return
    joins = _markets(row, draft, name)
    currency = _currency(row, draft, name)
    correct = st.session_state.get(f"correct {uploader_key()}", False)
    with st.spinner("Comparing it with what is stored…"):
        shown = draft.preview(name, Choices(hotel, joins, currency, correct))
    if isinstance(shown, InputError):
        row.button("Save", type="primary", disabled=True)
        (st.info if shown.keyword == "market" else st.error)(show.plain(shown.question))
        return
    confirmed = _draw(shown)
    if row.button("Save", type="primary", disabled=bool(shown.concerns) and not confirmed):
        _save(shown, confirmed)


def _dataset(row: DeltaGenerator, draft: Draft, names: list[str]) -> tuple[str, bool | None]:
    """Its name, and for a new one whether it is a hotel's."""
    options = [*names, ""]
    continued = draft.continued if draft.continued in names else ""
    name = row.selectbox(
        "Add to",
        options,
        options.index(continued or ""),
        lambda option: option or "A new dataset",
        key=f"add to {uploader_key()} {continued}",
        width=show.WIDE,
    )
    if name:
        return name, None
    name = row.text_input("Dataset", draft.new_name, width=show.WIDE).strip()
    if name in names:
        return name, None
    tip = "Pages say stay night, rooms and rate."
    return name, row.toggle("Hotel data", importing.is_hotel(draft.attempts), help=tip)


def _markets(row: DeltaGenerator, draft: Draft, name: str) -> dict[str, str]:
    """The market of each file that names none, and of each name that the dataset lacks."""
    joins: dict[str, str] = {}
    count = len(draft.destinations(name, {}))
    # A market that is named in one box can be chosen in the next.
    while places := [it for it in draft.destinations(name, joins) if it.label not in joins]:
        place = places[0]
        options = list(dict.fromkeys(filter(None, [place.market, *place.options, place.label])))
        alone = count == 1 and not place.named
        chosen = row.selectbox(
            "Hotel or route" if alone else show.plain(f"Hotel or route of {place.label}"),
            options,
            0 if place.market else None,
            accept_new_options=True,
            placeholder="Choose, or type a new name",
            help="Pick the one that the file continues, or type the name of a new one.",
            width=show.WIDE,
        )
        joins[place.label] = (chosen or "").strip()
    return {label: market for label, market in joins.items() if market}


def _currency(row: DeltaGenerator, draft: Draft, name: str) -> str | None:
    """Of the amounts whose file states none."""
    if not draft.lacks_currency:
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


def _draw(shown: Preview) -> bool:
    """Returns whether the user has confirmed its concerns."""
    file_report.figures(shown.lines)
    confirmed = False
    if concerns := [concern.text for concern in shown.concerns]:
        show.warning(*concerns, title="This is not saved unless you confirm it")
        key = f"confirm {uploader_key()} {shown.dataset.name} {concerns}"
        confirmed = st.checkbox("I have checked it: save it all the same", key=key)
    notes(shown.notes)
    if shown.may_correct:
        st.checkbox(
            "It corrects earlier days",
            key=f"correct {uploader_key()}",
            help="Otherwise what differs is pickup now, and earlier days stay as they were.",
        )
    if len(shown.booked) > 1:
        with st.expander("The change by market"):
            show.plain_table(shown.by_market, BY_MARKET)
    if unlocked := shown.new_pages:
        show.note(f"Pages unlocked: {', '.join(TITLES[page] for page in unlocked)}.")
    return confirmed


def _save(shown: Preview, confirmed: bool) -> None:
    try:
        with st.spinner("Saving…"):
            done = importing.save(workspace(), shown, confirmed=confirmed, who=history.visitor())
    except InputError as error:
        st.error(show.plain(f"{error.question} Nothing was saved."), icon=":material/error:")
        return
    name = done.dataset.name
    market = next((it for it in done.markets if it.name in done.booked), done.markets[0])
    picker.choose(market)
    st.session_state[history.SAVED] = picker.address(market), done.lines, done.notes
    st.session_state["uploads saved"] = st.session_state.get("uploads saved", 0) + 1
    st.session_state[history.TO_SHOW] = name
    st.rerun()
