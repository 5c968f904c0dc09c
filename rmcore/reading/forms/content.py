"""What a column holds, whatever its header says, judged from a sample of its rows."""

import re
from functools import cached_property, lru_cache
from itertools import compress

import numpy as np

from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.numbers import NO, YES
from rmcore.reading.terms import is_foreign
from rmcore.reading.words import PHRASES, status_of

SAMPLED = 2000
GOLDEN_STEP = 0.6180339887  # Its multiples never fall into step with the rows of a curve.
MOSTLY = 0.8
# Parsing dates is slow, so it is tried only on texts of these shapes.
DATE_SHAPE = r"(?!-?\d{1,4}[.,]\d+$).*\d\D+\d.*|\d{5,14}([.,]\d+)?"
LONGEST_TEXT = 200  # More of a cell says no more of its column.
MIN_ROWS_UNIQUE = 8  # Among fewer, distinct values say nothing.
MIN_SHARE_UNIQUE = 0.7
EMAIL = r".*\w@[\w-]+\.\w.*"
NAMED = rf"{PHRASES['given_name']} \S.*|\S+[,/] ?{PHRASES['given_name']}\b.*"
FEW_STATUSES = 6
MOST_STATUSES = 30
MIN_ROWS_NAMES = 3
ROUTE = r" [-–>] |→|^[^ ]+[-–][^ ]+$"


@lru_cache(maxsize=8)
def sampled(size: int) -> np.ndarray:
    """The places of at most SAMPLED rows, spread over all."""
    if size <= SAMPLED:
        return np.arange(size)
    return np.unique((np.arange(SAMPLED) * GOLDEN_STEP % 1 * size).astype(int))


class Content:
    """What every caller needs is worked out at once, and the rest when it is asked for."""

    def __init__(self, cells: Cells) -> None:
        rows = sampled(len(cells.codes))
        # Few texts are all parsed at once, and the reading of the column then reuses that.
        self.cells = cells if len(cells.texts) <= SAMPLED else cells.take(rows)
        self._codes = cells.codes[rows] if self.cells is cells else self.cells.codes
        self._texts = [text[:LONGEST_TEXT] for text in self.cells.listed]
        # The rows that hold each text, with none for those that stand for no value.
        self._weights = np.bincount(self._codes, minlength=len(self._texts)) * ~self.cells.missing
        self.filled = int(self._weights.sum())
        self.labels = list(dict.fromkeys(compress(self._texts, self._weights)))
        self.has_gaps = self.filled < len(self._codes)
        self.varies = len(self.labels) + self.has_gaps > 1
        self._all_differ = len(self.labels) == self.filled >= MIN_ROWS_NAMES
        # Nearly every row has a value of its own, as with names and references.
        self.unique = (
            self.filled >= MIN_ROWS_UNIQUE and len(self.labels) > MIN_SHARE_UNIQUE * self.filled
        )

        self.figures = self.by_row(self.cells.numbers.read("."))  # A number or NaN for each row.
        self.numeric = bool(self._share(~np.isnan(self.cells.numbers.larger)) >= MOSTLY)
        larger = self.by_row(self.cells.numbers.larger)
        self.numbers = larger[~np.isnan(larger) & self.numeric]  # None at all, unless most are.
        self.median = float(np.median(self.numbers)) if self.numeric else np.nan
        self.whole = self.numeric and not (self.numbers % 1).any() and not self.cells.numbers.signs
        # The numbers only tell rows apart.
        self.serial = self.whole and self._all_differ and np.ptp(self.numbers) < 2 * self.filled

    def share(self, pattern: str) -> float:
        """Of the cells that hold anything."""
        return self._share(np.array(list(map(re.compile(pattern).fullmatch, self._texts)), bool))

    def share_between(self, low: float, high: float) -> float:
        return ((self.figures >= low) & (self.figures <= high)).sum() / max(self.filled, 1)

    def _share(self, chosen: np.ndarray) -> float:
        return self._weights[chosen].sum() / max(self.filled, 1)

    @cached_property
    def dated(self) -> bool:
        return self.share(DATE_SHAPE) >= MOSTLY and self._share(self.cells.dated) >= MOSTLY

    @cached_property
    def day(self) -> float:
        """The middle of a column of dates, in days since 1970."""
        days = min(self.cells.days.values(), key=lambda days: np.isnan(days).sum())
        return float(np.nanmedian(days[self._codes]))

    def by_row(self, values: np.ndarray) -> np.ndarray:
        """From one value per text to one per sampled row. All columns sample the same rows."""
        return values[self._codes]

    @cached_property
    def statuses(self) -> dict[str, str]:
        """The labels that are known as statuses, with their meanings."""
        few = self.labels if len(self.labels) <= MOST_STATUSES else []
        return {label: meaning for label in few if (meaning := status_of(label))}

    @cached_property
    def flag(self) -> bool:
        return len(self.labels) <= 2 and self.share(rf"{YES}|{NO}|[01](\.0)?") == 1

    @property
    def worded(self) -> bool:
        return self.filled > 0 and not self.numeric and not self.dated

    @property
    def calendar(self) -> bool:
        """Whether it surely holds dates. Bare numbers are more often prices or references."""
        return self.dated and (not self.numeric or self.share(r"20\d{6}|4\d{4}") == 1)

    @cached_property
    def personal(self) -> bool:
        return self.share(EMAIL) > 0 or self.share(PHRASES["person"]) > 1 - MOSTLY

    @cached_property
    def named(self) -> bool:
        """Whether many cells read like a given name and a surname."""
        return self.share(NAMED) > 1 - MOSTLY and self._in_no_trade_words

    @cached_property
    def free_text(self) -> bool:
        """Whether most rows have words of their own, as with names and addresses."""
        if self.unique:
            shape = r".*[^\W\d_]{4}.*|[^\x00-\u2e7f ]{2}.*"
        elif self._all_differ:
            shape = r".*[^\W\d_]{2}[ ,/]+[^\W\d_]{2}.*"
        else:
            return False
        return self.share(shape) > 0.5 and self._in_no_trade_words

    @cached_property
    def _in_no_trade_words(self) -> bool:
        """Unlike "Double Room", "George Hotel" or "Basel - Bern"."""
        some = self.labels[:50]
        return 2 * sum(is_foreign(s) and not re.search(ROUTE, s) for s in some) > len(some)
