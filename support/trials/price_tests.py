"""A price test in a simulated market."""

import numpy as np
import pandas as pd

import rmcore
from rmcore.advice.price_tests.promise import promise
from rmcore.advice.price_tests.result import read
from rmcore.samples.resort import Resort
from rmcore.samples.true_hotel import DAY


def factor_grid(plan: pd.DataFrame, dates: pd.DatetimeIndex, horizon: int) -> np.ndarray:
    """Departures × DbD."""
    grid = np.ones((len(dates), horizon))
    rows = dates.get_indexer(plan["departure_date"])
    most, least = ((plan["departure_date"] - plan[end]).dt.days for end in ("first", "last"))
    for row, far, near, factor in zip(rows, most, least, plan["factor"], strict=True):
        if row >= 0:
            grid[row, near : far + 1] = factor
    return grid


def hotel_test(seed: int, weeks: int = 26) -> dict:
    """On a simulated resort's reservation list, with room for all."""
    resort = Resort(history=500, capacity=400, seed=seed)
    start = DAY - 7 * weeks
    before = resort.snapshots(resort.reservations(start), start)
    plan = rmcore.plan_price_test(before, weeks=weeks, seed=seed)
    found = read(resort.snapshots(resort.reservations(plan=plan)), plan)
    truth = resort.elasticity(found.points["departure_date"])
    return {
        "estimate": found.elasticity,
        "truth": truth,
        "covered": found.low <= truth <= found.high,
        "applied": found.applied,
        "margin": (found.high - found.low) / 2,
        "promised": promise(before, plan).margin,
    }
