"""Prices, bid prices and lowest classes that come apart from the bookings; and currencies."""

import pytest
from typer.testing import CliRunner

from rmcore import InputError
from rmcore.cli import app
from rmcore.desk import importing
from rmcore.desk.importing import Upload
from rmcore.desk.market_currency import set_currency
from support.desk import add

STAYS = "Booking ID,Arrival,Nights,Booked on,Rate\n"
FIRST = "Inn.csv", STAYS + "1,2024-05-14,1,2024-05-11,80\n2,2024-05-14,1,2024-05-12,85"
LATER = "Inn.csv", STAYS + "3,2024-05-14,1,2024-05-14,70"
SEATS = "Route,Flight,Flight date,DbD,Class,Pickup\n"


def column(market, name):
    return market.snapshots[name].fillna(0).tolist()


@pytest.mark.parametrize(
    "prices",
    [
        "Stay date,DbD,BAR\n2024-05-14,2,120\n2024-05-14,0,140",
        "Stay date,Shop date,INN,Park\n2024-05-14,2024-05-12,120,1\n2024-05-14,2024-05-14,140,99",
        "Hotel,Stay date,DbD,Price,Own\nA,2024-05-14,2,120,1\nB,2024-05-14,2,99,0\n"
        "A,2024-05-14,0,140,1",
    ],
    ids=["feed", "own name in a grid", "own flag"],
)
def test_offered_prices_win_over_inferred_ones_and_outlast_later_lists(workspace, prices):
    add(workspace, FIRST)
    (market,) = add(workspace, ("prices.csv", prices))
    assert column(market, "price") == [0, 120]
    (market,) = add(workspace, LATER)
    assert column(market, "price") == [0, 120, 85, 140]
    assert column(market, "price_inferred") == [False, False, True, False]


def test_a_price_in_the_bookings_outlasts_a_list_and_gives_way_to_a_new_feed(workspace):
    add(workspace, ("Inn.csv", "Stay date,DbD,Pickup,BAR\n2024-05-14,3,1,99\n2024-05-14,2,1,110"))
    assert column(add(workspace, FIRST)[0], "price") == [99, 110]
    (market,) = add(workspace, ("bar.csv", "Stay date,DbD,BAR\n2024-05-14,2,120"))
    assert column(market, "price") == [99, 120]


def test_bid_prices_and_lowest_classes_join_their_route_and_flight(workspace):
    def sales(day):
        lines = (f"{r},0318,2024-05-14,{day},{c},0" for r in ("AAA-BBB", "AAA-CCC") for c in "YM")
        return "seats.csv", SEATS + "\n".join(lines)

    feed = "Origin,Destination,Flight,Flight date,DbD,{}\nAAA,BBB,318,2024-05-14,1,{}\n"
    feed += "AAA,BBB,318,2024-05-14,0,{}"
    add(workspace, sales(1), ("bids.csv", feed.format("Bid price", 40, 60)))
    add(workspace, ("lac.csv", feed.format("LAC", "M", "Y")))
    fed, other = add(workspace, sales(0), sales(1))
    assert (column(fed, "bid_price"), column(fed, "open")) == ([40, 60, 40, 60], [1, 1, 1, 0])
    assert not other.has & {"bid_price", "open"}
    with pytest.raises(InputError, match="Which market"):
        add(workspace, ("bids.csv", feed.format("Bid price", 1, 2).replace("BBB", "DDD")))


def test_the_lowest_offer_leaves_dearer_classes_their_prices(workspace):
    lines = [f"2024-05-14,2024-05-12,OK,{cells}" for cells in ("Y,300", "M,150", "Q,80")]
    text = "\n".join(
        ["Flight date,Booked on,Status,Class,Fare", *lines, lines[0].replace("-12", "-13")]
    )
    (market,) = add(
        workspace, ("a.csv", text), ("b.csv", "Flight date,DbD,Price\n2024-05-14,1,160")
    )
    prices = market.snapshots.query("days_before == 1").set_index("fare_class")["price"]
    assert prices.dropna().to_dict() == {"Y": 300, "M": 160}


