"""Elasticity estimates, kept with their history."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from threading import Lock

import pandas as pd

from rmcore.desk import arrays
from rmcore.desk.decisions import BAD_DATA
from rmcore.desk.market import Market, markets
from rmcore.desk.steering import Steering
from rmcore.desk.workspace import Workspace, now
from rmcore.errors import InputError
from rmcore.pricing import suspicion
from rmcore.pricing.elasticity import ElasticityModel, fit_elasticity
from rmcore.pricing.views import Costs

INTERVAL = "days between estimations"
INTERVAL_DAYS = 90
METHOD = 2  # An estimate by an earlier method is due at once. The first had no departure levels.
_fitting = Lock()


@dataclass(frozen=True)
class Settings:
    price_effect: str = "linear"
    instrument: str | None = "auto"


DEFAULTS = Settings()


@dataclass(frozen=True)
class Estimate:
    id: int
    made: pd.Timestamp
    due: pd.Timestamp
    data: str
    decisions: str  # Those that left data out, as JSON.
    file: Path
    method: int

    @property
    def model(self) -> ElasticityModel:
        return _load(self.file)

    def fits(self, market: Market) -> bool:
        """Whether it was made from the market's present data."""
        return (self.data, self.decisions) == _inputs(market)


def history(workspace: Workspace, market: Market, settings: Settings = DEFAULTS) -> list[Estimate]:
    """The market's estimates with these settings, newest first."""
    which = "market = ? AND dataset = ? ORDER BY id DESC"
    return [e for _, e in _select(workspace, settings, which, market.name, market.dataset.id)]


def latest(workspace: Workspace, *names: str) -> dict[tuple[int, str], Estimate]:
    """Each market's newest estimate with the default settings, by dataset id and market.

    With `names`, only those of markets so called.
    """
    newest = "id IN (SELECT max(id) FROM estimates GROUP BY dataset, market, settings)"
    among = f" AND market IN ({', '.join('?' * len(names))})" if names else ""
    return dict(_select(workspace, DEFAULTS, newest + among, *names))


def current(workspace: Workspace, market: Market, settings: Settings = DEFAULTS) -> Estimate:
    """The stored estimate for the market's present data, which is made if there is none."""

    def stored() -> Estimate | None:
        newest = next(iter(history(workspace, market, settings)), None)
        return newest if newest and newest.method == METHOD and newest.fits(market) else None

    if found := stored():
        return found
    with _fitting:  # Visitors who open a market together wait for one estimate.
        if found := stored():
            return found
        model = fit(market, settings, comparable(workspace, market, settings))
        return save(workspace, market, model, settings)


def comparable(
    workspace: Workspace, market: Market, settings: Settings = DEFAULTS
) -> ElasticityModel | None:
    """The last model of other data, to spot a jump. Leaving out bad data is meant to move it."""
    data, left_out = _inputs(market)
    last = next((e for e in history(workspace, market, settings) if e.data != data), None)
    return last.model if last and (last.decisions, last.method) == (left_out, METHOD) else None


def fit(
    market: Market, settings: Settings = DEFAULTS, last: ElasticityModel | None = None
) -> ElasticityModel:
    model = fit_elasticity(market.history, events=market.table("events"), **asdict(settings))
    if last is None:
        return model
    change = last.elasticity, last.elasticity_error, model.elasticity, model.elasticity_error
    return model.doubting(suspicion.of_change(*change))


def save(
    workspace: Workspace, market: Market, model: ElasticityModel, settings: Settings = DEFAULTS
) -> Estimate:
    data, left_out = _inputs(market)
    with workspace.writing() as db:
        file = workspace.store(arrays.dump(model), ".npz")
        row = market.dataset.id, market.name, now(), data, json.dumps(asdict(settings)), left_out
        db.execute(
            "INSERT INTO estimates VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", (*row, file, METHOD)
        )
    return history(workspace, market, settings)[0]


def steering(
    workspace: Workspace, market: Market, settings: Settings = DEFAULTS, costs: Costs | None = None
) -> Steering:
    """The current estimate with the market's decisions applied. Advice can do without one."""
    model, failure = None, None
    try:
        model = current(workspace, market, settings).model if "price" in market.has else None
    except InputError as error:
        failure = str(error)
    costs = costs or Costs.of(market.table("fares"))
    return Steering(market, model, lenders(workspace, market, settings), costs, failure)


def lenders(
    workspace: Workspace, market: Market, settings: Settings = DEFAULTS
) -> dict[str, Steering]:
    """The markets whose own sensitivity this one borrows."""
    found = {}
    for name in {str(decision.source) for decision in market.decided("borrow")}:
        try:
            lender = next(m for m in peers(workspace, market) if m.name == name)
            found[name] = Steering(lender, current(workspace, lender, settings).model, {}, Costs())
        except (InputError, StopIteration) as error:
            raise InputError(
                f"{market.name} cannot borrow from {name}. {str(error) or 'It has no prices.'}"
            ) from error
    return found


def peers(workspace: Workspace, market: Market) -> list[Market]:
    """The other markets of its dataset that have prices."""
    same = (other for other in markets(workspace) if other.dataset == market.dataset)
    return [other for other in same if other.name != market.name and "price" in other.has]


def _select(
    workspace: Workspace, settings: Settings, which: str, *values: object
) -> Iterator[tuple[tuple[int, str], Estimate]]:
    interval = pd.Timedelta(days=workspace.setting(INTERVAL, INTERVAL_DAYS))
    sql = f"SELECT * FROM estimates WHERE settings = ? AND {which}"
    for row in workspace.query(sql, json.dumps(asdict(settings)), *values):
        made, file = pd.Timestamp(row["made"]), workspace.files / row["file"]
        due = made + interval if row["method"] == METHOD else made
        estimate = Estimate(
            row["id"], made, due, row["data"], row["decisions"], file, row["method"]
        )
        yield (row["dataset"], row["market"]), estimate


def _inputs(market: Market) -> tuple[str, str]:
    digests = (market.files[kind].stem for kind in ("snapshots", "events") if kind in market.files)
    return " ".join(digests), json.dumps([asdict(d) for d in market.decided(*BAD_DATA)])


@lru_cache(maxsize=32)
def _load(path: Path) -> ElasticityModel:
    return arrays.load(ElasticityModel, path)
