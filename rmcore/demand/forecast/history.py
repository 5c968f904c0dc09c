"""What a forecast may know on a given day."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rmcore.demand.calendar import YEAR, special_days
from rmcore.demand.curves import Curves
from rmcore.demand.forecast import cancellations
from rmcore.demand.forecast.events import Events
from rmcore.demand.forecast.stays import Stays
from rmcore.demand.unconstraining import methods
from rmcore.demand.unconstraining.observed import Observed
from rmcore.errors import InputError
from rmcore.stats.arrays import carried_forward
from rmcore.tables.days import day_numbers
from rmcore.tables.doubled import doubled_days
from rmcore.tables.schema import require
from rmcore.tables.snapshots import dates, flight_column, numbers

# A day's bookings are a group's if they exceed so many times the usual, by so many seats.
BLOCK_OVER_USUAL = 3
MIN_BLOCK = 10


@dataclass(frozen=True)
class Cases:
    """Forecasts to make: each of one departure, standing on one day."""

    row: np.ndarray
    column: np.ndarray  # The latest DbD of the grid that had come by then.
    origin: np.ndarray  # The day, as a number.
    on_hand: np.ndarray

    def __getitem__(self, which: Any) -> "Cases":
        return Cases(self.row[which], self.column[which], self.origin[which], self.on_hand[which])


@dataclass(frozen=True)
class History:
    """Arrays are departures × DbD, or by departure. Days are numbers since 1970."""

    curves: Curves
    as_of: int
    today: int  # The latest snapshot, which is `as_of` or before.
    capacity: np.ndarray  # Of each departure, infinite where unknown.
    trusted: np.ndarray  # The departures that may be learned from.
    known: np.ndarray  # Where on hand is known: from a curve's start to its latest snapshot.
    doubled: np.ndarray  # The days whose snapshots look loaded twice.
    usable: np.ndarray  # The snapshots whose pickup may be learned from.
    sales: np.ndarray  # On hand, with the usual pickup in place of that on excluded days.
    demand: np.ndarray  # The same, with what was refused while sold out.
    lasting: np.ndarray  # By DbD: the share of that snapshot's bookings that will show.
    stays: Stays | None  # A hotel's, which tell more of that than counts do.
    events: Events

    @classmethod
    def of(
        cls,
        snapshots: pd.DataFrame,
        as_of: Any = None,
        capacity: float | None = None,
        exclude_departures: Iterable = (),
        exclude_snapshots: Iterable = (),
        *,
        stays: pd.DataFrame | None = None,
        events: pd.DataFrame | None = None,
        country: str | None = None,
    ) -> "History":
        """`stays` are the checked reservations of a hotel, from which the snapshots were made."""
        snapshots, last_day = _recorded_by(snapshots, as_of)
        curves = Curves.of(snapshots)
        seats = curves.capacity[:, -1]
        recorded = curves.day[:, None] - curves.days_before
        present = curves.grid.present
        today = int(recorded[present].max())
        if capacity is not None:
            if not (isinstance(capacity, int | float | np.number) and capacity > 0):
                raise InputError(f"The capacity is {capacity!r}. Give a number above 0.")
            curves = curves.with_capacity(capacity)
            seats = np.where((curves.day > today) | np.isinf(seats), capacity, seats)
        trusted = ~np.isin(curves.day, listed_days(exclude_departures, "exclude_departures"))
        trusted &= curves.whole
        known = (recorded <= today) & _within_record(curves, today)
        # A bad snapshot spoils the interval that ends on it and the one that starts from it.
        doubled = doubled_days(curves.snapshots)
        excluded = np.append(listed_days(exclude_snapshots, "exclude_snapshots"), doubled)
        bad = present & np.isin(recorded, excluded)
        bad[:, 1:] |= present[:, 1:] & carried_forward(bad, present)[:, :-1]
        bad &= present.cumsum(axis=1) > 1
        usable = present & ~bad & trusted[:, None] & ~curves.brought_forward
        steps = np.diff(curves.on_hand, axis=1, prepend=0)
        usual = (steps * usable).sum(axis=0) / np.maximum(usable.sum(axis=0), 1)
        sales = np.where(bad, usual, steps).cumsum(axis=1)
        lasting = cancellations.lasting(curves, known & (usable | ~present))
        demand = sales + (_refused(curves, usable) * lasting).cumsum(axis=1)

        last = max(curves.day.max(), today + YEAR)
        special = special_days(events, country, curves.day.min() - YEAR, last)
        # Most markets list no event, and need no curves to measure one by.
        ended = trusted & known[:, -1] & (curves.day <= today) & (len(special) > 0)
        by_day = pd.DataFrame(np.where(known[ended], demand[ended], np.nan)).groupby(
            curves.day[ended]
        )
        return cls(
            curves=curves,
            as_of=last_day or today,
            today=today,
            capacity=seats,
            trusted=trusted,
            known=known,
            doubled=doubled,
            usable=usable,
            sales=sales,
            demand=demand,
            lasting=lasting,
            stays=None if stays is None else Stays.of(stays, today),
            events=Events.of(special, by_day.mean(), today),
        )

    @property
    def day(self) -> np.ndarray:
        return self.curves.day

    @property
    def days_before(self) -> np.ndarray:
        return self.curves.days_before

    @cached_property
    def complete(self) -> np.ndarray:
        """The trusted departures whose outcome is known."""
        return self.trusted & self.known[:, -1] & (self.day <= self.today)

    @cached_property
    def falls(self) -> bool:
        """Whether bookings are ever cancelled."""
        return bool(self.curves.cancelled.any())

    @cached_property
    def lift(self) -> np.ndarray:
        """What events and holidays make of the bookings on hand, as a factor."""
        return self.events.lift_by_then(self.day)

    @cached_property
    def ordinary(self) -> "History":
        """As it would have been without them."""
        return replace(self, sales=self.sales / self.lift, demand=self.demand / self.lift)

    def staying(
        self, on_hand: np.ndarray, days_before: np.ndarray, final: np.ndarray
    ) -> np.ndarray:
        """Of departures on sale: those on hand that will show, and no more than the final."""
        share = self.lasting_after(days_before)
        if self.stays is not None:
            days, place = np.unique(self.as_of + days_before.astype(int), return_inverse=True)
            by_stay = self.stays.share_staying(days)[place]
            share = np.where(np.isnan(by_stay), share, by_stay)
        return np.minimum(on_hand * share, final)

    def lasting_after(self, days_before: np.ndarray) -> np.ndarray:
        """By the counts: the share of what is on hand at the end of those days that will show."""
        next_column = np.searchsorted(-self.days_before, -days_before, side="right")
        return np.append(self.lasting, 1)[next_column]

    def held(self, days: np.ndarray) -> cancellations.Held:
        """What is on hand for these dates ahead, which are distinct. Counts show no parties."""
        if self.stays is not None:
            return self.stays.held(days)
        on_hand = pd.Series(self.curves.on_hand[:, -1]).groupby(self.day).sum()
        chance = self.lasting_after(days - self.as_of)
        rooms = on_hand.reindex(days, fill_value=0).to_numpy()
        parties = {"night": range(len(days)), "rooms": rooms, "chance": chance, "together": False}
        nights = {"new_chance": chance, "level_spread": cancellations.USUAL_SPREAD}
        return cancellations.Held(pd.DataFrame(parties), pd.DataFrame(nights))

    @cached_property
    def blocks(self) -> np.ndarray:
        """What groups booked, or gave back, in each snapshot of the departures on sale."""
        steps = np.diff(self.sales, axis=1, prepend=0) * self.usable
        size = np.abs(steps)
        usual = size.sum(axis=0) / np.maximum(self.usable.sum(axis=0), 1) * self.usable
        # The departure's own level, from its other days.
        others, due = (x.sum(axis=1, keepdims=True) - x + MIN_BLOCK for x in (size, usual))
        expected = usual * np.maximum(others / due, 1)
        found = (size >= MIN_BLOCK + BLOCK_OVER_USUAL * expected) & (self.day > self.as_of)[:, None]
        return found * np.sign(steps) * (size - expected)

    @cached_property
    def flight(self) -> np.ndarray:
        """A number for each flight of the day. Ids that do not recur count as one flight."""
        departures = self.curves.grid.departures
        ids = departures.get(flight_column(departures))
        if ids is None:
            return np.zeros(len(departures), int)
        codes = pd.factorize(ids, use_na_sentinel=False)[0]
        return np.unique((codes + 1) * (np.bincount(codes)[codes] > 2), return_inverse=True)[1]

    @cached_property
    def peers(self) -> tuple[np.ndarray, ...]:
        """Groups of like departures, from the most alike to all."""
        return self.flight * 7 + self.curves.weekday, self.flight, np.zeros_like(self.flight)

    def column(self, days_before: np.ndarray) -> np.ndarray:
        """The latest DbD of the grid that has come by then, or else its first."""
        return np.maximum(np.searchsorted(-self.days_before, -days_before, side="right") - 1, 0)

    def on_sale(self) -> Cases:
        row = np.flatnonzero(self.day > self.as_of)
        column = self.column(self.day[row] - self.today)
        origin = np.full(len(row), self.today)
        return Cases(row, column, origin, self.curves.on_hand[row, -1])

    def in_blocks(self, cases: Cases) -> np.ndarray:
        return np.clip(self.blocks[cases.row].sum(axis=1), 0, np.maximum(cases.on_hand, 0))

    def replayed(self, row: np.ndarray, column: np.ndarray) -> Cases:
        origin = self.day[row] - self.days_before[column]
        return Cases(row, column, origin, self.sales[row, column])

    def recent_means(
        self,
        values: Callable[[np.ndarray, np.ndarray], list[np.ndarray]],
        known: np.ndarray,
        cases: Cases,
        window: int,
        peers: tuple[np.ndarray, ...] | None = None,
    ) -> np.ndarray:
        """Means over each case's latest like departures that had left by its origin.

        `values` gives the quantities at departures and columns. Each has a row in the result,
        which is NaN where no departure is `known` at the case's column.
        """
        found = None
        todo = np.arange(len(cases.row))
        for group in peers or self.peers:
            order, start, end = self.queue(group, self.complete, cases[todo])
            place = end[:, None] - np.arange(1, window + 1)
            row = order[np.maximum(place, 0)]
            column = cases.column[todo, None]
            valid = (place >= start[:, None]) & known[row, column]
            count = valid.sum(axis=1)
            means = (np.array(values(row, column)) * valid).sum(axis=2) / np.maximum(count, 1)
            if found is None:
                found = np.full(means.shape, np.nan)
            found[:, todo[count > 0]] = means[:, count > 0]
            todo = todo[count == 0]
        return np.asarray(found)

    def queue(
        self, group: np.ndarray, among: np.ndarray, cases: Cases
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Departures in order of group and date, and each case's slice up to its origin."""
        key = group * 2**32 + self.day
        order = np.flatnonzero(among)[np.argsort(key[among], kind="stable")]
        own = group[cases.row] * 2**32
        start, end = (
            np.searchsorted(key[order], own + x, "right") for x in (-(2**31), cases.origin)
        )
        return order, start, end


