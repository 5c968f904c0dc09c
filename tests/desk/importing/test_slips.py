"""The ordinary slips of a daily upload. With every default, each is refused or harmless."""

import pandas as pd
import pytest

from rmcore import InputError, read
from rmcore.store.market import markets
from support.desk import command
from support.model_hotel import (
    HEADER,
    ModelHotel,
    Stay,
    counted,
    csv,
    date,
    exported,
    held,
    send,
)

HOTEL = ModelHotel(days=25)
TICKETS = "Route,Flight,Flight date,PNR,Booking date,Fare\n"


@pytest.fixture
def inn(workspace):
    send(workspace, HOTEL.states[0], "lisbon all.csv")
    return workspace


def today(workspace):
    return {market.name: f"{market.today:%Y-%m-%d}" for market in markets(workspace)}


def refused(workspace, stays, match, **options):
    before = markets(workspace)
    with pytest.raises(InputError, match=match) as caught:
        send(workspace, stays, **options)
    assert markets(workspace) == before
    return caught.value


def test_changes_find_their_dataset_and_hotel_under_any_name(inn, tmp_path):
    send(inn, ModelHotel(1).states[0], "porto.csv", name="Other")
    (path := tmp_path / "changes_2026-03-02.csv").write_text(csv(HOTEL.changes(1)))
    result = command("import", path)
    assert "Inn: lisbon all" in result.output and "1 Mar 2026 -> 2 Mar 2026" in result.output
    before, after = (sum(n for n, _ in counted(HOTEL.states[day]).values()) for day in (0, 1))
    assert f"{before:,} -> {after:,}" in result.output
    assert today(inn) == {"porto": date(0), "lisbon all": date(1)}


def test_among_several_hotels_the_references_decide_or_else_the_user(inn):
    send(inn, ModelHotel(1).states[0], "porto.csv", joins={"porto": "Porto"})
    send(inn, ModelHotel(1).changes(1), "a.csv")
    assert today(inn) == {"lisbon all": date(0), "Porto": date(1)}
    only_new = {"N1": Stay(9, 1, 1, 100, 1)}
    assert refused(inn, only_new, "Which market", file="b.csv").keyword == "market"
    send(inn, only_new, "lisbon all (2).csv")
    assert today(inn)["lisbon all"] == date(1)


@pytest.mark.parametrize("field", ["cancelled", "booked"])
@pytest.mark.parametrize("whole", [True, False])
def test_a_date_in_2071_does_not_move_today(inn, field, whole):
    stray = {"X": Stay(25, 2, 1, 100, 1)._replace(**{field: 16_500})}
    send(inn, (HOTEL.states[1] if whole else HOTEL.changes(1)) | stray)
    assert today(inn) == {"lisbon all": date(1)}
    assert held(inn) == counted(HOTEL.states[1] | stray)


def test_a_lone_date_weeks_ahead_is_asked_about(inn):
    refused(inn, {"X": Stay(60, 2, 1, 100, 1), "Y": Stay(60, 2, 1, 100, 31)}, "move the date")


def test_an_old_whole_list_rewinds_only_when_confirmed(inn):
    send(inn, HOTEL.states[21])
    with inn.writing() as db:
        rows = [(date(day),) for day in (0, 21)]
        db.executemany("INSERT INTO records VALUES (1, 'lisbon all', ?, '')", rows)
    refused(inn, HOTEL.states[0], "set the date back")
    send(inn, HOTEL.states[0], overwrite=True)
    assert today(inn) == {"lisbon all": date(0)} and held(inn) == counted(HOTEL.states[0])
    assert [row["day"] for row in inn.query("SELECT day FROM records")] == [date(0)]


def test_old_changes_revive_nothing(inn):
    ref, stay = next(it for it in HOTEL.changes(0).items() if it[1].booked == 0 < it[1].arrival)
    send(inn, HOTEL.changes(1) | {ref: stay._replace(cancelled=1)})
    refused(inn, HOTEL.changes(0), "back to that day")


def test_a_list_without_cancelled_stays_keeps_them_and_cancels_what_vanished(inn):
    (ref, stay), *_ = (it for it in HOTEL.standing(1).items() if it[1].booked < 0 < it[1].arrival)
    before = markets(inn)[0].table("reservations")["cancellation_date"].count()
    send(inn, {known: it for known, it in HOTEL.standing(1).items() if known != ref})
    cancelled = markets(inn)[0].table("reservations")["cancellation_date"]
    of_the_day = sum(it.cancelled == 1 for it in HOTEL.states[1].values()) + 1
    assert (cancelled == date(1)).sum() == of_the_day == cancelled.count() - before
    assert held(inn) == counted(HOTEL.states[1] | {ref: stay._replace(cancelled=1)})
    assert held(inn, 0) == counted(HOTEL.states[0])


def test_a_whole_list_that_lacks_many_is_refused(inn):
    refused(inn, {ref: it for ref, it in HOTEL.states[1].items() if it.nights < 4}, "filtered")


