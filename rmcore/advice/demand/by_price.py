"""Demand to come, where every customer pays the one price on offer. Arrays are DbD × departures."""

import numpy as np
import pandas as pd

from rmcore.advice.demand.to_come import STAKE_DAYS, TRACE, DemandToCome, Offers
from rmcore.advice.departures import Departures
from rmcore.advice.sensitivity import AdvisedCurve
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity.usual_prices import UsualPrices
from rmcore.stats.levels import level
from rmcore.tables.snapshots import Grid

PERIODS = 20
PRICES = 20
FINE_PRICES = 120


def demand_to_come(departures: Departures, curve: AdvisedCurve, costs: Costs) -> DemandToCome:
    """From the demand model, at the level that each departure's own sales show."""
    table, grid = departures.table, departures.grid
    days = grid.days_before[:, None]
    usual = curve.usual.price(table, days)
    log_demand = curve.at(table, days, booking_weekday=True)
    at_usual = np.exp(log_demand(usual))
    to_come = _days_left(departures, departures.days_before)
    soon = to_come - _days_left(departures, departures.days_before - STAKE_DAYS)
    current = table["price"].to_numpy()
    course = usual * current / curve.usual.price(table, departures.days_before)

    def offers(days: np.ndarray, at_usual: np.ndarray, count: int) -> Offers:
        low, high = curve.price_range(table, days)
        prices = np.geomspace(np.maximum(high, current), np.minimum(low, current), count)
        log_demand = curve.at(table, days)
        change = log_demand(prices) - log_demand(curve.usual.price(table, days))
        bookings = at_usual * np.exp(change)
        return Offers(prices.T, bookings.T, (bookings * costs.net(prices)).T)

    starts = period_starts(len(days), PERIODS)
    middles = np.add.reduceat(days, starts) / np.diff(starts, append=len(days))[:, None]
    levels, sold = own_levels(curve, grid, departures.rows, departures.exposure)
    selling_day = table["selling_day"].to_numpy()
    return DemandToCome(
        edges=np.append((days + _lengths(days))[starts], days[-1]),
        periods=offers(middles, np.add.reduceat(at_usual * to_come, starts), PRICES),
        soon=offers(selling_day, (at_usual * soon).sum(axis=0) + TRACE, FINE_PRICES),
        unchanged=(np.exp(log_demand(course)) * to_come).sum(axis=0),
        dispersion=curve.dispersion,
        level_variance=1 / (curve.level_shape + sold),
        scale=np.ones(len(table)),
    ).scaled(levels)


def known_prices(table: pd.DataFrame, usual: UsualPrices) -> pd.DataFrame:
    """For the selling day: the `usual` price, and the range of those known."""
    day = table["selling_day"].to_numpy()
    low, high = usual.offered(table, day)
    return pd.DataFrame({"usual": usual.price(table, day), "known_low": low, "known_high": high})


def own_levels(
    curve: AdvisedCurve, grid: Grid, rows: np.ndarray, exposure: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What these departures have sold over what like ones would have at the same prices.

    Also what they have sold.
    """
    departures = grid.departures.iloc[rows]
    days = grid.days_before[:, None]
    charged = grid.column("price")[rows].T
    days_on_sale = exposure[rows].T
    charged = np.where(charged > 0, charged, curve.usual.price(departures, days))
    expected = np.exp(curve.at(departures, days, booking_weekday=True)(charged)) * days_on_sale
    sold = (grid.column("bookings")[rows].T * (days_on_sale > 0)).sum(axis=0)
    return level(sold, expected.sum(axis=0), curve.level_shape), sold


def _lengths(days: np.ndarray) -> np.ndarray:
    return -np.diff(days, axis=0, prepend=days[:1] + 1)


def _days_left(departures: Departures, after: np.ndarray) -> np.ndarray:
    """The days that each DbD has still to sell in, less the share that will cancel."""
    days = departures.grid.days_before[:, None]
    return np.clip(after - days, 0, _lengths(days)) * departures.lasting[:, None]


def period_starts(columns: int, periods: int) -> np.ndarray:
    """The first column of each period. Periods shorten toward departure."""
    remaining = np.ceil(columns * np.linspace(1, 0, periods, endpoint=False) ** 2)
    return np.unique(columns - remaining.astype(int))
