"""Elasticity estimates, kept with their history."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path

import pandas as pd

from rmcore.pricing.elasticity.model import ElasticityModel
from rmcore.store import model_files
from rmcore.store.decisions import BAD_DATA
from rmcore.store.market import Market
from rmcore.store.workspace import Workspace, now

INTERVAL = "days between estimations"
INTERVAL_DAYS = 90
METHOD = 2  # An estimate by an earlier method is due at once. The first had no departure levels.


@dataclass(frozen=True)
class ModelSettings:
    price_effect: str = "linear"
    instrument: str | None = "auto"


DEFAULTS = ModelSettings()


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
        return (self.data, self.decisions) == inputs(market)


def history(
    workspace: Workspace, market: Market, settings: ModelSettings = DEFAULTS
) -> list[Estimate]:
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


def save(
    workspace: Workspace, market: Market, model: ElasticityModel, settings: ModelSettings = DEFAULTS
) -> Estimate:
    data, left_out = inputs(market)
    with workspace.writing() as db:
        file = workspace.store(model_files.dump(model), ".npz")
        row = market.dataset.id, market.name, now(), data, json.dumps(asdict(settings)), left_out
        db.execute(
            "INSERT INTO estimates VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", (*row, file, METHOD)
        )
    return history(workspace, market, settings)[0]


def _select(
    workspace: Workspace, settings: ModelSettings, which: str, *values: object
) -> Iterator[tuple[tuple[int, str], Estimate]]:
    interval = pd.Timedelta(days=workspace.setting(INTERVAL, INTERVAL_DAYS))
    sql = f"SELECT * FROM estimates WHERE settings = ? AND {which}"
    for row in workspace.query(sql, json.dumps(asdict(settings)), *values):
        made = pd.Timestamp(row["made"])
        file = workspace.files / row["file"]
        due = made + interval if row["method"] == METHOD else made
        estimate = Estimate(
            row["id"], made, due, row["data"], row["decisions"], file, row["method"]
        )
        yield (row["dataset"], row["market"]), estimate


def inputs(market: Market) -> tuple[str, str]:
    """What an estimate is made from: the digests of the data, and the decisions on bad data."""
    digests = (market.files[kind].stem for kind in ("snapshots", "events") if kind in market.files)
    return " ".join(digests), json.dumps([asdict(d) for d in market.decided(*BAD_DATA)])


@lru_cache(maxsize=32)
def _load(path: Path) -> ElasticityModel:
    return model_files.load(ElasticityModel, path)
