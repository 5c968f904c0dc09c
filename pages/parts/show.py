"""The ways in which a page shows a result. Text is shown as it is, never as Markdown."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import pin
from parts.chart import draw
from rmcore import InputError
from rmcore.desk.reports import exports
from rmcore.figures.tables import MOST_ROWS, top_rows
from rmcore.figures.words import explain
from rmcore.tables.days import clock
from rmcore.tables.money import decimals, in_currency

# Formats for `Column`. Any other is passed to Streamlit as a number format.
TEXT = "text"
DATE = "date"
CLOCK = "clock"  # Of hours, such as 18.9.
FLAG = "flag"
MARK = "mark"  # A flag that is shown only if it is set.
MONEY = "money"  # Whole, under a heading with the page's currency.
PRICE = "price"  # The same, with the decimals that prices to charge need.
PERCENT = "percent"
WHOLE = "%,.0f"
SIGNED = "%+,.0f"
ONE_DECIMAL = "%,.1f"
TWO_DECIMALS = "%,.2f"
NARROW, WIDE = 112, 240  # The width of a control: two to a line, or one.
DIGITS = 104  # For a number, two to a line. Any wider, − and + would take the place of its digits.


class Column(NamedTuple):
    label: str
    format: str = TEXT
    help: str | None = None
    width: int | None = None  # Of a column of text, in pixels.


class Metric(NamedTuple):
    label: str
    value: str
    detail: str | None = None  # A line under the value, such as its interval.
    help: str | None = None


def plain(text: object) -> str:
    """Text for anywhere that Streamlit reads Markdown: labels, pills, tabs and messages."""
    escaped = re.sub(r"([!-/:-@[-`{-~])", r"\\\1", " ".join(str(text).split()))
    # Emoji, icons and links are found after escapes are read. A word joiner hides them.
    return re.sub(r"(\\[:@]|www)(?=[A-Za-z\\])", "\\1\u2060", escaped)


def amounts_in(currency: str) -> None:
    """Say what the page's tables of amounts are in."""
    st.session_state["currency"] = currency


def controls() -> DeltaGenerator:
    """A group of controls in the side panel, which leaves the page's height to the result."""
    return st.sidebar.container(horizontal=True, vertical_alignment="bottom")


def answer(sentence: str) -> None:
    """The page's finding."""
    st.markdown(f"#### {plain(sentence)}", anchors=False)
    pin.describe(sentence)


def heading(text: str) -> None:
    st.markdown(f"**{plain(text)}**")


def note(text: str) -> None:
    st.caption(plain(text))


def warning(*reasons: str, title: str | None = None) -> None:
    bullet = "- " if len(reasons) > 1 else ""
    body = "\n".join(bullet + plain(reason) for reason in reasons)
    st.warning(body, icon=":material/warning:", title=title and plain(title))


def done(message: str) -> None:
    """Say what became of a change, and draw the page again."""
    st.session_state["done"] = message
    st.rerun()


def span(row: pd.Series, name: str, format: str) -> str:
    """An interval, from a row's `_low` and `_high` values."""
    return f"{row[f'{name}_low']:{format}} to {row[f'{name}_high']:{format}}"


def tabs(key: str, sections: Mapping[str, Callable[[], object]]) -> None:
    """Only the open tab is computed, and a link opens the same one.

    A click in here leaves the rest of the page alone, so a tab cannot draw in the side panel.
    What changes stored data in a tab must end in `done` or `st.rerun`, or the page shows the old.
    """
    _tabs(key, sections, pin.context())


@st.fragment
def _tabs(key: str, sections: Mapping[str, Callable[[], object]], said: Sequence[str]) -> None:
    pin.resume(said)
    drawn = st.tabs(list(sections), key=key, on_change="rerun", bind="query-params")
    for tab, section in zip(drawn, sections.values(), strict=True):
        if tab.open:
            with tab, plain_errors():
                section()


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        warning(str(error))


def metrics(items: Iterable[Metric]) -> None:
    items = list(items)
    for column, item in zip(st.columns(len(items)), items, strict=True):
        column.metric(
            plain(item.label),
            plain(item.value),
            delta_description=item.detail and plain(item.detail),
            help=plain(item.help) if item.help else explain(item.label),
        )


def chart(figure: go.Figure, title: str, on_click: Callable[[str], None] | None = None) -> None:
    """A figure under its title, which must be unique on the page. A click gives a point's data."""
    row = st.container(horizontal=True, vertical_alignment="center", wrap=False)
    row.markdown(f"**{plain(title)}**", width="content")
    if row.button("Pin", key=f"pin {title}", icon=":material/keep:", type="tertiary"):
        pin.dialog(figure, title, pin.context())
    draw(figure, title, on_click)


