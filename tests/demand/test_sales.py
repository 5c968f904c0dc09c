import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rmcore.demand.books.ledger import Ledger
from rmcore.demand.calendar_effects import event_kinds, event_tests, weekday_spread, weekday_test
from rmcore.demand.curves import Curves
from rmcore.demand.sales import MissingFares, Sales
from rmcore.samples.class_route import ClassRoute


def daily(bookings, start="2024-01-01", events=None, **columns):
    dates = pd.date_range(start, periods=len(bookings))
    rows = pd.DataFrame({"departure_date": dates, "days_before": 0, "bookings": bookings} | columns)
    return Sales.of(Curves.of(rows), events=events)


def test_totals_match_a_plain_count_of_the_departures_that_have_left():
    route = ClassRoute(history=100)
    rows = route.simulate().sample(frac=1, random_state=0)
    sales = Sales.of(Curves.of(rows), route.fare_table())
    april = rows[rows["departure_date"].dt.month == 4].merge(route.fare_table())
    found = sales.by_period("month").set_index("period")
    seats, revenue = april["bookings"].sum(), april["bookings"] @ april["fare"]
    figures = found.loc["2026-04", ["sales", "revenue", "load_factor", "average_fare"]]
    assert figures.tolist() == pytest.approx([seats, revenue, seats / 30 / 163, revenue / seats])
    assert found["departures"].sum() == 100
    share = april.loc[april["fare_class"] == "M", "bookings"].sum() / seats
    assert sales.class_mix("month").loc["2026-04", "M"] == pytest.approx(share)
    lowest = np.bincount(route.offered[:100, 0].sum(axis=1) - 1, minlength=5) / 100
    assert sales.lowest_open["All days"].loc[60].tolist() == pytest.approx(lowest)


@pytest.mark.parametrize("given_as", ["fares", "price", "revenue"])
def test_a_class_without_a_fare_counts_at_the_average_of_the_others(given_as):
    route = ClassRoute(history=60, means=(50, 32, 38, 34, 20))
    fares = route.fare_table()
    rows = route.simulate().merge(fares).query("departure_date <= '2026-06-01'")
    fare = rows.pop("fare").mask(rows["fare_class"] == "Q")
    paid = fare * rows["bookings"]
    columns = {"fares": {}, "price": {"price": fare}, "revenue": {"revenue": paid}}[given_as]
    table = fares[fares["fare_class"] != "Q"] if given_as == "fares" else None
    curves = Curves.of(rows.assign(**columns))
    unpriced = rows["bookings"][fare.isna()].sum()
    average = paid.sum() / rows["bookings"][fare.notna()].sum()
    year = Sales.of(curves, table).latest_year()
    assert unpriced > 20
    assert year["revenue"] == pytest.approx(paid.sum() + unpriced * average)
    assert year["average_fare"] == pytest.approx(average)
    assert MissingFares.of(curves, table, curves.left).seats.to_dict() == {"Q": unpriced}
    assert Ledger.of_curves(curves, table).entries["revenue"].sum() == pytest.approx(
        year["revenue"]
    )


@pytest.mark.parametrize("column", ["price", "revenue"])
def test_departures_without_any_fare_have_no_revenue_and_are_counted(column):
    dates = pd.date_range("2024-01-01", periods=3)
    rows = pd.DataFrame({"departure_date": dates, "days_before": 0, "bookings": 1})
    curves = Curves.of(rows.assign(**{column: [np.nan, 100, 120]}))
    year = Sales.of(curves).latest_year()
    assert year[["revenue", "revenue_each", "average_fare"]].tolist() == [220, 110, 110]
    assert MissingFares.of(curves, None, curves.left).departures == 1


def test_part_years_are_compared_on_the_days_that_both_have():
    dates = pd.date_range("2021-07-01", "2023-03-31")
    sales = daily(10 * dates.month * 2 ** (dates.year - 2021), "2021-07-01")
    assert sales.by_period("year")["sales_each_change"].tolist() == pytest.approx(
        [np.nan, 1, 1], nan_ok=True
    )
    assert sales.by_period("quarter")["sales_each_change"].dropna().tolist() == pytest.approx(
        [1] * 3
    )
    weeks = daily(np.tile(1 + np.arange(364), 2)[100:] * np.repeat([1, 3], [264, 364]))
    assert weeks.by_period("weekday")["sales_each_change"].tolist() == pytest.approx([2] * 7)
    assert sales.latest_year()[["revenue", "load_factor"]].isna().all()


def test_a_year_is_not_compared_on_a_few_days_in_common():
    assert np.isnan(daily([5] + [1] * 364).latest_year()["sales_each_change"])
    assert daily([2] * 28 + [1] * 364).latest_year()["sales_each_change"] == -0.5


