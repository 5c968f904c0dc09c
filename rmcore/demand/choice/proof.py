"""Branch and bound: how far from the best possible a fit can be.

A node is a region of (mix, share) with some periods placed in clusters. The nodes with the lowest
bounds are taken first, many at a time.
"""

import heapq
import time
from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from rmcore.demand.choice.enclosure import Region
from rmcore.demand.choice.least_squares import (
    Fits,
    Shares,
    descend,
    evaluate,
    move_costs,
    negligible,
)
from rmcore.demand.choice.period_sales import PeriodSales
from rmcore.demand.choice.relaxation import Relaxation, Relaxed

TOLERANCE = 1e-4  # A fit is proven when nothing can beat it by this part of its objective.
DOUBTFUL = 40  # With more periods than this between two clusters, placements are too many to try.
BATCH_CELLS = 40_000  # Nodes × periods × products in one round.
MEMORY = 400e6  # The search stops when the waiting nodes take this many bytes.
SIDES = [field.name for field in fields(Region)]


@dataclass(frozen=True)
class Proof:
    fit: Fits
    lower_bound: float
    proven: bool
    progress: pd.DataFrame  # seconds, nodes, objective, lower_bound and gap, after each round.


def prove(
    sales: PeriodSales,
    fit: Fits,
    clusters: int,
    shares: Shares,
    seconds: float,
    clock: Callable[[], float] = time.perf_counter,
) -> Proof:
    """Raise the lower bound, and better the fit if possible, until proven or out of time."""
    started = clock()
    doubtful = move_costs(sales, fit, clusters).min(axis=1) < fit.objective[0] / len(sales.periods)
    relaxation = Relaxation(sales, clusters, placing=bool(doubtful.sum() <= DOUBTFUL))
    rounding = 1e10 * negligible(sales)
    root = _root(sales, fit, shares, max(relaxation.first_bound() - rounding, 0))
    waiting = [(float(root["bound"][0]), root.tobytes())]
    batch = max(BATCH_CELLS // sales.bookings.size, 1)
    visited = 0
    rows = []
    while True:
        objective = float(fit.objective[0])
        cutoff = max(objective * (1 - TOLERANCE) - rounding, 0)
        bound = min(waiting[0][0], cutoff) if waiting else cutoff
        rows.append((clock() - started, visited, objective, bound, objective - bound))
        if bound == cutoff or rows[-1][0] >= seconds or len(waiting) * root.nbytes > MEMORY:
            columns = ["seconds", "nodes", "objective", "lower_bound", "gap"]
            return Proof(fit, bound, bound == cutoff, pd.DataFrame(rows, columns=columns))
        taken = [heapq.heappop(waiting) for _ in range(min(batch, len(waiting)))]
        nodes = np.frombuffer(b"".join(n for low, n in taken if low < cutoff), root.dtype).copy()
        visited += len(nodes)
        region = Region(*(nodes[side] for side in SIDES))
        slack = cutoff - nodes["bound"] + TOLERANCE * cutoff
        relaxed = relaxation.solve(region, nodes["point"], nodes["placed"], slack, cutoff)
        fit = _better(sales, fit, relaxed, nodes["placed"], clusters, shares)
        for child in _children(nodes, relaxed, cutoff, relaxation.placing):
            heapq.heappush(waiting, (float(child["bound"]), child.tobytes()))


def _root(sales: PeriodSales, fit: Fits, shares: Shares, bound: float) -> np.ndarray:
    periods, products = sales.bookings.shape
    values = {
        "bound": np.array(bound, float),
        "point": np.append(fit.mix[0], fit.share[0]),
        "placed": np.full(periods, -1, np.int16),
        "low": np.append(np.zeros(products), shares[0]),
        "high": np.append(np.ones(products), shares[1]),
        "centre": np.full(products, 1 / products),
        "shape": np.eye(products) - 1 / products,
    }
    layout = np.dtype([(name, v.dtype, v.shape) for name, v in values.items()], align=True)
    root = np.zeros(1, layout)
    root[0] = tuple(values.values())
    return root


def _better(
    sales: PeriodSales,
    fit: Fits,
    relaxed: Relaxed,
    placed: np.ndarray,
    clusters: int,
    shares: Shares,
) -> Fits:
    """The fit, or a better one found from the most promising nodes."""
    unfinished = (placed < 0).any(axis=1) | (relaxed.bound >= fit.objective[0])
    points = relaxed.point[np.lexsort([relaxed.bound + relaxed.blur, unfinished])[:2]]
    mix = np.maximum(points[:, :-1], 1e-6) * sales.bookings.any(axis=0)
    rival = evaluate(sales, mix, np.clip(points[:, -1], *shares), clusters).best()
    if rival.objective[0] < fit.objective[0] * (1 - 1e-9):
        return descend(sales, rival, clusters, shares)
    return fit


def _children(nodes: np.ndarray, relaxed: Relaxed, cutoff: float, placing: bool) -> np.ndarray:
    """What is left of each node: itself if it has shrunk well, and otherwise its parts."""
    placed = nodes["placed"]
    rows = np.arange(len(nodes))
    before = nodes["high"] - nodes["low"]
    for side in SIDES:
        nodes[side] = getattr(relaxed.region, side)
    nodes["point"], nodes["bound"] = relaxed.point, np.maximum(nodes["bound"], relaxed.bound)
    shrunk = ((nodes["high"] - nodes["low"] + 1e-7) / (before + 1e-7)).mean(axis=1) < 0.95

    # Clusters have no names, so of the empty ones only the first need be tried.
    used = placed.max(axis=1) + 1
    cluster = np.arange(relaxed.rise.shape[2])
    allowed = (cluster <= used[:, None, None]) & _keeps_order(placed, relaxed)
    bounds = np.where(allowed, relaxed.bound[:, None, None] + relaxed.rise, np.inf)
    free = placed < 0
    options = (bounds < cutoff).sum(axis=2)
    cheapest = np.where(free, bounds.min(axis=2), -np.inf)
    nodes["bound"] = np.maximum(nodes["bound"], cheapest.max(axis=1))
    alive = nodes["bound"] < cutoff

    # A period with one cluster left goes there, but two cannot open a new one at the same time.
    choice = bounds.argmin(axis=2)
    forced = free & (options == 1) & (choice < used[:, None])
    placed[forced] = choice[forced]
    again = shrunk | forced.any(axis=1)

    # Branch on the period that is farthest from the clusters so far.
    taken = cluster < used[:, None, None]
    nearest = np.where(taken, relaxed.rise, np.inf).min(axis=2)
    farthest = np.where(used[:, None] > 0, nearest, relaxed.own.low)
    period = np.where(free & relaxed.known, farthest, -np.inf).argmax(axis=1)
    # Placing it is of no use while the relaxation gives away all that is left to gain.
    sharp = placing & (free & relaxed.known).any(axis=1) & (relaxed.blur < cutoff - relaxed.bound)
    branch = alive & ~again & sharp
    parent, target = np.nonzero((bounds[rows, period] < cutoff) & branch[:, None])
    placements = nodes[parent]
    placements["placed"][np.arange(len(parent)), period[parent]] = target
    placements["bound"] = np.maximum(placements["bound"], bounds[parent, period[parent], target])

    split = alive & ~again & ~sharp
    halves = _halves(nodes[split], relaxed.sway[split])
    return np.concatenate([nodes[alive & again], placements, *halves])


def _halves(nodes: np.ndarray, sway: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node cut in two across the side of its box that matters most."""
    width = nodes["high"] - nodes["low"]
    sway[:, -1] *= 8  # The ellipsoid narrows the mix by itself, but hardly the share.
    # Near a mix of 0 the sway does not fall with the width, so a very thin side is passed over.
    thick = width >= width.max(axis=1, keepdims=True) / 30
    side = np.where(thick, sway, -1).argmax(axis=1)
    cut = np.arange(len(nodes)), side
    lower, upper = nodes.copy(), nodes.copy()
    lower["high"][cut] = upper["low"][cut] = nodes["low"][cut] + width[cut] / 2
    return lower, upper


def _keeps_order(placed: np.ndarray, relaxed: Relaxed) -> np.ndarray:
    """Periods × clusters: whether the clusters can still be ordered after this placement.

    At the optimum each period has its nearest level, so no two clusters interleave.
    """
    clusters = relaxed.rise.shape[2]
    low = np.where(relaxed.known, relaxed.own.low * (1 - 1e-9), -np.inf)[..., None]
    high = np.where(relaxed.known, relaxed.own.high * (1 + 1e-9), np.inf)[..., None]
    member = placed[..., None] == np.arange(clusters)
    # Each cluster surely reaches down to `bottom` and up to `top`.
    top = np.where(member, low, -np.inf).max(axis=1, keepdims=True)
    bottom = np.where(member, high, np.inf).min(axis=1, keepdims=True)
    crosses = bottom[..., None, :] < np.maximum(top, low)[..., None]
    crosses &= np.minimum(bottom, high)[..., None] < top[..., None, :]
    return ~(crosses & ~np.eye(clusters, dtype=bool)).any(axis=3)
