"""Pin a chart or a table for the meeting pack."""

from collections.abc import Iterable

import plotly.graph_objects as go
import streamlit as st

from parts import user
from parts.session import workspace
from rmcore.store import pins


def start_page(name: str) -> None:
    st.session_state["pin page"], st.session_state["pin context"] = name, []
    st.session_state["subject"] = ""
    st.session_state["pin dataset"] = None


def describe(*facts: str) -> None:
    """Say what the page shows, so that a chart pinned from it can be read on its own."""
    st.session_state["pin context"] += facts


def setting(label: str, value: str) -> None:
    """Say how a control is set. Charts and tables that are drawn after it may depend on it."""
    describe(f"{label}: {value}")


def about(*facts: str) -> None:
    """Say whose data the page shows. That goes into the names of downloads too."""
    st.session_state["subject"] = " ".join(facts)
    st.session_state["pin context"][:0] = facts


def context() -> tuple[str, ...]:
    """All that has been said of the page so far."""
    return tuple(st.session_state["pin context"])


def resume(said: Iterable[str]) -> None:
    """Go on from an earlier `context`, where a part of the page is drawn again."""
    st.session_state["pin context"] = list(said)


def draws_on(datasets: Iterable[str]) -> None:
    """For a page without the picker. A pin that shows one dataset only is deleted with it."""
    names = set(datasets)
    st.session_state["pin dataset"] = names.pop() if len(names) == 1 else None


def subject() -> str:
    return st.session_state["subject"]


@st.dialog("Pin for the meeting pack")
def dialog(figure: go.Figure, title: str, said: Iterable[str]) -> None:
    with st.form("pin", border=False):
        comment = st.text_area("Comment", placeholder="What should the meeting take from this?")
        who = user.name_input(st.container(), "pin")
        if st.form_submit_button("Pin this view", type="primary"):
            pins.add(
                workspace(),
                figure,
                title,
                who=who,
                context=" · ".join(said),
                comment=comment,
                page=st.session_state["pin page"],
                query=st.query_params.to_dict(),
                dataset=st.session_state["pin dataset"],
            )
            st.session_state["done"] = "Pinned. It is on the Meeting pack page."
            st.rerun()
