"""`rmcore import`: its options, and its questions in words."""

import getpass
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from rmcore.errors import InputError
from rmcore.reading.options import Options
from rmcore.store.workspace import Workspace

if TYPE_CHECKING:
    from rmcore.desk.importing import Attempt, Preview


def _answer(text: str) -> typer.models.OptionInfo:
    return typer.Option(help=text, show_default=False, rich_help_panel="If the file leaves it open")


def import_files(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    dataset: Annotated[
        str | None,
        typer.Option(help="Create or add to it. By default, the one that the files continue."),
    ] = None,
    hotel: Annotated[
        bool | None, typer.Option("--hotel/--airline", help="The words that a new dataset uses.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Confirm what would otherwise be refused.")
    ] = False,
    correct: Annotated[
        bool, typer.Option("--correct", help="The lists are meant to change earlier days too.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, and save nothing.")
    ] = False,
    column: Annotated[
        list[str] | None, _answer("OURS=THEIRS, as in bookings=Pax. OURS= means none.")
    ] = None,
    layout: Annotated[str | None, _answer("Such as 'booking matrix'.")] = None,
    sheet: Annotated[str | None, _answer("Of a workbook, or the file in a zip.")] = None,
    encoding: Annotated[str | None, _answer("Such as cp1250.")] = None,
    market: Annotated[str | None, _answer("For a file that names none.")] = None,
    join: Annotated[
        list[str] | None, _answer("NAME=MARKET, for each of several files, or names in one.")
    ] = None,
    as_of: Annotated[str | None, _answer("The day of the export, as 2025-03-14.")] = None,
    dayfirst: Annotated[bool | None, _answer("Whether 04/03/2025 is 4 March.")] = None,
    yearfirst: Annotated[bool | None, _answer("Whether 25/03/04 is in 2025.")] = None,
    decimal: Annotated[str | None, _answer("The decimal mark.")] = None,
    cumulative: Annotated[bool | None, _answer("Whether counts are running totals.")] = None,
    repeats: Annotated[str | None, _answer("Rows for one day or sale: sum, last or merge.")] = None,
    times: Annotated[str | None, _answer("What 12.50 or 922 is: clock, hours or minutes.")] = None,
    other_status: Annotated[str | None, _answer("kept, cancelled or ignored.")] = None,
    status: Annotated[list[str] | None, _answer("WORD=MEANING, as in Zrušeno=cancelled.")] = None,
    amounts: Annotated[str | None, _answer("What a price is for: each or total.")] = None,
    own_hotel: Annotated[str | None, _answer("Your hotel or airline in a rate shop.")] = None,
    currency: Annotated[str | None, _answer("Such as EUR. Of several, the one to keep.")] = None,
    checkpoints: Annotated[bool | None, _answer("Whether columns count up to departure.")] = None,
    year: Annotated[int | None, _answer("In which a budget starts.")] = None,
    confirmed: Annotated[str | None, _answer("What looks odd and is right, as asked.")] = None,
    forget: Annotated[
        bool, typer.Option("--forget", help="First forget what was answered for these headers.")
    ] = False,
) -> None:
    """Show what files change in a dataset, and save them. If one fails, nothing is saved."""
    from rmcore.desk import examining, importing
    from rmcore.reading.forms import files
    from rmcore.reading.reader import stem
    from rmcore.store import datasets

    answers = {name: context.params.get(name) for name in Options.__dataclass_fields__}
    if status:
        answers["statuses"] = dict(pair.rpartition("=")[::2] for pair in status)
    columns = {ours: theirs or None for ours, _, theirs in (c.partition("=") for c in column or ())}
    joins = dict(pair.rpartition("=")[::2] for pair in join or ())
    choices = importing.Choices(hotel, {stem(k): v for k, v in joins.items()}, currency, correct)
    uploads = []
    for path in paths:
        try:
            uploads.append(importing.Upload(path.name, files.content(path), columns, answers))
        except InputError as error:
            _fail(f"{path}: {error}")
    try:
        workspace = Workspace()
        for attempt in importing.examine(workspace, uploads) if forget else ():
            examining.forget(workspace, attempt)
        attempts = importing.examine(workspace, uploads)
        for attempt in attempts:
            _report(attempt)
        if any(attempt.error for attempt in attempts):
            _fail()
        name = stem(paths[0].name) if dataset is None else dataset
        if dataset is None and not datasets.find(workspace, name):
            name = importing.proposed_dataset(workspace, attempts) or name
        shown = importing.preview(workspace, name, attempts, choices)
        _show(shown)
        if dry_run:
            typer.echo("\n".join([*(it.text for it in shown.concerns), "Nothing was saved."]))
            raise typer.Exit(1 if shown.concerns else 0)
        done = importing.save(workspace, shown, confirmed=overwrite, who=user())
    except InputError as error:
        _fail(_advised(error))
    for concern in done.concerns:
        typer.echo(f"Confirmed: {concern.text}")
    markets = f" Markets: {', '.join(done.booked)}." if done.booked else ""
    typer.echo(f"Saved to {done.dataset.name}.{markets}")
    pages = ", ".join(page.replace("_", " ") for page in done.pages)
    typer.echo(f"Pages unlocked: {pages or 'none, until bookings are added'}.")


