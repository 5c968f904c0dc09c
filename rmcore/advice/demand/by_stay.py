"""A hotel's demand to come: the public's at each rate, and other business at its agreed rates.

Both are what like nights still sold with as many days to go. Grids are nights × days of lead.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.ndimage import convolve1d

from rmcore.advice.demand.to_come import STAKE_DAYS, TRACE, DemandToCome, Offers
from rmcore.advice.hotel.nightly_rates import like_nights
from rmcore.advice.hotel.public_rate import PublicRate
from rmcore.advice.sensitivity import FULL
from rmcore.pricing.costs import Costs
from rmcore.stats.levels import level
from rmcore.tables.ordering import ranges
from rmcore.tables.replay import HORIZON

EDGES = np.array([np.inf, 21, 0])  # The days of lead that part the periods.
REACH = 2.5, 0.9  # The highest and the lowest rate that is advised, over the night's own.
RATES = 30
STEEPER_IF_FULL = 0.35  # The assumed elasticity is −1, less this where like nights filled up.
PAID_ELASTICITY = 1.3  # Turns sales at the rates paid into those at the night's own.
SAME_SEASON = 56  # Days ahead.
# A level is shared with the neighbours within so many nights, and has this gamma shape.
SEASON = 45, 50.0
MOST_SEASON = 1.15
LEVELS = (7, 100.0), (1, 25.0)
DISPERSION = 2  # The variance of a night's bookings over their mean.
LEVEL_VARIANCE = 0.02  # What stays unknown of a night's level.


@dataclass(frozen=True)
class StayDemand:
    """Of the nights from tomorrow on."""

    public: np.ndarray  # The grid of rooms wanted at the night's own rate, and never cancelled.
    others: np.ndarray  # The same of other business.
    other_rate: np.ndarray
    paid_per_rate: float  # What public guests pay on average, over the public rate.
    assumed_elasticity: np.ndarray  # At which the own rate is right for a night like this.

    @classmethod
    def of(cls, hotel: PublicRate, capacity: float, lift: np.ndarray) -> "StayDemand":
        """`lift` is what events do to the demand of each night, past or ahead."""
        booked = _booked(hotel)
        open_, full = _open(booked["net"], hotel.today, capacity)
        past, ahead = slice(hotel.today + 1), slice(hotel.today + 1, None)
        nights = np.arange(len(open_))
        known = (booked["net"].sum(axis=1) > 0) & (nights >= hotel.whole_from)
        known[ahead] = False
        like = _like_weights(known, hotel.today)
        made, kept, others = (
            _unconstrained(booked[name][past], open_[past]) / lift[past, None]
            for name in ("made", "kept", "others")
        )

        sold = (booked["made"] * open_)[ahead].sum(axis=1)
        expected = (like @ made * open_[ahead]).sum(axis=1)
        # An event may be news, so anything from ordinary sales to its own is as expected.
        expected = np.clip(sold, *np.sort([expected, expected * lift[ahead]], axis=0))

        public = hotel.stays[hotel.stays["public"]]
        factors = public["price"] / np.exp(public["log_rate"])
        agreed = like @ booked["agreed"][past].sum(axis=1)
        return cls(
            public=like @ kept * (_levels(sold, expected) * lift[ahead])[:, None],
            others=like @ others * lift[ahead, None],
            other_rate=agreed / (like @ booked["others"][past].sum(axis=1) + TRACE),
            paid_per_rate=np.average(factors, weights=public["rooms"] * public["nights"] + TRACE),
            assumed_elasticity=-1 - STEEPER_IF_FULL * (like @ full[past]),
        )

    def demand_to_come(
        self, nights: pd.DataFrame, anchor: np.ndarray, elasticity: np.ndarray, costs: Costs
    ) -> DemandToCome:
        """Public demand falls from that at the own rate, with this elasticity at the anchor.

        No rate is cut far below the usual one, or advice that is followed would cut it again.
        """
        days, own, usual, current = (
            nights[["days_before", "own_price", "usual", "price"]].to_numpy().T
        )
        highest = np.maximum(REACH[0] * anchor, current)
        lowest = np.minimum(REACH[1] * np.maximum(own, usual), np.minimum(own, current))
        rates = np.geomspace(highest, lowest, RATES, axis=1)

        def response(rates: np.ndarray) -> np.ndarray:
            return np.exp((elasticity / anchor)[:, None] * (rates - own[:, None]))

        net = costs.net(self.paid_per_rate * rates)
        leads = np.minimum(EDGES, days[:, None])
        public = _between(self.public, leads)[..., None] * response(rates)[:, None]
        public[..., 0] = 0  # The first offer takes other business alone.
        others = _between(self.others, leads)[..., None]
        earned = public * net[:, None] + others * costs.net(self.other_rate)[:, None, None]
        soon = (_between(self.public, days[:, None] - [0, STAKE_DAYS]) + TRACE) * response(rates)
        # At the own rate. Tied to the forecast at a raised one, it would ask for a second raise.
        unchanged = _between(self.public + self.others, leads)
        return DemandToCome(
            edges=leads.max(axis=0),
            periods=Offers(np.broadcast_to(rates[:, None], public.shape), public + others, earned),
            soon=Offers(rates, soon, soon * net),
            unchanged=unchanged.sum(axis=1),
            dispersion=DISPERSION,
            level_variance=np.full(len(days), LEVEL_VARIANCE),
            scale=np.ones(len(days)),
        )


def _levels(sold: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Each night's public demand over that of like nights, from its sales and its neighbours'.

    A whole season that is far ahead mostly books earlier, and not more.
    """

    def near(expected: np.ndarray, reach: int, shape: float) -> np.ndarray:
        kernel = 1 - np.abs(np.arange(-reach, reach + 1)) / (reach + 1)
        totals = convolve1d([sold, expected], kernel, mode="constant")
        return level(totals[0], totals[1], shape)

    season = near(expected, *SEASON)
    levels = np.ones(len(sold))
    for reach, shape in LEVELS:
        levels *= near(levels * season * expected, reach, shape)
    return levels * np.minimum(season, MOST_SEASON)


