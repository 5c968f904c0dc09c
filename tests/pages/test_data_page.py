from pathlib import Path

from rmcore.samples.examples import EXAMPLES
from rmcore.store import datasets
from rmcore.store.market import markets
from support.model_hotel import ModelHotel, csv

DATA = Path(__file__).parents[2] / "data"


def upload(app, **files):
    app.file_uploader[0].set_value(
        [(f"{n}.csv", text.encode(), "text/csv") for n, text in files.items()]
    )
    return run(app)


def run(element):
    app = element.run()
    assert not app.exception
    return app


def labelled(elements, label):
    return next(element for element in elements if element.label == label)


def click(app, label):
    return run(labelled(app.button, label).click())


def own(workspace):
    return [market for market in markets(workspace) if not market.dataset.simulated]


def test_several_files_unlock_a_page_together(open_page, workspace):
    app = upload(
        open_page("data"), **{n: (DATA / f"{n}.csv").read_text() for n in ("legs", "itineraries")}
    )
    assert any("Pages unlocked\\: Network" in caption.value for caption in app.caption)
    click(app, "Save")
    assert [market.has for market in own(workspace)] == [{"legs", "itineraries"}]
    assert app.session_state["wanted market"]["dataset"] == "legs"


def test_a_mapping_is_corrected_and_then_remembered(open_page, workspace):
    text = "Stay date,dbd,Pārdots\n2024-03-04,1,5\n2024-03-04,0,0"
    app = upload(open_page("data"), mine=text)
    assert labelled(app.selectbox, "What is one row?").value == "snapshots"
    assert labelled(app.selectbox, "Rooms or seats (needed)").value is None
    assert labelled(app.button, "Save").disabled
    assert labelled(app.button, "Read it so").disabled
    app = run(labelled(app.selectbox, "Rooms or seats (needed)").set_value("Pārdots"))
    app = click(app, "Read it so")
    assert "No price was found" in app.warning[0].value
    click(app, "Save")
    (market,) = own(workspace)
    assert (market.snapshots["bookings"].tolist(), market.dataset.hotel) == ([5, 0], True)
    assert not labelled(upload(app, later=text).button, "Save").disabled


def test_a_column_that_could_matter_must_be_answered(open_page):
    text = "Arrival,Nights,Lead,Istabas,Bērni\n2024-03-04,1,3,2,1\n2024-03-04,1,3,1,3"
    app = upload(open_page("data"), mine=text)
    run(labelled(app.selectbox, r"What does Istabas hold\? \(2\, 1\)").set_value("bookings"))
    assert labelled(app.button, "Read it so").disabled
    run(labelled(app.selectbox, r"What does Bērni hold\? \(1\, 3\)").set_value("nothing"))
    app = click(app, "Read it so")
    assert any("2 rooms for 1 night from 4 March" in text.value for text in app.markdown)


def test_a_new_layout_shows_its_mapping_and_a_change_keeps_the_price(open_page, workspace):
    rows = "".join(f"2024-03-04,{n},3,{n * (90 + n)},Web\n" for n in range(1, 7))
    text = f"Arrival,Nights,Lead,Price,Source\n{rows}"
    app = upload(open_page("data"), mine=text)
    assert labelled(app.expander, "The mapping").proto.expanded
    assert "Price: 91, 184, 279" in labelled(app.selectbox, "Total for the booking").options
    app = click(run(labelled(app.selectbox, "Segment").set_value("Source")), "Save")
    app = upload(app, mine=text)
    assert not labelled(app.expander, "The mapping").proto.expanded
    click(run(labelled(app.selectbox, "Segment").set_value(None)), "Save")
    assert own(workspace)[0].snapshots["revenue"].sum() == 1981


def test_an_export_without_a_date_asks_for_one(open_page, workspace):
    app = upload(open_page("data"), opera="CONSIDERED_DATE,NO_ROOMS\n14-MAR-24,80")
    click(run(labelled(app.date_input, "Exported on").set_value("2024-03-04")), "Save")
    assert own(workspace)[0].snapshots["days_before"].tolist() == [10]


def test_capacity_checks_renaming_and_deleting(open_page, workspace):
    app = click(upload(open_page("data"), mine="date,dbd,pickup\n2024-03-04,0,50"), "Save")
    labelled(app.number_input, "Seats per departure").set_value(40)
    click(app, "Set")
    assert app.dataframe[-1].value["fault"].tolist() == ["More is booked than the capacity"]
    labelled(app.selectbox, "Their currency").select("CHF")
    click(app, "Set currency")
    assert own(workspace)[0].currency == "CHF"
    labelled(app.text_input, "New name").set_value("Ours")
    click(app, "Apply")
    assert own(workspace)[0].dataset.name == "Ours"
    click(click(app, "Delete"), "Delete Ours")
    assert own(workspace) == []
    click(app, "Bring it back")
    assert own(workspace)[0].snapshots["capacity"].tolist() == [40]


