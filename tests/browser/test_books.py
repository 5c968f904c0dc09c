"""From an upload to yesterday's pickup, an override and the pack."""

import pandas as pd
from playwright.sync_api import expect

from rmcore.samples.resort import Resort
from rmcore.samples.sample import TODAY
from rmcore.store.workspace import SAMPLES_INSTALLED
from support.browser import serve

HEADERS = {
    "departure_date": "Arrival",
    "nights": "Nights",
    "bookings": "Rooms",
    "price": "Nightly rate",
    "booking_date": "Booking date",
    "cancellation_date": "Cancellation date",
    "segment": "Segment",
}


def test_from_an_upload_to_the_pack(visit, workspace, tmp_path):
    stays = Resort(history=200, horizon=60, capacity=60, arrivals=40).reservations()
    stays[list(HEADERS)].rename(columns=HEADERS).to_csv(file := tmp_path / "Inn.csv", index=False)
    direct = stays[stays["segment"] == "Direct"]
    came = direct["bookings"] * direct["nights"] * (direct["booking_date"] == TODAY)
    workspace.set(SAMPLES_INSTALLED, True)

    with serve(workspace.folder) as url:
        visitor = visit(url, height=1700).open("data").upload(file).click("Save")
        visitor.go("On the books").select("Split by", "Segment")
        with visitor.page.expect_download() as download:
            visitor.click("CSV")
        shown = pd.read_csv(download.value.path())
        assert shown["New"][shown["Segment"] == "Direct"].sum() == came.sum() > 0

        visitor.click("Calendar").click_cell("Thu 18 Jun 2026")
        expect(visitor.main.locator("h3")).to_have_text("Thu 18 Jun 2026")
        visitor.fill("Your rate for 18 Jun 2026", 321).fill("Why", "A wedding in town")
        expect(visitor.main).to_contain_text("1 decision in force")
        visitor.go("Meeting pack").click("Build the pack")
        with visitor.page.expect_download() as download:
            visitor.click("Tables (Excel)")
        sheets = pd.read_excel(download.value.path(), None, engine="calamine")

    by_segment, nights = list(sheets.values())[1:3]
    assert by_segment["New"][by_segment["Segment"] == "Direct"].sum() == came.sum()
    assert nights["Rate set"].dropna().tolist() == [321]
    assert sheets["Decisions"]["Why"].tolist() == ["A wedding in town"]
