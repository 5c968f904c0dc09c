"""Estimation runs. Each market is saved as it finishes, so a stopped run loses nothing."""

import json
import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from rmcore.advice.network.routes import RouteNetwork
from rmcore.advice.price_list import PriceLimits
from rmcore.desk import estimation, own_rates
from rmcore.desk.advisor import Advisor
from rmcore.desk.alerts import review
from rmcore.desk.needs import lacks
from rmcore.desk.own_rates import Accepted
from rmcore.desk.prices.lists import PriceList
from rmcore.desk.reports.results import record_of
from rmcore.desk.workers import Pool, at_once, pool_of
from rmcore.errors import InputError
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity.model import ElasticityModel
from rmcore.store import decided_prices, decisions, dismissals, estimates, records, reviews
from rmcore.store.datasets import datasets
from rmcore.store.estimates import Estimate
from rmcore.store.files import DamageError, DiskError
from rmcore.store.market import Market, markets
from rmcore.store.reviews import Alert, Review
from rmcore.store.workspace import Workspace, now

TABLES = ("snapshots", "fares", "events", "reservations", "rates")  # All that a job may read.
TRIES = 3  # A market that takes its worker down so often is the cause, and no bystander.
# A worker died, which fails all jobs under way, or an import has replaced the market's files.
WORTH_ANOTHER_TRY = (BrokenExecutor, DamageError)
WORKER_DIED = (
    "Its worker was stopped each time, perhaps for want of memory. Try rmcore estimate --workers 1."
)


@dataclass(frozen=True)
class MarketStatus:
    """What is stored for a market."""

    market: Market
    estimate: Estimate | None
    review: Review | None
    stale: bool  # The review was made from other inputs, a file is damaged, or a lender is due.

    @property
    def expired(self) -> bool:
        return bool(self.estimate and self.estimate.due <= pd.Timestamp(now()))

    @property
    def due(self) -> bool:
        return self.stale or self.expired


@dataclass(frozen=True)
class Result:
    review: Review
    model: ElasticityModel | None = None  # Only if it is new.
    prices: bytes | None = None
    record: bytes | None = None


@dataclass(frozen=True)
class Job:
    """Everything that a worker needs: it never opens the workspace, or any other file."""

    market: Market
    model: ElasticityModel | None  # Given if it is still good.
    last: ElasticityModel | None
    lenders: dict[str, Advisor]
    routes: RouteNetwork | None
    accepted: Accepted

    @classmethod
    def of(cls, workspace: Workspace, status: MarketStatus, refit: bool) -> "Job":
        market = status.market
        routes = estimation.routes(workspace, market)  # This may store a new estimate.
        newest = (
            next(iter(estimates.history(workspace, market)), None) if routes else status.estimate
        )
        estimate = None if refit or status.expired else newest
        return cls(
            market.packing(TABLES),
            estimate.model if estimate and estimate.serves(market) else None,
            estimation.comparable(workspace, market),
            {
                name: replace(lender, market=lender.market.packing(TABLES if lender.tests else ()))
                for name, lender in estimation.lenders(workspace, market).items()
            },
            routes,
            own_rates.accepted(workspace, market, decisions.log(workspace)),
        )

    def run(self) -> Result:
        market = self.market
        new = None
        failure = None
        if "price" in market.has and not self.model:
            try:
                new = estimation.fit(market, last=self.last)
            except InputError as error:
                failure = str(error)
        costs = Costs.of(market.table("fares"))
        model = self.model or new
        advisor = Advisor(market, model, self.lenders, costs, failure, self.routes, self.accepted)
        prices = None if lacks(market, "prices") else PriceList.of(advisor, PriceLimits())
        return Result(review(advisor), new, prices and prices.packed(), record_of(advisor, prices))


def statuses(workspace: Workspace) -> list[MarketStatus]:
    """Every market with bookings. Tables and models are checked, but not loaded."""
    stored = reviews.latest(workspace)
    latest = estimates.latest(workspace)
    dismissed = dismissals.stored(workspace)
    log = decisions.log(workspace)
    found = []
    for market in markets(workspace):
        if "snapshots" in market.has:
            key = market.dataset.id, market.name
            last, inputs = stored.get(key, (None, None))
            last = last and dismissals.applied(last, dismissed.get(key, {}))
            estimate = latest.get(key)
            stale = inputs != _inputs(market, latest, decided_prices.entries(log, market))
            stale |= bool(estimate and estimate.file.fault())
            found.append(_with_damage(MarketStatus(market, estimate, last, stale)))
    due = {(s.market.dataset.id, s.market.name) for s in found if s.due}
    return [
        replace(s, stale=True)
        if any((s.market.dataset.id, d.source) in due for d in s.market.decided("borrow"))
        else s
        for s in found
    ]


