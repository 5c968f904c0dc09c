"""Exports in other people's layouts, against the results that come with them."""

import json

import pandas as pd
import pytest

from rmcore import InputError, fit_elasticity, forecast, read
from rmcore.reading import known_exports
from rmcore.tables.snapshots import on_sale, today
from support.disguises import accepting

MAY_ASK = {
    "bid_price_feed.csv": "needs a column for bookings",
    "daily_history_numbered_columns.csv": "on which day",
    "str_daily.xlsx": "STR",
    "stray_cell.xlsx": "stray cell",
    "stray_cell.ods": "stray cell",
}
UNCOUNTED = ("or", "layout_not", "kind_not")


def refusal_of_elasticity(frame):
    with pytest.raises(InputError) as refused:
        fit_elasticity(frame)
    return str(refused.value)


def measures(reading):
    """Under the names that expected.json uses. Each is computed only if it is asked for."""
    frame = reading.frame

    def net(by="departure_date"):
        return (frame["bookings"] - frame.get("cancellations", 0)).groupby(frame[by])

    def only(values):
        (value,) = set(values)
        return value

    def curve():
        night = net().cumsum()[frame["departure_date"] == "2026-03-13"]
        return {"dbd_1": night.iloc[-2], "final": night.iloc[-1]}

    return {
        **dict.fromkeys(
            ["room_nights_booked", "bookings", "rooms"], lambda: frame["bookings"].sum()
        ),
        **dict.fromkeys(
            ["room_nights", "room_nights_on_hand", "on_hand_at_0"], lambda: net().sum().sum()
        ),
        **dict.fromkeys(
            ["final_rooms_each_night", "sold_per_departure"], lambda: only(net().sum())
        ),
        "room_nights_cancelled": lambda: frame["cancellations"].sum(),
        "revenue": lambda: round(frame["revenue"].sum(), 2),
        "max_on_hand_any_night": lambda: net().sum().max(),
        "highest_nightly_rate": lambda: reading.reservations["price"].max(),
        "stay_nights": lambda: frame["departure_date"].nunique(),
        "on_hand_2026-03-13": curve,
        "on_hand_2026-03-18": lambda: net().sum()[pd.Timestamp("2026-03-18")],
        "as_of": lambda: f"{today(frame):%Y-%m-%d}",
        "nights_on_sale": lambda: len(on_sale(frame)),
        "on_hand_each": lambda: only(on_sale(frame)["on_hand"]),
        "forecast_each": lambda: only(forecast(frame)["forecast"].round()),
        "markets": lambda: frame["market"].nunique(),
        "market": lambda: only(frame["market"]),
        "rows": lambda: len(frame),
        "kind": lambda: reading.kind,
        "layout": lambda: reading.layout,
        "price_inferred": lambda: "price_inferred" in frame,
        "departure_time": lambda: sorted(frame["departure_time"].round(2).unique()),
        "fare_classes": lambda: frame.filter(["fare_class"]).nunique().sum(),
        "capacity": lambda: only(frame["capacity"]),
        "departures": lambda: frame.groupby(["departure_date", "flight"]).ngroups,
        "competitors": lambda: frame["hotel"].nunique(),
        "rows_with_av_0": lambda: (frame["open"] == 0).sum(),
        "has_open": lambda: "open" in frame,
        "mean_price": lambda: frame.groupby("market")["price"].mean().round(2).to_dict(),
        "over_capacity": lambda: any("capacity" in fault for fault in reading.faults),
        **dict.fromkeys(["seats", "sum_of_final_shares"], lambda: round(net().sum().sum(), 2)),
        "cancellations": lambda: frame["cancellations"].sum(),
        "first": lambda: f"{frame['departure_date'].min():%Y-%m-%d}",
        "last": lambda: f"{frame['departure_date'].max():%Y-%m-%d}",
        "first_night_with_rooms": lambda: f"{net().sum().loc[lambda n: n > 0].index[0]:%Y-%m-%d}",
        "last_night_with_rooms": lambda: f"{net().sum().loc[lambda n: n > 0].index[-1]:%Y-%m-%d}",
        "currency": reading.currency_of,
        "names_stored": lambda: "Guest" in frame.to_csv() + reading.reservations.to_csv(),
    }


def faults_of(path, case):
    reading = read(path, **case.get("read_with", {}))
    right = {name: value for name, value in case["right"].items() if name not in UNCOUNTED}
    if words := right.pop("elasticity_message_not", None):
        assert words not in refusal_of_elasticity(reading.frame)
    if "error_cells" in path.name:
        assert "#REF!" in " ".join(reading.notes)
    found = {name: measures(reading)[name]() for name in right}
    return {} if found == right else {path.name: found}


@pytest.fixture
def cases(real_data):
    folder = real_data / "exports"
    expected = json.loads((folder / "expected.json").read_text())
    return {folder / name: case for name, case in expected.items()}


def test_each_export_gives_its_right_result(cases):
    wrong = {}
    for path, case in cases.items():
        if path.name in MAY_ASK:
            with pytest.raises(InputError, match=MAY_ASK[path.name]):
                read(path, **case.get("read_with", {}))
        else:
            wrong |= faults_of(path, case)
    assert wrong == {}


def test_without_the_known_exports_each_is_right_or_asked_about(cases, monkeypatch):
    monkeypatch.setattr(known_exports, "shipped", list)
    wrong, asked = {}, {}
    for path, case in cases.items():
        try:
            wrong |= {} if path.name in MAY_ASK or "or" in case["right"] else faults_of(path, case)
        except InputError as error:
            asked[path.name] = error.keyword
    assert wrong == {}
    assert all(asked.values())  # Each names the keyword that answers it.


def test_each_hard_export_is_right_when_every_guess_is_accepted(real_data):
    folder = real_data / "exports-2"
    for name, case in json.loads((folder / "expected.json").read_text()).items():
        right = case["right"]
        day = right.pop("may_need", {}).get("as_of")
        if "asks" in right:
            with pytest.raises(InputError, match=f"{right['asks']}="):
                accepting(folder / name)
            continue
        reading = accepting(folder / name, as_of=day)
        assert reading.columns.keys().isdisjoint(right.pop("guess_has_no", ()))
        if right.pop("must_ask_or_note", None):
            assert "shares, not rooms" in " ".join(reading.notes)
        if bounds := right.pop("every_nightly_price_between", None):
            assert reading.reservations["price"].between(*bounds).all()
        assert {key: measures(reading)[key]() for key in right} == right, name


def test_rail_sales_load_without_a_question(real_data):
    frame = read(real_data / "rail/trains.parquet").frame
    trains = frame.groupby(["market", "departure_date", "departure_time"]).ngroups
    assert (len(frame), trains, frame["bookings"].sum()) == (454_834, 6_565, 917_731)
    assert frame["market"].nunique() == 4
