"""Rivals' prices: a row for each, or a column for each hotel."""

import re
from typing import Any

import numpy as np
import pandas as pd

from rmcore.errors import InputError
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.sheet import Sheet, omissions
from rmcore.reading.layouts import fields
from rmcore.reading.layouts.booking_counts import CLOSED, availability
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.terms import is_comparison, is_known
from rmcore.reading.words import ENGLISH, PHRASES, UNKNOWN, mentions, words
from rmcore.tables import currencies
from rmcore.tables.limits import within

NO_OFFER = f"{CLOSED}|{PHRASES['no_offer']}"
NAMES_HOTEL = f"{PHRASES['hotel']}|^{PHRASES['own_hotel']}$"
SUMMARY = r"(?i)^\(column|%|\b(avg|average|median|mean|min|max|rank|index|occupancy|demand)\b"
FIGURE = "room rooms seat seats pax revenue adr share pickup on_hand sold booking bookings total id"
FIGURE += " guests capacity group year changed"
UNIT = rf" [(\[]?({'|'.join(currencies.USUAL)}|[$€£¥])[)\]]?$"
LEAST_RATE = 10
MOST_CHEAPER = 5  # Times, than the usual column. Smaller figures are not rates.
MOST_DEARER = 50
MOST_SELLERS_LISTED = 30
# Under a bare name, a column passes for a hotel if its figures are like those of the others.
RATES_ALIKE = 1.5  # Times below the cheapest sure hotel, or above the dearest.
MIN_ROWS_COMPARED = 20
IN_STEP = 0.5  # Rivals' rates rise and fall together. This is the correlation with the rest.
OUT_OF_STEP = 0.2
DOUBTED = {"hotels": "they are hotels' rates", "extras": "leave them out"}


def rates(mapped: MappedSheet) -> pd.DataFrame:
    columns = mapped.markets(required=False) | {"hotel": mapped.text("hotel")} | _shopped(mapped)
    if "cabin" in mapped:
        columns["cabin"] = mapped.text("cabin", required=False)
    if "own" in mapped:
        columns["own"] = mapped.share("own") == 1
    cells = mapped.cells("price")
    mapped.leave_out(cells.where(cells.missing | cells.matches(NO_OFFER)), "No rate on offer")
    if (share := availability(mapped)) is not None:
        mapped.leave_out(share == 0, "Sold out")
    columns["price"] = fields.amount(mapped, "price")
    return _with_own(mapped, fields.table(mapped, columns))


def rate_grid(mapped: MappedSheet) -> pd.DataFrame:
    columns = _shopped(mapped)
    if not (hotels := _hotels(mapped)):
        raise InputError("No column holds a hotel's rates.")
    within("expanded rows", len(hotels) * len(mapped.kept))
    mapped.used |= set(hotels)
    cells = Cells.stacked([mapped.sheet.columns[hotel] for hotel in hotels])
    values = mapped.parse_numbers(cells, "the rates")
    prices = cells.spread(values).reshape(len(hotels), -1)
    no_offer = cells.missing | cells.matches(NO_OFFER)
    odd = cells.spread(~(values > 0) & ~no_offer).reshape(len(hotels), -1) & mapped.kept
    for hotel, rows in zip(hotels, odd, strict=True):
        mapped.left_out.append(omissions(mapped.sheet.lines[rows], f"{hotel} is not a price"))
    if gaps := cells.spread(no_offer).sum():
        mapped.notes.append(f"{gaps:,} cells hold no rate, being sold out or empty.")
    offered = prices.T[mapped.kept]
    row, column = np.nonzero(offered > 0)
    frame = fields.table(mapped, columns).take(row)
    if frame.empty:
        raise InputError("No cell holds a rate.")
    names = pd.Index([re.sub(UNIT, "", hotel) for hotel in hotels])
    hotel = pd.Categorical.from_codes(column, names if names.is_unique else hotels)
    return _with_own(mapped, frame.assign(hotel=hotel, price=offered[row, column]))


def hotel_columns(sheet: Sheet, used: set[str]) -> list[str]:
    """The columns of a grid that hold prices, under a header that can be a hotel's name."""
    levels = {}
    for header in filter(_can_name_hotel, sheet.besides(used)):
        cells = sheet.content(header).cells
        prices = cells.numbers.larger[~cells.missing & ~cells.matches(NO_OFFER)]
        if 2 * (prices >= LEAST_RATE).sum() > len(prices):
            levels[header] = np.nanmedian(prices)
    usual = np.median(list(levels.values()) or 0)
    return [
        header
        for header, level in levels.items()
        if usual / MOST_CHEAPER < level < usual * MOST_DEARER or re.search(PHRASES["hotel"], header)
    ]


