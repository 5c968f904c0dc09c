"""A hub's list of tickets through a run: thin markets, the network, and what falls due."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rmcore
from rmcore.desk import estimation, runs, shortlist_series
from rmcore.desk.books import Books, Cut, Sheet
from rmcore.desk.runs import steps
from rmcore.desk.runs.forecasts import books_today, stored_aheads
from rmcore.samples.sample import TODAY
from rmcore.samples.ticket_hub import CLASSES, TicketHub
from rmcore.store import datasets, decisions
from rmcore.store.decisions import ONE_DAY
from rmcore.store.market import markets
from rmcore.store.workspace import SAMPLES_INSTALLED, Workspace
from support.desk import command, decide, due, find, run, worklist_of

HUB = TicketHub(spokes=3, per_spoke=9000, flown=90, on_sale=20, longest_lead=60, seed=1)
FIGURES = ["forecast", "bid_price", "recommended"]
KEY = ["market", "departure_date", "flight"]


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hub")
    tickets = HUB.listed()
    rarest = tickets["market"].value_counts().index[-1]
    tickets = tickets[(tickets["market"] != rarest) | (tickets.groupby("market").cumcount() < 4)]
    tickets.to_csv(folder / "tickets.csv", index=False)
    HUB.legs().to_csv(folder / "legs.csv", index=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RMCORE_HOME", str(folder / "home"))
        Workspace().set(SAMPLES_INSTALLED, True)
        patch.setattr(estimation, "fit", None)  # Every fit would be void.
        command("import", folder / "tickets.csv", folder / "legs.csv", "--dataset", "Hub")
        result = command("estimate", "--workers", 1)
        assert result.exit_code == 0 and "12 done, 0 failed" in result.output
        command("export", "prices", "--dataset", "Hub", "--out", folder / "prices.csv")
    return folder, pd.read_csv(folder / "prices.csv", parse_dates=["departure_date"])


@pytest.fixture
def hub(workspace, done):
    shutil.copytree(done[0] / "home", workspace.folder, dirs_exist_ok=True)
    return workspace


@pytest.fixture
def steps_taken(monkeypatch):
    taken = []
    job, network = steps.Job.run, steps.network
    monkeypatch.setattr(steps.Job, "run", lambda x: taken.append(x.advisor.market.name) or job(x))
    monkeypatch.setattr(steps, "network", lambda *x: taken.append("network") or network(*x))
    return taken


def test_the_run_gives_what_the_full_expansion_gives(done):
    folder, exported = done
    expansion = rmcore.read(folder / "tickets.csv").frame
    assert "fare_class" in expansion
    direct = rmcore.recommend(expansion, legs=HUB.legs())
    both = exported.merge(direct, on=KEY, suffixes=("", " direct")).dropna(subset="recommended")
    assert len(direct) == len(exported) and len(both) > 0.7 * len(direct)
    assert both["bid_price"].max() > 50
    for name in FIGURES:
        np.testing.assert_allclose(both[name], both[f"{name} direct"], rtol=1e-3, atol=0.01)
    rows = expansion[expansion["market"] == "AAX-HUB"]
    own = exported[exported["market"] == "AAX-HUB"]
    np.testing.assert_allclose(own["forecast"], rmcore.forecast(rows)["forecast"])


def test_a_thin_market_pays_for_its_legs_and_has_a_lowest_class(hub, done):
    exported = done[1]
    thin = exported[exported["reason"].str.contains("sells little")]
    assert thin["market"].nunique() >= 2 and thin["lowest_class"].isin(CLASSES).all()
    for name, rows in thin.groupby("market"):
        legs = runs.advisor(hub, find(hub, name)).routes.of_market(name)["bid_price"]
        np.testing.assert_allclose(rows["bid_price"], legs[rows["departure_date"]], rtol=1e-4)
        assert rows[["bid_price", "recommended"]].corr().iloc[0, 1] > 0.5
        ahead = stored_aheads(hub, [find(hub, name)])[name].departures.set_index("departure_date")
        np.testing.assert_allclose(ahead["forecast"][rows["departure_date"]], rows["forecast"])


def test_demand_to_come_is_near_what_came_by_class_and_in_thin_markets(hub):
    later = HUB.tickets[(HUB.tickets["booking_date"] > TODAY)]
    later = later[later["cancellation_date"].isna()]
    advisors = [runs.advisor(hub, market) for market in markets(hub)]
    for thin in False, True:
        own = [a for a in advisors if bool(a.leader) == thin and a.market.size.rows > 4]
        came = later[later["market"].isin([advisor.market.name for advisor in own])]
        by_class = sum(a.prospects.demand.periods.bookings.sum(axis=(0, 1)) for a in own)
        expected = came["fare_class"].value_counts().reindex(list(CLASSES), fill_value=0).cumsum()
        assert (np.abs(by_class - expected) < 0.1 * expected + 2 * np.sqrt(by_class)).all()


def test_an_accepted_class_is_the_one_on_offer_the_next_day(hub):
    worklist = worklist_of(hub)
    row = worklist.table.query("market == 'AAX-HUB' and days_before == 15")[:1]
    fare = worklist.lists["AAX-HUB"].fares["M"]
    worklist.save(hub, worklist.set(row, fare), "An analyst")
    later = HUB.listed(TODAY + pd.Timedelta(days=1), changes_only=True)
    later.to_csv(file := hub.folder / "next.csv", index=False)
    assert command("import", file, "--dataset", "Hub").exit_code == 0
    assert row[KEY].merge(worklist_of(hub).table)["price"].item() == fare != row["price"].item()


def test_a_leg_that_shrinks_makes_its_markets_due_without_new_demand(hub, steps_taken):
    assert not due(hub)
    before = runs.advisor(hub, find(hub, "AAX-HUB")).advice.table["bid_price"].mean()
    legs = HUB.legs()
    legs.loc[legs["leg"] == "AAX-HUB", "capacity"] *= 0.8
    datasets.save(hub, "Hub", {"legs": [legs]})
    assert {"AAX-HUB", "AAX-HUB-ABX", "HUB-ABX"} <= {s.market.name for s in due(hub)}
    run(hub)
    assert steps_taken == ["network"] and not due(hub)
    assert runs.advisor(hub, find(hub, "AAX-HUB")).advice.table["bid_price"].mean() > before + 10


def test_a_decision_recomputes_only_what_it_touches(hub, steps_taken):
    decide(hub, "AAX-HUB", "floor", value=100)
    assert list(run(hub)) == steps_taken == ["AAX-HUB"]
    steps_taken.clear()
    date = f"{TODAY + pd.Timedelta(days=9):%Y-%m-%d}"
    decide(hub, "HUB-ABX", "forecast", date, date, value=5)
    assert len(run(hub)) == 12
    assert steps_taken[0] == "HUB-ABX" and steps_taken.count("network") == 1
    assert all(name.endswith("HUB-ABX") for name in steps_taken[:-1])


def test_the_cache_is_safe_to_delete_or_damage(hub):
    market = find(hub, "AAX-HUB")
    before = runs.advisor(hub, market).advice.table["bid_price"]
    copy = Workspace(shutil.copytree(hub.folder, hub.folder.with_name("copy")))
    for number, path in enumerate(sorted((copy.folder / "cache").iterdir())):
        path.write_bytes(path.read_bytes()[:500]) if number % 2 else path.unlink()
    assert not due(copy)
    assert runs.advisor(copy, find(copy, "AAX-HUB")).advice.table["bid_price"].equals(before)


def test_all_three_steps_work_on_a_cluster(hub, done):
    from distributed import LocalCluster

    shutil.rmtree(hub.folder / "cache")
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        result = command("estimate", "--all", "--scheduler", cluster.scheduler_address)
    assert "12 done, 0 failed" in result.output
    command("export", "prices", "--dataset", "Hub", "--out", out := hub.folder / "prices.csv")
    assert out.read_bytes() == (done[0] / "prices.csv").read_bytes()


def test_classes_at_checkpoints_add_up_as_the_daily_rows_do(hub):
    market = find(hub, "AAX-HUB")
    key = ["departure_date", "flight", "fare_class"]
    amounts = ["bookings", "cancellations", "revenue"]
    daily = market.snapshots.query("departure_date <= @TODAY")
    coarse = market.at_checkpoints((0, 1, 7, 30))
    assert set(coarse["days_before"]) == {0, 1, 7, 30}
    for days in 0, 7, 30:
        found, expected = (
            rows[rows["days_before"] >= days].groupby(key)[amounts].sum()
            for rows in (coarse, daily)
        )
        pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def test_a_lists_classes_come_dearest_first(hub):
    assert find(hub, "AAX-HUB").classes() == list(CLASSES)


def test_a_shortlist_counts_a_thin_markets_days_without_a_sale(hub):
    thin = [market for market in markets(hub) if market.size.thin]
    market = max(thin, key=lambda market: market.size.bookings)
    table = shortlist_series.totals([market], "markets")
    series, unit = shortlist_series.series(table, "bookings", TODAY - 60 * ONE_DAY, TODAY)
    flown = market.sold[market.sold["departure_date"].isin(series.index)]
    assert unit == "day" and (series[market.name] == 0).any()
    assert series[market.name].sum() == flown["kept"].sum()


def test_a_shortlist_of_many_markets_has_the_chosen_one_and_the_busiest(hub, monkeypatch):
    monkeypatch.setattr(shortlist_series, "MOST_MARKETS", 3)
    every = markets(hub)
    quietest, *_, second, busiest = sorted(every, key=lambda market: market.size.bookings)
    chosen = {market.name for market in shortlist_series.compared(quietest, every, [])}
    assert chosen == {quietest.name, second.name, busiest.name}
    assert shortlist_series.compared(quietest, every, [second.name]) == [second]


def test_forecast_shows_a_thin_markets_forecast_as_prices_has_it(hub, done, open_page):
    exported = done[1]
    name = exported["market"][exported["reason"].str.contains("sells little")].iloc[0]
    table = open_page("forecast", dataset="Hub", market=name).dataframe[0].value
    np.testing.assert_allclose(table["forecast"], exported.query("market == @name")["forecast"])


def test_one_press_frees_all_markets_whose_fares_lie_over_a_step_apart(hub, open_page):
    app = open_page("prices", dataset="Hub")
    assert "can change within the step" in app.markdown[1].value
    next(button for button in app.button if button.label.startswith("Allow steps")).click().run()
    table = worklist_of(hub).table
    moved = table[table["change"] != 0]
    assert moved["market"].nunique() > 1 and "wide ladder" not in set(table["status"])
    assert len(app.dataframe[0].value) == len(moved)
    (entry,) = decisions.log(hub)
    assert moved["change"].abs().max() == pytest.approx(entry.decision.value, abs=0.01)
    decisions.undo(hub, entry, "An analyst", "A test")
    assert not worklist_of(hub).table["change"].any()


def test_a_wider_step_for_one_market_moves_its_slider_too(hub, open_page):
    app = open_page("prices", dataset="Hub", market="AAX-HUB")
    next(button for button in app.button if button.label.startswith("Allow steps")).click().run()
    (entry,) = decisions.log(hub)
    assert entry.market == "AAX-HUB" and app.slider(key="step").proto.set_value
    assert app.slider(key="step").value == round(100 * entry.decision.value) > 20


def test_lists_added_up_as_one_equal_their_sum(hub):
    every = markets(hub)
    aheads = stored_aheads(hub, every)
    cut = Cut(TODAY, TODAY - pd.Timedelta(days=1))
    one_by_one = [(Books.of(market), aheads[market.name]) for market in every]
    (as_one,) = books_today(hub, every)
    for each in cut, replace(cut, split="fare_class"):
        sheets = (Sheet.of(pairs, each, whole=True) for pairs in (one_by_one, [as_one]))
        totals = [sheet.total[["on_hand", "revenue", "pickup", "forecast"]] for sheet in sheets]
        np.testing.assert_allclose(*(total.astype(float) for total in totals), rtol=1e-3)
