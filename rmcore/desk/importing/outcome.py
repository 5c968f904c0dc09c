"""An import under way: the tables as they will be, and what the user should know of them."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from rmcore.store import recipes
from rmcore.store.contents import Contents
from rmcore.store.datasets import Dataset
from rmcore.store.files import DamageError
from rmcore.tables.derived import derive
from rmcore.tables.snapshots import net_bookings


@dataclass(frozen=True)
class Concern:
    """A reason not to save without a confirmation."""

    code: str
    text: str


@dataclass(frozen=True)
class Totals:
    """Over all dates."""

    on_hand: float = 0.0
    revenue: float = np.nan

    @classmethod
    def of(cls, snapshots: pd.DataFrame | None) -> "Totals":
        if snapshots is None:
            return cls()
        revenue = snapshots["revenue"].sum(min_count=1) if "revenue" in snapshots else np.nan
        return cls(float(net_bookings(snapshots).sum()), float(revenue))


@dataclass
class Outcome:
    dataset: Dataset  # Its id is 0 while it is new.
    contents: Contents
    currency: str = ""  # Of the files that state none.
    correct: bool = False
    correctable: bool = False  # Whether a list differs from what is stored of earlier days.
    concerns: list[Concern] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tally: Counter[str] = field(default_factory=Counter)  # Of reservations, by what befell them.
    before: dict[str, Totals] = field(default_factory=dict)  # For each market that gets bookings.
    after: dict[str, Totals] = field(default_factory=dict)

    def doubt(self, code: str, text: str) -> None:
        self.concerns.append(Concern(code, text))

    def moved(self, market: str, before: Totals, after: Totals) -> None:
        self.before.setdefault(market, before)
        self.after[market] = after

    def stored(self, kind: str, market: str = "") -> pd.DataFrame | None:
        """None if there is no such table, or if it is damaged: the import then takes its place."""
        try:
            return self.contents.frame(kind, market)
        except DamageError:
            file = self.contents.file(kind, market)
            rest = f"the earlier exports too, or files/{file.path.name} from a backup"
            if kind == "reservations":  # Stored references are digests, which no list matches.
                rest = "a list of all reservations"
            self.notes.append(
                f"The file with {file.holds} was damaged or missing, so this import takes its "
                f"place. It had {self.contents.summary(kind, market)['rows']:,} rows. If they are "
                f"not all in this import, import {rest}."
            )
            self.contents.remove(kind, market)
            return None

    def bookings(self, market: str) -> pd.DataFrame:
        """The snapshots that its counts and its list give, with nothing joined."""
        recipe = replace(recipes.recipe(self.contents, market), joined=(), promised=())
        return derive(recipe, lambda kind: self.contents.frame(kind, market))
