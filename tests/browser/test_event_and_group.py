"""An event is added, the rate and its reason follow, and a group is quoted over it."""

import pandas as pd
from playwright.sync_api import expect

from rmcore.samples.resort import Resort
from rmcore.store import datasets
from rmcore.store.workspace import Workspace

DATASET = "Festival hotel"
NIGHT = pd.Timestamp("2026-07-09")


def advice(visitor):
    visitor.open("prices", dataset=DATASET, show="All")
    with visitor.page.expect_download() as download:
        visitor.click("CSV")
    rates = pd.read_csv(download.value.path(), parse_dates=["Stay night"])
    return rates.set_index("Stay night").loc[NIGHT]


def lowest_rate(visitor):
    group = {"network_tab": "Group quote", "group_arrival": f"{NIGHT:%Y-%m-%d}"}
    visitor.open("network", dataset=DATASET, group_nights=2, **group)
    figure = visitor.main.get_by_test_id("stMetric").filter(has_text="Lowest rate worth taking")
    return float(figure.get_by_test_id("stMetricValue").inner_text().split()[0])


def test_an_event_moves_the_rate_and_the_quote(visitor, server):
    resort = Resort(history=450, horizon=60, capacity=70, arrivals=22)
    stays = resort.reservations()
    tables = {"snapshots": [resort.snapshots(stays)], "reservations": [stays]}
    datasets.save(Workspace(server[1]), DATASET, tables, hotel=True)
    before = advice(visitor)
    visitor.go("Stays and groups")
    assert "/network" in visitor.page.url
    ordinary = lowest_rate(visitor)

    dates = {"event_from": "2026-07-08", "event_to": "2026-07-10"}
    visitor.open("network", dataset=DATASET, **dates).click("Events")
    visitor.fill("Event name", "Jazz *Days*").fill("Extra demand %", 120)
    expect(visitor.main).to_contain_text("Jazz *Days* on 8 Jul 2026 to 10 Jul 2026")
    visitor.fill("Your name", "An analyst")
    expect(visitor.main).to_contain_text("1 decision in force")

    after = advice(visitor)
    assert after["Advice"] > before["Advice"]
    assert "Jazz *Days* adds 120% in demand" in after["Why"]
    over_it = lowest_rate(visitor)
    assert over_it > ordinary + 20
    visitor.fill("Rate offered", round(ordinary + 10))
    expect(visitor.main).to_contain_text(f"Ask at least {over_it:.0f}")
    expect(visitor.main).to_contain_text("Jazz *Days* falls on 2 nights")
    expect(visitor.main).to_contain_text("Better dates nearby")
    visitor.fill("Rate offered", round(over_it + 10))
    expect(visitor.main).to_contain_text("Take it")
