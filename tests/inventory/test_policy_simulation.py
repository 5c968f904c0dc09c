import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

from rmcore.errors import InputError
from rmcore.inventory import hindsight, policies
from rmcore.inventory.class_demand import ClassDemand
from rmcore.inventory.programme import Programme
from rmcore.inventory.requests import Frictions, Requests, offers
from rmcore.inventory.simulation import Cabin, scores, sell
from rmcore.studies.policy_study import class_policies

FARES = np.array([300.0, 190.0, 100.0])


def random_demand(seed, periods=4, size=2.0, spread=0.0):
    rng = np.random.default_rng(seed)
    return ClassDemand(
        classes=tuple("YMK"),
        edges=np.arange(periods, -1.0, -1),
        rates=rng.gamma(1, size, (2, periods, 3)),
        departures=pd.DataFrame({"kind": [0, 1], "weekday": [0, 4]}),
        share_open=rng.choice([0, 0.5, 1], (2, periods, 3)),
        sold=np.zeros(3),
        spread=spread,
        class_spread=np.zeros(3),
    )


def one_by_one(requests, draw, seats, is_open):
    """What one departure's customers buy, written as plainly as it can be."""
    bought = []
    columns = requests.wants, requests.time, requests.buys_down, requests.shows
    for wants, time, buys_down, shows in zip(*(part[:, draw] for part in columns), strict=True):
        on_sale = [rank for rank in (1, 2, 3) if is_open(rank, time, bought)]
        choices = [rank for rank in on_sale if rank == wants or (buys_down and rank > wants)]
        if choices and len(bought) < seats:
            bought.append((max(choices), shows))
    return bought


def test_nested_limits_no_shows_and_denied_boardings_match_a_plain_loop():
    demand, limits = random_demand(0), np.array([99, 8, 3])
    cabin = Cabin(FARES, 11, allowance=3, denied_cost=500)
    requests = Requests.draw(demand, 60, Frictions(0.4, 0.15))
    outcome = sell(policies.fixed_limits(demand, limits), requests, cabin)

    def is_open(rank, _, bought):
        return all(sum(b > k for b, _ in bought) < limits[k] for k in range(rank))

    assert outcome.denied.any()
    for draw in range(60):
        paid = [FARES[rank - 1] for rank, shows in one_by_one(requests, draw, 14, is_open) if shows]
        denied = max(len(paid) - 11, 0)
        assert outcome.revenue[draw] == pytest.approx(sum(paid) - denied * (np.mean(paid) + 500))
        assert outcome.spill[draw] == requests.shows[:, draw].sum() - len(paid) + denied


def test_the_historical_policy_is_replayed_even_where_it_was_not_nested():
    demand = random_demand(1)
    requests = Requests.draw(demand, 30, Frictions(buy_down=0.5))
    outcome = sell(policies.Schedule.of(demand.share_open), requests, Cabin(FARES, 9))
    for draw, share in enumerate(demand.share_open[requests.departure]):
        bought = one_by_one(requests, draw, 9, lambda k, t, _, s=share: t % 1 < s[int(t), k - 1])
        assert outcome.revenue[draw] == sum(FARES[rank - 1] for rank, _ in bought)


@pytest.mark.parametrize("frictions", [Frictions(), Frictions(0.5, 0.2)])
@pytest.mark.parametrize("seats", [0, 3, 9])
def test_the_hindsight_schedule_is_the_best_of_all_schedules(frictions, seats):
    requests = Requests.draw(random_demand(2, periods=3), 8, frictions)
    schedules, outcome = hindsight.best_schedule(requests, Cabin(FARES, seats))

    def earns(draw, plan):
        bought = one_by_one(requests.showing(), draw, seats, lambda k, t, _: k <= plan[int(t)])
        return sum(FARES[rank - 1] for rank, _ in bought)

    for draw in range(8):
        best = max(earns(draw, plan) for plan in itertools.product(range(4), repeat=3))
        assert outcome.revenue[draw] == earns(draw, schedules[draw]) == best


@pytest.mark.parametrize("buy_down", [0, 0.4, 1])
def test_the_programme_earns_its_value(buy_down):
    demand = random_demand(3, periods=12, size=1.5)
    value = Programme.solve(*offers(demand.rates, FARES, buy_down), 30).value
    requests = Requests.draw(demand, 20_000, Frictions(buy_down))
    outcome = sell(policies.dynamic(demand, FARES, 30, buy_down), requests, Cabin(FARES, 30))
    assert outcome.revenue.mean() == pytest.approx(value.mean(), rel=0.003)


