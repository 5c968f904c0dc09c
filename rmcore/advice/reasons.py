"""A sentence that says why, for each price in a list."""

from typing import Any

import pandas as pd

from rmcore.tables.money import money, price_text

MIN_AHEAD = 3  # Seats. A smaller lead is not worth a word.
NOTABLE = 0.05  # A share: of the capacity that stays empty, or of the usual price.
MIN_LIFT = 0.02
LIKELY_FULL = 0.3
SETTLED = {
    "override": "set by a decision",
    "sold out": "sold out",
    "closed": "closed for sale",
    "stopped": "it is missing from the latest data, so it seems to be off sale",
    "decided limit": "held by a decision",
    "limit": "held by your limits",
    "test over": "out of the price test",
    "no capacity": "a cut may fill it up, and the capacity is not known",
    "wide ladder": "{target} would be better, but the next price is beyond the largest step",
}
HELD_BACK = {
    "step": " A step toward {target}.",
    "edge": " The data says nothing of going further.",
}
LIMITED = ("decided limit", "limit", "step", "wide ladder")


def reasons(table: pd.DataFrame, unit: str, currency: str) -> list[str]:
    """`unit` is what is sold: a seat or a room."""
    columns = {name: values.to_numpy().tolist() for name, values in table.items()}
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return [_reason(row | {"currency": currency}, unit) for row in rows]


def _reason(row: Any, unit: str) -> str:
    side = (row["change"] > 0) - (row["change"] < 0)
    status = row["status"]
    target = _price(row, "target")
    if status == "test":
        where = "over" if row["test_factor"] > 1 else "under"
        why = f"price test, {abs(row['test_factor'] - 1):.0%} {where} {_price(row, 'untested')}"
    elif status in SETTLED:
        why = SETTLED[status].format(target=target)
    elif "leader" in row and not side:
        bid = money(row["bid_price"], row["currency"])
        why = f"it sells little, so its demand follows {row['leader']}, at a bid price of {bid}"
    elif side:
        why = ", and ".join(_grounds(row, side, unit)[:2])
    else:
        why = _on_course(row, unit)
    more = HELD_BACK.get(status, "").format(target=target)
    if status in LIMITED and row["under_bid_price"]:
        more += f" That is under the bid price of {money(row['bid_price'], row['currency'])}."
    return f"{_action(row, side)}: {why}.{more}{_event(row)}{_rival(row)}"


def _action(row: Any, side: int) -> str:
    """Where the current price is only an estimate, the change is surer than the amount."""
    price = _price(row, "recommended")
    estimated = row["recovered"] and row["status"] != "override"
    if not side:
        return f"Keep about {price}" if estimated else f"Keep {price}"
    verb = "Raise" if side > 0 else "Lower"
    return (
        f"{verb} {abs(row['change']):.0%}, to about {price}" if estimated else f"{verb} to {price}"
    )


def _on_course(row: Any, unit: str) -> str:
    if pd.isna(row["forecast"]):
        return "nothing is booked yet"
    capacity = f" of {row['capacity']:,.0f}" if row.get("capacity", 0) > 0 else ""
    return f"heading for {row['forecast']:,.0f}{capacity} {unit}s, and no change is sure to gain"


def _event(row: Any) -> str:
    if not row["event"] or row["status"] in SETTLED:
        return ""
    if abs(lift := row["event_lift"] - 1) < MIN_LIFT:
        return f" No effect is known for {row['event']}."
    return f" {row['event']} {'adds' if lift > 0 else 'costs'} {abs(lift):.0%} in demand."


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
    if row["overridden"]:
        grounds.append(f"an analyst expects {row['forecast']:,.0f} {unit}s")
    elif side * row["ahead"] >= MIN_AHEAD:
        where = "ahead of" if side > 0 else "behind"
        grounds.append(f"{abs(row['ahead']):,.0f} {unit}s {where} the usual pace")
    capacity = row.get("capacity", float("nan"))
    if side > 0 and row["wanted"] >= row["seats_left"] + 1:
        grounds.append(
            f"{row['wanted']:,.0f} more {unit}s wanted for {row['seats_left']:,.0f} left"
        )
    elif side > 0 and row.get("sell_out", 0) >= LIKELY_FULL:
        grounds.append(f"{min(row['sell_out'], 0.99):.0%} likely to sell out")
    if side < 0 and (spare := capacity - row["forecast"]) >= max(NOTABLE * capacity, 2):
        grounds.append(f"heading for {spare:,.0f} empty {unit}s")
    off_usual = row["price"] / row["usual"] - 1
    if -side * off_usual >= NOTABLE and not row["recovered"]:
        where = "under" if side > 0 else "over"
        grounds.append(
            f"now {abs(off_usual):.0%} {where} the usual {money(row['usual'], row['currency'])}"
        )
    if side > 0 and row["may_fill"] and row["on_course"] > (1 + NOTABLE) * row["price"]:
        grounds.append("the price usually rises by now")
    elif side > 0 and row["bid_price"] > NOTABLE * row["price"]:
        worth = money(row["bid_price"], row["currency"])
        grounds.append(
            f"a {unit} kept is worth {worth}"
            if grounds
            else f"it may fill, so a {unit} kept is worth {worth}"
        )
    if side > 0:
        return grounds or ["those who book now will pay more"]
    return grounds or ["the added bookings outweigh what is given away"]


def _price(row: Any, column: str) -> str:
    return price_text(row[column], row["currency"])
