"""A command ends on bad input with its message alone."""

from collections.abc import Iterator
from contextlib import contextmanager

import typer

from rmcore.errors import InputError


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        typer.echo(error, err=True)
        raise typer.Exit(1) from None
