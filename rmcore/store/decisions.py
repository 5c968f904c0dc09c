"""The analysts' decisions, in a log that is only ever appended to."""

import json
import math
import sqlite3
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.figures.words import count, day
from rmcore.store.datasets import Dataset
from rmcore.store.workspace import DELETED, Workspace, now
from rmcore.tables.snapshots import flights

KINDS = {
    "bad_departures": "Bad data",
    "bad_snapshots": "Bad data",
    "borrow": "Assignment",
    "scale": "Assignment",
    "elasticity": "Assignment",
    "no_bdaf": "BDAF exclusion",
    "suspect": "Flag",
    "trust": "Flag",
    "price": "Price",
    "accept": "Price list",
    "keep": "Price list",
    "set": "Price list",
    "lock": "Price list",
    "floor": "Price limit",
    "ceiling": "Price limit",
    "rounding": "Price limit",
    "step": "Price limit",
    "offered": "Rates on offer",
    "public": "Public rate",
    "supplements": "Public rate",
    "room_types": "Public rate",
    "forecast": "Forecast",
    "event": "Event",
    "country": "Event",
    "walk_cost": "Overbooking",
    "test": "Price test",
    "stop_test": "Price test",
}
BAD_DATA = ("bad_departures", "bad_snapshots")
ASSIGNMENTS = ("borrow", "scale", "elasticity")
LIMITS = ("floor", "ceiling")
# Kinds that leave each other in force, although the log lists them under one heading.
SIDE_BY_SIDE = (
    *BAD_DATA,
    *LIMITS,
    "rounding",
    "step",
    "public",
    "supplements",
    "room_types",
    "country",
)
MOST_OVERSOLD = 1.1  # Of the capacity: the highest forecast that an analyst can mean.
# What can be done with rows of a price list. Such an entry belongs to no one market.
ACTIONS = {"accept": "Accept", "keep": "Keep", "set": "Set", "lock": "Lock"}
UNSIGNED = "Give your name and a reason: the log records who decided, and why."
ONE_DAY = pd.Timedelta(days=1)
LIVE = "SELECT id FROM datasets WHERE deleted IS NULL"
UNDONE = "SELECT undoes FROM decisions WHERE undoes IS NOT NULL"

# The fields that only some kinds have. Estimates of earlier formats name decisions without them.
OWN_FIELDS = {
    "test": ("seed", "block", "skipped"),
    "rounding": ("ending",),
    "offered": ("labels", "amounts", "seen"),
    "public": ("labels",),
    "event": ("labels",),
    "country": ("labels",),
    "supplements": ("labels", "amounts"),
    "room_types": ("labels", "amounts", "extras"),
} | dict.fromkeys(ACTIONS, ("labels", "seen"))