def _booked(hotel: PublicRate) -> dict[str, np.ndarray]:
    """Public rooms `made` and `kept`, the `others` and their `agreed` revenue, and all `net`."""
    stays, own_rates = hotel.stays, np.log(hotel.nights["own_price"].to_numpy())
    stay, later = ranges(stays["nights"].to_numpy())
    night = stays["arrival"].to_numpy()[stay] + later
    over_own = stays["log_rate"] - np.bincount(stay, own_rates[night]) / stays["nights"]
    stands = stays["cancelled"].isna()
    public = stays["rooms"] * stays["public"]
    at_own = public * np.exp(PAID_ELASTICITY * over_own.fillna(0).clip(-0.5, 0.5))
    others = (stays["rooms"] - public) * stands

    def cells(day: pd.Series) -> np.ndarray:
        lead = night - day.fillna(0).to_numpy(int)[stay]
        return night * (HORIZON + 1) + lead.clip(0, HORIZON)

    def grid(amounts: pd.Series, cells: np.ndarray) -> np.ndarray:
        totals = np.bincount(cells, amounts.to_numpy(float)[stay], len(own_rates) * (HORIZON + 1))
        return totals.reshape(len(own_rates), -1)

    made = cells(stays["booked"])
    return {
        "made": grid(at_own, made),
        "kept": grid(at_own * stands, made),
        "others": grid(others, made),
        "agreed": grid(others * stays["price"].fillna(0), made),
        "net": grid(stays["rooms"], made)
        - grid(stays["rooms"] * ~stands, cells(stays["cancelled"])),
    }


def _open(net: np.ndarray, today: int, capacity: float) -> tuple[np.ndarray, np.ndarray]:
    """Where a day of lead has passed and began with rooms to sell, and which nights ended full."""
    on_hand = net[:, ::-1].cumsum(axis=1)[:, ::-1]
    ahead = np.arange(len(net)) - today
    finals = on_hand[:, 0] * (ahead <= 0)
    # A past night that sold more was not held back by today's capacity.
    full_at = FULL * np.where(finals > capacity, finals.max(), capacity)
    passed = np.arange(HORIZON + 1) >= ahead[:, None]
    return passed & (on_hand - net < full_at[:, None]), finals >= full_at


def _unconstrained(sold: np.ndarray, open_: np.ndarray) -> np.ndarray:
    """While a night was full, it is taken to have had its own multiple of the usual sales."""
    curve = (sold * open_).sum(axis=0) / np.maximum(open_.sum(axis=0), 1)
    levels = level((sold * open_).sum(axis=1), open_ @ curve, DISPERSION)
    return np.where(open_, sold, np.maximum(sold, np.outer(levels, curve)))


def _like_weights(known: np.ndarray, today: int) -> sparse.csr_array:
    """Nights ahead × past ones. Without a last year, the latest weeks stand in for this season."""
    nights = np.arange(today + 1, len(known))
    last_year = like_nights(nights, today).clip(-1)
    latest = (today - (today - nights) % 7)[:, None] - 7 * np.arange(last_year.shape[1])
    latest[SAME_SEASON:] = -1
    like = np.where(known[last_year].any(axis=1, keepdims=True), last_year, latest.clip(-1))
    night, week = np.nonzero(known[like])
    weights = 1 / np.bincount(night)[night]
    return sparse.csr_array((weights, (night, like[night, week])), (len(nights), today + 1))


def _between(grid: np.ndarray, leads: np.ndarray) -> np.ndarray:
    """Nights × periods: the totals from each of a night's leads, which is over, to its next."""
    totals = np.pad(grid.cumsum(axis=1), ((0, 0), (1, 0)))
    return -np.diff(np.take_along_axis(totals, leads.clip(0, HORIZON + 1).astype(int), axis=1))
