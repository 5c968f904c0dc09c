"""The terms of the demand model: functions of the departure and of DbD."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, combinations

import numpy as np
import pandas as pd

from rmcore.stats.array_design import Block
from rmcore.stats.splines import Basis, levels, p_spline
from rmcore.tables.days import day_numbers
from rmcore.tables.schema import require
from rmcore.tables.snapshots import dates, numbers, weekdays

NONE = ""
DBD = "days_before"
BOOKING_WEEKDAY = "booking_weekday"
TREND = "trend"
YEAR = 365.25
THURSDAY = 3  # The weekday of 1 January 1970.
MAX_EVENTS = 20
READ = ["departure_date", "departure_time", "weekday"]  # All that describes a departure.
MOST_REMEMBERED = 5000  # Departures.
CALENDAR_PENALTY = 3.0  # In departures: how firmly `smoother` holds an effect to zero.
# How many of each covariate's smoothest functions enter its interactions.
IN_VOLUME = {DBD: 5, "weekday": 6, "departure_time": 4, "day_of_year": 6}
IN_PAIRS = {"weekday": 6, "departure_time": 3, "day_of_year": 4}


@dataclass(frozen=True)
class Covariates:
    """The bases for whichever covariates vary in a market's data."""

    bases: dict[str, Basis]
    event_names: tuple[str, ...]
    event_days: np.ndarray  # Days since 1970.
    event_codes: np.ndarray  # Each of those days' place in `event_names`.
    booking_weekday: bool

    @classmethod
    def of(
        cls,
        departures: pd.DataFrame,
        days_before: np.ndarray,
        bookings: np.ndarray,
        events: pd.DataFrame | None,
        *,
        daily: bool,
    ) -> "Covariates":
        """Centre the bases on where the bookings are, given as departures × DbD."""
        bases = {}
        sold = bookings.sum(axis=1) + 1e-6
        if len(days_before) > 1:
            size = int(np.clip(len(days_before) + 1, 4, 14))
            bases[DBD] = p_spline(np.sqrt(days_before), bookings.sum(axis=0), size)
        for name, values in departure_values(departures).items():
            known = ~np.isnan(values)
            x, weights = values[known], sold[known]
            distinct = len(np.unique(x))
            if name == "weekday" and distinct > 1:
                bases[name] = levels(x, weights, 7)
            elif name == "departure_time" and distinct > 1:
                bases[name] = p_spline(x, weights, int(np.clip(distinct + 2, 4, 10)))
            elif name == "day_of_year" and distinct > 7:
                bases[name] = p_spline(x, weights, 24, period=YEAR)
            elif name == TREND and distinct > 7 and (years := np.ptp(x) / YEAR) > 1:
                # Knots are about a year apart, so that the trend cannot stand in for the season.
                bases[name] = p_spline(x, weights, 2 + round(years), degree=2)
        weekly = daily and "weekday" in bases and len(days_before) > 7
        return cls(bases, *_event_calendar(departures, events), weekly)

    def rows(self, departures: pd.DataFrame) -> np.ndarray:
        """Functions × departures. A covariate that is not given counts as the market's average."""
        # Advice asks for the same departures dozens of times.
        if len(departures) > MOST_REMEMBERED:
            return self._rows(departures)
        given = [name for name in READ if name in departures]
        key = len(departures), *((name, _content(departures[name].to_numpy())) for name in given)
        if (found := self._latest.get(key)) is None:
            self._latest.clear()
            found = self._latest[key] = self._rows(departures)
        return found.copy()

    @cached_property
    def _latest(self) -> dict[tuple, np.ndarray]:
        return {}

    def _rows(self, departures: pd.DataFrame) -> np.ndarray:
        values = departure_values(departures)
        parts = {name: basis(values[name]) for name, basis in self.bases.items() if name != DBD}
        for first, second in self._pairs:
            pair = parts[first][: IN_PAIRS[first], None] * parts[second][: IN_PAIRS[second]]
            parts[f"{first} × {second}"] = pair.reshape(-1, len(departures))
        event = np.full(len(departures), -1)
        if self.event_names and "departure_date" in departures:
            place = pd.Index(self.event_days).get_indexer(day_numbers(dates(departures)))
            event = np.where(place < 0, -1, self.event_codes[place])
        parts["event"] = event == np.arange(len(self.event_names))[:, None]
        parts[BOOKING_WEEKDAY] = harmonics(values["weekday"])
        parts[NONE] = np.ones((1, len(departures)))
        return np.concatenate([parts[name] for name in self._row_roughness])

    def columns(self, days_before: np.ndarray) -> np.ndarray:
        """Functions × DbD."""
        curve = [self.bases[DBD](np.sqrt(days_before))] if DBD in self.bases else []
        return np.concatenate([np.ones((1, len(days_before))), *curve, harmonics(days_before)])

    def smoother(self, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The matrix that takes a value for each departure to coefficients of its `rows`."""
        roughness = np.concatenate(list(self._row_roughness.values()))
        roughness[0] = 1e-9  # The mean is free.
        weighted = rows * weights
        return np.linalg.inv(weighted @ rows.T + CALENDAR_PENALTY * np.diag(roughness)) @ weighted

    def volume_blocks(self) -> list[Block]:
        """The intercept, the main effects and their pairwise interactions."""
        blocks = [self._block("intercept", NONE, NONE, 1, 0)]
        if DBD in self.bases:
            blocks.append(self._block(DBD, NONE, NONE, 1, self.bases[DBD].size))
        for name, roughness in self._row_roughness.items():
            if name not in (NONE, BOOKING_WEEKDAY):
                blocks.append(self._block(name, NONE, name, len(roughness), 0))
            if name in IN_VOLUME and DBD in self.bases:
                term = f"{name} × {DBD}"
                blocks.append(self._block(term, NONE, name, IN_VOLUME[name], IN_VOLUME[DBD]))
        if self.booking_weekday:
            row = self._first_row(BOOKING_WEEKDAY)
            column = 1 + self.bases[DBD].size
            places = range(row, row + 6), range(column, column + 6)
            blocks.append(Block(BOOKING_WEEKDAY, *places, NONE, np.ones(6), _weekday_tie()))
        return blocks

    def interactions(self, term: str, layer: str, sizes: dict[str, int]) -> list[Block]:
        """A layer times each covariate in `sizes`, taking that many of its smoothest functions."""
        return [
            self._block(f"{term} × {name}", layer, *((NONE, 1, n) if name == DBD else (name, n, 0)))
            for name, n in sizes.items()
            if name in self.bases
        ]

    def by_weekday_and_dbd(self, layer: str, size: int) -> list[Block]:
        """A layer times each weekday's own curve, of `size` functions of DbD."""
        if not {"weekday", DBD} <= set(self.bases):
            return []
        return [self._block(f"{layer} × weekday × {DBD}", layer, "weekday", 6, size)]

    def varying(self, layer: str, sizes: dict[str, int]) -> list[Block]:
        """An unpenalised coefficient for a layer, and its interactions."""
        return [self._block(layer, layer, NONE, 1, 0), *self.interactions(layer, layer, sizes)]

    def _block(self, term: str, layer: str, row: str, row_size: int, dbd_size: int) -> Block:
        along_rows = self._row_roughness[row][:row_size]
        along_dbd = self.bases[DBD].roughness[:dbd_size] if dbd_size else np.ones(1)
        rows = range(self._first_row(row), self._first_row(row) + len(along_rows))
        columns = range(1, 1 + len(along_dbd)) if dbd_size else range(1)
        roughness = np.kron(along_rows, along_dbd) * bool(row or dbd_size)
        return Block(term, rows, columns, layer, roughness)

    def _first_row(self, name: str) -> int:
        starts = accumulate(map(len, self._row_roughness.values()), initial=0)
        return dict(zip(self._row_roughness, starts, strict=False))[name]

    @property
    def _pairs(self) -> list[tuple[str, str]]:
        return list(combinations([name for name in IN_PAIRS if name in self.bases], 2))

    @cached_property
    def _row_roughness(self) -> dict[str, np.ndarray]:
        """The groups of departure functions, in the order in which `rows` stacks them."""
        groups: dict[str, np.ndarray] = {NONE: np.ones(1)}
        groups |= {name: basis.roughness for name, basis in self.bases.items() if name != DBD}
        for pair in self._pairs:
            groups[" × ".join(pair)] = np.kron(*(groups[name][: IN_PAIRS[name]] for name in pair))
        if self.event_names:
            groups["event"] = np.ones(len(self.event_names))
        return groups | {BOOKING_WEEKDAY: np.ones(6)}


def departure_values(departures: pd.DataFrame) -> dict[str, np.ndarray]:
    """Each departure covariate as a number, with NaN where it is not given."""
    unknown = np.full(len(departures), np.nan)
    time = numbers(departures, "departure_time") if "departure_time" in departures else unknown
    if "departure_date" not in departures or departures["departure_date"].isna().all():
        weekday = weekdays(departures)
        season = unknown
        day = unknown
    else:
        date = dates(departures).to_numpy()
        one_day = np.timedelta64(1, "D")
        day = (date - np.datetime64(0, "D")) / one_day
        season = (date - date.astype("datetime64[Y]")) / one_day
        weekday = (day + THURSDAY) % 7
    return {"weekday": weekday, "departure_time": time, "day_of_year": season, TREND: day}


def harmonics(days: np.ndarray) -> np.ndarray:
    """The six waves that span every weekly pattern with mean zero."""
    angle = 2 * np.pi / 7 * np.arange(1, 4)[:, None] * days
    return np.nan_to_num(np.concatenate([np.cos(angle), np.sin(angle)]))


def _content(values: np.ndarray) -> tuple:
    return tuple(values) if values.dtype == object else (values.dtype, values.tobytes())


def _weekday_tie() -> np.ndarray:
    """Waves in (weekday − DbD), written as products of a wave in each: the angle-sum rule."""
    weekday, days = np.divmod(np.arange(49), 7)
    products = (harmonics(weekday)[:, None] * harmonics(days)).reshape(36, 49)
    return products @ harmonics(weekday - days).T / 3.5**2


def _event_calendar(
    departures: pd.DataFrame, events: pd.DataFrame | None
) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    """An effect for each of the commonest events, and one for all the others."""
    if events is None or "departure_date" not in departures:
        return (), np.empty(0, int), np.empty(0, int)
    require(events, ("date", "name"), "events")
    names = events["name"].astype("str").set_axis(day_numbers(dates(events, "date")))
    names = names[~names.index.duplicated()]
    seen = names[names.index.isin(day_numbers(dates(departures)))].value_counts()
    codes, kept = pd.factorize(names.where(names.isin(seen.index[:MAX_EVENTS]), "Other events"))
    return tuple(kept), names.index.to_numpy(), codes
