"""A market's snapshots, from what is stored: its counts, its list, its offers and capacities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.tables import capacity_table, currencies, offers, reservations
from rmcore.tables.append import append
from rmcore.tables.money import currency_of
from rmcore.tables.ordering import series_key
from rmcore.tables.policy import with_policy
from rmcore.tables.replay import DESCRIBED, replay
from rmcore.tables.schema import MARKET_FIELDS, with_whole_counts
from rmcore.tables.snapshots import snapshot_dates, today, without_classes

JOINED = ("offers", "rates", "capacity")  # The shared tables that reach the snapshots, in turn.
UNSTATED = {"price": np.nan, "bid_price": np.nan, "open": 1.0, "capacity": np.nan}


@dataclass(frozen=True)
class Recipe:
    """With the tables that it names, it settles the snapshots."""

    market: str = ""
    fields: tuple[tuple[str, str], ...] = ()
    currency: str = ""
    alone: bool = True  # Whether its dataset has no other market.
    counted: bool = False
    replayed_to: int | None = None  # The day of its list, if that gives snapshots.
    stays: bool = False  # Whether the list is a hotel's.
    counts_win: bool = False  # Over the list, where both have a row.
    list_adds: bool = False  # Whether it holds only what has changed since the counts' day.
    joined: tuple[tuple[str, str], ...] = ()  # Each kind that has rows for it, and their digest.
    promised: tuple[str, ...] = ()  # The columns that those bring.

    @property
    def own_kinds(self) -> list[str]:
        listed = self.replayed_to is not None
        return ["snapshots"] * self.counted + ["reservations"] * listed

    @property
    def kinds(self) -> list[str]:
        return [*self.own_kinds, *dict(self.joined)]

    @property
    def head(self) -> pd.DataFrame:
        """One row with the market's labels."""
        return pd.DataFrame([{"market": self.market, **dict(self.fields)}])

    def rows_in(self, kind: str, table: pd.DataFrame) -> pd.DataFrame:
        """What one of the `JOINED` tables holds for this market."""
        if kind == "capacity":
            return capacity_table.rows_for(table, offers.labels(self.head))
        if kind == "offers":
            own = table[table["market"] == self.market].drop(columns="market")
            return own.dropna(axis="columns", how="all")
        own = offers.own_rates(table, self.head, only_market=self.alone)
        return own if currencies.agree(currency_of(own), self.currency) else own[:0]


def derive(
    recipe: Recipe,
    table: Callable[[str], pd.DataFrame],
    *,
    by_class: bool = True,
    checkpoints: Sequence[int] = (),
) -> pd.DataFrame:
    """`table` reads one of the recipe's `kinds`. `checkpoints` are as for `replay`."""
    # Where nothing but the list knows of classes, they need never be laid out.
    needs_classes = by_class or recipe.counted or "offers" in recipe.kinds
    rows = _bookings(recipe, table, checkpoints, by_class=needs_classes)
    for kind, _ in recipe.joined:
        rows = _joined(rows, kind, recipe.rows_in(kind, table(kind)))
    lacking = {name: UNSTATED[name] for name in recipe.promised if name not in rows}
    rows = rows.assign(**lacking)
    if recipe.currency and currency_of(rows) != recipe.currency:
        rows = rows.assign(currency=recipe.currency)
    if not by_class:
        rows = without_classes(rows)
    # A market's labels are the same in every row. As text they would take half its memory.
    labels = rows.columns.intersection(["market", *MARKET_FIELDS])
    return with_whole_counts(rows.astype(dict.fromkeys(labels, "category")))


def named(rows: pd.DataFrame, market: str) -> pd.DataFrame:
    """A market's own table under its present name. Renaming a market rewrites no file."""
    if rows["market"].iloc[0] == market:
        return rows
    return rows.assign(market=pd.Series(market, rows.index, rows["market"].dtype.name))


def _bookings(
    recipe: Recipe,
    table: Callable[[str], pd.DataFrame],
    checkpoints: Sequence[int],
    *,
    by_class: bool,
) -> pd.DataFrame:
    counts = named(table("snapshots"), recipe.market) if recipe.counted else None
    if recipe.replayed_to is None:
        return counts
    listed = reservations.filled(named(table("reservations"), recipe.market))
    if counts is not None and recipe.list_adds:
        return _continued(counts, listed, recipe.replayed_to, hotel=recipe.stays)
    replayed = replay(
        listed, recipe.replayed_to, hotel=recipe.stays, by_class=by_class, checkpoints=checkpoints
    )
    replayed = with_whole_counts(replayed)
    if counts is None:
        return replayed
    older, newer = (replayed, counts) if recipe.counts_win else (counts, replayed)
    return append("snapshots", older, newer)


def _continued(
    counts: pd.DataFrame, changes: pd.DataFrame, day: int, *, hotel: bool
) -> pd.DataFrame:
    """The counts, and after their last day what the changes bring."""
    last = today(counts)
    # A sale of nothing gives rows to the departures that no change concerns.
    on_sale = counts[counts["departure_date"] > last].drop_duplicates(series_key(counts))
    nothing = on_sale.filter([*DESCRIBED, "departure_date", "fare_class"])
    nothing = nothing.assign(nights=1, bookings=0, booking_date=last)
    rows = replay(pd.concat([changes, nothing], ignore_index=True), day, hotel=hotel)
    rows = rows[snapshot_dates(rows) > last].drop(
        columns=["opening", "incomplete"], errors="ignore"
    )
    if "revenue" not in counts:  # That of the changes alone would pass for all.
        rows = rows.drop(columns="revenue", errors="ignore")
    return append("snapshots", counts, with_whole_counts(rows)) if len(rows) else counts


def _joined(snapshots: pd.DataFrame, kind: str, rows: pd.DataFrame) -> pd.DataFrame:
    """A feed wins over the bookings' own prices, and a rate shop only fills their gaps."""
    if kind == "capacity":
        return capacity_table.with_capacities(snapshots, rows)
    snapshots = offers.with_prices(snapshots, rows, replace=kind == "offers")
    if "lowest_open" not in rows or "fare_class" not in snapshots:
        return snapshots
    policy = rows.dropna(subset="lowest_open").dropna(axis="columns", how="all")
    policy = policy.assign(market=snapshots["market"].iloc[0])
    return with_policy(snapshots, policy, must_meet=False)[0]