@dataclass(frozen=True)
class Decision:
    kind: str
    first: str | None = None  # The dates concerned, as 2025-03-14. None for all.
    last: str | None = None
    flight: str | None = None  # As `flights` labels it. None for all.
    classes: tuple[str, ...] = ()
    value: float | None = None  # A factor, elasticity, price, unit, forecast, cost or count.
    source: str | None = None  # The market of the same dataset to borrow from.
    cleared: tuple[str, ...] = ()  # The codes of the reasons for suspicion that were overruled.
    # Of a price test, whose dates are booking days and whose value is its step.
    seed: int = 0
    block: int = 1  # The dates that move together.
    skipped: tuple[str, ...] = ()  # The first and last departure dates that it leaves alone.
    ending: float = 0.0  # What is added to a multiple of the unit, as 9 gives 129 and 139.
    # An event's name, a country's code, public segments or an action's markets. Or else nights,
    # room types or "kind: label", with the rate or supplement of each.
    labels: tuple[str, ...] = ()
    amounts: tuple[float, ...] = ()
    extras: tuple[float, ...] = ()  # A room type's supplement in money, beside that as a share.
    seen: str | None = None  # The day of the data on which rates were on offer, or were decided.

    def __post_init__(self) -> None:
        value = math.nan if self.value is None else self.value
        positive = "scale", "price", "rounding", "step", "walk_cost", *LIMITS
        factor = 1 if self.value is None else self.value
        named = any(label.strip() for label in self.labels)
        for wrong, problem in (
            (self.kind not in KINDS, f"{self.kind!r} is not one of: {', '.join(KINDS)}."),
            ((self.first is None) != (self.last is None), "Give both a first and a last date."),
            ((self.first or "") > (self.last or ""), "The first date lies after the last."),
            (self.kind in BAD_DATA and not self.first, "Choose the dates to leave out."),
            (self.kind == "borrow" and not self.source, "Choose the market to borrow from."),
            (self.kind == "no_bdaf" and not self.classes, "Choose at least one class."),
            (self.kind in positive and not 0 < value < math.inf, "Give a value above 0."),
            (self.kind == "rounding" and not 0 <= self.ending < value, "End below the unit."),
            (self.kind == "public" and not self.labels, "Choose at least one public segment."),
            (self.kind == "event" and not (named and self.first), "Give its name and its dates."),
            (self.kind == "event" and not 0 < factor < math.inf, "Demand cannot fall by 100%."),
            (self.kind == "country" and not named, "Choose a country."),
            (not all(-1 < x < math.inf for x in self.amounts), "Give supplements above −100%."),
            (self.kind == "elasticity" and not -math.inf < value < 0, "Give a value below 0."),
            (self.kind == "forecast" and not 0 <= value < math.inf, "Give a forecast from 0 up."),
        ):
            if wrong:
                raise InputError(problem)

    @classmethod
    def of(cls, stored: dict) -> "Decision":
        lists: dict = {name: tuple(x) for name, x in stored.items() if isinstance(x, list)}
        return cls(**stored | lists)

    def stored(self) -> dict:
        unused = set().union(*OWN_FIELDS.values()) - set(OWN_FIELDS.get(self.kind, ()))
        return {name: value for name, value in asdict(self).items() if name not in unused}

    def covers(self, departures: pd.DataFrame) -> np.ndarray:
        """Which rows it applies to."""
        covered = np.ones(len(departures), bool)
        if self.first:
            days = departures.get("departure_date", pd.Series(pd.NaT, departures.index))
            covered &= days.between(self.first, self.last).to_numpy()
        return covered & (flights(departures) == self.flight).to_numpy() if self.flight else covered

    def overlaps(self, other: "Decision") -> bool:
        same_flight = None in (self.flight, other.flight) or self.flight == other.flight
        if self.first is None or other.first is None:
            return same_flight
        return same_flight and self.first <= str(other.last) and other.first <= str(self.last)

    def __str__(self) -> str:
        days = [day(pd.Timestamp(end)) for end in dict.fromkeys([self.first, self.last]) if end]
        when = " ".join([*filter(None, [self.flight]), " to ".join(days) or "all dates"])
        scaled = "" if self.value in (None, 1) else f", scaled by {self.value:g},"
        ending = f", plus {self.ending:g}" if self.ending else ""
        extra = "" if self.value is None else f", with demand {self.value - 1:+.0%}"
        pairs = list(zip(self.labels, self.amounts, strict=False))
        if self.kind in ACTIONS:
            return f"{ACTIONS[self.kind]} {count(self.value or 0, 'price')}, {when}"
        types = zip(self.labels, self.amounts, self.extras, strict=False)
        return {
            "room_types": "Room types: " + ", ".join(f"{x} {y:+.0%} {z:+g}" for x, y, z in types),
            "rounding": f"Round prices to multiples of {self.value or 0:g}{ending}",
            "step": f"Change a price by at most {self.value or 0:.0%} at a time",
            "offered": f"The rates on offer for {count(len(self.labels), 'night')}, {when}",
            "public": f"The public rate is paid by {', '.join(self.labels)}",
            "supplements": "Supplements: " + ", ".join(f"{x} {y:+.0%}" for x, y in pairs),
            "bad_departures": f"Leave out the departures or nights of {when}",
            "bad_snapshots": f"Leave out the bookings made on {when}",
            "borrow": f"Use the price sensitivity of {self.source}{scaled} for {when}",
            "scale": f"Scale price sensitivity by {self.value or 0:g} for {when}",
            "elasticity": f"Assume an elasticity of {self.value or 0:g} for {when}",
            "no_bdaf": f"No BDAF for {', '.join(self.classes)} on {when}",
            "suspect": "Flag the estimate as suspicious",
            "trust": "Clear the suspicious flag",
            "price": f"Price {when} at {self.value or 0:,g}",
            "floor": f"Price no lower than {self.value or 0:,g} for {when}",
            "ceiling": f"Price no higher than {self.value or 0:,g} for {when}",
            "forecast": f"Set the forecast for {when} to {self.value or 0:,g}",
            "event": f"{''.join(self.labels)} on {when}{extra}",
            "country": f"Use the public holidays of {''.join(self.labels)}",
            "walk_cost": f"Walking a guest costs {self.value or 0:,g}",
            "test": f"Test prices by ±{self.value or 0:.0%} on the bookings of {when}",
            "stop_test": f"Stop the price test after {when}",
        }[self.kind]


