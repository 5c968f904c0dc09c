"""BCVs for class demand, when a share of customers takes the cheapest open class."""

import numpy as np
import pandas as pd

from rmcore.demand.choice.fit import SHARES, fit_choice
from rmcore.demand.choice.market_size import market_size
from rmcore.inventory.network import NetworkPlan, bid_prices, fares_and_demand
from rmcore.inventory.requests import offers
from rmcore.pricing.costs import Costs
from rmcore.pricing.fare_adjustment import adjust_fares
from rmcore.tables.routes import route_legs


def class_bcvs(net: np.ndarray, demand: np.ndarray, buy_down: float) -> np.ndarray:
    """For classes dearest first, each with the demand that would pay its fare and no more."""
    if not buy_down:
        return net
    bookings, revenue = offers(demand + 1e-6, net, buy_down)
    # The average fare never rises as classes open, but rounding can make it.
    average = np.minimum.accumulate(revenue / bookings)
    return adjust_fares(average, bookings)["bcv"].to_numpy()


def chosen_buy_down(snapshots: pd.DataFrame, cheapest: str) -> float:
    """The share of the dearer classes' bookings that opening the cheapest takes from them.

    Under the choice model, that is the cheapest's share of all who look. The market's size is
    seldom well known, so this takes the least substitution that fits, and none if any will do.
    """
    fit = fit_choice(snapshots)
    share = market_size(fit).low
    mix = fit.products.set_index(fit.products["product"].astype(str))["attractiveness"]
    return share * float(mix.get(cheapest, 0)) if share > SHARES[0] else 0.0


def network_plan(
    legs: pd.DataFrame, itineraries: pd.DataFrame, costs: Costs, buy_down: float
) -> NetworkPlan:
    """The plan on BCVs. Its itineraries also have `net`, `adjustment` for buy-down, and `bcv`."""
    fares, demand = fares_and_demand(itineraries)
    net = costs.net(fares)
    bcv = net.copy()
    order = np.argsort(-net, kind="stable")
    order = order[net[order] > 0]
    if buy_down:
        routes = itineraries["route"].iloc[order].astype(object).map(lambda r: str(route_legs(r)))
        for places in routes.groupby(routes.to_numpy()).indices.values():
            rows = order[places]
            bcv[rows] = class_bcvs(net[rows], demand[rows], buy_down)
    valued = itineraries.assign(net=net, adjustment=net - bcv, bcv=bcv)
    return bid_prices(legs, valued, value="bcv")
