"""Leg bid prices: the duals of the deterministic linear programme (Williamson 1992)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from rmcore.errors import InputError
from rmcore.inventory.amounts import amounts
from rmcore.tables.routes import route_legs
from rmcore.tables.schema import require
from rmcore.tables.snapshots import numbers

LEG_ROW = "Row {} of the legs"
ITINERARY_ROW = "Row {} of the itineraries"


@dataclass(frozen=True)
class NetworkPlan:
    revenue: float
    legs: pd.DataFrame  # As given, with `bid_price`, `demand`, `seats` planned and `load_factor`.
    # As given, with `bid_price` summed over the route, the `surplus` over that, `seats` planned,
    # and flags: `marginal` for no surplus, `blocked` for a leg of no capacity, and `accept`.
    itineraries: pd.DataFrame


def bid_prices(
    legs: pd.DataFrame, itineraries: pd.DataFrame, *, value: str = "fare"
) -> NetworkPlan:
    """What a seat on each leg is worth, if demand comes as expected.

    Parameters
    ----------
    legs : Each `leg` with its `capacity`.
    itineraries : Each `route` with its `fare` and `demand`. The route FRA-ZRH-MUC takes a seat on
        the legs FRA-ZRH and ZRH-MUC.
    value : The column that holds a booking's worth, such as a BCV.

    Returns
    -------
    The most `revenue` to be had, the `legs` with their `bid_price`, and the `itineraries` with
    `accept`: whether their worth exceeds the summed bid prices, or equals them and the plan has
    seats for them.

    Examples
    --------
    >>> import pandas as pd
    >>> import rmcore
    >>> legs = pd.DataFrame({"leg": ["FRA-ZRH", "ZRH-MUC"], "capacity": [100, 100]})
    >>> itineraries = pd.DataFrame(
    ...     {"route": ["FRA-ZRH", "FRA-ZRH-MUC"], "fare": [120, 200], "demand": [90, 40]}
    ... )
    >>> plan = rmcore.bid_prices(legs, itineraries)
    >>> plan.revenue, plan.legs["bid_price"].tolist()
    (15200.0, [120.0, 0.0])
    """
    require(legs, ("leg", "capacity"), "legs")
    require(itineraries, ("route", value), "itineraries")
    capacity = amounts(legs["capacity"], "capacity", LEG_ROW)
    fares, demand = fares_and_demand(itineraries)
    worth = numbers(itineraries, value)
    uses = _incidence(legs["leg"], itineraries["route"])
    bounds = np.column_stack([np.zeros(len(demand)), demand * (worth > 0)])
    earns = amounts(np.maximum(worth, 0), value, ITINERARY_ROW)
    # Several sets of bid prices can be optimal. The order of the rows must not choose among them.
    row = np.argsort(np.asarray(legs["leg"], str))
    column = np.lexsort((demand, earns, np.asarray(itineraries["route"], str)))
    solved = linprog(-earns[column], uses[row][:, column], capacity[row], bounds=bounds[column])
    if not solved.success:
        raise InputError(f"The network has no solution. Look for absurd numbers. {solved.message}")
    seats = np.abs(solved.x[column.argsort()])
    bids = np.abs(solved.ineqlin.marginals[row.argsort()])
    surplus = worth - bids @ uses
    sold = uses @ seats
    marginal = np.abs(surplus) <= 1e-7 * fares
    blocked = (capacity == 0) @ uses > 0
    return NetworkPlan(
        float(earns @ seats),
        legs.assign(
            bid_price=bids,
            demand=uses @ demand,
            seats=sold,
            load_factor=sold / np.where(capacity > 0, capacity, np.nan),
        ),
        itineraries.assign(
            bid_price=bids @ uses,
            surplus=surplus,
            seats=seats,
            marginal=marginal,
            blocked=blocked,
            accept=np.where(marginal, seats > 1e-9, surplus > 0) & ~blocked,
        ),
    )


def fares_and_demand(itineraries: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    require(itineraries, ("route", "fare", "demand"), "itineraries")
    fares, demand = (amounts(itineraries[name], name, ITINERARY_ROW) for name in ("fare", "demand"))
    return fares, demand


def _incidence(legs: pd.Series, routes: pd.Series) -> sparse.csc_array:
    """Legs × itineraries: the seats that one booking takes."""
    if legs.empty or routes.empty:
        raise InputError("A network needs at least one leg and one itinerary.")
    place: dict[tuple[str, str], int] = {}
    for row, leg in enumerate(legs):
        if len(pairs := route_legs(leg)) != 1 or not all(pairs[0]):
            raise InputError(f"{LEG_ROW.format(row + 1)} has the leg {leg!r}. Write it as FRA-ZRH.")
        if place.setdefault(pairs[0], row) != row:
            raise InputError(f"{LEG_ROW.format(row + 1)} repeats {leg}. List each leg once.")
    codes, distinct = pd.factorize(routes.to_numpy(object), use_na_sentinel=False)
    cells = []
    for code, route in enumerate(distinct):
        pairs = route_legs(route)
        unknown = ["-".join(pair) for pair in pairs if pair not in place]
        if unknown or not pairs:
            where = ITINERARY_ROW.format((codes == code).argmax() + 1)
            advice = "Write it as FRA-ZRH-MUC."
            if unknown:
                advice = f"It uses {unknown[0]}, which is not among the legs: add that leg."
            raise InputError(f"{where} has the route {route}. {advice}")
        cells += [(place[pair], code) for pair in pairs]
    shape = len(legs), len(distinct)
    return sparse.csc_array((np.ones(len(cells)), tuple(np.transpose(cells))), shape)[:, codes]
