"""What sold: by departure, period, class and DbD."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.demand.forecast.history import YEAR
from rmcore.errors import InputError
from rmcore.tables.schema import WEEKDAYS
from rmcore.tables.snapshots import dates

PERIODS = {"month": "M", "quarter": "Q", "year": "Y"}
MEASURES = ("sales_each", "revenue_each", "load_factor", "average_fare")


@dataclass(frozen=True)
class Sales:
    """The departures that have left."""

    departures: pd.DataFrame  # As `departed` gives them.
    on_hand: pd.DataFrame  # Departures × DbD, NaN before a balance brought forward.
    by_class: pd.DataFrame  # Departures × classes, dearest first. No columns without classes.
    lowest_open: pd.DataFrame  # DbD × classes: the share of departures with that one lowest.

    @classmethod
    def of(
        cls,
        curves: Curves,
        fares: pd.DataFrame | None = None,
        events: pd.DataFrame | None = None,
    ) -> "Sales":
        left = curves.left
        if not left.any():
            raise InputError("Every departure is still on sale. Add some that have left.")
        unknown = curves.brought_forward[:, ::-1].cumsum(axis=1)[:, ::-1] > curves.brought_forward
        on_hand = pd.DataFrame(curves.on_hand, columns=curves.days_before).mask(unknown)
        return cls(departed(curves, fares, events), on_hand[left], *_classes(curves, fares))

    @property
    def dated(self) -> bool:
        return "departure_date" in self.departures

    def latest_year(self) -> pd.Series:
        """The figures of `by_period` for the last 52 weeks as a whole."""
        return _latest_year(self.departures)

    def by_period(self, period: str) -> pd.DataFrame:
        """Totals and `MEASURES` by weekday (over the last 52 weeks), month, quarter or year.

        Each measure's `_before` and `_change` compare only the days that both years have. A change
        is relative, but that of the load factor is a difference.
        """
        if period == "weekday":
            return _summary(self.departures, self.departures["weekday"], weeks=True)
        labels = _labels(self.departures["departure_date"], period)
        return _summary(self.departures, labels, period=period)

    def class_mix(self, period: str) -> pd.DataFrame:
        """Periods × classes, as shares of sales."""
        rows = self.departures
        labels = rows["weekday"] if period == "weekday" else _labels(rows["departure_date"], period)
        sales = self.by_class.groupby(labels).sum()
        return sales.div(sales.sum(axis=1), axis=0).dropna().rename(index=str)

    def booking_curves(self, by: str) -> pd.DataFrame:
        """DbD × the weekdays or events: mean on hand."""
        groups = self.departures[by]
        groups = groups.fillna("Ordinary days") if by == "event" else groups
        curves = self.on_hand.groupby(groups).mean().T
        return curves if len(curves.columns) else self.on_hand.mean().to_frame("All")


def departed(
    curves: Curves, fares: pd.DataFrame | None = None, events: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The weekday, sales, revenue, capacity, event and any date of each departure that has left."""
    seats = curves.capacity[:, -1]
    weekday = np.where(curves.weekday < 7, curves.weekday, -1)
    departures = pd.DataFrame(
        {
            "weekday": pd.Categorical.from_codes(weekday, WEEKDAYS),
            "sales": curves.on_hand[:, -1],
            "revenue": _revenue(curves, curves.fares(fares)),
            "capacity": np.where(np.isinf(seats), np.nan, seats),
            "event": pd.Series(index=range(len(seats)), dtype="str"),
        }
    )
    if "departure_date" in curves.snapshots:
        departures["departure_date"] = curves.grid.departures["departure_date"]
        if events is not None:
            calendar = events["name"].groupby(dates(events, "date")).first()
            departures["event"] = calendar.reindex(departures["departure_date"]).to_numpy()
    return departures[curves.left]


def average_fare(curves: Curves, fares: pd.DataFrame | None) -> float | None:
    """What a seat earned on the departures of the last 52 weeks, if that is known."""
    if not curves.left.any():
        return None
    fare = _latest_year(departed(curves, fares))["average_fare"]
    return None if pd.isna(fare) else float(fare)


def _latest_year(departures: pd.DataFrame) -> pd.Series:
    return _summary(departures, pd.Series("all", departures.index), weeks=True).iloc[0]


