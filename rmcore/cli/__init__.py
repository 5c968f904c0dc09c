"""The `rmcore` command. Each command imports what it needs, since that takes a second or two."""

import gc
import io
import os
import runpy
import subprocess
import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Annotated

import typer

from rmcore.cli.errors import plain_errors
from rmcore.cli.export_books import export_books
from rmcore.cli.export_prices import export_prices
from rmcore.cli.import_command import import_files
from rmcore.desk import sign_in
from rmcore.errors import InputError
from rmcore.store import files
from rmcore.store.workspace import DATABASE, SAMPLES_INSTALLED, Workspace, home

if TYPE_CHECKING:
    from rmcore.store.market import Market
    from rmcore.store.reviews import Review

EVERY_ADDRESS = ("0.0.0.0", "::", "")

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command("import")(import_files)
export = typer.Typer(no_args_is_help=True, help="Write a table for another program.")
export.command("books")(export_books)
export.command("prices")(export_prices)
app.add_typer(export, name="export")


@app.callback()
def main() -> None:
    """Revenue Desk. The workspace is the folder in RMCORE_HOME, or your data directory."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # A log in cp1252 cannot spell every name.
            stream.reconfigure(errors="backslashreplace")


@app.command()
def serve(
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8501,
    host: Annotated[str, typer.Option(help="Beyond loopback, this needs sign-in.")] = "127.0.0.1",
    behind_proxy: Annotated[
        bool, typer.Option("--behind-proxy", help="A proxy asks visitors who they are.")
    ] = False,
    public_url: Annotated[
        str | None, typer.Option(help="What visitors type. By default, that of redirect_uri.")
    ] = None,
) -> None:
    """Start the dashboard."""
    with plain_errors():
        guarded = sign_in.guarded(host, behind_proxy=behind_proxy)
        origin = sign_in.public_origin(public_url)
        _prepare(Workspace())
    root = Path(__file__).parents[2]
    installed = root / "revenue_desk"
    script = (installed if installed.is_dir() else root) / "app.py"
    sys.argv = [
        "streamlit",
        "run",
        str(script),
        f"--server.address={host}",
        f"--server.port={port}",
        # Without a name to greet with, Streamlit would ask a web service for the public address.
        f"--browser.serverAddress={'localhost' if host in EVERY_ADDRESS else host}",
    ]
    if not guarded:  # Otherwise a web page could reach the server under a name of its own.
        sys.argv += [f"--server.allowedHosts={name}" for name in ("localhost", host)]
    if origin:  # A proxy may rewrite Host, which then no longer matches the browser's Origin.
        sys.argv += [f"--server.corsAllowedOrigins={origin}"]
    runpy.run_module("streamlit", run_name="__main__")


def _prepare(workspace: Workspace) -> None:
    """Load the libraries, while on a first start another core makes and runs the samples."""
    # Visitors share the cores, and idle BLAS threads would spin on them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if not workspace.setting(SAMPLES_INSTALLED):
        command = [sys.executable, "-P", "-m", "rmcore.desk.sample_datasets"]
        Thread(target=subprocess.run, args=[command], daemon=True).start()
    gc.disable()  # All that is loaded here stays, so no collection need ever look at it.
    for name in "rmcore.desk.runs", "streamlit":
        import_module(name)
    gc.freeze()
    gc.enable()


@app.command()
def undo(dataset: Annotated[str, typer.Option(help="It may have been deleted.")]) -> None:
    """Take back a dataset's latest import, deletion or other change."""
    from rmcore.store import changes, datasets

    with plain_errors():
        workspace = Workspace()
        change = datasets.latest_change(workspace, dataset)
        changes.undo(workspace, change)
    typer.echo(f"Undone: {change}.")
    if change.made_dataset:
        typer.echo(f"That had made {dataset}, which is now gone.")


