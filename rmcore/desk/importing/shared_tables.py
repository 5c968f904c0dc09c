"""Adding the tables that go with bookings: feeds, budgets, capacities, rate shops and the like."""

from collections.abc import Mapping

import pandas as pd

from rmcore.desk import market_currency
from rmcore.desk.examining import Attempt
from rmcore.desk.importing.destination import (
    FEEDS,
    PLANS,
    Hosts,
    compact,
    hosts_of,
    respellings,
    with_source,
)
from rmcore.desk.importing.outcome import Outcome
from rmcore.errors import InputError
from rmcore.reading.reader import Reading, stem
from rmcore.store import recipes
from rmcore.tables import budgets, capacity_table, offers
from rmcore.tables.append import append
from rmcore.tables.schema import MARKET_FIELDS, SCHEMAS

MOST_LISTED = 5


def add(outcome: Outcome, attempt: Attempt, joins: Mapping[str, str]) -> None:
    """The import's bookings are in already. `joins` holds the destinations that were settled."""
    reading, contents = attempt.reading, outcome.contents
    assert reading
    hosts = {name: offers.labels(it.head) for name, it in recipes.recipes(contents).items()}
    is_feed = reading.kind in FEEDS
    kind = "offers" if is_feed else reading.kind
    rows = _with_currency(reading, "" if is_feed else outcome.currency)
    rows = _renamed(outcome, attempt, rows, joins)
    if is_feed:
        rows = _placed(outcome, attempt, rows.filter(SCHEMAS[kind].columns), hosts)
    if is_feed or kind in PLANS:
        _note_waiting(outcome, attempt, rows, hosts)
    old = outcome.stored(kind)
    market_currency.check_table(kind, pd.concat([old, rows]))
    if kind == "offers":
        table = offers.combined(old, rows)
    elif kind == "capacity":
        table = capacity_table.extended(old, rows)
    elif old is None:
        table = rows
    elif kind == "budget":
        table = budgets.revised(old, rows, one_market=len(hosts) == 1)
    else:
        table = append(kind, old, rows)
    contents.put(kind, "", table, **with_source(contents.summary(kind), attempt))
    if is_feed and (market := joins.get(stem(attempt.upload.name))) in hosts:
        for own in contents.tables_of(market):
            contents.describe(own, market, **with_source(contents.summary(own, market), attempt))


def _with_currency(reading: Reading, otherwise: str) -> pd.DataFrame:
    rows = reading.rows
    if "currency" not in SCHEMAS[reading.kind].columns or not (reading.currencies or otherwise):
        return rows
    market = rows.get("market", pd.Series("", rows.index)).fillna("")
    codes = {name: reading.currency_of(name) or otherwise or None for name in market.unique()}
    return rows.assign(currency=market.map(codes).astype("str"))


def _renamed(
    outcome: Outcome, attempt: Attempt, rows: pd.DataFrame, joins: Mapping[str, str]
) -> pd.DataFrame:
    """Under the names that the markets have in the dataset."""
    told = attempt.upload.answers.get("market")
    if told and "market" not in rows and (attempt.kind in PLANS or "own" in rows):
        rows = rows.assign(market=told)
    known = respellings(outcome.contents)
    stored = outcome.contents.own_tables()
    for column in rows.columns.intersection(["market", "hotel"]):
        labels = [label for label in rows[column].dropna().unique() if label not in stored]
        names = {label: known.get(compact(label), label) for label in labels}
        if column == "market":
            chosen = {label: joins[label] for label in labels if label in joins}
            names |= chosen
            for field in rows.columns.intersection(MARKET_FIELDS):  # They would overrule it.
                moved = [label for label, market in chosen.items() if market != label]
                rows = rows.assign(**{field: rows[field].mask(rows["market"].isin(moved))})
        if changed := {label: name for label, name in names.items() if name != label}:
            rows = rows.assign(**{column: rows[column].replace(changed)})
    return rows


def _placed(outcome: Outcome, attempt: Attempt, feed: pd.DataFrame, hosts: Hosts) -> pd.DataFrame:
    """The feed under the names of the markets that it joins. Other rows wait for theirs."""
    file = attempt.upload.name
    if not hosts:
        raise InputError(
            f"{file} says what was on offer, which goes with bookings. Add them first, or with it."
        )
    found = {label: hosts_of(label, hosts) for label in feed["market"].unique()}
    own = outcome.contents.own_tables()
    by_class = [name for name in hosts if "fare_class" in recipes.columns(own[name])]
    if attempt.kind == "policy":
        if not attempt.names_markets and not any(found.values()):  # It came with its bookings.
            found = {label: [name for name in outcome.after if name in by_class] for label in found}
        if not any(name in by_class for names in found.values() for name in names):
            raise InputError(f"{file} gives open classes, which go with bookings by fare class.")
    pairs = [(label, name) for label, names in found.items() for name in names or [label]]
    names = pd.DataFrame(pairs, columns=["label", "market"])
    return feed.rename(columns={"market": "label"}).merge(names).drop(columns="label")


def _note_waiting(outcome: Outcome, attempt: Attempt, rows: pd.DataFrame, hosts: Hosts) -> None:
    labels = rows["market"].dropna().unique() if "market" in rows else ()
    if waiting := [label for label in labels if not hosts_of(label, hosts)]:
        more = " and others" if len(waiting) > MOST_LISTED else ""
        outcome.notes.append(
            f"{attempt.upload.name} has rows for {', '.join(waiting[:MOST_LISTED])}{more}. They "
            "show once there are bookings under that name."
        )
