"""A simulated daily flight that sells five classes and closes the cheap ones far too readily.

Arrays are departures × collection points × classes, with the earliest point and the dearest
class first. They run to departure for every flight, also for those still on sale.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rmcore.samples.sample import TODAY, Sample

NAME = "Sample class route"
CLASSES = tuple("YBMHQ")
POINTS = np.array([60, 53, 46, 40, 35, 30, 27, 24, 22, *range(21, -1, -1)])
WEEKDAY_LIFT = np.array([1.0, 0.92, 0.96, 0.98, 1.22, 0.91, 1.01])
FESTIVALS = {  # The first day, the length in days, and the lift in demand.
    "New year festival": ("02-10", 6, 1.7),
    "Spring holiday": ("05-01", 4, 1.2),
    "Midsummer holiday": ("06-19", 3, 1.0),
    "Autumn holiday": ("10-03", 5, 0.8),
}


@dataclass(frozen=True)
class ClassRoute:
    """The route's true parameters. `simulate` gives the snapshots that its airline would hold."""

    name: str = "XMN-SHA"
    fares: tuple[float, ...] = (950, 775, 675, 500, 350)
    means: tuple[float, ...] = (50, 32, 38, 34, 27)  # Demand per ordinary departure.
    lead_times: tuple[float, ...] = (5, 8, 12, 17, 23)  # How early each class books, in days.
    capacity: int = 163
    history: int = 590
    departure_noise: float = 0.08  # The spread of log demand between like departures.
    caution: float = 0.0  # How many classes sooner than usual the policy closes.
    buy_up: float = 0.0  # The share of refused customers who take the lowest open class.
    seed: int = 0

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(
            TODAY - pd.Timedelta(days=self.history - 1), periods=self.history + POINTS[0]
        )

    @cached_property
    def mean_demand(self) -> np.ndarray:
        """Expected requests, given the calendar."""
        edges = np.append(POINTS[0] + 7, POINTS)[:, None]
        curve = np.diff(np.exp(-edges / np.array(self.lead_times)), axis=0)
        season = 1 + 0.06 * np.cos(2 * np.pi * (self.dates.day_of_year.to_numpy() - 335) / 365)
        level = WEEKDAY_LIFT[self.dates.day_of_week] * season * self._festival_lift
        return level[:, None, None] * curve / curve.sum(axis=0) * self.means

    @cached_property
    def demand(self) -> np.ndarray:
        """The requests that came, whether or not their class was open."""
        rng = np.random.default_rng([self.seed, 0])
        spread = self.departure_noise
        level = rng.lognormal(-(spread**2) / 2, spread, len(self.dates))
        return rng.poisson(level[:, None, None] * self.mean_demand)

    @cached_property
    def offered(self) -> np.ndarray:
        """Whether the policy had the class open. It does not look at bookings."""
        rng = np.random.default_rng([self.seed, 1])
        mood = rng.normal(size=(len(self.dates), len(POINTS)))
        for point in range(1, len(POINTS)):
            mood[:, point] = 0.9 * mood[:, point - 1] + np.sqrt(1 - 0.9**2) * mood[:, point]
        usual = np.interp(POINTS, [0, 10, 25, 60], [1.9, 2.3, 3.1, 2.7]) - self.caution
        classes_open = usual + 1.4 * mood - 0.8 * (self._festival_lift != 1)[:, None]
        return np.arange(len(self.fares)) < np.maximum(classes_open.round(), 1)[..., None]

    def simulate(self) -> pd.DataFrame:
        bookings, share_open = self._sell()
        seen = (self.dates - TODAY).days.to_numpy()[:, None] <= POINTS
        row, point, rank = np.nonzero(np.broadcast_to(seen[..., None], bookings.shape))
        return pd.DataFrame(
            {
                "market": self.name,
                "departure_date": self.dates[row],
                "days_before": POINTS[point],
                "fare_class": np.array(CLASSES)[rank],
                "bookings": bookings[row, point, rank],
                "open": share_open[row, point, rank],
                "capacity": self.capacity,
            }
        )

    def fare_table(self) -> pd.DataFrame:
        classes = CLASSES[: len(self.fares)]
        fares = np.array(self.fares, float)
        return pd.DataFrame({"market": self.name, "fare_class": classes, "fare": fares})

    def events(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"date": date, "name": name}
            for year in self.dates.year.unique()
            for name, (start, days, _) in FESTIVALS.items()
            for date in pd.date_range(f"{year}-{start}", periods=days)
        )

    @cached_property
    def _festival_lift(self) -> np.ndarray:
        lift = {name: festival[2] for name, festival in FESTIVALS.items()}
        calendar = self.events().set_index("date")["name"].map(lift)
        return calendar.reindex(self.dates, fill_value=1.0).to_numpy()

    def _sell(self) -> tuple[np.ndarray, np.ndarray]:
        """Bookings, and the share of each interval on sale."""
        rng = np.random.default_rng([self.seed, 2])
        wanted = self.demand * self.offered
        lowest = np.arange(len(self.fares)) == self.offered.sum(axis=2, keepdims=True) - 1
        wanted += lowest * rng.binomial((self.demand - wanted).sum(axis=2), self.buy_up)[..., None]
        asked = wanted.sum(axis=2)
        left = np.maximum(self.capacity - (asked.cumsum(axis=1) - asked), 0)
        bookings = wanted * (left > 0)[..., None]
        for row, point in zip(*np.nonzero((left > 0) & (left < asked)), strict=True):
            seats = left[row, point]
            bookings[row, point] = rng.multivariate_hypergeometric(wanted[row, point], seats)
        share = np.where(asked < left, 1.0, (left / (asked + 1)).round(2))
        return bookings, self.offered * share[..., None]


def sample() -> Sample:
    route = ClassRoute()
    tables = {
        "snapshots": [route.simulate()],
        "fares": [route.fare_table()],
        "events": [route.events()],
    }
    return Sample(tables, currency="CNY")
