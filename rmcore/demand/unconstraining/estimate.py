"""Demand, estimated from sales that were cut off."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rmcore.demand.curves import Curves
from rmcore.demand.unconstraining import methods
from rmcore.demand.unconstraining.observed import Observed
from rmcore.errors import InputError

METHODS = {
    "auto": methods.auto,
    "averaging": methods.averaging,
    "normal-em": methods.normal_em,
    "poisson-em": methods.poisson_em,
    "double-smoothing": methods.double_smoothing,
    "normal-regression": methods.normal_regression,
    "poisson-regression": methods.poisson_regression,
    "booking-pace": methods.booking_pace,
}


@dataclass(frozen=True)
class Demand:
    curves: Curves
    demand: np.ndarray  # Classes × departures × DbD.
    unknown: dict[str, str]  # The classes whose demand is left at their sales, each with why.
    notes: tuple[str, ...]  # Where something simpler stood in for the method.


def unconstrain(snapshots: pd.DataFrame, *, method: str = "auto") -> pd.DataFrame:
    """Estimate demand from sales that were cut off.

    Parameters
    ----------
    snapshots : One market's bookings. Sales count as cut off where `open` is below 1, or on hand
        has reached `capacity`.
    method : One of `METHODS`.

    Returns
    -------
    The snapshots with `demand`, which is never below `bookings`. A class that gives nothing to
    estimate from keeps its sales, with a warning and with the reason in a `note` column.

    Examples
    --------
    >>> import pandas as pd
    >>> import rmcore
    >>> snapshots = pd.DataFrame(
    ...     {"flight": list("ABC"), "days_before": 0, "bookings": [4, 6, 0], "open": [1, 1, 0]}
    ... )
    >>> rmcore.unconstrain(snapshots)["demand"].tolist()
    [4.0, 6.0, 5.0]
    """
    curves = Curves.of(snapshots)
    found = estimate(curves, method)
    result = snapshots.assign(demand=found.demand.ravel()[curves.cells])
    if not found.unknown:
        return result
    warnings.warn(" ".join(found.unknown.values()), stacklevel=2)
    notes = np.array([found.unknown.get(name, "") for name in curves.classes], dtype=object)
    return result.assign(note=notes[curves.cells // curves.grid.present.size])


def estimate(curves: Curves, method: str = "auto") -> Demand:
    if str(method) not in METHODS:
        raise InputError(f"The method is {method!r}. Use one of {', '.join(METHODS)}.")
    classes = Observed.by_class(curves)
    if curves.censored.any() and not any(seen.exact.any() for seen in classes):
        raise InputError(
            "Every observation is censored: no row is fully open and below capacity, so there is "
            "no estimate of demand. Add history in which something stayed on sale."
        )
    demand = curves.sold.copy()
    unknown = {}
    notes = []
    for rank, (name, seen) in enumerate(zip(curves.classes, classes, strict=True)):
        who = f"Class {name}" if len(classes) > 1 else "The market"
        if not seen.censored.any():
            continue
        if not seen.exact.any():
            unknown[name] = f"{who} was never fully open, so its demand cannot be estimated."
            continue
        if not seen.sold.any():
            unknown[name] = f"{who} sold nothing while open, so no demand can be estimated."
            continue
        try:
            demand[rank] = seen.demand(METHODS[method](seen))
        except InputError:
            demand[rank] = seen.demand(methods.averaging(seen))
            notes.append(f"{who} has too few whole counts for a regression: averaging stands in.")
        if blind := np.count_nonzero(seen.censored.any(axis=0) & ~seen.exact.any(axis=0)):
            notes.append(
                f"{who} was never open at {blind} of {len(curves.days_before)} DbD. Demand there "
                "is taken from the nearest DbD at which it was."
            )
    return Demand(curves, demand, unknown, tuple(notes))
