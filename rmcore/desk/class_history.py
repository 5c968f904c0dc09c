"""A stored market's demand by class, for booking limits and simulations."""

import pandas as pd

from rmcore.advice import by_class
from rmcore.advice.departures import Departures
from rmcore.advice.inventory_profile import InventoryProfile, net_fares
from rmcore.desk.outlook import outlook
from rmcore.errors import InputError
from rmcore.figures.words import long_day
from rmcore.inventory.class_demand import ClassDemand
from rmcore.store.market import Market
from rmcore.tables.snapshots import flights


def inventory_profile(market: Market) -> InventoryProfile:
    snapshots = market.snapshots if "snapshots" in market.has else pd.DataFrame()
    return InventoryProfile.of(snapshots, market.table("fares"))


def class_demand(market: Market) -> ClassDemand:
    """The model of the market's unconstrained demand, net of cancellations, dearest first."""
    fares = net_fares(market.snapshots, market.table("fares"))
    return by_class.class_demand(market.history, fares, market.table("events"))


def departures_on_sale(market: Market, demand: ClassDemand) -> pd.DataFrame:
    """The view that prices rest on, with each `name`, and the `scale` for its class demand."""
    try:
        ahead = outlook(market)
    except InputError:  # No dates, or too short a history: the Forecast page says which.
        return pd.DataFrame()
    if ahead.table.empty:
        return pd.DataFrame()
    departures = Departures.of(ahead.forecasts.history, ahead.table)
    any_fares = pd.DataFrame({"fare": 1.0, "net": 1.0}, list(demand.classes))
    to_come = by_class.demand_to_come(departures, demand, any_fares, market.table("events"))
    table = departures.table
    names = table["departure_date"].map(long_day) + " " + flights(table).fillna("")
    return table.assign(name=names.str.strip(), scale=to_come.in_line_with(table).scale)
