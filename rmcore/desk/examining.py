"""Read the files that a user hands over, with what the workspace remembers of their kind."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from rmcore.errors import InputError
from rmcore.reading import known_exports
from rmcore.reading.forms import files
from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.options import Options
from rmcore.reading.reader import Reading, apply_policy, convert
from rmcore.reading.recognise import BOOKINGS_OR_POLICY, Plan, recognise
from rmcore.store.market import markets
from rmcore.store.workspace import Workspace

# The answers that hold for every export of a report, unlike its day or its market.
LASTING = (
    *("dayfirst", "yearfirst", "decimal", "cumulative", "repeats", "times", "amounts"),
    *("other_status", "statuses"),
)
MOST_EXAMPLES = 200  # Columns whose first values are shown beside their headers.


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
    examples: dict[str, str] = field(default_factory=dict)  # The first values under each header.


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
    upload, reading = attempt.upload, attempt.reading
    answers = {key: upload.answers[key] for key in upload.answers if key in (*LASTING, "own_hotel")}
    answers = {key: value for key, value in answers.items() if value is not None}
    if not (reading and attempt.plan):
        return
    # Matrices of bookings and of classes have the same headers, so that answer does not last.
    mapped = upload.columns or (upload.answers.get("layout") and not attempt.plan.layout.across)
    if not (mapped or answers):
        return
    layout, columns, earlier = _remembered(workspace, attempt.headers)
    if mapped:
        layout = reading.layout
        columns = dict.fromkeys(upload.columns) | reading.columns
    statuses = {**earlier.get("statuses", {}), **answers.get("statuses", {})}
    answers = earlier | answers | ({"statuses": statuses} if statuses else {})
    with suppress(InputError):  # The data is saved, even if the disk is now full.
        workspace.set(_setting(attempt.headers), [layout, columns, answers])


def has_classes(reading: Reading) -> bool:
    return reading.kind == "snapshots" and "fare_class" in reading.frame


def _attempt(workspace: Workspace, upload: Upload, *, beside_bookings: bool = False) -> Attempt:
    attempt = Attempt(upload)
    try:
        options = Options(**upload.answers)
        columns = upload.columns
        sheet = files.load(upload.content, options, frozenset(filter(None, columns.values())))
        examples = {header: sheet.examples(header) for header in sheet.headers[:MOST_EXAMPLES]}
        attempt = replace(attempt, headers=sheet.headers, examples=examples)
        layout, saved, answers = _remembered(workspace, sheet.headers)
        if layout and not columns and options.layout in (None, layout):
            options = replace(options, layout=layout)
            columns = saved
            sheet.notes.append("The mapping is the one saved for a file with the same headers.")
        exports = known_exports.load(workspace.folder / "exports")
        plan = recognise(
            sheet, upload.name, options, columns, exports=exports, beside_bookings=beside_bookings
        )
        attempt = replace(attempt, plan=plan)
        return replace(attempt, reading=_converted(sheet, plan, options, upload.name, answers))
    except InputError as error:
        return replace(attempt, error=error.with_traceback(None))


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
            if (
                keyword not in LASTING
                or keyword not in saved
                or getattr(options, keyword) is not None
            ):
                raise
            options = replace(options, **{keyword: saved[keyword]})
            meaning = error.options.get(saved[keyword], saved[keyword])
            sheet.notes.append(f"As for an earlier file with these headers: {meaning}.")


def _remembered(workspace: Workspace, headers: list[str]) -> tuple[str | None, dict, dict]:
    """The layout, the columns and the answers. Earlier versions kept no answers."""
    layout, columns, *answers = workspace.setting(_setting(headers), [None, {}])
    return layout, columns, answers[0] if answers else {}


def _setting(headers: list[str]) -> str:
    return "mapping " + hashlib.sha256(repr(sorted(headers)).encode()).hexdigest()[:32]


def _has_bookings(workspace: Workspace, attempts: list[Attempt]) -> bool:
    return any(a.reading and a.reading.kind == "snapshots" for a in attempts) or any(
        "snapshots" in market.has and not market.dataset.simulated for market in markets(workspace)
    )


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
