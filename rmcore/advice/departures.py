"""The departures on sale: their forecast, their price, and the seats that they have left."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.pace import usual_on_hand
from rmcore.pricing.elasticity.price_history import days_on_sale, inferred
from rmcore.pricing.elasticity.usual_prices import UsualPrices
from rmcore.stats.arrays import carried_forward
from rmcore.tables.snapshots import Grid, without_classes

DAYS_AHEAD = 3  # A price set today stands for some days, so it is set for this many days on.
SAFE_QUANTILE = 0.9  # Of past finals. Without a capacity, so many are sure to fit.
SMOOTHING = np.array([1, 0.5, 0.25, 0.12, 0.06])  # Weights of the newest price paid, to try.


@dataclass(frozen=True)
class Departures:
    # The forecast's columns, the `price`, and the bookings `ahead` of the usual pace. `staying` are
    # those on hand that will show, and `seats_left` is the capacity less them, or infinite.
    table: pd.DataFrame
    rows: np.ndarray  # Their places in the grid.
    curves: Curves
    grid: Grid  # Of all departures, with the classes added up.
    exposure: np.ndarray  # On the grid, and 0 on bad days and those of a group.
    lasting: np.ndarray  # By DbD: the share of that snapshot's bookings that will show.

    @classmethod
    def of(
        cls, history: History, forecast: pd.DataFrame, fares: pd.DataFrame | None = None
    ) -> "Departures":
        """`forecast` is indexed by each departure's place among those on sale."""
        curves = history.curves
        cases = history.on_sale()[forecast.index]
        grid = curves.grid
        if "fare_class" in curves.snapshots:
            grid = Grid.of(without_classes(priced(curves.snapshots, fares)))
        days_before, final = forecast[["days_before", "forecast"]].to_numpy(float).T
        staying = history.staying(cases.on_hand, days_before, final)

        def latest(name: str) -> np.ndarray:
            values = grid.column(name, np.nan)[cases.row]
            known = values > 0 if name == "price" else ~np.isnan(values)
            return carried_forward(np.where(known, values, np.nan), known)[:, -1]

        seats_left = history.capacity[cases.row] - staying
        full = cases.on_hand >= history.capacity[cases.row]
        finals = curves.on_hand[history.complete, -1]
        lead = cases.on_hand - usual_on_hand(history, cases)
        table = forecast.assign(
            price=latest("price"),
            data_bid_price=latest("bid_price"),
            # A group does not put a departure ahead, and cannot put it behind.
            ahead=lead - history.in_blocks(cases).clip(max=lead.clip(0)),
            staying=staying,
            seats_left=seats_left,
            safe_seats=np.quantile(finals, SAFE_QUANTILE) - staying,
            sold_out=seats_left < 1,
            closed=(latest("open") == 0) & ~full,
        ).reset_index(drop=True)
        exposure = days_on_sale(grid) * history.usable * (history.blocks == 0)
        return cls(table, cases.row, curves, grid, exposure, history.lasting)

    @property
    def days_before(self) -> np.ndarray:
        return self.table["days_before"].to_numpy()

    @property
    def selling_day(self) -> np.ndarray:
        """The DbD for which a price is set."""
        return np.maximum(self.days_before - DAYS_AHEAD, self.grid.days_before[-1])

    def with_prices(self, usual: UsualPrices) -> "Departures":
        """With an estimate of the price, and of its error, where the data does not state it."""
        price = self.table["price"].to_numpy()
        error = 0.0
        usual_now = usual.price(self.table, self.days_before)
        if inferred(self.grid.snapshots):
            over_usual, error = self._smoothed_prices(usual)
            price = usual_now * over_usual
        return self.priced_at(np.where(price > 0, price, usual_now), error)

    def priced_at(self, price: np.ndarray, error: float = 0.0) -> "Departures":
        return replace(self, table=self.table.assign(price=price, price_error=error))

    def _smoothed_prices(self, usual: UsualPrices) -> tuple[np.ndarray, float]:
        """What one booking paid may say little of the price on offer, or all.

        So prices paid are smoothed, with the weight that best predicts the next one.
        """
        price, sold = (self.grid.column(name)[self.rows].T for name in ("price", "bookings"))
        fresh = (price[1:] > 0) & (sold[:-1] > 0)
        usual_then = usual.price(self.table, self.grid.days_before[:-1, None])
        logs = np.log(price[1:] / usual_then, out=np.zeros(fresh.shape), where=fresh)
        state = np.zeros((len(SMOOTHING), len(self.rows)))
        squares = np.zeros(len(SMOOTHING))
        for seen, value in zip(fresh, logs, strict=True):
            surprise = (value - state) * seen
            squares += np.square(surprise).sum(axis=1)
            state += SMOOTHING[:, None] * surprise
        best = squares.argmin()
        weight = SMOOTHING[best]
        variance = squares[best] / max(fresh.sum(), 1)
        # In the steady state of the local level model, this is the variance of the level.
        return np.exp(state[best]), float(np.sqrt(weight * (1 - weight) * variance))


def priced(snapshots: pd.DataFrame, fares: pd.DataFrame | None) -> pd.DataFrame:
    """Classes that have no price in the data take their fare."""
    if fares is None or "fare_class" not in snapshots or "price" in snapshots:
        return snapshots
    by_class = fares.groupby(fares["fare_class"].astype("str"))["fare"].mean()
    return snapshots.assign(price=snapshots["fare_class"].astype("str").map(by_class))
