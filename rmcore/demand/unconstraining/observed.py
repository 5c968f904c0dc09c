"""What one class's sales tell of its demand, interval by interval."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rmcore.demand.curves import Curves


@dataclass(frozen=True)
class Observed:
    """Arrays are departures × DbD."""

    curves: Curves
    sold: np.ndarray
    share: np.ndarray  # Of the interval on sale, as the data states it.
    censored: np.ndarray
    usable: np.ndarray  # The intervals that may be learned from.
    others_surplus: np.ndarray  # What the other classes sold above their usual, while open.

    @classmethod
    def by_class(cls, curves: Curves) -> list["Observed"]:
        classes = []
        for present, sold, share, censored in zip(
            curves.present, curves.sold, curves.share_open, curves.censored, strict=True
        ):
            censored = censored | _ran_into_limit(sold, present, share)
            usable = present & ~curves.brought_forward & curves.whole[:, None]
            classes.append(cls(curves, sold, share, censored, usable, np.zeros_like(sold)))
        surplus = np.array([(seen.sold - seen.usual) * seen.exact for seen in classes])
        others = surplus.sum(axis=0) - surplus
        return [replace(seen, others_surplus=others[rank]) for rank, seen in enumerate(classes)]

    @cached_property
    def exact(self) -> np.ndarray:
        """Where sales are demand."""
        return self.usable & ~self.censored

    @cached_property
    def bounded(self) -> np.ndarray:
        """Where sales stopped at a limit, so that demand is at least as much.

        A class that is closed part of the time regardless of demand sells in proportion to the
        time. Its sales are then no lower bound to build on, which would count them twice.
        """
        partial = self.censored & (self.share > 0) & (self.share < 1) & ~self.curves.full
        timed = self.sold[partial].sum() <= 1.2 * (self.share * self.usual)[partial].sum()
        return self.censored & (self.sold > 0) & ~(partial & timed)

    @cached_property
    def informative(self) -> np.ndarray:
        """A closed interval without sales says nothing."""
        return self.exact | (self.usable & self.bounded)

    @cached_property
    def days_unseen(self) -> np.ndarray:
        """How long ago a closed interval's departure was last fully open. Infinite if never."""
        days = self.curves.days
        ends = days.cumsum(axis=1)
        last = np.maximum.accumulate(np.where((days > 0) & ~self.censored, ends, -np.inf), axis=1)
        return np.where(self.censored & ~self.bounded, ends - days - last, 0)

    @cached_property
    def rate(self) -> np.ndarray:
        """Mean open sales per day at each DbD. One never open takes after its neighbours."""
        days = (self.curves.days * self.exact).sum(axis=0)
        seen = np.flatnonzero(days)
        if not len(seen):
            return days
        rate = (self.sold * self.exact).sum(axis=0)[seen] / days[seen]
        # The first snapshot may hold all earlier sales, so it stands for no other.
        rest = slice(int(seen[0] == 0 and len(seen) > 1), None)
        filled = np.interp(np.arange(len(days)), seen[rest], rate[rest])
        filled[seen] = rate
        return filled

    @cached_property
    def usual(self) -> np.ndarray:
        return self.rate * self.curves.days

    def demand(self, estimate: np.ndarray) -> np.ndarray:
        """Combine sales with a method's estimate of each whole interval's demand."""
        closed = np.where(self.share < 1, 1 - self.share, self.censored)
        refused = np.where(self.bounded, estimate - self.sold, closed * estimate)
        refused = np.maximum(refused, 0) * self.censored
        # An interval stated as open keeps its sales. The rest came after the class had shut.
        late = refused[:, :-1] * ((self.share[:, :-1] == 1) & (self.share[:, 1:] == 0))
        refused[:, :-1] -= late
        refused *= (self.share < 1) | self.curves.full
        refused[:, 1:] += late
        return self.sold + refused


def _ran_into_limit(sold: np.ndarray, present: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The last open interval before each closure, if it was sales that set the closures off.

    Such closures follow a sale every time. Either they come at one total but at different DbD,
    or sales are too rare for that to be chance.
    """
    last = np.zeros_like(present)
    last[:, :-1] = present[:, :-1] & (share[:, :-1] == 1) & (share[:, 1:] == 0) & (sold[:, 1:] == 0)
    if last.sum() < 3 or (sold[last] > 0).mean() < 0.98:
        return np.zeros_like(present)
    on_sale = present & (share == 1)
    selling = (on_sale & (sold > 0)).sum(axis=0) / np.maximum(on_sale.sum(axis=0), 1)
    by_chance = np.prod(selling[np.nonzero(last & (sold > 0))[1]])
    total = sold.cumsum(axis=1)
    if total[last].min() == total.max() and np.count_nonzero(last.any(axis=0)) > 1:
        return on_sale & (sold > 0) & (total == total.max())
    return last & (sold > 0) & (by_chance < 1e-6)