@dataclass(frozen=True)
class LogEntry:
    id: int
    made: pd.Timestamp
    who: str
    why: str
    dataset_id: int
    dataset: str  # Its name at the time. The log outlives datasets.
    market: str  # Or "" for an action, and for what holds in all of the dataset's markets.
    decision: Decision
    undoes: int | None
    in_force: bool


def values(decisions: Iterable[Decision], kind: str, departures: pd.DataFrame) -> np.ndarray:
    """Each departure's latest override of this kind, or NaN."""
    found = np.full(len(departures), np.nan)
    for decision in decisions:
        if decision.kind == kind:
            found[decision.covers(departures)] = decision.value
    return found


def stands(decision: Decision, in_force: Sequence[Decision]) -> bool:
    """Whether it is in force, and nothing since can have taken its place."""
    rivals = [
        other
        for other in in_force
        if KINDS[other.kind] == KINDS[decision.kind]
        if other.overlaps(decision)
        if other.kind == decision.kind or other.kind not in SIDE_BY_SIDE
    ]
    return decision in rivals[-1:]


def check_forecast(forecast: Decision, capacity: float) -> None:
    if (forecast.value or 0) > MOST_OVERSOLD * capacity:
        raise InputError(
            f"A forecast of {forecast.value:,g} does not fit a capacity of {capacity:,g}. Check it."
        )


def check_limits(in_force: Sequence[Decision], limit: Decision) -> None:
    """Raise if, with this floor or ceiling, any date's floor would lie above its ceiling."""
    limits = [decision for decision in (*in_force, limit) if decision.kind in LIMITS]
    ends = pd.to_datetime([end for d in limits for end in (d.first, d.last) if end] or ["2000"])
    # What holds can change only at the ends of a decision's dates.
    dates = pd.DataFrame({"departure_date": ends.union(ends + ONE_DAY).union(ends - ONE_DAY)})
    dates = dates[limit.covers(dates)]
    for floor, ceiling in zip(*(values(limits, kind, dates) for kind in LIMITS), strict=True):
        if floor > ceiling:
            raise InputError(
                f"The floor, {floor:,g}, would lie above the ceiling, {ceiling:,g}. "
                "Change the other limit first."
            )


def days(decisions: Iterable[Decision], kind: str) -> tuple[pd.Timestamp, ...]:
    """The dates that decisions of this kind cover."""
    return tuple(x for d in decisions if d.kind == kind for x in pd.date_range(d.first, d.last))


def record(
    workspace: Workspace, dataset: Dataset, market: str, decision: Decision, who: str, why: str
) -> None:
    if decision.kind in LIMITS:
        own = (e for e in log(workspace) if (e.dataset_id, e.market) == (dataset.id, market))
        check_limits([entry.decision for entry in own if entry.in_force], decision)
    _append(workspace, (dataset.id, dataset.name, market), decision, who, why, None)


