"""A sentence that says why, for each price in a list."""

from typing import Any

import pandas as pd

from rmcore.tables.money import money

MIN_AHEAD = 3  # Seats. A smaller lead is not worth a word.
MIN_OFF_USUAL = 0.05
MIN_LIFT = 0.02
LIKELY_FULL = 0.3
SMALL_PRICE = 30  # Below it, amounts have cents.
HIGH_BID = 0.2  # Of the price.
AMPLE_SPARE = 0.05  # Of the capacity.
SETTLED = {
    "override": "set by a decision",
    "sold out": "sold out",
    "closed": "closed for sale",
    "decided limit": "held by a decision",
    "limit": "held by your limits",
    "test over": "out of the price test",
    "no capacity": "a cut may fill it up, and the capacity is not known",
}
HELD_BACK = {
    "step": " A step toward {optimal}.",
    "edge": " The data says nothing of going further.",
}


def reasons(table: pd.DataFrame, unit: str, currency: str) -> list[str]:
    """`unit` is what is sold: a seat or a room."""
    columns = {name: values.to_numpy().tolist() for name, values in table.items()}
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return [_reason(row | {"currency": currency}, unit) for row in rows]


def _reason(row: Any, unit: str) -> str:
    side = (row["change"] > 0) - (row["change"] < 0)
    action = {1: "Raise to", 0: "Keep", -1: "Lower to"}[side]
    if row["status"] == "test":
        where = "over" if row["test_factor"] > 1 else "under"
        why = f"price test, {abs(row['test_factor'] - 1):.0%} {where} {_amount(row, 'untested')}"
    elif row["status"] in SETTLED:
        why = SETTLED[row["status"]]
    elif side:
        why = ", and ".join(_grounds(row, side, unit)[:2])
    else:
        why = f"no change is sure to gain, with {row['forecast']:,.0f} {unit}s forecast"
    more = HELD_BACK.get(row["status"], "").format(optimal=_amount(row, "optimal"))
    return f"{action} {_amount(row, 'recommended')}: {why}.{more}{_rival(row)}"


def _rival(row: Any) -> str:
    if abs(lift := row["lift"] - 1) < MIN_LIFT or row["status"] in SETTLED:
        return ""
    gap = money(abs(row["rival_gap"]), row["currency"])
    asks, demand = ("more", "adds") if lift > 0 else ("less", "costs")
    return (
        f" {row['rival']} asks {gap} {asks} than usual, which {demand} {abs(lift):.0%} in demand."
    )


def _grounds(row: Any, side: int, unit: str) -> list[str]:
    """Those facts that point the way of the change, the weightiest first."""
    grounds = []
    if row.get("overridden"):
        grounds.append(f"an analyst expects {row['forecast']:,.0f} {unit}s")
    elif side * row["ahead"] >= MIN_AHEAD:
        where = "ahead of" if side > 0 else "behind"
        grounds.append(f"{abs(row['ahead']):,.0f} {unit}s {where} the usual pace")
    capacity = row.get("capacity", float("nan"))
    if side > 0 and row.get("sell_out", 0) >= LIKELY_FULL:
        grounds.append(f"{min(row['sell_out'], 0.99):.0%} likely to sell out")
    if side < 0 and (spare := capacity - row["forecast"]) >= max(AMPLE_SPARE * capacity, 2):
        grounds.append(f"heading for {spare:,.0f} empty {unit}s")
    if -side * (off_usual := row["price"] / row["usual"] - 1) >= MIN_OFF_USUAL:
        where = "under" if side > 0 else "over"
        grounds.append(f"now {abs(off_usual):.0%} {where} the usual {_amount(row, 'usual')}")
    if side > 0 and row["bid_price"] > HIGH_BID * row["price"]:
        grounds.append(f"a {unit} kept is worth {_amount(row, 'bid_price')}")
    if side > 0:
        return grounds or ["those who book now will pay more"]
    return grounds or ["the added bookings outweigh what is given away"]


def _amount(row: Any, column: str) -> str:
    return money(row[column], row["currency"], ",.2f" if row["price"] < SMALL_PRICE else ",.0f")
