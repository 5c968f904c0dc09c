"""What each policy for a class market would earn on the same simulated demand."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.advice.buy_down import class_bcvs
from rmcore.errors import InputError
from rmcore.inventory import hindsight, policies
from rmcore.inventory.amounts import amounts
from rmcore.inventory.class_demand import ClassDemand
from rmcore.inventory.overbooking import overbook
from rmcore.inventory.policies import Policy, Schedule
from rmcore.inventory.requests import Frictions, Requests
from rmcore.inventory.simulation import Cabin, Outcome, scores, sell, share

HISTORICAL = "Historical policy"
FIRST_COME = "First come, first served"
DYNAMIC = "Dynamic programme"
TYPED = "Your limits"
MOST_MISFIT = 0.25  # Beyond it, the model's error is larger than any likely gain.
HINDSIGHT = "Best schedule in hindsight"
PRIORITY = "Priority allocation"
NO_FRICTION = Frictions()
STRESS = Frictions(buy_down=0.3, no_shows=0.1, forecast_error=0.25)
FRICTION_NAMES = {
    "buy_down": "Buy-down",
    "no_shows": "No-shows",
    "forecast_error": "Forecast error",
}


@dataclass(frozen=True)
class Trial:
    """The settings of a simulation."""

    capacity: int
    frictions: Frictions = NO_FRICTION
    denied_cost: float | None = None  # The dearest fare, unless given.
    departures: int = 500
    seed: int = 0

    def cabin(self, fares: np.ndarray, demand: np.ndarray) -> Cabin:
        """Every policy may overbook alike, so that gains come from the policy alone."""
        cost = self.denied_cost or fares[0]
        fare = np.average(fares, weights=demand + 1e-9)
        allowance = overbook(self.capacity, self.frictions.no_shows, fare, cost).allowance
        return Cabin(fares, self.capacity, allowance, cost)


@dataclass(frozen=True)
class Study:
    scores: pd.DataFrame  # A row per policy, with the historical one first.
    mix: pd.DataFrame  # Policies × classes: bookings per departure.
    demand: ClassDemand
    cabin: Cabin
    departure: np.ndarray  # The departure in the history that each simulated one repeats.
    classes_open: np.ndarray | None = None  # In hindsight, as simulated departures × periods.

    @classmethod
    def of(
        cls, outcomes: dict[str, Outcome], demand: ClassDemand, cabin: Cabin, requests: Requests
    ) -> "Study":
        table = scores(outcomes, cabin, ceilings=(HINDSIGHT, PRIORITY))
        sold = [outcome.sold.mean(axis=0) for outcome in outcomes.values()]
        mix = pd.DataFrame(sold, list(outcomes), list(demand.classes))
        return cls(table, mix, demand, cabin, requests.departure)

    @property
    def actual(self) -> float:
        """What the departures really earned, to hold against the replay of their policy."""
        return float(self.demand.sold @ self.cabin.fares)

    @property
    def replayed(self) -> float:
        return float(self.scores["revenue"].iloc[0])

    @property
    def believable(self) -> bool:
        """For a trial with history's own settings: whether its replay earns about what it did."""
        return abs(self.replayed - self.actual) <= MOST_MISFIT * self.actual

    @property
    def best(self) -> pd.Series:
        return self.scores[self.scores["best"]].iloc[0]

    def bid_prices(self) -> pd.DataFrame:
        """Seats left × DbD for the mean departure of a price market, where all buy down."""
        seats = max(self.cabin.authorised, 1)
        return policies.bid_price_table(
            self.demand, self.demand.weights(), self.cabin.fares, seats, 1
        )

    def schedules(self, draw: int | None) -> tuple[np.ndarray, np.ndarray]:
        """The classes open in each period, in hindsight and in history. None is the mean draw."""
        assert self.classes_open is not None
        draws = slice(None) if draw is None else slice(draw, draw + 1)
        historical = self.demand.share_open.sum(axis=2)[self.departure[draws]]
        return self.classes_open[draws].mean(axis=0), historical.mean(axis=0)