def _recorded_by(snapshots: pd.DataFrame, as_of: Any) -> tuple[pd.DataFrame, int | None]:
    """Later rows go before anything else looks at the data, so that none of them can leak."""
    require(snapshots, ("departure_date", "days_before", "bookings"), "snapshots")
    if len(snapshots) and snapshots["departure_date"].isna().all():
        raise InputError("The departure_date column is empty. A forecast needs the dates.")
    if as_of is None or snapshots.empty:
        return snapshots, None
    last_day = int(listed_days([as_of], "as_of")[0])
    later = day_numbers(dates(snapshots)) - numbers(snapshots, "days_before") > last_day
    if later.all():
        raise InputError(f"Nothing had been recorded by {as_of}. Choose a later as-of date.")
    return snapshots[~later], last_day


def listed_days(values: Iterable, name: str) -> np.ndarray:
    """Dates that a caller passed under that name, as day numbers."""
    listed = [values] if isinstance(values, str) or not np.iterable(values) else list(values)
    days = dates(pd.DataFrame({name: pd.Series(listed, dtype=object)}), name)
    if days.isna().any():
        raise InputError(f"{name} holds {listed[days.isna().argmax()]!r}. Use dates.")
    return day_numbers(days)


def _within_record(curves: Curves, today: int) -> np.ndarray:
    """False before a balance was brought forward, and after the record of a departure broke off.

    Some exports have no row for a day without sales, so a curve only counts as broken off where
    nearly all others run to the end.
    """
    present = curves.grid.present
    started = curves.brought_forward.cumsum(axis=1) > 0
    within = started | ~started[:, -1:]
    left = curves.day <= today
    if left.any() and present[left, -1].mean() > 0.8:
        ends = present[:, ::-1].argmax(axis=1)
        # Nor is a curve broken off that ends because it sold out.
        broken = left & (ends > 1) & (curves.on_hand[:, -1] < curves.capacity[:, -1])
        within[broken] &= present[broken, ::-1].cumsum(axis=1)[:, ::-1] > 0
    return within


def _refused(curves: Curves, usable: np.ndarray) -> np.ndarray:
    """Demand lost while no class was on sale.

    Closures of single classes are the seller's policy, which a forecast of sales takes as given.
    """
    sold = curves.sold.sum(axis=0)
    share = (curves.share_open * curves.present).max(axis=0)
    censored = usable & ((share < 1) | curves.full)
    if not censored.any():
        return np.zeros_like(sold)
    seen = Observed(curves, sold, share, censored, usable, np.zeros_like(sold))
    return seen.demand(methods.averaging(seen)) - sold
