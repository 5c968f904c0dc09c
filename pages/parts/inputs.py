"""Controls that look and act alike on every page. Each keeps its value in the URL."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import show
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
    return place.selectbox(
        label, list(options), index, name, key, help, bind="query-params", width=width
    )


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
    return usual if chosen is None else chosen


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
    return pd.Timestamp(chosen or usual)


def any_of(place: DeltaGenerator, label: str, options: Iterable[str], key: str) -> str | None:
    """A filter: one of a list, or None for all."""
    return place.selectbox(
        label, options, None, key=key, placeholder="All", bind="query-params", width=show.WIDE
    )


def switch(
    place: DeltaGenerator,
    label: str,
    options: Mapping[T, str],
    key: str,
    default: T | None = None,
    *,
    help: str | None = None,
) -> T:
    """One of a few, all in view. The first is the default."""
    return place.segmented_control(
        label,
        list(options),
        default=next(iter(options)) if default is None else default,
        required=True,
        format_func=options.__getitem__,
        key=key,
        help=help,
        bind="query-params",
    )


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
    return usual if typed is None else typed / 100


def amount(
    place: DeltaGenerator, label: str, key: str, usual: str, *, help: str | None = None
) -> float | None:
    """A sum of money, if one is typed. `usual` shows what holds otherwise."""
    return place.number_input(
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


def capacity(place: DeltaGenerator, market: Market, usual: int | None = None) -> int | None:
    """The capacity, if one is typed. It follows its market across pages, and no other market."""
    return place.number_input(
        f"Capacity ({market.words.seats})",
        0,
        MOST_SEATS,
        None,
        placeholder=f"{usual:,}" if usual else "Not in the data",
        key=f"capacity_{market.dataset.id}_{''.join(filter(str.isalnum, market.name))}",
        bind="query-params",
        width=show.WIDE,
    )
