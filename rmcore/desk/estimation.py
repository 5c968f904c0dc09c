"""When a market is estimated again, and the advisor that its estimate gives."""

from contextlib import suppress
from dataclasses import asdict, replace
from threading import Lock

from rmcore.advice.network.routes import RouteNetwork
from rmcore.desk import networks, own_rates
from rmcore.desk.advisor import Advisor
from rmcore.errors import InputError
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity import suspicion
from rmcore.pricing.elasticity.model import ElasticityModel, fit_elasticity
from rmcore.store import decisions, estimates, model_files
from rmcore.store.estimates import DEFAULTS, METHOD, Estimate, ModelSettings
from rmcore.store.files import DiskError
from rmcore.store.market import Market, markets, peers
from rmcore.store.workspace import Workspace

_fitting = Lock()


def current(workspace: Workspace, market: Market, settings: ModelSettings = DEFAULTS) -> Estimate:
    """The stored estimate for the market's present data, which is made if there is none."""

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
    fitted = fit_elasticity(market.history, events=market.table("events"), **asdict(settings))
    model = model_files.as_stored(fitted)
    if last is None:
        return model
    change = last.elasticity, last.elasticity_error, model.elasticity, model.elasticity_error
    return model.doubting(suspicion.of_change(*change))


def advisor(
    workspace: Workspace,
    market: Market,
    settings: ModelSettings = DEFAULTS,
    costs: Costs | None = None,
) -> Advisor:
    """The current estimate with the market's decisions applied. Advice can do without one."""
    alone = _alone(workspace, market, settings, costs)
    return replace(alone, routes=routes(workspace, market, settings))


def routes(
    workspace: Workspace, market: Market, settings: ModelSettings = DEFAULTS
) -> RouteNetwork | None:
    """The network that the market is part of. It is solved once for all of them."""
    if "connections" not in market.has:
        return None
    advisors = []
    for other in networks.partners(market, markets(workspace)):
        with suppress(InputError):  # Its own pages say what is wrong with it.
            advisors.append(
                _alone(workspace, market if other.name == market.name else other, settings)
            )
    return networks.route_network(advisors)


def _alone(
    workspace: Workspace, market: Market, settings: ModelSettings, costs: Costs | None = None
) -> Advisor:
    model, failure = None, None
    try:
        model = current(workspace, market, settings).model if "price" in market.has else None
    except DiskError:  # No assumption should stand in for an estimate that could be made.
        raise
    except InputError as error:
        failure = str(error)
    costs = costs or Costs.of(market.table("fares"))
    accepted = own_rates.accepted(workspace, market, decisions.log(workspace))
    borrowed = lenders(workspace, market, settings)
    return Advisor(market, model, borrowed, costs, failure, accepted=accepted)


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
