"""What each departure on sale should cost now."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.pricing.demand_curve import DemandCurve
from rmcore.pricing.views import Costs, optimum

STAKE_DAYS = 7
FAR = 0.15  # A price this far from its optimum raises an alert.


@dataclass(frozen=True)
class Limits:
    floor: float | None = None
    ceiling: float | None = None
    step: float | None = 0.2  # The largest change, as a share of the current price.

    def __post_init__(self) -> None:
        if self.ceiling is not None and self.ceiling <= 0:
            raise InputError("The ceiling must be above 0. Leave it empty for none.")
        if (self.floor or 0) > (self.ceiling or np.inf):
            raise InputError(f"The floor, {self.floor:g}, is above the ceiling, {self.ceiling:g}.")

    def apply(self, price: np.ndarray, current: np.ndarray) -> np.ndarray:
        """The floor and ceiling come last, so they hold even against the step."""
        if self.step is not None:
            price = np.clip(price, current * (1 - self.step), current * (1 + self.step))
        return np.clip(price, self.floor or 0, self.ceiling or np.inf)


@dataclass(frozen=True)
class Totals:
    raises: int
    cuts: int
    sold_out: int
    margin_change: float
    bid_price: float

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Totals":
        up, down = table["change"] >= 0.01, table["change"] <= -0.01
        raises, cuts, sold_out = (int(rows.sum()) for rows in (up, down, table["sold_out"]))
        gain = table["margin_change"][up | down].sum()
        return cls(raises, cuts, sold_out, gain, table["bid_price"].median())

    @property
    def changes(self) -> int:
        return self.raises + self.cuts


def price_list(
    curve: DemandCurve, departures: pd.DataFrame, costs: Costs, limits: Limits
) -> pd.DataFrame:
    """The departures with their `recommended` price, the largest `margin_change` first.

    They need `price`, `bid_price`, `trusted`, `sold_out`, and a decided `override`, `floor` and
    `ceiling` (NaN for none), which win over `limits`. The columns `willingness`, `bid_price`,
    `fee`, `tax` and `adjustment` add up to the recommendation.
    """
    current, bid = departures["price"].to_numpy(), departures["bid_price"].to_numpy()
    best = optimum(curve, departures, bid, costs)
    held = (departures["sold_out"] | ~departures["trusted"]).to_numpy()
    override = departures["override"].to_numpy()
    overridden = ~np.isnan(override)
    limited = limits.apply(best["price"].to_numpy(), current)
    floor, ceiling = departures[["floor", "ceiling"]].to_numpy().T
    target, bounded = np.fmin(np.fmax([best["price"], limited], floor), ceiling)
    recommended = np.select([overridden, held], [override, current], bounded)

    def at(price: np.ndarray) -> pd.DataFrame:
        return curve.predict(departures.assign(price=price), booking_weekday=False)

    before, after = (at(p)["demand"] * (costs.net(p) - bid) for p in (current, recommended))
    days = np.minimum(departures["days_before"], STAKE_DAYS)
    parts = {
        "willingness": -1 / at(best["price"].to_numpy())["slope"],
        "bid_price": bid,
        "fee": costs.fixed_fee,
        "tax": (bid + costs.fixed_fee) * costs.tax_rate / (1 - costs.tax_rate),
    }
    notes = {
        "Set by a decision": overridden,
        "Sold out": departures["sold_out"],
        "Suspicious: no change": held,
        "Held by a decision": (bounded == floor) | (bounded == ceiling),
        "Held by your limits": limited != best["price"],
        "At the edge of prices seen": best["at_limit"],
    }
    table = departures.assign(
        recommended=recommended,
        change=recommended / current - 1,
        optimal=best["price"].mask(held),
        optimal_low=best["price_low"].mask(held),
        optimal_high=best["price_high"].mask(held),
        margin_change=((after - before) * days).mask(departures["sold_out"], 0),
        far=(np.abs(target / current - 1) > FAR) & ~held & ~overridden,
        adjustment=recommended - sum(parts.values()),
        note=np.select(list(notes.values()), list(notes), ""),
        **parts,
    )
    return table.sort_values("margin_change", key=abs, ascending=False, kind="stable")
