"""Simulated customers, in the order in which they ask."""

from dataclasses import dataclass, replace

import numpy as np

from rmcore.errors import InputError
from rmcore.inventory.class_demand import ClassDemand

MAX_REQUESTS = 20_000_000


@dataclass(frozen=True)
class Frictions:
    """What makes real demand harder to control than the textbook's. All are shares."""

    buy_down: float = 0.0  # Of customers, who take the cheapest open class that they can afford.
    no_shows: float = 0.0  # Of bookings, which leave their seat empty and are refunded.
    forecast_error: float = 0.0  # The spread of a further factor on each departure's demand.


@dataclass(frozen=True)
class Requests:
    """Arrays are turns × simulated departures. Classes count from 1, the dearest."""

    departure: np.ndarray  # The departure in the history that each simulated one repeats.
    periods: int
    wants: np.ndarray  # The dearest class that the customer would buy, and 0 for nobody.
    time: np.ndarray  # The periods gone by.
    buys_down: np.ndarray
    shows: np.ndarray

    @classmethod
    def draw(
        cls, demand: ClassDemand, count: int, frictions: Frictions, seed: int = 0
    ) -> "Requests":
        """Draw `count` departures. For one seed, buy-down and no-shows change no request."""
        rng = np.random.default_rng(seed)
        _, periods, classes = demand.rates.shape
        departure = np.resize(rng.permutation(len(demand.kind)), count)
        level = _factors(rng, demand.class_spread, (count, 1, classes))
        for spread in demand.spread, frictions.forecast_error:
            level *= _factors(rng, spread, (count, 1, 1))
        mean = demand.rates[demand.kind[departure]] * level
        if (busiest := mean.sum(axis=(1, 2)).max()) * count > MAX_REQUESTS:
            raise InputError(
                f"A departure has up to {busiest:,.0f} requests, too many to simulate "
                f"{count:,} times. Simulate fewer departures."
            )
        counts = rng.poisson(mean)
        totals = counts.sum(axis=(1, 2))
        asks = np.arange(max(totals.max(), 1)) < totals[:, None]
        period, rank = np.divmod(np.arange(periods * classes, dtype=np.int16), classes)
        time = np.full(asks.shape, periods - 1, np.float32)
        wants = np.zeros(asks.shape, np.int16)
        time[asks] = np.tile(period, count).repeat(counts.ravel())
        wants[asks] = np.tile(rank + 1, count).repeat(counts.ravel())
        # Short of 1, so that rounding moves nobody into the next period.
        time += 0.9999 * np.where(asks, rng.random(asks.shape, np.float32), 1)
        order = time.argsort(axis=1)
        wants, time = (np.take_along_axis(part, order, axis=1).T.copy() for part in (wants, time))
        luck = rng.random((2, *wants.shape), np.float32)
        buys_down = luck[0] < frictions.buy_down
        shows = luck[1] >= frictions.no_shows
        return cls(departure, periods, wants, time, buys_down & (wants > 0), shows & (wants > 0))

    def showing(self) -> "Requests":
        """Without the customers who will not show."""
        return replace(self, wants=self.wants * self.shows, buys_down=self.buys_down & self.shows)


def offers(rates: np.ndarray, fares: np.ndarray, buy_down: float) -> tuple[np.ndarray, np.ndarray]:
    """Expected bookings and revenue when each class, along the last axis, is the lowest open."""
    bookings = rates.cumsum(axis=-1)
    return bookings, (1 - buy_down) * (rates * fares).cumsum(axis=-1) + buy_down * fares * bookings


def _factors(
    rng: np.random.Generator, spread: np.ndarray | float, shape: tuple[int, ...]
) -> np.ndarray:
    variance = np.maximum(spread, 1e-6) ** 2
    return rng.gamma(1 / variance, variance, shape)
