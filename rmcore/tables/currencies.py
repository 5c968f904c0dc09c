"""A market's currency: an ISO code where that can be told, and else the symbol."""

import re

from rmcore.errors import InputError

# The codes that each symbol or name can stand for.
SYMBOLS = {
    symbol: codes.split()
    for symbols, codes in {
        "€ EURO EUROS": "EUR",
        "£": "GBP",
        "US$": "USD",
        "A$ AU$": "AUD",
        "C$ CA$": "CAD",
        "NZ$": "NZD",
        "S$ SG$": "SGD",
        "HK$": "HKD",
        "R$": "BRL",
        "MX$": "MXN",
        "NT$": "TWD",
        "$": "USD AUD CAD NZD SGD HKD MXN TWD ARS CLP COP FJD",
        "¥ ￥": "JPY CNY",
        "円": "JPY",
        "元 RMB": "CNY",
        "₹": "INR",
        "RS": "INR PKR LKR NPR",
        "₩": "KRW",
        "₽": "RUB",
        "₺": "TRY",
        "₪": "ILS",
        "฿": "THB",
        "₫": "VND",
        "₱": "PHP",
        "FR SFR": "CHF",
        "KR": "SEK NOK DKK ISK",
        "ZŁ": "PLN",
        "KČ": "CZK",
        "FT": "HUF",
        "RP": "IDR",
    }.items()
    for symbol in symbols.split()
}
USUAL = sorted({code for codes in SYMBOLS.values() for code in codes} | {"AED", "ZAR"})
WRITTEN = {"￥": "¥", "KR": "kr", "RS": "Rs"}


def code(text: str) -> str | None:
    """None if the text names no currency."""
    text = text.strip().rstrip(".").upper()
    if text in SYMBOLS:
        return SYMBOLS[text][0] if len(SYMBOLS[text]) == 1 else WRITTEN.get(text, text)
    return text if re.fullmatch(r"[A-Z]{3}|[A-Z]{1,2}\$", text) else None


def named(text: object) -> str:
    if found := code(str(text)):
        return found
    raise InputError(
        f"{text!r} is not a currency. Give a code such as EUR, or a symbol.", "currency"
    )


def common(first: str, second: str) -> str | None:
    """The more exact of two names for one currency, such as $ and USD. None if they are two."""
    if first == second or first in SYMBOLS.get(second.upper(), ()):
        return first
    return second if second in SYMBOLS.get(first.upper(), ()) else None


def agree(first: str | None, second: str | None) -> bool:
    return not (first and second) or common(first, second) is not None


def shared(stored: str | None, added: str | None, what: str) -> str | None:
    """The currency of what is stored and what is added to it, which must be the same."""
    if not (stored and added):
        return stored or added
    if both := common(stored, added):
        return both
    raise InputError(
        f"The amounts of {what} are stored in {stored}, and the new ones are in {added}. "
        f"Currencies are not converted. Export the file in {stored}, or use another dataset."
    )
