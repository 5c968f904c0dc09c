"""A stored market's events, uploaded or decided, and its country."""

import numpy as np
import pandas as pd

from rmcore.demand.calendar import YEAR, series_of, special_days
from rmcore.demand.forecast.events import Events
from rmcore.demand.forecast.outlook import Outlook
from rmcore.errors import InputError
from rmcore.store.decisions import Decision
from rmcore.store.market import Market
from rmcore.tables.days import as_dates, day_numbers
from rmcore.tables.snapshots import dates

LONGEST_EVENT = 92  # Days. Anything longer is a season, which the forecast learns by itself.


def events_of(market: Market) -> pd.DataFrame | None:
    """Each `date` with its `name` and any `factor`: the latest decided first, then the uploaded."""
    parts = [
        pd.DataFrame({"date": pd.date_range(event.first, event.last)}).assign(
            name=event.labels[0], factor=event.value or np.nan
        )
        for event in reversed(market.decided("event"))
    ]
    if (uploaded := market.table("events")) is not None:
        parts.append(uploaded[["name"]].assign(date=dates(uploaded, "date")))
    return pd.concat(parts, ignore_index=True) if parts else None


def country_of(market: Market) -> str | None:
    chosen = market.decided("country")
    return chosen[-1].labels[0] if chosen else None


def calendar_of(market: Market, days: np.ndarray) -> pd.DataFrame:
    """Its `special_days`, with the holidays from a year before these days to a year after."""
    return special_days(events_of(market), country_of(market), days.min() - YEAR, days.max() + YEAR)


def named_dates(market: Market) -> pd.DataFrame | None:
    """The `date` and `name` of its events and then of its public holidays."""
    if market.today is None:
        return None
    rows = calendar_of(market, day_numbers(market.snapshots_without_classes["departure_date"]))
    rows = rows[rows["proper"]]
    named = pd.DataFrame({"date": as_dates(rows["day"]), "name": rows["name"].to_numpy()})
    return named if len(named) else None


def new_event(name: str, first: str | None, last: str | None, extra: float | None) -> Decision:
    """`extra` is the share of demand that it adds, if the user knows it."""
    factor = None if extra is None else 1 + extra
    event = Decision("event", first, last, value=factor, labels=(" ".join(name.split()),))
    if (days := len(pd.date_range(first, last))) > LONGEST_EVENT:
        raise InputError(
            f"That is {days:,} days. An event lasts at most {LONGEST_EVENT}: the forecast learns "
            "seasons by itself."
        )
    return event


def earlier_effect(events: Events, name: str) -> float | None:
    """The share of demand that an event of this name added before, if it has happened."""
    rows = events.rows
    same = rows["measured"][(rows["series"] == series_of(name)) & ~rows["holiday"]].dropna()
    return float(same.iloc[0]) - 1 if len(same) else None


def coming(events: Events, today: int) -> pd.DataFrame:
    """Each event and holiday of the next year: `name`, `first`, `last`, `extra` and its `basis`.

    The dates of a holiday take in the days around it, where it moves those.
    """
    rows = events.rows
    rows = rows[rows["day"].between(today + 1, today + YEAR)]
    rows = rows[rows["proper"] | (rows["lift"] != 1)]
    bases = {
        "Your figure": rows["factor"].notna(),
        "Not seen before": rows["measured"].isna(),
        "No clear effect before": rows["lift"] == 1,
    }
    rows = rows.assign(
        began=rows["day"] - rows["place"],
        date=as_dates(rows["day"]),
        extra=rows["lift"] - 1,
        basis=np.select(list(bases.values()), list(bases), "As it did before"),
    )
    table = rows.groupby(["began", "holiday", "name", "basis"], as_index=False).agg(
        first=("date", "min"), last=("date", "max"), extra=("extra", "mean")
    )
    return table.sort_values("first", kind="stable", ignore_index=True).drop(columns="began")


def moved(before: Outlook, after: Outlook, decision: Decision) -> tuple[str, float, float]:
    """Which dates a preview should add up, in words, and their forecast without it and with it."""
    own = decision.covers(after.table)
    if own.all() or not own.any():
        return "on sale", before.table["forecast"].sum(), after.table["forecast"].sum()
    return "on its dates", before.table["forecast"][own].sum(), after.table["forecast"][own].sum()
