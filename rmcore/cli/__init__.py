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
from typing import TYPE_CHECKING, Annotated

import typer

from rmcore.cli.import_command import import_files
from rmcore.desk import sign_in
from rmcore.errors import InputError
from rmcore.store.workspace import SAMPLES_INSTALLED, Workspace

if TYPE_CHECKING:
    from rmcore.store.market import Market
    from rmcore.store.reviews import Review

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command("import")(import_files)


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
        guarded = sign_in.guarded(host, behind_proxy=behind_proxy)
        workspace = Workspace()
    _prepare(workspace)
    root = Path(__file__).parents[2]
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
        command = [sys.executable, "-P", "-m", "rmcore.desk.sample_datasets"]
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
        every = runs.statuses(workspace)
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
        built = Pack.of(workspace)
        workbook = out.with_suffix(".xlsx")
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
