"""BCVs for class demand, when a share of customers takes the cheapest open class."""

import numpy as np
import pandas as pd

from rmcore.inventory.network import NetworkPlan, bid_prices, fares_and_demand, route_legs
from rmcore.inventory.requests import offers
from rmcore.pricing.costs import Costs
from rmcore.pricing.fare_adjustment import adjust_fares


def class_bcvs(net: np.ndarray, demand: np.ndarray, buy_down: float) -> np.ndarray:
    """For classes dearest first, each with the demand that would pay its fare and no more."""
    if not buy_down:
        return net
    bookings, revenue = offers(demand + 1e-6, net, buy_down)
    # The average fare never rises as classes open, but rounding can make it.
    average = np.minimum.accumulate(revenue / bookings)
    return adjust_fares(average, bookings)["bcv"].to_numpy()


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
