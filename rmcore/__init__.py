"""Demand, prices and controls for airline and hotel revenue management."""

from rmcore.errors import InputError
from rmcore.pricing.elasticity import fit_elasticity
from rmcore.pricing.fare_adjustment import adjust_fares
from rmcore.tables.reader import read

__all__ = ["InputError", "adjust_fares", "fit_elasticity", "read"]
