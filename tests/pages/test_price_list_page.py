"""The Prices page over several markets, and what the review pages make of its decisions."""

import pandas as pd
import pytest

from rmcore.desk import runs
from rmcore.desk.reports.pack import Pack, Scope
from rmcore.store import datasets, decisions
from support.desk import command, decide, left, small, stock, until, worklist_of

OURS = {"dataset": "Ours"}


@pytest.fixture(scope="module")
def flights():
    return [small(name, seed, history=420, times=(8.0,)) for seed, name in enumerate("AB")]


def run(workspace):
    own = [s for s in runs.statuses(workspace) if s.due and s.market.dataset.name == "Ours"]
    list(runs.run(workspace, own, workers=1))


def said(app):
    return " ".join(x.value for x in [*app.markdown, *app.caption]).replace("\\", "")


def button(app, label):
    return next(button for button in app.button if button.label.startswith(label))


def test_one_list_covers_the_markets_and_one_press_decides_and_undoes_it(
    open_page, workspace, flights
):
    stock(workspace, *flights)
    assert "market" not in open_page("prices", **OURS, market="B").dataframe[0].value
    app = open_page("prices", **OURS, weekdays="Mon")
    rows = app.dataframe[0].value
    assert set(rows["market"]) == {"A", "B"} and set(rows["departure_date"].dt.day_of_week) == {0}
    assert f"{len(rows)} prices to decide" in said(app)

    button(app, "Accept all").click().run()
    entry = decisions.log(workspace)[-1]
    assert entry.decision.value == len(rows) and "No price is left to decide" in said(app)
    log = open_page("decisions")
    assert f"Accept {len(rows)} prices" in log.dataframe[0].value["what"][0]
    assert f"{len(rows)} prices have been decided. The last entry" in said(log)
    button(app, "Undo").click().run()
    assert len(app.dataframe[0].value) == len(rows) and not decisions.log(workspace)[-2].in_force


def test_a_second_press_of_undo_cannot_reach_the_action_before(open_page, workspace, flights):
    stock(workspace, flights[0])
    for weekday in "Mon", "Tue":
        app = open_page("prices", **OURS, weekdays=weekday)
        button(app, "Accept all").click().run()
    button(app, "Undo").click().run()
    assert "Undo" not in [button.label for button in app.button] and " undid " in said(app)
    assert [entry.in_force for entry in decisions.log(workspace)[-3:]] == [True, False, False]


def test_closed_months_the_move_and_overrides_equal_a_count_by_hand(open_page, workspace, flights):
    rows = flights[0]
    stock(workspace, until(rows, 7))
    run(workspace)
    query = OURS | {"market": "A"}
    before = open_page("forecast", **query).dataframe[0].value.set_index("departure_date")
    stock(workspace, rows)
    april = {"date": ["2026-04-01"], "end_date": "2026-04-30", "bookings": 3000, "market": "A"}
    budget = pd.DataFrame(april).astype(dict.fromkeys(["date", "end_date"], "datetime64[us]"))
    datasets.save(workspace, "Ours", {"budget": [budget]})
    decide(workspace, "A", "forecast", "2026-06-10", "2026-06-10", value=40)

    months, days = (table.value for table in open_page("on_the_books", **query).dataframe)
    assert days.dropna(subset="set_by_hand")["departure_date"].tolist() == [
        pd.Timestamp("2026-06-10")
    ]
    assert months.query("line == 'Picked up'")["rate"].isna().tolist() == [True]
    sold = rows.groupby("departure_date")["bookings"].sum()
    now = days.set_index("departure_date")["forecast"].combine_first(sold)
    moved = (now - before["forecast"]).loc["2026-06"].sum()
    assert months.query("line == 'Its move in a week'")["seats"].iloc[0] == pytest.approx(
        moved, abs=1
    )

    app = open_page("on_the_books", **query, on_the_books_tab="Closed months")
    closed = app.dataframe[1].value.set_index("month")
    assert (
        closed.index[0] == "May 2026" and closed.loc["Apr 2026", "seats"] == sold["2026-04"].sum()
    )
    assert closed.loc["Apr 2026", "seats_on_budget"] == pytest.approx(
        sold["2026-04"].sum() / 30 - 100
    )
    last_year = sold["2025-05-02":"2025-06-01"].sum()
    assert closed.loc["May 2026", "seats_on_last_year"] == pytest.approx(
        100 * (sold["2026-05"].sum() / last_year - 1)
    )


def test_results_and_a_limited_pack_tell_what_was_decided(open_page, workspace, flights, tmp_path):
    for dataset in datasets.datasets(workspace):
        datasets.delete(workspace, dataset)
    stock(workspace, *(until(rows, 9) for rows in flights))
    assert "Nothing has come of it yet" in said(open_page("decisions", decisions_tab="Results"))
    for days_back in 9, 0:
        stock(workspace, *(until(rows, days_back) for rows in flights))
        worklist = worklist_of(workspace)
        accepted = left(worklist).query("market == 'A'")
        worklist.save(workspace, worklist.accept(accepted), "An analyst")
    app = open_page("decisions", decisions_tab="Results")
    assert "7 days out, the forecast was off by" in said(app) and "No gain is claimed" in said(app)
    assert app.dataframe[0].value["departures"].tolist() == [6]

    only_a, only_b = (Pack.of(workspace, Scope("Ours", (name,))) for name in "AB")
    opening = " ".join(only_a.chapters[0].opening)
    assert "Jun 2026 should end at" in opening
    assert f"{len(accepted)} accepted" in opening and "100% of" in opening
    assert len(only_a.tables["Decisions"]) == 2 and only_b.tables["Decisions"].empty
    only_a.issue(workspace)
    result = command("pack", "--out", tmp_path / "b.html", "--dataset", "Ours", "--market", "B")
    assert (
        "1 market," in result.output and "No price was decided" in (tmp_path / "b.html").read_text()
    )
    assert (
        "no market that is called C" in command("pack", "--dataset", "Ours", "--market", "C").output
    )
