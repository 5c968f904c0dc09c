"""From the files that a user hands over to a dataset."""

import hashlib
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from rmcore.desk.needs import PAGES
from rmcore.errors import InputError
from rmcore.reading.forms import files
from rmcore.reading.layouts.recognise import Plan, recognise
from rmcore.reading.options import Options
from rmcore.reading.reader import Reading, apply_policy, convert, stem
from rmcore.store import datasets
from rmcore.store.market import markets
from rmcore.store.workspace import Workspace
from rmcore.tables import reservations
from rmcore.tables.append import append, conflict
from rmcore.tables.days import day_numbers
from rmcore.tables.policy import with_policy
from rmcore.tables.replay import replay, without_vacated
from rmcore.tables.schema import MARKET_FIELDS, SCHEMAS, with_whole_counts
from rmcore.tables.snapshots import today

# What differs between the names of one day's export and the next: a date, or a copy's number.
EDITION = (
    r"(?<!\d)(20\d\d([._ -]?\d\d){2}([T_ -]?\d\d([._-]?\d\d){1,2})?|(\d\d?[._ -]){2}(20)?\d\d"
    r"|\d{4}20\d\d|20\d\d[._ -]\d\d)(?!\d)|(?<![A-Z]{2}.)(?<=[_ -])20\d\d$|\(\d+\)"
)
# Words that say what a file is or when it was made, but not whose it is.
GENERIC = (
    r"(?<![^\W_])(export|extract|report|data|file|otb|pickup|sales|(booking|reservation|snapshot)s?"
    r"|today|tomorrow|yesterday|(mon|tues|wednes|thurs|fri|satur|sun)day|day|week|part|v|copy|daily"
    r"|old|new|next|later|latest|first|second|updated?|final)([_ -]?\d\d?)?(?![^\W_])"
)


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes
    columns: Mapping[str, str | None] = field(default_factory=dict)  # The user's corrections.
    answers: Mapping[str, Any] = field(default_factory=dict)  # Fields of `Options`.


@dataclass(frozen=True)
class Attempt:
    """How far an upload got. It has either a `reading` or an `error`."""

    upload: Upload
    headers: list[str] = field(default_factory=list)
    plan: Plan | None = None
    reading: Reading | None = None
    error: InputError | None = None


@dataclass(frozen=True)
class _Part:
    """One file's rows for one market or table, and the doubts to settle before they replace any."""

    file: str
    rows: pd.DataFrame
    may_be_foreign: bool
    may_be_partial: bool
    reservations: pd.DataFrame | None = None  # Those that the rows were replayed from.


def examine(workspace: Workspace, uploads: Sequence[Upload]) -> list[Attempt]:
    """Read files that come together. A policy matrix sets `open` in the bookings by class."""
    attempts = [_attempt(workspace, upload) for upload in uploads]
    by_class = [n for n, a in enumerate(attempts) if a.reading and _has_classes(a.reading)]
    for n, attempt in enumerate(attempts if by_class else []):
        if attempt.error and attempt.error.keyword == "layout":
            answers = {**attempt.upload.answers, "layout": "policy matrix"}
            attempt = attempts[n] = _attempt(workspace, replace(attempt.upload, answers=answers))
        if attempt.reading and attempt.reading.kind == "policy":
            attempts[n] = _apply(attempt, attempts, by_class)
    return attempts


def destinations(workspace: Workspace, name: str, attempts: Sequence[Attempt]) -> dict[str, str]:
    """For each file that names no market, the market that it joins or starts in this dataset.

    Names must agree in all that could tell two hotels or routes apart.
    """
    unnamed = [stem(attempt.upload.name) for attempt in attempts if _names_no_market(attempt)]
    existing = list(datasets.stored(workspace, name, "snapshots"))
    alike: dict[str, str] = {}
    for label in (*existing, *unnamed):
        alike.setdefault(_subject(label), label)
    if len(existing) == 1:
        alike[""] = existing[0]
    return {label: label if label in existing else alike[_subject(label)] for label in unnamed}


