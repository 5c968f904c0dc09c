"""Adding a list of reservations or tickets."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from rmcore.desk.examining import Attempt
from rmcore.desk.importing import counts, list_remarks, older_formats
from rmcore.desk.importing.destination import ALIASES, UNNAMED, with_source
from rmcore.desk.importing.outcome import Outcome, Totals
from rmcore.errors import InputError
from rmcore.store import recipes
from rmcore.tables import currencies, reservations
from rmcore.tables.append import append, conflict, require_same_series
from rmcore.tables.checks import ABSURD_ABOVE
from rmcore.tables.days import as_date, day_number
from rmcore.tables.lists.update import Findings, StoredList, open_days, updated
from rmcore.tables.ordering import respelled
from rmcore.tables.replay import replay
from rmcore.tables.snapshots import today
from rmcore.tables.strays import IMPOSSIBLE_PRICE, usual_price

KIND = "reservations"
GROUP = "group"  # In a summary: the same for the markets that come in one file.
MIN_SHARE_LATER = 0.5  # Of a list's lines, after the day of the counts, for it to hold changes.
MIN_SHARE_HELD = 0.9  # Of the counts, for a list to take their place. Amendments move the rest.
MIN_REPRICED = 5  # So many impossible prices, and most of a list's, are another unit.


def add(outcome: Outcome, attempt: Attempt, names: Mapping[str, str]) -> None:
    """`names` gives the market of each of the file's labels."""
    reading = attempt.reading
    assert reading and reading.reservations is not None and reading.today is not None
    groups = [_group(outcome, market) for market in names.values()]
    group = next(filter(None, groups), next(iter(names.values())))
    days = (recipes.today(outcome.contents.tables_of(market)) for market in names.values())
    stored_day = max(filter(None, days), default=None)
    found: Counter[str] = Counter()
    skipped = []
    for label, rows in reading.reservations.groupby("market", sort=False):
        market = names[str(label)]
        currency = reading.currency_of(str(label)) or outcome.currency
        findings = _add_market(outcome, attempt, market, rows, currency, group, len(names) == 1)
        numbers = asdict(findings)
        skipped.append(set(numbers.pop("skipped")))
        found.update({name: int(number) for name, number in numbers.items()})
    if attempt.has_market_column:
        others = outcome.contents.own_tables().keys() - set(names.values())
        kin = [market for market in sorted(others) if _group(outcome, market) in {*groups} - {""}]
        advance(outcome, kin, reading.today, covered=False, group=group)
    total: dict = {**found, "skipped": tuple(sorted(set.intersection(*skipped)))}
    list_remarks.remark(outcome, attempt, list(names.values()), Findings(**total), stored_day)


def advance(
    outcome: Outcome, markets: Iterable[str], day: int, *, covered: bool, **facts: str
) -> None:
    """Bring lists up to a day without a sale. Unless it is `covered`, its own list can follow."""
    for market in markets:
        older_formats.upgrade(outcome, market)
        summary = outcome.contents.summary(KIND, market)
        if summary and (last := day_number(summary["today"])) < day:
            still_open = open_days(summary.get("open_days", ()), last, day + (not covered))
            date = as_date(day).isoformat()
            outcome.contents.describe(KIND, market, today=date, open_days=list(still_open), **facts)


def _group(outcome: Outcome, market: str) -> str:
    """In earlier formats, the routes of one file are known only by their common day."""
    summary = outcome.contents.summary(KIND, market)
    if not summary or GROUP in summary or outcome.dataset.hotel:
        return summary.get(GROUP, "")
    return f"to {recipes.today(outcome.contents.tables_of(market))}"


