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
ORDINARY = "Ordinary days"
ALL_DAYS = "All days"
MIN_DAYS_COMPARED = 28  # Fewer days in common say nothing of a whole year.
MEASURES = ("sales_each", "revenue_each", "load_factor", "average_fare")


@dataclass(frozen=True)
class Sales:
    """The departures that have left."""

    departures: pd.DataFrame  # As `departed` gives them.
    on_hand: pd.DataFrame  # Departures × DbD, NaN before a balance brought forward.
    by_class: pd.DataFrame  # Departures × classes, dearest first. No columns without classes.
    # Ordinary days, each event and all, then DbD × classes: the share with that one lowest.
    lowest_open: dict[str, pd.DataFrame]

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
        departures = departed(curves, fares, events)
        return cls(departures, on_hand[left], *_classes(curves, fares, departures["event"]))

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

    def by_day(self) -> pd.DataFrame:
        """Totals, `MEASURES` and any `event` for each `departure_date`."""
        dates = self.departures["departure_date"]
        table = _totals(self.departures.assign(period=dates))
        table["event"] = self.departures["event"].groupby(dates).first()
        return table.rename_axis("departure_date").reset_index()

    def class_mix(self, period: str) -> pd.DataFrame:
        """Periods, weekdays or events × classes, as shares of sales."""
        sales = self.by_class.groupby(self._groups(period)).sum()
        return sales.div(sales.sum(axis=1), axis=0).dropna().rename(index=str)

    def booking_curves(self, by: str, kinds: dict[str, str] | None = None) -> pd.DataFrame:
        """DbD × the weekdays or events, or their `kinds`: mean on hand."""
        groups = self._groups(by)
        curves = self.on_hand.groupby(groups.replace(kinds) if kinds else groups).mean().T
        return curves if len(curves.columns) else self.on_hand.mean().to_frame("All")

    def _groups(self, by: str) -> pd.Series:
        if by in PERIODS:
            return _labels(self.departures["departure_date"], by)
        return self.departures[by].fillna(ORDINARY) if by == "event" else self.departures[by]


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
            "revenue": curves.revenue(fares)[..., -1].sum(axis=0),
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


@dataclass(frozen=True)
class MissingFares:
    """What the revenue of some departures had to do without."""

    seats: pd.Series  # By class: those that count at the average fare.
    share: float  # Those, of all seats.
    departures: int  # With sales but no fare at all. They have no revenue.

    @classmethod
    def of(cls, curves: Curves, fares: pd.DataFrame | None, among: np.ndarray) -> "MissingFares":
        """`among` marks the departures. A market without any fare misses none."""
        seats = curves.without_fare(fares)
        has_revenue = ~np.isnan(curves.revenue(fares)[..., -1]).any(axis=0)
        assumed = pd.Series(seats[:, among & has_revenue].sum(axis=1), curves.classes)
        share = assumed.sum() / max(curves.on_hand[among, -1].sum(), 1)
        left_out = int((among & ~has_revenue).sum()) if has_revenue.any() else 0
        return cls(assumed[assumed > 0], share, left_out)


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
        if weeks and (date.max() - later.min()).days + 1 < MIN_DAYS_COMPARED:
            both = before = rows[:0]
    table = _totals(now)
    recent, earlier = (_totals(part).reindex(table.index) for part in (both, before))
    table["share_compared"] = recent["departures"] / table["departures"]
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


def _classes(
    curves: Curves, fares: pd.DataFrame | None, events: pd.Series
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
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
        return pd.DataFrame(), {}
    lowest = on_sale & (on_sale[::-1].cumsum(axis=0)[::-1] == 1)
    kinds = {ALL_DAYS: events.index} | dict(events.groupby(events.fillna(ORDINARY)).groups)
    lowest_open = {}
    for kind, departures in kinds.items():
        rows = curves.grid.present[departures].sum(axis=0)
        shares = lowest[:, departures].sum(axis=1).T / np.maximum(rows, 1)[:, None]
        lowest_open[kind] = pd.DataFrame(shares, curves.days_before, names)[rows > 0]
    return pd.DataFrame(net.sum(axis=2).T, columns=names)[left], lowest_open
