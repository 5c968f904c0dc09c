"""Read a file into one of the standard tables."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from rmcore.errors import InputError
from rmcore.reading import currency, oddities, telling
from rmcore.reading.assignment import impersonal
from rmcore.reading.forms import files
from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.known_exports import KnownExport
from rmcore.reading.layouts.catalogue import FIELDS, title
from rmcore.reading.layouts.rate_shops import hotel_columns
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.options import Options
from rmcore.reading.recognise import Plan, recognise
from rmcore.reading.terms import BRACKETS, means
from rmcore.reading.words import PHRASES, key, mentions
from rmcore.tables.checks import faults
from rmcore.tables.days import as_dates
from rmcore.tables.large_arrays import each
from rmcore.tables.ordering import starts
from rmcore.tables.policy import with_policy
from rmcore.tables.replay import replay
from rmcore.tables.reservations import is_reservations
from rmcore.tables.schema import MARKET_FIELDS, SCHEMAS, with_whole_counts

LEADING = ("market", *MARKET_FIELDS, "departure_date", "weekday", "flight", "departure_time")
# Checking a market takes milliseconds however small it is, so thousands of tiny ones wait.
MOST_SMALL_MARKETS_CHECKED = 300
SMALL_MARKET = 1000  # Rows.
MOST_DEPARTURES_CHECKED = 5000  # Of a list.
MOST_LISTS_CHECKED = 12  # Markets.
ENDINGS = r"(?i)(\.(csv|tsv|txt|tab|dat|html?|xls[xmb]?|ods|xml|parquet|pq|gz|zip))+$"
ROWS_TOLD_FROM = 1000  # Among which one with a booking is looked for.


@dataclass(frozen=True)
class Reading:
    kind: str
    rows: pd.DataFrame  # What the file holds: its reservations, or else the `frame`.
    notes: list[str]  # What was assumed or left out, followed by the `faults`.
    layout: str
    columns: dict[str, str]  # Our names, to the file's.
    headers: list[str]
    rows_read: int
    left_out: pd.DataFrame  # The line and the reason.
    faults: list[str]  # What the data checks found.
    hotel: bool  # Whether the headers speak of rooms and nights.
    reservations: pd.DataFrame | None = None  # Where the file lists them.
    currencies: dict[str, str] = field(default_factory=dict)  # See `currency_of`.
    example: str = ""  # One row as a sentence, to hold against the file.
    statuses: dict[str, str] = field(default_factory=dict)  # What each word was taken to mean.
    today: int | None = None  # The day of a list of reservations, as a day number.

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The standard table. A list's snapshots are far larger than it, and made on first use."""
        if self.today is None or not is_reservations(self.rows):
            return self.rows
        return _with_text(_replayed(self.rows, self.today, self.layout))

    def currency_of(self, market: str = currency.EVERY_MARKET) -> str:
        """As the file or the caller states it, or else empty."""
        return self.currencies.get(market, self.currencies.get(currency.EVERY_MARKET, ""))


