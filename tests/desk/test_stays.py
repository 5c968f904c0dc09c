"""A stored hotel's limits and events, from the decision to the alert and the price."""

import pandas as pd
import pytest

import rmcore
from rmcore import InputError
from rmcore.advice.price_list import PriceLimits
from rmcore.desk import alerts, events
from rmcore.desk.advisor import Advisor
from rmcore.desk.ahead import Ahead
from rmcore.desk.books import Books, Cut, Sheet
from rmcore.desk.outlook import history_of, outlook
from rmcore.desk.selling_limits import nights_today
from rmcore.pricing.costs import Costs
from rmcore.samples.city_hotel import CityBooks, CityHotel
from rmcore.samples.true_hotel import DAY
from rmcore.store import datasets
from rmcore.tables.replay import replay
from rmcore.tables.reservations import checked
from support.desk import decide, find, small, stock

NAME = "City hotel"
LAST_FAIR = "2026-02-10", "2026-02-12"
HOTEL = CityHotel(capacity=60, arrivals=26, history=400, horizon=60, future=0, groups=0.1)


@pytest.fixture(scope="module")
def stays():
    return checked(CityBooks(HOTEL).sell_until(DAY, 63).reservations())


def store(workspace, stays, capacity=HOTEL.capacity, **tables):
    snapshots = replay(stays, DAY, hotel=True).assign(capacity=capacity)
    tables |= {"snapshots": [snapshots], "reservations": [stays]}
    datasets.save(workspace, "City", tables, hotel=True)
    return find(workspace, NAME)


def advisor(market):
    return Advisor(market, None, {}, Costs())


def test_the_limit_is_that_of_hurdle_rates_and_falls_as_a_walk_gets_dearer(workspace, stays):
    usual = nights_today(advisor(store(workspace, stays)))
    dear = nights_today(advisor(decide(workspace, NAME, "walk_cost", value=5000)))
    limits = ["departure_date", "sell_up_to", "walk_chance"]
    for found, cost in (usual, None), (dear, 5000):
        expected = rmcore.hurdle_rates(stays, capacity=60, walk_cost=cost)
        pd.testing.assert_frame_equal(found[limits], expected[limits])
    assert 60 <= dear["sell_up_to"].min() <= usual["sell_up_to"][0] < 66
    assert dear["sell_up_to"][30] < usual["sell_up_to"][30] > 70
    stock(workspace, small("A"))
    flights = Advisor(find(workspace, "A"), rmcore.fit_elasticity(small("A")), {}, Costs())
    assert nights_today(flights) is None


def test_only_a_night_beyond_its_limit_raises_an_alert(workspace, stays):
    def raised(rows):
        found = alerts.of_demand(advisor(store(workspace, rows))).alerts
        return {a.kind: a.reason for a in found if a.kind in ("oversold", "data_fault")}

    assert replay(stays, DAY, hotel=True).pipe(rmcore.on_the_books)["on_hand"].max() > 60
    assert raised(stays) == {}
    block = stays[-1:].assign(departure_date=pd.Timestamp("2026-06-04"), nights=1, bookings=45)
    found = raised(pd.concat([stays, block.assign(cancellation_date=pd.NaT)], ignore_index=True))
    assert list(found) == ["oversold"]
    assert found["oversold"].startswith("1 night is beyond the selling limit. 4 Jun 2026 has")


def test_an_event_moves_forecast_bid_price_and_price_as_it_does_in_python(workspace, stays):
    nights = pd.date_range("2026-07-07", "2026-07-09")

    def prices(market):
        table = advisor(market).price_list(PriceLimits())
        return table.set_index("departure_date").loc[nights]

    before = prices(store(workspace, stays))
    when = "2026-07-07", "2026-07-09"
    after = prices(decide(workspace, NAME, "event", *when, value=2.0, labels=("Fair",)))
    for column in "forecast", "bid_price", "recommended":
        assert (after[column] > before[column]).all(), column
    assert after["reason"].str.contains("Fair adds 100% in demand").all()
    typed = pd.DataFrame({"date": nights, "name": "Fair", "factor": 2.0})
    python = rmcore.recommend(stays, capacity=60, events=typed).set_index("departure_date")
    assert python["reason"][nights].tolist() == after["reason"].tolist()


def test_an_uploaded_event_proposes_its_effect_for_a_typed_one(workspace):
    hotel = CityHotel(
        arrivals=400,
        history=220,
        horizon=30,
        future=0,
        groups=0.01,
        drift=0,
        events=((*LAST_FAIR, 1.8),),
    )
    stays = checked(CityBooks(hotel).sell_until(DAY, 10_000).reservations())
    store(
        workspace,
        stays,
        10_000,
        events=[pd.DataFrame({"date": pd.date_range(*LAST_FAIR), "name": "Fair"})],
    )
    decide(workspace, NAME, "country", labels=("PT",))
    market = decide(workspace, NAME, "event", "2026-11-10", "2026-11-11", labels=("Fair 2026",))
    found = history_of(market).events
    assert events.earlier_effect(found, "FAIR") == pytest.approx(0.8, abs=0.2)
    assert events.earlier_effect(found, "Regatta") is None
    coming = events.coming(found, DAY).set_index("name")
    assert coming["basis"]["Fair 2026"] == "As it did before"
    assert coming["basis"]["Assumption Day"] == "Not seen before"
    assert {"Fair", "Fair 2026", "Good Friday"} <= set(events.named_dates(market)["name"])


def test_the_books_and_the_forecast_compare_an_event_with_itself_last_year(workspace, stays):
    store(workspace, stays)
    decide(workspace, NAME, "event", "2025-07-18", "2025-07-19", labels=("Fair",))
    market = decide(workspace, NAME, "event", "2026-07-07", "2026-07-08", labels=("Fair",))
    ahead = outlook(market)
    cut = Cut(market.today, market.today)
    days = Sheet.of([(Books.of(market), Ahead.of(market, ahead))], cut, whole=True).days
    columns = ["last_year", "last_year_final"]
    books, forecast = (
        x.set_index("departure_date").loc["2026-06-02":"2026-07-25", columns]
        for x in (days, ahead.table)
    )
    assert books.to_numpy().tolist() == forecast.to_numpy().tolist()
    finals = rmcore.on_the_books(stays).set_index("departure_date")["on_hand"]
    for night, like in ("2026-07-07", "2025-07-18"), ("2026-07-17", "2025-07-11"):
        assert books["last_year_final"][night] == finals[like]


def test_an_event_needs_a_name_and_is_no_season():
    assert events.new_event(" Big  fair ", "2026-07-07", "2026-07-08", 0.5).labels == ("Big fair",)
    with pytest.raises(InputError, match="name"):
        events.new_event(" ", "2026-07-07", "2026-07-08", None)
    with pytest.raises(InputError, match="366 days"):
        events.new_event("Fair", "2026-07-07", "2027-07-07", None)