def test_rivals_fares_land_on_their_route(workspace):
    sales = SEATS + "AAA-BBB,1,2024-05-14,0,Y,1\nAAA-CCC,2,2024-05-14,0,Y,1"
    shop = "From,To,Airline,Flight date,Search date,Fare\nAAA,{},Rival,2024-05-14,2024-05-13,{}"
    add(workspace, ("a.csv", sales), ("b.csv", shop.format("BBB", 100)))
    found = add(workspace, ("c.csv", shop.format("CCC", 600)))
    assert [market.table("rates")["price"].tolist() for market in found] == [[100], [600]]


def test_a_market_keeps_one_currency(workspace, tmp_path):
    (path := tmp_path / FIRST[0]).write_text(FIRST[1])
    result = CliRunner().invoke(
        app, ["import", str(path), "--dataset", "Mine", "--currency", "eur"]
    )
    assert "Room nights: 2; Cancelled: 0; Revenue: 165 EUR" in result.stdout
    (market,) = add(workspace, LATER)
    assert set(market.snapshots["currency"]) == {market.currency} == {"EUR"}
    for other in (
        ("Inn.csv", STAYS + "4,2024-05-14,1,2024-05-14,70 CHF"),
        ("budget.csv", "Month,Revenue\n2024-05,900 CHF"),
    ):
        with pytest.raises(InputError, match="not converted"):
            add(workspace, other)
    set_currency(workspace, market.dataset, ["Inn"], "CHF")
    assert add(workspace, other)[0].table("budget")["currency"].tolist() == ["CHF"]


def test_answers_are_remembered_but_the_next_file_can_overrule_them(workspace):
    text = "date,dbd,pickup\n{},0,1"
    add(workspace, Upload("a.csv", text.format("04/03/2024").encode(), answers={"dayfirst": True}))
    add(workspace, ("a.csv", text.format("05/03/2024")))
    (market,) = add(workspace, ("a.csv", text.format("03/20/2024")))
    assert market.snapshots["departure_date"].dt.day.tolist() == [4, 5, 20]


def test_an_export_that_the_user_describes_needs_no_question(workspace):
    (folder := workspace.folder / "exports").mkdir()
    described = 'name = "Ours"\nheaders = ["Kdy", "Kolik"]\nlayout = "snapshots"\n[columns]\n'
    described += 'departure_date = "Kdy"\non_hand = "Kolik"\n[keep]\nDruh = ["A"]'
    (folder / "ours.toml").write_text(described)
    upload = Upload("a.csv", b"Kdy,DbD,Kolik,Druh\n2024-05-14,0,7,A\n2024-05-14,0,9,B")
    assert column(add(workspace, upload)[0], "bookings") == [7]
    (folder / "ours.toml").write_text(described.replace("on_hand", "held"))
    assert "has no field held" in str(importing.examine(workspace, [upload])[0].error)


def test_the_command_gives_its_best_guess_as_options(workspace, tmp_path):
    (path := tmp_path / "a.csv").write_text("Arrival,Nights,Lead,Agreed rate\n2024-05-14,1,3,90")
    result = CliRunner().invoke(app, ["import", str(path)])
    assert "If so, pass --column 'price=Agreed rate'" in result.stderr


def test_a_hotels_feed_is_neither_proposed_nor_saved_for_an_airline(workspace):
    add(workspace, ("seats.csv", SEATS + "AAA-BBB,1,2024-05-14,0,Y,1"))
    feed = Upload("bar.csv", b"Stay date,DbD,BAR\n2024-05-14,0,120")
    assert importing.proposed_dataset(workspace, importing.examine(workspace, [feed])) is None
    with pytest.raises(InputError, match="file of a hotel"):
        add(workspace, feed)
