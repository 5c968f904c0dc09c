"""Markets that share the legs of their routes, on each date."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from rmcore.advice.bid_prices import BidPrices
from rmcore.advice.prospects import Prospects
from rmcore.tables.routes import legs_of

KEY = ["leg", "departure_date"]
NEEDED = ["departure_date", "on_hand", "staying", "capacity", "seats_left"]


@dataclass(frozen=True)
class RouteNetwork:
    # By leg and date: `capacity`, `on_hand`, `seats_left`, the `demand` to come at today's prices,
    # and `bid_price`. A leg of unknown capacity never fills.
    legs: pd.DataFrame
    solved: BidPrices
    markets: dict[str, list[int]]  # Where each one's departures start among all, and end.

    @classmethod
    def solve(cls, markets: Mapping[str, Prospects], stated: pd.DataFrame | None) -> "RouteNetwork":
        """A leg's capacity is in the `stated` legs, or else that of its own market's flights."""
        tables = {name: each.table.filter(NEEDED) for name, each in markets.items()}
        table = pd.concat(tables, names=["market"])
        table = table.reset_index("market").reset_index(drop=True)
        crossings = _crossings(table)
        legs = _legs(crossings, stated)
        left = (legs["capacity"] - legs["staying"]).fillna(np.inf).to_numpy()
        # The legs pool a day's flights, so each of several is also a leg of its own.
        several = table.duplicated(["market", "departure_date"], keep=False)
        flights = np.flatnonzero(several & np.isfinite(table["seats_left"]))
        departure = np.append(crossings.index, flights)
        leg = np.append(crossings.groupby(KEY).ngroup(), len(legs) + np.arange(len(flights)))
        seats = np.append(left, table["seats_left"][flights])

        demands = [each.demand for each in markets.values()]
        solved = BidPrices.solve(demands, seats, departure, leg)
        unchanged = np.concatenate([demand.unchanged for demand in demands])
        legs = legs[["capacity", "on_hand"]].assign(
            seats_left=left,
            demand=np.bincount(leg, unchanged[departure])[: len(legs)],
            bid_price=solved.of_legs_now()[: len(legs)],
        )
        ends = np.cumsum([0, *(len(each.table) for each in markets.values())]).tolist()
        return cls(
            legs.reset_index(), solved, dict(zip(markets, map(list, pairwise(ends)), strict=True))
        )

    @property
    def converged(self) -> bool:
        return self.solved.converged

    def bid_prices(self, name: str) -> BidPrices | None:
        """None for a market that takes no seats here."""
        return self.solved.for_departures(*self.markets[name]) if name in self.markets else None

    def of_market(self, name: str) -> pd.DataFrame:
        """By date: the `bid_price` summed over its legs, and the `seats_left` on the tightest."""
        rows = self.legs[self.legs["leg"].isin(legs_of(name))]
        return rows.groupby("departure_date").agg({"bid_price": "sum", "seats_left": "min"})


def connected(
    markets: Iterable[str], with_capacity: Iterable[str], stated: pd.DataFrame | None
) -> list[str]:
    """The markets on a leg that a connection uses, and whose capacity is known."""
    routes = {name: set(legs_of(name)) for name in markets}
    shared = {leg for legs in routes.values() if len(legs) > 1 for leg in legs}
    known = {leg for name in with_capacity if len(routes[name]) == 1 for leg in routes[name]}
    if stated is not None:
        known |= {leg for name in stated["leg"] for leg in legs_of(name)}
    return [name for name, legs in routes.items() if legs & shared & known]


def _crossings(departures: pd.DataFrame) -> pd.DataFrame:
    """A row per departure and leg of its route, under the departure's index."""
    routes = departures["market"].map({name: legs_of(name) for name in set(departures["market"])})
    rows = departures.reindex(
        columns=["market", "departure_date", "on_hand", "staying", "capacity"]
    )
    # The capacity that a connection states may be any of its legs'.
    rows["capacity"] = rows["capacity"].where(routes.map(len) == 1)
    return rows.assign(leg=routes).explode("leg")


def _legs(crossings: pd.DataFrame, stated: pd.DataFrame | None) -> pd.DataFrame:
    legs = crossings.groupby(KEY)[["on_hand", "staying"]].sum()
    own = crossings.groupby([*KEY, "market"])["capacity"].sum(min_count=1).groupby(KEY).max()
    seats = {}
    if stated is not None:
        seats = {"-".join(legs_of(leg)): x for leg, x in stated[["leg", "capacity"]].to_numpy()}
    listed = pd.Series(legs.index.get_level_values("leg").map(seats), legs.index, float)
    return legs.assign(capacity=listed.fillna(own))
