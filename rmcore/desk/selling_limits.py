"""A stored hotel's nights: their hurdles, and how many rooms to sell."""

import numpy as np
import pandas as pd

from rmcore.advice.chain import Advice
from rmcore.advice.network.hurdles import hurdles
from rmcore.demand.forecast.history import History
from rmcore.desk.advisor import Advisor
from rmcore.inventory.selling_limit import selling_limits
from rmcore.store.market import Market
from rmcore.tables.days import day_numbers


def walk_cost_of(market: Market) -> float | None:
    decided = market.decided("walk_cost")
    return decided[-1].value if decided else None


def hotel_nights(advice: Advice, history: History, walk_cost: float | None) -> pd.DataFrame:
    """The columns of `hurdles` and `selling_limits`, any `event`, and the rooms `over` it."""
    nights = hurdles(advice)
    days = day_numbers(nights["departure_date"])
    held = history.held(days)
    limits = selling_limits(nights.join(held.nights), held.parties, walk_cost)
    nights = nights.join(limits).assign(event=history.events.on(days)["event"].to_numpy())
    return nights.assign(over=(nights["on_hand"] - nights["sell_up_to"]).clip(lower=0))


def nights_today(advisor: Advisor) -> pd.DataFrame | None:
    """Its `hotel_nights`. None unless it is a hotel with one known capacity for each night."""
    if not advisor.market.dataset.hotel:
        return None
    table = advisor.advice.table
    if np.isinf(table["seats_left"]).any() or table["departure_date"].duplicated().any():
        return None
    history = advisor.outlook.forecasts.history
    return hotel_nights(advisor.advice, history, walk_cost_of(advisor.market))
