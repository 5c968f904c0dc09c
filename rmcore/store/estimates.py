"""Elasticity estimates, kept with their history."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path

import pandas as pd

from rmcore.errors import InputError
from rmcore.figures.words import day
from rmcore.pricing.elasticity.model import ElasticityModel
from rmcore.store import model_files, thinning
from rmcore.store.decisions import BAD_DATA
from rmcore.store.files import DamageError, StoredFile
from rmcore.store.market import Market
from rmcore.store.workspace import DELETED, Workspace, now
from rmcore.tables.days import day_number
from rmcore.tables.schema import SCHEMAS

INTERVAL = "days between estimations"
INTERVAL_DAYS = 90
MOST_GROWTH = 1.25  # Of a market's bookings. Beyond it, there is much to learn.
MOST_SHIFT = 0.05  # Of its mean price.
METHOD = 2  # An estimate by an earlier method is due at once. The first had no departure levels.


@dataclass(frozen=True)
class ModelSettings:
    price_effect: str = "linear"
    instrument: str | None = "auto"

    @property
    def text(self) -> str:
        return json.dumps(asdict(self))


DEFAULTS = ModelSettings()


@dataclass(frozen=True)
class Extent:
    """How far a market's data reaches."""

    day: int
    bookings: float
    price: float
    kind: str  # Its columns and events.

    @classmethod
    def of(cls, market: Market) -> "Extent":
        day = day_number(market.today) if market.today else 0
        columns = sorted(market.has & set(SCHEMAS["snapshots"].columns))
        kind = repr((columns, market.digest("events")))
        return cls(day, market.size.bookings, market.size.price, kind)

    def grew_into(self, later: "Extent") -> bool:
        """By daily exports, and not by a correction or more history."""
        grown = self.bookings <= later.bookings <= MOST_GROWTH * self.bookings
        alike = later.kind == self.kind and math.isclose(
            later.price, self.price, rel_tol=MOST_SHIFT
        )
        return grown and alike and 0 < later.day - self.day <= INTERVAL_DAYS


@dataclass(frozen=True)
class Estimate:
    id: int
    made: pd.Timestamp
    due: pd.Timestamp
    data: str
    decisions: str  # Those that left data out, as JSON.
    file: StoredFile
    method: int
    settings: str  # As JSON.
    extent: Extent | None  # Formats 1 and 2 did not keep it.

    @property
    def model(self) -> ElasticityModel:
        return _load(self.file)

    @property
    def label(self) -> str:
        """Its name in Compare, and so in the address of a pinned comparison."""
        return f"Estimation {self.id}, {day(self.made)}"

    def fits(self, market: Market) -> bool:
        """Whether it was made from the market's present data."""
        return (self.data, self.decisions) == inputs(market)

    def serves(self, market: Market) -> bool:
        """Whether it fits, or the data has only gained some days. It must be by today's method."""
        later = self.extent is not None and self.extent.grew_into(Extent.of(market))
        same = self.fits(market) or (later and self.decisions == inputs(market)[1])
        return same and self.method == METHOD and not self.file.fault()


def history(
    workspace: Workspace, market: Market, settings: ModelSettings = DEFAULTS
) -> list[Estimate]:
    """The market's estimates with these settings, newest first."""
    return [e for e in _of_market(workspace, market)[::-1] if e.settings == settings.text]


def latest(workspace: Workspace, *names: str) -> dict[tuple[int, str], Estimate]:
    """Each market's newest estimate with the default settings, by dataset id and market.

    With `names`, only those of markets so called.
    """
    newest = "id IN (SELECT max(id) FROM estimates GROUP BY dataset, market, settings)"
    among = f" AND market IN ({', '.join('?' * len(names))})" if names else ""
    return dict(_select(workspace, f"settings = ? AND {newest}{among}", DEFAULTS.text, *names))


def save(
    workspace: Workspace, market: Market, model: ElasticityModel, settings: ModelSettings = DEFAULTS
) -> Estimate:
    """Keep a new estimate, and thin out the market's earlier ones."""
    data, left_out = inputs(market)
    content = model_files.dump(model)
    with workspace.changing_files() as db:
        file = workspace.store(content, ".npz")
        row = market.dataset.id, market.name, now(), data, settings.text, left_out, file, METHOD
        extent = json.dumps(asdict(Extent.of(market)))
        db.execute("INSERT INTO estimates VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)", (*row, extent))
    thin(workspace, market)
    if found := history(workspace, market, settings):
        return found[0]
    raise InputError(DELETED)


def thin(workspace: Workspace, market: Market) -> None:
    """Drop the estimates that are damaged, and those that neither the rule nor a pin keeps.

    Those by an earlier method stay: they cannot be made again, and no more are added.
    """
    every = _of_market(workspace, market)
    whole = [e for e in every if not isinstance(e.file.fault(), DamageError)]
    pinned = {row[0] for row in workspace.query("SELECT json_extract(query, '$.with') FROM pins")}
    kept = {e.id for e in whole if e.method != METHOD or e.label in pinned}
    rows = [(e.id, e.made, e.data, e.settings) for e in whole if e.method == METHOD]
    for _, alike in pd.DataFrame(rows, columns=["id", "made", "data", "how"]).groupby("how"):
        kept |= thinning.kept(alike)
    if dropped := [(e.id,) for e in every if e.id not in kept]:
        with workspace.changing_files() as db:
            db.executemany("DELETE FROM estimates WHERE id = ?", dropped)


def model_file(path: Path, number: int, market: str, dataset: str) -> StoredFile:
    holds = f"estimation {number} of {market} in {dataset}"
    return StoredFile(path, holds, "Estimate the market again (rmcore estimate --all)")


def _of_market(workspace: Workspace, market: Market) -> list[Estimate]:
    which = "dataset = ? AND market = ? ORDER BY id"
    return [e for _, e in _select(workspace, which, market.dataset.id, market.name)]


def _select(
    workspace: Workspace, which: str, *values: object
) -> Iterator[tuple[tuple[int, str], Estimate]]:
    interval = pd.Timedelta(days=workspace.setting(INTERVAL, INTERVAL_DAYS))
    name = "SELECT name FROM datasets WHERE datasets.id = dataset"
    for row in workspace.query(f"SELECT *, ({name}) AS name FROM estimates WHERE {which}", *values):
        made = pd.Timestamp(row["made"])
        file = model_file(workspace.files / row["file"], row["id"], row["market"], row["name"])
        due = made + interval if row["method"] == METHOD else made
        estimate = Estimate(
            row["id"],
            made,
            due,
            row["data"],
            row["decisions"],
            file,
            row["method"],
            row["settings"],
            Extent(**json.loads(row["extent"])) if row["extent"] else None,
        )
        yield (row["dataset"], row["market"]), estimate


def inputs(market: Market) -> tuple[str, str]:
    """What an estimate is made from: the digests of the data, and the decisions on bad data."""
    digests = filter(None, map(market.digest, ("snapshots", "events")))
    return " ".join(digests), json.dumps([d.stored() for d in market.decided(*BAD_DATA)])


@lru_cache(maxsize=32)
def _load(file: StoredFile) -> ElasticityModel:
    return model_files.load(ElasticityModel, file.read())