def store(
    workspace: Workspace,
    name: str,
    attempts: Sequence[Attempt],
    *,
    hotel: bool | None = None,
    joins: Mapping[str, str] | None = None,
    overwrite: bool = False,
    tell: Callable[[str], object] = warnings.warn,
) -> list[str]:
    """Add all of the files to a dataset, or none. Returns the markets that they hold.

    `joins` corrects the `destinations`. Without `overwrite`, a file is refused if it looks like
    another market's, or like only a part of the reservations. Once all is saved, `tell` gets a
    note for each file that removed stored bookings.
    """
    for attempt in attempts:
        if attempt.error:
            raise attempt.error
    readings = {n: attempt.reading for n, attempt in enumerate(attempts) if attempt.reading}
    joins = destinations(workspace, name, attempts) | dict(joins or {})
    parts: dict[str, dict[str, list[_Part]]] = {}
    for n, reading in readings.items():
        groups = (
            reading.frame.groupby("market", sort=False) if reading.kind == "snapshots" else None
        )
        file = attempts[n].upload.name
        unnamed = groups is not None and _names_no_market(attempts[n])
        listed = {}
        if reading.reservations is not None:
            listed = dict(list(reading.reservations.groupby("market")))
        for label, rows in groups or [("", reading.frame)]:
            market = joins[stem(file)] if unnamed else str(label)
            rows = rows if market == label else rows.assign(market=market)
            own = listed[label].assign(market=market) if listed else None
            part = _Part(file, rows, unnamed and not overwrite, bool(listed) and not overwrite, own)
            parts.setdefault(reading.kind, {}).setdefault(market, []).append(part)
    policies = [part.rows for part in parts.pop("policy", {}).get("", [])]
    losses: list[str] = []
    lists: list[pd.DataFrame] = []  # Filled as the snapshots are drawn, and so written after them.
    tables: dict[str, Iterable[pd.DataFrame]] = {
        kind: _merged(workspace, name, kind, new, losses, lists) for kind, new in parts.items()
    }
    if policies and not any(map(_has_classes, readings.values())):
        if "snapshots" in tables:
            raise InputError("A policy matrix goes with bookings by fare class.")
        tables["snapshots"] = _under_policy(workspace, name, pd.concat(policies, ignore_index=True))
    tables["reservations"] = lists
    datasets.save(workspace, name, tables, hotel=is_hotel(attempts) if hotel is None else hotel)
    for attempt in attempts:
        if attempt.upload.columns and attempt.plan:
            columns = {**attempt.upload.columns, **attempt.plan.columns}
            with suppress(InputError):  # The data is saved, even if the disk is now full.
                workspace.set(_setting(attempt.headers), [attempt.plan.layout.name, columns])
    for note in losses:
        tell(note)
    return list(parts.get("snapshots", ()))


def is_hotel(attempts: Sequence[Attempt]) -> bool:
    return any(attempt.reading and attempt.reading.hotel for attempt in attempts)


def unlocked(workspace: Workspace, name: str, attempts: Sequence[Attempt] = ()) -> list[str]:
    """The pages that a dataset can show, once these files are in it."""
    readings = [attempt.reading for attempt in attempts if attempt.reading]
    kinds = {reading.kind for reading in readings}
    held = [market.has for market in markets(workspace) if market.dataset.name == name.strip()]
    kinds |= {kind for has in held for kind in has & SCHEMAS.keys()}
    held += [frozenset(r.frame.columns) for r in readings if r.kind == "snapshots"]
    return [
        page
        for page, options in PAGES.items()
        if any(
            kinds.union(has).issuperset(needs) for has in held or [frozenset()] for needs in options
        )
    ]


def summary(reading: Reading) -> str:
    return (
        f"Read as {reading.layout}: {reading.rows_read:,} rows used and "
        f"{len(reading.left_out):,} left out, giving {len(reading.frame):,} rows of {reading.kind}."
    )


def _attempt(workspace: Workspace, upload: Upload) -> Attempt:
    attempt = Attempt(upload)
    try:
        options = Options(**upload.answers)
        columns = upload.columns
        sheet = files.load(upload.content, options, frozenset(filter(None, columns.values())))
        attempt = replace(attempt, headers=sheet.headers)
        remembered = workspace.setting(_setting(sheet.headers))
        if remembered and not columns and options.layout in (None, remembered[0]):
            options = replace(options, layout=remembered[0])
            columns = remembered[1]
            sheet.notes.append("The mapping is the one saved for a file with the same headers.")
        plan = recognise(sheet, upload.name, None, options.layout, columns)
        attempt = replace(attempt, plan=plan)
        return replace(attempt, reading=convert(sheet, plan, options, upload.name))
    except InputError as error:
        return replace(attempt, error=error.with_traceback(None))


def _setting(headers: list[str]) -> str:
    return "mapping " + hashlib.sha256(repr(sorted(headers)).encode()).hexdigest()[:32]


