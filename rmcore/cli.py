"""The `rmcore` command. Each command imports what it needs, since that takes a second or two."""

import gc
import os
import runpy
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from rmcore.desk import team
from rmcore.desk.workspace import SAMPLES_INSTALLED, Workspace
from rmcore.errors import InputError
from rmcore.tables.options import Options

if TYPE_CHECKING:
    from rmcore.desk.importing import Attempt
    from rmcore.desk.market import Market
    from rmcore.desk.review import Review

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def main() -> None:
    """Revenue Desk. The workspace is the folder in RMCORE_HOME, or your data directory."""


@app.command()
def serve(
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8501,
    host: Annotated[str, typer.Option(help="Beyond loopback, this needs sign-in.")] = "127.0.0.1",
    behind_proxy: Annotated[
        bool, typer.Option("--behind-proxy", help="A proxy asks visitors who they are.")
    ] = False,
) -> None:
    """Start the dashboard."""
    with _plain_errors():
        guarded = team.guarded(host, behind_proxy=behind_proxy)
        workspace = Workspace()
    _prepare(workspace)
    root = Path(__file__).parents[1]
    installed = root / "revenue_desk"
    script = (installed if installed.is_dir() else root) / "app.py"
    sys.argv = [
        "streamlit",
        "run",
        str(script),
        f"--server.address={host}",
        f"--server.port={port}",
    ]
    if not guarded:  # Otherwise a web page could reach the server under a name of its own.
        sys.argv += [f"--server.allowedHosts={name}" for name in ("localhost", host)]
    runpy.run_module("streamlit", run_name="__main__")


def _prepare(workspace: Workspace) -> None:
    """Load the libraries, while on a first start another core makes the samples."""
    # Visitors share the cores, and idle BLAS threads would spin on them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if not workspace.setting(SAMPLES_INSTALLED):
        command = [sys.executable, "-P", "-m", "rmcore.desk.samples"]
        Thread(target=subprocess.run, args=[command], daemon=True).start()
    gc.disable()  # All that is loaded here stays, so no collection need ever look at it.
    for name in "rmcore.desk.runs", "streamlit":
        import_module(name)
    gc.freeze()
    gc.enable()


