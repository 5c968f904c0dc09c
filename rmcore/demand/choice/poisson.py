"""The Poisson likelihood of Vulcano, van Ryzin and Ratliff (2012), with a rate for each period."""

import numpy as np

from rmcore.demand.choice.period_sales import PeriodSales
from rmcore.stats.kmeans import ratio


def likeliest_mix(sales: PeriodSales, rounds: int = 5000) -> np.ndarray:
    """The mix that maximises the likelihood, whatever the market share.

    With each period's rate at its best, what remains is the multinomial likelihood of the
    bookings among the open products. Each round of this fixed point raises it.
    """
    by_period, by_product = sales.bookings.sum(axis=1), sales.bookings.sum(axis=0)
    mix = by_product / by_product.sum()
    for _ in range(rounds):
        previous = mix
        mix = ratio(by_product, ratio(by_period, sales.open @ mix) @ sales.open)
        mix /= mix.sum()
        if np.abs(mix - previous).max() < 1e-12:
            break
    return mix


def likeliest_levels(sales: PeriodSales, mix: np.ndarray, share: float) -> np.ndarray:
    """Each period's first-choice demand, such that its expected bookings are the actual ones."""
    return ratio(sales.bookings.sum(axis=1), sales.rates(mix, share).sum(axis=1))
