"""`rmcore export`: a dataset's results as a CSV or Excel file."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rmcore.cli.messages import plain_errors
from rmcore.errors import InputError
from rmcore.store import files
from rmcore.store.workspace import Workspace

if TYPE_CHECKING:
    import pandas as pd

    from rmcore.store.market import Market

SUFFIXES = (".csv", ".xlsx")
DatasetName = Annotated[str, typer.Option(help="Its name.")]
Out = Annotated[Path, typer.Option(help="Ending in .csv or .xlsx.")]

app = typer.Typer(no_args_is_help=True, help="Write a dataset's results as CSV or Excel.")


@app.command()
def books(
    dataset: DatasetName,
    out: Out,
    as_of: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], help="By default, the data's last day.")
    ] = None,
) -> None:
    """What is on the books: a row for each market and date, with the pickup of that day."""
    import pandas as pd

    from rmcore.desk import books as desk

    with plain_errors():
        require_suffix(out)
        markets = markets_of(Workspace(), dataset)
        day = None if as_of is None else pd.Timestamp(as_of)
        write(desk.export(markets, day), "On the books", out)
    latest = day or max(market.today for market in markets if market.today)
    if behind := [market.name for market in markets if market.today and market.today < latest]:
        typer.echo(f"The data of {', '.join(behind)} ends before {latest:%Y-%m-%d}.")


def markets_of(workspace: Workspace, name: str) -> "list[Market]":
    from rmcore.store import datasets
    from rmcore.store.market import markets

    if (dataset := datasets.find(workspace, name)) is None:
        raise datasets.missing(workspace, name)
    return [market for market in markets(workspace) if market.dataset == dataset]


def require_suffix(out: Path) -> None:
    if out.suffix.lower() not in SUFFIXES:
        raise InputError(f"--out is {out}, but must end in {' or '.join(SUFFIXES)}.")


def write(table: "pd.DataFrame", title: str, out: Path) -> None:
    from rmcore.desk import exports

    is_csv = out.suffix.lower() == ".csv"
    files.write({out: exports.to_csv(table) if is_csv else exports.to_excel({title: table})})
    typer.echo(f"Wrote {len(table):,} rows to {out}.")
