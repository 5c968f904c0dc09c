"""From the best price to the one to charge: limits, decisions, tests and the ladder, in turn."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.advice.bid_prices import BidPrices
from rmcore.advice.demand.to_come import TRACE, Offers
from rmcore.advice.ladder import Ladder
from rmcore.advice.optimum import margin
from rmcore.advice.sensitivity import MEASURED, NO_BASIS
from rmcore.errors import InputError

FAR = 0.15  # A price this far from its optimum raises an alert.
MIN_CHANGE = 0.06  # What the unknown demand leaves open of any optimum, as a share of it.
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

    def reach(self, current: np.ndarray) -> np.ndarray:
        """The lowest and the highest price within a step, stacked."""
        step = np.inf if self.step is None else self.step
        return np.outer([1 - step, 1 + step], current)


@dataclass(frozen=True)
class Totals:
    raises: int
    cuts: int
    sold_out: int
    stuck: int  # Those whose next price on the ladder lies beyond the step.
    margin_change: float  # Of the changes for which a gain is claimed.
    assumed: int  # The changes that rest on an assumed sensitivity.
    bid_price: float

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Totals":
        changed = table[table["change"] != 0]
        return cls(
            raises=int((changed["change"] > 0).sum()),
            cuts=int((changed["change"] < 0).sum()),
            sold_out=int(table["sold_out"].sum()),
            stuck=int((table["status"] == "wide ladder").sum()),
            margin_change=changed["margin_change"].sum(),
            assumed=int((changed["basis"] != MEASURED).sum()),
            bid_price=table["bid_price"].median(),
        )

    @property
    def changes(self) -> int:
        return self.raises + self.cuts


def price_list(
    departures: pd.DataFrame,
    soon: Offers,
    bid_prices: BidPrices,
    limits: PriceLimits,
    ladder: Ladder,
) -> pd.DataFrame:
    """The departures with their `recommended` price, and a `status` that says what settled it.

    They may have a decided `override`, `floor` and `ceiling`, which win over `limits`. In a
    price test, the price carries the factor `test_so_far`, and is to carry `test_factor`. The
    `gain` ranks the changes. Only `margin_change`, its measured part within the prices known, is
    claimed.
    """
    price, optimal, bid = departures[["price", "optimal", "bid_price"]].to_numpy(float).T
    so_far, factor = departures[TESTED].to_numpy(float).T
    override, *decided = departures.reindex(columns=DECIDED).to_numpy(float).T
    charged = np.where(departures["recovered"], ladder.nearest(price), price)
    current = charged / so_far
    if ladder.rungs:
        current = np.where(so_far == 1, current, ladder.nearest(current))

    def gain(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        return _gain(departures, soon, bid_prices, old, new)

    around = ladder.around(optimal)
    lower = margin(soon, around[0], bid) > margin(soon, around[1], bid)
    target = np.where(lower, around[0], around[1])
    clear = np.abs(np.log(optimal / current)) > MIN_CHANGE
    at_stake = gain(current, target)
    worth_it = clear & (at_stake >= MIN_GAIN * current)
    may_fill = departures["may_fill"].to_numpy() & (target < current)
    reach = limits.reach(current)
    stepped = np.clip(target, *reach)
    advised = np.where(worth_it & ~may_fill, stepped, current)

    def by_decision(price: np.ndarray | float) -> np.ndarray:
        return np.fmin(np.fmax(price, decided[0]), decided[1])

    tested = advised * factor
    limited = np.clip(tested, limits.floor or 0, limits.ceiling or np.inf)
    bounded = by_decision(limited)
    bounds = by_decision(limits.floor or 0), by_decision(limits.ceiling or np.inf)
    chargeable = _chargeable(ladder, bounded, charged, bounds, reach * factor)

    overridden = ~np.isnan(override)
    off_sale = departures[["sold_out", "closed", "stopped"]].any(axis="columns").to_numpy()
    recommended = np.select([overridden, off_sale], [override, charged], chargeable)
    statuses = {
        "override": overridden,
        "sold out": departures["sold_out"],
        "closed": departures["closed"],
        "stopped": departures["stopped"],
        "decided limit": bounded != limited,
        "limit": limited != tested,
        "test": factor != 1,
        "test over": so_far != 1,
        "keep": ~worth_it,
        "no capacity": may_fill,
        "wide ladder": recommended == charged,
        "step": recommended != target,
        "edge": departures["at_limit"] & (departures["basis"] == MEASURED),
    }
    known = (
        np.asarray(departures.get("known_low", 0)),
        np.asarray(departures.get("known_high", np.inf)),
    )
    claimed = gain(np.clip(charged, *known), np.clip(recommended, *known))
    basis = departures["basis"].mask(departures["stopped"], NO_BASIS)
    blind_cut = departures["unknown_room"] & (recommended < charged)
    sold, earned = soon.at(optimal)
    far = np.abs(by_decision(optimal) / current - 1) > FAR
    return departures.assign(
        price=charged,
        off_sale=off_sale,
        target=target,
        recommended=recommended,
        untested=ladder.nearest(advised),
        change=recommended / charged - 1,
        status=np.select(list(statuses.values()), list(statuses), "best"),
        basis=basis,
        under_bid_price=recommended / optimal * earned / sold < bid,
        at_stake=at_stake,
        weekly=soon.at(price)[1],
        gain=gain(current, recommended),
        margin_change=np.where((basis == MEASURED) & (factor == 1) & ~blind_cut, claimed, np.nan),
        far=far & worth_it & ~may_fill & ~off_sale & ~overridden,
    )


def _chargeable(
    ladder: Ladder,
    wanted: np.ndarray,
    charged: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    reach: np.ndarray,
) -> np.ndarray:
    """The nearest to the wanted price among its neighbours on the ladder and that charged now.

    The bounds count before the ladder, and the ladder before the step.
    """
    choices = np.array([charged, *ladder.around(wanted), wanted])

    def outside(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return (choices < low - TRACE) | (choices > high + TRACE)

    off_ladder = np.broadcast_to(np.array([0, 0, 0, 1])[:, None], choices.shape)
    distance = np.abs(np.log(choices / wanted)).round(9)
    best = np.lexsort([distance, outside(*reach), off_ladder, outside(*bounds)], axis=0)[0]
    return np.choose(best, choices)


def _gain(
    departures: pd.DataFrame, soon: Offers, bid_prices: BidPrices, old: np.ndarray, new: np.ndarray
) -> np.ndarray:
    """In margin over the next days, or until the seats are gone."""
    sold_old, revenue_old = soon.at(old)
    sold_new, revenue_new = soon.at(new)
    sold_at_best = soon.at(departures["optimal"].to_numpy())[0]
    left = departures["seats_left"].to_numpy()
    lasts = np.clip(left / (np.maximum(sold_old, sold_new) + TRACE), 0, 1)
    # Seats that sell faster than they should make those that remain dearer.
    bid = bid_prices.now(lasts * ((sold_old + sold_new) / 2 - sold_at_best))
    bid = np.maximum(bid, departures["least_bid_price"].to_numpy())
    return lasts * (revenue_new - revenue_old - bid * (sold_new - sold_old))
