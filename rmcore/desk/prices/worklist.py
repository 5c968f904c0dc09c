"""The price lists of a dataset's markets as one, with what is decided and what is left to decide.

A day's advice starts from the prices that were on offer in its morning. So deciding a row changes
no advice, and what is accepted today is the price on offer from the next day's data on.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.advice.demand.to_come import STAKE_DAYS
from rmcore.advice.ladder import lowest_classes
from rmcore.desk.prices.lists import PriceList
from rmcore.errors import InputError
from rmcore.figures.words import Words, count, day
from rmcore.store import decided_prices, decisions, records
from rmcore.store.decided_prices import KEY
from rmcore.store.market import Market
from rmcore.store.workspace import Workspace
from rmcore.tables.money import price_text

OPEN = "open"
STATES = {
    OPEN: "To decide",
    "accept": "Accepted",
    "keep": "Kept",
    "set": "Set",
    "lock": "Locked",
    "steady": "No change",
    "off sale": "Off sale",
}
DECLINED = ("keep", "set")
NEW_EVIDENCE = 0.1  # In logs: how much further the best price must go to reopen a declined change.
FORCED = ("decided limit", "override", "test", "test over")  # Changes that rest on no evidence.
MOST_FACTOR = 10  # A typed price that is so many times the current one, or its part, is a slip.


@dataclass(frozen=True)
class Filters:
    first: pd.Timestamp | None = None
    last: pd.Timestamp | None = None
    weekdays: Sequence[int] = ()
    flights: Sequence[str] = ()
    only_far: bool = False

    def of(self, table: pd.DataFrame) -> pd.DataFrame:
        dates = table["departure_date"]
        shown = dates.between(self.first or dates.min(), self.last or dates.max())
        for values, wanted in (
            (dates.dt.day_of_week, self.weekdays),
            (table["flight"], self.flights),
        ):
            shown &= values.isin(wanted) if wanted else True
        return table[shown & (table["far"] | (not self.only_far))]


@dataclass(frozen=True)
class Outcome:
    entry: int | None  # The action's number in the log, if any row was saved.
    saved: int
    overtaken: list[str]  # For each row that someone else decided first, what they did.


@dataclass(frozen=True)
class Worklist:
    markets: Mapping[str, Market]
    lists: Mapping[str, PriceList]
    # The lists' rows with their `market`, `today` and `currency`, their `state`, and whether they
    # are `new` since the last day's advice. Of the latest decision: its `entry`, `who` made it, and
    # the price `decided`, which is `yours` today or while it is locked. `proposed` is that, or else
    # the advice. `standing` is on offer from now on, or NaN where that is not known.
    table: pd.DataFrame

    @classmethod
    def of(
        cls, workspace: Workspace, markets: Sequence[Market], lists: Mapping[str, PriceList]
    ) -> "Worklist":
        """`lists` are by market, and at least one of the markets has one."""
        markets = [market for market in markets if market.name in lists]
        table = pd.concat(
            lists[m.name].table.assign(market=m.name, today=m.today, currency=m.currency)
            for m in markets
        )
        decided = decided_prices.latest(workspace, markets)
        names = {entry.id: entry.who for entry in decisions.log(workspace)}
        decided = decided.assign(who=decided["entry"].map(names).astype("str"))
        decided = decided.rename(columns={"price": "decided", "optimal": "optimal_then"})
        table = _with_states(table.merge(decided, "left", KEY))
        table = table.sort_values(["departure_date", "market", "flight"], ignore_index=True)
        on_sale = table["recommended"].mask(table["off_sale"])
        table["lowest_class"] = classes_of(lists, table["market"], on_sale)
        table["new"] = _are_new(workspace, markets, table)
        return cls({market.name: market for market in markets}, lists, table)

    def accept(self, rows: pd.DataFrame) -> pd.DataFrame:
        """These and the next methods give the rows of an action, for `save`."""
        rows = rows[~rows["off_sale"] & (rows["state"] != "lock") & rows["recommended"].notna()]
        return _action(rows, "accept", rows["recommended"])

    def keep(self, rows: pd.DataFrame) -> pd.DataFrame:
        return _action(rows[~rows["off_sale"] & (rows["state"] != "lock")], "keep", np.nan)

    def set(self, rows: pd.DataFrame, price: float | None) -> pd.DataFrame:
        if price is None:
            raise InputError("Type the price first.")
        factors = price / rows["price"].dropna()
        if not 0 < price < np.inf or not factors.between(1 / MOST_FACTOR, MOST_FACTOR).all():
            raise InputError(
                f"{price:,g} is too far from the current {price_text(rows['price'].median())} to "
                "be meant. Check it."
            )
        return _action(rows, "set", price)

    def step(self, rows: pd.DataFrame, direction: int) -> pd.DataFrame:
        """From the price that is yours, or else from the advice, to the next on the ladder."""
        start = rows["proposed"].dropna()
        stepped = start.groupby(rows["market"]).transform(
            lambda prices: self.lists[prices.name].ladder.next(prices.to_numpy(), direction)
        )
        return _action(rows, "set", stepped).dropna(subset="price")

    def lock(self, rows: pd.DataFrame) -> pd.DataFrame:
        """At the price that is yours, or else the current one. It then gets no advice."""
        return _action(rows, "lock", rows["yours"].fillna(rows["price"])).dropna(subset="price")

    def unlock(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows[rows["state"] == "lock"]
        return _action(rows, "set", rows["yours"])

    def step_needed(self, rows: pd.DataFrame) -> float:
        """The least step, in whole percent, that lets all of these move to their next rung."""
        gaps = [0.0]
        for name, stuck in rows[rows["status"] == "wide ladder"].groupby("market"):
            ladder = self.lists[str(name)].ladder
            price = stuck["price"].to_numpy()
            rung = np.where(stuck["optimal"] > price, ladder.next(price, 1), ladder.next(price, -1))
            gaps.append(np.abs(rung / price - 1).max())
        return math.ceil(100 * max(gaps)) / 100

    def after(self, action: pd.DataFrame) -> "Worklist":
        """With the prices that would be on offer once the action is saved."""
        table = self.table.copy()
        for column in "decided", "yours", "standing":
            table.loc[action.index, column] = action["price"]
        table.loc[action.index, "action"] = action["action"]
        return replace(self, table=table)

    def save(self, workspace: Workspace, action: pd.DataFrame, who: str, why: str = "") -> Outcome:
        if action.empty:
            return Outcome(None, 0, [])
        dataset = next(iter(self.markets.values())).dataset
        entry, overtaken = decided_prices.record(workspace, dataset, action, who, why)
        log = decisions.log(workspace) if len(overtaken) else []
        names = {entry.id: entry.who for entry in log}
        said = [_decided_by(names[row["entry"]], row) for row in overtaken.to_dict("records")]
        return Outcome(entry, len(action) - len(overtaken), said)


def finding(rows: pd.DataFrame, words: Words) -> str:
    """What is left to decide among these rows."""
    price = words.price
    left = rows[rows["state"] == OPEN]
    if left.empty:
        decided = (rows["seen"] >= rows["today"]).any()
        if decided:
            return f"No {price} is left to decide."
        held = (rows["status"] == "wide ladder").any()
        return f"No {price} can change within the step." if held else f"No {price} needs to change."
    up = (left["recommended"] > left["yours"].fillna(left["price"])).sum()
    sentence = f"{count(len(left), price)} to decide: {up:,} up and {len(left) - up:,} down."
    if new := left["new"].sum():
        sentence += f" {count(new, 'is', 'are')} new since the last day's data."
    if tested := (rows["test_factor"] != 1).sum():
        return f"{sentence} A price test is running on {count(tested, words.departure)}."
    gain = left["margin_change"].sum()
    if gain > 0 and left["currency"].nunique() == 1:
        which = "They" if left["margin_change"].notna().all() else "The measured ones"
        return f"{sentence} {which} would add {words.money(gain)} in {STAKE_DAYS} days."
    return sentence


def classes_of(lists: Mapping[str, PriceList], markets: pd.Series, prices: pd.Series) -> pd.Series:
    """The lowest class to keep open at each price."""
    parts = prices.groupby(markets)
    classes = [lowest_classes(lists[name].fares, part) for name, part in parts if lists[name].fares]
    return (pd.concat(classes) if classes else pd.Series(dtype="str")).reindex(prices.index)


def _with_states(table: pd.DataFrame) -> pd.DataFrame:
    action, recommended = table["action"], table["recommended"]
    today = table["seen"] >= table["today"]  # Later, where an import has been undone since.
    locked = action == "lock"
    same_advice = recommended == table["advice"]
    further = np.sign(table["change"]) * np.log(table["optimal"] / table["optimal_then"])
    same_evidence = same_advice | ((further <= NEW_EVIDENCE) & ~table["status"].isin(FORCED))
    declined = action.isin(DECLINED) & same_evidence & (today | (table["change"] != 0))
    settled = locked | declined | (today & (same_advice | (recommended == table["decided"])))
    yours = table["decided"].where(today | locked)
    differs = (recommended - yours.fillna(table["price"])).abs() > 0
    state = np.select(
        [table["off_sale"], settled, differs], ["off sale", action.fillna(""), OPEN], "steady"
    )
    standing = yours.fillna(table["price"].mask(table["recovered"]))
    return table.assign(
        state=pd.Series(state, table.index, "str"),
        yours=yours,
        who=table["who"].where(settled),
        proposed=yours.fillna(table["price"]).where(settled, recommended).mask(table["off_sale"]),
        standing=standing.mask(table["off_sale"]),
    )


def _are_new(workspace: Workspace, markets: Sequence[Market], table: pd.DataFrame) -> np.ndarray:
    """Whether each open change was not waiting in the last record. Without one, none is new."""
    left = table["state"] == OPEN
    names = set(table["market"][left])
    recorded = records.markets_in(workspace, markets[0].dataset)
    if not (names := names & recorded):
        return np.zeros(len(table), bool)
    earlier = pd.concat(
        records.latest(workspace, m, m.today - decisions.ONE_DAY).assign(market=m.name)
        for m in markets
        if m.name in names
    )
    earlier["side"] = np.sign(earlier["advice"] - earlier["price"])
    then = table[KEY].merge(earlier[[*KEY, "side", "day"]], "left", KEY)
    waiting = (then["side"] == np.sign(table["change"])) & ~(table["seen"] >= then["day"])
    return (left & table["market"].isin(earlier["market"]) & ~waiting).to_numpy()


def _action(rows: pd.DataFrame, action: str, price: pd.Series | float) -> pd.DataFrame:
    """A price between the current one and the advice counts as advised, not as the seller's own."""
    ends = rows[["price", "recommended"]]
    decided = rows[[*KEY, "entry", "optimal"]].assign(
        seen=rows["today"], action=action, price=price, advice=rows["recommended"]
    )
    return decided.assign(advised=decided["price"].between(ends.min(axis=1), ends.max(axis=1)))


def _decided_by(who: str, row: dict) -> str:
    departure = f"{row['flight']} {day(row['departure_date'])}".strip()
    at = "" if pd.isna(row["price"]) else f" at {price_text(row['price'])}"
    return f"{row['market']}, {departure}: {STATES[row['action']].lower()}{at} by {who}"
