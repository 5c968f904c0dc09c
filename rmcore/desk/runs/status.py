"""What is stored for each market, and whether it is due."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from rmcore.desk.runs.plan import TABLES, Plan, place_of
from rmcore.store import decided_prices, dismissals, reviews
from rmcore.store.estimates import Estimate
from rmcore.store.market import Market
from rmcore.store.reviews import Alert, Review
from rmcore.store.workspace import Workspace, now


@dataclass(frozen=True)
class MarketStatus:
    market: Market
    estimate: Estimate | None
    review: Review | None
    due: bool  # The review is of other inputs, or an estimate that it rests on must be made again.


def must_refit(estimate: Estimate | None) -> bool:
    return bool(estimate and (estimate.due <= pd.Timestamp(now()) or estimate.file.fault()))


def statuses(workspace: Workspace) -> list[MarketStatus]:
    """Every market with bookings. Tables and models are checked, but not loaded."""
    plan = Plan.of(workspace)
    stored = reviews.latest(workspace)
    dismissed = dismissals.stored(workspace)
    decided = decided_prices.days_decided(plan.log)
    refits = {place for place, market in plan.markets.items() if must_refit(plan.estimate(market))}
    networks = {place[0] for place in refits if plan.on_network(plan.markets[place])}
    found = []
    for place, market in plan.markets.items():
        review, inputs = stored.get(place, (None, None))
        if review:
            review = dismissals.applied(review, dismissed.get(place, {}))
        if review and (*place, market.today) in decided:  # Someone has seen to its prices today.
            review = replace(review, alerts=[a for a in review.alerts if a.kind != "prices"])
        due = inputs != plan.prices_key(market)
        due |= not refits.isdisjoint([place, *map(place_of, plan.sources(market))])
        due |= place[0] in networks and plan.on_network(market)
        found.append(_with_damage(MarketStatus(market, plan.estimate(market), review, due)))
    return found


def own_first(every: Sequence[MarketStatus]) -> list[MarketStatus]:
    """Without the samples, once there is other data."""
    return [status for status in every if not status.market.dataset.simulated] or list(every)


def _with_damage(status: MarketStatus) -> MarketStatus:
    """A damaged table fails the market if a run needs it, and is otherwise one more alert."""
    faults = status.market.faults()
    if needed := [faults[kind] for kind in TABLES if kind in faults]:
        return replace(status, review=Review.failed(str(needed[0])), due=True)
    if not faults or not status.review:
        return status
    alerts = [Alert("failed", str(fault), "data") for fault in faults.values()]
    return replace(status, review=replace(status.review, alerts=alerts + status.review.alerts))
