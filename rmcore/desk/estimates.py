"""Elasticity estimates, kept with their history."""

import json
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path

import pandas as pd

from rmcore.desk import arrays
from rmcore.desk.market import Market
from rmcore.desk.workspace import Workspace, now
from rmcore.pricing import suspicion
from rmcore.pricing.elasticity import ElasticityModel, fit_elasticity

INTERVAL_DAYS = 90


@dataclass(frozen=True)
class Settings:
    price_effect: str = "linear"
    instrument: str | None = "auto"


DEFAULTS = Settings()


@dataclass(frozen=True)
class Estimate:
    id: int
    made: pd.Timestamp
    data: str
    settings: Settings
    file: Path

    @property
    def model(self) -> ElasticityModel:
        return _load(self.file)

    @property
    def due(self) -> pd.Timestamp:
        return self.made + pd.Timedelta(days=INTERVAL_DAYS)


def history(workspace: Workspace, market: Market) -> list[Estimate]:
    """The market's estimates, newest first."""
    sql = "SELECT * FROM estimates WHERE dataset = ? AND market = ? ORDER BY id DESC"
    return [
        Estimate(
            row["id"],
            pd.Timestamp(row["made"]),
            row["data"],
            Settings(**json.loads(row["settings"])),
            workspace.files / row["file"],
        )
        for row in workspace.query(sql, market.dataset.id, market.name)
    ]


def current(workspace: Workspace, market: Market, settings: Settings = DEFAULTS) -> Estimate:
    """The stored estimate for the market's present data, which is made if there is none."""
    earlier = [estimate for estimate in history(workspace, market) if estimate.settings == settings]
    if earlier and earlier[0].data == data_digest(market):
        return earlier[0]
    model = fit_elasticity(market.snapshots, events=market.table("events"), **asdict(settings))
    if earlier:
        last = earlier[0].model
        change = last.elasticity, last.elasticity_error, model.elasticity, model.elasticity_error
        model = replace(model, suspicious=[*model.suspicious, *suspicion.of_change(*change)])
    with workspace.writing() as db:
        file = workspace.store(arrays.dump(model), ".npz")
        inputs = data_digest(market), json.dumps(asdict(settings)), "[]"
        row = market.dataset.id, market.name, now(), *inputs, file
        db.execute("INSERT INTO estimates VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", row)
    return current(workspace, market, settings)


def data_digest(market: Market) -> str:
    return " ".join(market.files[k].stem for k in ("snapshots", "events") if k in market.files)


@lru_cache(maxsize=32)
def _load(path: Path) -> ElasticityModel:
    return arrays.load(ElasticityModel, path)
