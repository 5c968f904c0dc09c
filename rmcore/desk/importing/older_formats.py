"""Formats 1 and 2 stored a list's snapshots beside it, with capacities and prices inside.

Such a market reads as it did until its next import, which takes the snapshots apart.
"""

import numpy as np
import pandas as pd

from rmcore.desk.importing.outcome import Outcome
from rmcore.tables import capacity_table, offers, reservations
from rmcore.tables.days import as_date, day_number
from rmcore.tables.money import currency_of
from rmcore.tables.replay import replay
from rmcore.tables.schema import SCHEMAS
from rmcore.tables.snapshots import flights, net_bookings, today


def upgrade(outcome: Outcome, market: str) -> None:
    """Keep the list, and move what it does not reproduce into counts, capacities and offers."""
    contents = outcome.contents
    summary = contents.summary("reservations", market)
    if not summary or "today" in summary:
        return
    listed = outcome.stored("reservations", market)
    if listed is None:
        return
    listed = reservations.checked(listed).assign(market=market)
    counted = outcome.stored("snapshots", market)
    day = reservations.latest_day(listed)
    stays = outcome.dataset.hotel
    if counted is not None:
        counted = counted.assign(market=market)
        stays = "incomplete" in counted
        listed = listed.assign(currency=currency_of(counted) or None)
        replayed = replay(listed, day, hotel=stays)
        _keep_capacities(outcome, market, counted, replayed)
        _keep_prices(outcome, counted)
        rest = counted[counted["departure_date"].isin(_disagreeing(counted, replayed))]
        if rest.empty or today(rest) != today(counted):  # Else counts came after the last list.
            day = max(day, day_number(today(counted)))
        if rest.empty:
            contents.remove("snapshots", market)
        else:
            contents.put("snapshots", market, rest)
    date = as_date(day).isoformat()
    contents.put("reservations", market, listed, today=date, stays=stays, adds=False)


def _disagreeing(counted: pd.DataFrame, replayed: pd.DataFrame) -> pd.Index:
    ours, theirs = (
        pd.Series(net_bookings(rows)).groupby(rows["departure_date"].to_numpy()).sum()
        for rows in (counted, replayed)
    )
    return ours.index[~np.isclose(ours, theirs.reindex(ours.index, fill_value=0))]


def _keep_capacities(
    outcome: Outcome, market: str, counted: pd.DataFrame, replayed: pd.DataFrame
) -> None:
    stated, listed = (_capacities(rows) for rows in (counted, replayed))
    if stated.empty or stated.equals(listed):
        return
    rows = stated.reset_index().assign(market=market, end_date=lambda rows: rows["date"])
    if stated.nunique() == 1:  # It was typed, and so holds for dates to come too.
        rows = rows[["market", "capacity"]][:1]
    later = outcome.stored("capacity")
    table = capacity_table.checked(rows) if later is None else capacity_table.extended(rows, later)
    outcome.contents.put("capacity", "", table)


def _capacities(snapshots: pd.DataFrame) -> pd.Series:
    rows = snapshots.reindex(columns=["capacity"]).astype(float)
    rows = rows.assign(date=snapshots["departure_date"], flight=flights(snapshots))
    stated = rows[rows["capacity"] > 0]
    return stated.groupby(["date", "flight"], dropna=False)["capacity"].max()


def _keep_prices(outcome: Outcome, counted: pd.DataFrame) -> None:
    rows = counted.filter(SCHEMAS["offers"].columns)
    if "price_inferred" in counted:
        rows["price"] = rows["price"].mask(counted["price_inferred"])
    stated = list(rows.columns.intersection(["price", "bid_price"]))
    if stated and len(rows := rows.dropna(subset=stated, how="all")):
        fed = outcome.stored("offers")
        outcome.contents.put("offers", "", rows if fed is None else offers.combined(rows, fed))
