"""Where each departure will end: the methods, their rolling backtest, and its uses."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from scipy import optimize, special

from rmcore.demand.forecast import pickup, similar
from rmcore.demand.forecast.history import YEAR, Cases, History
from rmcore.errors import InputError
from rmcore.stats.arrays import error_measures
from rmcore.tables.capacity import crowded
from rmcore.tables.snapshots import SOLD_OUT

TEXTBOOK = {
    "advanced-pickup": pickup.advanced,
    "classical-pickup": pickup.classical,
    "multiplicative-pickup": pickup.multiplicative,
    "regression": pickup.regression,
    "moving-average": pickup.moving_average,
    "exponential-smoothing": pickup.smoothing,
}
METHODS = ("auto", "similar", *TEXTBOOK)
# A handicap on the log of each method's error, so that a run of luck does not unseat a sound one.
HANDICAP = {
    "similar": -0.2,
    "advanced-pickup": 0,
    "classical-pickup": 0.05,
    "multiplicative-pickup": 0.1,
    "regression": 0.05,
    "moving-average": 0.1,
    "exponential-smoothing": 0.1,
}
SHARPNESS = 12  # A method with 6% more error than another gets half its weight.
ERROR_HALF_LIFE = 180  # In days.
# With so many past errors, they count for half, and what is assumed beforehand for the rest.
ERRORS_FOR_WEIGHTS = 30
ERRORS_FOR_INTERVALS = 40
LEADS = np.array([1, 3, 7, 14, 28, 56, 84, 126, 182, 273, 364, 546, 728, 100_000])
REPLAYS = 180  # Past departures that are forecast again at each of those days ahead.
LEVELS = np.array([0.1, 0.9])
NORMAL_AS_LOGISTIC = np.array([0, 1.7])


@dataclass(frozen=True)
class Forecasts:
    """Every method's forecasts, first of the departures on sale and then of past ones."""

    history: History
    cases: Cases
    past: np.ndarray  # Which cases are the backtest's.
    stage: np.ndarray  # The number of the backtest's DbD that is nearest to each case.
    finals: dict[str, np.ndarray]
    spread: np.ndarray  # The scale of each case's error.
    stand_in: dict[str, np.ndarray]  # Where a method had too little history.
    shares: pd.DataFrame  # Each method's weight in `auto` today, by days ahead.

    @classmethod
    def of(cls, history: History, averaging: pickup.Averaging) -> "Forecasts":
        if not history.complete.any():
            raise InputError(
                f"No departure had left by {np.datetime64(history.today, 'D')} with a complete "
                "record, so there is nothing to learn from. Add history, or choose a later date."
            )
        cases, past, columns = _cases(history)
        place = np.interp(history.days_before[cases.column], *_stages(history, columns))
        # The methods learn from ordinary dates, and forecast each date as if it were one.
        lift = history.lift[cases.row, -1]
        as_ordinary = replace(cases, on_hand=cases.on_hand / history.lift[cases.row, cases.column])
        raw, spread = _with_groups(history.ordinary, as_ordinary, averaging, columns, place)
        raw = {name: lift * final for name, final in raw.items()}
        spread *= lift
        simpler = pd.DataFrame(raw)[["advanced-pickup", "moving-average"]]
        fallback = simpler.iloc[:, 0].fillna(simpler.iloc[:, 1]).to_numpy()
        finals = {name: np.where(np.isnan(x), fallback, x) for name, x in raw.items()}
        finals = {name: _bounded(history, cases, x) for name, x in finals.items()}
        finals["similar"] = _bounded(history, cases, finals["similar"], ceiling=True)
        stage = place.round().astype(int)
        stacked = np.array(list(finals.values()))
        # A past event's lift was measured on its own outcome, so it is no test.
        past &= ~np.isnan(fallback) & (lift == 1)
        weights, latest = _weights(history, cases, past, stage, finals)
        finals["auto"] = _bounded(history, cases, (weights * stacked).sum(axis=0), ceiling=True)
        # On a short history, bookings are taken to vary as counts do, with a doubtful mean.
        to_come = np.abs(fallback - cases.on_hand)
        spread = np.where(np.isnan(spread), np.sqrt(2 * to_come + (0.2 * to_come) ** 2), spread)
        # Where two sound methods part, the market is changing in a way that past residuals miss.
        spread = np.hypot(spread, (finals["similar"] - finals["advanced-pickup"]) / 2)
        stand_in = {name: np.isnan(x) for name, x in raw.items()} | {
            "auto": np.isnan(raw["similar"])
        }
        shares = pd.DataFrame(latest, history.days_before[columns[: len(latest)]], list(raw))
        return cls(history, cases, past, stage, finals, np.maximum(spread, 0.3), stand_in, shares)

    @property
    def live(self) -> np.ndarray:
        return self.history.day[self.cases.row] > self.history.as_of

    def table(self, method: str = "auto") -> pd.DataFrame:
        """One row per departure on sale."""
        history = self.history
        live = self.live
        cases = self.cases[live]
        final = self.finals[known_method(method)][live]
        low, high = (
            _bounded(history, cases, final + self.spread[live] * error, method in METHODS[:2])
            for error in self._errors(method)[self.stage[live]].T
        )
        departures = history.curves.grid.departures.drop(columns="weekday", errors="ignore")
        table = departures.iloc[cases.row].assign(
            days_before=history.day[cases.row] - history.as_of,
            on_hand=cases.on_hand,
            forecast=final,
            low=np.minimum(low, final),
            high=np.maximum(high, final),
            short_history=self.stand_in[method][live],
        )
        seats = history.capacity[cases.row]
        if np.isfinite(seats).any():
            table["capacity"] = np.where(np.isinf(seats), np.nan, seats)
            table["sell_out"] = np.where(np.isinf(seats), np.nan, self._sell_out(method)[live])
        return table.reset_index(drop=True)

    def accuracy(self) -> pd.DataFrame:
        """The backtest's MAE, RMSE, MAPE and bias, and the weight in `auto`, by days ahead."""
        cases = self.cases[self.past]
        actual = self.history.sales[cases.row, -1]
        ahead = self.history.days_before[cases.column]
        rows = []
        for method, days in product(METHODS, np.unique(ahead)):
            here = ahead == days
            error = self.finals[method][self.past][here] - actual[here]
            weight = self.shares.get(method, {}).get(days, np.nan)
            measures = error_measures(error, actual[here]).values()
            rows.append((days, *measures, method, here.sum(), weight))
        columns = ["days_ahead", "mae", "rmse", "mape", "bias", "method", "departures", "weight"]
        return pd.DataFrame(rows, columns=columns)

    def _errors(self, method: str) -> np.ndarray:
        """Stages × levels: quantiles of past errors over their spread, shrunk to a wide normal."""
        scaled = (self.history.sales[self.cases.row, -1] - self.finals[method]) / self.spread
        quantiles = np.tile(1.2 * special.ndtri(LEVELS), (self.stage.max(initial=0) + 1, 1))
        # Errors made on a short history say little of those to come on a longer one.
        comparable = self.past & ~self.stand_in["similar"]
        for stage, prior in enumerate(quantiles):
            if len(errors := scaled[comparable & (np.abs(self.stage - stage) <= 1)]):
                trust = len(errors) / (len(errors) + ERRORS_FOR_INTERVALS)
                quantiles[stage] = trust * np.quantile(errors, LEVELS) + (1 - trust) * prior
        return quantiles

    def _sell_out(self, method: str) -> np.ndarray:
        """A logistic curve in each forecast's distance from full, calibrated on the backtest.

        Errors pile up just under the capacity, so the interval's quantiles would understate it.
        """
        full = SOLD_OUT * self.history.capacity[self.cases.row]
        distance = np.clip((self.finals[method] - full) / self.spread, -10, 10)
        x = np.column_stack([np.ones(len(full)), np.nan_to_num(distance)])
        rows = self.past & np.isfinite(full)
        happened = (self.history.sales[self.cases.row, -1] >= full)[rows]

        def loss(beta: np.ndarray) -> tuple[float, np.ndarray]:
            score = x[rows] @ beta
            moved = beta - NORMAL_AS_LOGISTIC
            value = (np.logaddexp(0, score) - happened * score).sum() + moved @ moved
            return value, x[rows].T @ (special.expit(score) - happened) + 2 * moved

        beta = optimize.minimize(loss, NORMAL_AS_LOGISTIC, jac=True).x
        return np.where(_floor(self.history, self.cases) >= full, 1, special.expit(x @ beta))


