"""All markets at a glance, from stored results alone."""

from collections.abc import Sequence

import pandas as pd

from rmcore.desk.market import Market
from rmcore.desk.review import Review
from rmcore.desk.runs import Standing
from rmcore.desk.workspace import Workspace

FIGURES = ["elasticity", "on_hand", "pace", "load_factor"]


def ranked(standings: Sequence[Standing]) -> list[Standing]:
    """The user's own markets before the samples, then those in doubt, then by stake."""

    def rank(standing: Standing) -> tuple[bool, bool, float]:
        review = standing.review or Review([], {})
        return standing.market.dataset.simulated, not review.urgent, -review.stake

    return sorted(standings, key=rank)


def market_table(standings: Sequence[Standing]) -> pd.DataFrame:
    rows = []
    for standing in standings:
        market, estimate, review = standing.market, standing.estimate, standing.review
        verdict = review.verdict if review else "Not run yet"
        dates = (estimate.made, estimate.due) if estimate else (pd.NaT, pd.NaT)
        rows.append(
            _identity(market)
            | dict(
                zip(("estimated", "next"), (date.tz_localize(None) for date in dates), strict=True)
            )
            | {"verdict": verdict, "due": standing.due, "data_to": market.today}
            | {"decisions": len(market.decisions), "simulated": market.dataset.simulated}
            | (
                {"stake": review.stake, "alerts": len(review.alerts), **review.figures}
                if review
                else {}
            )
        )
    columns = ["dataset", "market", "simulated", "verdict", "due", "stake", "alerts", *FIGURES]
    table = pd.DataFrame(rows, columns=[*columns, "decisions", "data_to", "estimated", "next"])
    return table.astype(dict.fromkeys(["data_to", "estimated", "next"], "datetime64[s]"))


def alert_table(standings: Sequence[Standing]) -> pd.DataFrame:
    rows = [
        _identity(standing.market)
        | {"kind": alert.kind, "reason": alert.reason, "stake": alert.stake}
        for standing in standings
        for alert in (standing.review.alerts if standing.review else ())
    ]
    return pd.DataFrame(rows, columns=["dataset", "market", "kind", "reason", "stake"]).astype(
        {"stake": float}
    )


def stars(workspace: Workspace, who: str) -> set[tuple[int, str]]:
    """The dataset ids and names of a user's starred markets."""
    rows = workspace.query("SELECT dataset, market FROM stars WHERE who = ?", who)
    return {(row["dataset"], row["market"]) for row in rows}


def star(workspace: Workspace, who: str, market: Market, starred: bool) -> None:
    add = "REPLACE INTO stars VALUES (?, ?, ?)"
    remove = "DELETE FROM stars WHERE who = ? AND dataset = ? AND market = ?"
    with workspace.writing() as db:
        db.execute(add if starred else remove, (who, market.dataset.id, market.name))


def _identity(market: Market) -> dict[str, object]:
    return {"dataset": market.dataset.name, "market": market.name}