@pytest.mark.parametrize(
    ("change", "pickup", "revenue"),
    [
        ({"arrival": 51}, {50: -1, 52: 1}, 0),
        ({"nights": 3}, {52: 1}, 100),
        ({"rate": 120}, {}, 40),
    ],
)
def test_an_amendment_is_pickup_on_its_day_and_no_cancellation(workspace, change, pickup, revenue):
    stay = Stay(50, 2, 1, 100, -9)
    send(workspace, HOTEL.states[0] | {"X": stay})
    send(workspace, {"X": stay._replace(**change)}, answers={"as_of": date(1)})
    books = exported(workspace)
    assert books["pickup"][books["pickup"] != 0].to_dict() == {
        date(d): n for d, n in pickup.items()
    }
    assert (books["revenue_pickup"].sum(), books["cancelled"].sum()) == (revenue, 0)
    assert held(workspace, 0) == counted(HOTEL.states[0] | {"X": stay})
    assert len(markets(workspace)[0].table("reservations")) == len(HOTEL.states[0]) + 1


def test_amendments_alone_are_todays_but_their_repeat_is_not(workspace):
    versions = [{"X": Stay(50, nights, 1, 100, -9)} for nights in (1, 2, 3)]
    for stays in HOTEL.states[0] | versions[0], *versions[1:]:
        send(workspace, stays)
    assert held(workspace) == counted(HOTEL.states[0] | versions[2])
    refused(workspace, versions[1], "back to that day")


def test_a_backdated_line_counts_now_unless_it_is_a_correction(inn):
    ref, stay = next(it for it in HOTEL.standing(1).items() if it[1].arrival < -20)
    late = {"X": Stay(9, 1, 1, 100, -5), ref: stay._replace(cancelled=stay.arrival)}
    assert "before the last import" in send(inn, HOTEL.changes(1) | late)[0]
    assert held(inn, 0) == counted(HOTEL.states[0])
    assert held(inn) == counted(HOTEL.states[1] | late)
    command("undo", "--dataset", "Inn")
    send(inn, late, answers={"as_of": date(0)}, correct=True)
    assert held(inn, -1) == counted(
        {
            r: s._replace(cancelled=None) if s.cancelled == 0 else s
            for r, s in HOTEL.states[0].items()
            if s.booked < 0
        }
        | late
    )


def test_one_line_of_a_group_leaves_the_other_nine(workspace):
    line = Stay(50, 1, 1, 100, -9)
    send(workspace, [*HOTEL.states[0].items(), *[("G", line)] * 10])
    for day, rooms in (1, 9), (2, 8):
        send(workspace, [*HOTEL.changes(day).items(), ("G", line._replace(cancelled=day))])
        assert held(workspace)[date(50)] == (rooms, 100 * rooms)
    send(workspace, [*HOTEL.changes(3).items(), ("G", line._replace(rate=150))])
    send(workspace, [*HOTEL.changes(4).items(), ("G", line._replace(booked=4))])
    assert held(workspace)[date(50)] == (9, 950)


def test_a_stay_with_a_line_for_each_night_can_be_shortened(workspace):
    def lines(ref, booked, nights):
        stay = f"{ref},{date(20)},{nights},{date(booked)},100"
        return "".join(f"{stay},{date(20 + night)}\n" for night in range(nights))

    header = "Reference,Arrival,Nights,Booking date,Rate,Stay date\n"
    send(workspace, header + lines("A", 0, 3))
    send(workspace, header + lines("A", 0, 2) + lines("B", 1, 2))
    books = exported(workspace)
    assert books[["on_hand", "pickup"]].to_numpy().tolist() == [[2, 1], [2, 1], [0, -1]]
    assert not books["cancelled"].any()


@pytest.mark.parametrize("prefix", ["", "other "], ids=["clashing", "unknown"])
@pytest.mark.parametrize("whole", [True, False])
def test_another_hotels_list_is_refused(inn, prefix, whole):
    other = ModelHotel(1, first=-25)
    stays = other.states[1] if whole else other.changes(0) | other.changes(1)
    refused(inn, {prefix + ref: stay for ref, stay in stays.items()}, "another hotel or route")


def test_an_airlines_list_is_refused(inn):
    ticket = f"{date(9)},R1,{date(1)},90"
    refused(inn, f"{TICKETS}AAA-BBB,XX1,{ticket}", "file of an airline")
    refused(inn, f"Flight date,PNR,Booking date,Fare\n{ticket}", "lists tickets", overwrite=True)


