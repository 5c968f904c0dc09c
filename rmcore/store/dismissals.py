"""Alerts that an analyst has seen. One returns when it changes, grows, or goes and comes again."""

import json
import re
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from rmcore.store.market import Market
from rmcore.store.reviews import Alert, Review
from rmcore.store.workspace import Workspace

GROWTH = 1.5  # Of the stake at which it was dismissed.


def dismiss(workspace: Workspace, market: Market, alert: Alert) -> None:
    row = market.name, _mark(alert), alert.stake or 0, market.dataset.id
    with workspace.writing() as db:
        db.execute("REPLACE INTO dismissals SELECT id, ?, ?, ? FROM datasets WHERE id = ?", row)


def bring_back(workspace: Workspace, market: Market) -> None:
    with workspace.writing() as db:
        forget(db, market, but=())


def forget(db: sqlite3.Connection, market: Market, *, but: Iterable[Alert]) -> None:
    db.execute(
        """DELETE FROM dismissals WHERE dataset = ? AND market = ?
           AND mark NOT IN (SELECT value FROM json_each(?))""",
        (market.dataset.id, market.name, json.dumps([_mark(alert) for alert in but])),
    )


def stored(workspace: Workspace) -> dict[tuple[int, str], dict[str, float]]:
    """By dataset id and market, the stake at which each mark was dismissed."""
    found: dict[tuple[int, str], dict[str, float]] = defaultdict(dict)
    for dataset, market, mark, stake in workspace.query("SELECT * FROM dismissals"):
        found[dataset, market][mark] = stake
    return found


def applied(review: Review, stakes: Mapping[str, float]) -> Review:
    shown = [a for a in review.alerts if (a.stake or 0) > GROWTH * stakes.get(_mark(a), -1)]
    return replace(review, alerts=shown, dismissed=len(review.alerts) - len(shown))


def _mark(alert: Alert) -> str:
    """What the alert says, without the figures and dates that move a little each day."""
    words = re.sub(r"\d+ [A-Z][a-z]{2} \d{4}|[\d,.]+|s\b", "", alert.reason)
    return f"{alert.kind} {alert.remedy or ''} {words}"
