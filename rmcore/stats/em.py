"""The EM algorithm for right-censored samples (Dempster, Laird and Rubin 1977).

Many samples are fitted at once. `group` numbers them from 0, and each needs an uncensored value.
"""

import numpy as np

from rmcore.stats import tails

ROUNDS = 2000
TOLERANCE = 1e-9


def normal_em(
    values: np.ndarray, censored: np.ndarray, group: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each group's mean and standard deviation."""
    size = np.bincount(group)
    mean = np.bincount(group, values) / size
    limit, cut = values[censored], group[censored]
    first, second = (np.bincount(group, ~censored * values**power) for power in (1, 2))
    sd = np.sqrt(np.maximum(np.bincount(group, values**2) / size - mean**2, 1e-12))
    for _ in range(ROUNDS):
        m = mean[cut]
        s = sd[cut]
        before = mean + sd
        excess = s * tails.normal_hazard((limit - m) / s)
        mean = (first + np.bincount(cut, m + excess, len(size))) / size
        squares = second + np.bincount(cut, s**2 + m**2 + (limit + m) * excess, len(size))
        sd = np.sqrt(np.maximum(squares / size - mean**2, 1e-12))
        if _settled(before, mean + sd):
            break
    return mean, sd


def poisson_em(values: np.ndarray, censored: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Each group's mean. A count at its limit c means X ≥ c, not X > c."""
    size = np.bincount(group)
    seen = np.bincount(group, ~censored * values)
    mean = np.bincount(group, values) / size
    limit, cut = values[censored], group[censored]
    for _ in range(ROUNDS):
        beyond = tails.poisson_tail_mean(limit, mean[cut])
        before = mean
        mean = (seen + np.bincount(cut, beyond, len(size))) / size
        if _settled(before, mean):
            break
    return mean


def _settled(before: np.ndarray, after: np.ndarray) -> bool:
    return bool((np.abs(after - before) <= TOLERANCE * (1 + np.abs(after))).all())
