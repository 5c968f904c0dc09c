"""A stored market's demand by class, for booking limits and simulations."""

import pandas as pd

from rmcore.advice.buy_down import chosen_buy_down
from rmcore.advice.demand import by_class
from rmcore.advice.departures import Departures
from rmcore.advice.inventory_profile import InventoryProfile, net_fares
from rmcore.desk.advisor import Advisor
from rmcore.desk.outlook import outlook
from rmcore.errors import InputError
from rmcore.figures.words import long_day
from rmcore.inventory.class_demand import ClassDemand
from rmcore.store.market import Market
from rmcore.studies.price_study import PriceMarket
from rmcore.tables.snapshots import flights


def inventory_profile(market: Market) -> InventoryProfile:
    snapshots = market.snapshots if "snapshots" in market.has else pd.DataFrame()
    return InventoryProfile.of(snapshots, market.table("fares"))


def class_demand(market: Market) -> ClassDemand:
    """The model of the market's unconstrained demand, net of cancellations, dearest first."""
    fares = net_fares(market.snapshots, market.table("fares"))
    return by_class.class_demand(market.history, fares, market.table("events"))


def has_fenced_classes(market: Market) -> bool:
    """Whether customers book dearer classes while a cheaper one is open, or fares are unknown."""
    if "fare_class" not in market.has:
        return False
    fares = net_fares(market.snapshots, market.table("fares"))
    return fares.empty or by_class.fenced(market.snapshots, fares)


def price_bands(advisor: Advisor) -> tuple[ClassDemand, pd.Series]:
    """Where one price is on offer at a time: the demand model's customers, and each net fare."""
    market, ladder = advisor.market, advisor.ladder
    priced = PriceMarket.of(advisor.inputs.snapshots, market.table("fares"), advisor.inputs.curve)
    return priced.in_bands(ladder), ladder.set_index("fare_class")["net"]


def found_buy_down(market: Market) -> float:
    """Between fenced classes, what the choice model shows. Otherwise everybody buys down."""
    if not has_fenced_classes(market):
        return float("price" in market.has or "fare_class" in market.has)
    fares = net_fares(market.snapshots, market.table("fares"))
    try:
        return chosen_buy_down(market.good_departures, fares.index[-1]) if len(fares) else 0.0
    except InputError:  # The Choice page says why it has no fit.
        return 0.0


def departures_on_sale(market: Market, demand: ClassDemand) -> pd.DataFrame:
    """The view that prices rest on, with each `name`, and the `scale` for its class demand."""
    try:
        ahead = outlook(market)
    except InputError:  # No dates, or too short a history: the Forecast page says which.
        return pd.DataFrame()
    if ahead.table.empty:
        return pd.DataFrame()
    departures = Departures.of(ahead)
    any_fares = pd.DataFrame({"fare": 1.0, "net": 1.0}, list(demand.classes))
    to_come = by_class.demand_to_come(departures, demand, any_fares, market.table("events"))
    table = departures.table
    names = table["departure_date"].map(long_day) + " " + flights(table).fillna("")
    return table.assign(
        name=names.str.strip(), scale=to_come.scale * to_come.scale_to_forecast(table)
    )
