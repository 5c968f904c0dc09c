"""A simulated resort that exports only its reservations: stays, segments, groups, cancellations.

Each request has a most that it would pay a night. Rates follow the calendar and little else, and
requests are taken as they come while rooms last, so there is money in refusing some.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rmcore.samples.sample import TODAY, Sample
from rmcore.tables.days import as_dates, day_numbers
from rmcore.tables.replay import replay

NAME = "Sample resort"
SEGMENTS = pd.DataFrame(
    [
        ("Online agents", "Agent", 0.45, 35, 3.0, 1.0, 0.3),
        ("Direct", "Website", 0.25, 25, 3.2, 1.08, 0.12),
        ("Tour operators", "Agent", 0.17, 70, 6.0, 0.78, 0.1),
        ("Corporate", "Phone", 0.13, 8, 1.6, 0.85, 0.1),
    ],
    columns=["segment", "channel", "share", "lead", "nights", "rate", "cancels"],
)
ROOM_TYPES = {"Standard": (0.6, 1.0), "Sea view": (0.3, 1.2), "Suite": (0.1, 1.6)}  # Share, rate.
WEEKDAY_ARRIVALS = np.array([0.95, 0.8, 0.8, 1.0, 1.35, 1.3, 0.8])
GROUPS_A_YEAR = 14
GROUP_ROOMS = 12, 30
WORTH_SPREAD = 0.45  # Of the log of what a request would pay, about the usual rate.
DAY = int(day_numbers([TODAY])[0])


@dataclass(frozen=True)
class Resort:
    name: str = "Dune Resort"
    capacity: int = 120
    history: int = 760
    horizon: int = 150
    arrivals: float = 62.0  # Requests for an ordinary arrival day, whatever they would pay.
    rate: float = 130.0
    seed: int = 0

    @cached_property
    def requests(self) -> pd.DataFrame:
        """In the order in which they come. Dates are day numbers."""
        rng = np.random.default_rng(self.seed)
        days = DAY + np.arange(-self.history, self.horizon)
        # Demand drifts from week to week, for reasons that no calendar shows.
        drift = np.convolve(rng.normal(0, 0.12 / np.sqrt(14), len(days) + 13), np.ones(14), "valid")
        mean = self.arrivals * _season(days) * WEEKDAY_ARRIVALS[(days + 3) % 7] * np.exp(drift)
        arrival = days.repeat(rng.poisson(mean))
        size = len(arrival)
        rows = SEGMENTS.iloc[rng.choice(len(SEGMENTS), size, p=SEGMENTS["share"])]
        shares, supplements = np.array(list(ROOM_TYPES.values())).T
        room = rng.choice(len(ROOM_TYPES), size, p=shares)
        group = rng.random(size) < GROUPS_A_YEAR / (365 * self.arrivals) * 2  # Half will not pay.
        lead = np.minimum(rng.exponential(np.where(group, 80, rows["lead"])), self.horizon - 1) // 1
        cancels = rng.random(size) < rows["cancels"] * np.minimum(lead / 20, 1.3)
        table = pd.DataFrame(
            {
                "departure_date": arrival,
                "nights": np.where(group, 3, 1 + rng.poisson(rows["nights"] - 1)),
                "bookings": np.where(group, rng.integers(*GROUP_ROOMS, size), 1),
                "booking_date": (arrival - lead).astype(int),
                "cancellation_date": np.where(
                    cancels, arrival - lead * rng.random(size) // 1, np.nan
                ),
                "segment": np.where(group, "Groups", rows["segment"]),
                "channel": np.where(group, "Phone", rows["channel"]),
                "room_type": np.array(list(ROOM_TYPES))[room],
                "level": np.where(group, 0.75, rows["rate"] * supplements[room]),
                "worth": rng.lognormal(0, WORTH_SPREAD, size),
            }
        )
        return table.iloc[rng.permutation(size)].sort_values("booking_date", kind="stable")

    def reservations(self, today: int = DAY, plan: pd.DataFrame | None = None) -> pd.DataFrame:
        """The list as it stands at the end of that day. A price test's `plan` moves the rates."""
        rows = self.requests[self.requests["booking_date"] <= today]
        nights = rows["nights"].to_numpy()
        stay = np.arange(len(rows)).repeat(nights)
        night = (
            rows["departure_date"].to_numpy()[stay]
            + np.arange(len(stay))
            - (nights.cumsum() - nights)[stay]
        )
        usual = self.rate * _season(night) ** 0.9 * 1.03 ** ((night - DAY) / 365)
        asked = usual * _factors(plan, night, rows["booking_date"].to_numpy()[stay])
        usual, asked = (np.bincount(stay, rates) / nights for rates in (usual, asked))
        rows = rows.assign(price=(asked * rows["level"]).round(), market=self.name)
        rows = rows[rows["worth"] * usual >= asked]
        rows = rows[self._fitting(rows)].drop(columns=["level", "worth"]).reset_index(drop=True)
        cancelled = rows["cancellation_date"] <= today
        for name in "departure_date", "booking_date", "cancellation_date":
            rows[name] = as_dates(rows[name].fillna(0))
        return rows.assign(cancellation_date=rows["cancellation_date"].where(cancelled))

    def snapshots(self, reservations: pd.DataFrame, today: int = DAY) -> pd.DataFrame:
        return replay(reservations, today, hotel=True).assign(capacity=self.capacity)

    def _fitting(self, rows: pd.DataFrame) -> list[bool]:
        """Whether each request found its rooms free on all of its nights."""
        taken: dict[int, int] = defaultdict(int)
        released: dict[float, list[tuple[int, int]]] = defaultdict(list)
        fits = []
        cleared = rows["booking_date"].min()  # Rooms cancelled before this day are free again.
        columns = ["booking_date", "departure_date", "nights", "bookings", "cancellation_date"]
        for booked, arrival, length, rooms, cancels in zip(
            *(rows[n].tolist() for n in columns), strict=True
        ):
            for day in range(cleared, booked):
                for night, freed in released.pop(day, ()):
                    taken[night] -= freed
            cleared = booked
            nights = range(arrival, arrival + length)
            fits.append(max(map(taken.__getitem__, nights)) + rooms <= self.capacity)
            for night in nights if fits[-1] else ():
                taken[night] += rooms
                released[cancels].append((night, rooms))
        return fits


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


def _factors(plan: pd.DataFrame | None, night: np.ndarray, booked: np.ndarray) -> np.ndarray:
    if plan is None:
        return np.ones(len(night))
    first = day_numbers(plan["first"])
    starts = np.unique(first)
    spell = starts[np.maximum(np.searchsorted(starts, booked, "right") - 1, 0)]
    factors = plan["factor"].set_axis([day_numbers(plan["departure_date"]), first])
    found = factors.reindex(pd.MultiIndex.from_arrays([night, spell]), fill_value=1).to_numpy()
    return np.where((booked >= starts[0]) & (booked <= day_numbers(plan["last"]).max()), found, 1)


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


def _season(days: np.ndarray) -> np.ndarray:
    """Demand over that of an ordinary day. It peaks in early August."""
    return np.exp(0.3 * np.cos(2 * np.pi * (days - 215) / 365.25))
