"""From a real hotel's reservation list to a rate for every night on sale."""

import pandas as pd
from playwright.sync_api import expect

TODAY = pd.Timestamp("2017-06-01")
# Invented, near the rates that are recovered for these nights.
WEEK = pd.Series([135, 135, 130, 135, 149, 159, 129], pd.date_range("2017-06-19", periods=7))


def test_the_resort_gets_a_rate_for_every_night(visitor, real_data, tmp_path):
    stays = pd.read_csv(real_data / "hotel-reservations" / "resort.csv", keep_default_na=False)
    parts = stays[["arrival_date_year", "arrival_date_month", "arrival_date_day_of_month"]]
    arrival = pd.to_datetime(parts.astype(str).agg(" ".join, axis=1), format="%Y %B %d")
    booked = arrival - pd.to_timedelta(stays["lead_time"], unit="D") <= TODAY
    standing = pd.to_datetime(stays["reservation_status_date"]) > TODAY
    then = stays.copy()
    then.loc[standing, "is_canceled"] = 0
    then.loc[standing, ["reservation_status", "reservation_status_date"]] = "Confirmed", ""
    then[booked].to_csv(file := tmp_path / "June.csv", index=False)

    visitor.open("data").upload(file).click("Save")
    expect(visitor.answer).to_have_text("Saved to June.")
    visitor.go("Prices")
    expect(visitor.main).to_contain_text("Sales often stop at 187")
    visitor.click("Confirm the capacity")
    expect(visitor.main).not_to_contain_text("Sales often stop")
    expect(visitor.answer).to_contain_text("rates to decide")
    expect(visitor.main).to_contain_text("104 of 104 current rates are estimated")
    visitor.click("Paste today's rates")
    lines = "\n".join(f"{night:%d.%m.%Y}\t{rate}" for night, rate in WEEK.items())
    visitor.page.get_by_label("A date and a rate on each line").fill(lines)
    visitor.click("Read them").click("Save decision")
    expect(visitor.main).to_contain_text("97 of 104 current rates are estimated")
    visitor.page.keyboard.press("Escape")
    visitor.main.get_by_text("All", exact=True).click()
    visitor.settle()
    with visitor.page.expect_download() as download:
        visitor.click("CSV")
    rates = pd.read_csv(download.value.path(), parse_dates=["Stay night"]).set_index("Stay night")

    assert sorted(rates.index) == list(pd.date_range("2017-06-02", "2017-09-13"))
    assert set(rates["Basis"]) == {"assumed"} and rates["Bid price"].max() > 50
    assert rates["Now"][WEEK.index].tolist() == WEEK.tolist()
    assert rates["Why"][WEEK.index].str.match(r"(Raise to|Lower to|Keep) \d+: \w").all()
    estimated = rates["Why"].drop(WEEK.index)
    assert estimated.str.match(r"((Raise|Lower) \d+%, to|Keep) about \d+: \w").all()
    said = rates["Why"].str.extract(r"(\d+):")[0].astype(int)
    assert (said == rates["Advice"]).all()
    assert 0.1 < (rates["Change"] != 0).mean() < 0.5
    for night, rate in rates["Advice"].items():
        near = ((arrival - night).dt.days + 15) % 364 <= 30
        low, high = stays["adr"][near & (stays["adr"] > 0)].quantile([0.02, 0.98])
        assert low <= rate <= high, night
