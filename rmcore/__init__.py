"""Demand, prices and controls for airline and hotel revenue management."""

from rmcore.demand.choice.fit import fit_choice
from rmcore.demand.forecasting import forecast
from rmcore.demand.unconstraining import unconstrain
from rmcore.errors import InputError
from rmcore.inventory.network import bid_prices
from rmcore.inventory.protection import protection_levels
from rmcore.pricing.competitors import competitive_set
from rmcore.pricing.elasticity import fit_elasticity
from rmcore.pricing.fare_adjustment import adjust_fares
from rmcore.stats.censored import fit_censored
from rmcore.stats.selection import shortlist
from rmcore.tables.reader import read

__all__ = [
    "InputError",
    "adjust_fares",
    "bid_prices",
    "competitive_set",
    "fit_censored",
    "fit_choice",
    "fit_elasticity",
    "forecast",
    "protection_levels",
    "read",
    "shortlist",
    "unconstrain",
]
