"""The fixture is a simulated inn. Never write it again: it stands for what users have stored."""

import shutil
from pathlib import Path

import pandas as pd

from rmcore.desk.prices import sending
from rmcore.store import changes, health, records
from rmcore.store.market import markets
from rmcore.store.workspace import Workspace
from support.desk import command, worklist_of


def test_a_workspace_of_format_3_opens_whole(home):
    workspace = Workspace(shutil.copytree(Path(__file__).parent / "format-3", home))
    assert not health.faults(workspace)
    (inn,) = markets(workspace)
    assert (inn.name, inn.today, inn.currency) == ("Old Inn", pd.Timestamp("2026-06-01"), "EUR")
    assert (len(inn.versions), len(inn.table("reservations"))) == (554, 553)
    assert inn.snapshots[["bookings", "revenue"]].sum().round().tolist() == [1769, 195004]
    assert set(inn.snapshots["capacity"]) == {25}
    assert [decision.labels for decision in inn.decisions] == [("Regatta",), ("PT",)]
    assert records.of(workspace, inn)["day"].nunique() == 2

    worklist = worklist_of(workspace)
    rates = worklist.table.set_index("departure_date")["2026-06-10":"2026-06-14"]
    assert rates["standing"].tolist() == [149, 146, 141, 147, 128]
    assert rates["state"].iloc[1] == "lock"
    assert sending.to_send(workspace, worklist, changes=True).empty

    assert len(changes.history(workspace, inn.dataset.id)) == 4
    for _ in "the new name", "the last list":
        assert command("undo", "--dataset", "Simulated inn").exit_code == 0
    (inn,) = markets(workspace)
    assert (inn.name, inn.today, len(inn.decisions)) == ("Inn", pd.Timestamp("2026-05-31"), 2)
