"""The `rmcore` command."""

import runpy
import sys
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def main() -> None:
    """Revenue Desk. The workspace is the folder in RMCORE_HOME, or your data directory."""


@app.command()
def serve(port: Annotated[int, typer.Option(min=1, max=65535)] = 8501) -> None:
    """Start the dashboard on this computer."""
    root = Path(__file__).parents[1]
    installed = root / "revenue_desk"
    script = (installed if installed.is_dir() else root) / "app.py"
    sys.argv = ["streamlit", "run", str(script), "--server.address=127.0.0.1"]
    sys.argv += [f"--server.port={port}"]
    runpy.run_module("streamlit", run_name="__main__")
