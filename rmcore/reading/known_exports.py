"""Vendors' exports, each described by a small TOML file in `exports/`."""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from rmcore.errors import InputError
from rmcore.reading.layouts.catalogue import LAYOUTS
from rmcore.reading.options import Options
from rmcore.reading.words import UNKNOWN, Ideas, key, readings

# A translation adds or drops these freely: "Booked" is "Date de réservation" elsewhere.
SLIGHT = frozenset({"date", "day", "number", "count", "code", "id"})
ALIKE = {"booked": "booking", "night": "nights"}


@dataclass(frozen=True)
class KnownExport:
    name: str
    headers: list[str]  # A file that has all of these is this export.
    translated: list[str] = field(default_factory=list)  # So is one with these, in any language.
    tried_on: str = "invented rows"
    layout: str | None = None
    refusal: str | None = None  # Why it cannot be used, in place of a layout.
    note: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # "" means no column.
    exact_total: bool = False  # Whether the total, if there is one, beats the price.
    answers: Mapping[str, Any] = field(default_factory=dict)  # Fields of `Options`.
    keep: Mapping[str, list[str]] = field(default_factory=dict)  # Only rows with these values.

    def mapping(self, headers: Sequence[str]) -> dict[str, str | None]:
        """Its `columns`, as this file spells them."""
        found = {name: self.spelt(header, headers) for name, header in self.columns.items()}
        found = {name: header for name, header in found.items() if header or not self.columns[name]}
        return found | ({"price": None} if self.exact_total and found.get("total") else {})

    def spelt(self, ours: str, texts: Sequence[str]) -> str | None:
        """The first of a file's headers or cells that is one of its own."""
        same = [text for text in texts if ours and key(text) == key(ours)]
        if not same and self.translated:
            same = [text for text in texts if _gists(text) & _gists(ours)]
        return next(iter(same), None)


def _gists(text: str) -> set[Ideas]:
    known = (reading for reading in readings(text) if UNKNOWN not in reading)
    return {frozenset(map(ALIKE.get, rest, rest)) for each in known if (rest := each - SLIGHT)}


@cache
def shipped() -> list[KnownExport]:
    return load(Path(__file__).with_name("exports"))


def load(folder: Path) -> list[KnownExport]:
    return [_parsed(path) for path in sorted(folder.glob("*.toml"))]


def find(headers: Sequence[str], own: Iterable[KnownExport] = ()) -> KnownExport | None:
    """The user's `own` come first."""
    present = set(map(key, headers))
    for export in (*own, *shipped()):
        found = (any(export.spelt(h, headers) for h in it.split("|")) for it in export.translated)
        translated = export.translated and all(found)
        if translated or present.issuperset(map(key, export.headers)):
            return export
    return None


def _parsed(path: Path) -> KnownExport:
    try:
        export = KnownExport(**tomllib.loads(path.read_text(encoding="utf-8-sig")))
        Options(**export.answers)
        texts = [*export.headers, *export.translated, *export.columns.values()]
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
