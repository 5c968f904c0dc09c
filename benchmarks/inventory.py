"""Inventory control: speed against plain rivals, and what censored history costs a policy."""

from functools import partial
from itertools import permutations

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, linprog, milp

from benchmarks.measure import report, timed
from rmcore.inventory import hindsight
from rmcore.inventory.network import bid_prices
from rmcore.inventory.requests import Frictions, Requests
from rmcore.inventory.simulation import Cabin
from rmcore.samples.class_route import ClassRoute
from rmcore.studies.policy_study import Trial, class_study
from support.trials.inventory import fitted, shares_of_the_informed_programme


def plain_loop(requests: Requests, cabin: Cabin, limits: list[int]) -> float:
    """Nested limits, a customer at a time: the usual way to write a simulator."""
    revenue, fares = 0.0, cabin.fares.tolist()
    for customers in requests.wants.T.tolist():
        room = list(limits)
        for rank in filter(None, customers):
            if min(room[:rank]) > 0:
                room[:rank] = [seats - 1 for seats in room[:rank]]
                revenue += fares[rank - 1]
    return revenue


def integer_programmes(requests: Requests, cabin: Cabin) -> float:
    """Nested hindsight schedules by HiGHS, a departure at a time. A period sells whole or not."""
    classes, revenue = len(cabin.fares), 0.0
    one_each = LinearConstraint(np.kron(np.eye(requests.periods), np.ones(classes)), ub=1)
    for wants, time in zip(requests.wants.T, requests.time.T, strict=True):
        counts = np.zeros((requests.periods, classes + 1))
        np.add.at(counts, (time.astype(int), wants), 1)
        sales, takings = (np.cumsum(counts[:, 1:] * f, axis=1).ravel() for f in (1, cabin.fares))
        limits = [one_each, LinearConstraint(sales, ub=cabin.capacity)]
        revenue -= milp(-takings, constraints=limits, integrality=1).fun
    return revenue


def hub_network() -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """500 legs and 20,000 itineraries, with the dense matrix of which uses which."""
    rng, spokes = np.random.default_rng(0), [f"S{number}" for number in range(250)]
    names = [f"{spoke}-HUB" for spoke in spokes] + [f"HUB-{spoke}" for spoke in spokes]
    pairs = rng.permutation(list(permutations(range(250), 2)))[:4500]
    routes = names + [f"S{start}-HUB-S{end}" for start, end in pairs]
    uses = np.eye(500, 5000)
    uses[pairs.T + np.array([[0], [250]]), np.arange(500, 5000)] = 1
    fares = np.outer(rng.uniform(80, 300, 5000) * uses.sum(axis=0) ** 0.7, [3, 2, 1.4, 1]).ravel()
    itineraries = pd.DataFrame(
        {"route": np.repeat(routes, 4), "fare": fares, "demand": rng.gamma(2, 1.5, 20_000)}
    )
    legs = pd.DataFrame({"leg": names, "capacity": rng.integers(100, 250, 500)})
    return legs, itineraries, uses.repeat(4, axis=1)


def speed() -> None:
    route, rows = ClassRoute(), []
    demand, cabin = fitted(route), Cabin(np.array(route.fares, float), route.capacity)

    def add(task: str, target: float, ours: float, rival: str, theirs: float) -> None:
        row = {"task": task, "target s": target, "s": ours, "rival": rival, "rival s": theirs}
        rows.append(row | {"times faster": theirs / ours})

    limits = [route.capacity, 120, 90, 50, 10]
    classes = pd.DataFrame({"fare_class": demand.classes, "fare": route.fares, "limit": limits})
    trial = Trial(route.capacity, departures=10_000)
    ours, study = timed(partial(class_study, demand, classes, trial, schedules=False))
    requests = Requests.draw(demand, 10_000, Frictions())
    theirs, revenue = timed(partial(plain_loop, requests, cabin, limits), 1)
    assert np.isclose(revenue / 10_000, study.scores["revenue"].iloc[-2])
    add("10,000 departures, 9 policies", 3, ours, "Python loop, 1 policy × 9", 9 * theirs)

    requests = Requests.draw(demand, 590, Frictions())
    ours, (_, outcome) = timed(partial(hindsight.best_schedule, requests, cabin))
    theirs, revenue = timed(partial(integer_programmes, requests, cabin), 1)
    assert 1 <= outcome.revenue.sum() / revenue + 1e-9 < 1.001
    add("590 hindsight schedules", 10, ours, "HiGHS integer programmes", theirs)

    legs, itineraries, uses = hub_network()
    ours, plan = timed(partial(bid_prices, legs, itineraries))
    bounds = np.column_stack([np.zeros(len(itineraries)), itineraries["demand"]])
    theirs, solved = timed(
        lambda: linprog(-itineraries["fare"], uses, legs["capacity"], bounds=bounds)
    )
    assert np.isclose(plan.revenue, -solved.fun)
    add("500 legs, 20,000 itineraries", 2, ours, "linprog, given the dense matrix", theirs)
    report("Speed", rows)


def accuracy() -> None:
    compare = partial(shares_of_the_informed_programme, draws=11_800)
    shares = 100 * pd.DataFrame([compare(ClassRoute(seed=seed)) for seed in range(5)])
    table = {
        "sample": shares.iloc[0],
        "lowest of 5 seeds": shares.min(),
        "if it knows each departure's luck": 100
        * pd.Series(compare(ClassRoute(), knows_luck=True)),
    }
    rows = pd.DataFrame(table).reset_index(names="policy").to_dict("records")
    report("Revenue on true demand, in percent of the programme that knows the rates", rows)


if __name__ == "__main__":
    speed()
    accuracy()
