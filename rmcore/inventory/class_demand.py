"""A model of requests by class, period and kind of departure, fitted to unconstrained history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.tables.schema import require
from rmcore.tables.snapshots import dates, departure_key, numbers, today, weekdays, whole_histories

MAX_PERIODS = 40
MAX_EVENTS = 6
# How many ordinary departures a weekday's or event's level, and a weekday's curve, are mixed with.
LEVEL_PRIOR = 1
CURVE_PRIOR = 30


@dataclass(frozen=True)
class ClassDemand:
    """Requests are Poisson, around rates that each departure scales by gamma factors of mean 1."""

    classes: tuple[str, ...]
    edges: np.ndarray  # The DbD at which each period starts, and then that at which the last ends.
    rates: np.ndarray  # Kinds × periods × classes. A kind is a weekday with an event, or none.
    departures: pd.DataFrame  # Those gone, with their `kind` and `weekday` (0 to 6, or −1).
    share_open: np.ndarray  # Departures × periods × classes: the historical policy.
    sold: np.ndarray  # What it sold of each class, on the average departure.
    spread: float  # The standard deviation of the factor that all classes share.
    class_spread: np.ndarray  # And that of each class's own factor.
    caveats: tuple[str, ...] = ()  # Where the history could not tell the demand.

    @classmethod
    def of(cls, snapshots: pd.DataFrame, events: pd.DataFrame | None = None) -> "ClassDemand":
        """Fit to the departures that have left. The snapshots need a `demand` column."""
        require(snapshots, ("days_before", "fare_class", "bookings", "demand"), "snapshots")
        rows = _complete(snapshots)
        departure = rows.groupby(departure_key(rows), dropna=False).ngroup().to_numpy()
        heads = rows.iloc[np.unique(departure, return_index=True)[1]]
        period, edges = _periods(numbers(rows, "days_before"))
        rank, classes = pd.factorize(rows["fare_class"].astype("str"), use_na_sentinel=False)
        shape = len(heads), len(edges) - 1, len(classes)
        cells = np.ravel_multi_index((departure, period, rank), shape)

        def total(values: np.ndarray | None) -> np.ndarray:
            return np.bincount(cells, values, np.prod(shape)).reshape(shape)

        demand = total(np.nan_to_num(numbers(rows, "demand")))
        closed = total(np.nan_to_num(1 - numbers(rows, "open"))) if "open" in rows else 0
        weekday = np.nan_to_num(weekdays(heads), nan=-1).astype(int)
        kind, rates = _rates(demand, weekday, _event_codes(heads, events))
        departures = heads[departure_key(rows)].assign(kind=kind, weekday=weekday)
        return cls(
            tuple(classes),
            edges,
            rates,
            departures.reset_index(drop=True),
            1 - closed / np.maximum(total(None), 1),
            total(numbers(rows, "bookings")).sum(axis=1).mean(axis=0),
            *_spreads(demand.sum(axis=1), rates.sum(axis=1)[kind]),
        )

    @property
    def kind(self) -> np.ndarray:
        return self.departures["kind"].to_numpy()

    def select(self, classes: Sequence[str], scale: np.ndarray | float = 1.0) -> "ClassDemand":
        """These classes in this order, with their demand scaled."""
        at = [self.classes.index(name) for name in classes]
        return replace(
            self,
            classes=tuple(classes),
            rates=self.rates[..., at] * scale,
            share_open=self.share_open[..., at],
            sold=self.sold[at] * scale,
            class_spread=self.class_spread[at],
        )

    def weights(self, weekday: int | None = None) -> np.ndarray:
        """Each kind's share of one weekday's departures, or of all."""
        chosen = self.kind[self.departures["weekday"] == weekday]
        counts = np.bincount(chosen if len(chosen) else self.kind, minlength=len(self.rates))
        return counts / counts.sum()

    def weights_for(self, departures: pd.DataFrame, events: pd.DataFrame | None) -> np.ndarray:
        """Departures × kinds, for dates to come: their own kind, or failing that their weekday."""
        both = pd.concat([self.departures, departures])[["departure_date"]]
        weekday = weekdays(both).astype(int)
        event = _event_codes(both, events)
        past = len(self.departures)
        known = dict(zip(zip(weekday[:past], event[:past], strict=True), self.kind, strict=True))
        usual = [self.weights(day) for day in range(7)]
        own = np.eye(len(self.rates))
        coming = zip(weekday[past:], event[past:], strict=True)
        return np.array([own[known[key]] if key in known else usual[key[0]] for key in coming])

    def to_come(self, days_before: float = np.inf) -> np.ndarray:
        """Kinds × classes: the requests expected after the snapshot at this DbD."""
        return np.clip((days_before - self.edges[1:]) / -np.diff(self.edges), 0, 1) @ self.rates

    def variance(self, mean: np.ndarray) -> np.ndarray:
        """Of the requests for one kind of departure, with classes along the last axis."""
        return mean + mean**2 * ((1 + self.spread**2) * (1 + self.class_spread**2) - 1)

    def moments(
        self, weights: np.ndarray, days_before: float = np.inf, scale: float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of each class's demand to come, over a mix of kinds."""
        each = scale * self.to_come(days_before)
        mean = weights @ each
        return mean, np.sqrt(weights @ (self.variance(each) + (each - mean) ** 2))


