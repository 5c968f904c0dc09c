"""What a market's own data says of its classes, its capacity and its no-shows."""

from dataclasses import dataclass, replace

import pandas as pd

from rmcore.demand.unconstraining import estimate
from rmcore.desk.bid_prices import kept_share
from rmcore.desk.bookings import mended_curves
from rmcore.desk.market import Market
from rmcore.inventory.class_demand import ClassDemand
from rmcore.inventory.overbooking import MAX_NO_SHOW_RATE
from rmcore.pricing.fare_adjustment import fare_ladder
from rmcore.pricing.views import Costs
from rmcore.tables.snapshots import Grid, on_sale, without_classes


@dataclass(frozen=True)
class Facts:
    capacity: int | None
    capacity_stated: bool  # Otherwise it is the most that a departure left with.
    no_show_rate: float
    fares: pd.Series  # Net, by class, dearest first.
    on_sale: pd.DataFrame

    @classmethod
    def of(cls, market: Market) -> "Facts":
        if "snapshots" not in market.has:
            return cls(None, False, 0.0, _net_fares(market), pd.DataFrame())
        totals = without_classes(market.snapshots)
        grid = Grid.of(totals)
        seats = grid.column("capacity").max(axis=1)
        stated = bool((seats > 0).any())
        final = grid.on_hand()[:, -1]
        capacity = pd.Series(seats[seats > 0]).mode().max() if stated else max(final.max(), 0)
        # A no-show is also counted among the cancellations.
        missed = grid.column("no_shows").sum()
        rate = min(missed / max(final.sum() + missed, 1), MAX_NO_SHOW_RATE)
        selling = on_sale(totals) if "departure_date" in totals else pd.DataFrame()
        return cls(round(capacity) or None, stated, rate, _net_fares(market), selling)


def class_demand(market: Market) -> ClassDemand:
    """The model of the market's unconstrained demand, net of cancellations, dearest first."""
    found = estimate(mended_curves(market.history))
    snapshots = found.curves.snapshots.assign(demand=found.demand.ravel()[found.curves.cells])
    demand = ClassDemand.of(snapshots, market.table("events"))
    demand = replace(demand, caveats=tuple(found.unknown.values()))
    fares = _net_fares(market).reindex(demand.classes)
    order = fares.sort_values(ascending=False, kind="stable").index
    return demand.select(list(order), kept_share(market))


def _net_fares(market: Market) -> pd.Series:
    fares = market.table("fares")
    if fares is None:
        return pd.Series(dtype=float)
    ladder = fare_ladder(fares, pd.Series(), Costs.of(fares)).astype({"fare_class": "str"})
    return ladder.groupby("fare_class")["net"].mean().sort_values(ascending=False, kind="stable")
