"""Adding bookings that come as counts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rmcore.desk.examining import Attempt
from rmcore.desk.importing import older_formats
from rmcore.desk.importing.destination import with_source
from rmcore.desk.importing.list_remarks import OTHER_SELLER
from rmcore.desk.importing.outcome import Outcome, Totals
from rmcore.figures.words import day
from rmcore.store import recipes
from rmcore.tables import currencies
from rmcore.tables.append import Conflict, append, conflict, require_same_series
from rmcore.tables.days import as_date, day_numbers
from rmcore.tables.ordering import respelled
from rmcore.tables.recoding import recoding
from rmcore.tables.snapshots import snapshot_dates
from rmcore.tables.strays import last_day

KIND = "snapshots"
CODES = {"fare_class": "class", "flight": "flight"}


def add(outcome: Outcome, attempt: Attempt, names: Mapping[str, str]) -> None:
    """`names` gives the market of each of the file's labels."""
    reading = attempt.reading
    assert reading
    _doubt_strays(outcome, attempt, reading.rows)
    for label, rows in reading.rows.groupby("market", sort=False):
        market = names[str(label)]
        rows = rows if market == label else rows.assign(market=market)
        currency = reading.currency_of(str(label)) or outcome.currency
        _add_market(outcome, attempt, market, rows, currency)


def remark(outcome: Outcome, attempt: Attempt, market: str, found: Conflict) -> None:
    """Say what a file does to days that the market already has."""
    file = attempt.upload.name
    loss = f"{found.lost:,} of the bookings and cancellations that {market} has"
    if found.unlike and not attempt.names_markets:
        outcome.doubt("foreign", f"{file} disagrees widely with {market}. {OTHER_SELLER}")
    elif found.lost and found.grave:
        outcome.doubt("loses", f"{file} would remove {loss}. Check that it is not old, or a part.")
    elif found.lost:
        outcome.notes.append(f"{file} removes {loss}.")


def _add_market(
    outcome: Outcome, attempt: Attempt, market: str, rows: pd.DataFrame, currency: str
) -> None:
    contents = outcome.contents
    older_formats.upgrade(outcome, market)
    old = outcome.stored(KIND, market)
    listed = outcome.stored("reservations", market) is not None
    currency = currencies.shared(recipes.currency(contents, market), currency, market) or ""
    before = outcome.bookings(market) if listed else old
    table = rows
    if old is not None:
        old = old.assign(market=market)
        require_same_series(old, rows)
        rows = respelled(rows, old)
        old = _without_recoded(outcome, attempt, old, rows)
        table = append(KIND, old, rows)
    table = table.assign(currency=currency) if currency else table
    contents.put(KIND, market, table, **with_source(contents.summary(KIND, market), attempt))
    after = outcome.bookings(market) if listed else table
    if (compared := before if listed else old) is not None:
        remark(outcome, attempt, market, conflict(compared, rows, after))
    outcome.moved(market, Totals.of(before), Totals.of(after))


def _without_recoded(
    outcome: Outcome, attempt: Attempt, old: pd.DataFrame, rows: pd.DataFrame
) -> pd.DataFrame:
    if not (found := recoding(old, rows)):
        return old
    what = CODES[found.column]
    text = (
        f"{attempt.upload.name} has {what} {', '.join(found.came)} where {rows['market'].iloc[0]} "
        f"has {', '.join(found.gone)}."
    )
    if found.exact:
        outcome.notes.append(f"{text} Their bookings are the same, so the code is corrected.")
    else:
        outcome.doubt("recoded", f"{text} It would take the place of the stored {what}.")
    return found.rest


def _doubt_strays(outcome: Outcome, attempt: Attempt, rows: pd.DataFrame) -> None:
    if "departure_date" not in rows:
        return
    days = day_numbers(snapshot_dates(rows))
    if (last := last_day(days)) < days.max():
        outcome.doubt(
            "jump",
            f"{attempt.upload.name} runs to {day(as_date(last))}, but for "
            f"{np.count_nonzero(days > last)} of its rows, which would move the date to "
            f"{day(as_date(days.max()))}. Check their dates.",
        )
