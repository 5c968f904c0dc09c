"""Bid prices from the elasticity model, for data that has a capacity and none of its own."""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicHermiteSpline

from rmcore.desk.market import Market
from rmcore.errors import InputError
from rmcore.inventory.programme import Programme
from rmcore.pricing.demand_curve import DemandCurve
from rmcore.pricing.views import Costs
from rmcore.tables.schema import require
from rmcore.tables.snapshots import DEPARTURE_COLUMNS, numbers

PERIODS, PRICES = 14, 20
MOST_SEATS = 200  # More are sold in blocks, so that a large hotel takes no longer than a flight.
BATCH = 48  # Departures solved together. Their arrays fit in the processor's cache.


def computed_bid_prices(
    market: Market, curve: DemandCurve, costs: Costs, points: pd.DataFrame
) -> np.ndarray:
    """The net revenue given up by selling one more seat, if later prices are the best ones.

    Points need `days_before`, `capacity` and `on_hand`, and may have a date, weekday or time.
    A full departure gets the worth of its last seat, and one without a capacity gets 0.
    """
    require(points, ("days_before", "capacity", "on_hand"), "points")
    days = numbers(points, "days_before")
    if (bad := ~(days >= 0) | np.isnan(numbers(points, "on_hand"))).any():
        raise InputError(f"Point {points.index[bad.argmax()]} needs a days_before and an on_hand.")
    capacity = numbers(points, "capacity")
    left = np.maximum(capacity - numbers(points, "on_hand"), 1)
    bids = np.zeros(len(points))
    limited = np.flatnonzero(np.isfinite(left) & (capacity > 0) & (days >= 1))
    if not len(limited):
        return bids
    prices = price_grid(curve, PRICES)
    edges = period_edges(days[limited], PERIODS)
    demand = period_demand(market, curve, points.iloc[limited], edges, prices)
    block = np.maximum(left[limited] / MOST_SEATS, 1)
    seats = np.round(left[limited] / block).astype(int)
    # Demand far beyond the seats left adds steps, and changes nothing.
    demand = np.minimum(demand / block[:, None, None], 3 * seats[:, None, None] + 20, dtype="f4")
    revenue = demand * costs.net(prices).astype("f4")
    for batch in np.array_split(np.argsort(seats), -(-len(seats) // BATCH)):
        solved = Programme.solve(demand[batch], revenue[batch], seats[batch].max())
        bids[limited[batch]] = solved.bid_prices[np.arange(len(batch)), 0, seats[batch] - 1]
    return bids


def price_grid(curve: DemandCurve, size: int) -> np.ndarray:
    """Prices over the observed range in equal ratios, dearest first."""
    return np.geomspace(curve.price.high, max(curve.price.low, curve.price.high / 100), size)


def period_edges(days: np.ndarray, periods: int) -> np.ndarray:
    """For each horizon, the days left at the ends of periods that shorten toward departure."""
    return np.ceil(days[:, None] * np.linspace(1, 0, periods + 1) ** 2 - 1e-9)


def period_demand(
    market: Market,
    curve: DemandCurve,
    departures: pd.DataFrame,
    edges: np.ndarray,
    prices: np.ndarray,
) -> np.ndarray:
    """Expected bookings that are not cancelled, as departures × periods × prices.

    The model is asked at a few prices. Its level and slope there settle the prices between.
    """
    lengths, middles = -np.diff(edges), (edges[:, 1:] + edges[:, :-1] - 1) / 2
    row, period = np.nonzero(lengths)
    # The model knows a day by the snapshot that covers it, which may be a weekly one.
    seen = np.sort(market.snapshots["days_before"].unique())
    either_side = np.floor(middles[row, period]), np.ceil(middles[row, period])
    days = seen[np.maximum(np.searchsorted(seen, either_side, "right") - 1, 0)].mean(axis=0)
    knots = price_grid(curve, 6 if curve.price.shape else 2)[::-1]
    cells = departures.filter(DEPARTURE_COLUMNS).iloc[np.tile(row, len(knots))]
    cells = cells.reset_index(drop=True).assign(
        days_before=np.tile(days, len(knots)), price=knots.repeat(len(row))
    )
    fitted = curve.predict(cells, booking_weekday=False)
    level, slope = (fitted[name].to_numpy().reshape(len(knots), -1) for name in ("demand", "slope"))
    daily = np.exp(CubicHermiteSpline(knots, np.log(level + 1e-300), slope)(prices)).T
    demand = np.zeros((*lengths.shape, len(prices)))
    demand[row, period] = np.maximum.accumulate(daily, axis=1) * lengths[row, period, None]
    return kept_share(market) * demand


def kept_share(market: Market) -> float:
    """The share of bookings that hold a seat until departure, as a no-show does."""
    if "cancellations" not in market.has:
        return 1.0
    totals = market.snapshots.filter(["bookings", "cancellations", "no_shows"]).sum()
    cancelled = totals["cancellations"] - totals.get("no_shows", 0)
    return float(np.clip(1 - cancelled / max(totals["bookings"], 1), 0, 1))