def known_method(method: str) -> str:
    if method not in METHODS:
        raise InputError(f"The method is {method!r}. Use one of {', '.join(METHODS)}.")
    return method


def _cases(history: History) -> tuple[Cases, np.ndarray, np.ndarray]:
    """The departures on sale and the backtest's, which of them are past, and its columns."""
    live = history.on_sale()
    furthest = history.days_before[live.column].max(initial=56)
    columns = np.unique(history.column(LEADS[: np.searchsorted(LEADS, furthest) + 1]))[::-1]
    left = np.flatnonzero(history.complete)
    left = left[history.day[left] > history.day[left[-1]] - YEAR]
    # Steps of the golden ratio spread the sample evenly over dates, weekdays and flights.
    left = np.sort(left[np.argsort(np.arange(len(left))[::-1] * 0.6180339887 % 1)[:REPLAYS]])
    stage, row = np.nonzero(history.known[left][:, columns].T)
    past = history.replayed(left[row], columns[stage])
    joined = Cases(*map(np.append, vars(live).values(), vars(past).values()))
    return joined, np.arange(len(joined.row)) >= len(live.row), columns


def _stages(history: History, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return history.days_before[columns], np.arange(len(columns))


def _with_groups(
    history: History,
    cases: Cases,
    averaging: pickup.Averaging,
    columns: np.ndarray,
    place: np.ndarray,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """A group is no sign of pace: it adds at most itself to what was coming without it."""
    finals, spread = _each_method(history, cases, averaging, columns, place)
    block = history.in_blocks(cases)
    if (grouped := block > 0).any():
        steps = history.blocks.cumsum(axis=1)
        without = replace(history, sales=history.sales - steps, demand=history.demand - steps)
        others = replace(cases, on_hand=cases.on_hand - block)[grouped]
        alone, _ = _each_method(without, others, averaging, columns, place[grouped])
        for name, final in alone.items():
            finals[name][grouped] = np.minimum(finals[name][grouped], final + block[grouped])
    return finals, spread


def _each_method(
    history: History,
    cases: Cases,
    averaging: pickup.Averaging,
    columns: np.ndarray,
    place: np.ndarray,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each method's finals, and the spread of the similar days."""
    regressed, spread = _similar(history, cases, columns, place)
    textbook = {name: method(history, cases, averaging).copy() for name, method in TEXTBOOK.items()}
    return {"similar": regressed} | textbook, spread


def _similar(history: History, cases: Cases, columns: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Finals and spreads. A case between two of the backtest's DbD takes after both."""
    found = np.zeros((2, len(place)))
    for stage, column in enumerate(columns):
        share = 1 - np.abs(place - stage)
        if (near := share > 0).any():
            found[:, near] += share[near] * np.array(similar.regress(history, cases[near], column))
    return found


def _weights(
    history: History, cases: Cases, past: np.ndarray, stage: np.ndarray, finals: dict
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Methods × cases, from the errors that were known at each origin. Also today's, by stage."""
    handicap = np.array([HANDICAP[method] for method in finals])
    errors = np.abs(np.array(list(finals.values())) - history.sales[cases.row, -1])
    weights = np.zeros_like(errors)
    latest = []
    for number in range(stage.max(initial=0) + 1):
        here = stage == number
        day = history.day[cases.row[here & past]]
        fresh = errors[:, here & past] * 0.5 ** ((history.today - day) / ERROR_HALF_LIFE)
        totals = np.pad(fresh.cumsum(axis=1), ((0, 0), (1, 0))) + 1e-9
        count = np.searchsorted(day, np.append(cases.origin[here], history.today), "right")
        trust = count / (count + ERRORS_FOR_WEIGHTS)
        score = trust * np.log(totals[:, count]) + handicap[:, None]
        shares = special.softmax(-SHARPNESS * score, axis=0)
        weights[:, here] = shares[:, :-1]
        latest.append(shares[:, -1])
    return weights, latest


def _floor(history: History, cases: Cases) -> np.ndarray:
    return np.zeros(len(cases.row)) if history.falls else cases.on_hand


def _bounded(
    history: History, cases: Cases, final: np.ndarray, ceiling: bool = False
) -> np.ndarray:
    """Keep under the capacity, and above on hand unless bookings can be cancelled.

    With `ceiling`, an unknown capacity is the most sold by each origin, if finals crowd under it.
    """
    seats = history.capacity[cases.row]
    finals = history.sales[history.complete, -1]
    day = history.day[history.complete]
    if ceiling and crowded(finals):
        highest = np.append(np.inf, np.maximum.accumulate(finals))
        seats = np.where(np.isinf(seats), highest[day.searchsorted(cases.origin, "right")], seats)
    return np.maximum(np.minimum(final, seats), _floor(history, cases))
