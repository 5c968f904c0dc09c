"""Demand to come and the best price, where every customer pays the one price on offer."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from rmcore.advice.demand_to_come import STAKE_DAYS, DemandToCome, Offers
from rmcore.advice.departures import Departures
from rmcore.advice.sensitivity import AdvisedCurve
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity.views import optimum
from rmcore.stats.levels import level
from rmcore.tables.snapshots import Grid

PERIODS = 20
PRICES = 20
FINE_PRICES = 120


def demand_to_come(departures: Departures, curve: AdvisedCurve, costs: Costs) -> DemandToCome:
    """From the demand model, at the level that each departure's own sales show.

    Arrays here are DbD × departures.
    """
    table, grid = departures.table, departures.grid
    days = grid.days_before[:, None]
    usual = curve.usual.price(table, days)
    log_demand = curve.at(table, days, booking_weekday=True)
    at_usual = np.exp(log_demand(usual))

    sold = (grid.column("bookings") * (departures.exposure > 0))[departures.rows].sum(axis=1)
    lengths = -np.diff(days, axis=0, prepend=days[:1] + 1)

    def days_left(after: np.ndarray) -> np.ndarray:
        """The days that each DbD has still to sell in, less the share that will cancel."""
        return np.clip(after - days, 0, lengths) * departures.lasting[:, None]

    to_come = days_left(departures.days_before)
    soon = to_come - days_left(departures.days_before - STAKE_DAYS)
    current = table["price"].to_numpy()
    course = usual * current / curve.usual.price(table, departures.days_before)

    def offers(days: np.ndarray, bookings: np.ndarray, count: int) -> Offers:
        """`bookings` are those at the usual price."""
        low, high = curve.price_range(table, days)
        prices = np.geomspace(np.maximum(high, current), np.minimum(low, current), count)
        bookings = bookings * _response(curve, table, days)(prices)
        return Offers(prices.T, bookings.T, (bookings * costs.net(prices)).T)

    starts = _period_starts(len(days))
    middles = np.add.reduceat(days, starts) / np.diff(starts, append=len(days))[:, None]
    return DemandToCome(
        edges=np.append((days + lengths)[starts], days[-1]),
        periods=offers(middles, np.add.reduceat(at_usual * to_come, starts), PRICES),
        soon=offers(departures.selling_day, (at_usual * soon).sum(axis=0), FINE_PRICES),
        unchanged=(np.exp(log_demand(course)) * to_come).sum(axis=0),
        dispersion=curve.dispersion,
        level_variance=1 / (curve.level_shape + sold),
        scale=np.ones(len(table)),
    ).scaled(own_levels(curve, grid, departures.rows, departures.exposure))


def own_levels(
    curve: AdvisedCurve, grid: Grid, rows: np.ndarray, exposure: np.ndarray
) -> np.ndarray:
    """What these departures have sold, against what like ones would have at the same prices."""
    departures = grid.departures.iloc[rows]
    days = grid.days_before[:, None]
    charged = grid.column("price")[rows].T
    days_on_sale = exposure[rows].T
    charged = np.where(charged > 0, charged, curve.usual.price(departures, days))
    expected = np.exp(curve.at(departures, days, booking_weekday=True)(charged)) * days_on_sale
    sold = grid.column("bookings")[rows].T * (days_on_sale > 0)
    return level(sold.sum(axis=0), expected.sum(axis=0), curve.level_shape)


def best_prices(
    departures: Departures, curve: AdvisedCurve, costs: Costs, bid_price: np.ndarray
) -> pd.DataFrame:
    """The `optimal` price with its range, and the prices that are usual and known."""
    table, day = departures.table, departures.selling_day
    points = table.assign(days_before=day)
    best = optimum(curve, points, bid_price, costs)
    known_low, known_high = curve.usual.offered(table, day)
    return pd.DataFrame(
        {
            "basis": curve.basis(table),
            "optimal": best["price"],
            "optimal_low": best["price_low"],
            "optimal_high": best["price_high"],
            "at_limit": best["at_limit"],
            "willingness": -1 / curve.slopes(points, best[["price"]].to_numpy())[0, :, 0],
            "usual": curve.usual.price(table, departures.days_before),
            "known_low": known_low,
            "known_high": known_high,
        }
    )


def _response(
    curve: AdvisedCurve, departures: pd.DataFrame, days: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """Demand at a price, over that at the usual price."""
    log_demand = curve.at(departures, days)
    base = log_demand(curve.usual.price(departures, days))
    return lambda price: np.exp(log_demand(price) - base)


def _period_starts(columns: int) -> np.ndarray:
    """The first column of each period. Periods shorten toward departure."""
    remaining = np.ceil(columns * np.linspace(1, 0, PERIODS, endpoint=False) ** 2)
    return np.unique(columns - remaining.astype(int))