def read(
    path: str | Path,
    *,
    kind: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    policy: str | Path | None = None,
    **answers: Any,
) -> Reading:
    """Read a CSV, Excel, XML or Parquet file in any layout of docs/data.md.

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
        reading = convert(sheet, recognise(sheet, name, options, chosen, kind=kind), options, name)
    except InputError as error:
        raise error.about(name) from error
    if policy is None:
        return reading
    shared = {key: answers[key] for key in answers.keys() & {"dayfirst", "yearfirst", "encoding"}}
    return apply_policy(reading, read(policy, kind="policy", **shared))


def convert(sheet: Sheet, plan: Plan, options: Options, name: str) -> Reading:
    """The standard table of a sheet whose layout has been recognised."""
    if plan.question:
        raise plan.question
    columns = impersonal(plan.layout, sheet, plan.columns)
    mapped = MappedSheet(sheet, columns, options, stem(name), plan.named)
    if plan.export:
        _apply_export(mapped, plan.export)
    _refuse_twins(mapped)
    money = [header for ours, header in plan.columns.items() if FIELDS[ours].holds == "amount"]
    if plan.layout.name == "rate grid":
        money = hotel_columns(sheet, mapped.used)
    currencies = currency.of_markets(mapped, money)
    oddities.check(mapped)  # First the columns, since odd ones raise idle questions.
    table = plan.layout.convert(mapped)
    frame = _typed(table, plan.layout.kind if mapped.today is None else "reservations")
    oddities.check(mapped, frame if plan.layout.kind == "snapshots" else None)
    if mapped.today is not None:
        found = mapped.faults + _faults_in_list(frame, mapped.today, plan.layout.name)
    else:
        found = mapped.faults + (_faults(frame) if plan.layout.kind == "snapshots" else [])
    frame = _with_text(frame)
    left_out = pd.concat(mapped.left_out).sort_values("line", kind="stable", ignore_index=True)
    notes = list(dict.fromkeys(mapped.notes))
    notes += [f"Left out {_listed(at)}: {why}." for why, at in left_out.groupby("reason")["line"]]
    reading = Reading(
        plan.layout.kind,
        frame,
        notes + _error_cells(mapped) + _unused(mapped, plan) + found,
        plan.layout.name,
        mapped.columns,
        sheet.headers,
        int(mapped.kept.sum()),
        left_out,
        found,
        _speaks_of_rooms(plan),
        None if mapped.today is None else frame,
        currencies,
        statuses=mapped.statuses,
        today=mapped.today,
    )
    return replace(reading, example=_example(reading, mapped.first_sale))


def apply_policy(sales: Reading, policy: Reading) -> Reading:
    frame, note = with_policy(sales.frame, policy.frame)
    found = _faults(frame)
    notes = [line for line in sales.notes if line not in sales.faults]
    return replace(sales, rows=frame, notes=[*notes, note, *found], faults=found)


def stem(name: str) -> str:
    return re.sub(ENDINGS, "", name) or name


def _apply_export(mapped: MappedSheet, export: KnownExport) -> None:
    """Its answers stand where the user has given none."""
    mapped.notes.append(f"This is a known export: {export.name}. {export.note or ''}".strip())
    told = mapped.options
    answers = {key: value for key, value in export.answers.items() if getattr(told, key) is None}
    mapped.options = replace(told, **answers)
    for name, values in export.keep.items():
        if header := export.spelt(name, mapped.sheet.headers):
            cells = mapped.sheet.columns[header]
            kept = [any(export.spelt(value, [text]) for value in values) for text in cells.listed]
            mapped.leave_out(cells.where(~np.array(kept)), f"{header} is not {' or '.join(values)}")
            mapped.used.add(header)


def _example(reading: Reading, sale: pd.Series | None) -> str:
    if sale is not None:
        code = reading.currency_of(str(sale["market"]))
        return telling.of_sale(sale, code, hotel=reading.hotel)
    rows = reading.frame.head(ROWS_TOLD_FROM)
    row = rows.iloc[(rows["bookings"] > 0).argmax() if "bookings" in rows else 0]
    code = reading.currency_of(str(row.get("market")))
    return telling.of_row(row, reading.kind, code, hotel=reading.hotel)


def _error_cells(mapped: MappedSheet) -> list[str]:
    """A spreadsheet's errors read as empty cells, but a figure has been lost in each."""
    notes = []
    for header, cells in mapped.sheet.columns.items():
        if header in mapped.used and len(rows := cells.where(cells.says(PHRASES["error"]))):
            lines = _listed(pd.Series(mapped.sheet.lines[rows]))
            notes.append(f"{header} has the error {cells[rows[0]]} on {lines}, read as empty.")
    return notes