@pytest.mark.parametrize("column", ["Class", "Flight"])
def test_a_corrected_code_does_not_count_twice(workspace, column):
    def counts(code, sold=2):
        rows = (f"{date(0)},{day},{it}" for day in range(6) for it in ("Y1,1", f"{code},{sold}"))
        return f"Flight date,DbD,{column},Pickup\n" + "\n".join(rows)

    send(workspace, counts("Q1"))
    refused(workspace, counts("M1", 3), "take the place")
    assert "the code is corrected" in send(workspace, counts("M1"))[0]
    rows = markets(workspace)[0].snapshots
    assert rows.groupby(rows.filter(["fare_class", "flight"]).iloc[:, 0])[
        "bookings"
    ].sum().to_dict() == {"M1": 12, "Y1": 6}


def test_another_hotels_totals_of_the_next_day_are_refused(workspace):
    def totals(day, rooms):
        rows = (f"{date(9 + night)},{date(day)},{rooms + night}" for night in range(30))
        return "Stay date,Snapshot date,Rooms OTB\n" + "\n".join(rows)

    send(workspace, totals(0, 80))
    refused(workspace, totals(1, 10), "another hotel or route")
    send(workspace, totals(1, 84))
    assert today(workspace) == {"list": date(1)}


def test_a_rate_of_a_million_is_named_and_adds_no_revenue(inn, tmp_path):
    stay = Stay(50, 1, 1, 1_000_000, 1)
    assert "absurd" in send(inn, {"X": stay})[0]
    assert held(inn)[date(50)] == (1, 0)
    (path := tmp_path / "all.csv").write_text(csv(HOTEL.states[1] | {"X": stay}))
    reading = read(path)
    assert "absurd" in reading.faults[0]
    assert reading.frame["revenue"].sum() == sum(x for _, x in counted(HOTEL.states[1]).values())


def test_a_skipped_day_is_noted_and_can_follow(inn):
    assert "skipped 2 Mar 2026" in send(inn, HOTEL.changes(2))[0]
    send(inn, HOTEL.changes(1))
    assert today(inn) == {"lisbon all": date(2)} and held(inn) == counted(HOTEL.states[2])


def test_a_day_without_changes_is_no_error(inn):
    assert "no rows" in send(inn, HEADER)[0]
    send(inn, HEADER, answers={"as_of": date(1)})
    assert today(inn) == {"lisbon all": date(1)} and not exported(inn)["pickup"].any()
    assert not send(inn, HOTEL.states[0])
    refused(inn, HEADER, "no rows", name="New")


def test_the_day_of_a_file_holds_for_its_routes_without_a_sale(workspace):
    def tickets(day, *routes):
        return TICKETS + "\n".join(f"{it},XX1,{date(9)},{it}{day},{date(day)},90" for it in routes)

    send(workspace, tickets(0, "AAA-BBB", "AAA-CCC"))
    send(workspace, tickets(0, "DDD-EEE"))
    send(workspace, tickets(1, "AAA-BBB"))
    assert today(workspace) == {"AAA-BBB": date(1), "AAA-CCC": date(1), "DDD-EEE": date(0)}
    assert markets(workspace)[1].snapshots["days_before"].tolist() == [9, 8]


def test_operas_report_of_entries_comes_with_a_warning(workspace):
    header = "RESV_NAME_ID,INSERT_DATE,ARRIVAL,DEPARTURE,NO_OF_ROOMS,SHARE_AMOUNT\n"
    (note,) = send(workspace, f"{header}71,{date(0)},{date(9)},{date(11)},1,100")
    assert "no later cancellations" in note


def test_changes_continue_a_market_that_is_stored_as_counts(workspace, tmp_path):
    (path := tmp_path / "all.csv").write_text(csv(HOTEL.states[0]))
    rows = read(path).frame.drop(columns="market")
    send(workspace, rows.to_csv(index=False), hotel=True)
    known = dict(HOTEL.states[0])
    for day in 1, 2:
        changes = {
            ref: known.get(ref, stay)._replace(cancelled=stay.cancelled)
            for ref, stay in HOTEL.changes(day).items()
            if day in (stay.booked, stay.cancelled)
        }
        assert "stored as counts" in send(workspace, changes)[0]
        known |= changes
        assert held(workspace) == counted(known)
    (market,) = markets(workspace)
    assert market.today == pd.Timestamp(date(2)) and "stays" not in market.has
    send(workspace, HOTEL.states[3])
    assert held(workspace) == counted(HOTEL.states[3]) and "stays" in markets(workspace)[0].has


def test_a_list_that_starts_to_name_its_hotel_is_known_by_its_references(inn):
    def named(stays, hotel):
        header, *lines = csv(stays).splitlines()
        return "\n".join([f"Hotel,{header}", *(f"{hotel},{line}" for line in lines)])

    send(inn, named(HOTEL.states[1], "Tejo"))
    send(inn, named({"X": Stay(9, 1, 1, 100, 2)}, "Tejo"))
    send(inn, named(HOTEL.states[1], "Its twin"))
    assert today(inn) == {"lisbon all": date(2), "Its twin": date(1)}


def test_a_mistyped_day_of_the_export_is_asked_about(inn):
    refused(inn, HOTEL.changes(1), "move the date", answers={"as_of": "2062-03-02"})
