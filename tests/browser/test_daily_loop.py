"""From an upload to a sheet by room type, the next day's list, and two analysts on one row."""

import io

import pandas as pd
from playwright.sync_api import expect

from rmcore.samples.hoteliers import Hotelier, RateHabits
from rmcore.samples.true_hotel import DAY, HotelBooks, TrueHotel
from rmcore.store.workspace import SAMPLES_INSTALLED
from support.browser import ROW, serve

HOTEL = TrueHotel(history=420, horizon=90, future=10, seed=3)


def downloaded(visitor, label):
    with visitor.page.expect_download() as download:
        visitor.click(label)
    return pd.read_csv(io.BytesIO(download.value.path().read_bytes()))


def to_decide(visitor):
    return int(visitor.answer.inner_text().split()[0])


def test_the_daily_loop(visit, workspace, tmp_path):
    workspace.set(SAMPLES_INSTALLED, True)
    books, seller = HotelBooks(HOTEL), Hotelier(HOTEL, RateHabits(whim=0.2, pace=0, swing=0.5))
    for days in 0, 1:
        listed = books.sell_until(DAY + days, seller).reservations()
        listed = listed.rename(columns={"departure_date": "arrival_date", "bookings": "rooms"})
        listed.to_csv(tmp_path / f"list {days}.csv", index=False)

    with serve(workspace.folder) as url:
        visitor = visit(url, height=1000).open("data").upload(tmp_path / "list 0.csv").click("Save")
        visitor.go("Prices").click("Confirm the capacity")
        advised = to_decide(visitor)
        assert advised > 21
        other = visit(url, height=1000).open("prices").fill("Your name", "Analyst two")
        other.tick(0)

        visitor.tick(0).page.get_by_placeholder("Your rate").fill("199")
        visitor.press("^Set$")
        other.press("^Keep$")
        expect(other.main).to_contain_text("someone decided first")
        expect(other.main).to_contain_text("set at 199")

        visitor.tick(0)
        visitor.main.get_by_test_id("stDataFrame").first.hover()
        visitor.page.mouse.wheel(0, 14 * ROW)
        visitor.settle().tick(5, modifiers=["Shift"])
        visitor.press("^Accept 20$")
        assert to_decide(visitor) == advised - 21
        visitor.press("^Accept all").click("Decided")
        expect(visitor.answer).to_have_text("No rate is left to decide.")
        screen = downloaded(visitor, "CSV")
        assert screen["Yours"].tolist() == [199, *screen["Advice"][1:]]

        visitor.press(f"Download {advised} changes")
        preview = visitor.page.get_by_test_id("stPopoverBody").locator("td[role=gridcell]")
        expect(preview.first).to_be_attached()
        shown = preview.all_text_contents()
        sheet = downloaded(visitor, "Save the file")
        types = sheet.columns[2 : sheet.columns.get_loc("status")]
        assert len(types) > 1 and sheet["departure_date"].equals(screen["Stay night"])
        assert sheet[types[0]].tolist() == screen["Yours"].tolist()
        assert sheet["min_stay"].tolist() == screen["Minimum stay"].tolist()
        assert list(map(float, shown[2 : 2 + len(types)])) == sheet.loc[0, types].tolist()
        expect(visitor.main).not_to_contain_text("changes")

        visitor.page.keyboard.press("Escape")
        visitor.go("Data").upload(tmp_path / "list 1.csv").click("Save").go("Prices")
        visitor.click("To decide")
        assert 0 < to_decide(visitor) < advised / 2
        left = downloaded(visitor, "CSV")
        assert set(left["State"]) == {"New"}
        again = left.merge(screen, on="Stay night", suffixes=("", " before"))
        assert again["Now"].tolist() == again["Yours"].tolist()
