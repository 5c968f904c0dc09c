"""The markets that each analyst has starred."""

from rmcore.store.datasets import require_live
from rmcore.store.market import Market
from rmcore.store.workspace import Workspace


def starred_by(workspace: Workspace, who: str) -> set[tuple[int, str]]:
    """The dataset ids and names of a user's starred markets."""
    rows = workspace.query("SELECT dataset, market FROM stars WHERE who = ?", who)
    return {(row["dataset"], row["market"]) for row in rows}


def star(workspace: Workspace, who: str, market: Market, starred: bool) -> None:
    add = "REPLACE INTO stars VALUES (?, ?, ?)"
    remove = "DELETE FROM stars WHERE who = ? AND dataset = ? AND market = ?"
    with workspace.writing() as db:
        require_live(db, market.dataset.id)
        db.execute(add if starred else remove, (who, market.dataset.id, market.name))
