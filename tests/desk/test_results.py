"""The daily records, and what is counted from them, against a count by hand."""

import numpy as np
import pandas as pd
import pytest

import rmcore
from rmcore.desk.reports.results import Results, prices_of
from rmcore.store import records
from rmcore.store.workspace import Workspace
from rmcore.tables.snapshots import snapshot_dates
from support.desk import decide, find, left, small, stock, until, worklist_of

DAYS_BACK = [37, 30, 23, 16, 9, 8, 7, 0]


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    """An analyst accepts the raises and keeps the rest, and overrides one forecast."""
    workspace = Workspace(tmp_path_factory.mktemp("month"))
    snapshots = small("A", times=(8.0,), horizon=40)
    decided, stored, overridden = [], {}, None
    for back in DAYS_BACK:
        stock(workspace, until(snapshots, back))
        today = find(workspace, "A").today
        if back == 16:
            overridden = today + pd.Timedelta(days=10)
            decide(workspace, "A", "forecast", *[f"{overridden:%Y-%m-%d}"] * 2, value=50)
        worklist = worklist_of(workspace)
        rows = worklist.table.query("change != 0 and not off_sale")
        worklist.save(workspace, worklist.accept(rows[rows["change"] > 0]), "An analyst")
        worklist.save(workspace, worklist.keep(rows[rows["change"] < 0]), "An analyst")
        assert left(worklist_of(workspace)).empty
        decided.append(worklist.table)
        stored[today] = records.latest(workspace, find(workspace, "A"), today)
    return workspace, snapshots, decided, stored, overridden


def test_errors_equal_a_count_by_hand(month):
    workspace, snapshots, _, stored, overridden = month
    today = snapshot_dates(snapshots).max()
    finals = snapshots.groupby("departure_date")["bookings"].sum()
    made = {
        (day, method): rmcore.forecast(snapshots, as_of=day, method=method).set_index(
            "departure_date"
        )["forecast"]
        for day in list(stored)[:-1]
        for method in ("auto", "advanced-pickup")
    }
    expected = []
    for days_out in 7, 30:
        errors = []
        for date, final in finals[:today].items():
            if days := [day for day in stored if 0 <= (date - day).days - days_out <= 6]:
                errors.append(
                    [abs(made[max(days), m][date] - final) for m in ("auto", "advanced-pickup")]
                )
        expected.append([days_out, len(errors), *np.mean(errors, axis=0)])
    results = Results.of(workspace, [find(workspace, "A")])
    np.testing.assert_allclose(results.errors, expected, atol=0.05)

    (own,) = results.overrides.to_dict("records")
    assert own["analyst"] == abs(50 - finals[overridden])
    by_model = made[overridden - pd.Timedelta(days=10), "auto"][overridden]
    assert own["forecast"] == pytest.approx(abs(by_model - finals[overridden]), abs=0.05)


def test_the_share_followed_equals_a_count_by_hand(month):
    workspace, _, decided, *_ = month
    followed, declined, waiting = 0, 0, set()
    for table in decided:
        table = table[~table["off_sale"]]
        followed += (table["change"] > 0).sum()
        cuts = set(table.query("change < 0")["departure_date"])
        declined += len(cuts - waiting)
        waiting = cuts
    results = Results.of(workspace, [find(workspace, "A")])
    assert min(followed, declined) > 5 and len(results.advice) == followed + declined
    assert results.share_followed == pytest.approx(followed / (followed + declined))
    assert "gain" not in " ".join(results.sentences("seats", "price"))


def test_a_past_days_record_never_changes(month):
    workspace, snapshots, _, stored, _ = month
    stock(workspace, until(snapshots, 8).assign(capacity=500))
    worklist_of(workspace)
    stock(workspace, snapshots)
    for day, record in stored.items():
        pd.testing.assert_frame_equal(records.latest(workspace, find(workspace, "A"), day), record)


def test_a_departures_prices_are_those_advised_and_charged(month):
    workspace, _, decided, *_ = month
    rows = pd.concat(decided).query("not off_sale")
    date = rows.query("change > 0")["departure_date"].mode()[0]
    rows = rows[rows["departure_date"] == date]
    departure = rows[:1][["departure_date", "flight"]].replace("", None)
    found = prices_of(workspace, find(workspace, "A"), departure).loc[rows["days_before"]]
    assert list(found["advice"]) == list(rows["recommended"])
    assert list(found["charged"]) == list(np.maximum(rows["price"], rows["recommended"]))