@pytest.mark.parametrize("seed", range(12))
def test_no_policy_oversells_or_beats_priority_allocation(seed):
    rng = np.random.default_rng(seed)
    demand = random_demand(seed, size=rng.uniform(0.1, 4), spread=0.3)
    frictions = Frictions(*rng.uniform(0, 0.5, 3)) if seed % 2 else Frictions()
    cabin = Cabin(FARES, seed * 2, allowance=3 * (seed % 2), denied_cost=300)
    requests = Requests.draw(demand, 200, frictions, seed)
    built = class_policies(demand, cabin, frictions.buy_down, typed=rng.integers(0, 60, 3))
    outcomes = [sell(policy, requests, cabin) for policy in built.values()]
    ceiling = hindsight.priority_allocation(requests, cabin).revenue
    for outcome in [*outcomes, hindsight.best_schedule(requests, cabin)[1]]:
        assert outcome.sold.sum(axis=1).max() <= cabin.authorised
        assert outcome.boarded.max() <= cabin.capacity
        assert (outcome.revenue <= ceiling + 1e-9).all()


@pytest.mark.parametrize("buy_down", [0, 1])
def test_seats_that_demand_never_reaches_change_nothing(buy_down):
    demand = random_demand(9)
    requests = Requests.draw(demand, 50, Frictions(buy_down))
    roomy, vast = (
        sell(policies.dynamic(demand, FARES, seats, buy_down), requests, Cabin(FARES, seats))
        for seats in (int(1.5 * demand.rates.sum(axis=(1, 2)).max()) + 19, 10**6)
    )
    assert (roomy.sold == vast.sold).all()


def test_priority_allocation_takes_the_dearest_requests():
    requests = Requests.draw(random_demand(4), 20, Frictions())
    best = np.sort(np.append(0, FARES)[requests.wants], axis=0)[-10:].sum(axis=0)
    assert hindsight.priority_allocation(requests, Cabin(FARES, 10)).revenue.tolist() == list(best)


def test_draws_have_the_models_moments_in_every_class_and_period():
    demand = replace(random_demand(5, spread=0.2), class_spread=np.array([0.3, 0, 0]))
    requests = Requests.draw(demand, 20_000, Frictions())
    totals = np.array([(requests.wants == rank).sum(axis=0) for rank in (1, 2, 3)])
    mean, sd = demand.moments(demand.weights())
    assert totals.mean(axis=1) == pytest.approx(mean, rel=0.02)
    assert totals.std(axis=1) == pytest.approx(sd, rel=0.03)
    by_period = np.bincount(requests.time[requests.wants > 0].astype(int)) / 20_000
    assert by_period == pytest.approx(demand.rates.mean(axis=0).sum(axis=1), rel=0.02)
    assert (np.diff(requests.time, axis=0) >= 0).all()


def test_forecast_error_widens_demand_without_moving_it():
    demand = random_demand(6, size=10)
    plain, noisy = (
        (Requests.draw(demand, 4000, Frictions(forecast_error=error)).wants > 0).sum(axis=0)
        for error in (0, 0.3)
    )
    assert noisy.mean() == pytest.approx(plain.mean(), rel=0.02)
    added = 0.3**2 * (demand.rates.sum(axis=(1, 2)) ** 2).mean()
    assert noisy.var() - plain.var() == pytest.approx(added, rel=0.1)


def test_the_interval_is_that_of_a_paired_t_test():
    demand, cabin = random_demand(7), Cabin(FARES, 12)
    requests = Requests.draw(demand, 50, Frictions())
    outcomes = {name: sell(p, requests, cabin) for name, p in class_policies(demand, cabin).items()}
    row = scores(outcomes, cabin).iloc[-1]
    first, *_, last = outcomes.values()
    expected = ttest_rel(last.revenue, first.revenue).confidence_interval()
    assert (row["gain_low"], row["gain_high"]) == pytest.approx(tuple(expected))


def test_a_simulation_too_large_for_memory_is_refused():
    with pytest.raises(InputError, match="fewer departures"):
        Requests.draw(random_demand(8, size=1e4), 10_000, Frictions())
