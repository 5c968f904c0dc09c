"""Controls that look and act alike on every page.

Each keeps its value in the URL, and tells it to whatever is pinned from the page.
"""

from collections.abc import Iterable, Mapping
from typing import TypeVar

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import pin, show
from rmcore.figures.words import day
from rmcore.store.market import Market

T = TypeVar("T")
MOST_SEATS = 10_000
DATE_FORMAT = "YYYY-MM-DD"


def settings() -> DeltaGenerator:
    """The fold for a method's settings, under the controls drawn so far."""
    return st.sidebar.expander("Model settings")


def select(
    place: DeltaGenerator,
    label: str,
    options: Mapping[T, str] | Iterable[T],
    key: str,
    index: int = 0,
    *,
    help: str | None = None,
    width: int = show.WIDE,
) -> T:
    """One of a list. A mapping gives each option its label."""
    name = options.__getitem__ if isinstance(options, Mapping) else str
    chosen = place.selectbox(
        label, list(options), index, name, key, help, bind="query-params", width=width
    )
    if chosen is not None:
        pin.setting(label, name(chosen))
    return chosen


def dated(place: DeltaGenerator, label: str, options: Mapping[T, str], key: str, usual: T) -> T:
    """One of some dates or departures, or `usual` until one is chosen.

    The address leaves out a control's default, and the usual date moves with each upload. So it
    is no default: chosen, it goes into the address like any other.
    """
    chosen = place.selectbox(
        label,
        list(options),
        None,
        options.__getitem__,
        key,
        placeholder=options[usual],
        bind="query-params",
        width=show.WIDE,
    )
    shown = usual if chosen is None else chosen
    pin.setting(label, options[shown])
    return shown


def date(
    place: DeltaGenerator,
    label: str,
    key: str,
    span: tuple[pd.Timestamp, pd.Timestamp],
    usual: pd.Timestamp,
    *,
    help: str = "",
) -> pd.Timestamp:
    """A day within `span`, or `usual` until one is chosen. As in `dated`, that is no default."""
    chosen = place.date_input(
        label,
        None,
        *span,
        key,
        f"{help} If empty, {day(usual)}.".strip(),
        format=DATE_FORMAT,
        bind="query-params",
        width=show.WIDE,
    )
    shown = pd.Timestamp(chosen or usual)
    pin.setting(label, day(shown))
    return shown


def any_of(place: DeltaGenerator, label: str, options: Iterable[str], key: str) -> str | None:
    """A filter: one of a list, or None for all."""
    chosen = place.selectbox(
        label, options, None, key=key, placeholder="All", bind="query-params", width=show.WIDE
    )
    if chosen is not None:
        pin.setting(label, chosen)
    return chosen


def several(
    place: DeltaGenerator, label: str, options: Iterable[str], key: str, every: str = "All"
) -> list[str]:
    """A filter: some of a list, or none for all."""
    chosen = place.multiselect(
        label, options, placeholder=every, key=key, bind="query-params", width=show.WIDE
    )
    if chosen:
        pin.describe(f"{label} {', '.join(chosen)}")
    return chosen


def toggle(place: DeltaGenerator, label: str, key: str) -> bool:
    """A filter or a mode that is off until it is switched on."""
    on = place.toggle(label, key=key, bind="query-params")
    if on:
        pin.describe(label)
    return on


def switch(
    place: DeltaGenerator,
    label: str,
    options: Mapping[T, str],
    key: str,
    default: T | None = None,
    *,
    help: str | None = None,
    labelled: bool = True,
) -> T:
    """One of a few, all in view. The first is the default."""
    chosen = place.segmented_control(
        label,
        list(options),
        default=next(iter(options)) if default is None else default,
        required=True,
        format_func=options.__getitem__,
        key=key,
        help=help,
        label_visibility="visible" if labelled else "collapsed",
        bind="query-params",
    )
    pin.setting(label, options[chosen])
    return chosen


def percent(
    place: DeltaGenerator, label: str, key: str, help: str, usual: float = 0.0, most: float = 100.0
) -> float:
    """A share, typed in percent."""
    typed = place.number_input(
        label,
        0.0,
        most,
        None,
        5.0,
        "%g",
        placeholder=f"{round(100 * usual, 1):g}",
        key=key,
        bind="query-params",
        help=help,
        width=show.DIGITS,
    )
    _tell(label, typed)
    return usual if typed is None else typed / 100


def amount(
    place: DeltaGenerator, label: str, key: str, usual: str, *, help: str | None = None
) -> float | None:
    """A sum of money, if one is typed. `usual` shows what holds otherwise."""
    typed = place.number_input(
        label,
        0.0,
        1e9,
        None,
        5.0,
        "%g",
        key,
        help,
        placeholder=usual,
        bind="query-params",
        width=show.DIGITS,
    )
    _tell(label, typed)
    return typed


def capacity(place: DeltaGenerator, market: Market, usual: int | None = None) -> int | None:
    """The capacity, if one is typed. It follows its market across pages, and no other market."""
    label = f"Capacity ({market.words.seats})"
    typed = place.number_input(
        label,
        0,
        MOST_SEATS,
        None,
        placeholder=f"{usual:,}" if usual else "Not in the data",
        key=f"capacity_{market.dataset.id}_{''.join(filter(str.isalnum, market.name))}",
        bind="query-params",
        width=show.WIDE,
    )
    _tell(label, typed)
    return typed


def _tell(label: str, typed: float | None) -> None:
    if typed is not None:
        pin.setting(label, f"{typed:,.10g}")
