"""The best choice among stays whose demand is known."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from rmcore.tables.ordering import ranges


def nights_used(arrival: np.ndarray, nights: np.ndarray, horizon: int) -> sparse.csr_array:
    """Nights × stays. Nights are counted from 0, and those outside the horizon are left out."""
    stay, later = ranges(nights)
    night = arrival[stay] + later
    inside = (night >= 0) & (night < horizon)
    cells = night[inside], stay[inside]
    return sparse.csr_array((np.ones(inside.sum()), cells), (horizon, len(arrival)))


def best_stays(
    uses: sparse.csr_array, worth: np.ndarray, demand: np.ndarray, rooms: np.ndarray
) -> np.ndarray:
    """How many of each to take. Stays use consecutive nights, so whole demand gives whole rooms."""
    taken = np.zeros(len(worth))
    if (wanted := np.flatnonzero(demand > 0)).size:
        bounds = np.column_stack([taken[wanted], demand[wanted]])
        taken[wanted] = linprog(-worth[wanted], uses[:, wanted], rooms.clip(0), bounds=bounds).x
    return taken
