"""One market's snapshots, checked and laid out for the demand model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import gammainc

from rmcore.errors import InputError
from rmcore.tables.capacity import Capacity
from rmcore.tables.snapshots import SOLD_OUT, Grid, dates, numbers, without_classes

MIN_ROWS = 30
MIN_BOOKINGS = 10
STRAY = 2.5  # One mistyped price this many times beyond the rest would set the slope.
MIN_CLUSTERS = 40
SAMPLE_SIZE = 2000
SAMPLED_DEPARTURES = 1000
MIN_SHARE_REPRICED = 0.25
MAX_SHARE_INFERRED = 0.1


@dataclass(frozen=True)
class PriceHistory:
    """Grids of departures × DbD. A cell that says nothing about price has no exposure."""

    grid: Grid
    bookings: np.ndarray
    exposure: np.ndarray  # Days on sale.
    price: np.ndarray
    price_range: tuple[float, float]
    daily: bool
    stray_prices: int  # The rows left out for a price far from all others.

    @classmethod
    def of(cls, snapshots: pd.DataFrame, instrument: str | None = None) -> "PriceHistory":
        if "market" in snapshots and snapshots["market"].nunique() > 1:
            markets = ", ".join(map(str, snapshots["market"].unique()[:3]))
            raise InputError(f"The snapshots hold several markets ({markets}). Fit one at a time.")
        snapshots = without_classes(snapshots)
        grid = Grid.of(snapshots)
        bookings, price = grid.column("bookings", np.nan), grid.column("price", np.nan)
        for name, values in ("bookings", bookings), ("price", price):
            if (bad := (values < 0) | np.isinf(values)).any():
                row = grid.snapshots.index[bad.ravel()[grid.cells].argmax()]
                raise InputError(f"Row {row} has a negative or infinite {name}. Correct it.")
        daily = is_daily(grid)
        exposure = days_on_sale(grid)
        usable = (price > 0) & (bookings >= 0) & (exposure > 0)
        if instrument:
            usable &= np.isfinite(grid.column(instrument, np.nan))
        count = np.count_nonzero(usable)
        if (
            not count
            and len(grid.departures) > 1
            and (grid.column("opening") == grid.present).all()
        ):
            raise InputError(
                "There is only one total for each date. Its price is an average of what was paid, "
                "and rises with demand, so no length of history shows the response to price. Add "
                "the reservations, or the bookings and the price on offer day by day."
            )
        if count < MIN_ROWS:
            raise InputError(
                f"There are too few rows: {count} were on sale at a known price, and an estimate "
                f"needs at least {MIN_ROWS}. Load a longer history."
            )
        sample = price[usable][:: 1 + count // 9973]
        least, most = np.quantile(sample, [0.005, 0.995], method="nearest") * [1 / STRAY, STRAY]
        usable &= (price >= least) & (price <= most)
        strays = count - np.count_nonzero(usable)
        low = price.min(where=usable, initial=np.inf)
        high = price.max(where=usable, initial=0)
        for values, fill in (bookings, 0), (exposure, 0), (price, low):
            np.copyto(values, fill, where=~usable)
        if (sold := bookings.sum()) < MIN_BOOKINGS:
            raise InputError(
                f"There are {f'only {sold:g}' if sold else 'no'} bookings at a known price, and an "
                f"estimate needs at least {MIN_BOOKINGS}. Load a longer history."
            )
        return cls(
            grid, bookings, exposure, price, (float(low), float(high)), bool(daily), int(strays)
        )

    def typical_bookings(self) -> pd.DataFrame:
        """Snapshots sampled evenly over the bookings, to average over "a booking"."""
        sold = np.flatnonzero(self.bookings)
        total = self.bookings.ravel()[sold].cumsum()
        # Golden-ratio steps cannot fall into step with the booking curves.
        cells = sold[
            total.searchsorted(np.arange(1, SAMPLE_SIZE + 1) * 0.6180339887 % 1 * total[-1])
        ]
        row, column = np.divmod(cells, self.bookings.shape[1])
        points = self.grid.departures.iloc[row].reset_index(drop=True)
        return points.assign(
            days_before=self.grid.days_before[column], price=self.price[row, column]
        )

    @cached_property
    def sampled_departures(self) -> np.ndarray:
        """Enough rows for a check that would be slow on all."""
        rows = np.flatnonzero(self.exposure.any(axis=1))
        return np.sort(np.random.default_rng(0).permutation(rows)[:SAMPLED_DEPARTURES])

    @cached_property
    def repriced(self) -> bool:
        """Whether many departures were on sale at more than one price."""
        rows = self.sampled_departures
        price = self.price[rows]
        offered = self.exposure[rows] > 0
        highest = price.max(axis=1, where=offered, initial=0)
        lowest = price.min(axis=1, where=offered, initial=np.inf)
        return bool((highest > lowest).mean() > MIN_SHARE_REPRICED)

    @cached_property
    def clusters(self) -> np.ndarray:
        """The units taken as independent: weeks of departures, or days or single ones if few."""
        departures = self.grid.departures
        if "departure_date" in departures:
            days = dates(departures).to_numpy("datetime64[D]").astype(np.int64)
            for length in 7, 1:
                codes, units = pd.factorize(days // length)
                if len(units) >= MIN_CLUSTERS:
                    return codes
        return np.arange(len(departures))


def inferred(snapshots: pd.DataFrame) -> bool:
    """Whether prices are those that earlier bookings paid, and not those on offer."""
    if "price_inferred" not in snapshots:
        return False
    priced = np.count_nonzero(numbers(snapshots, "price") > 0)
    return bool(np.nansum(numbers(snapshots, "price_inferred")) > MAX_SHARE_INFERRED * priced)


def is_daily(grid: Grid) -> bool:
    return bool(np.count_nonzero(grid.days_covered() > 1) < 0.1 * len(grid.cells))


def days_on_sale(grid: Grid) -> np.ndarray:
    """Each cell's exposure: the days in which its bookings show all of the demand."""
    exposure = grid.days_covered()
    if "open" in grid.snapshots:
        share = grid.column("open", 1.0)
        if share.min() < 0 or share.max() > 1:
            raise InputError("The open column must hold shares from 0 to 1.")
        exposure *= share
    else:
        exposure *= _share_with_seats(grid)
    for name in grid.snapshots.columns.intersection(["opening", "incomplete"]):
        exposure[grid.column(name) != 0] = 0
    return exposure


def _share_with_seats(grid: Grid) -> np.ndarray | float:
    """The share of each cell's days in which seats were left.

    Without a capacity, its stand-in counts where departures often reach it.
    """
    sold = grid.column("bookings")
    if "capacity" in grid.snapshots:
        capacity = grid.column("capacity")
    else:
        stand_in = Capacity.on(grid)
        if not stand_in.reached:
            return 1.0
        capacity = np.array(stand_in.seats)
    left = capacity - grid.on_hand() + sold
    share = 1.0 * ((capacity <= 0) | (left > (1 - SOLD_OUT) * capacity))
    # On the day that it fills: when a Poisson stream is expected to take the last seat, if it does.
    usual = (sold * share).sum(axis=0) / np.maximum((grid.present * share).sum(axis=0), 1)
    row, column = np.nonzero((capacity > 0) & (share > 0) & (sold >= left))
    seats = left[row, column]
    mean = np.maximum(usual[column], seats / 2)
    share[row, column] = seats / mean * gammainc(seats + 1, mean) / (gammainc(seats, mean) + 1e-300)
    return share