@app.command()
def estimate(
    everything: Annotated[bool, typer.Option("--all", help="Also those not due.")] = False,
    workers: Annotated[int | None, typer.Option(min=1, help="By default, one per core.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="The address of a Dask cluster.")] = None,
) -> None:
    """Estimate and review the markets that are due. Exits with 1 if any fails."""
    from rmcore.desk import runs

    with _plain_errors():
        workspace = Workspace()
        every = runs.standings(workspace)
        wanted = [s for s in every if everything or s.due]
        for s in every:
            if s.review and s.review.failure and not (everything or s.due):
                typer.echo(f"Unchanged since it failed: {_outcome(s.market, s.review)}")
        results = runs.run(
            workspace, wanted, refit=everything, workers=workers, scheduler=scheduler
        )
        failed = _follow(results, len(wanted))
    typer.echo(f"{len(wanted) - failed} done, {failed} failed." if wanted else "Nothing is due.")
    raise typer.Exit(1 if failed else 0)


@app.command()
def pack(
    out: Annotated[Path, typer.Option(help="The workbook goes beside it.")] = Path(
        "meeting-pack.html"
    ),
) -> None:
    """Run what is due, and write the meeting pack as HTML with an Excel workbook."""
    from rmcore.desk import runs
    from rmcore.desk.pack import Pack, due_for_pack

    with _plain_errors():
        if out.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--out is {out}, but must end in .html.")
        workspace = Workspace()
        due = due_for_pack(workspace)
        _follow(runs.run(workspace, due), len(due))
        built, workbook = Pack.of(workspace), out.with_suffix(".xlsx")
        try:
            out.write_bytes(built.html())
            workbook.write_bytes(built.workbook())
        except OSError as error:
            raise InputError(f"{error.filename} cannot be written: {error.strerror}.") from error
        built.issue(workspace)
    typer.echo(f"Wrote {out} and {workbook}: {built.summary}.")


def _follow(results: Iterable[tuple["Market", "Review"]], total: int) -> int:
    """Print a run's progress, and count its failures."""
    failed = 0
    for done, (market, review) in enumerate(results, 1):
        failed += bool(review.failure)
        typer.echo(f"{done}/{total} {_outcome(market, review)}")
    return failed


def _outcome(market: "Market", review: "Review") -> str:
    verdict = f"{review.verdict.lower()}. {review.failure or ''}".strip()
    return f"{market.dataset.name}, {market.name}: {verdict}"


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        typer.echo(error, err=True)
        raise typer.Exit(1) from None


def _answer(text: str) -> typer.models.OptionInfo:
    return typer.Option(help=text, show_default=False, rich_help_panel="If the file leaves it open")


@app.command("import")
def import_files(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    dataset: Annotated[
        str | None, typer.Option(help="Create or add to it. By default, the first file's name.")
    ] = None,
    hotel: Annotated[
        bool | None, typer.Option("--hotel/--airline", help="The words that a new dataset uses.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Even if stored bookings are lost.")
    ] = False,
    column: Annotated[list[str] | None, _answer("OURS=THEIRS, as in bookings=Pax.")] = None,
    layout: Annotated[str | None, _answer("Such as 'booking matrix'.")] = None,
    sheet: Annotated[str | None, _answer("Of a workbook, or the file in a zip.")] = None,
    encoding: Annotated[str | None, _answer("Such as cp1250.")] = None,
    market: Annotated[str | None, _answer("For a file that names none.")] = None,
    as_of: Annotated[str | None, _answer("The day of the export, as 2025-03-14.")] = None,
    dayfirst: Annotated[bool | None, _answer("Whether 04/03/2025 is 4 March.")] = None,
    yearfirst: Annotated[bool | None, _answer("Whether 25/03/04 is in 2025.")] = None,
    decimal: Annotated[str | None, _answer("The decimal mark.")] = None,
    cumulative: Annotated[bool | None, _answer("Whether counts are running totals.")] = None,
    repeats: Annotated[str | None, _answer("Rows for the same day: sum or last.")] = None,
    times: Annotated[str | None, _answer("What 12.50 is: clock or hours.")] = None,
    other_status: Annotated[str | None, _answer("kept, cancelled or ignored.")] = None,
) -> None:
    """Read files into a dataset and print the report. If one fails, nothing is saved."""
    from rmcore.desk import importing
    from rmcore.tables import files
    from rmcore.tables.reader import stem

    answers = {name: context.params[name] for name in Options.__dataclass_fields__}
    columns = {ours: theirs or None for ours, _, theirs in (c.partition("=") for c in column or ())}
    name = stem(paths[0].name) if dataset is None else dataset
    uploads = []
    for path in paths:
        try:
            uploads.append(importing.Upload(path.name, files.content(path), columns, answers))
        except InputError as error:
            _fail(f"{path}: {error}")
    try:
        workspace = Workspace()
        attempts = importing.examine(workspace, uploads)
        for attempt in attempts:
            _report(attempt)
        if any(attempt.error for attempt in attempts):
            _fail()
        for file, joined in importing.destinations(workspace, name, attempts).items():
            typer.echo(f"{file} names no market, so it goes in as {joined}. --market sets another.")
        markets = importing.store(
            workspace, name, attempts, hotel=hotel, overwrite=overwrite, tell=typer.echo
        )
    except InputError as error:
        _fail(_advised(error))
    typer.echo(f"Saved to {name}." + (f" Markets: {', '.join(markets)}." if markets else ""))
    pages = ", ".join(page.replace("_", " ") for page in importing.unlocked(workspace, name))
    typer.echo(f"Pages unlocked: {pages or 'none, until bookings are added'}.")


def _report(attempt: "Attempt") -> None:
    from rmcore.desk import importing

    if reading := attempt.reading:
        typer.echo(f"{attempt.upload.name}: {importing.summary(reading)}")
        mapping = ", ".join(f"{ours}={theirs}" for ours, theirs in reading.columns.items())
        for line in (f"Mapping: {mapping}.", *reading.notes):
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
    return error.question + (f" Pass {' or '.join(ways) or f'--{flag}'}." if flag else "")


def _fail(*lines: str) -> NoReturn:
    typer.echo("\n".join([*lines, "Nothing was saved."]), err=True)
    raise typer.Exit(1)
