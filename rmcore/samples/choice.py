"""Simulated choice instances, after Sharif Azadeh, Marcotte and Savard (2015, section 5.1)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.samples.sample import TODAY, Sample

NAME = "Sample room choices"
ROOMS = {  # The rate and the utility of each.
    "Suite": (320, -2.0),
    "Sea view": (210, -0.8),
    "King": (165, -0.4),
    "Twin": (150, -0.7),
    "Compact": (115, -0.2),
}
# The 33 published sizes, as (clusters, periods, products).
SIZES = tuple(
    (clusters, periods, products)
    for clusters in (2, 3, 4)
    for periods in (7, 14, 21, 28)
    for products in (4, 6, 8)
    if (clusters, periods) != (4, 7)
)


@dataclass(frozen=True)
class Instance:
    """The truth behind a simulated choices table."""

    utility: np.ndarray  # Per product.
    demand: np.ndarray  # Per cluster, rising.
    cluster: np.ndarray  # Per period, from 0.
    open: np.ndarray  # Periods × products.

    def expected(self) -> np.ndarray:
        """Bookings without noise, as periods × products."""
        offered = self.open * np.exp(self.utility)
        return self.demand[self.cluster, None] * offered / (1 + offered.sum(axis=1, keepdims=True))

    def choices(self, noise: float = 0.0, *, counts: bool = False, seed: int = 0) -> pd.DataFrame:
        """A choices table. Each period's demand moves by up to ±`noise`; `counts` draws Poisson."""
        random = np.random.default_rng([seed, *self.open.shape, len(self.demand)])
        bookings = self.expected() * random.uniform(1 - noise, 1 + noise, (len(self.open), 1))
        period, product = np.indices(self.open.shape).reshape(2, -1)
        return pd.DataFrame(
            {
                "period": period + 1,
                "product": [f"P{number + 1:02d}" for number in product],
                "bookings": (random.poisson(bookings) if counts else bookings).ravel(),
                "open": self.open.ravel(),
            }
        )


def instance(clusters: int, periods: int, products: int, seed: int = 0) -> Instance:
    """Every cluster has a period, every period an open product and every product an open period."""
    random = np.random.default_rng([clusters, periods, products, seed])
    utility = random.uniform(-1.5, 0.5, products)
    cluster = random.permutation(np.arange(periods) % clusters)
    while True:
        is_open = random.random((periods, products)) < 0.7
        if is_open.any(axis=0).all() and is_open.any(axis=1).all():
            return Instance(
                utility, 40 * 1.45 ** np.arange(clusters), cluster, is_open.astype(float)
            )


def sample() -> Sample:
    """Half a year of a hotel's room types, with quiet Sundays and busy Fridays and Saturdays."""
    nights = pd.date_range(end=TODAY, periods=182)
    rates, utility = np.transpose(list(ROOMS.values()))
    cluster = np.array([1, 1, 1, 1, 2, 2, 0])[nights.day_of_week]
    truth = Instance(utility, np.array([70, 110, 170]), cluster, instance(3, len(nights), 5).open)
    table = truth.choices(counts=True)
    table = table.assign(period=nights.repeat(len(ROOMS)), product=[*ROOMS] * len(nights))
    fares = pd.DataFrame({"fare_class": list(ROOMS), "fare": rates})
    return Sample({"choices": [table], "fares": [fares]}, hotel=True)
