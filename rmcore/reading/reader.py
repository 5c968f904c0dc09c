"""Read a file into one of the standard tables."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from rmcore.errors import InputError
from rmcore.reading.forms import files
from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.headers import ARRIVAL, HOTEL, STAY_DATE, keys, spelled
from rmcore.reading.layouts.recognise import Plan, could_be_policy, recognise
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.options import Options
from rmcore.tables.checks import faults
from rmcore.tables.days import as_dates
from rmcore.tables.large_arrays import each
from rmcore.tables.ordering import starts
from rmcore.tables.policy import with_policy
from rmcore.tables.schema import MARKET_FIELDS, SCHEMAS, with_whole_counts

LEADING = ("market", *MARKET_FIELDS, "departure_date", "weekday", "flight", "departure_time")


@dataclass(frozen=True)
class Reading:
    kind: str
    frame: pd.DataFrame
    notes: list[str]  # What was assumed or left out, followed by the `faults`.
    layout: str
    columns: dict[str, str]  # Our names, to the file's.
    headers: list[str]
    rows_read: int
    left_out: pd.DataFrame  # The line and the reason.
    faults: list[str]  # What the data checks found.
    hotel: bool  # Whether the headers speak of rooms and nights.
    reservations: pd.DataFrame | None = None  # Where the file lists them.


def read(
    path: str | Path,
    *,
    kind: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    policy: str | Path | None = None,
    **answers: Any,
) -> Reading:
    """Read a CSV, Excel or Parquet file in any layout of docs/data.md.

    Parameters
    ----------
    path : The file.
    kind : The standard table to expect, such as "snapshots". By default it is recognised.
    columns : Our names, mapped to the file's.
    policy : The file of the policy matrix that goes with bookings by class.
    answers : What settles a question that the file leaves open. InputError names the keyword:
        `sheet`, `dayfirst`, `decimal`, `cumulative` or another field of `Options`.

    Returns
    -------
    The table's `kind`, its `frame`, and `notes` on what was assumed or left out. For a list
    of reservations, the frame holds the snapshots that they give, and `reservations` the list.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import rmcore
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "otb.csv")
    ...     _ = path.write_text("Stay date;DbD;Rooms OTB\\n20.03.2024;7;41\\n20.03.2024;0;58\\n")
    ...     reading = rmcore.read(path)
    >>> reading.kind, reading.frame["bookings"].tolist()
    ('snapshots', [41, 17])
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"path must name a file, but is a {type(path).__name__}.")
    if not isinstance(columns, Mapping | None):
        raise InputError('columns must map our names to the file\'s, as in {"bookings": "Pax"}.')
    options = Options(**answers)
    chosen = dict(columns or {})
    name = Path(path).name
    try:
        sheet = files.load(files.content(path), options, frozenset(filter(None, chosen.values())))
        reading = convert(
            sheet, recognise(sheet, name, kind, options.layout, chosen), options, name, kind
        )
    except InputError as error:
        raise InputError(f"{name}: {error.question}", error.keyword, error.options) from error
    if policy is None:
        return reading
    shared = {key: answers[key] for key in answers.keys() & {"dayfirst", "yearfirst", "encoding"}}
    return apply_policy(reading, read(policy, kind="policy", **shared))


def convert(
    sheet: Sheet, plan: Plan, options: Options, name: str, kind: str | None = None
) -> Reading:
    """The standard table of a sheet whose layout has been recognised."""
    _refuse_unfitting(sheet, plan, stated=bool(kind or options.layout))
    if not (kind or options.layout) and options.cumulative is None and could_be_policy(sheet, plan):
        raise InputError(
            "Does this matrix hold bookings, or the lowest open class?",
            "layout",
            {"booking matrix": "bookings", "policy matrix": "the lowest open class"},
        )
    mapped = MappedSheet(sheet, plan.columns, options, stem(name))
    _refuse_twins(mapped)
    frame = _typed(plan.layout.convert(mapped), plan.layout.kind)
    listed = mapped.reservations
    found = _faults(frame) if plan.layout.kind == "snapshots" else []
    left_out = pd.concat(mapped.left_out).sort_values("line", kind="stable", ignore_index=True)
    notes = mapped.notes + [_omitted(why, rows["line"]) for why, rows in left_out.groupby("reason")]
    for header, cells in sheet.columns.items():
        if spelled(header, "currency currencycode ccy wahrung") and (~cells.missing).sum() > 1:
            notes.append(
                f"{header} mixes {', '.join(cells.texts[~cells.missing][:9])}, unconverted."
            )
    if unused := [header for header in sheet.headers if header not in mapped.used]:
        notes += [
            f"{used} was read as {ours}, and not {other}. If that is wrong, correct the mapping."
            for ours, used in plan.columns.items()
            for other in unused
            if keys(other)[1] == keys(used)[1] != keys(used)[0]
        ]
        notes.append(f"Columns neither used nor stored: {', '.join(unused)}.")
    return Reading(
        plan.layout.kind,
        _with_text(frame),
        notes + found,
        plan.layout.name,
        plan.columns,
        sheet.headers,
        int(mapped.kept.sum()),
        left_out,
        found,
        _speaks_of_rooms(plan),
        None if listed is None else _with_text(_typed(listed, "reservations")),
    )


