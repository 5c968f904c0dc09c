"""Who sets a simulated hotel's public rates: an oracle, and competent sellers with their habits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri
from scipy.stats import norm, poisson

from rmcore.samples.true_hotel import (
    FULL_CANCELLING,
    GROUP_NIGHTS,
    GROUP_SHARE,
    GROUPS_A_YEAR,
    LONGEST_STAY,
    SEGMENTS,
    HotelBooks,
    TrueHotel,
)

LENGTHS = np.arange(1, LONGEST_STAY + 1)
PACE_PRIOR = 15  # A seller's pace is (on hand + this) / (usually on hand + this).
USUAL_LEAD = 40
AIM = 0.97  # Of the capacity. A seller plans to sell so much.
# The oracle counts each room oversold as so many times a night's worth, and demand as so many
# times as uncertain as Poisson counts. These earned it most.
OVERSOLD_COST = 1.5
UNCERTAINTY = 1.0


def staying_requests(hotel: TrueHotel, *, public: bool) -> np.ndarray:
    """Lead × length: the share of a day's requests that come within that lead, and never cancel."""
    lead = np.arange(hotel.horizon)
    shares = np.zeros((hotel.horizon, LONGEST_STAY))
    for segment in SEGMENTS[SEGMENTS["public"] == public].itertuples():
        timing = -np.diff(np.append(np.exp(-lead / segment.lead), 0))
        kept = 1 - segment.cancels * np.minimum(lead / FULL_CANCELLING, 1.3)
        lengths = poisson.pmf(LENGTHS - 1, segment.nights - 1)
        shares += segment.share * np.outer(timing * kept, lengths)
    return shares.cumsum(axis=0)


def by_night(stays: np.ndarray) -> np.ndarray:
    """From arrival days × lengths, the total in house on each night."""
    staying_on = stays[:, ::-1].cumsum(axis=1)[:, ::-1]
    rooms = np.zeros(len(stays))
    for later in range(LONGEST_STAY):
        rooms[later:] += staying_on[: len(stays) - later, later]
    return rooms


@dataclass(frozen=True)
class RateHabits:
    swing: float = 1.0  # The share of the right seasonal and weekly swing that its rates have.
    pace: float = 0.0  # Each Monday, rates follow a night's pace to this power.
    whim: float = 0.05  # The spread of a week's log rates that has nothing to do with demand.


