"""When a market is estimated again, and the advisor that its estimate gives."""

from collections.abc import Sequence
from dataclasses import asdict
from threading import Lock

from rmcore.desk import own_rates
from rmcore.desk.advisor import Advisor
from rmcore.errors import InputError
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity import suspicion
from rmcore.pricing.elasticity.model import ElasticityModel, fit_elasticity
from rmcore.store import estimates, model_files
from rmcore.store.decisions import LogEntry
from rmcore.store.estimates import DEFAULTS, METHOD, Estimate, ModelSettings
from rmcore.store.files import DiskError
from rmcore.store.market import Market, peers
from rmcore.store.workspace import Workspace

_fitting = Lock()


def current(workspace: Workspace, market: Market, settings: ModelSettings = DEFAULTS) -> Estimate:
    """The stored estimate that serves the market's present data, which is made if there is none."""

    def stored() -> Estimate | None:
        newest = next(iter(estimates.history(workspace, market, settings)), None)
        return newest if newest and newest.serves(market) else None

    if found := stored():
        return found
    with _fitting:  # Visitors who open a market together wait for one estimate.
        if found := stored():
            return found
        model = fit(market, settings, comparable(workspace, market, settings))
        return estimates.save(workspace, market, model, settings)


def comparable(
    workspace: Workspace, market: Market, settings: ModelSettings = DEFAULTS
) -> ElasticityModel | None:
    """The last model of other data, to spot a jump. Leaving out bad data is meant to move it."""
    data, left_out = estimates.inputs(market)
    earlier = estimates.history(workspace, market, settings)
    last = next((e for e in earlier if e.data != data and not e.file.fault()), None)
    return last.model if last and (last.decisions, last.method) == (left_out, METHOD) else None


def fit(
    market: Market, settings: ModelSettings = DEFAULTS, last: ElasticityModel | None = None
) -> ElasticityModel:
    history = market.to_learn_from(market.totals)
    fitted = fit_elasticity(history, events=market.table("events"), **asdict(settings))
    model = model_files.as_stored(fitted)
    if last is None:
        return model
    change = last.elasticity, last.elasticity_error, model.elasticity, model.elasticity_error
    return model.doubting(suspicion.of_change(*change))


def unfitted(
    workspace: Workspace,
    market: Market,
    log: Sequence[LogEntry],
    settings: ModelSettings = DEFAULTS,
) -> Advisor:
    """The market's advisor, as yet without its own estimate."""
    costs = Costs.of(market.table("fares"))
    accepted = own_rates.accepted(workspace, market, log)
    return Advisor(market, None, lenders(workspace, market, settings), costs, accepted=accepted)


def lenders(
    workspace: Workspace, market: Market, settings: ModelSettings = DEFAULTS
) -> dict[str, Advisor]:
    """The markets whose own sensitivity this one borrows."""
    found = {}
    for name in {str(decision.source) for decision in market.decided("borrow")}:
        try:
            lender = next(m for m in peers(workspace, market) if m.name == name)
            found[name] = Advisor(lender, current(workspace, lender, settings).model, {}, Costs())
        except DiskError:
            raise
        except (InputError, StopIteration) as error:
            raise InputError(
                f"{market.name} cannot borrow from {name}. {str(error) or 'It has no prices.'}"
            ) from error
    return found