def _summary(
    departures: pd.DataFrame, labels: pd.Series, *, weeks: bool = False, period: str = ""
) -> pd.DataFrame:
    rows = departures.assign(period=labels)
    now = rows
    both = rows[:0]
    before = rows[:0]
    if "departure_date" in departures:
        date = rows["departure_date"]
        year = pd.Timedelta(days=YEAR) if weeks else pd.DateOffset(years=1)
        start = date.max() - year if weeks else date.min() - year
        now = rows[date > start]
        later = date + year
        # A year apart, keep the weeks that both years have departures in.
        week, week_later = ((days - date.min()).dt.days // 7 for days in (date, later))
        both = rows[(date > start) & (date >= later.min()) & week.isin(week_later)]
        before = rows.assign(period=labels if weeks else _labels(later, period))
        before = before[(later > start) & (later <= date.max()) & week_later.isin(week)]
    table = _totals(now)
    recent, earlier = (_totals(part).reindex(table.index) for part in (both, before))
    for name in MEASURES:
        table[f"{name}_before"] = earlier[name]
        base = 1 if name == "load_factor" else earlier[name].replace(0, np.nan)
        table[f"{name}_change"] = (recent[name] - earlier[name]) / base
    return table.rename(index=str).reset_index()


def _labels(date: pd.Series, period: str) -> pd.Series:
    return date.dt.to_period(PERIODS[period])


def _totals(rows: pd.DataFrame) -> pd.DataFrame:
    groups = rows.assign(
        seated=rows["sales"].where(rows["capacity"].notna()),
        priced=rows["sales"].where(rows["revenue"].notna()),
    ).groupby("period")
    total = groups[["sales", "revenue", "capacity", "seated", "priced"]].sum(min_count=1)
    return total[["sales", "revenue"]].assign(
        departures=groups.size(),
        sales_each=groups["sales"].mean(),
        revenue_each=groups["revenue"].mean(),
        load_factor=total["seated"] / total["capacity"],
        average_fare=total["revenue"] / total["priced"].replace(0, np.nan),
    )


def _revenue(curves: Curves, fare: np.ndarray) -> np.ndarray:
    """As stated, or else what each class kept, at the mean fare of its bookings."""
    if "revenue" in curves.snapshots:
        return curves.column("revenue").sum(axis=(0, 2))
    priced = curves.sold * ~np.isnan(fare)
    paid = np.nansum(priced * fare, axis=2)
    count = priced.sum(axis=2)
    mean = paid / np.where(count > 0, count, np.nan)
    kept = (curves.sold - curves.cancelled).sum(axis=2)
    revenue = np.where(kept == 0, 0, kept * mean).sum(axis=0)
    return revenue if count.any() else np.full(len(revenue), np.nan)


def _classes(curves: Curves, fares: pd.DataFrame | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Sales by class, and the lowest open class. A price stands for the class nearest in fare."""
    left = curves.left
    on_sale = curves.present & (curves.share_open > 0)
    fare = curves.fares(fares)
    net = curves.sold - curves.cancelled
    if "fare_class" in curves.snapshots:
        # Without fares, the dearer of two classes is the one that is open more often.
        mean = pd.DataFrame(fare.reshape(len(fare), -1).T).mean().fillna(0)
        order = np.lexsort((-on_sale.sum(axis=(1, 2)), -mean))
        names = [curves.classes[k] for k in order]
        net = net[order]
        on_sale = on_sale[order]
    elif fares is not None and not np.isnan(fare).all():
        ladder = fares.groupby("fare_class")["fare"].mean().sort_values(ascending=False)
        steps = ladder.to_numpy()
        rank = np.searchsorted(-(steps[1:] + steps[:-1]) / 2, -fare[0])
        lowest = (np.arange(len(steps))[:, None, None] == rank) & ~np.isnan(fare)
        names = list(ladder.index)
        net = curves.sold * lowest
        on_sale = on_sale & lowest
    else:
        return pd.DataFrame(), pd.DataFrame()
    lowest = on_sale & (on_sale[::-1].cumsum(axis=0)[::-1] == 1)
    rows = curves.grid.present[left].sum(axis=0)
    shares = lowest[:, left].sum(axis=1).T / np.maximum(rows, 1)[:, None]
    return (
        pd.DataFrame(net.sum(axis=2).T, columns=names)[left],
        pd.DataFrame(shares, curves.days_before, names)[rows > 0],
    )
