import re

from playwright.sync_api import expect

from rmcore.desk.examining import Upload, examine
from rmcore.store.market import markets
from rmcore.store.workspace import SAMPLES_INSTALLED
from support.browser import serve
from support.model_hotel import ModelHotel, counted, csv, held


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
        expect(visitor.main.get_by_role("link", name="Prices")).to_be_visible()
        expect(visitor.main.get_by_role("link", name="BDAF")).to_have_count(0)
        visitor.main.get_by_role("link", name="Sales").click()
        expect(visitor.page.locator("h1")).to_have_text("Sales")
        expect(visitor.page).to_have_url(re.compile("dataset=resort"))


def test_a_wrong_answer_is_remembered_shown_and_changed(visit, workspace, tmp_path):
    workspace.set(SAMPLES_INSTALLED, True)
    lines = [
        f"{500 + n};Anna Novák{n};2024-05-{10 + n};{1 + n % 3};2024-04-{28 - n};{1 + n % 2};"
        f"{80 + 7 * n % 30},50;{'Padlá' if n == 4 else 'Jistá'}"
        for n in range(9)
    ]
    header = "Číslo;Host;Příjezd;Nocí;Vytvořeno;Pokojů;Cena;Stav"
    (path := tmp_path / "Penzion.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
    with serve(workspace.folder) as url:
        visitor = visit(url).open("data").upload(path)
        visitor.select("Jistá", "Booked").select("Padlá", "Booked").click("Go on")
        expect(visitor.main).to_contain_text("1 room for 1 night from 10 May 2024")
        visitor.click("Save").upload(path)
        expect(visitor.main).to_contain_text(re.compile(r"Room nights\s*26\s*Cancelled\s*0"))
        visitor.click("Answers and status words").select("“Padlá”", "Cancelled")
        expect(visitor.main).to_contain_text(re.compile(r"Room nights\s*24\s*Cancelled\s*2"))
        visitor.select("Currency", "CZK").click("Save")
        visitor.main.get_by_role("button", name="See what is on the books").click()
        expect(visitor.page.locator("h1")).to_have_text("On the books")
        expect(visitor.page).to_have_url(re.compile("dataset=Penzion"))
    (market,) = markets(workspace)
    assert market.currency == "CZK"
    assert "Novák" not in market.table("reservations").to_csv()
    (attempt,) = examine(workspace, [Upload(path.name, path.read_bytes())])
    assert attempt.reading.statuses == {"Jistá": "kept", "Padlá": "cancelled"}


def test_a_list_and_three_days_are_saved_by_pressing_save_and_one_is_undone(
    visit, workspace, tmp_path
):
    workspace.set(SAMPLES_INSTALLED, True)
    hotel = ModelHotel()
    files = {
        "lisbon all.csv": hotel.states[0],
        "changes_2026-03-02.csv": hotel.changes(1),
        "export (7).csv": hotel.changes(2),
        "Porto.csv": hotel.standing(3),
    }
    with serve(workspace.folder) as url:
        visitor = visit(url).open("data")
        for day, (name, stays) in enumerate(files.items()):
            (path := tmp_path / name).write_text(csv(stays))
            visitor.upload(path)
            expect(visitor.answer).to_contain_text("Nothing is saved yet")
            rooms = sum(rooms for rooms, _ in counted(hotel.states[day]).values())
            expect(visitor.main).to_contain_text(re.compile(rf"on hand\s*(\S+ → )?{rooms:,}"))
            visitor.click("Save")
            expect(visitor.answer).to_have_text("Saved to lisbon all.")
            assert held(workspace) == counted(hotel.states[day])
        visitor.click("Undo")
        visitor.page.get_by_role("button", name="Undo this change").dblclick()
        expect(visitor.answer).to_have_text("Your data: lisbon all.")
        visitor.settle()
    assert [market.name for market in markets(workspace)] == ["lisbon all"]
    assert held(workspace) == counted(hotel.states[2])
