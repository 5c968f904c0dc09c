import numpy as np
import pandas as pd
import pytest

import rmcore
from rmcore import InputError
from rmcore.demand.calendar import countries, series_of, special_days, year_before
from rmcore.demand.forecast.history import History
from rmcore.demand.forecast.outlook import Outlook
from rmcore.tables.days import as_dates, day_numbers

TODAY = pd.Timestamp("2026-03-15")
EASTER = {
    year: pd.date_range(end=end, periods=4)
    for year, end in ((2025, "2025-04-20"), (2026, "2026-04-05"))
}
LAST_FAIR, FAIR = pd.date_range("2025-03-25", periods=3), pd.date_range("2026-04-14", periods=3)


def market(*lifted, factor=1.6, early=False):
    """Four bookings a day for 40 days, so 160 on an ordinary date."""
    dates = pd.date_range("2024-12-01", TODAY + pd.Timedelta(days=39))
    index = pd.MultiIndex.from_product([dates, range(40)], names=["departure_date", "days_before"])
    rows = index.to_frame(index=False)
    special = rows["departure_date"].isin([date for days in lifted for date in days])
    timing = 8 * (rows["days_before"] >= 35) if early else 1
    means = 4 * (1 + (factor - 1) * special * timing)
    rows["bookings"] = np.random.default_rng(0).poisson(means)
    return rows[rows["departure_date"] - pd.to_timedelta(rows["days_before"], "D") <= TODAY]


def listed(name, *spells, **columns):
    return pd.DataFrame({"date": np.concatenate(spells), "name": name, **columns})


def outlook(rows, **calendar):
    return Outlook.of(History.of(rows, **calendar)).table.set_index("departure_date")


def test_a_typed_event_brings_its_dates_to_the_truth_and_leaves_the_others():
    rows = market(FAIR)
    without, told = outlook(rows), outlook(rows, events=listed("Fair", FAIR, factor=1.6))
    assert without["forecast"][FAIR].mean() < 215
    assert told["forecast"][FAIR].mean() == pytest.approx(256, rel=0.05)
    assert (told["forecast"] - without["forecast"]).drop(FAIR).abs().max() < 2
    assert told["event"][FAIR].tolist() == ["Fair"] * 3 and not told["event"].drop(FAIR).any()


@pytest.mark.parametrize("early", [False, True])
def test_an_event_does_what_it_did_before_however_early_its_guests_book(early):
    events = pd.concat([listed("Fair 2025", LAST_FAIR), listed("fair 2026", FAIR)])
    table = outlook(market(LAST_FAIR, FAIR, early=early), events=events)
    assert table["event_lift"][FAIR].tolist() == pytest.approx([1.6] * 3, rel=0.08)
    assert table["forecast"][FAIR].mean() == pytest.approx(256, rel=0.08)


def test_a_past_event_does_not_pass_for_an_ordinary_date():
    rows, year_later = market(LAST_FAIR, factor=3), LAST_FAIR + pd.Timedelta(days=364)
    without, told = outlook(rows), outlook(rows, events=listed("Fair", LAST_FAIR))
    assert without["last_year_final"][year_later].min() > 400
    assert told["last_year_final"][year_later].max() < 200
    recent = pd.date_range(end=TODAY, periods=7)
    rows = market(recent, factor=2)
    for events, expected in (None, 180), (listed("Games", recent), 160):
        found = rmcore.forecast(rows, events=events, method="moving-average")["forecast"]
        assert found[:14].mean() == pytest.approx(expected, abs=6)


def test_easter_is_compared_with_easter_and_holidays_without_effect_do_nothing():
    rows = market(*EASTER.values())
    table = outlook(rows, country="pt")
    finals = rows.groupby("departure_date")["bookings"].sum()
    assert table["last_year_final"][EASTER[2026]].tolist() == finals[EASTER[2025]].tolist()
    assert table["last_year_final"][EASTER[2025] + pd.Timedelta(days=364)].max() < 200
    assert table["forecast"][EASTER[2026]].mean() == pytest.approx(256, rel=0.08)
    assert table["event"]["2026-04-03"] == "Good Friday"
    events = History.of(rows, country="PT").events
    others = events.rows[~events.rows["name"].isin(["Good Friday", "Easter Sunday"])]
    assert (others["lift"] - 1).abs().mean() < 0.01
    christmas = day_numbers(["2026-12-25"])
    assert year_before(events.rows, christmas) == christmas - 364


def test_the_spring_festival_is_one_series_of_days():
    rows = special_days(None, "CN", *day_numbers(["2018-01-10", "2019-12-01"]))
    first = rows[rows["name"].str.contains("Spring Festival") & (rows["place"] == 0)]
    assert list(as_dates(first["day"])) == list(pd.to_datetime(["2018-02-16", "2019-02-05"]))
    assert not rows["day"].duplicated().any() and countries()["CN"] == "China"


def test_events_that_leave_no_ordinary_date_change_nothing():
    rows = market()
    always = listed("Always", rows["departure_date"].unique())
    pd.testing.assert_frame_equal(rmcore.forecast(rows, events=always), rmcore.forecast(rows))
    pd.testing.assert_frame_equal(rmcore.forecast(rows, events=always[:0]), rmcore.forecast(rows))
    assert series_of("12th Expo 2026") == series_of("EXPO") != series_of("2026")


@pytest.mark.parametrize(
    ("calendar", "problem"),
    [
        ({"country": "Atlantis"}, "No holidays are known for 'Atlantis'"),
        ({"events": listed("Fair", FAIR, factor=0)}, "Fair has a factor of 0"),
        ({"events": listed("Fair", FAIR, factor="high")}, "must hold numbers"),
        ({"events": pd.DataFrame({"date": ["soon"], "name": "Fair"})}, "must hold dates"),
        ({"events": pd.DataFrame({"date": FAIR})}, "no name column"),
    ],
)
def test_a_bad_calendar_is_refused(calendar, problem):
    with pytest.raises(InputError, match=problem):
        rmcore.forecast(market(), **calendar)