def apply_policy(sales: Reading, policy: Reading) -> Reading:
    frame, note = with_policy(sales.frame, policy.frame)
    found = _faults(frame)
    notes = [line for line in sales.notes if line not in sales.faults]
    return replace(sales, frame=frame, notes=[*notes, note, *found], faults=found)


def stem(name: str) -> str:
    return (
        re.sub(r"(?i)(\.(csv|tsv|txt|tab|dat|xls[xmb]?|ods|parquet|pq|gz|zip))+$", "", name) or name
    )


def _refuse_unfitting(sheet: Sheet, plan: Plan, *, stated: bool) -> None:
    dated = [h for h in sheet.headers if re.match(r"\d+[./ -]\w+[./ -]\d\d|\d\d[A-Z]{3}\d\d", h)]
    if len(dated) > 1 and (plan.missing or plan.layout.name == "rate grid"):
        raise InputError(
            f"The headers {dated[0]} and {dated[1]} are dates. Columns can be DbD or hotels, but "
            "dates must run down the rows. Export the table with a row for each date."
        )
    # The layout itself asks for the day of an export that does not state it.
    if set(plan.missing) - {"days_before"}:
        lack = f"As {plan.layout.name}, the file needs a column for {' and '.join(plan.missing)}"
        raise InputError(
            f"{lack if plan.columns or stated else 'The headers fit no known layout'}. "
            f"Found: {', '.join(sheet.headers[:40])}. Say which column holds what.",
            "columns",
        )


def _refuse_twins(mapped: MappedSheet) -> None:
    """Of two different columns under one header, neither is the obvious one."""
    for header in mapped.sheet.headers:
        original = re.sub(r" \(column \d+\)$", "", header)
        if original != header and original in mapped.used and header not in mapped.used:
            first, second = mapped.sheet.columns[original], mapped.sheet.columns[header]
            if not np.array_equal(first.spread(first.texts), second.spread(second.texts)):
                raise InputError(f"Two columns are called {original}. Rename one of them.")


def _typed(frame: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The standard columns in their order, with dates as dates and whole numbers as integers."""
    standard = SCHEMAS[kind].columns
    if kind in ("snapshots", "policy", "fares"):
        standard = tuple(dict.fromkeys((*LEADING, "fare_class", *standard)))
    columns = {name: frame[name].array for name in standard if name in frame}
    if "departure_date" in columns and frame["departure_date"].dtype.kind != "M":
        columns["departure_date"] = as_dates(frame["departure_date"])
    return with_whole_counts(pd.DataFrame(columns, copy=False))


def _with_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Labels are categories while they are worked on, and plain text in the end."""

    def text(labels: pd.Categorical) -> pd.Series:
        codes = pa.array(labels.codes, mask=labels.isna() if labels.codes.min() < 0 else None)
        return pd.Series(
            pa.array(list(labels.categories), pa.large_string()).take(codes), dtype="str"
        )

    names = list(frame.select_dtypes("category"))
    texts = each(text, [frame[name].array for name in names], len(frame))
    return frame.assign(**dict(zip(names, texts, strict=True)))


def _faults(snapshots: pd.DataFrame) -> list[str]:
    """Each fault once, with the markets that show it."""
    found: dict[str, list[str]] = {}
    codes = snapshots["market"].astype("category").cat.codes.to_numpy()
    if (codes[1:] < codes[:-1]).any():
        order = np.argsort(codes, kind="stable")
        snapshots = snapshots.take(order)
        codes = codes[order]
    edges = [*np.flatnonzero(starts(codes)), len(codes)]
    markets = [snapshots.iloc[a:b] for a, b in pairwise(edges)]  # `groupby` would copy them.
    checked = each(lambda rows: list(faults(rows)), markets, len(codes))
    for rows, own in zip(markets, checked, strict=True):
        market = rows["market"].iloc[0] if len(markets) > 1 else ""
        for _, message, *_ in own:
            found.setdefault(message, []).append(str(market))
    return [
        message if names == [""] else f"{', '.join(names[:4])}{'…' if names[4:] else ''}: {message}"
        for message, names in found.items()
    ]


def _omitted(reason: object, lines: pd.Series) -> str:
    listed = ", ".join(map(str, lines[:5]))
    more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
    return f"Left out line{'s' if len(lines) > 1 else ''} {listed}{more}: {reason}."


def _speaks_of_rooms(plan: Plan) -> bool:
    if plan.layout.kind == "rates" or plan.layout.name == "hotel reservations":
        return True
    return not plan.columns.keys() & {"flight", "origin"} and any(
        "room" in keys(header)[0] or spelled(header, f"{HOTEL} {STAY_DATE} {ARRIVAL} bar adr otb")
        for header in plan.columns.values()
        if plan.layout.kind in ("snapshots", "choices")
    )
