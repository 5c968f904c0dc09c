"""The departures on sale: their forecast, the seats that they have left, and whether they sell."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.outlook import Outlook
from rmcore.demand.forecast.pace import usual_on_hand
from rmcore.pricing.elasticity.price_history import days_on_sale
from rmcore.stats.arrays import carried_forward
from rmcore.tables.capacity import one_ceiling
from rmcore.tables.snapshots import Grid, without_classes

DAYS_AHEAD = 3  # A price set today stands for some days, so it is set for this many days on.
QUIET = 0.25  # The quantile of past finals below which a departure of any size has room.
CHANCE_OF_SILENCE = 0.05  # A departure has stopped selling if its missing rows are less likely.


@dataclass(frozen=True)
class Departures:
    # The forecast's columns, the latest `price`, and the bookings `ahead` of the usual pace.
    # `staying` are those on hand that will show, and `seats_left` is the capacity less them, or
    # infinite. For the `seats_to_sell`, the most ever sold then stands in, until more is on hand.
    table: pd.DataFrame
    rows: np.ndarray  # Their places in the grid.
    curves: Curves
    grid: Grid  # Of all departures, with the classes added up.
    exposure: np.ndarray  # On the grid, and 0 on bad days and those of a group.
    lasting: np.ndarray  # By DbD: the share of that snapshot's bookings that will show.

    @classmethod
    def of(cls, outlook: Outlook, fares: pd.DataFrame | None = None) -> "Departures":
        history, forecast = outlook.forecasts.history, outlook.table
        curves = history.curves
        cases = history.on_sale()[forecast.index]
        grid = curves.grid
        if "fare_class" in curves.snapshots:
            grid = Grid.of(without_classes(priced(curves.snapshots, fares)))
        days_before, final = forecast[["days_before", "forecast"]].to_numpy(float).T
        staying = history.staying(cases.on_hand, days_before, final)

        def latest(name: str) -> np.ndarray:
            if name not in grid.snapshots:
                return np.full(len(forecast), np.nan)
            values = grid.column(name, np.nan)[cases.row]
            known = values > 0 if name == "price" else ~np.isnan(values)
            return carried_forward(np.where(known, values, np.nan), known)[:, -1]

        capacity = history.capacity[cases.row]
        finals = curves.on_hand[history.complete, -1]
        shown = one_ceiling(finals)
        data_bid_price = latest("bid_price")
        stands_in = (
            np.isinf(capacity) & np.isnan(data_bid_price) & (shown | (staying <= finals.max()))
        )
        lead = cases.on_hand - usual_on_hand(history, cases)
        table = forecast.assign(
            overridden=forecast.get("overridden", False),
            price=latest("price"),
            data_bid_price=data_bid_price,
            # A group does not put a departure ahead, and cannot put it behind.
            ahead=lead - history.in_blocks(cases).clip(max=lead.clip(0)),
            staying=staying,
            seats_left=capacity - staying,
            seats_to_sell=np.where(stands_in, finals.max(), capacity) - staying,
            ceiling_shown=shown,
            quiet=np.minimum(np.quantile(finals, QUIET), np.median(final)),
            closed=(latest("open") == 0) & (cases.on_hand < capacity),
            stopped=_stopped(history, cases.row),
            selling_day=np.maximum(days_before - DAYS_AHEAD, grid.days_before[-1]),
        ).reset_index(drop=True)
        exposure = days_on_sale(grid) * history.usable * (history.blocks == 0)
        return cls(table, cases.row, curves, grid, exposure, history.lasting)

    @property
    def days_before(self) -> np.ndarray:
        return self.table["days_before"].to_numpy()


def _stopped(history: History, rows: np.ndarray) -> np.ndarray:
    """Whether each has missed more snapshots than one that still sells would."""
    present = history.curves.grid.present
    earlier = present.cumsum(axis=1)
    later = earlier[:, -1:] - earlier
    between = (earlier - present > 0) & (later > 0)
    share_missing = ((between & ~present).sum(axis=0) + 0.5) / (between.sum(axis=0) + 1)
    due = history.day[rows, None] - history.days_before <= history.today
    missed = due & (later[rows] == 0) & ~present[rows]
    return missed @ np.log(share_missing) < np.log(CHANCE_OF_SILENCE)


def priced(snapshots: pd.DataFrame, fares: pd.DataFrame | None) -> pd.DataFrame:
    """Classes that have no price in the data take their fare."""
    if fares is None or "fare_class" not in snapshots or "price" in snapshots:
        return snapshots
    by_class = fares.groupby(fares["fare_class"].astype("str"))["fare"].mean()
    return snapshots.assign(price=snapshots["fare_class"].astype("str").map(by_class))
