"""Booking class values (BCV) and buy-down adjustment factors (BDAF).

The definition is ours: the marginal revenue transformation of Fiig, Isler, Hopperstad and
Belobaba (2010).
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from rmcore.errors import InputError
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity.demand_curve import DemandCurve
from rmcore.tables.schema import require

MAX_PRICE_LEVELS = 12


def adjust_fares(net: ArrayLike, demand: ArrayLike) -> pd.DataFrame:
    """What each class is worth once buy-down is allowed for.

    Parameters
    ----------
    net : The net fares, dearest first.
    demand : For each class, the total demand when it is the lowest one open.

    Returns
    -------
    A row per class. `bcv` is the slope of the upper concave hull of revenue against demand, and
    `bdaf` is 1 − BCV / net. A class under the hull is not `efficient`: it opens only with the
    next one that is. An efficient BCV may be negative. Below the last class that adds any demand,
    opening only loses revenue, and the BCV is −inf.

    Examples
    --------
    >>> import rmcore
    >>> rmcore.adjust_fares([100, 80, 78], [10, 13, 33])[["bcv", "efficient"]].round(1)
         bcv  efficient
    0  100.0       True
    1   68.4      False
    2   68.4       True
    """
    fares, total = _checked(net, demand)
    bcv, efficient = _hull_slopes(fares, total)
    table = {"net": fares, "demand": total, "bcv": bcv, "bdaf": 1 - bcv / fares}
    return pd.DataFrame(table | {"efficient": efficient})


def class_values(curve: DemandCurve, ladder: pd.DataFrame, points: pd.DataFrame) -> pd.DataFrame:
    """A row per point and class, with `point` (its position), `bcv`, `bdaf` and `efficient`."""
    rows = points.drop(columns=ladder.columns, errors="ignore").assign(point=range(len(points)))
    rows = rows.merge(ladder, how="cross")
    log_demand = curve.at(points, points["days_before"].to_numpy(float))
    fares = np.tile(ladder[["fare"]].to_numpy(float), len(points))
    demand = np.exp(log_demand(fares)).T.ravel()
    net = _checked(ladder["net"], np.ones(len(ladder)))[0]
    hulls = [_hull_slopes(net, total) for total in demand.reshape(len(points), -1)]
    bcv, efficient = map(np.concatenate, zip(*hulls, strict=True))
    return rows.assign(demand=demand, bcv=bcv, bdaf=1 - bcv / rows["net"], efficient=efficient)


def fare_ladder(fares: pd.DataFrame | None, prices: pd.Series, costs: Costs) -> pd.DataFrame:
    """`fare_class`, `fare` and `net`, dearest first. Without fares, the price levels seen."""
    if fares is None:
        seen = prices[prices > 0].to_numpy()
        levels = np.unique(seen)
        if len(levels) > MAX_PRICE_LEVELS:
            shares = np.append(np.linspace(0.02, 0.98, MAX_PRICE_LEVELS - 1), 1)
            levels = np.unique(np.quantile(seen, shares, method="nearest"))
        names = [f"{level:,.0f}" for level in levels]
        names = names if len(set(names)) == len(names) else list(map(str, levels))
        fares = pd.DataFrame({"fare_class": names, "fare": levels})
    require(fares, ("fare_class", "fare"), "fares")
    if costs != Costs.of(fares):  # Typed costs win over the table's.
        fares = fares.drop(columns="net", errors="ignore")
    ladder = fares.reindex(columns=["fare_class", "fare", "net"])
    ladder["net"] = ladder["net"].fillna(
        pd.Series(costs.net(fares["fare"].to_numpy()), fares.index)
    )
    return ladder.sort_values(["fare", "net"], ascending=False, ignore_index=True)


def _hull_slopes(net: np.ndarray, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slopes of a concave hull are the falling isotonic regression of the steps' slopes."""
    added = np.diff(demand, prepend=0)
    adds = added > 1e-12 * demand[-1]
    bcv = np.full(len(net), -np.inf)
    efficient = np.zeros(len(net), bool)
    if not adds.any():
        return net, efficient
    steps = np.diff((net * demand)[adds], prepend=0) / added[adds]
    slopes = isotonic_regression(steps, weights=added[adds], increasing=False).x
    # A class that adds no demand shares the slope of the next one that does.
    following = np.cumsum(adds) - adds
    bcv[following < len(slopes)] = slopes[following[following < len(slopes)]]
    shortfall = np.cumsum((slopes - steps) * added[adds])
    efficient[adds] = shortfall <= 1e-9 * (net * demand).max()
    return bcv, efficient


def _checked(net: ArrayLike, demand: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    try:
        fares, total = (np.array(values, dtype=float).ravel() for values in (net, demand))
    except (TypeError, ValueError) as error:
        raise InputError(f"Net fares and demand must be numbers: {error}.") from error
    if len(fares) != len(total) or not len(fares):
        raise InputError(
            f"There are {len(fares)} net fares and {len(total)} demands. Give one of each a class."
        )
    for bad, problem in (
        (~np.isfinite(fares + total), "a missing net fare or demand"),
        (fares <= 0, "a net fare that is not above zero"),
        (np.diff(fares, prepend=np.inf) > 0, "a higher net fare than the class before it"),
        (np.diff(total, prepend=0) < 0, "less demand than the class before it"),
    ):
        if bad.any():
            raise InputError(
                f"Class {bad.argmax() + 1} has {problem}. List the classes dearest first, each "
                "with the total demand when it is the lowest open one."
            )
    return fares, total
