"""A market's currency: an ISO code where that can be told, and else the symbol."""

import re
from functools import cache

from babel.core import get_global
from babel.numbers import get_currency_precision, list_currencies

from rmcore.errors import InputError

# The codes that each symbol or name can stand for.
SYMBOLS = {
    symbol: meant.split()
    for symbols, meant in {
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
        "AR$": "ARS",
        "CL$": "CLP",
        "CO$ COL$": "COP",
        "RD$": "DOP",
        "$U": "UYU",
        "$": "USD AUD CAD NZD SGD HKD MXN TWD ARS CLP COP FJD BBD BMD BND BRL BSD BZD CUP CVE DOP "
        "GYD JMD KYD LRD MOP NAD NIO SBD SRD TOP TTD UYU WST XCD",
        "¥ ￥": "JPY CNY",
        "円": "JPY",
        "元 RMB": "CNY",
        "₹": "INR",
        "RS": "INR PKR LKR NPR",
        "₩ 원": "KRW",
        "₽ РУБ": "RUB",
        "₺ TL": "TRY",
        "₪": "ILS",
        "฿ บาท": "THB",
        "₫ Đ": "VND",
        "₱": "PHP",
        "FR SFR": "CHF",
        "KR": "SEK NOK DKK ISK",
        "ZŁ": "PLN",
        "KČ": "CZK",
        "FT": "HUF",
        "RP": "IDR",
        "RM": "MYR",
        "R": "ZAR",
        "DH DHS": "MAD AED",
        "د.م": "MAD",
        "د.إ": "AED",
        "ر.س SR": "SAR",
        "KD": "KWD",
        "E£": "EGP",
        "KSH": "KES",
        "TSH": "TZS",
        "USH": "UGX",
        "₦": "NGN",
        "GH₵ ₵": "GHS",
        "CFA FCFA": "XOF XAF",
        "S/": "PEN",
        "₡": "CRC",
        "₲": "PYG",
        "LEI": "RON MDL",
        "ЛВ": "BGN",
        "KN": "HRK",
        "₴ ГРН": "UAH",
        "₸": "KZT",
        "₾": "GEL",
        "₼": "AZN",
        "֏": "AMD",
        "৳": "BDT",
        "₭": "LAK",
        "₮": "MNT",
        "៛": "KHR",
    }.items()
    for symbol in symbols.split()
}
USUAL = sorted({code for meant in SYMBOLS.values() for code in meant})
CASH_DIGITS = 2  # Their place in Babel's record of a currency.
WRITTEN = {"￥": "¥", "KR": "kr", "RS": "Rs"}


@cache
def codes() -> frozenset[str]:
    """All of ISO 4217, with those that were withdrawn."""
    return frozenset(list_currencies())


def minor_units(currency: str) -> int:
    """The decimals of an amount: 0 for JPY, 3 for KWD, and 2 where the currency is not known."""
    meant = SYMBOLS.get(currency.upper(), [currency.upper()])
    return max(map(get_currency_precision, meant))


def has_no_cents(currency: str) -> bool:
    """Whether its smallest coin is a whole unit, so that its prices often run to thousands."""
    fractions = get_global("currency_fractions").get(currency.upper())
    return fractions is not None and fractions[CASH_DIGITS] == 0


def signs_in(text: str) -> list[str]:
    """The codes and symbols in an amount or a header, as they are written: "$" and "MXN"."""
    found: list[str] = []
    for word in re.findall(r"[^\s\d()（）\[\],:_+'’%−–-]+", text):
        parts = [word] if _is_sign(word) else re.findall(r"[A-Za-z]{3,}|[$€£¥]", word)
        found += filter(_is_sign, parts)
    return found


def _is_sign(word: str) -> bool:
    upper = word.rstrip(".").upper()
    known = upper in SYMBOLS or upper in codes() or re.fullmatch(r"[A-Z]{1,2}\$", word)
    return bool(known) and word != "r"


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