def own_first(every: Sequence[MarketStatus]) -> list[MarketStatus]:
    """Without the samples, once there is other data."""
    return [status for status in every if not status.market.dataset.simulated] or list(every)


def run(
    workspace: Workspace,
    wanted: Sequence[MarketStatus],
    *,
    refit: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[Market, Review]]:
    """Estimate and review the markets, yielding each once it is saved.

    `refit` estimates afresh even where the estimate is still good. A market that is deleted
    meanwhile is left out.
    """
    if not wanted:
        return
    with pool_of(workers, scheduler, len(wanted)) as pool:
        for borrowers in False, True:  # Those who borrow wait for their lenders.
            queue = [s for s in wanted if bool(s.market.decided("borrow")) == borrowers]
            for market, future in _tried(workspace, queue, refit, pool):
                if result := _save(workspace, market, future):
                    yield market, result


def _tried(
    workspace: Workspace, wanted: list[MarketStatus], refit: bool, pool: Pool, tries: int = TRIES
) -> Iterator[tuple[Market, Future[Result]]]:
    """Each market's finished job. Later tries go one at a time, so that none can harm another."""
    queue = wanted[::-1]
    running: dict[Future[Result], Market] = {}
    again = set()
    while queue or running:
        while queue and len(running) < pool.slots:
            status = queue.pop()
            job = at_once(partial(Job.of, workspace, status, refit))
            running[job if job.exception() else pool.submit(job.result().run)] = status.market
        for future in pool.finished(running):
            market = running.pop(future)
            if tries > 1 and isinstance(future.exception(), WORTH_ANOTHER_TRY):
                again.add((market.dataset.id, market.name))
            else:
                yield market, future
    if again:
        left = [s for s in statuses(workspace) if (s.market.dataset.id, s.market.name) in again]
        yield from _tried(workspace, left, refit, replace(pool, slots=1), tries - 1)


def _save(workspace: Workspace, market: Market, future: Future[Result]) -> Review | None:
    """The review that was saved, or None if the dataset is gone."""
    error = future.exception()
    result = Result(Review.failed(_reason(error))) if error else future.result()
    try:
        if result.model:
            estimates.save(workspace, market, result.model)
        else:
            estimates.thin(workspace, market)
    except InputError:
        if _exists(workspace, market):
            raise
    # A crash or a fault of the disk says nothing of the data, so the market stays due.
    settled = error is None or (isinstance(error, InputError) and not isinstance(error, DiskError))
    latest = estimates.latest(workspace, *_sources(market))
    inputs = _inputs(market, latest, decided_prices.entries(decisions.log(workspace), market))
    reviews.save(workspace, market, result.review, inputs if settled else "", result.prices)
    if result.record:
        records.save(workspace, market, result.record)
    if settled:
        dismissals.forget_others(workspace, market, result.review.alerts)
    return result.review if _exists(workspace, market) else None


def _reason(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger(__name__).info("A job failed", exc_info=error)
    return WORKER_DIED if isinstance(error, BrokenExecutor) else f"The run failed: {error!r}"


def _exists(workspace: Workspace, market: Market) -> bool:
    return any(dataset.id == market.dataset.id for dataset in datasets(workspace))


def _with_damage(status: MarketStatus) -> MarketStatus:
    """A damaged table fails the market if a run needs it, and is otherwise one more alert."""
    faults = status.market.faults()
    if needed := [faults[kind] for kind in TABLES if kind in faults]:
        return replace(status, review=Review.failed(str(needed[0])), stale=True)
    if not faults or not status.review:
        return status
    alerts = [Alert("failed", str(fault), "data") for fault in faults.values()]
    return replace(status, review=replace(status.review, alerts=alerts + status.review.alerts))


def _sources(market: Market) -> list[str]:
    return [market.name, *(str(decision.source) for decision in market.decided("borrow"))]


def _inputs(
    market: Market, latest: dict[tuple[int, str], Estimate], accepted: Sequence[int]
) -> str:
    """All that a review depends on."""
    keys = ((market.dataset.id, name) for name in _sources(market))
    used = [latest[key].id for key in keys if key in latest]
    files = [f"{digest}.parquet" for digest in map(market.digest, TABLES) if digest]
    decided = [decision.stored() for decision in market.decisions]
    return json.dumps([files, used, market.dataset.hotel, decided, accepted])
