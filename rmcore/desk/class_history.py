"""A stored market's demand by class, for booking limits and simulations."""

import pandas as pd

from rmcore.advice.buy_down import chosen_buy_down
from rmcore.advice.demand import by_class
from rmcore.advice.departures import Departures
from rmcore.advice.inventory_profile import InventoryProfile
from rmcore.desk.advisor import Advisor
from rmcore.desk.outlook import outlook
from rmcore.errors import InputError
from rmcore.figures.words import long_day
from rmcore.inventory.class_demand import ClassDemand
from rmcore.pricing.costs import Costs
from rmcore.store.market import Market
from rmcore.studies.price_study import PriceMarket
from rmcore.tables.snapshots import flights


def inventory_profile(market: Market) -> InventoryProfile:
    snapshots = market.totals if "snapshots" in market.has else pd.DataFrame()
    return InventoryProfile.of(snapshots, net_fares(market))


def net_fares(market: Market) -> pd.Series:
    """By class, dearest first, as the advice has them."""
    fares = market.table("fares")
    rows = pd.DataFrame()
    if fares is None and "fare_class" in market.has:
        rows = market.sold if market.sells_tickets else market.snapshots
    return by_class.class_fares(rows, fares, Costs.of(fares))["net"]


def class_demand(market: Market) -> ClassDemand:
    """The model of the market's unconstrained demand, net of cancellations, dearest first."""
    # Only daily rows can leave out a bad day.
    rows = market.history if market.decided("bad_snapshots") else market.good_departures
    return by_class.class_demand(rows, net_fares(market), market.table("events"))


def price_bands(advisor: Advisor) -> tuple[ClassDemand, pd.Series]:
    """Where one price is on offer at a time: the demand model's customers, and each net fare."""
    market, ladder = advisor.market, advisor.ladder
    priced = PriceMarket.of(advisor.inputs.snapshots, market.table("fares"), advisor.inputs.curve)
    return priced.in_bands(ladder), ladder.set_index("fare_class")["net"]


def found_buy_down(market: Market) -> float:
    """Between fenced classes, what the choice model shows. Otherwise everybody buys down."""
    if "fare_class" not in market.has:
        return float("price" in market.has)
    fares = net_fares(market)
    if fares.empty:
        return 0.0
    if market.sells_tickets:  # No closure is known, so no second choice was seen.
        return float(not by_class.fenced_sales(market.sold, fares))
    if not by_class.fenced(market.snapshots, fares):
        return 1.0
    try:
        return chosen_buy_down(market.good_departures, fares.index[-1])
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
