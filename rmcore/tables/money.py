"""Amounts as text, the same in reasons, pages and packs."""

import pandas as pd


def money(amount: float | None, currency: str = "", pattern: str = "z,.0f") -> str:
    """Such as "1,250 EUR". A dash stands for a missing amount."""
    return "–" if pd.isna(amount) else f"{amount:{pattern}} {currency}".strip()


def in_currency(label: str, currency: str) -> str:
    """The heading of a column or an axis of amounts."""
    return f"{label} ({currency})" if currency else label


def currency_of(snapshots: pd.DataFrame) -> str:
    """One market's, or nothing where it is not stated."""
    if "currency" not in snapshots or not (stated := snapshots["currency"].notna()).any():
        return ""
    return str(snapshots["currency"].iloc[stated.argmax()])


def decimals(*prices: float) -> int:
    """As many as it takes to show all of these in full: none, cents, or thousandths."""
    known = [price for price in prices if pd.notna(price)]
    return next((n for n in (0, 2) if all(abs(x - round(x, n)) < 1e-9 for x in known)), 3)


def price_text(price: float, currency: str = "") -> str:
    """A price to charge, such as "169 EUR" or "5.47 EUR"."""
    return money(price, currency, f",.{decimals(price)}f")
