from playwright.sync_api import expect

from rmcore import read
from rmcore.samples.hotel import Hotel, HotelMarket
from rmcore.store import datasets
from rmcore.store.workspace import Workspace

NAME = "<b>Café</b> *$1$* %{x} :smile: ホテル"


def test_the_samples(visitor):
    visitor.open("competitors", dataset="Sample hotel")
    expect(visitor.answer).to_contain_text("Park Hotel and Canal House compete with you")
    visitor.click("What if").fill("Move my rate by", -10)
    expect(visitor.main.get_by_test_id("stMetric").nth(4)).to_contain_text("+10.")
    visitor.go("Shortlist").select("Best is", "Lowest")
    expect(visitor.answer).to_contain_text("has the lowest")


def test_files_with_any_character_in_a_name(visitor, server, tmp_path):
    rivals = Hotel(NAME, 165, 0.008), Hotel("Inn", 90)
    tables = {}
    for name, frame in zip(
        ("pickup", "shop"),
        HotelMarket(rivals=rivals, history=70, horizon=21).simulate(),
        strict=True,
    ):
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
        reading = read(tmp_path / f"{name}.csv")
        tables[reading.kind] = [reading.frame]
    datasets.save(Workspace(server[1]), "Shopped hotel", tables, hotel=True)
    visitor.open("competitors", dataset="Shopped hotel")
    assert f"{NAME} competes with you" in visitor.answer.inner_text().replace("\u2060", "")
    expect(visitor.charts.first.locator(".ytick").first).to_have_text(NAME)
    visitor.go("Shortlist").select("Best is", "Lowest")
    expect(visitor.answer).to_contain_text("Sun has the lowest occupancy")
