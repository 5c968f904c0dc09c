"""The fee and the tax on a booking."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Costs:
    """What comes off the price: net = price − fixed_fee − tax_rate × price."""

    fixed_fee: float = 0.0
    tax_rate: float = 0.0

    @classmethod
    def of(cls, fares: pd.DataFrame | None) -> "Costs":
        """The straight line through a fares table's differences between fare and net."""
        if fares is None or "net" not in fares:
            return cls()
        known = fares.dropna(subset=["fare", "net"])
        if known["fare"].nunique() < 2:
            return cls()
        rate, fee = np.polyfit(known["fare"], known["fare"] - known["net"], 1)
        return cls(max(0.0, round(float(fee), 2)), float(np.clip(round(rate, 4), 0, 0.9)))

    def net(self, price: np.ndarray) -> np.ndarray:
        return price * (1 - self.tax_rate) - self.fixed_fee