def _hotels(mapped: MappedSheet) -> list[str]:
    """A fee under an unknown header looks like a hotel, so what stands out is asked about."""
    hotels = hotel_columns(mapped.sheet, mapped.used)
    odd = _unlike_the_rest(mapped.sheet, hotels) if len(hotels) > 1 else []
    if odd and mapped.options.confirmed not in (True, *DOUBTED):
        shown = "; ".join(f"{h} ({mapped.sheet.examples(h)})" for h in odd[:MOST_SELLERS_LISTED])
        text = f"These figures are unlike the other hotels' rates: {shown}. What are they?"
        raise InputError(
            f'{text} If only some are hotels, add "Hotel" to their headers.', "confirmed", DOUBTED
        )
    return [h for h in hotels if h not in odd or mapped.options.confirmed != "extras"]


def _unlike_the_rest(sheet: Sheet, hotels: list[str]) -> list[str]:
    contents = {hotel: sheet.content(hotel) for hotel in hotels}
    sure = [h for h in hotels if re.search(NAMES_HOTEL, h) or contents[h].share(CLOSED)]
    grid = pd.DataFrame({h: it.by_row(it.cells.numbers.larger) for h, it in contents.items()})
    grid = grid.where(grid > 0)
    level = np.exp(np.log(grid).mean())  # A median would leap between the steps of a ladder.
    usual = level[sure] if sure else level.quantile([0.5], interpolation="higher")
    odd = ~level.between(usual.min() / RATES_ALIKE, usual.max() * RATES_ALIKE)
    if len(grid) >= MIN_ROWS_COMPARED:
        moves = ((grid - grid.mean()) / grid.std()).fillna(0)
        rest = moves.rsub(moves.sum(axis=1), axis=0)
        step = (moves * rest).sum() / np.sqrt((moves**2).sum() * (rest**2).sum())
        odd |= (grid.nunique() == 1) | ((step < OUT_OF_STEP) & (step.median() > IN_STEP))
    return [hotel for hotel in hotels if odd[hotel] and hotel not in sure]


def _can_name_hotel(header: str) -> bool:
    if re.fullmatch(PHRASES["own_hotel"], header):
        return True
    if is_known(header) or is_comparison(header) or re.search(SUMMARY, header):
        return False
    if re.search(PHRASES["hotel"], header):
        return True
    english = " ".join(word for word in words(header) if word in ENGLISH)
    # A name such as "Astoria" can be a word in some language, so few foreign words rule it out.
    if mentions(english, FIGURE) or mentions(header, "fee tax paid payment id"):
        return False
    return not english or mentions(header, UNKNOWN)  # Trade words alone are no proper name.


def _shopped(mapped: MappedSheet) -> dict[str, Any]:
    if "departure_date" in mapped.columns:
        night = mapped.day("departure_date")
        days = fields.days_before(mapped, night, "snapshot_date")
    else:
        days = fields.days_before(mapped, None, "snapshot_date")
        today = mapped.day("snapshot_date") if "snapshot_date" in mapped else mapped.as_of()
        if today is None:
            text = "No column holds the date of the stay or flight. On which day was this shopped?"
            raise InputError(text, "as_of")
        night = today + days
    mapped.leave_out(days < 0, "Shopped after the stay night")
    return {"departure_date": night, "days_before": days}


def _with_own(mapped: MappedSheet, frame: pd.DataFrame) -> pd.DataFrame:
    """The user's own rates are marked, to become the price on offer."""
    sellers = list(frame["hotel"].unique())
    if (told := mapped.options.own_hotel) is None:
        own = [seller for seller in sellers if re.fullmatch(PHRASES["own_hotel"], seller)]
    elif not (own := [seller for seller in sellers if seller.casefold() == told.casefold()]):
        choices = {seller: seller for seller in sellers[:MOST_SELLERS_LISTED]}
        raise InputError(f"The rate shop has no {told!r}. Which is yours?", "own_hotel", choices)
    return frame.assign(own=frame["hotel"].isin(own)) if own else frame
