"""Markets that share the legs of their routes, on each date."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.advice.demand_to_come import DemandToCome
from rmcore.advice.network.proration import Requests, leg_bid_prices
from rmcore.tables.routes import legs_of

PERIODS = np.array([1, 3, 6, 10, 15, 22, 32, 45, 65, 100])  # The DbD that part them.
KEY = ["leg", "departure_date"]
# A market's departures on sale, and what they can still sell.
Traffic = tuple[pd.DataFrame, DemandToCome]


@dataclass(frozen=True)
class RouteNetwork:
    # By leg and date: `capacity`, `on_hand`, `seats_left`, the `demand` to come at today's prices,
    # and `bid_price`. A leg of unknown capacity never fills.
    legs: pd.DataFrame
    markets: tuple[str, ...]

    @classmethod
    def solve(cls, markets: Mapping[str, Traffic], stated: pd.DataFrame | None) -> "RouteNetwork":
        """A leg's capacity is in the `stated` legs, or else that of its own market's flights."""
        table = pd.concat({name: rows for name, (rows, _) in markets.items()}, names=["market"])
        table = table.reset_index("market").reset_index(drop=True)
        crossings = _crossings(table)
        legs = _legs(crossings, stated)
        left = (legs["capacity"] - legs["staying"]).fillna(np.inf).to_numpy()
        leg = crossings.groupby(KEY).ngroup().to_numpy()

        def tightest(by_leg: np.ndarray) -> np.ndarray:
            return pd.Series(by_leg[leg]).groupby(crossings.index).min().to_numpy()

        # A market's forecast is of what it sells beside the others.
        room = tightest(left - legs["wanted"].to_numpy()) + table["forecast"] - table["staying"]
        table["seats_left"] = np.fmin(room, table["seats_left"])
        table["most"] = tightest(left).clip(1)
        columns = {name: values.to_numpy() for name, values in table.items()}
        places = crossings.groupby("market").indices
        parts = []
        demand, sold, variance = np.zeros((3, len(legs)))
        for name, rows in table.groupby("market").indices.items():
            own = {column: values[rows] for column, values in columns.items()}
            to_come = markets[name][1].in_line_with(own)
            place = leg[places[name]].reshape(len(rows), -1).T  # Its legs × its departures.
            parts.append(_requests(to_come, place))
            mean = np.minimum(to_come.unchanged, own["most"])
            np.add.at(demand, place, to_come.unchanged[None])
            np.add.at(sold, place, mean[None])
            np.add.at(variance, place, (mean * to_come.lump(mean))[None])
        bids = leg_bid_prices(
            Requests.joined(parts), left, np.maximum(variance / (sold + 1e-12), 1)
        )
        legs = legs[["capacity", "on_hand"]].assign(seats_left=left, demand=demand, bid_price=bids)
        return cls(legs.reset_index(), tuple(markets))

    def of_market(self, name: str) -> pd.DataFrame:
        """By date: the `bid_price` summed over its legs, and the `seats_left` on the tightest."""
        rows = self.legs[self.legs["leg"].isin(legs_of(name))]
        return rows.groupby("departure_date").agg({"bid_price": "sum", "seats_left": "min"})


def _crossings(departures: pd.DataFrame) -> pd.DataFrame:
    """A row per departure and leg of its route, under the departure's index."""
    routes = departures["market"].map({name: legs_of(name) for name in set(departures["market"])})
    rows = departures.reindex(
        columns=["market", "departure_date", "on_hand", "staying", "capacity"]
    )
    # The capacity that a connection states may be any of its legs'.
    rows["capacity"] = rows["capacity"].where(routes.map(len) == 1)
    return rows.assign(wanted=departures["forecast"] - rows["staying"], leg=routes).explode("leg")


def _legs(crossings: pd.DataFrame, stated: pd.DataFrame | None) -> pd.DataFrame:
    legs = crossings.groupby(KEY)[["on_hand", "staying", "wanted"]].sum()
    own = crossings.groupby([*KEY, "market"])["capacity"].sum(min_count=1).groupby(KEY).max()
    seats = {}
    if stated is not None:
        seats = {"-".join(legs_of(leg)): x for leg, x in stated[["leg", "capacity"]].to_numpy()}
    listed = pd.Series(legs.index.get_level_values("leg").map(seats), legs.index, float)
    return legs.assign(capacity=listed.fillna(own))


def _requests(demand: DemandToCome, place: np.ndarray) -> Requests:
    """Each step down in price is a request, worth the revenue that it adds per booking: its BCV."""
    added, earned = (
        np.diff(values, axis=2, prepend=0)
        for values in (demand.periods.bookings, demand.periods.revenue)
    )
    departure, period, _ = step = np.nonzero((added > 1e-9) & (earned > 0))
    band = len(PERIODS) - np.searchsorted(PERIODS, demand.edges[1:], side="right")
    return Requests(
        worth=earned[step] / added[step],
        demand=added[step],
        period=band[period],
        request=np.tile(np.arange(len(period)), len(place)),
        leg=place[:, departure].ravel(),
    )