def undo(workspace: Workspace, entry: LogEntry, who: str, why: str) -> None:
    if entry.undoes:
        raise InputError("An undo cannot be undone. Make the decision again.")
    place = entry.dataset_id, entry.dataset, entry.market
    _append(workspace, place, entry.decision, who, why, entry.id)


def log(workspace: Workspace, *, deleted: bool = False) -> list[LogEntry]:
    """Every entry, oldest first. Those of `deleted` datasets are left out unless asked for."""
    with workspace.reading() as db:
        rows = db.execute(
            f"""SELECT *, undoes IS NULL AND dataset IN ({LIVE}) AND id NOT IN ({UNDONE})
                FROM decisions WHERE ? OR dataset IN ({LIVE}) ORDER BY id""",
            (deleted,),
        ).fetchall()
        renames = db.execute("SELECT * FROM renames ORDER BY id").fetchall()
    entries = []
    for number, made, who, why, dataset, name, market, text, undoes, in_force in rows:
        decision = Decision.of(json.loads(text))
        signed = number, pd.Timestamp(made), who, why
        entry = LogEntry(*signed, dataset, name, market, decision, undoes, bool(in_force))
        entries.append(reduce(_renamed, renames, entry))
    return entries


def _renamed(entry: LogEntry, rename: sqlite3.Row) -> LogEntry:
    """A decision follows its market and its lender, and lapses when either is deleted."""
    old, new = rename["old"], rename["new"]
    concerned = entry.dataset_id == rename["dataset"] and entry.id <= rename["last_decision"]
    if not concerned or old not in (entry.market, entry.decision.source):
        return entry
    if new is None:
        return replace(entry, in_force=False)
    if entry.market == old:
        return replace(entry, market=new)
    return replace(entry, decision=replace(entry.decision, source=new))


def table(entries: Iterable[LogEntry]) -> pd.DataFrame:
    """The log for reading, newest first."""
    rows = [
        (
            entry.id,
            f"{day(entry.made)} {entry.made:%H:%M}",
            entry.who,
            entry.dataset,
            entry.market or _markets_of(entry.decision),
            KINDS[entry.decision.kind],
            f"Undo no. {entry.undoes}: {entry.decision}" if entry.undoes else str(entry.decision),
            entry.why,
            entry.in_force,
        )
        for entry in entries
    ]
    columns = ["number", "made", "who", "dataset", "market", "kind", "what", "why", "in_force"]
    return pd.DataFrame(rows[::-1], columns=columns)


def _markets_of(decision: Decision) -> str:
    if decision.kind not in ACTIONS:
        return "All markets"
    names = decision.labels
    return names[0] if len(names) == 1 else count(len(names), "market")


def _append(
    workspace: Workspace,
    place: tuple[int, str, str],
    decision: Decision,
    who: str,
    why: str,
    undoes: int | None,
) -> None:
    if not why.strip() and decision.kind not in ACTIONS:
        raise InputError(UNSIGNED)
    with workspace.writing() as db:
        if db.execute("SELECT 1 FROM decisions WHERE undoes = ?", (undoes,)).fetchone():
            raise InputError("That decision has already been undone.")
        write(db, place, decision, who, why, undoes)


def write(
    db: sqlite3.Connection,
    place: tuple[int, str, str],
    decision: Decision,
    who: str,
    why: str,
    undoes: int | None = None,
) -> int:
    """The new entry's number. `place` is the dataset's id and name, and the market."""
    if not who.strip():
        raise InputError(UNSIGNED)
    if not db.execute(f"{LIVE} AND id = ?", place[:1]).fetchone():
        raise InputError(DELETED)
    row = now(), who.strip(), why.strip(), *place, json.dumps(decision.stored()), undoes
    insert = "INSERT INTO decisions VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)"
    return db.execute(insert, row).lastrowid or 0
