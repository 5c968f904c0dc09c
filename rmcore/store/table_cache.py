"""The tables that were last read or derived, kept in memory for all threads."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock

import pandas as pd

MOST_TABLES = 48
MOST_CELLS = 20_000_000  # About 160 MB. The newest table stays, however large.

_kept: OrderedDict[Hashable, pd.DataFrame] = OrderedDict()
_lock = Lock()


def kept(key: Hashable, make: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """`key` must name all that the table is made from. Callers may change what they get."""
    with _lock:
        table = _kept.get(key)
    if table is None:
        table = make()
    with _lock:
        _kept[key] = table
        _kept.move_to_end(key)
        while len(_kept) > MOST_TABLES or (len(_kept) > 1 and _cells() > MOST_CELLS):
            _kept.popitem(last=False)
    return table.copy(deep=False)


def _cells() -> int:
    return sum(table.size for table in _kept.values())