def table(frame: pd.DataFrame, columns: Mapping[str, Column], name: str, **options: Any) -> Any:
    """Those of `columns` that the frame has, with downloads. `options` go to `st.dataframe`."""
    times = [key for key, column in columns.items() if column.format == CLOCK and key in frame]
    frame = frame.assign(**{key: frame[key].map(clock) for key in times})
    shown = _shown(frame, columns)
    labelled = frame[list(shown)].set_axis([column.label for column in shown.values()], axis=1)
    event = plain_table(frame, columns, **options)
    forms = [_number_format(column) for column in shown.values()]
    if downloads(labelled, name, forms).button(
        "Pin", key=f"pin table {name}", icon=":material/keep:", type="tertiary"
    ):
        title = f"{name}: the first rows" if len(frame) > MOST_ROWS else name
        pin.dialog(top_rows(labelled, forms), title, pin.context())
    return event


def plain_table(frame: pd.DataFrame, columns: Mapping[str, Column], **options: Any) -> Any:
    display, config = _display(frame, columns)
    return st.dataframe(display, column_config=config, hide_index=True, placeholder="–", **options)


def editor(
    frame: pd.DataFrame, columns: Mapping[str, Column], edited: list[str], key: str
) -> pd.DataFrame:
    """A table in which some columns can be changed. Returns those."""
    display, config = _display(frame, columns)
    fixed = [name for name in display if name not in edited]
    values = st.data_editor(display, column_config=config, hide_index=True, disabled=fixed, key=key)
    shares = {name: values[name] / 100 for name in edited if columns[name].format == PERCENT}
    return values[edited].assign(**shares)


def choose_row(
    frame: pd.DataFrame, columns: Mapping[str, Column], name: str, key: str, **options: Any
) -> str | None:
    """A table in which a click puts the row's `name` into the URL. Returns what is there."""
    # A selection is a position, so it must not outlive the order of the rows.
    widget = f"{key} {hash(tuple(frame['name']))}"

    def clicked() -> None:
        for row, _ in st.session_state[widget].selection.cells:
            st.query_params[key] = frame["name"].iloc[row]

    table(
        frame, columns, name, on_select=clicked, selection_mode="single-cell", key=widget, **options
    )
    return st.query_params.get(key)


def columns_of(headings: Mapping[str, tuple[str, str]]) -> dict[str, Column]:
    """From labels and formats as Python writes them."""
    formats = {"": TEXT, ".1%": PERCENT, "+.1%": PERCENT, ",.10g": PRICE}
    return {
        key: Column(label, DATE if key == "departure_date" else formats.get(form, f"%{form}"))
        for key, (label, form) in headings.items()
    }


def downloads(frame: pd.DataFrame, name: str, forms: Sequence[str] = ()) -> DeltaGenerator:
    """A row of CSV and Excel buttons. The file is made only on a click."""
    row = st.container(horizontal=True, vertical_alignment="center")
    stem = re.sub(r"\W+", "-", f"{name} {pin.subject()}".lower()).strip("-")[:120]
    for label, suffix, make in (
        ("CSV", "csv", lambda: exports.to_csv(frame)),
        ("Excel", "xlsx", lambda: exports.to_excel({name: frame}, {name: forms})),
    ):
        file = f"{stem}.{suffix}"
        row.download_button(
            label, make, file, key=f"{name}.{suffix}", on_click="ignore", icon=":material/download:"
        )
    return row


def _shown(frame: pd.DataFrame, columns: Mapping[str, Column]) -> dict[str, Column]:
    """Those that the frame has, with amounts in the page's currency."""
    shown = {}
    for key, column in columns.items():
        if key not in frame or (column.format == MARK and not frame[key].any()):
            continue
        if column.format in (MONEY, PRICE):
            places = decimals(*frame[key].unique()) if column.format == PRICE else 0
            label = in_currency(column.label, _currency())
            column = column._replace(label=label, format=f"%,.{places}f")
        shown[key] = column
    return shown


def _display(frame: pd.DataFrame, columns: Mapping[str, Column]) -> tuple[pd.DataFrame, dict]:
    shown = _shown(frame, columns)
    display = frame[list(shown)]
    for key in (key for key, column in shown.items() if column.format == PERCENT):
        display[key] = 100 * display[key]
    return display, {key: _config(column) for key, column in shown.items()}


def _currency() -> str:
    return st.session_state.get("currency", "")


def _number_format(column: Column) -> str:
    """The column's format as Python writes it, or nothing for text."""
    if column.format == PERCENT:
        return ".1%"
    found = re.search(r"%([+,]*\.\d+[efg])", column.format)
    return found[1] if found else ""


def _config(column: Column) -> Any:
    tip = plain(column.help) if column.help else explain(column.label)
    if column.format in (TEXT, CLOCK):
        return st.column_config.TextColumn(column.label, help=tip, width=column.width)
    if column.format == DATE:
        return st.column_config.DateColumn(column.label, help=tip, format="ddd D MMM YYYY")
    if column.format in (FLAG, MARK):
        return st.column_config.CheckboxColumn(column.label, help=tip)
    number = "%.1f%%" if column.format == PERCENT else column.format
    return st.column_config.NumberColumn(column.label, help=tip, format=number)
