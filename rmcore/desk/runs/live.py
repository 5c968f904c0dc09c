"""A market's advisor for a page. What it takes from other markets is the run's."""

from dataclasses import replace
from threading import Lock

from rmcore.desk import estimation
from rmcore.desk.advisor import Advisor, why_no_fit
from rmcore.desk.runs.plan import Plan, place_of
from rmcore.desk.runs.running import Run
from rmcore.desk.runs.workers import HERE
from rmcore.errors import InputError
from rmcore.pricing.costs import Costs
from rmcore.store import decisions
from rmcore.store.estimates import DEFAULTS, ModelSettings
from rmcore.store.files import DiskError
from rmcore.store.market import Market
from rmcore.store.workspace import Workspace

_solving = Lock()


def advisor(
    workspace: Workspace,
    market: Market,
    settings: ModelSettings = DEFAULTS,
    costs: Costs | None = None,
    *,
    fitted: bool = False,
) -> Advisor:
    """With `fitted`, it has an estimate even if the advice has no use for one."""
    found = estimation.unfitted(workspace, market, decisions.log(workspace), settings)
    found = replace(found, costs=costs or found.costs)
    if "price" in market.has and (fitted or not why_no_fit(market)):
        try:
            found = replace(found, model=estimation.current(workspace, market, settings).model)
        except DiskError:  # No assumption should stand in for an estimate that could be made.
            raise
        except InputError as error:
            found = replace(found, failure=str(error))
    if "connections" not in market.has and not market.size.thin:
        return found
    with _solving:  # Visitors wait for one of them to make what the run has not.
        run = Run(workspace, Plan.of(workspace), HERE)
        if leader := run.plan.leader(market):
            list(run.first_step([leader], finishing=False))
            demand = run.demands.get(place_of(leader))
            found = replace(found, leader=demand.as_leader if demand else None)
        return replace(found, routes=run.network(market) if run.plan.on_network(market) else None)
