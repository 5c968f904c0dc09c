"""What a seller charges now, and what it last chose itself: on offer, or recovered from sales."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.pricing.elasticity.usual_prices import UsualPrices
from rmcore.stats.arrays import carried_forward
from rmcore.tables.days import day_numbers
from rmcore.tables.schema import require
from rmcore.tables.snapshots import Grid, dates, flights, numbers

# An offer that is older than so many days gives way, if so many sales since paid clearly otherwise.
FRESH_DAYS = 7
MIN_FRESH_SALES = 3
CLEARLY_OTHER = 0.1
JUMP = (
    0.25  # In logs. A smaller change in the bookings' own prices may be advice that was followed.
)
SMOOTHING = 0.5  # The weight of the newest fare paid.


def checked_offers(offered: pd.DataFrame, as_of: int | None) -> pd.DataFrame | None:
    """In plain types and from the oldest on, without gaps or what came after the as-of day."""
    require(offered, ("departure_date", "days_before", "price"), "prices on offer")
    rows = offered.filter(["flight", "departure_time"]).assign(
        departure_date=dates(offered),
        days_before=numbers(offered, "days_before"),
        price=numbers(offered, "price"),
        advised=np.nan_to_num(numbers(offered, "advised")) > 0 if "advised" in offered else False,
    )
    rows = rows.dropna(subset="price").dropna(axis="columns", how="all")
    if rows.empty:
        return None
    rows = rows.reindex(columns=rows.columns.union(["departure_date", "days_before"]))
    for wrong, problem in (
        (rows[["departure_date", "days_before"]].isna().any(axis="columns"), "no date or DbD"),
        (~rows["price"].between(0, np.inf, "neither"), "a price that is not above 0"),
    ):
        if wrong.any():
            raise InputError(f"Row {wrong.idxmax()} of the prices on offer has {problem}.")
    if as_of is not None:
        rows = rows[day_numbers(rows["departure_date"]) - rows["days_before"] <= as_of]
    # Advice comes at the end of a day, after the seller's own price of that day.
    return rows.sort_values(["days_before", "advised"], ascending=[False, True], kind="stable")


@dataclass(frozen=True)
class Offered:
    """Departures × DbD, the earliest first: the latest price known to be on offer, or NaN."""

    price: np.ndarray
    advised: np.ndarray
    own: np.ndarray  # The latest that was not advised.
    stated_at: np.ndarray  # The DbD at which `price` was last stated.
    days_before: np.ndarray

    @classmethod
    def on(
        cls,
        offered: pd.DataFrame | None,
        departures: pd.DataFrame,
        days_before: np.ndarray,
        stated: np.ndarray | None = None,
    ) -> "Offered":
        """Of the prices `stated` in the bookings, the first is the seller's own, and any jump."""
        price, own = np.full((2, len(departures), len(days_before)), np.nan)
        stated_at = np.zeros(price.shape) + days_before
        if offered is not None:
            rows = _matched(offered, departures)
            row = rows["row"].to_numpy()
            column = np.searchsorted(-days_before[:-1], -rows["days_before"])
            price[row, column] = rows["price"]
            stated_at[row, column] = rows["days_before"]
            seller = ~rows["advised"].to_numpy()
            own[row[seller], column[seller]] = rows["price"][seller]
        if stated is not None:
            advice = _latest(np.where(price == own, np.inf, price))
            repeats_advice = (stated == advice) | (stated == _day_before(advice))
            small_step = np.abs(np.log(stated / _day_before(_latest(stated)))) < JUMP
            own = np.where(np.isnan(own) & ~repeats_advice & ~small_step, stated, own)
            price = np.where(np.isnan(price), stated, price)
        known = ~np.isnan(price)
        return cls(
            price=carried_forward(price, known),
            advised=carried_forward(known & (price != own), known),
            own=_latest(own),
            stated_at=carried_forward(stated_at, known),
            days_before=days_before,
        )

    @property
    def age(self) -> np.ndarray:
        return self.stated_at - self.days_before


