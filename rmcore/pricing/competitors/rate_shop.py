"""A rate shop, boiled down to seven price statistics per hotel, stay night and DbD."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.tables.schema import SCHEMAS, require
from rmcore.tables.snapshots import dates, numbers

# In the order of Sunami (2015), Tables 2.2 and 2.3.
STATISTICS = {
    "0.1QAP": "mean of the lowest 10% of rates",
    "0.05QAP": "mean of the lowest 5% of rates",
    "0.1QP": "10th percentile of rates",
    "0.05QP": "5th percentile of rates",
    "LWSTP": "lowest rate",
    "MEDIANP": "median rate",
    "MEANP": "mean rate",
}
FURTHEST = 100_000  # In days before the stay.
LONGEST_CARRY = 7  # No rate stands for more days than this, however seldom it is shopped.


@dataclass(frozen=True)
class RateShop:
    """`rates` has a row per hotel, night and DbD, in that order, and a column per statistic."""

    hotels: pd.Index  # Also those that never show a rate.
    nights: pd.DatetimeIndex
    rates: pd.DataFrame
    keys: np.ndarray  # One rising number for each row of `rates`.

    @classmethod
    def of(cls, rates: pd.DataFrame) -> "RateShop":
        """Blanks and zeros, which is how shops mark a sold-out hotel, are not rates."""
        require(rates, SCHEMAS["rates"].required, "rates")
        hotel, hotels = pd.factorize(rates["hotel"].astype("str"), sort=True)
        night, nights = pd.factorize(dates(rates), sort=True)
        days, price = numbers(rates, "days_before"), numbers(rates, "price")
        priced = np.isfinite(price) & (price > 0)
        if not priced.any():
            raise InputError("The rate shop has no price above 0.")
        whole = (days == days.round()) & (days >= 0) & (days < FURTHEST)
        for bad, what in (
            (hotel < 0, "a hotel"),
            (night < 0, "a departure_date, the stay night"),
            (~whole, "days_before in whole days from 0 up"),
        ):
            if (bad := bad & priced).any():
                raise InputError(f"Row {rates.index[bad.argmax()]} of the rates needs {what}.")
        keys = _key(hotel[priced], night[priced], days[priced].astype(np.int64), len(nights))
        keys, statistics = _statistics(keys, price[priced])
        series, days_before = np.divmod(keys, 2 * FURTHEST)
        labels = {
            "hotel": hotels[series // len(nights)],
            "departure_date": nights[series % len(nights)],
            "days_before": days_before,
        }
        return cls(hotels, nights, pd.DataFrame(labels | statistics), keys)

    def during(
        self, hotel: str, night: np.ndarray, days: np.ndarray, covered: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A hotel's statistics over each interval, NaN in gaps, and where they are carried over.

        An interval takes the mean of its shops. Without one it takes the shop before, but only
        within that hotel's usual spacing: a longer gap may mean that it was sold out.
        """
        mine = (self.rates["hotel"] == hotel).to_numpy()
        keys = self.keys[mine]
        values = self.rates[list(STATISTICS)].to_numpy()[mine]
        steps = np.diff(keys)
        steps = steps[steps < FURTHEST]
        spacing = min(np.median(steps), LONGEST_CARRY) if len(steps) else 1
        wanted = _key(self.hotels.get_loc(hotel), night, days, len(self.nights))
        first, last = np.searchsorted(keys, [wanted, wanted + covered])
        age = np.append(keys, np.inf)[first] - wanted
        carried = (last == first) & (age < spacing)
        last += carried
        sums = np.vstack([np.zeros(len(STATISTICS)), values.cumsum(axis=0)])
        shops = np.where(last > first, last - first, np.nan)
        return (sums[last] - sums[first]) / shops[:, None], carried

    def own_hotel(self, snapshots: pd.DataFrame) -> str | None:
        """The hotel that has the market's name, or else whose lowest rate is its price."""
        if "market" in snapshots and len(snapshots):
            name = str(snapshots["market"].iloc[0]).strip().casefold()
            for hotel in self.hotels:
                if hotel.strip().casefold() == name:
                    return str(hotel)
        if "price" not in snapshots:
            return None
        own = {name: numbers(snapshots, name) for name in ("days_before", "price")}
        own_rates = pd.DataFrame(own | {"departure_date": dates(snapshots).to_numpy()})
        both = self.rates.merge(own_rates.dropna().astype({"days_before": int}))
        same = (abs(both["LWSTP"] / both["price"] - 1) < 0.005).groupby(both["hotel"]).mean()
        return str(same.idxmax()) if (same > 0.9).any() else None

    def latest(self, as_of: pd.Timestamp, statistic: str = "LWSTP") -> pd.DataFrame:
        """Nights × hotels: the newest rate shopped by that day, unless it is too old to stand."""
        age = self.rates["days_before"] - (self.rates["departure_date"] - as_of).dt.days
        fresh = self.rates[age.between(0, LONGEST_CARRY)]
        table = fresh.groupby(["departure_date", "hotel"])[statistic].first().unstack()
        return table.reindex(columns=self.hotels)

    def by_days_before(self, statistic: str, night: pd.Timestamp | None = None) -> pd.DataFrame:
        """Each hotel's statistic by DbD, for one night or as the mean of all."""
        rows = self.rates if night is None else self.rates[self.rates["departure_date"] == night]
        return rows.pivot_table(statistic, "days_before", "hotel")


def spread_of_rates(rates: pd.DataFrame, night: pd.Timestamp | None = None) -> pd.DataFrame:
    """For box plots: the count and five quantiles of each hotel's rates, cheapest hotel first."""
    rows = rates[(rates["price"] > 0) & (night is None or dates(rates) == night)]
    prices = rows.groupby("hotel")["price"]
    table = prices.quantile(np.linspace(0, 1, 5)).unstack()
    table.columns = ["lowest", "lower_quartile", "median", "upper_quartile", "highest"]
    return table.assign(rates=prices.size()).sort_values("median").reset_index()


def _key(hotel: np.ndarray | int, night: np.ndarray, days: np.ndarray, nights: int) -> np.ndarray:
    return (hotel * nights + night) * 2 * FURTHEST + days


def _statistics(keys: np.ndarray, prices: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The distinct keys, and the statistics of each one's prices (Sunami 2015, 2.1)."""
    order = np.lexsort((prices, keys))
    keys, prices = keys[order], prices[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    sizes = np.diff(starts, append=len(keys))

    def quantile(percent: int) -> np.ndarray:
        # In whole numbers, so that rounding never moves a price across the quantile.
        below, part = np.divmod((sizes - 1) * percent, 100)
        low = prices[starts + below]
        high = prices[starts + below + (part > 0)]
        return low + (high - low) * part / 100

    def mean_up_to(limit: np.ndarray) -> np.ndarray:
        within = prices <= np.repeat(limit, sizes)
        return np.add.reduceat(prices * within, starts) / np.add.reduceat(within, starts, dtype=int)

    tenth, twentieth = quantile(10), quantile(5)
    return keys[starts], {
        "0.1QAP": mean_up_to(tenth),
        "0.05QAP": mean_up_to(twentieth),
        "0.1QP": tenth,
        "0.05QP": twentieth,
        "LWSTP": prices[starts],
        "MEDIANP": quantile(50),
        "MEANP": np.add.reduceat(prices, starts) / sizes,
    }
