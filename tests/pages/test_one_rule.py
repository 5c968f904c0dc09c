"""A rule exists once, so the pages that use it agree."""

import numpy as np
import pandas as pd
import pytest

from rmcore.desk import runs
from rmcore.store import datasets
from rmcore.tables.snapshots import snapshot_dates

OURS = {"dataset": "Ours"}
DOUBLED = pd.Timestamp("2026-03-10")
TODAY = pd.Timestamp("2026-04-01")
SEATS = 100


@pytest.fixture
def finals(workspace):
    """A flight that often fills and states no capacity. Its fares rise, and its demand drops."""
    days = pd.Series(pd.date_range("2025-01-01", "2026-04-28"), name="departure_date")
    rows = pd.merge(days, pd.Series(range(30, -1, -1), name="days_before"), how="cross")
    rows = rows[snapshot_dates(rows) <= TODAY]
    departure = rows["departure_date"]
    sold = np.random.default_rng(0).poisson(np.where(departure > TODAY, 1.5, 3.1))
    on_hand = pd.Series(sold, rows.index).groupby(departure).cumsum().clip(upper=SEATS)
    loaded = on_hand * np.where(snapshot_dates(rows) == DOUBLED, 2, 1)
    step = loaded.groupby(departure).diff().fillna(loaded)
    rows = rows.assign(
        market="A",
        bookings=step.clip(lower=0),
        cancellations=(-step).clip(lower=0),
        price=100 + 10 * ((departure - days[0]).dt.days // 50),
    )
    datasets.save(workspace, "Ours", {"snapshots": [rows]})
    return on_hand.groupby(departure).last()[:TODAY]


def text(app):
    return " ".join(part.value for part in [*app.markdown, *app.caption]).replace("\\", "")


def test_every_page_knows_the_same_doubled_snapshot(open_page, finals):
    checks = open_page("data", data_dataset="Ours").dataframe[1].value
    assert checks["snapshot_date"].tolist() == [DOUBLED]
    assert "look loaded twice: 10 Mar 2026." in text(open_page("forecast", **OURS))
    by_month = open_page("sales", **OURS).dataframe[0].value.set_index("period")
    assert by_month.loc["2026-03", "sales"] == finals["2026-03"].sum()
    dates = {"compared_from": "2025-12-03", "compared_to": "2026-03-31"}
    query = {"compared_over": "Choose dates", "compared_by": "Seats sold"} | dates
    means = open_page("shortlist", **OURS, **query).dataframe[0].value["mean"]
    assert means.mean() == pytest.approx(finals["2025-12-03":"2026-03-31"].mean())


@pytest.mark.parametrize("page", ["true_demand", "protection", "simulation", "prices"])
def test_every_page_has_the_same_stand_in_for_a_capacity(open_page, finals, page):
    said = text(open_page(page, **OURS))
    assert f"{SEATS} is the most ever sold" in said or f"most ever sold is {SEATS}." in said


def test_alerts_value_a_seat_at_the_average_fare_of_sales(open_page, workspace, finals):
    ours = [status for status in runs.statuses(workspace) if status.market.name == "A"]
    ((_, review),) = runs.run(workspace, ours, workers=1)
    (stake,) = (alert.stake for alert in review.alerts if alert.kind == "pace")
    behind = -int(open_page("forecast", **OURS).metric[1].value.replace("\\", ""))
    assert f"{stake / behind:.0f}" == open_page("sales", **OURS).metric[3].value
