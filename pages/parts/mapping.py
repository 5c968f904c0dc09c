"""Which column of an upload holds which field, beside the file's own values."""

from collections.abc import Callable, Mapping
from functools import partial

import streamlit as st

from parts import show
from parts.answers import FIELD_WIDTH
from rmcore.desk.examining import Attempt
from rmcore.desk.importing.draft import FileDraft
from rmcore.reading.layouts.catalogue import LAYOUTS, title
from rmcore.reading.recognise import Plan

NOTHING = "nothing"  # The answer that a column holds none of our fields.


def form(file: FileDraft, attempt: Attempt) -> None:
    """It stands open while a question does, and for headers that have never been saved."""
    if (plan := attempt.plan) is None:
        return
    if plan.question:
        _ask(file, attempt, plan)
        return
    current = attempt.reading.columns if attempt.reading else plan.columns
    changed = partial(file.correct, plan, current)
    new = not attempt.memory.seen
    with st.expander("The mapping", expanded=new or attempt.error is not None):
        _choose_layout(file, plan, plan.layout.name)
        _choose_columns(file, attempt, plan, current, set(current), changed)


def _ask(file: FileDraft, attempt: Attempt, plan: Plan) -> None:
    """Only what the headers mean is filled in. The file is read once nothing is left open."""
    st.info(
        "This file does not settle how to read it. Check what is filled in, and give the rest.",
        icon=":material/help:",
    )
    current = file.mapping(plan)
    # A layout that is merely the nearest, yet lacks nothing, would be accepted unread.
    offered = plan.likely or not plan.complete
    _choose_layout(file, plan, plan.layout.name if offered else None)
    if not offered:
        return
    missing = plan.layout.missing(current)
    lacking = {name for need in plan.layout.needed if need[0] in missing for name in need}
    changed = partial(file.propose, plan)
    dismissed = _ask_about_doubts(file, attempt, plan, current, changed)
    _choose_columns(file, attempt, plan, current, {*current, *lacking}, changed)
    settled = plan.doubts.keys() <= {*dismissed, *current.values()}
    ready = settled and plan.layout.complete(current)
    st.button(
        "Read it so",
        f"{file.id} confirm",
        type="primary",
        on_click=file.confirm,
        args=(plan, dismissed),
        disabled=not ready,
    )


def _ask_about_doubts(
    file: FileDraft,
    attempt: Attempt,
    plan: Plan,
    current: Mapping[str, str],
    changed: Callable[[str, str | None], None],
) -> list[str]:
    """Returns the columns that the user says hold nothing that counts."""

    def answered(header: str, key: str) -> None:
        if (name := st.session_state[key]) not in (None, NOTHING):
            changed(name, header)
            st.session_state[key] = None

    row = st.container(horizontal=True)
    dismissed = []
    for header, suspected in plan.doubts.items():
        if header not in current.values():
            key = f"{file.id} doubt {header}"
            answer = row.selectbox(
                show.plain(f"What does {header} hold? ({attempt.examples.get(header, '…')})"),
                list(dict.fromkeys([NOTHING, suspected, *plan.layout.fields])),
                index=None,
                format_func=lambda name: "Nothing that counts" if name == NOTHING else title(name),
                key=key,
                on_change=answered,
                args=(header, key),
                placeholder="It could change the totals",
                width=FIELD_WIDTH,
            )
            dismissed += [header] if answer == NOTHING else []
    return dismissed


def _choose_layout(file: FileDraft, plan: Plan, chosen: str | None) -> None:
    key = f"{file.id} layout"
    st.session_state[key] = chosen
    st.selectbox(
        "What is one row?",
        list(dict.fromkeys([plan.layout.name, *LAYOUTS])),
        index=0 if chosen else None,
        format_func=lambda name: LAYOUTS[name].row[0].upper() + LAYOUTS[name].row[1:],
        key=key,
        on_change=lambda: file.choose_layout(st.session_state[key]),
        width=2 * FIELD_WIDTH,
    )


def _choose_columns(
    file: FileDraft,
    attempt: Attempt,
    plan: Plan,
    current: Mapping[str, str],
    shown: set[str],
    changed: Callable[[str, str | None], None],
) -> None:
    """A box for each field. Those that are not `shown` are folded away."""

    def with_values(header: str) -> str:
        return f"{header}: {attempt.examples[header]}" if header in attempt.examples else header

    needed = [] if plan.layout.complete(current) else plan.layout.missing(current)
    first = st.container(horizontal=True)
    others = st.expander("Other fields").container(horizontal=True)
    for name in plan.layout.fields:
        key = f"{file.id} field {name}"
        st.session_state[key] = current.get(name)
        (first if name in shown else others).selectbox(
            title(name) + (" (needed)" if name in needed else ""),
            attempt.headers,
            index=None,
            format_func=with_values,
            key=key,
            on_change=lambda name, key: changed(name, st.session_state[key]),
            args=(name, key),
            placeholder="Not in the file",
            width=FIELD_WIDTH,
        )
