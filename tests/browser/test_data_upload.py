import re

from playwright.sync_api import expect

from rmcore.store.market import markets
from rmcore.store.workspace import SAMPLES_INSTALLED
from tests.browser.driver import serve


def test_upload_answer_save_and_find_it_after_a_restart(visit, workspace, real_data, tmp_path):
    workspace.set(SAMPLES_INSTALLED, True)
    (events := tmp_path / "events.csv").write_text("Date,Event\n04/08/2016,Regatta")
    (broken := tmp_path / "broken.csv").write_text("Date,Event\nsoon,Regatta")
    with serve(workspace.folder) as url:
        visitor = visit(url).open("data")
        visitor.upload(real_data / "hotel-reservations/resort.csv", events)
        save = visitor.page.get_by_role("button", name="Save", exact=True)
        expect(visitor.main).to_contain_text("Read as hotel reservations: 39,676 rows used")
        expect(visitor.main).to_contain_text("Is 04/08/2016 in Date day or month first?")
        expect(save).to_be_disabled()
        visitor.click("Day first")
        expect(save).to_be_enabled()
        visitor.click("Save")
        expect(visitor.answer).to_have_text("Saved to resort.")
        (market,) = markets(workspace)
        assert market.table("events")["date"].dt.month.tolist() == [8]

        visitor.upload(broken).select("Add to", "resort")
        expect(visitor.main).to_contain_text("'soon' is not a date")
        expect(save).to_be_disabled()
        assert markets(workspace) == [market]
        visitor.page.close()
    with serve(workspace.folder) as url:
        visitor = visit(url).open("data")
        expect(visitor.answer).to_have_text("Your data: resort.")
        visitor.main.get_by_role("link", name="BDAF").click()
        expect(visitor.page.locator("h1")).to_have_text("BDAF")
        expect(visitor.page).to_have_url(re.compile("dataset=resort"))
