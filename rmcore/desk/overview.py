"""All markets at a glance, from stored results alone."""

from collections.abc import Sequence

import pandas as pd

from rmcore.desk.runs import MarketStatus
from rmcore.figures.words import ALERTS
from rmcore.store.market import Market
from rmcore.store.reviews import Review
from rmcore.tables.money import money

FIGURES = ["elasticity", "on_hand", "pace", "load_factor"]


def ranked(statuses: Sequence[MarketStatus]) -> list[MarketStatus]:
    """The user's own markets before the samples, then those in doubt, then by stake."""

    def rank(status: MarketStatus) -> tuple[bool, bool, float]:
        review = status.review or Review([], {})
        return status.market.dataset.simulated, not review.urgent, -review.stake

    return sorted(statuses, key=rank)


def market_table(statuses: Sequence[MarketStatus]) -> pd.DataFrame:
    rows = []
    for status in statuses:
        market, estimate, review = status.market, status.estimate, status.review
        verdict = review.verdict if review else "Not run yet"
        dates = (estimate.made, estimate.due) if estimate else (pd.NaT, pd.NaT)
        rows.append(
            _identity(market)
            | dict(
                zip(("estimated", "next"), (date.tz_localize(None) for date in dates), strict=True)
            )
            | {"verdict": verdict, "due": status.due, "data_to": market.today}
            | {"decisions": len(market.decisions), "simulated": market.dataset.simulated}
            | (
                {"stake": review.stake, "alerts": len(review.alerts), **review.figures}
                if review
                else {}
            )
        )
    columns = [
        "dataset",
        "market",
        "currency",
        "simulated",
        "verdict",
        "due",
        "stake",
        "alerts",
        *FIGURES,
    ]
    table = pd.DataFrame(rows, columns=[*columns, "decisions", "data_to", "estimated", "next"])
    return table.astype(dict.fromkeys(["data_to", "estimated", "next"], "datetime64[s]"))


def alert_table(statuses: Sequence[MarketStatus]) -> pd.DataFrame:
    rows = [
        _identity(status.market)
        | {
            "kind": alert.kind,
            "label": ALERTS[alert.kind],
            "reason": alert.reason,
            "stake": alert.stake,
        }
        for status in statuses
        for alert in (status.review.alerts if status.review else ())
    ]
    return pd.DataFrame(
        rows, columns=["dataset", "market", "currency", "kind", "label", "reason", "stake"]
    ).astype({"stake": float})


def at_stake(alerts: pd.DataFrame) -> list[str]:
    """The sum in each currency, as text. That with the most markets comes first."""
    staked = alerts[alerts["stake"] > 0].groupby("currency")
    sums = staked["stake"].sum()[staked["market"].nunique().sort_values(ascending=False).index]
    return [money(amount, str(currency)) for currency, amount in sums.items()] or ["0"]


def _identity(market: Market) -> dict[str, object]:
    return {"dataset": market.dataset.name, "market": market.name, "currency": market.currency}
