"""Open and closed classes, from a matrix that gives the lowest open one."""

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.tables.ordering import respelled
from rmcore.tables.snapshots import departure_key


def with_policy(
    snapshots: pd.DataFrame, policy: pd.DataFrame, *, must_meet: bool = True
) -> tuple[pd.DataFrame, str]:
    """The snapshots with `open` set wherever the policy has a cell, and a note on how.

    A stored policy need not meet them, since their days may be still to come.
    """
    if "fare_class" not in snapshots:
        raise InputError("A policy matrix goes with bookings by fare class. Add both together.")
    classes = _dearest_first(snapshots)
    rank = {label: place for place, label in enumerate(classes)}
    policy = respelled(policy, snapshots)
    lowest = policy["lowest_open"]
    # Classes with letters may be given by their rank, and 0 or "closed" closes them all.
    named = {str(place + 1): place for place in rank.values()} | {"0": -1, "closed": -1} | rank
    limit = lowest.map(named).fillna(lowest.str.lower().map(named))
    if limit.isna().any():
        raise InputError(
            f"The policy names class {lowest[limit.isna()].iloc[0]!r}, but the bookings have only "
            f"{', '.join(classes)}."
        )
    key = [name for name in departure_key(snapshots) if name in policy] + ["days_before"]
    if policy["market"].nunique() > 1 or policy["market"].isin(snapshots["market"].unique()).any():
        key.append("market")
    cells = policy[key].assign(limit=limit).drop_duplicates()
    if cells.duplicated(key).any():
        raise InputError("The policy gives two classes for one departure and DbD. Keep one.")
    limits = snapshots[key].merge(cells, how="left", on=key)["limit"].to_numpy(float)
    if (unknown := np.isnan(limits)).all():
        if not must_meet:
            return snapshots, ""
        raise InputError("The policy and the bookings have no departure and DbD in common.")
    is_open = snapshots["fare_class"].map(rank).to_numpy(float) <= limits
    share = np.where(unknown, snapshots.get("open", 1.0), is_open)
    note = f"The policy closes {(share == 0).sum():,} rows. Dearest first: {', '.join(classes)}."
    if unknown.any():
        note += f" It says nothing of {unknown.sum():,} rows."
    return snapshots.assign(open=share), note


def _dearest_first(snapshots: pd.DataFrame) -> list[str]:
    """By price if there is one, else by number, else as the file lists them."""
    classes = list(snapshots["fare_class"].unique())
    if "price" in snapshots:
        prices = snapshots.groupby("fare_class")["price"].median()
        if prices.is_unique and prices.notna().all():
            return list(prices.sort_values(ascending=False).index)
    return sorted(classes, key=int) if all(label.isdecimal() for label in classes) else classes