def user() -> str:
    """For the history."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return ""


def _show(preview: "Preview") -> None:
    lines = preview.lines
    for label, text in lines.items():
        typer.echo(f"{label:<{max(map(len, lines))}}  {text.replace('→', '->').replace(' ·', ',')}")
    for note in preview.notes:
        typer.echo(note)


def _report(attempt: "Attempt") -> None:
    from rmcore.reading.receipt import receipt

    if reading := attempt.reading:
        typer.echo(f"{attempt.upload.name}: {attempt.summary}")
        mapping = ", ".join(f"{ours}={theirs}" for ours, theirs in reading.columns.items())
        lines = [f"Mapping: {mapping}.", *reading.notes]
        if reading.statuses:
            words = ", ".join(f"{word}={meaning}" for word, meaning in reading.statuses.items())
            lines.insert(1, f"Statuses: {words}.")
        if reading.example:
            lines.insert(0, f"For example: {reading.example}.")
        if totals := receipt(reading):
            figures = "; ".join(f"{label}: {value}" for label, value in totals.figures.items())
            lines.insert(0, f"{figures}. {totals.remark}".strip())
        for line in lines:
            typer.echo(f"  {line}")
    elif error := attempt.error:
        typer.echo(f"{attempt.upload.name}: {_advised(error)}", err=True)


def _advised(error: InputError) -> str:
    """The question, with the options of this command that answer it."""
    flag = (error.keyword or "").replace("_", "-").replace("columns", "column")
    ways = [
        f"--{'' if value else 'no-'}{flag} ({meaning})"
        if isinstance(value, bool)
        else f"--{flag} {value!r} ({meaning})"
        for value, meaning in error.options.items()
    ]
    if not flag:
        return error.question
    advice = " or ".join(ways) or f"--{flag}"
    if len(error.values) > 1:
        advice += (
            f". If they differ, pass --status {shlex.quote(f'{error.values[0]}=kept')} for each"
        )
    if not error.guess:
        return f"{error.question} Pass {advice}."
    likely: list[str] = []
    for keyword, value in error.guess.items():
        if keyword != "columns":
            likely += [f"--{keyword}"] if value is True else [f"--{keyword}", value]
    for ours, theirs in error.guess.get("columns", {}).items():
        likely += ["--column", f"{ours}={theirs}"]
    return f"{error.question} If so, pass {shlex.join(likely)}. If not, pass {advice}."


def _fail(*lines: str) -> NoReturn:
    typer.echo("\n".join([*lines, "Nothing was saved."]), err=True)
    raise typer.Exit(1)
