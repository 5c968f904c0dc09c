"""A dataset's changes, taking one back, and what every change must end with."""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import picker, show, user
from parts.session import workspace
from rmcore.figures.words import day
from rmcore.store import changes, datasets
from rmcore.store.changes import Change
from rmcore.store.datasets import Dataset
from rmcore.store.market import markets

TO_SHOW = "dataset to show"
SAVED = "saved import"  # In the session: the address of what was saved, its lines and notes.
ASKED = "asked to confirm"
COLUMNS = {
    "made": show.Column("When (UTC)"),
    "who": show.Column("Who"),
    "what": show.Column("What"),
}


def visitor() -> str:
    return user.account() or st.session_state.get("name", "")


def section(dataset: Dataset) -> None:
    if not (found := changes.history(workspace(), dataset.id)):
        return
    row = st.container(horizontal=True, vertical_alignment="center")
    row.markdown(f"**Latest change** · {show.plain(_line(found[0]))}", width="content")
    _undo(row, found[0], dataset.name)
    if len(found) > 1:
        with st.expander(f"History: {len(found)} changes, which can be undone in turn"):
            rows = [(_when(change), change.who, str(change)) for change in found]
            show.plain_table(pd.DataFrame(rows, columns=list(COLUMNS)), COLUMNS)


def deleted() -> None:
    """The user's datasets that can still be brought back."""
    for deletion in datasets.deletions(workspace()):
        if deletion.details["simulated"]:
            continue
        name = deletion.details["name"]
        row = st.container(horizontal=True, vertical_alignment="center")
        row.markdown(show.plain(_line(deletion)), width="content")
        if row.button("Bring it back", key=f"restore {deletion.id}", icon=":material/undo:"):
            changes.undo(workspace(), deletion)
            changed(f"{name} is back.", name)
        question = f"{name} will be gone for good, with its files, estimates and pins."
        if confirmed(row, "Purge", f"purge {deletion.id}", question, f"Purge {name}"):
            datasets.purge(workspace(), deletion)
            changed(f"{name} is gone for good.")


def confirmed(row: DeltaGenerator, label: str, key: str, question: str, action: str) -> bool:
    """A button that asks first. `key` names its object, so a second click cannot hit the next."""
    row.button(label, key=f"ask {key}", on_click=st.session_state.update, args=({ASKED: key},))
    if st.session_state.get(ASKED) != key:
        return False
    box = st.container(horizontal=True, vertical_alignment="center", border=True)
    box.markdown(show.plain(question), width="stretch")
    agreed = box.button(show.plain(action), key=f"do {key}", type="primary")
    box.button("Cancel", key=f"cancel {key}", on_click=st.session_state.pop, args=(ASKED, None))
    return agreed


def changed(message: str, name: str | None = None) -> None:
    """Point the picker at what now exists, so that no page looks for a name that is gone."""
    for key in SAVED, ASKED:
        st.session_state.pop(key, None)
    if remaining := markets(workspace()):
        wanted = st.session_state.get("wanted market", {}).get("market")
        own = [market for market in remaining if market.dataset.name == name] or remaining
        market = next((market for market in own if market.name == wanted), own[0])
        picker.choose(market)
        st.session_state[TO_SHOW] = market.dataset.name
    show.done(message)


def _undo(row: DeltaGenerator, change: Change, name: str) -> None:
    question = f"{name} goes back to how it was before this change."
    if change.made_dataset:
        question = f"This import made {name}, so the dataset goes too, with its pins."
    if confirmed(row, "Undo", f"undo {change.id}", question, "Undo this change"):
        changes.undo(workspace(), change)
        changed(f"Undone: {change}.", name)


def _line(change: Change) -> str:
    return f"{_when(change)} UTC · {change}"


def _when(change: Change) -> str:
    return f"{day(change.made)} {change.made:%H:%M}"