def _add_market(
    outcome: Outcome,
    attempt: Attempt,
    market: str,
    rows: pd.DataFrame,
    currency: str,
    group: str,
    alone_in_file: bool,
) -> Findings:
    assert attempt.reading and attempt.reading.today is not None
    contents, day, stays = outcome.contents, attempt.reading.today, attempt.lists_stays
    older_formats.upgrade(outcome, market)
    old = outcome.stored(KIND, market)
    counted = outcome.stored("snapshots", market)
    summary = contents.summary(KIND, market)
    if summary.get("stays", stays) != stays:
        ours, theirs = ("tickets", "a hotel's stays") if stays else ("a hotel's stays", "tickets")
        raise InputError(
            f"{attempt.upload.name} lists {theirs}, and {market} has {ours}. Add it to another "
            "dataset."
        )
    currency = currencies.shared(recipes.currency(contents, market), currency, market) or ""
    label = rows["market"].iloc[0]
    rows = rows.assign(market=market).reset_index(drop=True)
    before = Totals() if counted is None else Totals.of(outcome.bookings(market))
    counted_to = _counted_to(counted, rows, summary)
    if old is None:
        rows = rows if counted is None else respelled(rows, counted)
        result = StoredList.first(rows, day, counted_to)
        new = reservations.days_of(rows, "booking_date") > (counted_to or -np.inf)
        findings = Findings(
            new=int(new.sum()), cancelled=int(rows["cancellation_date"].notna().sum())
        )
    else:
        old = reservations.filled(old).assign(market=market)
        require_same_series(old, rows)
        before = Totals(*reservations.on_hand(old)) if counted is None else before
        rows = _without_impossible_prices(outcome, attempt, respelled(rows, old), old)
        last, still_open = day_number(summary["today"]), tuple(summary.get("open_days", ()))
        result, findings = updated(
            StoredList(old, last, still_open, counted_to),
            rows,
            day,
            day_is_sure=attempt.states_day,
            may_be_undated=alone_in_file,
            correct=outcome.correct,
        )
    facts: dict[str, Any] = {
        "today": as_date(result.today).isoformat(),
        "open_days": list(result.open_days),
        "stays": stays,
        GROUP: group,
        UNNAMED: not attempt.has_market_column,
        **with_source(summary, attempt),
    }
    if attempt.has_market_column and label != market:
        facts[ALIASES] = list(dict.fromkeys([*summary.get(ALIASES, ()), label]))
    contents.put(KIND, market, result.rows.assign(currency=currency or None), **facts)
    after = Totals(*reservations.on_hand(result.rows))
    if counted is not None:
        _join_counts(outcome, attempt, market, counted, result)
        after = Totals.of(outcome.bookings(market))
    outcome.moved(market, before, after)
    return findings


def _counted_to(counted: pd.DataFrame | None, rows: pd.DataFrame, summary: dict) -> int | None:
    """The day of a market's counts, if its list holds only what has happened since."""
    if counted is None or (last := today(counted)) is None:
        return None
    if summary:
        return day_number(last) if summary.get("adds") else None
    later = (rows["booking_date"] > last) | (rows["cancellation_date"] > last)
    later |= rows.get("undated", False) & later.any()
    on_sale = counted["departure_date"].max() > last
    return day_number(last) if on_sale and later.mean() >= MIN_SHARE_LATER else None


def _join_counts(
    outcome: Outcome, attempt: Attempt, market: str, counted: pd.DataFrame, listed: StoredList
) -> None:
    """A list takes the place of the counts of its dates, once it holds all of their bookings."""
    is_first = "adds" not in outcome.contents.summary(KIND, market)
    adds = listed.counted_to is not None and (is_first or not _covers(listed, counted))
    outcome.contents.describe(KIND, market, adds=adds)
    if adds:
        outcome.notes.append(
            f"{market} is stored as counts, so new bookings and cancellations are added to them. "
            "Amendments of earlier reservations cannot be seen until you import a list of all."
        )
    elif is_first:
        counted = counted.assign(market=market)
        replayed = replay(listed.rows, listed.today, hotel=attempt.lists_stays)
        both = append("snapshots", counted, replayed)
        counts.remark(outcome, attempt, market, conflict(counted, replayed, both))


def _covers(listed: StoredList, counted: pd.DataFrame) -> bool:
    """Whether nearly all that the counts hold for the list's dates is in the list."""
    dates = listed.rows["departure_date"]
    held = Totals.of(counted[counted["departure_date"].between(dates.min(), dates.max())])
    then = reservations.known_on(listed.rows, listed.counted_to or 0)
    return reservations.on_hand(then)[0] > MIN_SHARE_HELD * held.on_hand


def _without_impossible_prices(
    outcome: Outcome, attempt: Attempt, rows: pd.DataFrame, old: pd.DataFrame
) -> pd.DataFrame:
    """A short list has no usual price of its own to be judged by."""
    file, market = attempt.upload.name, rows["market"].iloc[0]
    price = rows["price"].to_numpy(float)
    usual = usual_price(old["price"].to_numpy(float))
    impossible = price > IMPOSSIBLE_PRICE * usual
    odd = (price > ABSURD_ABOVE * usual) & ~np.isin(price, old["price"])
    if not odd.any():
        return rows
    said = f"{file} has a price of {price[odd].max():,.0f}, where {usual:,.0f} is usual in {market}"
    if odd.sum() >= max(MIN_REPRICED, len(rows) / 2):
        outcome.doubt("prices", f"{said}. Most of its prices are as absurd: check their currency.")
        return rows
    if impossible.any():
        outcome.notes.append(f"{said}. That is absurd, so the booking counts, but not its price.")
    else:
        outcome.notes.append(f"{said}. It counts: if it is wrong, correct it and import it again.")
    return rows.assign(price=rows["price"].mask(impossible))
