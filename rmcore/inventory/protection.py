"""Protection levels and nested booking limits, for normal demand that books cheapest first."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import ndtr, ndtri

from rmcore.errors import InputError
from rmcore.inventory.amounts import amounts

CELLS = 2**14  # The exact optimum is found on this many fractions of the seats in demand.


def protection_levels(
    fares: ArrayLike,
    mean: ArrayLike,
    sd: ArrayLike,
    *,
    method: str = "emsr-b",
    capacity: float | None = None,
) -> pd.DataFrame:
    """How many seats to hold for each class and all dearer ones.

    Parameters
    ----------
    fares, mean, sd : Each class's fare, and the mean and standard deviation of its demand. Series
        indexed by the same class names match by name, and anything else by position.
    method : "emsr-a", "emsr-b" or "optimal".
    capacity : The seats to sell, if booking limits are wanted.

    Returns
    -------
    A row per class, dearest first, with its `protection`. The cheapest class has nobody to hold
    seats against, and repeats the level before it. With a capacity, `booking_limit` is the most
    that the class and all cheaper ones may sell together.

    Examples
    --------
    >>> import rmcore
    >>> fares, mean, sd = [1050, 567, 534], [17.3, 45.1, 40], [5.8, 15, 13]
    >>> table = rmcore.protection_levels(fares, mean, sd, capacity=100)
    >>> table[["fare", "protection", "booking_limit"]].round(1)
         fare  protection  booking_limit
    0  1050.0        16.7          100.0
    1   567.0        50.9           83.3
    2   534.0        50.9           49.1
    """
    table = class_table(fares, mean, sd).reset_index(drop=True)
    table["protection"] = levels(*table.to_numpy().T, method=method)
    if capacity is not None:
        seats = amounts([capacity], "capacity", "The departure")[0]
        table["booking_limit"] = booking_limits(table["protection"].to_numpy(), seats)
    return table


def class_table(fares: ArrayLike, mean: ArrayLike, sd: ArrayLike) -> pd.DataFrame:
    """`fare`, `mean` and `sd`, checked and dearest first. The index is the position as given."""
    fares, mean, sd = _aligned(fares, mean, sd)
    columns = {
        "fare": amounts(fares, "fare", "Row {}", positive=True),
        "mean": amounts(mean, "mean demand", "Row {}"),
        "sd": amounts(sd, "standard deviation", "Row {}"),
    }
    counts = [len(values) for values in columns.values()]
    if len(set(counts)) > 1 or not counts[0]:
        raise InputError(
            "There are {} fares, {} means and {} standard deviations, so row {} is incomplete. "
            "Give one of each for every class.".format(*counts, min(counts) + 1)
        )
    return pd.DataFrame(columns).sort_values("fare", ascending=False, kind="stable")


def _aligned(*given: ArrayLike) -> list[ArrayLike]:
    """Series that name the same classes match by name: `groupby` sorts them, and fares do not."""
    named = {
        place: values
        for place, values in enumerate(given)
        if isinstance(values, pd.Series) and all(isinstance(name, str) for name in values.index)
    }
    orders = [list(values.index) for values in named.values()]
    if not orders or any(sorted(order) != sorted(set(orders[0])) for order in orders):
        return list(given)
    return [named[n].loc[orders[0]] if n in named else values for n, values in enumerate(given)]


def levels(
    values: np.ndarray, mean: np.ndarray, sd: np.ndarray, *, method: str = "emsr-b"
) -> np.ndarray:
    """Protection along the last axis. `values` are falling fares or BCVs.

    A class that is worth nothing never opens, so the level before it is infinite.
    """
    following = np.append(values[1:], values[-1])
    held = seats_worth(following[:, None], values, mean, sd, method=method)[..., 0]
    # Classes of equal worth open together, and the cheapest adds nothing to the level.
    held = np.where(following < values, np.where(following > 0, held, np.inf), 0)
    return np.maximum.accumulate(held, axis=-1)


def booking_limits(protection: np.ndarray, capacity: float) -> np.ndarray:
    """A class may sell whatever is not held for the dearer ones."""
    return np.maximum(capacity - held_against(protection), 0)


def held_against(protection: np.ndarray) -> np.ndarray:
    """The seats that each class may not touch."""
    return np.concatenate([np.zeros_like(protection[..., :1]), protection[..., :-1]], axis=-1)


def seats_worth(
    worth: np.ndarray, values: np.ndarray, mean: np.ndarray, sd: np.ndarray, *, method: str
) -> np.ndarray:
    """For each class with all dearer ones: how many seats are each expected to earn over `worth`.

    `worth` is classes × amounts. Read the other way, this is the marginal seat revenue curve.
    """
    if str(method) not in METHODS:
        raise InputError(f"method is {method!r}, but must be one of {', '.join(METHODS)}.")
    return METHODS[method](worth, np.maximum(values, 0), mean, sd)


def _littlewood(
    worth: np.ndarray, fare: np.ndarray, mean: np.ndarray, sd: np.ndarray
) -> np.ndarray:
    """The seats y at which fare × P(demand > y) falls to `worth` (Littlewood 1972)."""
    share = np.clip(worth / np.maximum(fare, 1e-12), 1e-12, 1 - 1e-12)
    return np.where((worth < fare) & (mean > 0), np.maximum(mean - sd * ndtri(share), 0), 0)


def _emsr_a(worth: np.ndarray, fares: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Add up what each dearer class would hold on its own (Belobaba 1987)."""
    each = _littlewood(worth[..., None], fares, mean[..., None, None, :], sd[..., None, None, :])
    return (each * np.tri(len(fares))[:, None]).sum(axis=-1)


def _emsr_b(worth: np.ndarray, fares: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Pool the dearer classes into one, at their average fare (Belobaba 1992)."""
    total, variance, revenue = (
        np.cumsum(part, axis=-1)[..., None] for part in (mean, sd**2, fares * mean)
    )
    return _littlewood(worth, revenue / np.maximum(total, 1e-300), total, np.sqrt(variance))


def _optimal(worth: np.ndarray, fares: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Carry the marginal value of a seat from class to class (Brumelle and McGill 1993)."""
    step = max((mean + 6 * sd).sum(), 1e-6) * 1.01 / CELLS
    seats = step * (np.arange(CELLS) + 0.5)
    marginal = np.zeros(CELLS)
    held = []
    for fare, centre, spread, against in zip(fares, mean, sd * (mean > 0), worth, strict=True):
        chances = np.diff(ndtr((seats - centre) / max(spread, step / 100)), prepend=0)
        spectra = fft.rfft([chances, np.maximum(fare - marginal, 0)], 2 * CELLS)
        marginal = np.maximum(marginal, fare - fft.irfft(spectra.prod(axis=0))[:CELLS])
        held.append(step * np.searchsorted(-marginal, -against - 1e-10 * fares[0]))
    return np.array(held)


METHODS: dict[str, Callable[..., np.ndarray]] = {
    "emsr-a": _emsr_a,
    "emsr-b": _emsr_b,
    "optimal": _optimal,
}
