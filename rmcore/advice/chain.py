"""One view of each departure on sale: its forecast, its bid price and its best price."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.advice.bid_prices import BidPrices
from rmcore.advice.demand.to_come import Offers
from rmcore.advice.inputs import Terms
from rmcore.advice.optimum import implied_bid_price, optimal_prices
from rmcore.advice.price_list import PriceLimits, price_list
from rmcore.advice.prospects import Prospects
from rmcore.advice.reasons import reasons
from rmcore.errors import InputError


@dataclass(frozen=True)
class Advice:
    prospects: Prospects
    bid_prices: BidPrices
    table: pd.DataFrame  # The departures, with their `bid_price` and their `optimal` price.

    @classmethod
    def of(cls, prospects: Prospects, network: BidPrices | None = None) -> "Advice":
        """`network` has the bid prices where other markets sell the same seats."""
        table, demand = prospects.table, prospects.demand
        if network is None:
            known = np.isfinite(table["seats_left"])
            network = BidPrices.alone(demand, table["seats_to_sell"].to_numpy())
            left = table["seats_left"]
        else:
            known = network.tightest(np.isfinite(network.seats_left))
            left = np.fmin(table["seats_left"], network.tightest(network.seats_left))
        unknown = ~known & ~table["ceiling_shown"] & table["data_bid_price"].isna()
        table = table.assign(seats_left=left, sold_out=left < 1, unknown_room=unknown)
        table["may_fill"] = _may_fill(table, demand.soon)
        table["least_bid_price"] = _least_bid_price(table, demand.soon, prospects.terms)
        bid = np.maximum(network.now(), table["least_bid_price"].to_numpy())
        optimal, at_limit = optimal_prices(demand.soon, bid)
        table = table.assign(
            bid_price=bid, optimal=optimal, at_limit=at_limit, wanted=demand.unchanged
        )
        if "leader" in table:  # A thin market has sold too little to tell its price.
            table["price"] = optimal
        return cls(prospects, network, table)

    def price_list(self, limits: PriceLimits, unit: str) -> pd.DataFrame:
        """`willingness`, `bid_price`, `fee`, `tax` and `adjustment` add up to `recommended`."""
        terms = self.prospects.terms
        soon, costs = self.prospects.demand.soon, terms.costs
        table = price_list(self.table, soon, self.bid_prices, limits, terms.ladder)
        table = table[table["listed"]] if "listed" in table else table
        cost = table["bid_price"] + costs.fixed_fee
        tax = cost * costs.tax_rate / (1 - costs.tax_rate)
        return table.assign(
            willingness=table["optimal"] - cost - tax,
            fee=costs.fixed_fee,
            tax=tax,
            adjustment=table["recommended"] - table["optimal"],
            reason=reasons(table, unit, terms.currency),
        )

    def bid_prices_over_time(self, place: int) -> pd.DataFrame:
        """Seats left × DbD, for the departure in this row of the table."""
        row = self.table.iloc[place]
        if not np.isfinite(row["seats_left"]):
            raise InputError("A bid price needs the capacity. Confirm it on the Prices page.")
        seats = np.arange(1, max(int(np.ceil(row["seats_left"])), 1) + 1)
        bids = self.bid_prices.over_time(place, row["seats_left"] - seats)
        days = np.minimum(self.bid_prices.edges, row["days_before"])
        table = pd.DataFrame(
            np.maximum(bids.T, row["least_bid_price"]),
            pd.Index(seats, name="seats_left"),
            pd.Index(days, int, name="days_before"),
        )
        return table.loc[:, ~table.columns.duplicated()]


def _may_fill(table: pd.DataFrame, soon: Offers) -> pd.Series:
    """Where the room is unknown, unless even the price for an empty departure leaves it quiet."""
    free = optimal_prices(soon, np.zeros(len(table)))[0]
    more = np.maximum(soon.at(free)[0] / soon.at(table["price"].to_numpy())[0], 1)
    final = table["staying"] + (table["forecast"] - table["staying"]) * more
    return table["unknown_room"] & ~(final < table["quiet"])


def _least_bid_price(table: pd.DataFrame, soon: Offers, terms: Terms) -> np.ndarray:
    """The seller may know of more than we do, such as connecting traffic or the vehicle's size.

    Its bid price says so, unless that follows the departure's own sales. On a departure that may
    fill, so does what it charges over the best price for an empty one.
    """
    theirs = table["data_bid_price"].fillna(0).to_numpy()
    if terms.bids_follow_sales:
        theirs = np.where(np.isfinite(table["seats_left"]), 0, theirs)
    implied = implied_bid_price(soon, table["on_course"].to_numpy())
    return np.where(table["may_fill"], implied, theirs)