@app.command()
def estimate(
    everything: Annotated[bool, typer.Option("--all", help="Also those not due.")] = False,
    workers: Annotated[int | None, typer.Option(min=1, help="By default, one per core.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="The address of a Dask cluster.")] = None,
    samples: Annotated[bool, typer.Option(help="Also the samples, beside other data.")] = False,
) -> None:
    """Estimate and review the markets that are due. Exits with 1 if any fails."""
    from rmcore.desk import runs

    with plain_errors():
        workspace = Workspace()
        every = runs.statuses(workspace)
        every = every if samples else runs.own_first(every)
        wanted = [s for s in every if everything or s.due]
        for s in every:
            if s.review and s.review.failure and not (everything or s.due):
                typer.echo(f"Unchanged since it failed: {_outcome(s.market, s.review)}")
        results = runs.run(
            workspace, wanted, refit=everything, workers=workers, scheduler=scheduler
        )
        done, failed = _follow(results, len(wanted))
    typer.echo(f"{done} done, {failed} failed." if wanted else "Nothing is due.")
    raise typer.Exit(1 if failed else 0)


@app.command()
def pack(
    out: Annotated[Path, typer.Option(help="The workbook goes beside it.")] = Path(
        "meeting-pack.html"
    ),
    dataset: Annotated[str | None, typer.Option(help="Only this one.")] = None,
    market: Annotated[list[str] | None, typer.Option(help="Only these, of that dataset.")] = None,
) -> None:
    """Run what is due, and write the meeting pack as HTML with an Excel workbook."""
    from rmcore.desk import runs
    from rmcore.desk.reports.pack import Pack, Scope, due_for_pack

    with plain_errors():
        if out.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--out is {out}, but must end in .html.")
        workspace = Workspace()
        scope = Scope(dataset, tuple(market or ()))
        due = due_for_pack(workspace, scope)
        _follow(runs.run(workspace, due), len(due))
        built = Pack.of(workspace, scope)
        workbook = out.with_suffix(".xlsx")
        # The workbook goes first: if Excel has it open, the earlier pack stays as a whole.
        files.write({workbook: built.workbook(), out: built.html()})
        typer.echo(f"Wrote {out} and {workbook}: {built.summary}.")
        built.issue(workspace)


@app.command()
def backup(folder: Annotated[Path, typer.Argument(help="A new or empty folder.")]) -> None:
    """Copy the workspace, even while it is in use. Exits with 1 if a part is damaged."""
    from rmcore.store.backup import back_up

    with plain_errors():
        faults = back_up(_existing(home()), folder)
    typer.echo(f"Copied {home()} to {folder}.")
    _conclude(faults, folder)


@app.command()
def check(
    folder: Annotated[Path | None, typer.Argument(help="A backup, or else the workspace.")] = None,
) -> None:
    """Name what is damaged, and how to mend it. Exits with 1 if anything is."""
    from rmcore.store import health

    with plain_errors():
        workspace = _existing(folder or home())
        faults = health.faults(workspace)
    _conclude(faults, workspace.folder)


def _existing(folder: Path) -> Workspace:
    """A mistyped folder must not pass for a whole workspace with nothing in it."""
    if not any(os.path.lexists(folder / name) for name in (DATABASE, "files")):
        raise InputError(f"There is no workspace in {folder}. Check the name, or RMCORE_HOME.")
    return Workspace(folder)


def _conclude(faults: list[str], folder: Path) -> None:
    typer.echo("\n".join(faults) or f"The workspace in {folder} is whole.")
    raise typer.Exit(1 if faults else 0)


def _follow(results: Iterable[tuple["Market", "Review"]], total: int) -> tuple[int, int]:
    """Print a run's progress, and count the markets that are done and those that failed."""
    failures = []
    for market, review in results:
        failures.append(bool(review.failure))
        typer.echo(f"{len(failures)}/{total} {_outcome(market, review)}")
    return failures.count(False), failures.count(True)


def _outcome(market: "Market", review: "Review") -> str:
    verdict = f"{review.verdict.lower()}. {review.failure or ''}".strip()
    return f"{market.dataset.name}, {market.name}: {verdict}"
