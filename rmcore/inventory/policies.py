"""The three forms of control, and the policies that are built from a demand model."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from rmcore.inventory.class_demand import ClassDemand
from rmcore.inventory.programme import Programme
from rmcore.inventory.protection import booking_limits, held_against, levels
from rmcore.inventory.requests import offers

# How often a control is worked out afresh in a period.
REQUESTS_PER_REVIEW = 3
MAX_REVIEWS = 8


class Policy(Protocol):
    def open(self, departure: np.ndarray, time: np.ndarray, sold: np.ndarray) -> np.ndarray:
        """Classes × departures, as is `sold`: the sales of each class and all cheaper ones."""


@dataclass(frozen=True)
class BookingLimits:
    """Nested booking limits: a sale counts against its own class and all dearer ones."""

    limits: np.ndarray  # Classes × departures in the history.

    def open(self, departure: np.ndarray, time: np.ndarray, sold: np.ndarray) -> np.ndarray:
        below = sold < self.limits.take(departure, axis=1)
        for rank in range(1, len(below)):
            below[rank] &= below[rank - 1]
        return below


@dataclass(frozen=True)
class Thresholds:
    """A class is open while total sales are below a figure that moves with time."""

    thresholds: np.ndarray  # Classes × kinds × reviews.
    kind: np.ndarray
    reviews: int  # In each period.

    @classmethod
    def of(cls, held: np.ndarray, seats: int, kind: np.ndarray, reviews: int) -> "Thresholds":
        """From the seats held against each class, as kinds × reviews × classes."""
        return cls(np.moveaxis(_whole(seats - held), 2, 0).copy(), kind, reviews)

    def open(self, departure: np.ndarray, time: np.ndarray, sold: np.ndarray) -> np.ndarray:
        return sold[0] < _at(self.thresholds, self.kind[departure], time * self.reviews)


@dataclass(frozen=True)
class Schedule:
    """Each class is open for the first part of each period, whatever sells."""

    share_open: np.ndarray  # Classes × departures × periods.

    @classmethod
    def of(cls, share_open: np.ndarray) -> "Schedule":
        """From departures × periods × classes."""
        return cls(np.moveaxis(share_open, 2, 0).astype(np.float32, order="C"))

    def open(self, departure: np.ndarray, time: np.ndarray, sold: np.ndarray) -> np.ndarray:
        return time - np.floor(time) < _at(self.share_open, departure, time)


def fixed_limits(demand: ClassDemand, limits: np.ndarray) -> BookingLimits:
    """The same limits on every departure."""
    return BookingLimits(_whole(limits)[:, None].repeat(len(demand.kind), axis=1))


def emsr(
    demand: ClassDemand, values: np.ndarray, seats: int, method: str = "emsr-b"
) -> BookingLimits:
    held = levels(values, *demand.moments(demand.weights()), method=method)
    return fixed_limits(demand, booking_limits(held, seats))


def emsr_by_weekday(demand: ClassDemand, values: np.ndarray, seats: int) -> BookingLimits:
    days, day = np.unique(demand.departures["weekday"], return_inverse=True)
    held = np.array([levels(values, *demand.moments(demand.weights(each))) for each in days])
    return BookingLimits(_whole(booking_limits(held, seats))[day].T.copy())


def emsr_resolved(demand: ClassDemand, values: np.ndarray, seats: int) -> Thresholds:
    """EMSR-b on the seats and the demand that remain, several times a period."""
    rates, reviews = _reviewed(demand.rates)
    mean = rates[:, ::-1].cumsum(axis=1)[:, ::-1] - rates / 2
    held = held_against(levels(values, mean, np.sqrt(demand.variance(mean))))
    return Thresholds.of(held, seats, demand.kind, reviews)


def dynamic(
    demand: ClassDemand,
    fares: np.ndarray,
    seats: int,
    buy_down: float = 0.0,
    allowed: np.ndarray | None = None,
) -> Thresholds:
    """The dynamic programme's policy. Only `allowed` classes, if given, may be the lowest open."""
    rates, reviews = _reviewed(demand.rates)
    # A class with no expected demand still opens if a request for it would be worth taking.
    bookings, revenue = offers(rates + 1e-7, fares, buy_down)
    lowest = np.arange(len(fares)) if allowed is None else np.flatnonzero(allowed)
    # Seats that demand will never reach are worth nothing, and need no solving.
    scarce = min(seats, int(1.5 * bookings.sum(axis=1).max()) + 20)
    held = Programme.solve(bookings[..., lowest], revenue[..., lowest], scarce).protection()
    held = np.pad(held, ((0, 0), (0, 0), (0, 1)), constant_values=scarce)
    held[held == scarce] = seats
    opens_with = np.searchsorted(lowest, np.arange(len(fares)))
    return Thresholds.of(held[..., opens_with], seats, demand.kind, reviews)


def bid_price_table(
    demand: ClassDemand, weights: np.ndarray, fares: np.ndarray, seats: int, buy_down: float
) -> pd.DataFrame:
    """Seats left × DbD: the dynamic programme's bid price, for the mean of a mix of kinds."""
    rates = np.tensordot(weights, demand.rates, 1)[None]
    bids = Programme.solve(*offers(rates, fares, buy_down), seats).bid_prices[0]
    seats_left = pd.RangeIndex(1, seats + 1, name="seats_left")
    return pd.DataFrame(bids.T, seats_left, pd.Index(demand.edges.astype(int), name="days_before"))


def _reviewed(rates: np.ndarray) -> tuple[np.ndarray, int]:
    """The rates with each period cut into equal parts, and how many those are."""
    reviews = int(np.clip(np.ceil(rates.sum(axis=2).max() / REQUESTS_PER_REVIEW), 1, MAX_REVIEWS))
    return rates.repeat(reviews, axis=1) / reviews, reviews


def _at(table: np.ndarray, row: np.ndarray, time: np.ndarray) -> np.ndarray:
    """table[:, row, floor(time)], three times as fast."""
    return table.reshape(len(table), -1).take(row * table.shape[2] + time.astype(np.intp), axis=1)


def _whole(seats: np.ndarray) -> np.ndarray:
    return np.clip(seats, 0, 2**30).round().astype(np.int32)
