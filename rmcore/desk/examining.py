"""Read the files that a user hands over, with what the workspace remembers of their kind."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from rmcore.errors import InputError
from rmcore.reading import known_exports
from rmcore.reading.assignment import header_named
from rmcore.reading.forms import files
from rmcore.reading.forms.sheet import NoRowsError, Sheet
from rmcore.reading.layouts.catalogue import LAYOUTS
from rmcore.reading.options import Options
from rmcore.reading.reader import Reading, apply_policy, convert
from rmcore.reading.recognise import BOOKINGS_OR_POLICY, Plan, recognise
from rmcore.store.market import markets
from rmcore.store.workspace import Workspace
from rmcore.tables.checks import FAULTS
from rmcore.tables.schema import MARKET_FIELDS

# The answers that hold for every export of a report, unlike its day or its market.
LASTING = (
    *("dayfirst", "yearfirst", "decimal", "cumulative", "repeats", "times", "amounts"),
    *("other_status", "statuses", "checkpoints", "confirmed", "own_hotel", "encoding"),
)
MIN_HEADERS = 3  # Of a list. A file with fewer and no rows is rather an error message.
MOST_EXAMPLES = 200  # Columns whose first values are shown beside their headers.


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes
    columns: Mapping[str, str | None] = field(default_factory=dict)  # The user's corrections.
    answers: Mapping[str, Any] = field(default_factory=dict)  # Fields of `Options`.


@dataclass(frozen=True)
class Memory:
    """What the workspace keeps of files with certain headers."""

    seen: bool = False  # Whether such a file has been saved.
    layout: str | None = None
    columns: Mapping[str, str | None] = field(default_factory=dict)
    answers: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Attempt:
    """How far an upload got. It has a `reading` or an `error`, unless it is an empty list."""

    upload: Upload
    headers: list[str] = field(default_factory=list)
    plan: Plan | None = None
    reading: Reading | None = None
    error: InputError | None = None
    examples: dict[str, str] = field(default_factory=dict)  # The first values under each header.
    memory: Memory = field(default_factory=Memory)
    encoding: str | None = None  # Of text that is not Unicode.
    # The headers in the code page that we guess, under which the user's own choice is kept.
    guessed_headers: list[str] = field(default_factory=list)

    @property
    def kind(self) -> str | None:
        return self.reading.kind if self.reading else None

    @property
    def signature(self) -> str:
        """The same for all files with these headers."""
        return _signature(self.headers)

    @property
    def has_market_column(self) -> bool:
        columns = self.reading.columns if self.reading else {}
        return not columns.keys().isdisjoint(("market", *MARKET_FIELDS))

    @property
    def names_markets(self) -> bool:
        """Whether the file or the user has said which it is for."""
        return self.has_market_column or bool(self.upload.answers.get("market"))

    @property
    def states_day(self) -> bool:
        return self.upload.answers.get("as_of") is not None

    @property
    def lists_stays(self) -> bool:
        return bool(self.reading and self.reading.layout == "hotel reservations")

    @property
    def summary(self) -> str:
        if (reading := self.reading) is None:
            return "" if self.error else "It has no rows."
        what = f"rows of {reading.kind}" if reading.reservations is None else "reservations"
        rows = reading.rows if reading.reservations is None else reading.reservations
        return (
            f"Read as {reading.layout}: {reading.rows_read:,} rows used and "
            f"{len(reading.left_out):,} left out, giving {len(rows):,} {what}."
        )


def examine(workspace: Workspace, uploads: Sequence[Upload]) -> list[Attempt]:
    """Read files that come together. A policy sets `open` in the bookings by class."""
    attempts = [_attempt(workspace, upload) for upload in uploads]
    by_class = [n for n, a in enumerate(attempts) if a.reading and has_classes(a.reading)]
    for n, attempt in enumerate(attempts):
        if attempt.error and attempt.plan and attempt.error.keyword == "layout":
            upload = attempt.upload
            if by_class and attempt.error.options == BOOKINGS_OR_POLICY:
                answers = {**upload.answers, "layout": "policy matrix"}
                attempts[n] = _attempt(workspace, replace(upload, answers=answers))
            elif attempt.plan.layout.kind == "offers" and _has_bookings(workspace, attempts):
                attempts[n] = _attempt(workspace, upload, beside_bookings=True)
        if by_class and (reading := attempts[n].reading) and reading.kind == "policy":
            attempts[n] = _apply(attempts[n], attempts, by_class)
    return attempts


def remember(workspace: Workspace, attempt: Attempt) -> None:
    """Keep what the user said, for the next file with the same headers."""
    upload = attempt.upload
    if not (attempt.reading and attempt.plan):
        return
    memory = attempt.memory
    # Matrices of bookings and of classes have the same headers, so that answer does not last.
    if upload.columns or (upload.answers.get("layout") and not attempt.plan.layout.across):
        columns = dict.fromkeys(attempt.plan.named) | attempt.reading.columns
        memory = replace(memory, layout=attempt.reading.layout, columns=columns)
    said = {key: value for key in LASTING if (value := upload.answers.get(key)) is not None}
    answers = {**memory.answers, **said}
    if "statuses" in said:
        answers["statuses"] = {**memory.answers.get("statuses", {}), **said["statuses"]}
    with suppress(InputError):  # The data is saved, even if the disk is now full.
        _keep(workspace, attempt, replace(memory, seen=True, answers=answers))


def forget(workspace: Workspace, attempt: Attempt, keyword: str = "", word: str = "") -> None:
    """One remembered answer, or one `word` of the statuses. With neither, the mapping and all."""
    answers = dict(attempt.memory.answers)
    statuses = answers.pop("statuses", {})
    statuses = {known: it for known, it in statuses.items() if known.casefold() != word.casefold()}
    answers |= {"statuses": statuses} if statuses else {}
    answers.pop(keyword, None)
    memory = replace(attempt.memory, answers=answers) if keyword or word else Memory()
    _keep(workspace, attempt, memory)


def has_classes(reading: Reading) -> bool:
    return reading.kind == "snapshots" and "fare_class" in reading.rows


def _attempt(workspace: Workspace, upload: Upload, *, beside_bookings: bool = False) -> Attempt:
    attempt = Attempt(upload)
    try:
        options = Options(**upload.answers)
        sheet, guessed_headers = _loaded(workspace, upload, options)
        memory = _recalled(workspace, sheet.headers)
        attempt = replace(
            attempt,
            headers=sheet.headers,
            examples={header: sheet.examples(header) for header in sheet.headers[:MOST_EXAMPLES]},
            memory=memory,
            encoding=sheet.encoding,
            guessed_headers=guessed_headers,
        )
        columns = upload.columns
        if memory.layout and options.layout in (None, memory.layout):
            fields = LAYOUTS[memory.layout].fields
            if all(name in fields for name, header in columns.items() if header):
                options = replace(options, layout=memory.layout)
                columns = _corrected(memory.columns, columns, sheet)
                sheet.notes.append("The mapping is the one saved for a file with the same headers.")
        exports = known_exports.load(workspace.folder / "exports")
        plan = recognise(
            sheet, upload.name, options, columns, exports=exports, beside_bookings=beside_bookings
        )
        attempt = replace(attempt, plan=plan)
        reading = _converted(sheet, plan, options, upload.name, memory.answers)
        return replace(attempt, reading=_without_edges(reading) if memory.seen else reading)
    except NoRowsError as error:
        if len(error.headers) < MIN_HEADERS or not _has_bookings(workspace, []):
            return replace(attempt, error=error.with_traceback(None))
        return replace(attempt, headers=error.headers)
    except InputError as error:
        return replace(attempt, error=error.with_traceback(None))


def _without_edges(reading: Reading) -> Reading:
    """A later list joins the stored one, so its own first and last nights lack nothing."""
    edges = [fault for fault in reading.faults if FAULTS["incomplete night"] in fault]
    faults = [fault for fault in reading.faults if fault not in edges]
    notes = [note for note in reading.notes if note not in edges]
    return replace(reading, faults=faults, notes=notes)


def _loaded(workspace: Workspace, upload: Upload, options: Options) -> tuple[Sheet, list[str]]:
    """The sheet in the encoding that is given or remembered, and its headers without that."""
    wanted = frozenset(filter(None, upload.columns.values()))
    if options.encoding:
        sheet = files.load(upload.content, options, wanted)
        with suppress(InputError):  # We have no guess, and so will ask again.
            return sheet, files.load(upload.content, replace(options, encoding=None)).headers
        return sheet, sheet.headers
    guessed = files.load(upload.content, options, wanted)
    saved = _recalled(workspace, guessed.headers).answers.get("encoding")
    if saved and guessed.encoding not in (None, saved):
        with suppress(InputError):  # This file is in another one.
            sheet = files.load(upload.content, replace(options, encoding=saved), wanted)
            return sheet, guessed.headers
    return guessed, guessed.headers


def _corrected(
    saved: Mapping[str, str | None], changes: Mapping[str, str | None], sheet: Sheet
) -> dict[str, str | None]:
    """A change to one field leaves the others, but for the one whose column it takes."""
    taken = {header_named(sheet, header) for header in changes.values() if header}
    return {name: None if header in taken else header for name, header in saved.items()} | {
        **changes
    }


def _converted(
    sheet: Sheet, plan: Plan, options: Options, name: str, saved: Mapping[str, Any]
) -> Reading:
    """A saved answer is given only when its question comes up, so the file's own evidence wins."""
    if "statuses" in saved:
        options = replace(options, statuses={**saved["statuses"], **(options.statuses or {})})
    if options.own_hotel is None and "own_hotel" in saved:
        with suppress(InputError):  # This shop may lack it.
            return _converted(
                sheet, plan, replace(options, own_hotel=saved["own_hotel"]), name, saved
            )
    while True:
        try:
            return convert(sheet, plan, options, name)
        except InputError as error:
            keyword = error.keyword or ""
            unanswered = keyword in saved and getattr(options, keyword) is None
            if not unanswered or keyword == "own_hotel":
                raise
            options = replace(options, **{keyword: saved[keyword]})
            meaning = error.options.get(saved[keyword], saved[keyword])
            sheet.notes.append(f"As for an earlier file with these headers: {meaning}.")