def _unused(mapped: MappedSheet, plan: Plan) -> list[str]:
    if not (unused := mapped.sheet.besides(mapped.used)):
        return []
    notes = [
        f'{header} is not used. If it is the column for "{title(ours)}", map it as {ours}.'
        for ours, header in (*plan.guesses.items(), *((n, h) for h, n in plan.doubts.items()))
    ]
    notes += [
        f"{header} was not read as {ours}, since its cells do not fit."
        for ours, terms in plan.layout.fields.items()
        if ours in ("market", "fare_class", "price")
        and ours not in plan.columns.keys() | plan.named
        for header in unused
        if means(header, " ".join(terms))
    ]
    notes += [
        f"{used} was read as {ours}, and not {other}. If that is wrong, correct the mapping."
        for ours, used in plan.columns.items()
        for other in unused
        if key(re.sub(BRACKETS, "", other)) == key(re.sub(BRACKETS, "", used)) != key(used)
    ]
    return [*notes, f"Columns neither used nor stored: {', '.join(unused)}."]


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
    if kind in ("snapshots", "policy", "offers", "fares"):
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


def _replayed(listed: pd.DataFrame, today: int, layout: str) -> pd.DataFrame:
    labels = listed.select_dtypes("str").columns.intersection([*LEADING, "fare_class"])
    in_order = {name: pd.CategoricalDtype(listed[name].dropna().unique()) for name in labels}
    coded = listed.astype(in_order)
    return _typed(replay(coded, today, hotel=layout == "hotel reservations"), "snapshots")


def _faults_in_list(listed: pd.DataFrame, today: int, layout: str) -> list[str]:
    """Checking lays out every day of every departure, so that of a network's list waits."""
    departures = len(listed.filter(LEADING).drop_duplicates())
    if departures > MOST_DEPARTURES_CHECKED or listed["market"].nunique() > MOST_LISTS_CHECKED:
        return []
    return _faults(_replayed(listed.drop(columns="fare_class", errors="ignore"), today, layout))


def _faults(snapshots: pd.DataFrame) -> list[str]:
    """Each fault once, with the markets that show it."""
    found: dict[str, list[str]] = {}
    codes = snapshots["market"].astype("category").cat.codes.to_numpy()
    if (codes[1:] < codes[:-1]).any():
        order = np.argsort(codes, kind="stable")
        snapshots = snapshots.take(order)
        codes = codes[order]
    edges = [*np.flatnonzero(starts(codes)), len(codes)]
    spans = [
        (start, end)
        for number, (start, end) in enumerate(pairwise(edges))
        if number < MOST_SMALL_MARKETS_CHECKED or end - start > SMALL_MARKET
    ]
    if waiting := len(edges) - 1 - len(spans):
        found[f"{waiting:,} small markets are checked only once they are saved."] = [""]
    markets = [snapshots.iloc[start:end] for start, end in spans]  # `groupby` would copy them.
    checked = each(lambda rows: list(faults(rows)), markets, len(codes))
    for rows, own in zip(markets, checked, strict=True):
        market = rows["market"].iloc[0] if len(markets) > 1 else ""
        for _, message, *_ in own:
            found.setdefault(message, []).append(str(market))
    return [
        message if names == [""] else f"{', '.join(names[:4])}{'…' if names[4:] else ''}: {message}"
        for message, names in found.items()
    ]


def _listed(lines: pd.Series) -> str:
    more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
    return f"line{'s' if len(lines) > 1 else ''} {', '.join(map(str, lines[:5]))}{more}"


def _speaks_of_rooms(plan: Plan) -> bool:
    if plan.layout.kind == "rates":
        flown = not plan.columns.keys().isdisjoint(("market", "origin", "cabin"))
        return not (flown or means(plan.columns.get("hotel", ""), "carrier"))
    if plan.layout.name == "hotel reservations":
        return True
    return not plan.columns.keys() & {"flight", "origin"} and any(
        mentions(header, "room rooms hotel stay night arrival adr block")
        or key(header) in ("bar", "otb")
        for header in plan.columns.values()
        if plan.layout.kind in ("snapshots", "choices", "budget", "offers", "capacity")
    )
