"""Numbers as people write them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

CURRENCY_CODES = (
    "USD|EUR|GBP|CHF|JPY|CNY|RMB|AUD|CAD|NZD|SGD|HKD|INR|AED|SAR|QAR|SEK|NOK|DKK|ISK|PLN|CZK|HUF"
    "|RON|TRY|RUB|BRL|MXN|ZAR|THB|KRW|IDR|MYR|PHP|VND|TWD|ILS|EGP"
)
CURRENCY = (
    rf"(?i:{CURRENCY_CODES})|[A-Z]{{0,2}}\$|[€£¥￥₹₩₽₺₪฿₫₱円元]|S?Fr\.?|kr\.?|zł|Kč|Ft|Rs\.?|Rp"
)
PLAIN = r"-?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?"
GROUPED = r"-?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"
YES = r"(?i)y|yes|true|t|x|ja|j|oui|s[ií]|wahr|vrai|✓"
NO = r"(?i)n|no|false|f|nein|non|falsch|faux"


@dataclass(frozen=True)
class Numbers:
    """Texts read both ways, with NaN where that way cannot read them."""

    point: np.ndarray
    comma: np.ndarray
    currencies: list[str]

    @classmethod
    def of(cls, texts: pd.Series) -> "Numbers":
        currencies: list[str] = []
        scale = np.ones(len(texts))
        if not texts.str.fullmatch(r"-?[\d.,]*").all():
            signs = texts[texts.str.contains(r"\d") & texts.str.contains(CURRENCY)]
            signs = signs.str.replace(r"[\d\s\xa0.,'’()+−-]", "", regex=True).drop_duplicates()
            currencies = sorted(signs[signs.str.fullmatch(CURRENCY)])
            scale[texts.str.endswith("%").to_numpy(bool)] = 100
            texts = _bare(texts)
        swapped = texts.str.replace(",", ";").str.replace(".", ",").str.replace(";", ".")
        texts = texts.mask(texts.str.contains(";", regex=False), "")
        return cls(
            _floats(texts) / scale, _floats(swapped.mask(texts == "", "")) / scale, currencies
        )

    @property
    def doubtful(self) -> np.ndarray:
        """Texts such as 1.234, which read both ways and differently."""
        return np.abs(self.point - self.comma) > 0

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some text cannot do without."""
        point, comma = np.isnan(self.point), np.isnan(self.comma)
        return {mark for mark, only in ((".", comma & ~point), (",", point & ~comma)) if only.any()}

    def read(self, mark: str) -> np.ndarray:
        first, second = (self.point, self.comma) if mark == "." else (self.comma, self.point)
        return np.where(np.isnan(first), second, first)


def _bare(texts: pd.Series) -> pd.Series:
    """Without currency and spaces between thousands, and with any minus in front."""
    for pattern, replacement in (
        ("[\xa0\u202f\u2009]", " "),
        ("[−–]", "-"),
        (rf" *({CURRENCY}) *| *%$|^['+]|[.,]--?$| *(?i:days?|nights?)$", ""),
        (r"[ '’](\d{3})", r"\1"),
        (r"^\((.*)\)$", r"-\1"),
        (r"^([\d.,]+)-$", r"-\1"),
    ):
        texts = texts.str.replace(pattern, replacement, regex=True)
    return texts


def _floats(texts: pd.Series) -> np.ndarray:
    valid = texts.str.fullmatch(f"{PLAIN}|{GROUPED}").to_numpy(bool)
    values = np.full(len(texts), np.nan)
    values[valid] = pa.array(texts[valid].str.replace(",", "")).cast(pa.float64())
    return np.where(np.abs(values) < 1e15, values, np.nan)
