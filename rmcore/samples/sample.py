"""What the sample datasets have in common."""

from dataclasses import dataclass

import pandas as pd

TODAY = pd.Timestamp("2026-06-01")


@dataclass(frozen=True)
class Sample:
    """A dataset as the workspace stores it: for each kind of table, its parts."""

    tables: dict[str, list[pd.DataFrame]]
    hotel: bool = False
    currency: str = "EUR"
