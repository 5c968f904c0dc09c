"""How much is read before a file is refused."""

from rmcore.errors import InputError

LIMITS = {
    "bytes in a file": 2_000_000_000,
    "unpacked bytes": 2_000_000_000,
    "rows": 20_000_000,
    "columns": 2_000,
    "cells": 500_000_000,
    "cells in a worksheet": 50_000_000,
    "expanded rows": 30_000_000,
}
SMALL_FILE = 1_000_000
# A file may unpack to so many times its size. Beyond that, it must really have that many rows.
INFLATION = 60
ROW_BYTES = range(8, 200)
SPARE_CELLS = 3_000_000  # That short lines may leave out.
LONGEST_STAY = 731
LONGEST_LEAD = 3_653


def within(what: str, amount: float) -> None:
    if amount > LIMITS[what]:
        raise InputError(
            f"The limit is {LIMITS[what]:,} {what}, and this file comes to at least "
            f"{amount:,.0f}. Split it into smaller files."
        )


def allowance(packed: int) -> int:
    return INFLATION * max(packed, SMALL_FILE)


def in_proportion(unpacked: int, packed: int, rows: int) -> None:
    """Refuse a file that unpacks to much more than its size, unless its rows explain that."""
    within("unpacked bytes", unpacked)
    if unpacked > allowance(packed) and unpacked // max(rows, 1) not in ROW_BYTES:
        raise InputError(
            f"The limit is {allowance(packed):,} unpacked bytes for a file of this size, unless "
            "they are ordinary rows. Remove long texts, empty rows and unused columns."
        )


def cells_in_text(cells: int, size: int) -> None:
    """Every cell of a table takes at least a byte of its text."""
    within("cells", cells)
    if cells > size + SPARE_CELLS:
        raise InputError(
            "The file is not a table: most of its lines lack most of the columns. Remove the "
            "empty lines, and the columns that are not needed."
        )
