"""The most rooms to have on a night's books today, given that some of them will not come.

One more room is sold while the chance that those before it fill the hotel is under
rate / (rate + cost of a walk): the newsvendor's rule.
A party stays or goes as one. Single rooms cancel on their own, at a level that is itself uncertain.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from rmcore.errors import InputError

WALK_IN_NIGHTS = 3  # Unless its cost is given: a bed elsewhere, the way there, and a guest lost.
LEVELS, LEVEL_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
MOST_OVER = 2  # Times the capacity. Beyond that, the past says too little.
NEGLIGIBLE = 1e-7  # The chance of an outcome for the parties that is left out.


def selling_limits(
    nights: pd.DataFrame, parties: pd.DataFrame, walk_cost: float | None = None
) -> pd.DataFrame:
    """For each night: `sell_up_to`, the rooms `cancelling`, and the chance of a walk.

    `nights` have a `capacity`, the `rate` of one more room, its `new_chance` of staying, and the
    `level_spread` of the log of the single rooms' hazard about the one expected.
    `parties` have their `night`, counted from 0, their `rooms`, the `chance` that each stays, and
    whether they stay or go `together`. `walk_cost` comes on top of the refund.

    `walk_chance` is that of more guests than rooms among those on hand, and `walk_chance_at_limit`
    the same once the limit is sold.
    """
    if walk_cost is not None and not (
        isinstance(walk_cost, int | float | np.number) and 0 < walk_cost < np.inf
    ):
        raise InputError(f"The cost of a walk is {walk_cost!r}. Give an amount above 0.")
    capacity = np.floor(nights["capacity"].to_numpy(float)).astype(int)
    rate = nights["rate"].fillna(nights["rate"].median()).fillna(0).to_numpy(float)
    bearable = 1 / (1 + WALK_IN_NIGHTS) if walk_cost is None else rate / (rate + walk_cost)
    guests = _Guests.of(parties, nights)

    low, high = capacity, MOST_OVER * capacity
    while (low < high).any():
        middle = (low + high) // 2
        one_more = (guests.more_than(capacity - 1, middle) < bearable) & (low < high)
        low = np.where(one_more, middle + 1, low)
        high = np.where(one_more, high, middle)
    lost = parties["rooms"] * (1 - parties["chance"])
    found = {
        "sell_up_to": low,
        "cancelling": np.bincount(parties["night"], lost, len(nights)),
        "walk_chance": guests.more_than(capacity, guests.singles + guests.in_parties),
        "walk_chance_at_limit": guests.more_than(capacity, low),
    }
    return pd.DataFrame(found, nights.index)


@dataclass(frozen=True)
class _Guests:
    """By night, and then for every outcome of every night's parties."""

    singles: np.ndarray
    chance: np.ndarray
    new_chance: np.ndarray
    level_spread: np.ndarray
    in_parties: np.ndarray
    night: np.ndarray
    staying: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, parties: pd.DataFrame, nights: pd.DataFrame) -> "_Guests":
        count = len(nights)
        together = parties["together"].to_numpy(bool)
        night = parties["night"].to_numpy(int)
        rooms = parties["rooms"].to_numpy(float).round().clip(0).astype(int)
        chance = parties["chance"].to_numpy(float)
        outcomes = [np.ones(1)] * count
        for place, size, stays in zip(*(x[together] for x in (night, rooms, chance)), strict=True):
            before = outcomes[place]
            outcomes[place] = np.append((1 - stays) * before, np.zeros(size))
            outcomes[place][size:] += stays * before
        likely = [np.flatnonzero(chances > NEGLIGIBLE) for chances in outcomes]
        singles = np.bincount(night, rooms * ~together, count)
        expected = np.bincount(night, rooms * ~together * chance, count)
        return cls(
            singles=singles,
            chance=expected / np.maximum(singles, 1),
            new_chance=nights["new_chance"].to_numpy(),
            level_spread=nights["level_spread"].to_numpy(),
            in_parties=np.bincount(night, rooms * together, count),
            night=np.repeat(np.arange(count), [len(kept) for kept in likely]),
            staying=np.concatenate(likely),
            weight=np.concatenate([x[kept] for x, kept in zip(outcomes, likely, strict=True)]),
        )

    def more_than(self, rooms: np.ndarray, on_books: np.ndarray) -> np.ndarray:
        """The chance that more than `rooms` stay, if single rooms make up `on_books`."""
        singles = np.maximum(on_books - self.in_parties, 0).astype(int)
        new = np.maximum(singles - self.singles, 0) / np.maximum(singles, 1)
        chance = ((1 - new) * self.chance + new * self.new_chance).clip(0, 1)
        levels = np.exp(self.level_spread * LEVELS[:, None] - self.level_spread**2 / 2)
        sold = singles[self.night]
        free = np.clip(rooms[self.night] - self.staying, -1, sold)
        over = (
            LEVEL_WEIGHTS @ bdtrc(free, sold, (chance**levels)[:, self.night]) / LEVEL_WEIGHTS.sum()
        )
        return np.bincount(self.night, self.weight * over, len(rooms)).clip(0, 1)
