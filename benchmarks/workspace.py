"""How much a market grows on disk over nightly imports and runs."""

import tempfile
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import typer

from benchmarks.measure import report
from rmcore.desk import importing, runs
from rmcore.samples.airline import AirlineMarket
from rmcore.store import estimates, health
from rmcore.store.workspace import Workspace
from rmcore.tables.snapshots import snapshot_dates


def night(workspace: Workspace, rows: pd.DataFrame, date: pd.Timestamp) -> None:
    """Import the rows and run what is due, with the clock at that date."""
    upload = importing.Upload("export.csv", rows.to_csv(index=False).encode())
    importing.store(workspace, "Nightly", importing.examine(workspace, [upload]))
    with patch.object(estimates, "now", lambda: date.tz_localize("UTC").isoformat()):
        ((_, review),) = runs.run(workspace, runs.statuses(workspace), workers=1)
    assert not review.failure


def kilobytes(folder: Path) -> pd.Series:
    parts = {"tables": "*.parquet", "models": "*.npz", "database": "*.sqlite", "all": "*.*"}
    sizes = {part: sum(p.stat().st_size for p in folder.rglob(at)) for part, at in parts.items()}
    return pd.Series(sizes) / 1000


def main(nights: int = 60, history: int = 635) -> None:
    rows = AirlineMarket(history=history).simulate()
    dates = snapshot_dates(rows)
    first, *later = pd.date_range(end=dates.max(), periods=nights + 1)
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(folder)
        night(workspace, rows[dates <= first], first)
        before = kilobytes(workspace.folder)
        for date in later:
            night(workspace, rows[dates == date], date)
        after = kilobytes(workspace.folder)
        assert not health.faults(workspace)
        (status,) = runs.statuses(workspace)
        kept = len(estimates.history(workspace, status.market))
    table = pd.DataFrame({"before": before, "after": after, "a day": (after - before) / nights})
    title = f"kB of a market of {len(rows):,} rows after {nights} nights, with {kept} estimates"
    report(title, table.reset_index(names="part").to_dict("records"))


if __name__ == "__main__":
    typer.run(main)