def _recalled(workspace: Workspace, headers: list[str]) -> Memory:
    """The setting is the layout, the columns and, since such a file was saved, the answers."""
    layout, columns, *answers = workspace.setting(_setting(headers), [None, {}])
    return Memory(bool(layout or answers), layout, columns, answers[0] if answers else {})


def _keep(workspace: Workspace, attempt: Attempt, memory: Memory) -> None:
    if memory == attempt.memory:
        return
    record = [memory.layout, memory.columns, memory.answers] if memory.seen else [None, {}]
    workspace.set(_setting(attempt.headers), record)
    if attempt.guessed_headers != attempt.headers:
        encoding = {key: value for key, value in memory.answers.items() if key == "encoding"}
        workspace.set(_setting(attempt.guessed_headers), [None, {}, encoding])


def _setting(headers: list[str]) -> str:
    return f"mapping {_signature(headers)}"


def _signature(headers: list[str]) -> str:
    return hashlib.sha256(repr(sorted(headers)).encode()).hexdigest()[:32]


def _has_bookings(workspace: Workspace, attempts: list[Attempt]) -> bool:
    return any(a.reading and a.reading.kind == "snapshots" for a in attempts) or any(
        "snapshots" in market.has and not market.dataset.simulated for market in markets(workspace)
    )


def _apply(policy: Attempt, attempts: list[Attempt], targets: list[int]) -> Attempt:
    """Apply a policy to each target that it fits. It fails if it fits none."""
    errors = []
    for n in targets:
        try:
            sales = attempts[n].reading
            if sales and policy.reading and sales.reservations is None:  # A list meets it later.
                attempts[n] = replace(attempts[n], reading=apply_policy(sales, policy.reading))
        except InputError as error:
            errors.append(error)
    return policy if len(errors) < len(targets) else replace(policy, reading=None, error=errors[0])
