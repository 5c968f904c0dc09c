"""Each market's latest review: its headline figures, alerts, forecast and price list."""

import json
import sqlite3
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Literal

from rmcore.store.decisions import Decision
from rmcore.store.market import Market
from rmcore.store.workspace import Workspace, now

FAULTS = ("failed", "data_fault")  # The kinds that put a market's figures in doubt.
RETIRED = ("suspicious",)  # Kinds that formats 1 and 2 stored. `Review.trusted` says the same.


@dataclass(frozen=True)
class Alert:
    kind: str  # A key of `figures.words.ALERTS`.
    reason: str
    page: str  # The one that shows the problem.
    stake: float | None = None  # In money, where it can be told.
    remedy: Decision | None = None  # For a data fault, the dates to leave out.


@dataclass(frozen=True)
class Review:
    alerts: list[Alert]
    figures: dict[str, float]  # Those of elasticity, on_hand, pace and load_factor that are known.
    trusted: bool | None = None
    failure: str | None = None  # Why the market could not be estimated.
    dismissed: int = 0  # Alerts that are left out because an analyst has seen them.

    @property
    def stake(self) -> float:
        return sum(alert.stake or 0 for alert in self.alerts)

    @property
    def urgent(self) -> bool:
        return any(alert.kind in FAULTS for alert in self.alerts)

    @property
    def verdict(self) -> str:
        verdicts = {True: "Trusted", False: "Assumed", None: "No prices"}
        return "Failed" if self.failure else verdicts[self.trusted]

    @classmethod
    def failed(cls, reason: str) -> "Review":
        return cls([Alert("failed", reason, "elasticity")], {}, None, reason)


def save(
    db: sqlite3.Connection,
    market: Market,
    review: Review,
    inputs: str,
    prices: bytes | None = None,
    forecast: bytes | None = None,
) -> None:
    """`inputs` identifies all that the review was made from."""
    row = market.name, now(), inputs, json.dumps(asdict(review)), prices, forecast
    replace = "REPLACE INTO reviews SELECT id, ?, ?, ?, ?, ?, ? FROM datasets WHERE id = ?"
    db.execute(replace, (*row, market.dataset.id))


def tables(
    workspace: Workspace, kind: Literal["prices", "forecast"], markets: Sequence[Market]
) -> dict[str, bytes]:
    """By name, for those of these markets of one dataset that have one."""
    query = f"""SELECT market, {kind} FROM reviews WHERE dataset = ? AND {kind} IS NOT NULL
        AND market IN (SELECT value FROM json_each(?))"""
    names = json.dumps([market.name for market in markets])
    rows = workspace.query(query, markets[0].dataset.id, names) if markets else []
    return {row["market"]: row[kind] for row in rows}


def latest(workspace: Workspace) -> dict[tuple[int, str], tuple[Review, str]]:
    """Each review with its inputs, by dataset id and market."""
    found = {}
    for row in workspace.query("SELECT dataset, market, inputs, review FROM reviews"):
        parts = json.loads(row["review"])
        alerts = [alert for alert in map(_alert, parts["alerts"]) if alert.kind not in RETIRED]
        review = Review(**parts | {"alerts": alerts})
        found[row["dataset"], row["market"]] = review, row["inputs"]
    return found


def _alert(stored: dict) -> Alert:
    if "query" in stored:
        return _from_format_1(**stored)
    remedy = stored.pop("remedy")
    return Alert(**stored, remedy=remedy and Decision.of(remedy))


def _from_format_1(kind: str, reason: str, page: str, query: dict, stake: float | None) -> Alert:
    """That format kept an alert's label, and the address of the form for its remedy."""
    remedy = None
    if "bad" in query:
        dates = "bad_snapshots" if query["bad"] == "Booking dates" else "bad_departures"
        remedy = Decision(dates, query["bad_from"], query["bad_to"])
    return Alert(kind.lower().replace(" ", "_"), reason, page, stake, remedy)
