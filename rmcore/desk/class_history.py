"""What a market's own data says of its classes, its capacity and its no-shows."""

from dataclasses import dataclass

import pandas as pd

from rmcore.advice import by_class
from rmcore.advice.departures import Departures
from rmcore.desk.market import Market
from rmcore.desk.outlook import outlook
from rmcore.errors import InputError
from rmcore.inventory.class_demand import ClassDemand
from rmcore.inventory.overbooking import MAX_NO_SHOW_RATE
from rmcore.pricing.views import Costs
from rmcore.tables.snapshots import Grid, dates, without_classes


@dataclass(frozen=True)
class Facts:
    capacity: int | None
    capacity_stated: bool  # Otherwise it is the most that a departure left with.
    no_show_rate: float
    fares: pd.Series  # Net, by class, dearest first.

    @classmethod
    def of(cls, market: Market) -> "Facts":
        if "snapshots" not in market.has:
            return cls(None, False, 0.0, _net_fares(market))
        grid = Grid.of(without_classes(market.snapshots))
        seats = grid.column("capacity").max(axis=1)
        stated = bool((seats > 0).any())
        final = grid.on_hand()[:, -1]
        # Departures on sale may be overbooked against cancellations to come.
        gone = dates(grid.departures) <= market.today if market.today else final >= 0
        most = final[gone].max(initial=0) if gone.any() else final.max()
        capacity = pd.Series(seats[seats > 0]).mode().max() if stated else max(most, 0)
        # A no-show is also counted among the cancellations.
        missed = grid.column("no_shows").sum()
        rate = min(missed / max(final.sum() + missed, 1), MAX_NO_SHOW_RATE)
        return cls(round(capacity) or None, stated, rate, _net_fares(market))


def class_demand(market: Market) -> ClassDemand:
    """The model of the market's unconstrained demand, net of cancellations, dearest first."""
    return by_class.class_demand(market.history, _net_fares(market), market.table("events"))


def departures_on_sale(market: Market, demand: ClassDemand) -> pd.DataFrame:
    """The view that prices rest on, with the `scale` that brings class demand into line with it."""
    try:
        ahead = outlook(market)
    except InputError:  # No dates, or too short a history: the Forecast page says which.
        return pd.DataFrame()
    if ahead.table.empty:
        return pd.DataFrame()
    departures = Departures.of(ahead.forecasts.history, ahead.table)
    any_fares = pd.DataFrame({"fare": 1.0, "net": 1.0}, list(demand.classes))
    to_come = by_class.demand_to_come(departures, demand, any_fares, market.table("events"))
    return departures.table.assign(scale=to_come.in_line_with(departures.table).scale)


def _net_fares(market: Market) -> pd.Series:
    fares = market.table("fares")
    snapshots = market.snapshots if "snapshots" in market.has else pd.DataFrame()
    return by_class.class_fares(snapshots, fares, Costs.of(fares))["net"]
