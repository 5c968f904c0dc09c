"""Sell to simulated customers under a policy, on all departures at once, and keep the score."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rmcore.inventory.policies import Policy
from rmcore.inventory.requests import Requests


@dataclass(frozen=True)
class Cabin:
    fares: np.ndarray  # Dearest first.
    capacity: int
    allowance: int = 0
    denied_cost: float = 0.0

    @property
    def authorised(self) -> int:
        return self.capacity + self.allowance


@dataclass(frozen=True)
class Outcome:
    """For each simulated departure."""

    sold: np.ndarray  # Departures × classes, with the no-shows.
    revenue: np.ndarray
    boarded: np.ndarray
    denied: np.ndarray
    spill: np.ndarray  # Customers who would have shown, and did not get a seat.

    @classmethod
    def of(cls, sold: np.ndarray, bought: np.ndarray, asked: Requests, cabin: Cabin) -> "Outcome":
        """`bought` is each request's class, or 0. A denied boarding is refunded the mean fare."""
        came = bought * asked.shows
        paid = np.append(0.0, cabin.fares).take(came).sum(axis=0)
        showed = (came > 0).sum(axis=0)
        boarded = np.minimum(showed, cabin.capacity)
        denied = showed - boarded
        revenue = paid - denied * (paid / np.maximum(showed, 1) + cabin.denied_cost)
        return cls(sold, revenue, boarded, denied, asked.shows.sum(axis=0) - boarded)


def sell(policy: Policy, requests: Requests, cabin: Cabin) -> Outcome:
    """Take the requests one at a time. Nothing sells once the authorised seats have gone."""
    ranks = np.arange(1, len(cabin.fares) + 1, dtype=np.int16)[:, None]
    sold = np.zeros((len(ranks), len(requests.departure)), np.int32)
    bought = np.zeros_like(requests.wants)
    for turn, wants in enumerate(requests.wants):
        on_sale = policy.open(requests.departure, requests.time[turn], sold)
        acceptable = (ranks == wants) | ((ranks > wants) & requests.buys_down[turn])
        bought[turn] = ((on_sale & acceptable) * ranks).max(axis=0) * (sold[0] < cabin.authorised)
        sold += ranks <= bought[turn]
    return Outcome.of(-np.diff(sold, axis=0, append=0).T, bought, requests, cabin)


def scores(
    outcomes: Mapping[str, Outcome], cabin: Cabin, ceilings: Container[str] = ()
) -> pd.DataFrame:
    """Means per departure, with the `gain` over the first policy and the `gap` to the best.

    Both are taken draw by draw, and have 95% intervals.
    """
    base = next(iter(outcomes.values())).revenue
    rows = []
    policies = (name for name in outcomes if name not in ceilings)
    best = max(policies, key=lambda name: outcomes[name].revenue.mean())
    for name, outcome in outcomes.items():
        sold = outcome.sold.sum(axis=0)
        rows.append(
            {
                "policy": name,
                "best": name == best,
                "ceiling": name in ceilings,
                "revenue": outcome.revenue.mean(),
                **_paired("gain", outcome.revenue - base),
                **_paired("gap", outcome.revenue - outcomes[best].revenue),
                "gain_share": share(outcome.revenue.mean(), base.mean()) - 1,
                "load_factor": share(outcome.boarded.mean(), cabin.capacity),
                "average_fare": share(sold @ cabin.fares, sold.sum()),
                "spill": outcome.spill.mean(),
                "empty": cabin.capacity - outcome.boarded.mean(),
                "denied": outcome.denied.mean(),
            }
        )
    return pd.DataFrame(rows)


def share(part: float, whole: float) -> float:
    """NaN where there is no whole to take a share of."""
    return part / whole if whole > 1e-9 else np.nan


def _paired(name: str, differences: np.ndarray) -> dict[str, float]:
    mean = differences.mean()
    count = len(differences)
    reach = stdtrit(count - 1, 0.975) * differences.std(ddof=1) / np.sqrt(count)
    return {name: mean, f"{name}_low": mean - reach, f"{name}_high": mean + reach}
