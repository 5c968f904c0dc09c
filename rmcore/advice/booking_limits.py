"""Booking limits from a table of demand, which starts as the market's and may be edited."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.advice.buy_down import class_bcvs
from rmcore.advice.inventory_profile import InventoryProfile
from rmcore.errors import InputError
from rmcore.inventory import protection
from rmcore.inventory.class_demand import ClassDemand
from rmcore.inventory.overbooking import Overbooking, overbook
from rmcore.inventory.policies import bid_price_table
from rmcore.tables.schema import WEEKDAYS

COLUMNS = ["fare_class", "fare", "mean", "sd"]
ALL = "All"


@dataclass(frozen=True)
class Rules:
    method: str = "emsr-b"
    buy_down: float = 0.0
    no_show_rate: float = 0.0
    denied_cost: float | None = None  # The dearest fare, unless given.


@dataclass(frozen=True)
class Scope:
    """What limits are set for: all departures, those of a weekday, or one that is on sale."""

    name: str
    capacity: int
    weights: np.ndarray | None = None  # Of the kinds in the demand model. None takes the table.
    days_before: float = np.inf
    on_hand: int = 0
    cancelling: int = 0  # Of those on hand, before departure.
    scale: float = 1.0  # Its demand to come, over that of its kind.
    place: int | None = None  # Among the departures on sale.


@dataclass(frozen=True)
class SolvedLimits:
    # Dearest first: demand, `bcv`, `protection`, `booking_limit`, and a level for each method.
    table: pd.DataFrame
    seats: int  # That may still be sold.
    overbooking: Overbooking
    rules: Rules

    @property
    def demand(self) -> float:
        return self.table["mean"].sum()

    def curves(self) -> pd.DataFrame:
        """For each `fare_class` with all dearer ones: the `worth` of the last of the `seats`."""
        values, mean, sd = self.table[["bcv", "mean", "sd"]].to_numpy().T
        worth = np.tile(np.linspace(1, 0.002, 250) * values[0], (len(values), 1))
        seats = protection.seats_worth(worth, values, mean, sd, method=self.rules.method)
        names = self.table["fare_class"].repeat(worth.shape[1]).to_numpy()
        curves = pd.DataFrame({"fare_class": names, "seats": seats.ravel(), "worth": worth.ravel()})
        return curves[(np.roll(seats, -1, axis=1) + seats).ravel() > 0]


def starting_table(profile: InventoryProfile, demand: ClassDemand | None) -> pd.DataFrame:
    """The demand for a whole departure, with gaps for whatever the market does not say."""
    if demand:
        mean, sd = demand.moments(demand.weights())
        table = pd.DataFrame({"fare_class": demand.classes, "mean": mean, "sd": sd})
    else:
        table = pd.DataFrame({"fare_class": list(profile.fares.index) or ["1", "2", "3"]})
    return table.assign(fare=table["fare_class"].map(profile.fares)).reindex(columns=COLUMNS)


def checked(typed: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a number in them, dearest first. The index is each row's position."""
    typed = typed.reset_index(drop=True)
    blank = typed[COLUMNS[1:]].isna().all(axis=1)
    if blank.all():
        raise InputError("The table is empty. Type a fare and the demand for each class.")
    # Blank rows go only after the check, so that a message counts rows as the analyst sees them.
    table = protection.class_table(*(typed[name].mask(blank, 1.0) for name in COLUMNS[1:]))
    names = typed["fare_class"].astype("str").fillna("").str.strip()
    names = names.where(names != "", pd.Series(typed.index + 1).astype("str"))[~blank]
    if names.duplicated().any():
        row = names.duplicated().idxmax()
        raise InputError(f"Row {row + 1} repeats the class {names[row]}. List each class once.")
    return table.assign(fare_class=names).dropna()[COLUMNS]


def weekday_scopes(demand: ClassDemand | None, capacity: int) -> list[Scope]:
    """All departures, and then each weekday that has any."""
    if demand is None:
        return [Scope(ALL, capacity)]
    days = sorted(set(demand.departures["weekday"]) - {-1})
    return [Scope(ALL, capacity), *(Scope(WEEKDAYS[d], capacity, demand.weights(d)) for d in days)]


def sale_scopes(
    demand: ClassDemand,
    on_sale: pd.DataFrame,
    profile: InventoryProfile,
    events: pd.DataFrame | None,
    capacity: int | None,
) -> list[Scope]:
    """Each departure on sale, with its own capacity unless one is given."""
    if on_sale.empty:
        return []
    scopes: list[Scope] = []
    rows = on_sale.to_dict("records")
    for row, weights in zip(rows, demand.weights_for(on_sale, events), strict=True):
        usual = row["capacity"] if row.get("capacity", 0) > 0 else profile.capacity.seats or 0
        seats = int(usual if capacity is None else capacity)
        # No-shows are left to the overbooking allowance.
        cancelling = max(row["on_hand"] - row["staying"] / (1 - profile.no_show_rate), 0)
        scopes.append(
            Scope(
                row["name"],
                seats,
                weights,
                row["days_before"],
                on_hand=round(row["on_hand"]),
                cancelling=round(cancelling),
                scale=row["scale"],
                place=len(scopes),
            )
        )
    return scopes


