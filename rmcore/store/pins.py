"""Charts pinned for the meeting pack. A pin keeps the chart as it was when pinned."""

import json
from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from rmcore.store.workspace import Workspace, now


@dataclass(frozen=True)
class Pin:
    id: int
    made: pd.Timestamp
    who: str
    title: str
    context: str  # The market, the data's date and the page's finding.
    comment: str
    page: str
    query: dict[str, str]  # With the page, the address of the live view.
    figure: str  # Plotly's JSON.
    dataset: int | None  # The pin is deleted with it. None for a view of several datasets.


def add(
    workspace: Workspace,
    figure: go.Figure,
    title: str,
    *,
    who: str,
    context: str,
    comment: str,
    page: str,
    query: dict[str, str],
    dataset: str | None = None,
) -> None:
    """`dataset` names the one whose data is shown, where the query does not."""
    row = now(), who, title, context, comment, page, json.dumps(query), figure.to_json()
    with workspace.writing() as db:
        db.execute(
            "INSERT INTO pins VALUES "
            "(NULL, ?, ?, ?, ?, ?, ?, ?, ?, (SELECT id FROM datasets WHERE name = ?))",
            (*row, dataset or query.get("dataset")),
        )


def remove(workspace: Workspace, pin: Pin) -> None:
    with workspace.writing() as db:
        db.execute("DELETE FROM pins WHERE id = ?", (pin.id,))


def pins(workspace: Workspace) -> list[Pin]:
    """Without those of deleted datasets, which come back with them."""
    deleted = "SELECT 1 FROM datasets WHERE datasets.id = dataset AND deleted IS NOT NULL"
    return [
        Pin(**dict(row) | {"made": pd.Timestamp(row["made"]), "query": json.loads(row["query"])})
        for row in workspace.query(f"SELECT * FROM pins WHERE NOT EXISTS ({deleted}) ORDER BY id")
    ]
