from .advice.network.hurdles import hurdle_rates
from .advice.price_tests.plan import plan_price_test
from .advice.price_tests.result import read_price_test
from .advice.recommendation import recommend
from .demand.books.by_date import on_the_books
from .demand.choice.fit import fit_choice
from .demand.forecast.finals import forecast
from .demand.unconstraining.estimate import unconstrain
from .errors import InputError
from .inventory.network import bid_prices
from .inventory.protection import protection_levels
from .pricing.competitors.regression import competitive_set
from .pricing.elasticity.model import fit_elasticity
from .pricing.fare_adjustment import adjust_fares
from .reading.reader import read
from .stats.censored import fit_censored
from .stats.selection import shortlist

__all__ = [
    "InputError",
    "adjust_fares",
    "bid_prices",
    "competitive_set",
    "fit_censored",
    "fit_choice",
    "fit_elasticity",
    "forecast",
    "hurdle_rates",
    "on_the_books",
    "plan_price_test",
    "protection_levels",
    "read",
    "read_price_test",
    "recommend",
    "shortlist",
    "unconstrain",
]
