"""A file's cells as text. A column keeps each repeated text once, to parse it once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rmcore.reading.forms import dates
from rmcore.reading.forms.numbers import Numbers
from rmcore.reading.words import PHRASES
from rmcore.tables.large_arrays import take

MISSING = f"{PHRASES['missing']}|{PHRASES['error']}"


@dataclass(frozen=True)
class Cells:
    """Row `n` holds `texts[codes[n]]`. Rows are compared by `identities`, as texts can repeat."""

    codes: np.ndarray
    texts: pd.Series

    @classmethod
    def of(cls, values: pa.Array | pa.ChunkedArray | Sequence[str]) -> "Cells":
        """An array of plain texts seldom repeats itself, so looking for repeats does not pay."""
        if not isinstance(values, pa.Array | pa.ChunkedArray):
            values = pa.array(values, pa.string()).dictionary_encode(null_encoding="encode")
        if pa.types.is_dictionary(values.type):
            values = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
            codes = values.indices.to_numpy()
            texts = pc.fill_null(values.dictionary.cast(pa.string()), "")
        else:
            codes = np.arange(len(values), dtype=np.int32)
            texts = values
        cells = cls(codes, pd.Series(texts, dtype="str"))
        if cells._plain:
            return cells
        texts = pc.utf8_trim(pc.utf8_trim_whitespace(texts), " \ufeff\u200b\u200e\u200f\x1a\x00")
        if pc.any(pc.starts_with(texts, '="')).as_py():  # How exports keep zeros from Excel.
            texts = pc.replace_substring_regex(texts, '^="(.*)"$', r"\1")
        return cls(codes, pd.Series(texts, dtype="str"))

    @property
    def identities(self) -> np.ndarray:
        """A number for each row, the same where the text is."""
        return self.spread(pd.factorize(self.texts)[0])

    @cached_property
    def empty(self) -> np.ndarray:
        return np.isnan(self._plain.point) if self._plain else (self.texts == "").to_numpy()

    def __getitem__(self, row: int) -> str:
        return self.texts.iloc[self.codes[row]]

    @cached_property
    def missing(self) -> np.ndarray:
        """Which of the texts stand for no value."""
        return self.says(MISSING) | self.empty

    def says(self, words: str) -> np.ndarray:
        """As `matches`, for a pattern that no number or date in digits fits: these are skipped."""
        found = np.zeros(len(self.texts), bool)
        if self._worded is not None:
            rows, worded = self._worded
            found[rows] = worded.matches(words)
        return found

    @cached_property
    def _worded(self) -> "tuple[np.ndarray, Cells] | None":
        if self._plain or not len(rows := np.flatnonzero(~self.matches("[0-9][0-9:./ -]*"))):
            return None
        return rows, Cells(np.arange(len(rows)), self.texts.take(rows))

    def matches(self, pattern: str) -> np.ndarray:
        if len(self.texts) > 3000:
            return self.texts.str.fullmatch(pattern).to_numpy(bool)
        # Arrow compiles the pattern on every call, which costs more than a few texts do.
        return np.array(list(map(re.compile(pattern).fullmatch, self.listed)), bool)

    @cached_property
    def numbers(self) -> Numbers:
        return self._plain or Numbers.of(self.texts)

    @cached_property
    def _plain(self) -> Numbers | None:
        return Numbers.plain(self.texts)

    @cached_property
    def days(self) -> dict[str, np.ndarray]:
        """The texts as days since 1970, in each order of day, month and year."""
        return dates.days(self.texts)

    @property
    def dated(self) -> np.ndarray:
        """Which of the texts can be dates."""
        return ~np.isnan(np.fmax.reduce(list(self.days.values())))

    @cached_property
    def listed(self) -> list[str]:
        return pa.array(self.texts).to_pylist()

    def spread(self, values: Any) -> np.ndarray:
        """From one value per text to one per row."""
        return take(np.asarray(values), self.codes)

    def where(self, chosen: np.ndarray) -> np.ndarray:
        """The rows that hold one of the chosen texts."""
        return np.flatnonzero(self.spread(chosen)) if chosen.any() else np.empty(0, np.intp)

    def take(self, rows: np.ndarray | slice) -> "Cells":
        """Some rows. Texts that only other rows held go, and so have no say in a format."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.texts)) > 0
        renumbered = (np.cumsum(used, dtype=np.int32) - 1)[codes]
        return Cells(renumbered, self.texts[used].reset_index(drop=True))

    @classmethod
    def stacked(cls, parts: Sequence["Cells"]) -> "Cells":
        """Columns one under the other."""
        codes, texts = pd.factorize(pd.concat([part.texts for part in parts]))
        starts = np.cumsum([0, *(len(part.texts) for part in parts)])
        rows = [codes[start + part.codes] for start, part in zip(starts, parts, strict=False)]
        return cls(np.concatenate(rows), pd.Series(texts, dtype="str"))
