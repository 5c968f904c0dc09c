"""The series that a shortlist compares: one column per market, flight, weekday or class."""

from collections.abc import Sequence

import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.demand.sales import departed
from rmcore.errors import InputError
from rmcore.store.market import Market
from rmcore.tables.doubled import mended
from rmcore.tables.schema import WEEKDAYS
from rmcore.tables.snapshots import flight_column, flights

MEASURES = {"bookings": "sales", "revenue": "revenue", "load factor": "capacity"}
DAILY_SHARE = 0.75  # Of the days in the weeks that it runs, for a candidate to count as daily.
FINALS = (0,)  # The only DbD that counts here.
MOST_MARKETS = 8  # Unless more are asked for by name.


def compared(market: Market, peers: Sequence[Market], names: Sequence[str]) -> list[Market]:
    """The markets that are named, or else this one and the busiest."""
    if not names:
        ranked = sorted(peers, key=lambda peer: (peer.name != market.name, -peer.size.bookings))
        names = [peer.name for peer in ranked[:MOST_MARKETS]]
    return [peer for peer in peers if peer.name in names]


def kinds(market: Market, peers: Sequence[Market]) -> list[str]:
    """What can be compared. `peers` are the dated markets of the dataset."""
    finals = market.at_checkpoints(FINALS)
    within_day = flight_column(finals)
    possible = {
        "markets": len(peers) > 1,
        "flights": within_day in market.has and finals[within_day].nunique() > 1,
        "weekdays": True,
        "classes": "fare_class" in market.has,
    }
    return [kind for kind, able in possible.items() if able]


def totals(markets: Sequence[Market], kind: str) -> pd.DataFrame:
    """Each departure that has left, as on the Sales page, with the `candidate` it counts for."""
    tables = [table for market in markets if len(table := _totals(market, kind))]
    if not any(table["sales"].any() for table in tables):
        departure = markets[0].words.departure
        raise InputError(f"No past {departure} has any sales yet, so there is nothing to compare.")
    return pd.concat(tables, ignore_index=True)


def measures(table: pd.DataFrame) -> list[str]:
    """The measures that `totals` has figures for."""
    return [measure for measure, column in MEASURES.items() if table[column].any()]


def series(
    table: pd.DataFrame, measure: str, first: pd.Timestamp, last: pd.Timestamp
) -> tuple[pd.DataFrame, str]:
    """Each candidate's total per day, and "day" or "week" for what a row is.

    If a candidate runs only on some days, as a weekday does, all are averaged by week.
    """
    rows = table[table["departure_date"].between(first, last)].dropna(subset=MEASURES[measure])
    if rows.empty:
        raise InputError(f"There is no {measure} figure in this period. Choose another period.")
    days = rows.groupby(["departure_date", "candidate"])[list(MEASURES.values())].sum()
    values = (
        days["sales"] / days["capacity"] if measure == "load factor" else days[MEASURES[measure]]
    )
    daily = values.unstack().rename_axis(columns=None)
    # Weeks end with the period, so that a period of whole weeks loses none of its days.
    into_week = 6 - (daily.index.max() - daily.index).days % 7
    weekly = daily.groupby(daily.index - pd.to_timedelta(into_week, "D")).mean()
    skips_days = daily.notna().mean() < DAILY_SHARE * weekly.notna().mean()
    return (weekly, "week") if skips_days.any() else (daily, "day")


def _totals(market: Market, kind: str) -> pd.DataFrame:
    snapshots = mended(market.at_checkpoints(FINALS))
    fares = market.table("fares") if "fare_class" in market.has else None

    def sold(rows: pd.DataFrame) -> pd.DataFrame:
        curves = Curves.of(rows)
        table = departed(curves, fares).reindex(columns=["departure_date", *MEASURES.values()])
        return table.assign(flight=flights(curves.grid.departures))

    table = sold(snapshots)
    if table.empty:
        return table
    if kind == "classes":
        # A departure that has no row for a class sold none of it.
        key = ["departure_date", "flight"]
        parts = []
        for name, rows in snapshots.groupby("fare_class", sort=False):
            part = table[[*key, "capacity"]].merge(sold(rows).drop(columns="capacity"), "left", key)
            part.loc[part["sales"].isna(), ["sales", "revenue"]] = 0
            parts.append(part.assign(candidate=name))
        return pd.concat(parts, ignore_index=True)
    if kind == "flights":
        return table.assign(candidate=table["flight"])
    if kind == "weekdays":
        return table.assign(
            candidate=table["departure_date"].dt.day_of_week.map(WEEKDAYS.__getitem__)
        )
    if market.sells_tickets and market.size.thin:  # It lacks the many days that sold nothing.
        dates = table["departure_date"]
        days = pd.DataFrame({"departure_date": pd.date_range(dates.min(), dates.max())})
        table = days.merge(table, "left").fillna({"sales": 0, "revenue": 0})
    return table.assign(candidate=market.name)
