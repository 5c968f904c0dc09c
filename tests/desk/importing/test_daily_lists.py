"""Lists of new and changed reservations keep a dataset as a full list would."""

import numpy as np
import pandas as pd
import pytest

from rmcore.desk import importing
from rmcore.store import health
from support.desk import find

START = pd.Timestamp("2026-03-01")


@pytest.fixture(scope="module")
def truth():
    """Stays that are booked, cancelled, or moved by a week on some later day."""
    rng = np.random.default_rng(0)
    size = 1500

    def days(*span):
        return pd.to_timedelta(rng.integers(*span, size), "D")

    booked = START + days(-90, 31)
    rows = pd.DataFrame({"Booking date": booked, "Arrival": booked + days(0, 25)})
    changes = booked + days(1, 20)
    fate = rng.choice(["stays", "cancels", "moves"], size, p=[0.7, 0.2, 0.1])
    in_time = changes < rows["Arrival"]
    return rows.assign(
        Reference=[f"R{number}" for number in range(size)],
        Nights=rng.integers(1, 5, size),
        Rate=rng.integers(80, 200, size),
        Segment=rng.choice(["Leisure", "Corporate"], size),
        cancels=changes.where(in_time & (fate == "cancels")),
        moves=changes.where(in_time & (fate == "moves")),
    )


def export(truth, day, *, changes_only=False, dated=True):
    rows = truth[truth["Booking date"] <= day]
    rows = rows.assign(
        Arrival=rows["Arrival"] + pd.to_timedelta(7 * (rows["moves"] <= day), "D"),
        Status=np.where(rows["cancels"] <= day, "Cancelled", "Confirmed"),
    )
    if dated:
        rows["Cancellation date"] = rows["cancels"].where(rows["cancels"] <= day)
    if changes_only:
        rows = rows[(rows[["Booking date", "cancels", "moves"]] == day).any(axis=1)]
    return rows.drop(columns=["cancels", "moves"])


def load(workspace, name, rows, day, **options):
    answers = {"market": name, "as_of": f"{day:%Y-%m-%d}"}
    upload = importing.Upload("list.csv", rows.to_csv(index=False).encode(), answers=answers)
    importing.store(workspace, name, importing.examine(workspace, [upload]), **options)
    return find(workspace, name)


def test_thirty_daily_lists_give_the_tables_of_one_full_list(workspace, truth):
    load(workspace, "Daily", export(truth, START), START)
    for day in pd.date_range(START, periods=31)[1:]:
        daily = load(
            workspace, "Daily", export(truth, day, changes_only=True), day, tell=pytest.fail
        )
    full = load(workspace, "Full", export(truth, day), day)
    ours, theirs = (it.table("reservations").drop(columns="market") for it in (daily, full))
    pd.testing.assert_frame_equal(ours, theirs, check_like=True)
    assert len(daily.versions) - len(ours) == truth["moves"].between(START, day, "right").sum()
    assert not daily.table("reservations")["reference"].isin(truth["Reference"]).any()


def test_an_undated_cancellation_is_dated_by_the_list_that_brings_it(workspace, truth):
    load(workspace, "A", export(truth, START, dated=False), START)
    for day in pd.date_range(START, periods=4)[1:]:
        market = load(workspace, "A", export(truth, day, dated=False), day)
    found = market.table("reservations")["cancellation_date"]
    true = truth["cancels"][truth["cancels"].between(START, day, "right")]
    assert sorted(found[found > START]) == sorted(true)


def test_a_reference_that_is_used_again_replaces_no_earlier_stay(workspace, truth):
    rows = export(truth, START)
    load(workspace, "A", rows, START)
    again = rows.nsmallest(1, "Arrival").assign(Arrival=START, **{"Booking date": START})
    assert len(load(workspace, "A", again, START).table("reservations")) == len(rows) + 1


def test_the_next_list_mends_a_lost_table(workspace, truth):
    load(workspace, "A", export(truth, START), START).files["reservations"].unlink()
    day = START + pd.Timedelta(days=1)
    notes = []
    rows = export(truth, day)
    mended = load(workspace, "A", rows, day, tell=notes.append)
    assert "damaged or missing" in notes[0] and not health.faults(workspace)
    full = load(workspace, "Full", export(truth, day), day)
    for table in "reservations", "snapshots":
        ours, theirs = (market.table(table).drop(columns="market") for market in (mended, full))
        pd.testing.assert_frame_equal(ours, theirs, check_like=True)
