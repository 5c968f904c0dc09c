"""Two ceilings on revenue. Both know every request in advance, and who will show."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rmcore.inventory.policies import Schedule
from rmcore.inventory.requests import Requests
from rmcore.inventory.simulation import Cabin, Outcome, sell

CELLS_PER_BATCH = 40_000  # Departures × seats that are solved together.


def priority_allocation(requests: Requests, cabin: Cabin) -> Outcome:
    """Give the seats to the customers who pay most, each at the most that they would pay."""
    classes = len(cabin.fares)
    wants = requests.showing().wants
    demand = np.stack([(wants == rank).sum(axis=0) for rank in range(1, classes + 1)], axis=1)
    sold = np.diff(np.minimum(demand.cumsum(axis=1), cabin.capacity), axis=1, prepend=0)
    boarded = sold.sum(axis=1)
    return Outcome(sold, sold @ cabin.fares, boarded, 0 * boarded, demand.sum(axis=1) - boarded)


def best_schedule(requests: Requests, cabin: Cabin) -> tuple[np.ndarray, Outcome]:
    """Departures × periods: how many classes to open, from the dearest down, and what that earns.

    An open class takes every request until the seats run out.
    """
    requests, count = requests.showing(), len(requests.departure)
    usable = replace(cabin, capacity=min(cabin.capacity, len(requests.wants) + 1))
    size = max(CELLS_PER_BATCH // (usable.capacity + 1), 1)
    batches = [_solve(requests, slice(at, at + size), usable) for at in range(0, count, size)]
    classes_open = np.concatenate(batches)
    policy = Schedule.of(np.arange(len(cabin.fares)) < classes_open[..., None])
    each_its_own = replace(requests, departure=np.arange(count))
    return classes_open, sell(policy, each_its_own, replace(cabin, allowance=0))


def lowest_open(share_open: np.ndarray) -> np.ndarray:
    """A history as such a schedule: down to the cheapest class that was on sale in each period."""
    ranks = np.arange(1, share_open.shape[-1] + 1)
    return (ranks * (share_open > 0)).max(axis=-1)


def mean_periods(schedules: np.ndarray, classes: int) -> np.ndarray:
    """Per departure: the periods with no class open, with the dearest alone, with two and so on."""
    return np.bincount(schedules.ravel(), minlength=classes + 1) / len(schedules)


def _solve(requests: Requests, batch: slice, cabin: Cabin) -> np.ndarray:
    """A knapsack with one choice a period, solved backward over the seats left."""
    wants, buys_down = requests.wants[:, batch].T, requests.buys_down[:, batch].T
    period_of = requests.time[:, batch].T.astype(int)
    rows = np.arange(len(wants))
    fares = np.append(0.0, cabin.fares)
    value = np.zeros((len(rows), cabin.capacity + 1))
    choice = np.zeros((requests.periods, *value.shape), np.int16)
    taken = np.zeros((requests.periods, len(rows), len(fares)), int)
    for period in reversed(range(requests.periods)):
        row, turn = np.nonzero((period_of == period) & (wants > 0))
        wanted, down = wants[row, turn], buys_down[row, turn]
        most = np.bincount(row, minlength=1).max()
        # later[r, most − n] is the value after n more sales, which is 0 once the seats have gone.
        later = sliding_window_view(np.pad(value, ((0, 0), (most, 0))), value.shape[1], axis=1)
        for lowest in range(1, len(fares)):
            buys = wanted <= lowest
            paid = np.where(down, fares[lowest], fares[wanted])[buys]
            sales = taken[period, :, lowest] = np.bincount(row[buys], minlength=len(rows))
            takings = np.zeros((len(rows), most + 1))
            takings[:, 1:][np.arange(most) < sales[:, None]] = paid
            takings = takings.cumsum(axis=1)
            total = later[rows, most - sales] + takings[:, -1:]
            total[:, : most + 1] -= (takings[:, -1:] - takings)[:, : value.shape[1]]
            np.copyto(choice[period], lowest, where=total >= value - 1e-6)
            np.maximum(value, total, out=value)
    left = np.full(len(rows), cabin.capacity)
    schedule = []
    for period in range(requests.periods):
        schedule.append(choice[period, rows, left] * (left > 0))
        left = np.maximum(left - taken[period, rows, schedule[-1]], 0)
    return np.stack(schedule, axis=1)
