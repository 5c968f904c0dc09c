"""Every booking and cancellation of a market, by the date that it is for and the day it came."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.demand.forecast.history import YEAR
from rmcore.tables import reservations as reservation_tables
from rmcore.tables.days import as_dates
from rmcore.tables.ordering import distinct
from rmcore.tables.snapshots import flights

UNKNOWN = "Not known"
ALWAYS = -np.inf
NEVER = np.inf
LONGEST_BREAK = 7  # In days between departures: a weekly service has no longer one.
FIGURES = ["on_hand", "revenue", "pickup", "new", "cancelled", "revenue_pickup"]
LAST_YEAR = ["last_year", "revenue_last_year", "last_year_final", "revenue_last_year_final"]


@dataclass(frozen=True)
class Ledger:
    """Dates and days are numbers since 1970."""

    # In order of `date`: the `day`, the `new` and `cancelled` seats, the change in `revenue`, the
    # new seats that are `kept` to the end, and the `label`, a row of `labels`.
    entries: pd.DataFrame
    labels: pd.DataFrame  # Each combination that occurs of the columns to split by.
    known_from: pd.Series  # By date: the day from which its entries are whole.
    today: int

    @classmethod
    def of_reservations(cls, reservations: pd.DataFrame, splits: Sequence[str]) -> "Ledger":
        stay, date = reservation_tables.nights_of(reservations)
        label, labels = _numbered(reservations[list(splits)])
        seats = reservations["bookings"].to_numpy(float)[stay]
        price = reservations["price"].to_numpy(float)
        worth = seats * (price if np.isnan(price).all() else np.nan_to_num(price))[stay]
        booked, cancelled, since, until = (
            reservation_tables.days_of(reservations, name)[stay]
            for name in ("booking_date", "cancellation_date", "since", "until")
        )
        lost = ~np.isnan(cancelled)
        replaced = ~lost & ~np.isnan(until)
        # What happens after a night counts on that night, but never before its version came.
        parts = (
            {
                "date": date,
                "day": np.fmax(np.minimum(booked, date), since),
                "new": seats,
                "cancelled": 0 * seats,
                "revenue": worth,
                "kept": seats * ~(lost | replaced),
                "label": label[stay],
            },
            # An amendment takes back what its earlier version brought, and is no cancellation.
            {
                "date": date,
                "day": np.where(lost, np.fmax(np.minimum(cancelled, date), since), until),
                "new": np.where(replaced, -seats, 0),
                "cancelled": seats * lost,
                "revenue": -worth,
                "kept": 0 * seats,
                "label": label[stay],
            },
        )
        starts, ends = (pd.DataFrame(part, copy=False) for part in parts)
        entries = pd.concat([starts, ends[lost | replaced]]).astype({"day": int})
        dates = np.arange(date.min(), date.max() + 1) if len(date) else date
        whole = dates >= reservation_tables.first_whole_night(reservations)
        known_from = pd.Series(np.where(whole, ALWAYS, NEVER), dates)
        return cls(
            _by_date(entries), labels, known_from, reservation_tables.latest_day(reservations)
        )

    @classmethod
    def of_curves(cls, curves: Curves, fares: pd.DataFrame | None = None) -> "Ledger":
        """It can be split by `fare_class` and `flight`."""
        on_books = curves.revenue(fares)
        priced = not np.isnan(on_books).all()
        revenue = np.diff(np.nan_to_num(on_books), axis=2, prepend=0)
        rank, row, column = cell = np.nonzero(curves.present)
        names = flights(curves.grid.departures).to_numpy(object)
        kinds = pd.MultiIndex.from_product([curves.classes, names], names=["fare_class", "flight"])
        label, labels = _numbered(kinds.to_frame(index=False))
        entries = pd.DataFrame(
            {
                "date": curves.day[row],
                "day": curves.day[row] - curves.days_before[column],
                "new": curves.sold[cell],
                "cancelled": curves.cancelled[cell],
                "revenue": revenue[cell] if priced else np.nan,
                "kept": curves.sold[cell],
                "label": label[rank * len(names) + row],
            }
        )
        # Before a balance that was brought forward, nothing is known.
        recorded = curves.day[:, None] - curves.days_before
        starts = np.where(curves.brought_forward, recorded, ALWAYS).max(axis=1)
        starts = pd.Series(np.where(curves.whole, starts, NEVER)).groupby(curves.day).max()
        dates = np.arange(curves.day.min(), curves.day.max() + 1)
        # A date without a departure had none, unless it lies in a gap of the data.
        after = starts.index.searchsorted(dates)
        gap = np.diff(starts.index, prepend=starts.index[0])[after] > LONGEST_BREAK
        known_from = starts.reindex(dates).fillna(pd.Series(np.where(gap, NEVER, ALWAYS), dates))
        return cls(_by_date(entries), labels, known_from, int(entries["day"].max()))

    def with_detail(self, detail: "Ledger") -> "Ledger":
        """The entries of `detail` on each date for which both come to the same."""
        ours, theirs = (
            ledger._finals().reindex(self.known_from.index) for ledger in (self, detail)
        )
        agreed = ours.index[np.isclose(ours, theirs)]
        rest = self.entries[~self.entries["date"].isin(agreed)]
        rest = rest.assign(label=rest["label"] + len(detail.labels))
        entries = pd.concat([detail.entries[detail.entries["date"].isin(agreed)], rest])
        labels = pd.concat([detail.labels, self.labels], ignore_index=True).fillna(UNKNOWN)
        return replace(self, entries=_by_date(entries), labels=labels)

    def values(self, split: str) -> list[str]:
        """Those that occur, the busiest first."""
        if split not in self.labels:
            return []
        seats = np.bincount(self.entries["label"], self.entries["new"], len(self.labels))
        totals = pd.Series(seats).groupby(self.labels[split]).sum()
        return list(totals[totals > 0].sort_values(ascending=False, kind="stable").index)

    def groups(self, by: Sequence[str]) -> tuple[np.ndarray, pd.DataFrame]:
        """Each label's group, and the groups."""
        return _numbered(self.labels.reindex(columns=list(by)))

    def between(self, first: int, last: int) -> pd.DataFrame:
        start, end = np.searchsorted(self.entries["date"], [first, last + 1])
        return self.entries[start:end]

    def books(
        self,
        first: int,
        last: int,
        as_of: int,
        since: int,
        by: Sequence[str],
        before: np.ndarray | None = None,
    ) -> pd.DataFrame:
        """`FIGURES` and `LAST_YEAR` at the end of `as_of`, for each of these dates and each group.

        Pickup is what came after the day `since`. Last year is 52 weeks earlier, unless `before`
        gives each date's day, and NaN where the data does not cover it.
        """
        group, groups = self.groups(by)
        dates = np.arange(first, last + 1)

        def sums(back: int, day: int | np.ndarray) -> np.ndarray:
            """New, cancelled and revenue of the dates so far back, up to a day or each one's."""
            rows = self.between(first - back, last - back)
            cell = (rows["date"].to_numpy() + back - first) * len(groups) + group[rows["label"]]
            limit = day[rows["date"] - first] if isinstance(day, np.ndarray) else day
            counted = rows["day"].to_numpy() <= limit
            return np.array(
                [
                    np.bincount(cell, rows[name].to_numpy() * counted, len(dates) * len(groups))
                    for name in ("new", "cancelled", "revenue")
                ]
            )

        def of_last_year(back: int, day: int) -> list[np.ndarray]:
            new, cancelled, revenue = sums(back, day) + no_prices
            known = self.known_from.reindex(dates - back, fill_value=NEVER) <= day
            return list(
                np.where(known.to_numpy().repeat(len(groups)), [new - cancelled, revenue], np.nan)
            )

        no_prices = np.array([[0], [0], [np.nan if self.entries["revenue"][:1].hasnans else 0]])
        starts = self.known_from.reindex(dates).replace(NEVER, ALWAYS).fillna(ALWAYS).to_numpy()
        now = sums(0, as_of) + no_prices
        # A balance brought forward is no pickup.
        new, cancelled, revenue = now - sums(0, np.maximum(since, starts).clip(max=as_of))
        figures = [now[0] - now[1], now[2], new - cancelled, new, cancelled, revenue]
        backs = np.full(len(dates), YEAR) if before is None else dates - before
        last_year = np.empty((len(LAST_YEAR), len(dates) * len(groups)))
        for back in np.unique(backs):
            then = of_last_year(back, as_of - back) + of_last_year(back, as_of)
            np.copyto(last_year, then, where=(backs == back).repeat(len(groups)))
        figures += list(last_year)
        table = pd.DataFrame({"departure_date": as_dates(dates)}).merge(groups, how="cross")
        return table.assign(**dict(zip(FIGURES + LAST_YEAR, figures, strict=True)))

    def _finals(self) -> pd.Series:
        return (self.entries["new"] - self.entries["cancelled"]).groupby(self.entries["date"]).sum()


def _numbered(labels: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Each row's number among the distinct ones, and those."""
    codes = [pd.factorize(column)[0] for _, column in labels.items()]
    number, first = distinct(codes or [np.zeros(len(labels), int)])
    return number, labels.iloc[first].astype(object).fillna(UNKNOWN).reset_index(drop=True)


def _by_date(entries: pd.DataFrame) -> pd.DataFrame:
    return entries.sort_values("date", kind="stable", ignore_index=True)
