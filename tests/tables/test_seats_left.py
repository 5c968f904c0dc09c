import pytest

import rmcore
from rmcore.tables.append import append

HEADER = "departure_date,days_before,bookings,Seats remaining"


def read(tmp_path, *lines, header=HEADER):
    (file := tmp_path / "flight.csv").write_text("\n".join([header, *lines]))
    return rmcore.read(file, cumulative=False).frame


@pytest.mark.parametrize("left", [(50, 45, 42), (45, 42, 40)], ids=["before", "after"])
def test_seats_left_before_or_after_the_days_sales_give_the_capacity(tmp_path, left):
    rows = zip((3, 2, 1), (5, 3, 2), left, strict=True)
    frame = read(tmp_path, *(f"2026-03-14,{days},{sold},{seats}" for days, sold, seats in rows))
    assert frame["capacity"].tolist() == [50, 50, 50]


def test_a_later_file_counts_the_bookings_already_stored(tmp_path):
    old = read(tmp_path, "2026-03-14,3,5,45", "2026-03-14,2,3,42")
    new = read(tmp_path, "2026-03-14,1,2,40")
    assert append("snapshots", old, new)["capacity"].tolist() == [50, 50, 50]


def test_classes_share_the_seats_and_a_gap_stays_one(tmp_path):
    lines = "2,1,46,Y", "2,3,10,Q", "1,2,,Y", "1,0,,Q"
    frame = read(tmp_path, *(f"2026-03-14,{line}" for line in lines), header=f"{HEADER},class")
    assert frame.groupby("days_before")["capacity"].max().fillna(0).to_dict() == {2: 50, 1: 0}
