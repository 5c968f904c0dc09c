"""The prices as a selling system takes them: all that are known, or the changes since the last."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rmcore.advice.ladder import Ladder
from rmcore.advice.recommendation import COLUMNS
from rmcore.desk.prices.lists import PriceList
from rmcore.desk.prices.worklist import STATES, Worklist, classes_of
from rmcore.errors import InputError
from rmcore.store import decided_prices
from rmcore.store.decided_prices import KEY
from rmcore.store.decisions import ACTIONS, Decision
from rmcore.store.market import Market
from rmcore.store.workspace import Workspace

CONDITIONS = ["currency", "status", "min_stay", "sell_up_to", "lowest_class"]
PRICING = ("accept", "set", "lock")  # The actions that give a departure a price.


def room_types(market: Market, prices: PriceList) -> pd.DataFrame:
    """By `room_type`: its `share` of the public rate and its `extra` in money, added to that rate.

    They are what guests have paid, until an analyst has set them.
    """
    shares = pd.Series(prices.room_types, dtype=float).sort_values(kind="stable")
    table = pd.DataFrame({"share": shares, "extra": 0.0})
    for decision in market.decided("room_types"):
        for name, share, extra in zip(
            decision.labels, decision.amounts, decision.extras, strict=True
        ):
            table.loc[name] = share, extra
    return table.rename_axis("room_type")


def setting(types: pd.DataFrame, lowest_rate: float) -> Decision:
    """The decision that gives these room types their supplements."""
    types = types.fillna(0.0)
    if (free := lowest_rate * (1 + types["share"]) + types["extra"] <= 0).any():
        raise InputError(f"That would make {free.idxmax()} free on some nights. Check its figures.")
    shares, extras = (tuple(types[name].round(4)) for name in ("share", "extra"))
    return Decision("room_types", labels=tuple(types.index), amounts=shares, extras=extras)


def to_send(workspace: Workspace, worklist: Worklist, *, changes: bool) -> pd.DataFrame:
    """The departures whose price is known, or which are off sale, with their `terms`.

    Advice that is not decided is never sent, and nor is a price that is only an estimate.
    """
    table = worklist.table
    table = table[table["standing"].notna() | table["off_sale"]]
    supplements = {
        name: repr(room_types(market, worklist.lists[name]).to_dict())
        for name, market in worklist.markets.items()
        if market.decided("room_types")
    }
    terms = table["standing"].astype("str").fillna("off sale")
    table = table.assign(terms=terms + table["market"].map(supplements).astype("str").fillna(""))
    if changes:
        dataset = next(iter(worklist.markets.values())).dataset
        sent = table[KEY].merge(decided_prices.sent(workspace, dataset), "left", KEY)
        table = table[_are_changes(table, sent.set_axis(table.index))]
    return table.sort_values(KEY)


def _are_changes(table: pd.DataFrame, sent: pd.DataFrame) -> pd.Series:
    """Once the data shows another price than ours, the selling system has that one."""
    priced = table["action"].isin(PRICING)
    unsent_today = ~(sent["seen"] >= table["today"])
    overtaken = priced & unsent_today & (table["decided"] != table["standing"]) & ~table["off_sale"]
    differs = (priced | sent["terms"].notna()) & (table["terms"] != sent["terms"])
    asked_again = unsent_today & (table["yours"] - table["price"]).abs().gt(0)
    return (differs & ~overtaken) | (asked_again & ~table["off_sale"])


def long_sheet(worklist: Worklist, rows: pd.DataFrame) -> pd.DataFrame:
    """A line for each of the rows `to_send`, and for a hotel for each of its room types."""
    parts = list(_by_market(worklist, rows))
    if not parts:
        return pd.DataFrame(columns=[*KEY, "price"])
    sheet = pd.concat(parts, ignore_index=True).replace({"flight": {"": None}})
    empty = [name for name in sheet if name != "price" and sheet[name].isna().all()]
    return sheet.drop(columns=empty)


def grid_sheet(worklist: Worklist, rows: pd.DataFrame) -> pd.DataFrame:
    """Dates down, and room types across."""
    sheet = long_sheet(worklist, rows)
    if "room_type" not in sheet:
        return sheet
    key = [name for name in KEY if name in sheet]
    sheet["room_type"] = sheet["room_type"].fillna("price")
    grid = sheet.pivot(index=key, columns="room_type", values="price")[sheet["room_type"].unique()]
    conditions = sheet.drop(columns=["room_type", "price"]).drop_duplicates(key).set_index(key)
    # A room type may be called anything, also "status".
    grid = grid.rename(
        columns=lambda name: f"{name} (room)" if name in (*key, *CONDITIONS) else name
    )
    return grid.join(conditions).rename_axis(columns=None).reset_index()


def advice_sheet(worklist: Worklist) -> pd.DataFrame:
    """`market` and the columns of `recommend`. A decision stands in the place of the advice."""
    table = worklist.table.sort_values(KEY)
    decided = table["state"].isin(ACTIONS)
    table = table.assign(
        price=table["yours"].fillna(table["price"]),
        recovered=table["recovered"] & table["yours"].isna(),
        recommended=table["proposed"],
        margin_change=table["margin_change"].mask(decided),
        reason=table["reason"].mask(
            decided, table["state"].map(STATES) + " by " + table["who"] + "."
        ),
        flight=table["flight"].replace("", None),
        currency=table["currency"].replace("", None),
    )
    table["lowest_class"] = classes_of(worklist.lists, table["market"], table["recommended"])
    key = table[[*KEY, "departure_time"]].dropna(axis="columns", how="all")
    more = table[["currency", "min_stay", "sell_up_to", "lowest_class"]].dropna(
        axis="columns", how="all"
    )
    return pd.concat([key, table[COLUMNS], more], axis="columns")


def undecided(worklist: Worklist) -> pd.DataFrame:
    """The rows that a schedule may accept: it does not overrule an analyst."""
    return worklist.table[~worklist.table["state"].isin(ACTIONS)]


def _by_market(worklist: Worklist, rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    status = np.select([rows["sold_out"], rows["off_sale"]], ["sold out", "closed"], "open")
    rows = rows.assign(
        status=status,
        currency=rows["currency"].replace("", None),
        min_stay=rows["min_stay"].mask(rows["off_sale"]).astype("Int64"),
        sell_up_to=rows["sell_up_to"].astype("Int64"),
        lowest_class=classes_of(worklist.lists, rows["market"], rows["standing"]),
    )
    for name, part in rows.groupby("market"):
        prices = worklist.lists[str(name)]
        types = room_types(worklist.markets[str(name)], prices).reset_index()
        lines = part.merge(types, "cross") if len(types) else part.assign(share=0.0, extra=0.0)
        public = lines["standing"]
        # A ladder is the public rate's. Other room types keep only the market's rounding.
        rounded = Ladder(unit=prices.ladder.unit, ending=prices.ladder.ending).nearest
        supplemented = rounded(public.fillna(1).to_numpy() * (1 + lines["share"].to_numpy()))
        lines["price"] = public.where(public.isna() | (lines["share"] == 0), supplemented)
        lines["price"] = (lines["price"] + lines["extra"]).round(9)
        yield lines.reindex(columns=[*KEY, "room_type", "price", *CONDITIONS])