def test_cancellations_give_back_the_mean_price_and_prices_stand_for_classes():
    rows = pd.DataFrame(
        {"flight": "A", "days_before": [2, 1, 0], "bookings": [3, 1, 0], "price": [101, 198, 198]}
    ).assign(cancellations=[0, 0, 2])
    fares = pd.DataFrame({"fare_class": ["Q", "Y"], "fare": [100, 200]})
    sales = Sales.of(Curves.of(rows), fares)
    assert sales.latest_year()["revenue"] == (3 * 101 + 198) / 2
    assert sales.by_class.iloc[0].to_dict() == {"Y": 1, "Q": 3}


def test_a_day_has_the_mean_of_its_flights_and_its_event():
    dates = pd.to_datetime(["2024-01-01", "2024-01-01", "2024-01-03"])
    rows = pd.DataFrame({"departure_date": dates, "flight": list("ABA"), "days_before": 0})
    curves = Curves.of(rows.assign(bookings=[10, 30, 5], price=[100, 200, 80], capacity=50))
    events = pd.DataFrame({"date": dates[-1:], "name": "Fair"})
    days = Sales.of(curves, events=events).by_day().set_index("departure_date")
    measures = ["sales_each", "revenue_each", "load_factor", "average_fare"]
    assert days[measures].to_numpy().tolist() == [[20, 3500, 0.4, 175], [5, 400, 0.1, 80]]
    assert days["event"].dropna().to_dict() == {dates[-1]: "Fair"}


def test_the_weekday_test_matches_r():
    # friedman.test(matrix(sales, 4, byrow = TRUE))$p.value
    sales = [10, 12, 11, 13, 20, 9, 8, 31, 30, 33, 32, 41, 29, 35]
    sales += [5, 9, 7, 6, 15, 8, 4, 22, 21, 25, 20, 30, 19, 23]
    test = weekday_test(daily(sales).departures)
    assert (test.p_value, test.busiest) == (pytest.approx(0.0573555681), "Fri")
    assert weekday_test(daily([0] * 28).departures) is None


def test_the_spread_by_weekday_matches_a_count_by_hand():
    weeks = [[10, 5, 1, 1, 1, 1, 1], [14, 5, 1, 1, 1, 1, 1], [18, 5, 1, 1, 1, 1, 1]]
    table = weekday_spread(daily(np.ravel(weeks)).departures).set_index("weekday")
    assert table.loc["Mon"].tolist() == [3, 14, (16 + 0 + 16) / 2, 4, 3.5]
    assert table.loc["Tue", "variance"] == 0 and np.isnan(table.loc["Tue", "steadiness"])


def test_the_weekday_tests_allow_for_ties_as_scipy_does():
    weeks = np.random.default_rng(0).poisson([3, 3, 4, 4, 5, 3, 2], (9, 7))
    days = daily(weeks.ravel()).departures
    assert weekday_test(days).p_value == pytest.approx(stats.friedmanchisquare(*weeks.T).pvalue)
    undated = weekday_test(days.drop(columns="departure_date"))
    assert undated.p_value == pytest.approx(stats.kruskal(*weeks.T).pvalue)


def test_real_effects_are_found_and_drifting_noise_seldom_passes_for_one():
    fair = np.r_[100:106, 465:471]
    events = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=600)[fair], "name": "Fair"})
    alarms, found, missed = [], [], []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        level = 100 + np.convolve(rng.normal(0, 3, 609), np.ones(10), "valid")
        days = daily(rng.poisson(level), events=events).departures
        alarms.append([weekday_test(days).differs, event_tests(days)["differs"][0]])
        level[fair] *= 1.4
        level[4::7] *= 1.1
        days = daily(rng.poisson(level), events=events).departures
        event = event_tests(days).iloc[0]
        found.append([weekday_test(days).differs, event["differs"]])
        missed.append(not event["low"] < 0.4 < event["high"])
    by_chance = stats.binom.ppf(0.95, 300, 0.05)
    assert max(*np.sum(alarms, axis=0), sum(missed)) <= by_chance
    assert np.mean(found, axis=0).min() > 0.95


def test_many_festivals_are_shown_by_what_they_do():
    bookings = np.random.default_rng(0).poisson(100, 400)
    places = 30 + 50 * np.arange(6)
    bookings[places] = [200, 200, 100, 100, 100, 40]
    dates = pd.date_range("2024-01-01", periods=400)[places]
    sales = daily(bookings, events=pd.DataFrame({"date": dates, "name": list("ABCDEF")}))
    curves = sales.booking_curves("event", event_kinds(event_tests(sales.departures)))
    finals = curves.iloc[-1].drop("Ordinary days").to_dict()
    assert finals == {
        "Events that sell more": 200,
        "Events that sell as usual": 100,
        "Events that sell less": 40,
    }
