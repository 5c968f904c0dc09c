from dataclasses import replace

import pandas as pd
import pytest

import rmcore
from rmcore import InputError
from rmcore.demand.business_mix import business_mix
from rmcore.desk import overview
from rmcore.desk.ahead import Ahead
from rmcore.desk.books import Books, Cut, Sheet
from rmcore.desk.outlook import outlook
from rmcore.samples.resort import Resort, budget
from rmcore.samples.sample import TODAY
from rmcore.store import datasets
from rmcore.store.market import markets
from support.desk import small

RESORT = Resort(history=560, horizon=70, capacity=60, arrivals=30)
YESTERDAY = Cut(TODAY, TODAY - pd.Timedelta(days=1), months=2)


@pytest.fixture(scope="module")
def stays():
    return RESORT.reservations()


def opened(workspace, stays, name="Ours", currency="EUR"):
    snapshots = RESORT.snapshots(stays).assign(currency=currency)
    tables = {"snapshots": [snapshots], "reservations": [stays], "budget": [budget(snapshots)]}
    datasets.save(workspace, name, tables, hotel=True)
    market = next(market for market in markets(workspace) if market.dataset.name == name)
    return Books.of(market), Ahead.of(market, outlook(market))


def test_splits_and_filters_add_up_to_the_one_forecast(workspace, stays):
    both = [opened(workspace, stays)]
    whole = Sheet.of(both, YESTERDAY, whole=True)
    figures = ["on_hand", "pickup", "revenue", "last_year", "forecast", "revenue_forecast"]
    days = whole.days.set_index("departure_date")[figures]
    for split in "segment", "channel", "room_type":
        parts = Sheet.of(both, replace(YESTERDAY, split=split), whole=True).days
        added = parts.groupby("departure_date")[figures].sum()
        assert added.to_numpy() == pytest.approx(days.to_numpy(), rel=0.01, abs=1)
    own = Sheet.of(both, replace(YESTERDAY, only={"channel": ["Website"]}), whole=True)
    direct = rmcore.on_the_books(stays[stays["channel"] == "Website"]).set_index("departure_date")
    assert own.days["on_hand"].tolist() == direct["on_hand"][days.index].tolist()

    api = rmcore.forecast(RESORT.snapshots(stays)).set_index("departure_date")
    ahead = days[days.index > TODAY]
    assert ahead["revenue_forecast"].tolist() == pytest.approx(api["revenue"][ahead.index].tolist())
    july = whole.months[whole.months["month"] == "Jul 2026"].set_index("line")
    end = july.loc["forecast"]
    assert end["revenue_per_seat"] == pytest.approx(end["revenue"] / (31 * 60))
    assert july["against_budget"]["budget"] == end["revenue"] / july["revenue"]["budget"] - 1
    # Nights err together, so the month's interval lies between none and all of them doing so.
    widths = (api["revenue_high"] - api["revenue"])["2026-07-01":"2026-07-31"]
    assert 1.3 * (widths**2).sum() ** 0.5 < end["revenue_high"] - end["revenue"] < widths.sum()


def test_two_currencies_are_never_added(workspace, stays):
    both = [opened(workspace, stays), opened(workspace, stays, "Theirs", "CHF")]
    with pytest.raises(InputError, match="CHF and EUR"):
        Sheet.of(both, YESTERDAY, whole=True)
    alerts = {"market": list("ABC"), "currency": ["EUR", "CHF", "EUR"], "stake": [1e3, 70, 5]}
    assert overview.at_stake(pd.DataFrame(alerts)) == ["1,005 EUR", "70 CHF"]


def test_a_group_block_does_not_pass_for_pace(stays):
    night = TODAY + pd.Timedelta(days=55)
    group = stays[-1:].assign(departure_date=night, nights=1, bookings=25)

    def final(stays):
        snapshots = RESORT.snapshots(stays).drop(columns="capacity")
        table = rmcore.forecast(snapshots, method="multiplicative-pickup")
        return table.set_index("departure_date")["forecast"][night]

    with_group = pd.concat([stays, group.assign(cancellation_date=pd.NaT)], ignore_index=True)
    assert 15 < final(with_group) - final(stays) < 30


def test_the_business_mix_counts_the_last_52_weeks(stays):
    books = rmcore.on_the_books(stays, by="segment")
    year = books[books["departure_date"].between(TODAY - pd.Timedelta(days=363), TODAY)]
    mix = business_mix(stays, "segment", TODAY).set_index("group")
    totals = year.groupby("segment")[["on_hand", "revenue"]].sum().loc[mix.index]
    assert mix[["sales", "revenue"]].to_numpy() == pytest.approx(totals.to_numpy())
    both = year.dropna().groupby("segment")[["on_hand", "last_year_final"]].sum().loc["Direct"]
    assert mix["sales_change"]["Direct"] == pytest.approx(both.iloc[0] / both.iloc[1] - 1)
    lengths = business_mix(stays, "length_of_stay", TODAY).set_index("group")
    assert lengths["nights"][["1", "2", "7"]].tolist() == pytest.approx([1, 2, 7])
    assert lengths["sales"].sum() == mix["sales"].sum()


def test_a_gap_in_last_years_data_is_not_taken_for_no_bookings():
    rows = small("A", history=420, times=(8.0,))
    date = rows["departure_date"]
    rows = rows[~date.between("2025-06-10", "2025-06-20") & (date != "2025-06-05")]
    last_year = rmcore.on_the_books(rows).set_index("departure_date")["last_year"]
    assert last_year["2026-06-09":"2026-06-19"].isna().all()
    assert last_year["2026-06-04"] == 0 < last_year["2026-06-20"]
