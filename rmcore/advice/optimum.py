"""The price at which a departure's margin, its revenue less its seats' bid price, is highest."""

import numpy as np

from rmcore.advice.demand.to_come import Offers

NUDGE = 0.995  # Of a price, to see what a lower one adds.


def optimal_prices(offers: Offers, bid_price: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Refined by a parabola through the best offer and its neighbours.

    Also whether that is the dearest or the cheapest offer, beyond which nothing is known.
    """
    margins = offers.revenue - bid_price[:, None] * offers.bookings
    best = margins.argmax(axis=1)
    at_limit = (best == 0) | (best == margins.shape[1] - 1)
    around = np.where(at_limit[:, None], best[:, None], best[:, None] + [-1, 0, 1])
    dearer, middle, cheaper = np.take_along_axis(margins, around, axis=1).T
    shift = (dearer - cheaper) / np.minimum(2 * (dearer - 2 * middle + cheaper), -1e-300)
    prices = np.take_along_axis(offers.prices, around, axis=1).T
    neighbour = np.where(shift > 0, prices[2], prices[0])
    return prices[1] * (neighbour / prices[1]) ** np.abs(shift), at_limit


def margin(offers: Offers, price: np.ndarray, bid_price: np.ndarray) -> np.ndarray:
    bookings, revenue = offers.at(price)
    return revenue - bid_price * bookings


def implied_bid_price(offers: Offers, price: np.ndarray) -> np.ndarray:
    """That at which the price would be the best: what a lower one earns per booking added."""
    bookings, revenue = np.subtract(offers.at(NUDGE * price), offers.at(price))
    return np.divide(revenue, bookings, out=np.zeros(len(price)), where=bookings > 0).clip(0)
