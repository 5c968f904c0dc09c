"""The currency of each market's amounts: from their cells, their header or a column of codes."""

import re

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.numbers import CURRENCY, CURRENCY_CODES
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.tables import currencies

EVERY_MARKET = ""
IN_HEADER = (
    rf"(?<![A-Za-z])({CURRENCY_CODES})(?![a-z])|[_(]((?i:{CURRENCY_CODES}))(?![a-z])"
    r"|([A-Z]{0,2}\$|[€£¥₹₩])"
)


def of_markets(mapped: MappedSheet, headers: list[str]) -> dict[str, str]:
    """`headers` hold the amounts. Of a market in several currencies, only one can be kept."""
    told = mapped.options.currency and currencies.named(mapped.options.currency)
    stated = [(header, cells) for header in headers if (cells := _stated(mapped, header))]
    codes = _unified({code for _, cells in stated for code in cells.texts if code})
    if not codes:
        return {EVERY_MARKET: told} if told and headers else {}
    if len(set(codes.values())) == 1:
        return {EVERY_MARKET: _agreed(next(iter(codes.values())), told)}
    rows = _of_rows(stated, codes)
    markets = mapped.markets(required=False).get("market")
    market = pd.Series(EVERY_MARKET if markets is None else markets, rows.index, "str")
    market = market.fillna(EVERY_MARKET)
    found = {}
    pairs = pd.DataFrame({"market": market, "code": rows})[mapped.kept].dropna().drop_duplicates()
    for name, own in pairs.groupby("market")["code"].agg(list).items():
        kept = [code for code in own if len(own) == 1 or (told and currencies.common(code, told))]
        if len(kept) != 1:
            raise InputError(
                f"The amounts{f' of {name}' if name else ''} are in {', '.join(own[:9])}, and "
                "currencies are not converted. Export them in one currency, or keep only one.",
                "currency",
                {code: f"keep only the rows in {code}" for code in own[:9]},
            )
        found[str(name)] = kept[0]
    other = rows.notna() & (rows != market.map(found))
    mapped.leave_out(other.to_numpy(), "In another currency")
    return found


def _stated(mapped: MappedSheet, header: str) -> Cells | None:
    """The currency of each of a column's cells, empty where it has none."""
    cells = mapped.sheet.columns[header]
    if cells.numbers.currencies:
        signs = cells.texts.str.extract(f"({CURRENCY})", expand=False)
        signs = signs.where(cells.texts.str.contains(r"\d"))
        return Cells(cells.codes, _as_codes(signs))
    if found := re.search(IN_HEADER, header):
        code = currencies.code(next(filter(None, found.groups()))) or ""
        return Cells(np.zeros(len(cells.codes), np.int8), pd.Series([code], dtype="str"))
    if "currency" not in mapped:
        return None
    column = mapped.cells("currency")
    return Cells(column.codes, _as_codes(column.texts.mask(column.missing)))


def _as_codes(signs: pd.Series) -> pd.Series:
    codes = {sign: currencies.code(sign) for sign in signs.dropna().unique()}
    return signs.map(codes).fillna("").astype("str")


def _unified(codes: set[str]) -> dict[str, str]:
    """$ beside USD is USD. Beside USD and AUD, it stays a currency of its own."""
    unified = {}
    for code in codes:
        exact = {currencies.common(code, other) for other in codes} - {None, code}
        unified[code] = (exact.pop() if len(exact) == 1 else None) or code
    return unified


def _agreed(stated: str, told: str | None) -> str:
    if agreed := currencies.common(stated, told or stated):
        return agreed
    raise InputError(
        f"The file's amounts are in {stated}, not in {told}. Currencies are not converted."
    )


def _of_rows(stated: list[tuple[str, Cells]], codes: dict[str, str]) -> pd.Series:
    first, cells = stated[0]
    rows = pd.Series(cells.spread(cells.texts.map(codes)), dtype="str")
    for header, cells in stated[1:]:
        own = pd.Series(cells.spread(cells.texts.map(codes)), dtype="str")
        if (clash := rows.notna() & own.notna() & (rows != own)).any():
            raise InputError(
                f"{first} is in {rows[clash].iloc[0]} and {header} in {own[clash].iloc[0]}. "
                "Currencies are not converted. Export both in one, or leave one of them out."
            )
        rows = rows.fillna(own)
    return rows