def _complete(snapshots: pd.DataFrame) -> pd.DataFrame:
    """Leave out departures still on sale, and those that were selling before the data starts."""
    whole = whole_histories(snapshots, snapshots.groupby("days_before")["demand"].mean())
    if whole.any():
        return snapshots[whole]
    if not (gone := dates(snapshots) <= today(snapshots)).any():
        raise InputError("No departure has left yet, so there is no history. Add earlier ones.")
    return snapshots[gone]


def _periods(days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's period, and their edges. Many snapshots are merged, the early ones most."""
    ends = np.unique(days)
    start = 2 * ends[-1] - ends[-2] if len(ends) > 1 else ends[-1] + 1
    if len(ends) > MAX_PERIODS:
        ends = ends[np.unique((np.linspace(0, 1, MAX_PERIODS, False) ** 2 * len(ends)).astype(int))]
    return len(ends) - np.searchsorted(ends, days, "right"), np.append(start, ends[::-1])


def _event_codes(departures: pd.DataFrame, events: pd.DataFrame | None) -> np.ndarray:
    """0 on an ordinary day. The longest events have a code each, and the others share one."""
    if events is None or "departure_date" not in departures:
        return np.zeros(len(departures), int)
    names = events["name"].set_axis(dates(events, "date"))
    names = names[~names.index.duplicated()]
    codes = np.minimum(names.value_counts().index.get_indexer(names), MAX_EVENTS) + 1
    return pd.Series(codes, names.index).reindex(dates(departures), fill_value=0).to_numpy()


def _rates(
    demand: np.ndarray, weekday: np.ndarray, event: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each departure's kind, and each kind's rates: its weekday's, times its event's lift."""
    ordinary = (event == 0) | event.all()
    usual = demand[ordinary].mean(axis=0)
    totals = np.maximum(usual.sum(axis=0), 1e-12)
    by_weekday = np.zeros((8, *usual.shape))
    for day in np.unique(weekday):
        own = demand[ordinary & (weekday == day)]
        level = (own.sum(axis=(0, 1)) / totals + LEVEL_PRIOR) / (len(own) + LEVEL_PRIOR)
        by_weekday[day] = (own.sum(axis=0) + CURVE_PRIOR * level * usual) / (len(own) + CURVE_PRIOR)
    seen, expected = (
        np.bincount(event, values) + LEVEL_PRIOR * totals.sum()
        for values in (demand.sum(axis=(1, 2)), by_weekday.sum(axis=(1, 2))[weekday])
    )
    kinds, kind = np.unique(np.column_stack([weekday, event]), axis=0, return_inverse=True)
    return kind, by_weekday[kinds[:, 0]] * (seen / expected)[kinds[:, 1], None, None]


def _spreads(totals: np.ndarray, expected: np.ndarray) -> tuple[float, np.ndarray]:
    """By moments: what classes have in common, and what each varies beyond that and Poisson."""
    errors = totals - expected
    excess = errors.T @ errors - np.diag(expected.sum(axis=0))
    scale = expected.T @ expected + 1e-9
    between = ~np.eye(totals.shape[1], dtype=bool)
    shared = max(excess[between].sum() / scale[between].sum(), 0) if between.any() else 0.0
    own = np.maximum((1 + np.diag(excess) / np.diag(scale)) / (1 + shared) - 1, 0)
    return float(np.sqrt(shared)), np.sqrt(own)
