"""What the Sales, Forecast and True demand pages share."""

import pandas as pd
from streamlit.delta_generator import DeltaGenerator

from parts import show
from parts.session import cached
from rmcore.demand.curves import Curves
from rmcore.desk.market import Market


@cached("Reading the bookings…", entries=4)
def curves_of(market: Market, capacity: int | None = None) -> Curves:
    return (
        curves_of(market).with_capacity(capacity) if capacity else Curves.of(market.good_departures)
    )


def capacity_control(market: Market, row: DeltaGenerator) -> int | None:
    """A box for the capacity, where the data has none. Each market keeps its own."""
    if "capacity" in market.has:
        return None
    return row.number_input(
        f"Capacity ({market.words.seats})",
        min_value=1,
        max_value=1_000_000,
        value=None,
        placeholder="Not in the data",
        key=f"capacity_{market.dataset.id}_{''.join(filter(str.isalnum, market.name))}",
        bind="query-params",
        width=show.WIDE,
    )


def number(value: float | None, pattern: str) -> str:
    return "–" if pd.isna(value) else format(value, pattern)
