"""`rmcore export prices`, for a schedule that feeds a selling system."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rmcore.cli.errors import plain_errors
from rmcore.errors import InputError
from rmcore.store.workspace import Workspace

WHO = "rmcore export prices"  # In the log, for what a schedule has accepted.


class Sheet(StrEnum):
    ADVICE = "advice"
    LONG = "long"
    GRID = "grid"


def export_prices(
    dataset: Annotated[str, typer.Option(help="Its name.")],
    out: Annotated[Path, typer.Option(help="A .csv or .xlsx file.")],
    accept: Annotated[
        bool, typer.Option("--accept", help="Accept all that no analyst has decided.")
    ] = False,
    sheet: Annotated[
        Sheet, typer.Option(help="The advice with its reasons, or a download of the Prices page.")
    ] = Sheet.ADVICE,
    changes: Annotated[
        bool, typer.Option("--changes", help="In a download, only those since the last one.")
    ] = False,
) -> None:
    """Run what is due, and write the price of each departure on sale."""
    from rmcore.desk.prices import schedule

    with plain_errors():
        if changes and sheet == Sheet.ADVICE:
            raise InputError("--changes needs --sheet long or --sheet grid.")
        done = schedule.export(Workspace(), dataset, out, sheet, WHO if accept else None, changes)
    for fault in done.faults:
        typer.echo(fault, err=True)
    accepted = f" Accepted {done.accepted:,} prices." if accept else ""
    typer.echo(f"Wrote {done.rows:,} rows to {out}.{accepted}")
    raise typer.Exit(1 if done.faults else 0)