def solve(
    classes: pd.DataFrame,
    demand: ClassDemand | None,
    scope: Scope,
    rules: Rules,
    others: Iterable[str] = (),
) -> SolvedLimits:
    """Solve for one scope. `others` are methods whose protection is wanted for comparison."""
    columns, seats, extra = _Solver(classes, demand, rules).solve(scope, others)
    return SolvedLimits(classes.assign(**columns), seats, extra, rules)


def solve_each(
    classes: pd.DataFrame, demand: ClassDemand | None, scopes: list[Scope], rules: Rules
) -> pd.DataFrame:
    """A row per `scope` and class."""
    solver = _Solver(classes, demand, rules)
    solved = [solver.solve(scope)[0] for scope in scopes]
    labels = pd.DataFrame(
        [(scope.name, scope.capacity, scope.on_hand) for scope in scopes],
        columns=["scope", "capacity", "on_hand"],
    )
    columns = {name: np.concatenate([each[name] for each in solved]) for name in solved[0]}
    return labels.merge(classes, how="cross").assign(**columns)


def bid_prices_over_time(
    classes: pd.DataFrame, demand: ClassDemand, scope: Scope, solved: SolvedLimits
) -> pd.DataFrame:
    """Seats left × DbD, with the history's booking curves scaled to the table's demand."""
    if unknown := [name for name in classes["fare_class"] if name not in demand.classes]:
        raise InputError(
            f"Class {unknown[0]} has no history, so it is not known when it books. "
            "Remove it from the table to see bid prices over time."
        )
    own = demand.select(list(classes["fare_class"]))
    scale = classes["mean"].to_numpy() / np.maximum(own.weights() @ own.to_come(), 1e-12)
    return bid_price_table(
        own.select(own.classes, scale),
        own.weights() if scope.weights is None else scope.weights,
        classes["fare"].to_numpy(),
        max(scope.capacity + solved.overbooking.allowance, 1),
        solved.rules.buy_down,
    )


def _readable(levels: np.ndarray, seats: int) -> np.ndarray:
    """No more can be held than there is to sell, and the cheapest class has no level."""
    return np.append(np.minimum(levels[:-1], seats), np.nan)


class _Solver:
    """Holds what all scopes share, so that a whole season of departures is solved quickly."""

    def __init__(self, classes: pd.DataFrame, demand: ClassDemand | None, rules: Rules) -> None:
        self.fares, self.mean, self.sd = classes[COLUMNS[1:]].to_numpy().T
        self.demand, self.rules = demand, rules
        if demand:
            self.whole = np.array(demand.moments(demand.weights()))
            self.places = pd.Index(demand.classes).get_indexer(classes["fare_class"])

    def solve(
        self, scope: Scope, others: Iterable[str] = ()
    ) -> tuple[dict[str, np.ndarray], int, Overbooking]:
        """The columns of `SolvedLimits.table`, the seats to sell, and the overbooking."""
        fares, rules = self.fares, self.rules
        fare = np.average(fares, weights=self.mean + 1e-9)
        extra = overbook(scope.capacity, rules.no_show_rate, fare, rules.denied_cost or fares[0])
        seats = max(scope.capacity + extra.allowance - scope.on_hand + scope.cancelling, 0)
        mean, sd = np.array([self.mean, self.sd]) * self._ratios(scope)
        bcv = class_bcvs(fares, mean, rules.buy_down)
        held = {m: protection.levels(bcv, mean, sd, method=m) for m in (rules.method, *others)}
        limits = protection.booking_limits(held[rules.method], seats).round().astype(int)
        shown = {method: _readable(level, seats) for method, level in held.items()}
        columns = {"mean": mean, "sd": sd, "bcv": bcv, "protection": shown[rules.method]}
        return columns | {"booking_limit": limits} | shown, seats, extra

    def _ratios(self, scope: Scope) -> np.ndarray | float:
        """The scope's means and standard deviations over those of all departures.

        Edits to the table carry over in proportion. A class with no history follows the total.
        """
        if not self.demand or scope.weights is None:
            return 1.0
        whole = self.whole
        part = np.array(self.demand.moments(scope.weights, scope.days_before, scope.scale))
        overall = part.sum(axis=1, keepdims=True) / (whole.sum(axis=1, keepdims=True) + 1e-12)
        ratios = np.where(whole > 0, part / (whole + 1e-12), overall)
        return np.hstack([ratios, overall])[:, self.places]
