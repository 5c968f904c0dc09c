"""What is answered for one file holds for the next, until it is changed or forgotten."""

import hashlib

from rmcore.desk import examining, importing
from rmcore.desk.importing import Upload
from rmcore.tables.snapshots import on_sale
from support.desk import command, find

LIST = "Arrival,Nights,Lead time,Maksa,Status\n2026-05-14,1,3,90,Spēkā\n2026-05-14,1,3,70,Atcelts"
MEANINGS = {"Spēkā": "kept", "Atcelts": "cancelled"}


def examined(workspace, content=LIST, columns=None, **answers):
    content = content.encode() if isinstance(content, str) else content
    return importing.examine(workspace, [Upload("inn.csv", content, columns or {}, answers)])[0]


def saved(workspace, *arguments, **answers):
    importing.store(workspace, "Inn", [examined(workspace, *arguments, **answers)], overwrite=True)


def test_a_status_is_changed_and_forgotten_word_by_word(workspace):
    saved(workspace, LIST, {"price": "Maksa"}, statuses=dict.fromkeys(MEANINGS, "kept"))
    saved(workspace, statuses={"Atcelts": "cancelled"})
    attempt = examined(workspace)
    assert attempt.reading.statuses == MEANINGS
    examining.forget(workspace, attempt, word="Atcelts")
    attempt = examined(workspace)
    assert (attempt.error.values, attempt.plan.columns["price"]) == (["Atcelts"], "Maksa")


def test_changing_one_field_keeps_the_others(workspace):
    saved(workspace, LIST, {"price": "Maksa"}, statuses=MEANINGS)
    assert examined(workspace, LIST, {"status": None}).reading.frame["revenue"].sum() == 160


def test_the_command_forgets(workspace, tmp_path):
    saved(workspace, LIST, {"price": "Maksa"}, statuses=MEANINGS)
    (path := tmp_path / "inn.csv").write_text(LIST, encoding="utf-8")
    assert "Statuses: Spēkā=kept" in command("import", path, "--dataset", "Inn").output
    assert "What does Maksa" in command("import", path, "--dataset", "Inn", "--forget").output


def test_an_encoding_is_remembered_though_it_changes_the_headers(workspace):
    content = "date,event,Piezīmes\n2026-05-14,Līgo,a".encode("cp1257")
    assert examined(workspace, content).reading.frame["name"][0] != "Līgo"
    saved(workspace, content, encoding="cp1257")
    attempt = examined(workspace, content)
    assert attempt.reading.frame["name"][0] == "Līgo"
    examining.forget(workspace, attempt, "encoding")
    assert examined(workspace, content).encoding != "cp1257"


def test_what_a_released_workspace_remembered_still_holds(workspace):
    headers = sorted(LIST.partition("\n")[0].split(","))
    name = "mapping " + hashlib.sha256(repr(headers).encode()).hexdigest()[:32]
    mapping = ["hotel reservations", {"price": "Maksa", "status": None}]
    workspace.set(name, mapping)
    assert examined(workspace).reading.frame["revenue"].sum() == 160
    workspace.set(name, [mapping[0], {"price": "Maksa"}, {"statuses": MEANINGS}])
    assert examined(workspace).reading.frame["revenue"].sum() == 90


def test_lists_without_a_booking_date_give_the_pickup_between_them(workspace):
    header = "Arrival,Nights,Rate,Status\n"
    first = "2026-05-14,2,100,Confirmed\n2026-05-15,1,80,Confirmed\n"
    second = first.replace("80,Confirmed", "80,Cancelled") + "2026-05-14,1,120,Confirmed\n"
    assert examined(workspace, header + first).error.keyword == "as_of"
    saved(workspace, header + first, as_of="2026-05-01")
    saved(workspace, header + second, as_of="2026-05-08")
    market = find(workspace, "inn")
    columns = ["days_before", "bookings", "cancellations", "revenue", "opening"]
    assert market.snapshots[columns].to_numpy().tolist() == [
        [13, 1, 0, 100, True],
        [6, 1, 0, 120, False],
        [14, 2, 0, 180, True],
        [7, 0, 1, -80, False],
    ]
    assert on_sale(market.snapshots)["on_hand"].tolist() == [2, 1]
    assert "reservations" not in market.has  # No booking date is invented.
