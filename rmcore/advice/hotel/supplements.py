"""What a room type, a party, a rate plan, a channel and a segment add to the public rate."""

import numpy as np
import pandas as pd
from scipy import sparse

from rmcore.advice.hotel.nightly_rates import OUTLIER

KINDS = ("segment", "channel", "room_type", "guests", "rate_plan")
SOLD_WITH = ("segment", "channel", "rate_plan")
FORTNIGHT = 14
PRIOR_STAYS = 1.0  # Keeps the supplement of a rare label near none.
MOST_LABELS = 100  # Of a kind. Rarer ones have no supplement.
MIN_SHARE = (
    0.05  # Of the largest segment's stays, for another to be the one that the rate is quoted for.
)


def supplements(stays: pd.DataFrame) -> pd.DataFrame:
    """By `kind` and `label`: its public `stays`, and its `supplement` as a share of the rate.

    Stays of one arrival date and booking fortnight saw about the same rate, so their differences
    are supplements. The `base` is the commonest of each kind, in the dearest segment.
    """
    kinds = [kind for kind in KINDS if kind in stays]
    counts = {kind: stays[kind].value_counts().head(MOST_LABELS).rename(str) for kind in kinds}
    table = pd.concat(counts, names=["kind", "label"]).to_frame("stays").query("stays > 0")
    x = design(stays, table.index)
    cell = stays.groupby(["arrival", stays["booked"] // FORTNIGHT]).ngroup().to_numpy()
    cells = sparse.csr_array((np.ones(len(cell)), (cell, np.arange(len(cell)))))
    y = stays["log_rate"].to_numpy()
    weight = np.ones(len(y))
    for _ in range(2):  # The second round gives odd rates less weight.
        totals = cells @ weight
        in_cells = cells * weight @ x
        gram = (x.T * weight @ x - in_cells.T / totals @ in_cells).toarray()
        within = y - (cells @ (weight * y) / totals)[cell]
        effect = np.linalg.solve(gram + PRIOR_STAYS * np.eye(len(gram)), x.T @ (weight * within))
        error = y - x @ effect
        error -= (cells @ (weight * error) / totals)[cell]
        weight = OUTLIER / np.maximum(np.abs(error), OUTLIER)

    base = _base(table["stays"], x, effect)
    return table.assign(supplement=np.expm1(effect - effect[base]), base=base == range(len(base)))


def design(stays: pd.DataFrame, labels: pd.MultiIndex) -> sparse.csr_array:
    """Stays × labels: 1 where a stay has the label."""
    parts = []
    for kind in labels.unique("kind"):
        own = labels[labels.get_level_values("kind") == kind].get_level_values("label")
        values = stays[kind].cat
        column = own.get_indexer(values.categories)[values.codes]
        row = np.flatnonzero(column >= 0)
        parts.append(
            sparse.csr_array((np.ones(len(row)), (row, column[row])), (len(stays), len(own)))
        )
    return sparse.hstack(parts, "csr")


def _base(counts: pd.Series, x: sparse.csr_array, effect: np.ndarray) -> np.ndarray:
    """For each label, the place of the one of its kind that pays the public rate itself.

    A channel and a rate plan go with their segment, so they are the commonest within it.
    """
    kind = counts.index.get_level_values("kind")
    together = (x.T @ x).toarray()
    large = (kind == "segment") & (counts >= MIN_SHARE * counts["segment"].max())
    candidates = []
    for segment in np.flatnonzero(large):
        within = np.where(kind.isin(SOLD_WITH), together[segment], counts)
        candidates.append(pd.Series(within).groupby(kind).transform("idxmax").to_numpy())
    return max(candidates, key=lambda base: effect[np.unique(base)].sum())
