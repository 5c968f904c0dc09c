"""What an upload leaves open: the question, and every answer in force, to change or forget."""

from collections.abc import Callable
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import inputs, show
from parts.session import workspace
from rmcore import InputError
from rmcore.desk import examining
from rmcore.desk.examining import Attempt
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


def said(file_id: str) -> dict[str, dict[str, Any]]:
    """The user's corrections and answers for a file."""
    return st.session_state.setdefault(f"said {file_id}", {"columns": {}, "answers": {}})


def state(file_id: str) -> object:
    """It changes whenever the file must be read again."""
    return said(file_id), st.session_state.get("times forgotten", 0)


def ask(file_id: str, error: InputError) -> None:
    answers = said(file_id)["answers"]
    keyword = error.keyword or ""
    if not error.options and keyword not in ("as_of", "year"):
        st.error(show.plain(error.question), icon=":material/error:")
        return
    st.info(show.plain(error.question), icon=":material/help:")
    if error.values:
        _ask_about_statuses(file_id, error.values)
        return
    row = st.container(horizontal=True)
    for value, meaning in error.options.items():
        row.button(
            show.plain(meaning if keyword in ("sheet", "own_hotel") else _capital(meaning)),
            f"{file_id} {keyword} {value}",
            type="primary" if error.guess.get(keyword) == value else "secondary",
            on_click=answers.update,
            args=({keyword: value},),
        )
    key = f"{file_id} asked {keyword}"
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
        answers[keyword] = typed
        st.rerun()


def form(file_id: str, attempt: Attempt) -> None:
    """The answers given now and those remembered. Emptying a box forgets its answer."""
    memory = attempt.memory
    given = said(file_id)["answers"]
    if attempt.reading and attempt.reading.kind == "rates":
        _own_hotel(file_id, attempt, attempt.reading)
    guessed = {"encoding": attempt.encoding} if attempt.encoding else {}
    in_force = {**guessed, **memory.answers, **given}
    told = {**memory.answers.get("statuses", {}), **given.get("statuses", {})}
    words = told | (attempt.reading.statuses if attempt.reading else {})
    keywords = [keyword for keyword in TITLES if in_force.get(keyword) is not None]
    if words or keywords:
        with st.expander("Answers and status words", expanded=not memory.seen):
            row = st.container(horizontal=True, vertical_alignment="bottom")
            for word, meaning in words.items():
                _status(row, file_id, attempt, word, meaning)
            for keyword in keywords:
                _answer(row, file_id, attempt, keyword, in_force[keyword])
            show.note(
                "They are remembered for these headers when you save. Empty one to forget it."
            )
    row = st.container(horizontal=True)
    if any(said(file_id).values()):
        undo = st.session_state.pop
        row.button("Undo my answers", f"undo {file_id}", on_click=undo, args=(f"said {file_id}",))
    if memory.layout or memory.answers:
        row.button(
            "Forget what was saved for these headers",
            f"forget {file_id}",
            on_click=_forget,
            args=(attempt,),
        )


def _ask_about_statuses(file_id: str, words: list[str]) -> None:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    meanings = {
        word: row.selectbox(
            show.plain(word),
            list(MEANINGS),
            index=None,
            format_func=lambda meaning: _capital(MEANINGS[meaning]),
            key=f"{file_id} asked status {word}",
            width=show.WIDE,
        )
        for word in words
    }
    unanswered = None in meanings.values()
    if row.button("Go on", f"{file_id} statuses", type="primary", disabled=unanswered):
        answers = said(file_id)["answers"]
        answers["statuses"] = answers.get("statuses", {}) | meanings
        st.rerun()


def _status(row: DeltaGenerator, file_id: str, attempt: Attempt, word: str, meaning: str) -> None:
    def changed(value: str | None) -> None:
        answers = said(file_id)["answers"]
        others = {known: it for known, it in answers.get("statuses", {}).items() if known != word}
        answers["statuses"] = others | ({word: value} if value else {})
        if value is None:
            _forget(attempt, word=word)

    _box(row, f"{file_id} status {word}", f"“{word}”", MEANINGS, meaning, changed)


def _answer(row: DeltaGenerator, file_id: str, attempt: Attempt, keyword: str, value: Any) -> None:
    def changed(value: Any) -> None:
        answers = said(file_id)["answers"]
        answers[keyword] = value
        if value is None:
            del answers[keyword]
            _forget(attempt, keyword)
        if keyword in ("encoding", "sheet"):  # The headers may be others now.
            said(file_id)["columns"] = {}

    choices = CHOICES.get(keyword, {})
    if keyword == "encoding":
        choices = {page: f"{script} ({page})" for page, script in ENCODINGS.items()}
    elif keyword == "repeats" and attempt.plan and attempt.plan.layout.lists_reservations:
        choices = {"sum": "more rooms or seats", "last": "versions", "merge": "payments"}
    choices = {value: str(value)} | choices
    _box(row, f"{file_id} answer {keyword}", TITLES[keyword], choices, value, changed)


def _own_hotel(file_id: str, attempt: Attempt, reading: Reading) -> None:
    def changed() -> None:
        said(file_id)["answers"]["own_hotel"] = st.session_state[key]
        if st.session_state[key] is None:
            _forget(attempt, "own_hotel")

    key = f"{file_id} own"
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


def _forget(attempt: Attempt, keyword: str = "", word: str = "") -> None:
    examining.forget(workspace(), attempt, keyword, word)
    st.session_state["times forgotten"] = st.session_state.get("times forgotten", 0) + 1


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