def test_a_second_click_on_delete_finds_nothing_to_delete(open_page, workspace):
    count = len(datasets.datasets(workspace))
    app = click(open_page("data"), "Delete")
    name = labelled(app.selectbox, "Show").value
    click(app, f"Delete {name}")
    assert [it.label for it in app.button if it.label.startswith("Delete Sample")] == []
    assert len(datasets.datasets(workspace)) == count - 1


def test_a_market_is_renamed_and_that_is_undone(open_page, workspace):
    app = click(upload(open_page("data"), inn=csv(ModelHotel().states[0])), "Save")
    assert any("Competitors with a shop" in caption.value for caption in app.caption)
    labelled(app.text_input, "Its new name").set_value("Tejo")
    click(app, "Rename")
    assert [market.name for market in own(workspace)] == ["Tejo"]
    click(click(app, "Undo"), "Undo this change")
    assert [market.name for market in own(workspace)] == ["inn"]


def test_every_example_is_saved_by_pressing_save(open_page, workspace):
    app = open_page("data")
    sizes = []
    # The last three are for the first.
    last = "hotel-reservations.csv", "capacities.csv", "offers.csv", "budget.csv"
    for name in (*(name for name in EXAMPLES if name not in last), *last):
        app = upload(app, **{Path(name).stem: (DATA / name).read_text()})
        app = click(app, "Save")
        assert any("Saved to" in text.value for text in app.markdown), name
        sizes.append(len(workspace.query("SELECT * FROM changes")))
    assert sizes == list(range(1, len(list(DATA.iterdir())) + 1))
    has = {market.name: market.has for market in own(workspace)}
    assert has["Harbour Inn"] >= {"offers", "budget"} and has["Harbour Hotel"] >= {"rates"}
    assert has["ZRH-MUC"] >= {"fares"} and has["legs"] >= {"itineraries"}


def test_a_typed_capacity_leaves_the_rates_and_can_be_saved(open_page, workspace):
    click(upload(open_page("data"), inn=(DATA / "hotel-reservations.csv").read_text()), "Save")
    app = open_page("on_the_books", dataset="inn")
    run(labelled(app.number_input, "Capacity (rooms)").set_value(36))
    assert "recommended" in app.dataframe[-1].value
    click(app, "Save as the capacity")
    assert set(own(workspace)[0].snapshots["capacity"]) == {36}


def test_samples_go_and_come_back(open_page, workspace):
    before = [dataset.name for dataset in datasets.datasets(workspace)]
    app = click(open_page("data"), "Delete all samples")
    assert datasets.datasets(workspace) == []
    click(app, "Bring back the samples")
    assert [dataset.name for dataset in datasets.datasets(workspace)] == before


def test_every_example_is_offered(open_page):
    app = open_page("data", data_view="Example files")
    assert {button.label for button in app.get("download_button")} == {
        p.name for p in DATA.iterdir()
    }


def test_another_hotel_is_saved_only_when_confirmed_or_given_its_own_market(open_page, workspace):
    app = click(upload(open_page("data"), inn=csv(ModelHotel().states[0])), "Save")
    app = upload(app, export=csv(ModelHotel(1).states[0]))
    assert labelled(app.selectbox, "Add to").value == "inn"
    assert labelled(app.selectbox, "Hotel or route").value == "inn"
    assert (
        "another hotel or route" in app.warning[0].value and labelled(app.button, "Save").disabled
    )
    assert not labelled(run(app.checkbox[0].check()).button, "Save").disabled
    click(run(labelled(app.selectbox, "Hotel or route").select("export")), "Save")
    assert [market.name for market in own(workspace)] == ["inn", "export"]


def test_a_budget_for_an_unknown_hotel_waits_for_its_market(open_page, workspace):
    app = click(upload(open_page("data"), inn=csv(ModelHotel().states[0])), "Save")
    app = upload(app, plan="Hotel,Month,Budget rooms\nLisboa,2026-04,300")
    assert labelled(app.button, "Save").disabled
    click(run(labelled(app.selectbox, "Hotel or route of Lisboa").select("inn")), "Save")
    assert own(workspace)[0].table("budget")["bookings"].tolist() == [300]
