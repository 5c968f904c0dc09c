"""Numbers as people write them."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rmcore.reading.words import cell_pattern
from rmcore.tables import currencies

MOST_SHAPES = 300  # Of cells without their digits. With more, a column holds no amounts.
LONGEST_SHAPE = 40
UNITS = r"(?i:days?|nights?|nts?|pax|seats?|rooms?|rms?|rns?|tickets?|bookings?|pcs|units?)\.?"
LARGEST = 1e15
YES = cell_pattern("yes")
NO = cell_pattern("no")


@dataclass(frozen=True)
class Numbers:
    """Texts read both ways, with NaN where that way cannot read them."""

    point: np.ndarray
    comma: np.ndarray
    signs: list[str]  # Of currencies.

    @classmethod
    def of(cls, column: pd.Series) -> "Numbers":
        texts = _arrow(column).combine_chunks()
        signs: set[str] = set()
        scale: int | np.ndarray = 1
        numbered = pc.match_substring_regex(texts, r"\pN")
        if not pc.any(numbered).as_py():
            return cls(np.full(len(texts), np.nan), np.full(len(texts), np.nan), [])
        if not pc.all(pc.match_substring_regex(texts, r"^-?[\d.,]*$")).as_py():
            texts = pc.utf8_normalize(texts, "NFKC")
            shapes = pc.unique(
                pc.replace_substring_regex(texts.filter(numbered), r"\d[\d.,]*", " ")
            )
            for shape in shapes[:MOST_SHAPES].to_pylist():
                signs.update(currencies.signs_in(shape[:LONGEST_SHAPE]))
            scale = np.where(pc.ends_with(texts, "%"), 100, 1)
            texts = _bare(texts, signs)
        return cls(_floats(texts, ".", ",") / scale, _floats(texts, ",", ".") / scale, [*signs])

    @classmethod
    def plain(cls, column: pd.Series) -> "Numbers | None":
        """The same, much faster, if each text is empty or as a program would write it."""
        texts = _arrow(column)
        lengths = np.asarray(pc.binary_length(texts))
        filled = texts if lengths.all() else pc.if_else(lengths == 0, None, texts)
        try:
            filled[:20].cast(pa.float64())  # A cast that fails is slow on a long column.
            point = np.asarray(filled.cast(pa.float64()))
        except pa.ArrowInvalid:
            return None
        if np.count_nonzero((point < LARGEST) & (point > -LARGEST)) < np.count_nonzero(lengths):
            return None
        dot = np.asarray(pc.find_substring(texts, "."))
        comma = np.where(dot < 0, point, np.nan)
        if (grouped := (dot > 0) & (dot == lengths - 4)).any():
            comma[grouped] = _floats(texts.filter(grouped), ",", ".")
        return cls(point, comma, [])

    @cached_property
    def doubtful(self) -> np.ndarray:
        """Texts such as 1.234, which read both ways and differently."""
        return (self.point < self.comma) | (self.point > self.comma)

    @property
    def larger(self) -> np.ndarray:
        """With 1.234 as a thousand and more, which is the likelier for an amount."""
        return np.fmax(self.point, self.comma)

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some text cannot do without."""
        point, comma = np.isnan(self.point), np.isnan(self.comma)
        return {mark for mark, only in ((".", comma & ~point), (",", point & ~comma)) if only.any()}

    def read(self, mark: str) -> np.ndarray:
        first, second = (self.point, self.comma) if mark == "." else (self.comma, self.point)
        return np.where(np.isnan(first), second, first)


def _arrow(column: pd.Series) -> pa.ChunkedArray:
    texts = pa.array(column)
    return texts if isinstance(texts, pa.ChunkedArray) else pa.chunked_array([texts])


def _bare(texts: pa.Array, signs: set[str]) -> pa.Array:
    """Without currency and spaces between thousands, and with any minus in front."""
    sign = "|".join(map(re.escape, sorted(signs, key=len, reverse=True))) or "%$"
    for pattern, replacement in (
        ("[−–]", "-"),
        (rf" *{UNITS}$| *({sign}) *| *%$|^['+]|[.,]--?$", ""),
        (r"[ '’](\d{3})", r"\1"),
        (r"^\((.*)\)$", r"-\1"),
        (r"^([\d.,]+)-$", r"-\1"),
    ):
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    return texts


def _floats(texts: pa.Array, mark: str, group: str) -> np.ndarray:
    plain = rf"(\d+[{mark}]?\d*|[{mark}]\d+)([eE][+-]?\d{{1,3}})?"
    grouped = rf"[1-9]\d{{0,2}}([{group}]\d{{2,3}})*[{group}]\d{{3}}([{mark}]\d*)?"
    valid = pc.if_else(pc.match_substring_regex(texts, f"^-?({plain}|{grouped})$"), texts, None)
    values = pc.replace_substring(pc.replace_substring(valid, group, ""), mark, ".")
    values = np.asarray(values.cast(pa.float64()))
    return np.where(np.abs(values) < LARGEST, values, np.nan)
