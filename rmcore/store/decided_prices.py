"""What was decided for each departure on a price list, and what the selling system was sent.

One action on any number of rows is one entry in the log, and lapses when that is undone.
"""

import sqlite3
from collections.abc import Iterable, Sequence

import pandas as pd

from rmcore.store import decisions
from rmcore.store.datasets import Dataset
from rmcore.store.decisions import ACTIONS, UNDONE, Decision, LogEntry
from rmcore.store.market import Market
from rmcore.store.workspace import Workspace

KEY = ["market", "departure_date", "flight"]  # The flight is "" where a day has one departure.
# `price` is what is to be charged, `advised` says that it came from the advice, and `advice` and
# `optimal` are those of the list at the time.
DECIDED = ["seen", "action", "price", "advised", "advice", "optimal"]
COLUMNS = [*KEY, "entry", *DECIDED]
TYPES: dict[str, object] = {"entry": int, "advised": bool} | dict.fromkeys(
    ["price", "advice", "optimal"], float
)
TYPES |= dict.fromkeys(["market", "flight", "action"], str)
TYPES |= dict.fromkeys(["departure_date", "seen"], "datetime64[us]")
IN_FORCE = f"dataset = ? AND market = ? AND departure_date > ? AND entry NOT IN ({UNDONE})"
# In SQLite, the other columns of a group come from the row that has its maximum.
LATEST = f"""SELECT {", ".join(KEY)}, max(entry), {", ".join(DECIDED)} FROM decided_prices
    WHERE {IN_FORCE} GROUP BY departure_date, flight"""


def record(
    workspace: Workspace, dataset: Dataset, rows: pd.DataFrame, who: str, why: str
) -> tuple[int | None, pd.DataFrame]:
    """Log one action on these rows. Each has the `entry` that was its latest when it was shown.

    Returns the new entry's number, and the rows that were left out as someone has decided them
    since, with that decision.
    """
    with workspace.writing() as db:
        first = rows["departure_date"].min() - decisions.ONE_DAY
        latest = _select(db, LATEST, dataset, [(name, first) for name in rows["market"].unique()])
        now = rows[KEY].merge(latest, "left", KEY).set_axis(rows.index)
        overtaken = now["entry"] > rows["entry"].fillna(0)
        rows = rows[~overtaken]
        if rows.empty:
            return None, now
        number = decisions.write(db, (dataset.id, dataset.name, ""), _summary(rows), who, why)
        stored = _as_text(rows.assign(entry=number)[COLUMNS])
        db.executemany(
            f"INSERT INTO decided_prices VALUES ({dataset.id}{', ?' * len(COLUMNS)})", stored
        )
    return number, now[overtaken]


def latest(workspace: Workspace, markets: Sequence[Market]) -> pd.DataFrame:
    """For each departure on sale in these markets of one dataset, the decision that stands."""
    with workspace.reading() as db:
        return _select(db, LATEST, markets[0].dataset, [(m.name, m.today) for m in markets])


def history(workspace: Workspace, market: Market, after: pd.Timestamp | None) -> pd.DataFrame:
    """For each departure after that date, the last decision of every day, the earliest first."""
    with workspace.reading() as db:
        rows = _select(db, f"{LATEST}, seen", market.dataset, [(market.name, after)])
    return rows.sort_values("entry", kind="stable", ignore_index=True)


def entries(log: Iterable[LogEntry], market: Market) -> tuple[int, ...]:
    """The actions that the market's advice starts from: those in force from before its today."""
    today = "" if market.today is None else f"{market.today:%Y-%m-%d}"
    return tuple(
        entry.id
        for entry in log
        if entry.dataset_id == market.dataset.id and entry.in_force
        if entry.decision.kind in ACTIONS and str(entry.decision.seen) < today
    )


def days_decided(log: Iterable[LogEntry]) -> set[tuple[int, str, pd.Timestamp]]:
    """Each dataset's id, market and day of the data on which an action is in force."""
    actions = (entry for entry in log if entry.in_force and entry.decision.kind in ACTIONS)
    return {
        (entry.dataset_id, market, day)
        for entry in actions
        for day in [pd.Timestamp(entry.decision.seen)]
        for market in entry.decision.labels
    }


def sent(workspace: Workspace, dataset: Dataset) -> pd.DataFrame:
    """Each departure's `terms` in the last download that had it, and the day `seen` then."""
    columns = [*KEY, "terms", "seen"]
    query = f"SELECT {', '.join(columns)} FROM sent_prices WHERE dataset = ?"
    rows = pd.DataFrame(map(tuple, workspace.query(query, dataset.id)), columns=columns)
    return rows.astype({name: TYPES.get(name, str) for name in rows})


def mark_sent(workspace: Workspace, dataset: Dataset, rows: pd.DataFrame) -> None:
    """The rows have `terms`, and the `today` up to which their market's departures have left."""
    gone = rows[["market", "today"]].drop_duplicates()
    with workspace.writing() as db:
        db.executemany(
            f"REPLACE INTO sent_prices VALUES ({dataset.id}, ?, ?, ?, ?, ?)",
            _as_text(rows[[*KEY, "terms", "today"]]),
        )
        db.executemany(
            f"DELETE FROM sent_prices WHERE dataset = {dataset.id} "
            "AND market = ? AND departure_date <= ?",
            _as_text(gone),
        )


def _select(
    db: sqlite3.Connection,
    query: str,
    dataset: Dataset,
    after: Iterable[tuple[str, pd.Timestamp | None]],
) -> pd.DataFrame:
    """`after` has markets, each with the date up to which its departures are left out."""
    rows = [
        tuple(row)
        for market, date in after
        for row in db.execute(query, (dataset.id, market, f"{date:%Y-%m-%d}" if date else ""))
    ]
    return pd.DataFrame(rows, columns=COLUMNS).astype(TYPES)


def _as_text(rows: pd.DataFrame) -> list[list[object]]:
    dates = {name: x.dt.strftime("%Y-%m-%d") for name, x in rows.select_dtypes("datetime").items()}
    return rows.assign(**dates).to_numpy(object).tolist()


def _summary(rows: pd.DataFrame) -> Decision:
    dates = rows["departure_date"]
    return Decision(
        rows["action"].iloc[0],
        f"{dates.min():%Y-%m-%d}",
        f"{dates.max():%Y-%m-%d}",
        value=len(rows),
        labels=tuple(rows["market"].unique()),
        seen=f"{rows['seen'].min():%Y-%m-%d}",
    )
