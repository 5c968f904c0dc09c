"""What an upload leaves open: the question, and every answer in force, to change or forget."""

from collections.abc import Callable
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import inputs, show
from parts.session import workspace
from rmcore import InputError
from rmcore.desk.examining import Attempt
from rmcore.desk.importing.draft import FileDraft
from rmcore.reading.options import CHOICES, YEARS
from rmcore.reading.reader import Reading

TITLES = {
    "dayfirst": "Dates",
    "yearfirst": "The year in dates",
    "decimal": "Numbers",
    "cumulative": "The counts are",
    "repeats": "Repeated lines",
    "times": "Times are",
    "amounts": "The amount is",
    "other_status": "Any other status",
    "checkpoints": "The columns are",
    "encoding": "Encoding",
    "sheet": "Sheet",
    "as_of": "Exported on",
    "year": "First year",
    "currency": "Currency kept",
    "confirmed": "Confirmed as right",
}
ENCODINGS = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp874": "Thai",
    "cp932": "Japanese",
    "gb18030": "Simplified Chinese",
    "big5": "Traditional Chinese",
    "cp949": "Korean",
    "mac_roman": "Mac",
    "cp850": "DOS",
}
MEANINGS = CHOICES["other_status"]
FIELD_WIDTH = 380  # Room for a header and its first values.
MOST_OWN_CHOICES = 2000


def ask(file: FileDraft, error: InputError) -> None:
    keyword = error.keyword or ""
    if not error.options and keyword not in ("as_of", "year"):
        st.error(show.plain(error.question), icon=":material/error:")
        return
    st.info(show.plain(error.question), icon=":material/help:")
    if error.values:
        _ask_about_statuses(file, error.values)
        return
    row = st.container(horizontal=True)
    for value, meaning in error.options.items():
        row.button(
            show.plain(meaning if keyword in ("sheet", "own_hotel") else _capital(meaning)),
            f"{file.id} {keyword} {value}",
            type="primary" if error.guess.get(keyword) == value else "secondary",
            on_click=file.answer,
            args=(keyword, value),
        )
    key = f"{file.id} asked {keyword}"
    typed: object = None
    if keyword == "as_of":
        typed = row.date_input(
            TITLES[keyword], None, key=key, format=inputs.DATE_FORMAT, width=show.WIDE
        )
    elif keyword == "year":
        typed = row.number_input(
            TITLES[keyword], YEARS[0], YEARS[-1], None, key=key, width=show.WIDE
        )
    if typed:
        file.answer(keyword, typed)
        st.rerun()


def form(file: FileDraft, attempt: Attempt) -> None:
    """The answers given now and those remembered. Emptying a box forgets its answer."""
    memory = attempt.memory
    given = file.answers
    if attempt.reading and attempt.reading.kind == "rates":
        _own_hotel(file, attempt, attempt.reading)
    guessed = {"encoding": attempt.encoding} if attempt.encoding else {}
    in_force = {**guessed, **memory.answers, **given}
    told = {**memory.answers.get("statuses", {}), **given.get("statuses", {})}
    words = told | (attempt.reading.statuses if attempt.reading else {})
    is_list = bool(attempt.reading.today) if attempt.reading else not attempt.error
    if is_list:  # Its day has a box of its own.
        in_force.pop("as_of", None)
    keywords = [keyword for keyword in TITLES if in_force.get(keyword) is not None]
    if words or keywords:
        with st.expander("Answers and status words", expanded=not memory.seen):
            row = st.container(horizontal=True, vertical_alignment="bottom")
            for word, meaning in words.items():
                _status(row, file, attempt, word, meaning)
            for keyword in keywords:
                _answer(row, file, attempt, keyword, in_force[keyword])
            show.note(
                "They are remembered for these headers when you save. Empty one to forget it."
            )
    row = st.container(horizontal=True, vertical_alignment="bottom")
    if is_list:
        _day_of_export(row, file)
    if file.columns or file.answers:
        row.button("Undo my answers", f"undo {file.id}", on_click=file.start_again)
    if memory.layout or memory.answers:
        row.button(
            "Forget what was saved for these headers",
            f"forget {file.id}",
            on_click=file.forget,
            args=(workspace(), attempt),
        )


def _day_of_export(row: DeltaGenerator, file: FileDraft) -> None:
    key = f"{file.id} exported on"
    st.session_state[key] = file.answers.get("as_of")
    row.date_input(
        TITLES["as_of"],
        None,
        key=key,
        on_change=lambda: file.answer("as_of", st.session_state[key]),
        help="If empty, the last day on which the list has a booking or a cancellation.",
        format=inputs.DATE_FORMAT,
        width=show.WIDE,
    )


def _ask_about_statuses(file: FileDraft, words: list[str]) -> None:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    meanings = {
        word: row.selectbox(
            show.plain(word),
            list(MEANINGS),
            index=None,
            format_func=lambda meaning: _capital(MEANINGS[meaning]),
            key=f"{file.id} asked status {word}",
            width=show.WIDE,
        )
        for word in words
    }
    unanswered = None in meanings.values()
    if row.button("Go on", f"{file.id} statuses", type="primary", disabled=unanswered):
        file.set_statuses(meanings)
        st.rerun()


def _status(
    row: DeltaGenerator, file: FileDraft, attempt: Attempt, word: str, meaning: str
) -> None:
    def changed(value: str | None) -> None:
        file.set_statuses({word: value})
        if value is None:
            file.forget(workspace(), attempt, word=word)

    _box(row, f"{file.id} status {word}", f"“{word}”", MEANINGS, meaning, changed)


def _answer(
    row: DeltaGenerator, file: FileDraft, attempt: Attempt, keyword: str, value: Any
) -> None:
    def changed(value: Any) -> None:
        file.answer(keyword, value)
        if value is None:
            file.forget(workspace(), attempt, keyword)

    choices = CHOICES.get(keyword, {})
    if keyword == "encoding":
        choices = {page: f"{script} ({page})" for page, script in ENCODINGS.items()}
    elif keyword == "repeats" and attempt.plan and attempt.plan.layout.lists_reservations:
        choices = {"sum": "more rooms or seats", "last": "versions", "merge": "payments"}
    choices = {value: str(value)} | choices
    _box(row, f"{file.id} answer {keyword}", TITLES[keyword], choices, value, changed)


def _own_hotel(file: FileDraft, attempt: Attempt, reading: Reading) -> None:
    def changed() -> None:
        file.answer("own_hotel", st.session_state[key])
        if st.session_state[key] is None:
            file.forget(workspace(), attempt, "own_hotel")

    key = f"{file.id} own hotel"
    own = reading.frame.query("own")["hotel"] if "own" in reading.frame else ()
    st.session_state[key] = next(iter(own), None)
    st.selectbox(
        "Which is yours?",
        reading.frame["hotel"].unique()[:MOST_OWN_CHOICES],
        index=None,
        key=key,
        on_change=changed,
        placeholder="The one with the market's name",
        help="Its rates become your price on offer, wherever your bookings state none.",
        width=FIELD_WIDTH,
    )


def _box(
    row: DeltaGenerator,
    key: str,
    label: str,
    choices: dict[Any, str],
    value: Any,
    changed: Callable[[Any], None],
) -> None:
    st.session_state[key] = value
    row.selectbox(
        show.plain(label),
        list(choices),
        index=None,
        format_func=lambda choice: _capital(choices[choice]),
        key=key,
        on_change=lambda: changed(st.session_state[key]),
        width=show.WIDE,
    )


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
