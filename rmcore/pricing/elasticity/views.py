"""The demand model seen along one axis, with the other covariates held still."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity.demand_curve import DemandCurve
from rmcore.pricing.elasticity.usual_prices import UsualPrices
from rmcore.tables.schema import WEEKDAYS
from rmcore.tables.snapshots import Grid, today, weekdays, without_classes

AXES = ("days_before", "departure_time", "departure_date")
WIDE_RANGE = 1.5
PRICE_STEPS = 21
EDGE_SMOOTHING = 9  # Points.


@dataclass(frozen=True)
class View:
    axis: str
    days_before: int
    weekday: str | None = None
    departure_time: float | None = None
    departure_date: pd.Timestamp | None = None

    def point(self) -> pd.DataFrame:
        values = {name: getattr(self, name) for name in (*AXES, "weekday")}
        return pd.DataFrame([{name: value for name, value in values.items() if value is not None}])


@dataclass(frozen=True)
class Coverage:
    """Where a market's data lies: what a view can be set to, and what was offered there."""

    offers: pd.DataFrame
    by_days_before: pd.DataFrame  # The `low`, the `high` and the median `price`.
    weekdays: list[str]
    times: list[float]
    dates: pd.DatetimeIndex  # The last year of departures.
    today: pd.Timestamp | None

    @classmethod
    def of(cls, snapshots: pd.DataFrame) -> "Coverage":
        grid = Grid.of(without_classes(snapshots))
        offers = grid.snapshots.filter([*AXES, "price"])
        offers = offers[offers["price"] > 0]
        groups = offers.groupby("days_before")
        usual = groups[["price"]].median()
        ends = groups["price"].quantile(np.array([0.002, 0.998])).unstack()
        usual[["low", "high"]] = ends.rolling(9, center=True, min_periods=1).median().to_numpy()
        departures = grid.departures
        days = np.unique(weekdays(departures))
        times = departures.get("departure_time", pd.Series()).dropna().round(4).unique()
        dates = pd.DatetimeIndex(departures.get("departure_date", [])).unique().sort_values()
        if len(dates):
            dates = dates[dates > dates.max() - pd.Timedelta(weeks=52)]
            days = np.unique(dates.day_of_week)
        names = [WEEKDAYS[int(day)] for day in days if day >= 0]
        return cls(offers, usual, names, sorted(times.tolist()), dates, today(offers))

    @property
    def axes(self) -> list[str]:
        varies = True, len(self.times) > 1, len(self.dates) > 7
        return [axis for axis, present in zip(AXES, varies, strict=True) if present]

    def dates_on(self, weekday: str | None) -> pd.DatetimeIndex:
        return (
            self.dates[self.dates.day_of_week == WEEKDAYS.index(weekday)] if weekday else self.dates
        )

    def times_on(self, date: pd.Timestamp | None) -> list[float]:
        """Those at which a departure runs on that date, or all of them if none does."""
        if date is None or not self.times:
            return self.times
        running = self.offers["departure_time"][self.offers["departure_date"] == date]
        return sorted(running.dropna().round(4).unique().tolist()) or self.times

    def on(self, view: View, weekday: str) -> View:
        """The view on another day of the same week."""
        date = view.departure_date
        date = date and date + pd.Timedelta(days=WEEKDAYS.index(weekday) - date.day_of_week)
        return replace(view, weekday=weekday, departure_date=date)

    def within(self, view: View, first: str | None, last: str | None) -> View:
        """The view, moved to the first of these dates unless it lies between them."""
        date = view.departure_date
        if not (first and last and date) or pd.Timestamp(first) <= date <= pd.Timestamp(last):
            return view
        date = pd.Timestamp(first)
        return replace(view, weekday=WEEKDAYS[date.day_of_week], departure_date=date)

    def fitting(self, view: View) -> View:
        """Another market's view, at the nearest departure time that this one has."""
        if view.axis not in self.axes:
            raise InputError("The other market's data does not vary along this axis.")
        wanted = view.departure_time
        if wanted is None or not self.times:
            return view
        return replace(view, departure_time=min(self.times, key=lambda time: abs(time - wanted)))

    def points(self, view: View, size: int = 61) -> pd.DataFrame:
        """The view's point, moved along its axis."""
        if view.axis == "departure_date":
            values = self.dates_on(view.weekday).to_numpy()
        elif view.axis == "departure_time":
            # Between the times in the data, the model is free to swing.
            values = np.unique(np.quantile(self.times, np.linspace(0, 1, size), method="nearest"))
        else:
            days = self.by_days_before.index.to_numpy()
            values = np.unique(np.linspace(days[0] ** 0.5, days[-1] ** 0.5, size) ** 2 // 1)
            values = days if len(days) <= size else np.union1d(values.astype(int), days[-1:])
        return (
            view.point()
            .drop(columns=view.axis)
            .merge(pd.Series(values, name=view.axis), how="cross")
        )

    def usual(self, column: str, days_before: np.ndarray | int) -> np.ndarray:
        known = self.by_days_before[column].dropna()
        return np.interp(days_before, known.index, known)

    def price_at(self, view: View) -> float:
        """The price offered at the view's point, or else the usual one at that DbD."""
        point = view.point()
        rows = self.offers
        for name in AXES if view.departure_date is not None else ():
            if name in rows and name in point:
                values = rows[name].round(4) if name == "departure_time" else rows[name]
                rows = rows[values == point[name][0]]
        if rows is self.offers or rows.empty:
            return float(self.usual("price", view.days_before))
        return rows["price"].median()


@dataclass(frozen=True)
class Surface:
    axis: str
    prices: np.ndarray  # Steps × points, rising.
    demand: np.ndarray  # At those prices.
    offered: np.ndarray  # The lowest and the highest price known × points.
    best: pd.DataFrame  # The points, with the optimal `price`, its range and its `demand`.


@dataclass(frozen=True)
class Slice:
    curve: pd.DataFrame  # By `price`: demand and margin with their bands, and `seen`.
    current: pd.Series
    best: pd.Series

    @property
    def gain(self) -> float:
        """Margin per day at the best price, less that at the current one."""
        return self.best["margin"] - self.current["margin"]


def vague(best: pd.Series) -> bool:
    """Whether a best price's range is too wide to name one price."""
    return bool(best["price_high"] > WIDE_RANGE * best["price_low"])


def optimum(
    curve: DemandCurve, points: pd.DataFrame, bid_price: float | np.ndarray, costs: Costs
) -> pd.DataFrame:
    return curve.optimal_price(
        points, bid_price=bid_price, fixed_fee=costs.fixed_fee, tax_rate=costs.tax_rate
    )


def profile(
    curve: DemandCurve, coverage: Coverage, view: View, bid_price: float, costs: Costs
) -> pd.DataFrame:
    """Along the view's axis: the optimal price, and what the model predicts at it."""
    points = coverage.points(view)
    best = points.join(optimum(curve, points, bid_price, costs))
    return best.join(curve.predict(best, booking_weekday=False))


def surface(
    curve: DemandCurve, usual: UsualPrices, best: pd.DataFrame, axis: str, *, whole: bool = False
) -> Surface:
    """Over the prices offered at each point of the profile `best`, or the `whole` range of all."""
    days = best["days_before"].to_numpy(float)
    edges = pd.DataFrame(usual.offered(best, days).clip(curve.price.low, curve.price.high).T)
    offered = edges.rolling(EDGE_SMOOTHING, center=True, min_periods=1).mean().to_numpy().T
    low, high = offered
    if whole:
        low, high = np.full_like(low, low.min()), np.full_like(high, high.max())
    prices = np.linspace(low, high, PRICE_STEPS)
    return Surface(axis, prices, np.exp(curve.at(best, days)(prices)), offered, best)


def timetable(curve: DemandCurve, coverage: Coverage, view: View, price: float) -> pd.DataFrame:
    """Departure times × dates: demand per day at this price, on the view's weekday and DbD."""
    dates = coverage.dates_on(view.weekday)
    offers = coverage.offers[coverage.offers["departure_date"].isin(dates)]
    times = np.unique(offers["departure_time"].dropna().round(4))
    if len(times) < 2 or len(dates) < 2:
        raise InputError("This weekday has only one departure time or date. Choose another.")
    cells = pd.MultiIndex.from_product([times, dates], names=["departure_time", "departure_date"])
    points = cells.to_frame(index=False)
    log_demand = curve.at(points, np.full(len(points), view.days_before))
    return pd.Series(np.exp(log_demand(np.full(len(points), price))), cells).unstack()


def price_slice(
    curve: DemandCurve,
    coverage: Coverage,
    view: View,
    bid_price: float,
    costs: Costs,
    current: float,
) -> Slice:
    """Demand and margin against price at the view's point, on an average booking weekday."""
    best = optimum(curve, view.point(), bid_price, costs).iloc[0]
    prices = [
        *np.linspace(min(curve.price.low, best["price"]), max(curve.price.high, best["price"]), 81),
        current,
        best["price"],
    ]
    table = view.point().merge(pd.Series(prices, name="price", dtype=float), how="cross")
    table = table.join(curve.predict(table, booking_weekday=False))
    unit = costs.net(table["price"].to_numpy()) - bid_price
    for suffix in "", "_low", "_high":
        table[f"margin{suffix}"] = table[f"demand{suffix}"] * unit
    table["seen"] = table["price"].between(
        *(coverage.usual(end, view.days_before) for end in ("low", "high"))
    )
    return Slice(table[:-2], table.iloc[-2], pd.concat([table.iloc[-1], best.drop("price")]))
