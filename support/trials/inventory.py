"""Policies that are built from sales, against one that knows the demand."""

from dataclasses import replace

import numpy as np

from rmcore.demand.unconstraining.estimate import unconstrain
from rmcore.inventory import policies
from rmcore.inventory.class_demand import ClassDemand
from rmcore.inventory.requests import Frictions, Requests
from rmcore.inventory.simulation import Cabin, sell
from rmcore.samples.class_route import ClassRoute
from rmcore.studies.policy_study import class_policies


def fitted(route: ClassRoute) -> ClassDemand:
    return ClassDemand.of(unconstrain(route.simulate()), route.events())


def shares_of_the_informed_programme(
    route: ClassRoute, draws: int, *, knows_luck: bool = False
) -> dict[str, float]:
    """What policies built from sales earn on true demand, over a programme that knows the rates.

    With `knows_luck`, that programme also knows the random factor on each departure's demand.
    """
    demand, cabin = fitted(route), Cabin(np.array(route.fares, float), route.capacity)
    rates, noise = route.mean_demand[: route.history], route.departure_noise
    if knows_luck:
        luck = np.random.default_rng(route.seed).lognormal(-(noise**2) / 2, noise, len(rates))
        rates = rates * luck[:, None, None]
    # True rates differ only in level, so departures within one request share a programme.
    totals = rates.sum(axis=(1, 2)).round()
    _, first, kind = np.unique(totals, return_index=True, return_inverse=True)
    truth = replace(
        demand,
        rates=rates[first],
        departures=demand.departures.assign(kind=kind),
        spread=0.0 if knows_luck else noise,
        class_spread=np.zeros(len(route.fares)),
    )
    requests = Requests.draw(truth, draws, Frictions())
    informed = sell(policies.dynamic(truth, cabin.fares, cabin.capacity), requests, cabin)
    return {
        name: sell(policy, requests, cabin).revenue.mean() / informed.revenue.mean()
        for name, policy in class_policies(demand, cabin).items()
    }
