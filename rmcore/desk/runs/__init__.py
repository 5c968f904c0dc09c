"""A run has three steps: each market's demand, each network once, and each market's prices."""

from rmcore.desk.runs.live import advisor
from rmcore.desk.runs.running import run
from rmcore.desk.runs.status import MarketStatus, own_first, statuses

__all__ = ["MarketStatus", "advisor", "own_first", "run", "statuses"]
