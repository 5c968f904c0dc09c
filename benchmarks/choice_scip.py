"""The choice model as a mixed-integer nonlinear programme for SCIP (pip install pyscipopt)."""

from itertools import pairwise

import numpy as np
import pandas as pd


def solve(
    choices: pd.DataFrame, clusters: int, shares: tuple[float, float], seconds: float
) -> tuple[float, float, float]:
    """SCIP's best objective, its lower bound and its CPU seconds."""
    from pyscipopt import Model, quicksum

    sold, is_open = (
        choices.pivot(index="period", columns="product", values=name).to_numpy()
        for name in ("bookings", "open")
    )
    least, most = (share / (1 - share) for share in shares)
    # SCIP needs finite ranges. This one is not proven, so it can only help SCIP's bound.
    largest = 2 * sold.sum(axis=1).max() / shares[0]
    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "timing/clocktype": 1, "limits/gap": 1e-4})
    weight = [model.addVar(ub=most) for _ in sold.T]
    demand = [model.addVar(ub=largest) for _ in range(clusters)]
    model.addCons(least <= (quicksum(weight) <= most))
    for lower, higher in pairwise(demand):
        model.addCons(lower <= higher)
    errors = []
    for bookings, offered in zip(sold, is_open, strict=True):
        member = [model.addVar(vtype="B") for _ in demand]
        leaving = model.addVar(ub=largest)  # The customers who buy nothing.
        expected = {i: model.addVar(ub=largest) for i in np.flatnonzero(offered)}
        arrivals = leaving + quicksum(expected.values())
        model.addCons(quicksum(member) == 1)
        for chosen, level in zip(member, demand, strict=True):
            model.addCons(arrivals - level <= largest * (1 - chosen))
            model.addCons(level - arrivals <= largest * (1 - chosen))
        for i, sales in expected.items():
            model.addCons(sales == offered[i] * weight[i] * leaving)
            errors.append(model.addVar())
            model.addCons((sales - bookings[i]) ** 2 <= errors[-1])
    model.setObjective(quicksum(errors))
    model.optimize()
    best = model.getPrimalbound() if model.getNSols() else np.nan
    return best, max(model.getDualbound(), 0.0), model.getSolvingTime()
