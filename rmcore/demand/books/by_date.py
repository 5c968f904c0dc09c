"""The books of a table of reservations or snapshots, date by date."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rmcore.demand.books.ledger import Ledger
from rmcore.demand.curves import Curves
from rmcore.demand.forecast.history import listed_days
from rmcore.errors import InputError
from rmcore.tables import reservations
from rmcore.tables.doubled import mended
from rmcore.tables.schema import require


def on_the_books(
    table: pd.DataFrame, *, as_of: Any = None, since: int = 1, by: str | None = None
) -> pd.DataFrame:
    """What is on the books for each date, what came in, and how last year stood.

    Parameters
    ----------
    table : Reservations or snapshots. Several markets add up, if they share a currency.
    as_of : The day to stand on, by default the last on which anything was recorded.
    since : The days that pickup covers, up to the end of `as_of`.
    by : A column to split by, such as "segment". Its gaps read "Not known".

    Returns
    -------
    A row per `departure_date`, for hotels the stay night, and value of `by`: `on_hand` and its
    `revenue`; the `pickup`, which is `new` less `cancelled`, and `revenue_pickup`; `last_year` and
    `revenue_last_year`, as the same weekday stood 52 weeks ago; and how that ended,
    `last_year_final` and `revenue_last_year_final`. What the data does not cover is NaN.

    Examples
    --------
    >>> import pandas as pd
    >>> import rmcore
    >>> stays = {"departure_date": "2026-05-04", "nights": [2, 1], "price": [140, 155]}
    >>> stays["booking_date"] = ["2026-04-11", "2026-04-28"]
    >>> rmcore.on_the_books(pd.DataFrame(stays))[["on_hand", "revenue", "pickup"]].values.tolist()
    [[2.0, 295.0, 1.0], [1.0, 140.0, 0.0]]
    """
    require(table, ("departure_date", *([] if by is None else [by])), "reservations or snapshots")
    if not (isinstance(since, int | np.integer) and since >= 0):
        raise InputError(f"since is {since!r}. Give a whole number of days from 0 up.")
    if table.empty:
        raise InputError("The table has no rows.")
    _refuse_two_currencies(table, by)
    splits = [] if by is None else [by]
    ledgers = list(_ledgers(table, splits))
    day = max(ledger.today for ledger in ledgers)
    if as_of is not None:
        day = int(listed_days([as_of], "as_of")[0])
    if (books := by_date(ledgers, day, since, splits)) is None:
        raise InputError(f"Nothing had been recorded by {as_of}. Choose a later as-of date.")
    return books


def by_date(ledgers: list[Ledger], day: int, since: int, splits: list[str]) -> pd.DataFrame | None:
    """The ledgers added up, for the dates of which they knew on that day. None if of none."""
    known = pd.concat(ledger.entries["date"][ledger.entries["day"] <= day] for ledger in ledgers)
    if known.empty:
        return None
    parts = [ledger.books(known.min(), known.max(), day, day - since, splits) for ledger in ledgers]
    books = pd.concat(parts).groupby(["departure_date", *splits], sort=False).sum(skipna=False)
    return books.reset_index().sort_values("departure_date", kind="stable", ignore_index=True)


def _ledgers(table: pd.DataFrame, splits: list[str]) -> Iterator[Ledger]:
    if reservations.is_reservations(table):
        yield Ledger.of_reservations(reservations.checked(table), splits)
        return
    key = [table[name].to_numpy(object) for name in ("market", *splits) if name in table]
    for _, rows in table.groupby(key, dropna=False, sort=False) if key else [(None, table)]:
        ledger = Ledger.of_curves(Curves.of(mended(rows)))
        yield replace(ledger, labels=ledger.labels.assign(**rows[splits].iloc[0]))


def _refuse_two_currencies(table: pd.DataFrame, by: str | None) -> None:
    if "currency" not in table or by == "currency":
        return
    group = table[by].to_numpy(object) if by else np.zeros(len(table))
    if table["currency"].groupby(group, dropna=False).nunique().max() > 1:
        names = " and ".join(map(str, table["currency"].dropna().unique()))
        raise InputError(
            f'Amounts in {names} cannot be added. Pass by="currency", or one at a time.'
        )
