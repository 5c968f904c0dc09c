"""The currency of each market's amounts: from their cells, their header or a column of codes."""

import re
from functools import reduce

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms.cells import Cells
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.words import ENGLISH
from rmcore.tables import currencies
from rmcore.tables.ordering import distinct

EVERY_MARKET = ""
UNCONVERTED = "Currencies are not converted."


def of_markets(mapped: MappedSheet, headers: list[str]) -> dict[str, str]:
    """`headers` hold the amounts. Of a market in several currencies, only one can be kept."""
    told = mapped.options.currency and currencies.named(mapped.options.currency)
    stated = [(header, cells) for header in headers if (cells := _stated(mapped, header))]
    signs = [sign for header in headers for sign in mapped.sheet.columns[header].numbers.signs]
    codes = _unified({code for _, cells in stated for code in cells.texts if code}, signs)
    if not codes:
        return {EVERY_MARKET: told} if told and headers else {}
    if len(set(codes.values())) == 1:
        only = min(codes.values())
        if agreed := currencies.common(only, told or only):
            return {EVERY_MARKET: agreed}
        raise InputError(f"The file's amounts are in {only}, not in {told}. {UNCONVERTED}")
    rows = _of_rows(stated, codes)
    markets = mapped.markets(required=False).get("market")
    market = pd.Series(EVERY_MARKET if markets is None else markets, rows.index, "str")
    market = market.fillna(EVERY_MARKET)
    found = {}
    pairs = pd.DataFrame({"market": market, "code": rows})[mapped.kept].dropna().drop_duplicates()
    for name, own in pairs.groupby("market")["code"].agg(list).items():
        kept = [code for code in own if len(own) == 1 or (told and currencies.common(code, told))]
        kept = [told] if told in kept else kept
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
    """The currency of each of a column's cells, empty where it has none.

    A cell's own sign counts first. Its header or a column of codes can say which dollar it is.
    """
    cells = mapped.sheet.columns[header]
    sources = []
    if cells.numbers.signs:
        shapes = cells.texts.str.normalize("NFKC").str.replace(r"\d[\d.,]*", " ", regex=True)
        sources.append(Cells(cells.codes, _as_codes(shapes.where(cells.matches(r".*\d.*")))))
    if code := _in_header(header):
        sources.append(Cells(np.zeros(len(cells.codes), np.int8), pd.Series([code], dtype="str")))
    if "currency" in mapped:
        column = mapped.cells("currency")
        texts = column.texts.mask(column.missing, "")
        sources.append(Cells(column.codes, texts.map(currencies.code).fillna("").astype("str")))
    if len(sources) <= 1:
        return next(iter(sources), None)
    number, first = distinct(source.codes for source in sources)
    together = [" ".join(source[row] for source in sources) for row in first]
    return Cells(number, _as_codes(pd.Series(together, dtype="str")))


def _in_header(header: str) -> str:
    """A sign made of letters, such as "mad" or "Ft", counts only where it is set apart as one."""
    for sign in currencies.signs_in(re.sub(r"(?<=[a-z])(?=[A-Z]{3})", " ", header)):
        apart = f"({sign})" in header
        coded = len(sign) == 3 and (sign.isupper() or f"_{sign}" in header)
        if apart or not sign.isalpha() or (coded and sign.lower() not in ENGLISH):
            return currencies.code(sign) or ""
    return ""


def _as_codes(texts: pd.Series) -> pd.Series:
    """The first sign of each text, made exact by those that agree with it."""

    def exact(text: str) -> str:
        codes = [currencies.named(sign) for sign in currencies.signs_in(text)] or [""]
        return reduce(lambda first, other: currencies.common(first, other) or first, codes)

    codes = {text: exact(text) for text in texts.dropna().unique()}
    return texts.map(codes).fillna("").astype("str")


def _unified(codes: set[str], signs: list[str]) -> dict[str, str]:
    """$ beside USD is USD. Beside USD and AUD, or a sign such as MX$, it is one of its own."""
    if any(re.fullmatch(r"\w+\$", sign) for sign in signs):
        return {code: code for code in codes}
    unified = {}
    for code in codes:
        exact = {currencies.common(code, other) for other in codes} - {None, code}
        unified[code] = (exact.pop() if len(exact) == 1 else None) or code
    return unified


def _of_rows(stated: list[tuple[str, Cells]], codes: dict[str, str]) -> pd.Series:
    first, cells = stated[0]
    rows = pd.Series(cells.spread(cells.texts.map(codes)), dtype="str")
    for header, cells in stated[1:]:
        own = pd.Series(cells.spread(cells.texts.map(codes)), dtype="str")
        if (clash := rows.notna() & own.notna() & (rows != own)).any():
            raise InputError(
                f"{first} is in {rows[clash].iloc[0]} and {header} in {own[clash].iloc[0]}. "
                f"{UNCONVERTED} Export both in one, or leave one of them out."
            )
        rows = rows.fillna(own)
    return rows