def _names_no_market(attempt: Attempt) -> bool:
    return (
        attempt.reading is not None
        and attempt.reading.kind == "snapshots"
        and not attempt.upload.answers.get("market")
        and attempt.reading.columns.keys().isdisjoint(("market", *MARKET_FIELDS))
    )


def _subject(label: str) -> str:
    """What a file's name says of its market."""
    return re.sub(r"[\W_]", "", re.sub(GENERIC, "", re.sub(EDITION, " ", label).casefold()))


def _has_classes(reading: Reading) -> bool:
    return reading.kind == "snapshots" and "fare_class" in reading.frame


def _apply(policy: Attempt, attempts: list[Attempt], targets: list[int]) -> Attempt:
    """Apply a policy to each target that it fits. It fails if it fits none."""
    errors = []
    for n in targets:
        try:
            if (sales := attempts[n].reading) and policy.reading:
                attempts[n] = replace(attempts[n], reading=apply_policy(sales, policy.reading))
        except InputError as error:
            errors.append(error)
    return policy if len(errors) < len(targets) else replace(policy, reading=None, error=errors[0])


def _merged(
    workspace: Workspace,
    name: str,
    kind: str,
    new: dict[str, list[_Part]],
    losses: list[str],
    lists: list[pd.DataFrame],
) -> Iterator[pd.DataFrame]:
    """Each market's table. Its reservations, if any came, are added to `lists`."""
    for market, parts in new.items():
        table = datasets.read_to_add_to(workspace, name, kind, market, losses.append)
        listed = None
        if any(part.reservations is not None for part in parts):
            listed = datasets.read_to_add_to(workspace, name, "reservations", market, losses.append)
        if listed is not None:
            listed = reservations.checked(listed)
            if table is None:  # It is damaged, and a list of changes alone would not restore it.
                day = reservations.latest_day(listed)
                table = with_whole_counts(replay(listed, day, hotel="incomplete" in parts[0].rows))
        for part in parts:
            if table is not None and listed is not None and part.reservations is not None:
                table, listed = _updated(market, table, listed, part, losses)
                continue
            table = part.rows if table is None else _appended(kind, market, table, part, losses)
            if part.reservations is not None:
                listed = reservations.tidy(part.reservations)
        if listed is not None:
            lists.append(listed)
        yield table


def _updated(
    market: str, old: pd.DataFrame, listed: pd.DataFrame, part: _Part, losses: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The snapshots and the reservations, after a later list."""
    day = int(day_numbers([today(old), today(part.rows)]).max())
    both = reservations.updated(listed, part.reservations, day)
    if not reservations.have_references(listed, part.reservations):
        return _appended("snapshots", market, old, part, losses), both
    # The list may hold only what changed, so the snapshots come from all of the reservations.
    rows = with_whole_counts(replay(both, day, hotel="incomplete" in part.rows))
    if listed["reference"].isin(both["reference"]).all():  # Whatever is lost was amended.
        part = replace(part, may_be_partial=False)
        losses = []
    table = _appended("snapshots", market, old, replace(part, rows=rows), losses)
    return without_vacated(table, rows, listed), both


def _appended(
    kind: str, market: str, old: pd.DataFrame, part: _Part, losses: list[str]
) -> pd.DataFrame:
    both = append(kind, old, part.rows)
    if kind != "snapshots":
        return both
    unlike, lost, grave = conflict(old, part.rows, both)
    if lost and grave and part.may_be_partial:
        doubt = (
            f"would remove {lost:,} of the bookings and cancellations that {market} has. A list "
            "replaces the dates that it covers, so it must hold all of their reservations, not "
            "only recent ones"
        )
    elif unlike and part.may_be_foreign:
        doubt = (
            f"names no market, and disagrees with {market} on the days that both have. If it is "
            "another hotel or route, name its market"
        )
    else:
        if lost:
            losses.append(
                f"{part.file} removed {lost:,} of the bookings and cancellations that {market} "
                "had. Unless they were amended, add a file that holds them."
            )
        return both
    raise InputError(f"{part.file} {doubt}.", "overwrite", {True: "replace what is stored"})


def _under_policy(workspace: Workspace, name: str, policy: pd.DataFrame) -> Iterator[pd.DataFrame]:
    old = datasets.stored(workspace, name, "snapshots")
    named = [market for market in old if (policy["market"] == market).any()]
    if not named and len(old) != 1:
        raise InputError("A policy matrix goes with bookings by fare class. Add both together.")
    for market in named or old:
        yield with_policy(datasets.read(workspace, name, "snapshots", market), policy)[0]
