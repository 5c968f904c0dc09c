"""11 US routes (Williams 2022), four rail markets, and a resort (Antonio and others 2019).

The form of the fit was chosen with these in view, so the figures are no unseen check.
"""

import numpy as np
import pandas as pd
import pytest

import rmcore
from rmcore.stats.penalised import poisson_deviance
from support.real_data import STEP_ELASTICITIES, trains
from support.trials.demand import next_day_deviance


@pytest.fixture(scope="module")
def routes(real_data):
    frame = rmcore.read(real_data / "airline-fares" / "flights.csv").frame
    return dict(list(frame.groupby("market")))


@pytest.fixture(scope="module")
def models(routes):
    return {name: rmcore.fit_elasticity(rows) for name, rows in routes.items()}


def test_held_out_deviance_is_as_good_as_mgcv(routes):
    deviances = []
    for rows in routes.values():
        held_out = rows["flight"].astype(int) % 4 == 0
        demand = rmcore.fit_elasticity(rows[~held_out]).predict(rows[held_out])["demand"]
        counts = rows["bookings"][held_out].to_numpy()
        deviances.append(poisson_deviance(counts, demand.to_numpy()) / len(counts))
    assert len(deviances) == 11
    assert np.mean(deviances) <= 1.83  # mgcv has 1.823.


def test_a_departures_own_sales_improve_the_next_days_prediction(routes):
    deviances = [next_day_deviance(r, r["flight"].astype(int) % 4 == 0) for r in routes.values()]
    assert np.mean(deviances) < 1.81


def test_only_an_optimum_far_over_the_fares_is_a_reason_for_doubt(routes, models):
    """Every route is suspicious for some reason, so the test is of this reason alone."""
    far, under = [], []
    for name, model in models.items():
        rows = routes[name]
        ratio = (model.optimal_price(rows)["price"] / rows["price"]).median()
        doubted = any("best price" in reason for reason in model.suspicious)
        if ratio > 1.5:
            far.append(doubted)
        elif ratio < 1:
            under.append(doubted)
    assert far and all(far)
    assert under and not any(under)


def test_trains_respond_as_their_own_price_steps_show(real_data):
    markets = trains(real_data)
    for name, steps in STEP_ELASTICITIES.items():
        assert rmcore.fit_elasticity(markets[name]).elasticity == pytest.approx(steps, rel=0.25)


def test_slopes_are_negative_and_prices_within_the_fares_seen(routes, models):
    for name, model in models.items():
        rows = routes[name]
        axes = {"weekday": rows["weekday"].unique(), "days_before": range(61), "price": [50, 999]}
        grid = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
        assert model.predict(grid)["slope"].max() < 0
        assert model.optimal_price(grid)["price"].between(*rows["price"].agg(["min", "max"])).all()


def test_a_best_price_beyond_every_fare_is_flagged(models):
    assert "beyond the highest" in " ".join(models["ICT-SEA"].suspicious)


def test_prices_inferred_from_reservations_are_flagged(real_data):
    resort = rmcore.read(real_data / "hotel-reservations" / "resort.csv").frame
    assert "inferred" in " ".join(rmcore.fit_elasticity(resort).suspicious)
