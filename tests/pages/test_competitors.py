import pandas as pd
import pytest

from rmcore import read
from rmcore.samples.hotel import Hotel, HotelMarket
from rmcore.store import datasets

TABS = ["Table", "Rates and pickup", "All 14 regressions", "What if"]
SNAPSHOTS, RATES = HotelMarket(
    rivals=(Hotel("AIC", 165, 0.008), Hotel("Constant", 90)), history=30, horizon=14
).simulate()


def answer(app):
    return next(m.value for m in app.markdown if m.value.startswith("####")).replace("\\", "")


def save(workspace, snapshots=SNAPSHOTS, rates=RATES):
    datasets.save(workspace, "Mine", {"snapshots": [snapshots], "rates": [rates]}, hotel=True)


def test_the_sample_names_its_two_true_rivals(open_page):
    app = open_page("competitors")
    assert "Park Hotel and Canal House compete with you. When Park Hotel charges 10" in answer(app)
    verdicts = app.dataframe[0].value.set_index("hotel")["verdict"]
    assert verdicts["Grand Palace"] == "No evidence"
    assert verdicts["Old Town Lodge"] == "Cannot be told"


def test_one_night_is_laid_out_with_its_constant_and_dbd(open_page, workspace):
    save(workspace)
    app = open_page("competitors", rivals_night="Wed 20 May 2026", competitors_tab=TABS[2])
    poisson, nb2 = (table.value for table in app.dataframe)
    # The statistic, the line's label, the constant, three hotels, DbD and the fit.
    assert poisson.shape == nb2.shape == (21, 8)
    assert pd.concat([poisson, nb2])["7"].str.contains("best fit").any()


def test_a_what_if_follows_its_controls(open_page, workspace):
    save(workspace)
    app = open_page("competitors", competitors_tab=TABS[3], sold_out_censored="true")
    before = float(app.metric[4].value.replace("\\", ""))
    app.number_input(key="rival_move").set_value(200).run()
    assert float(app.metric[4].value.replace("\\", "")) > 2 * before
    assert "seldom moved" in app.warning[0].value


@pytest.mark.parametrize("tab", TABS)
def test_rates_that_never_move_give_a_plain_answer(open_page, workspace, tab):
    save(workspace, rates=RATES.assign(price=100.0))
    assert "cannot tell" in answer(open_page("competitors", competitors_tab=tab))


def test_a_shop_for_other_nights_still_shows_its_rates(open_page, workspace):
    save(
        workspace,
        rates=RATES.assign(departure_date=RATES["departure_date"] - pd.DateOffset(years=1)),
    )
    app = open_page("competitors")
    assert "do not line up" in app.warning[0].value
    assert len(app.dataframe[0].value) == 3


def test_a_real_shop_without_pickup_says_what_is_missing(open_page, workspace, real_data):
    rates = read(real_data / "rate-shop" / "osaka.csv").frame
    datasets.save(workspace, "Osaka", {"rates": [rates]}, hotel=True)
    app = open_page("competitors", dataset="Osaka")
    assert "your own daily pickup" in answer(app) and "needs bookings" in app.info[0].value
    assert app.dataframe[0].value["rates"].sum() == len(rates)
