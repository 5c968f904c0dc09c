"""Which column of an upload holds which field, beside the file's own values."""

from collections.abc import Callable, Mapping

import streamlit as st

from parts import show
from parts.answers import FIELD_WIDTH, said
from rmcore.desk.examining import Attempt
from rmcore.reading.layouts.catalogue import LAYOUTS, title
from rmcore.reading.recognise import Plan

NOTHING = "nothing"  # The answer that a column holds none of our fields.

Columns = Mapping[str, str | None]


def form(file_id: str, attempt: Attempt) -> None:
    """It stands open while a question does, and for headers that have never been saved."""
    if (plan := attempt.plan) is None:
        return
    if plan.question:
        _ask(file_id, attempt, plan)
        return
    current = attempt.reading.columns if attempt.reading else plan.columns

    def changed(name: str, header: str | None) -> None:
        mine = said(file_id)
        # A bare "Price" can have been read as the total. It must not come back as the price.
        mine["columns"] |= _moved(plan.columns, name, current.get(name)) if name in current else {}
        mine["columns"] |= _moved(current, name, header)
        mine["answers"]["layout"] = plan.layout.name
        mine["answers"].pop("confirmed", None)

    new = not attempt.memory.seen
    with st.expander("The mapping", expanded=new or attempt.error is not None):
        _choose_layout(file_id, plan, plan.layout.name)
        _choose_columns(file_id, attempt, plan, current, set(current), changed)


def _ask(file_id: str, attempt: Attempt, plan: Plan) -> None:
    """Only what the headers mean is filled in. The file is read once nothing is left open."""
    st.info(
        "This file does not settle how to read it. Check what is filled in, and give the rest.",
        icon=":material/help:",
    )
    draft = st.session_state.setdefault(f"draft {file_id}", {})
    current = _filled(plan.columns | plan.guesses | draft)
    # A layout that is merely the nearest, yet lacks nothing, would be accepted unread.
    offered = plan.likely or not plan.complete
    _choose_layout(file_id, plan, plan.layout.name if offered else None)
    if not offered:
        return
    missing = plan.layout.missing(current)
    lacking = {name for need in plan.layout.needed if need[0] in missing for name in need}

    def changed(name: str, header: str | None) -> None:
        draft.update(_moved(current, name, header))

    dismissed = _ask_about_doubts(file_id, attempt, plan, current, changed)
    _choose_columns(file_id, attempt, plan, current, {*current, *lacking}, changed)

    def confirm() -> None:
        mine = said(file_id)
        unused = dict.fromkeys({plan.doubts[header] for header in dismissed} - current.keys())
        mine["columns"] |= unused | plan.guesses | st.session_state.pop(f"draft {file_id}")
        mine["answers"]["layout"] = plan.layout.name

    settled = plan.doubts.keys() <= {*dismissed, *current.values()}
    ready = settled and plan.layout.complete(current)
    st.button(
        "Read it so", f"{file_id} confirm", type="primary", on_click=confirm, disabled=not ready
    )


def _ask_about_doubts(
    file_id: str,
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
            key = f"{file_id} doubt {header}"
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


def _choose_layout(file_id: str, plan: Plan, chosen: str | None) -> None:
    key = f"{file_id} layout"

    def relaid() -> None:
        mine = said(file_id)
        mine["answers"]["layout"] = st.session_state[key]
        mine["columns"] = {}
        st.session_state.pop(f"draft {file_id}", None)

    st.session_state[key] = chosen
    st.selectbox(
        "What is one row?",
        list(dict.fromkeys([plan.layout.name, *LAYOUTS])),
        index=0 if chosen else None,
        format_func=lambda name: LAYOUTS[name].row[0].upper() + LAYOUTS[name].row[1:],
        key=key,
        on_change=relaid,
        width=2 * FIELD_WIDTH,
    )


def _choose_columns(
    file_id: str,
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
        key = f"{file_id} field {name}"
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


def _moved(current: Columns, name: str, header: str | None) -> dict[str, str | None]:
    """A column that moves to a field leaves its old one, which must not be filled by a guess."""
    left: dict[str, str | None] = {ours: None for ours in current if current[ours] == header}
    return left | {name: header}


def _filled(columns: Columns) -> dict[str, str]:
    return {name: header for name, header in columns.items() if header}
