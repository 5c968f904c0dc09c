"""The sample resort, which exports only its reservations, as its seller has sold them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import norm

from rmcore.samples.hoteliers import Hotelier, RateHabits
from rmcore.samples.sample import TODAY, Sample
from rmcore.samples.true_hotel import DAY, HotelBooks, TrueHotel
from rmcore.tables.days import day_numbers
from rmcore.tables.replay import replay

NAME = "Sample resort"


@dataclass(frozen=True)
class Resort(TrueHotel):
    """Its rates follow the calendar and the events that it hears of, and never the pace."""

    def reservations(self, today: int = DAY, plan: pd.DataFrame | None = None) -> pd.DataFrame:
        """The list as it stands at the end of that day. A price test's `plan` moves the rates."""
        seller = Hotelier(self, RateHabits())
        factors = {} if plan is None else self._factors(plan)

        def rates(books: HotelBooks) -> np.ndarray:
            return seller(books) * factors.get(books.today + 1, 1)

        return HotelBooks(self).sell_until(today, rates).reservations()

    def snapshots(self, reservations: pd.DataFrame, today: int = DAY) -> pd.DataFrame:
        return replay(reservations, today, hotel=True).assign(capacity=self.capacity)

    def elasticity(self, nights: pd.Series) -> float:
        """The true one of the public demand for these nights, at the rates planned for them."""
        rates = Hotelier(self, RateHabits()).ordinary
        z = np.log(rates / self.worth(self.events[0])) / self.worth_spread
        z = z[day_numbers(nights) - self.days[0]]
        return float(-np.mean(norm.pdf(z) / norm.sf(z)) / self.worth_spread)

    def _factors(self, plan: pd.DataFrame) -> dict[int, np.ndarray]:
        """For each booking day of the plan, every night's factor."""
        factors: dict[int, np.ndarray] = {}
        for (first, last), spell in plan.groupby(["first", "last"]):
            by_night = spell["factor"].set_axis(day_numbers(spell["departure_date"]))
            days = day_numbers(pd.date_range(first, last))
            factors |= dict.fromkeys(days, by_night.reindex(self.days, fill_value=1).to_numpy())
        return factors


def budget(snapshots: pd.DataFrame) -> pd.DataFrame:
    """For the twelve months from January: last year's rooms, and its revenue with 4% more."""
    rows = snapshots[snapshots["departure_date"].dt.year == TODAY.year - 1]
    rooms = rows.assign(bookings=rows["bookings"] - rows["cancellations"])
    months = rooms.groupby(rows["departure_date"].dt.to_period("M") + 12)[
        ["bookings", "revenue"]
    ].sum()
    return pd.DataFrame(
        {
            "date": months.index.start_time,
            "end_date": months.index.end_time.normalize(),
            "bookings": months["bookings"].round(-1).to_numpy(),
            "revenue": (1.04 * months["revenue"]).round(-3).to_numpy(),
        }
    )


def sample(plan: pd.DataFrame | None = None) -> Sample:
    resort = Resort()
    reservations = resort.reservations(plan=plan)
    snapshots = resort.snapshots(reservations)
    tables = {
        "snapshots": [snapshots],
        "reservations": [reservations],
        "budget": [budget(snapshots)],
    }
    return Sample(tables, hotel=True)
