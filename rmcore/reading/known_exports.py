"""Vendors' exports, each described by a small TOML file in `exports/`."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from rmcore.errors import InputError
from rmcore.reading.headers import keys
from rmcore.reading.layouts.catalogue import LAYOUTS
from rmcore.reading.options import Options


@dataclass(frozen=True)
class KnownExport:
    name: str
    headers: list[str]  # A file that has all of these is this export.
    tried_on: str = "invented rows"
    layout: str | None = None
    refusal: str | None = None  # Why it cannot be used, in place of a layout.
    note: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # "" means no column.
    answers: Mapping[str, Any] = field(default_factory=dict)  # Fields of `Options`.
    keep: Mapping[str, list[str]] = field(default_factory=dict)  # Only rows with these values.

    def mapping(self, headers: Iterable[str]) -> dict[str, str | None]:
        """Its `columns`, as this file spells them."""
        spelt = spellings(headers)
        return {
            name: spelt.get(keys(header)[0]) if header else None
            for name, header in self.columns.items()
            if not header or keys(header)[0] in spelt
        }


def spellings(headers: Iterable[str]) -> dict[str, str]:
    return {keys(header)[0]: header for header in reversed(list(headers))}


@cache
def shipped() -> list[KnownExport]:
    return load(Path(__file__).with_name("exports"))


def load(folder: Path) -> list[KnownExport]:
    return [_parsed(path) for path in sorted(folder.glob("*.toml"))]


def find(headers: Iterable[str], own: Iterable[KnownExport] = ()) -> KnownExport | None:
    """The user's `own` come first."""
    present = spellings(headers)
    for export in (*own, *shipped()):
        if all(keys(header)[0] in present for header in export.headers):
            return export
    return None


def _parsed(path: Path) -> KnownExport:
    try:
        export = KnownExport(**tomllib.loads(path.read_text(encoding="utf-8-sig")))
        Options(**export.answers)
        texts = [*export.headers, *export.columns.values()]
        texts += [value for values in export.keep.values() for value in values]
        lists = [export.headers, *export.keep.values()]
        if not all(isinstance(each, list) and each for each in lists):
            raise ValueError("headers, and the values to keep, must be lists")
        if not all(isinstance(text, str) for text in texts):
            raise ValueError("headers and values must be in quotation marks")
        if not export.refusal and export.layout not in LAYOUTS:
            raise ValueError(f"layout must be one of {', '.join(LAYOUTS)}")
        if export.layout and (odd := export.columns.keys() - LAYOUTS[export.layout].fields.keys()):
            raise ValueError(f"{export.layout} has no field {', '.join(sorted(odd))}")
    except (OSError, TypeError, ValueError, AttributeError, KeyError) as error:
        raise InputError(f"{path} describes no export: {error}. Correct or remove it.") from error
    return export
