"""The price that maximises demand × (net − bid price)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from rmcore.errors import InputError


def break_even(count: int, bid_price: ArrayLike, fixed_fee: float, tax_rate: float) -> np.ndarray:
    """For each of `count` points, the price whose net equals the bid price."""
    try:
        bids = np.asarray(bid_price, float)
        fixed_fee = float(fixed_fee)
        tax_rate = float(tax_rate)
    except (TypeError, ValueError) as error:
        raise InputError(f"bid_price, fixed_fee and tax_rate must be numbers: {error}.") from error
    if not 0 <= tax_rate < 1:
        raise InputError(f"tax_rate is {tax_rate}, but must be a share from 0 to below 1.")
    if bids.shape not in ((), (count,)) or not np.isfinite(bids + fixed_fee).all():
        raise InputError("fixed_fee must be a number, and bid_price a number or one per point.")
    return np.broadcast_to((bids + fixed_fee) / (1 - tax_rate), count)


def best_price(prices: np.ndarray, slopes: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """Maximise demand × (price − cost), given each point's slope at each of the prices."""
    markups = -1 / slopes
    if len(prices) == 1:
        return cost + markups[:, 0]
    demand = np.exp(cumulative_trapezoid(slopes, prices, initial=0))
    best = (demand * (prices - cost[:, None])).argmax(axis=1)
    # The margin rises while price < cost + markup. Find where that ends, next to the best price.
    rising = cost[:, None] + markups - prices
    point = np.arange(len(cost))
    left = np.clip(best - (rising[point, best] < 0), 0, len(prices) - 2)
    before = rising[point, left]
    after = rising[point, left + 1]
    share = np.where(after >= 0, 1, np.clip(before / np.maximum(before - after, 1e-12), 0, 1))
    best = (1 - share) * prices[left] + share * prices[left + 1]
    return np.where(cost >= prices[-1], prices[-1], best)
