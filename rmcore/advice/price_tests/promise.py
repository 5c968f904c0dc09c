"""What a test will cost, and how precise it will be: the same draw, read on the market's past."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rmcore.advice.price_tests.plan import SPELL
from rmcore.advice.price_tests.result import contrasts
from rmcore.advice.price_tests.units import plan_cells, units_of
from rmcore.demand.forecast.history import YEAR
from rmcore.errors import InputError
from rmcore.tables.snapshots import dates, today

USUAL_ELASTICITY = 1.5  # In size.
RUN_IN = 60  # The days at the start of the data in which only some departures are on sale.
TOO_WIDE = 1.0  # A margin beyond this cannot tell a price that is too low from one too high.


@dataclass(frozen=True)
class Promise:
    margin: float  # Half the width of the elasticity's 95% interval.
    bookings: float
    revenue: float  # Booked during the test.
    cost: float  # The part of it that is lost, if prices are about right now.

    @property
    def too_small(self) -> bool:
        return self.margin > TOO_WIDE


def promise(snapshots: pd.DataFrame, plan: pd.DataFrame) -> Promise:
    """From the same weeks last year, or else the latest. A short history stands for the whole."""
    first, last = plan["first"].min(), plan["last"].max()
    earliest = dates(snapshots).min()
    back = pd.Timedelta(days=YEAR)
    if first - back < earliest + pd.Timedelta(days=RUN_IN) or last - back > today(snapshots):
        back = pd.Timedelta(days=SPELL * np.ceil((last - today(snapshots)).days / SPELL))
    past = plan.assign(**{name: plan[name] - back for name in ("departure_date", "first", "last")})
    past = past[past["first"] >= earliest]
    try:
        cells = plan_cells(snapshots, past)
        sales, price = contrasts(units_of(cells))
    except InputError as error:
        raise InputError(
            "Such a test would see too few bookings to learn from. Choose more weeks."
        ) from error
    whole = plan["first"].nunique() / past["first"].nunique()
    spread = np.hypot(sales.error, USUAL_ELASTICITY * price.error) / np.sqrt(whole)
    bookings = whole * cells["bookings"].sum()
    priced = cells.dropna(subset="price")
    revenue = bookings * np.average(priced["price"], weights=priced["bookings"] + 1e-9)
    # Margin is flat at its peak, so a step s either way costs about |elasticity| s² / 2.
    share_lost = USUAL_ELASTICITY * ((plan["factor"] - 1) ** 2).mean() / 2
    return Promise(
        float(stdtrit(whole * sales.df, 0.975) * spread), bookings, revenue, revenue * share_lost
    )
