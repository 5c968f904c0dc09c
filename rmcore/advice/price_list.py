"""From the best price to the one to charge: limits, decisions, and whether a change is worth it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.advice.bid_prices import BidPrices
from rmcore.advice.demand_to_come import Offers
from rmcore.advice.sensitivity import MEASURED
from rmcore.errors import InputError
from rmcore.pricing.elasticity.demand_curve import Z95

FAR = 0.15  # A price this far from its optimum raises an alert.
BID_PRICE_DOUBT = 0.06  # What the unknown demand leaves open of any optimum, as a share of it.
MIN_GAIN = 0.05  # In fares: a change that adds less is not worth an analyst's time.
TESTED = ["test_so_far", "test_factor"]
DECIDED = ["override", "floor", "ceiling"]


@dataclass(frozen=True)
class PriceLimits:
    floor: float | None = None
    ceiling: float | None = None
    step: float | None = 0.2  # The largest change, as a share of the current price.

    def __post_init__(self) -> None:
        if self.ceiling is not None and self.ceiling <= 0:
            raise InputError("The ceiling must be above 0. Leave it empty for none.")
        if (self.floor or 0) > (self.ceiling or np.inf):
            raise InputError(f"The floor, {self.floor:g}, is above the ceiling, {self.ceiling:g}.")
        step = 0 if self.step is None else self.step
        if not (isinstance(step, int | float | np.number) and step >= 0):
            raise InputError(f"The step is {step!r}. Give a share such as 0.2, or None for any.")

    def stepped(self, price: np.ndarray, current: np.ndarray) -> np.ndarray:
        if self.step is None:
            return price
        return np.clip(price, current * (1 - self.step), current * (1 + self.step))


@dataclass(frozen=True)
class Totals:
    raises: int
    cuts: int
    sold_out: int
    margin_change: float  # Of the changes that rest on a measured sensitivity.
    assumed: int  # The changes that do not.
    bid_price: float

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Totals":
        changed = table[table["change"] != 0]
        return cls(
            raises=int((changed["change"] > 0).sum()),
            cuts=int((changed["change"] < 0).sum()),
            sold_out=int(table["sold_out"].sum()),
            margin_change=changed["margin_change"].sum(),
            assumed=int((changed["basis"] != MEASURED).sum()),
            bid_price=table["bid_price"].median(),
        )

    @property
    def changes(self) -> int:
        return self.raises + self.cuts


def price_list(
    departures: pd.DataFrame, soon: Offers, bid_prices: BidPrices, limits: PriceLimits
) -> pd.DataFrame:
    """The departures with their `recommended` price, and a `status` that says what settled it.

    They may have a decided `override`, `floor` and `ceiling`, which win over `limits`. The `gain`
    ranks the changes. Only `margin_change`, its measured part within the prices known, is claimed.

    In a price test, the price carries the factor `test_so_far`, and is to carry `test_factor`.
    """
    charged, optimal, left = departures[["price", "optimal", "seats_left"]].T.to_numpy(float)
    so_far, factor = departures.reindex(columns=TESTED, fill_value=1).T.to_numpy(float)
    current = charged / so_far
    sold_at_best = soon.at(optimal)[0]
    override, floor, ceiling = departures.reindex(columns=DECIDED).T.to_numpy(float)

    def gain(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        (sold_old, revenue_old), (sold_new, revenue_new) = soon.at(old), soon.at(new)
        # The gain stops when the seats are gone.
        lasts = np.clip(left / (np.maximum(sold_old, sold_new) + 1e-12), 0, 1)
        # Seats that sell faster than they should make those that remain dearer.
        bid = bid_prices.now(left - lasts * ((sold_old + sold_new) / 2 - sold_at_best))
        return lasts * (revenue_new - revenue_old - bid * (sold_new - sold_old))

    # The edge of the prices known holds an optimum back. It is no reason to move a price.
    beyond_edge = departures["at_limit"] & (
        (current - optimal) * (optimal - departures["usual"]) > 0
    )
    optimal = np.where(beyond_edge, current, optimal)
    stepped = limits.stepped(optimal, current)
    clear = np.abs(np.log(optimal / current)) > _doubt(departures)
    worth_it = clear & (gain(current, optimal) >= MIN_GAIN * current)
    may_fill = _may_fill(departures, soon.at(stepped)[0], soon.at(current)[0])
    off_sale = (departures["sold_out"] | departures["closed"]).to_numpy()
    advised = np.where(worth_it & ~may_fill, stepped, current)
    limited = np.clip(advised * factor, limits.floor or 0, limits.ceiling or np.inf)
    bounded = np.fmin(np.fmax(limited, floor), ceiling)
    overridden = ~np.isnan(override)
    recommended = np.select([overridden, off_sale], [override, charged], bounded)
    statuses = {
        "override": overridden,
        "sold out": departures["sold_out"],
        "closed": departures["closed"],
        "decided limit": bounded != limited,
        "limit": limited != advised * factor,
        "test": factor != 1,
        "test over": so_far != 1,
        "keep": ~worth_it,
        "no capacity": may_fill,
        "step": stepped != optimal,
        "edge": departures["at_limit"],
    }
    known = departures["known_low"].to_numpy(), departures["known_high"].to_numpy()
    claimed = gain(np.clip(current, *known), np.clip(recommended, *known))
    target = np.fmin(np.fmax(optimal, floor), ceiling)
    return departures.assign(
        recommended=recommended,
        untested=advised,
        change=recommended / charged - 1,
        status=np.select(list(statuses.values()), list(statuses), "best"),
        gain=gain(current, recommended),
        margin_change=np.where((departures["basis"] == MEASURED) & (factor == 1), claimed, np.nan),
        far=(np.abs(target / current - 1) > FAR) & worth_it & ~may_fill & ~off_sale & ~overridden,
    )


def _may_fill(departures: pd.DataFrame, sold_new: np.ndarray, sold_old: np.ndarray) -> np.ndarray:
    """Where a cut counts on seats that may not exist, as nothing is known of the capacity."""
    unknown = np.isinf(departures["seats_left"]) & departures["data_bid_price"].isna()
    to_come = (departures["forecast"] - departures["staying"]) * sold_new / (sold_old + 1e-12)
    return (unknown & (sold_new > sold_old) & (to_come > departures["safe_seats"])).to_numpy()


def _doubt(departures: pd.DataFrame) -> np.ndarray:
    """The standard error of the gap between the optimal and the current price, in logs."""
    of_slope = np.log(departures["optimal_high"] / departures["optimal_low"]) / (2 * Z95)
    return np.sqrt(BID_PRICE_DOUBT**2 + of_slope**2 + departures["price_error"] ** 2).to_numpy()
