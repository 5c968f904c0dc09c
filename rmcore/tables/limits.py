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
LONGEST_STAY = 731
LONGEST_LEAD = 3_653


def within(what: str, amount: float) -> None:
    if amount > LIMITS[what]:
        raise InputError(
            f"The limit is {LIMITS[what]:,} {what}, and this file comes to at least "
            f"{amount:,.0f}. Split it into smaller files."
        )