class Hotelier:
    """Knows the calendar and the guests' worth, and learns of events early, late or never.

    It asks the rate that earns most, or else that at which the night is expected to fill.
    """

    def __init__(self, hotel: TrueHotel, habits: RateHabits) -> None:
        self.hotel = hotel
        self.habits = habits
        whims = np.random.default_rng([hotel.seed, 3]).normal(0, habits.whim, len(hotel.days))
        self.whims = np.exp(whims[(hotel.days - hotel.days[0]) // 7])
        self.ordinary, self.planned_rooms = self._plan(np.ones(len(hotel.days)))
        self.informed = self._plan(hotel.events[0])[0]
        self.pace = np.ones(len(hotel.days))

    def knows(self, day: int) -> np.ndarray:
        """The nights of the events that it has learned of by that day."""
        lift, learned = self.hotel.events
        return (lift > 1) & (learned <= day)

    def __call__(self, books: HotelBooks) -> np.ndarray:
        if books.today % 7 == 3:
            ahead = (self.hotel.days - books.today).clip(0)
            usual = self.planned_rooms * np.exp(-ahead / USUAL_LEAD)
            self.pace = (books.on_hand + PACE_PRIOR) / (usual + PACE_PRIOR)
        paced = self.ordinary * self.pace**self.habits.pace
        rates = np.where(self.knows(books.today), np.maximum(self.informed, paced), paced)
        return np.round(rates * self.whims)

    def _plan(self, lift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each night's rate, and the rooms that it should sell."""
        hotel = self.hotel
        public = by_night(np.outer(hotel.calendar * lift, staying_requests(hotel, public=True)[-1]))
        others = by_night(np.outer(hotel.calendar, staying_requests(hotel, public=False)[-1]))
        others += _group_rooms(hotel)
        buying = np.clip((AIM * hotel.capacity - others) / public, 0.1, _buying_when_free(hotel))
        rates = hotel.worth(lift) * np.exp(-hotel.worth_spread * ndtri(buying))
        trend = np.polyval(np.polyfit(hotel.days, np.log(rates), 1), hotel.days)
        rates = np.exp(trend + self.habits.swing * (np.log(rates) - trend))
        return rates, others + buying * public


class HotelOracle:
    """Knows every night's true demand and worth, and reprices all nights together each day.

    It maximises the revenue of all stays to come, less a cost for the rooms likely to be oversold.
    """

    def __init__(self, hotel: TrueHotel) -> None:
        self.hotel = hotel
        self.worth = hotel.worth(hotel.events[0])
        self.rates = self.worth.copy()
        self.public = staying_requests(hotel, public=True)
        self.others = staying_requests(hotel, public=False)

    def __call__(self, books: HotelBooks) -> np.ndarray:
        hotel = self.hotel
        first = books.today + 1 - hotel.days[0]
        nights = slice(first, first + hotel.horizon)
        requests = hotel.calendar[nights, None]
        public = requests * (hotel.levels * hotel.events[0])[nights, None] * self.public
        groups = _group_rooms(hotel) * -np.expm1(-np.arange(hotel.horizon) / (2 * USUAL_LEAD))
        others = by_night(requests * self.others) + groups
        left = hotel.capacity - self._staying(books)[nights] - others
        self.rates = self.rates.copy()
        self.rates[nights] = self._best(
            public, others, left, self.worth[nights], self.rates[nights]
        )
        return self.rates

    def _best(
        self,
        public: np.ndarray,
        others: np.ndarray,
        left: np.ndarray,
        worth: np.ndarray,
        start: np.ndarray,
    ) -> np.ndarray:
        spread = self.hotel.worth_spread
        scatter = UNCERTAINTY * np.sqrt(np.minimum(by_night(public), left.clip(1)) + others)
        stay_worth = _over_stays(worth)
        scale = np.sqrt(worth * (by_night(public) + 1))  # So that all nights weigh alike.

        def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            rates = worth * np.exp(scaled / scale)
            asked = _over_stays(rates)
            z = np.log(asked / stay_worth) / spread
            buying = public * ndtr(-z)
            excess = (by_night(buying) - left) / scatter
            cost = OVERSOLD_COST * worth
            oversold = scatter * (excess * ndtr(excess) + norm._pdf(excess))
            margin = asked - _over_stays(cost * ndtr(excess))
            slope = buying - public * norm._pdf(z) / (spread * asked) * margin
            return cost @ oversold - (buying * asked).sum(), -by_night(slope) * rates / scale

        bounds = np.outer(scale, [-1, 1.5])
        found = minimize(loss, scale * np.log(start / worth), jac=True, bounds=bounds, tol=1e-6)
        return worth * np.exp(found.x / scale)

    def _staying(self, books: HotelBooks) -> np.ndarray:
        """The rooms on hand that are expected to stay. It does not know which will cancel."""
        rows = books.requests
        held = ~np.isnan(books.paid) & (rows["cancellation_date"] > books.today)
        held = np.flatnonzero(held & (rows["departure_date"] + rows["nights"] > books.today))
        arrival = rows["departure_date"][held]
        lead = arrival - rows["booking_date"][held]
        chance = self._cancels[held] * np.minimum(lead / FULL_CANCELLING, 1.3)
        to_run = np.clip((arrival - books.today) / np.maximum(lead, 1), 0, 1)
        stays = np.zeros((len(self.worth), LONGEST_STAY))
        cells = arrival - self.hotel.days[0], rows["nights"][held] - 1
        np.add.at(stays, cells, rows["bookings"][held] * (1 - chance) / (1 - chance * (1 - to_run)))
        return by_night(stays)

    @cached_property
    def _cancels(self) -> np.ndarray:
        rates = SEGMENTS.set_index("segment")["cancels"]
        return self.hotel.requests["segment"].map(rates).fillna(rates["Corporate"]).to_numpy()


def _over_stays(by_night: np.ndarray) -> np.ndarray:
    """Arrival days × lengths: the sum over each stay's nights. The last night stands for later."""
    totals = np.append(0, np.pad(by_night, (0, LONGEST_STAY), "edge").cumsum())
    arrival = np.arange(len(by_night))[:, None]
    return totals[arrival + LENGTHS] - totals[arrival]


def _group_rooms(hotel: TrueHotel) -> float:
    return float(GROUPS_A_YEAR / 365 * GROUP_NIGHTS * hotel.capacity * np.mean(GROUP_SHARE))


def _buying_when_free(hotel: TrueHotel) -> float:
    """The share of the public that buys at the rate which earns most, with rooms to spare."""
    z = np.linspace(-3, 3, 601)
    return float(ndtr(-z[(np.exp(hotel.worth_spread * z) * ndtr(-z)).argmax()]))