def class_policies(
    demand: ClassDemand, cabin: Cabin, buy_down: float = 0.0, typed: np.ndarray | None = None
) -> dict[str, Policy]:
    """Every policy. Only EMSR-b on BCVs and the dynamic programme allow for buy-down."""
    fares, seats = cabin.fares, cabin.authorised
    bcvs = class_bcvs(fares, demand.weights() @ demand.to_come(), buy_down)
    built: dict[str, Policy] = {
        HISTORICAL: Schedule.of(demand.share_open),
        FIRST_COME: policies.fixed_limits(demand, np.full(len(fares), seats)),
        "EMSR-a": policies.emsr(demand, fares, seats, "emsr-a"),
        "EMSR-b": policies.emsr(demand, fares, seats),
        "EMSR-b by weekday": policies.emsr_by_weekday(demand, fares, seats),
        "EMSR-b re-solved": policies.emsr_resolved(demand, fares, seats),
        "EMSR-b on BCVs": policies.emsr(demand, bcvs, seats),
        DYNAMIC: policies.dynamic(demand, fares, seats, buy_down),
    }
    return built if typed is None else built | {TYPED: policies.fixed_limits(demand, typed)}


def class_study(
    demand: ClassDemand, classes: pd.DataFrame, trial: Trial, *, schedules: bool = True
) -> Study:
    """`classes` has `fare_class`, `fare` and the analyst's `limit`, which may be left empty."""
    fares = amounts(classes["fare"], "fare", "Row {} of the classes", positive=True)
    amounts(classes["limit"].fillna(0), "limit", "Row {} of the classes")
    classes = classes.assign(fare=fares).sort_values("fare", ascending=False, kind="stable")
    demand = demand.select(list(classes["fare_class"]))
    if not demand.rates.any():
        raise InputError("The history shows no demand, so there is nothing to simulate.")
    cabin = trial.cabin(classes["fare"].to_numpy(), demand.weights() @ demand.to_come())
    limits = classes["limit"].to_numpy(float, na_value=np.inf)
    typed = limits if np.isfinite(limits).any() else None
    requests = Requests.draw(demand, trial.departures, trial.frictions, trial.seed)
    built = class_policies(demand, cabin, trial.frictions.buy_down, typed)
    outcomes = {name: sell(policy, requests, cabin) for name, policy in built.items()}
    classes_open = None
    if schedules:
        classes_open, outcomes[HINDSIGHT] = hindsight.best_schedule(requests, cabin)
    outcomes[PRIORITY] = hindsight.priority_allocation(requests, cabin)
    study = Study.of(outcomes, demand, cabin, requests)
    floor, ceiling = (outcomes[name].revenue.mean() for name in (FIRST_COME, PRIORITY))
    won = [share(revenue - floor, ceiling - floor) for revenue in study.scores["revenue"]]
    return replace(study, scores=study.scores.assign(opportunity=won), classes_open=classes_open)


def stress(study: Callable[[Trial], Study], trial: Trial, names: Iterable[str]) -> pd.DataFrame:
    """The scores by `case`: with no friction, with each of those named alone, and with them all.

    A friction that the trial leaves at 0 is tried at a usual size.
    """
    sizes = {name: getattr(trial.frictions, name) or getattr(STRESS, name) for name in names}
    alone = {f"{FRICTION_NAMES[n]} {size:.0%}": Frictions(**{n: size}) for n, size in sizes.items()}
    cases = {"No friction": NO_FRICTION, **alone, "All together": Frictions(**sizes)}
    tables = (
        study(replace(trial, frictions=frictions)).scores.iloc[1:].assign(case=case)
        for case, frictions in cases.items()
    )
    return pd.concat(tables, ignore_index=True).query("not ceiling")