def price_now(
    offered: Offered, days_before: np.ndarray, recovered: np.ndarray, fresh_sales: np.ndarray
) -> pd.DataFrame:
    """For each departure: its `price`, and whether that is only `recovered` from sales.

    Its `own_price` is the latest that the seller chose, or NaN where only our advice is known.
    """
    price = offered.price[:, -1]
    old = offered.stated_at[:, -1] - days_before > FRESH_DAYS
    otherwise = np.abs(np.log(recovered / price)) > CLEARLY_OTHER
    unknown = np.isnan(price) | (old & otherwise & (fresh_sales >= MIN_FRESH_SALES))
    return pd.DataFrame(
        {
            "price": np.where(unknown, recovered, price),
            "recovered": unknown,
            "own_price": np.where(unknown, recovered, offered.own[:, -1]),
        }
    )


def own_prices(
    grid: Grid,
    rows: np.ndarray,
    departures: pd.DataFrame,
    usual: UsualPrices,
    offers: pd.DataFrame | None,
) -> pd.DataFrame:
    """The columns of `price_now`, for the departures in these rows of the grid.

    The own price was set at DbD `own_since`. `on_course` is what the seller would ask by the
    selling day if it followed its usual curve from there, or from a later cut.
    """
    days_before = departures["days_before"].to_numpy()
    price, sold, inferred = (grid.column(n)[rows] for n in ("price", "bookings", "price_inferred"))
    stated = np.where((price > 0) & (inferred == 0), price, np.nan)
    offered = Offered.on(offers, departures, grid.days_before, stated)

    # A list's price in one snapshot is what was paid in the one before.
    paid = np.where((inferred * price)[:, 1:] * sold[:, :-1] > 0, price[:, 1:], np.nan)
    over_usual = np.log(paid / usual.price(departures, grid.days_before[:-1, None]).T)
    lately = grid.days_before[:-1] < days_before[:, None] + FRESH_DAYS
    usual_now = usual.price(departures, days_before)
    fresh_sales = (np.isfinite(paid) & lately).sum(axis=1)
    found = price_now(offered, days_before, usual_now * _smoothed(over_usual), fresh_sales)

    def since(prices: np.ndarray) -> np.ndarray:
        run = np.cumprod((prices == prices[:, -1:])[:, ::-1], axis=1).sum(axis=1)
        set_at = np.maximum(grid.days_before[-run], days_before)
        return np.where(found["recovered"] | (run == 0), days_before, set_at)

    before_advice = _smoothed(np.where(offered.advised[:, :-1], np.nan, over_usual))
    own = found["own_price"].fillna(pd.Series(usual_now * before_advice))
    own_since = since(offered.own)
    course = np.minimum(
        own / usual.price(departures, own_since),
        found["price"] / usual.price(departures, since(offered.price)),
    )
    on_course = course * usual.price(departures, departures["selling_day"].to_numpy())
    return found.assign(own_price=own, own_since=own_since, on_course=on_course)


def _smoothed(logs: np.ndarray) -> np.ndarray:
    """Each row's exponential smoothing of the logs that it has, from 0, as a ratio."""
    seen = np.isfinite(logs)
    later = seen[:, ::-1].cumsum(axis=1)[:, ::-1] - seen
    return np.exp(np.nansum(logs * SMOOTHING * (1 - SMOOTHING) ** later, axis=1))


def _latest(values: np.ndarray) -> np.ndarray:
    return carried_forward(values, ~np.isnan(values))


def _day_before(values: np.ndarray) -> np.ndarray:
    return np.pad(values[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan)


def _matched(offered: pd.DataFrame, departures: pd.DataFrame) -> pd.DataFrame:
    """With the `row` of each one's departure. An offer that names no flight holds for all."""
    places = departures[["departure_date"]].assign(row=range(len(departures)))
    if not {"flight", "departure_time"} & set(offered):
        return offered.merge(places)
    name = "flight" if "flight" in offered else "departure_time"
    own = departures.filter([name]) if name in departures else departures
    rows = offered.assign(named=flights(offered)).merge(places.assign(own=flights(own)))
    return rows[rows["named"].isna() | rows["own"].isna() | (rows["named"] == rows["own"])]
