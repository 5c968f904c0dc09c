"""`rmcore export books`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from rmcore.cli.errors import plain_errors
from rmcore.store.workspace import Workspace


def export_books(
    dataset: Annotated[str, typer.Option(help="Its name.")],
    out: Annotated[Path, typer.Option(help="A .csv or .xlsx file.")],
    as_of: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], help="By default, the data's last day.")
    ] = None,
) -> None:
    """Write what is on the books for each market and date, with that day's pickup."""
    import pandas as pd

    from rmcore.desk import books
    from rmcore.desk.reports import exports
    from rmcore.store import files
    from rmcore.store.market import latest_day, of_dataset

    with plain_errors():
        exports.require_ending(out)
        markets = of_dataset(Workspace(), dataset)
        day = None if as_of is None else pd.Timestamp(as_of)
        table = books.export(markets, day)
        files.write({out: exports.by_ending(out, "On the books", table)})
    typer.echo(f"Wrote {len(table):,} rows to {out}.")
    day = day or latest_day(markets)
    if behind := [market.name for market in markets if market.today and market.today < day]:
        typer.echo(f"The data of {', '.join(behind)} ends before {day:%Y-%m-%d}.")
