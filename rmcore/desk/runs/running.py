"""Takes markets through the steps. Each is saved as it finishes, so a stopped run loses nothing."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from rmcore.advice.network.routes import RouteNetwork
from rmcore.desk import estimation
from rmcore.desk.advisor import why_no_fit
from rmcore.desk.runs import steps
from rmcore.desk.runs.plan import TABLES, Place, Plan, place_of
from rmcore.desk.runs.status import MarketStatus, must_refit
from rmcore.desk.runs.steps import Demand, Job, Priced
from rmcore.desk.runs.workers import Pool, Work, at_once, pool_of
from rmcore.errors import InputError
from rmcore.store import cache, dismissals, estimates, model_files, records, reviews
from rmcore.store.datasets import datasets
from rmcore.store.files import DamageError, DiskError
from rmcore.store.market import Market
from rmcore.store.reviews import Review
from rmcore.store.workspace import Workspace

TRIES = 3  # A market that takes its worker down so often is the cause, and no bystander.
# A worker died, which fails all jobs under way, or an import has replaced the market's files.
WORTH_ANOTHER_TRY = (BrokenExecutor, DamageError)
WORKER_DIED = (
    "Its worker was stopped each time, perhaps for want of memory. Try rmcore estimate --workers 1."
)
Finished = Iterator[tuple[Market, Review]]


def run(
    workspace: Workspace,
    wanted: Sequence[MarketStatus],
    *,
    refit: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Finished:
    """Review and price the markets, yielding each once it is saved.

    `refit` estimates afresh even where the estimate is still good. A market that is deleted
    meanwhile is left out.
    """
    if not wanted:
        return
    places = [place_of(status.market) for status in wanted]
    with pool_of(workers, scheduler, len(wanted)) as pool:
        for tries_left in reversed(range(TRIES)):
            attempt = Run(workspace, Plan.of(workspace), pool, refit, last_try=not tries_left)
            yield from attempt.of_markets(places)
            if not (places := attempt.again):
                break
            pool = replace(pool, slots=1)  # So that none can harm another.
    cache.keep_only(workspace, Plan.of(workspace).keys_in_use())


@dataclass
class Run:
    workspace: Workspace
    plan: Plan
    pool: Pool
    refit: bool = False
    last_try: bool = True
    again: list[Place] = field(default_factory=list)
    demands: dict[Place, Demand] = field(default_factory=dict)
    # Of the markets whose first step broke off for a reason that says nothing of their data.
    mishaps: dict[Place, BaseException] = field(default_factory=dict)

    def of_markets(self, places: Sequence[Place]) -> Finished:
        wanted = [self.plan.markets[place] for place in places if place in self.plan.markets]
        yield from self.first_step(wanted)
        linked = [market for market in wanted if not self._alone(market)]
        on_network = {
            market.dataset.id: market for market in linked if self.plan.on_network(market)
        }
        networks = {dataset: at_once(partial(self.network, m)) for dataset, m in on_network.items()}

        def pricing(market: Market) -> Work:
            if error := self.mishaps.get(place_of(market)):
                raise error
            network = networks[market.dataset.id].result() if self.plan.on_network(market) else None
            demand = replace(self.demands[place_of(market)], as_leader=None)
            return partial(steps.prices, demand, network and network.bid_prices(market.name))

        for market, future in self._each(linked, pricing):
            yield from self._finish(market, future.exception() or future.result())

    def first_step(self, wanted: Sequence[Market], *, finishing: bool = True) -> Finished:
        """For these and their leaders. It yields those that are `finishing` with it."""
        refits = set(map(place_of, wanted)) if self.refit and finishing else set()
        needed = {place_of(m): m for m in (*wanted, *filter(None, map(self.plan.leader, wanted)))}
        # A market waits for its lenders' estimates and for its leader's demand.
        waves: tuple[list[Market], ...] = [], [], []
        for place, market in needed.items():
            if place not in self.demands and place not in self.mishaps:
                turn = 2 if self.plan.leader(market) else bool(market.decided("borrow"))
                waves[turn].append(market)

        def job(market: Market) -> Work:
            return self.job(market, refit=place_of(market) in refits).run

        for wave in waves:
            left = [m for m in wave if place_of(m) in refits or not self._cached(m)]
            for market, future in self._each(left, job):
                yield from self._take(market, future)

    def network(self, market: Market) -> RouteNetwork | None:
        """The second step, after the first for any partner that lacks it."""
        partners = self.plan.partners(market)
        expired = any(must_refit(self.plan.estimate(partner)) for partner in partners)
        found = None if expired else self._stored_network(market)
        if found:
            return found
        list(self.first_step(partners, finishing=False))
        for partner in partners:
            error = self.mishaps.get(place_of(partner))
            if isinstance(error, WORTH_ANOTHER_TRY) and not self.last_try:
                raise error
        demands = {m.name: self.demands.get(place_of(m)) for m in partners}
        # A market without advice, as one with nothing on sale, takes no seats.
        traffic = {name: x.prospects for name, x in demands.items() if x and x.prospects}
        if not traffic:
            return None
        future = self.pool.submit(partial(steps.network, traffic, market.table("legs")))
        self.pool.finished([future])
        found = future.result()
        if all(demands.values()):
            content = model_files.dump(found, compressed=False)
            cache.save(self.workspace, self.plan.network_key(market), content)
        return found

    def job(self, market: Market, *, refit: bool) -> Job:
        estimate = self.plan.estimate(market)
        good = estimate and estimate.serves(market) and not (refit or must_refit(estimate))
        fit = "price" in market.has and not why_no_fit(market) and not good
        leader = self.plan.leader(market)
        if leader and (error := self.mishaps.get(place_of(leader))):
            raise error
        advisor = estimation.unfitted(self.workspace, market, self.plan.log)
        advisor = replace(
            advisor,
            market=market.packing(TABLES),
            model=estimate.model if estimate and good else None,
            lenders={
                name: replace(lender, market=lender.market.packing(TABLES if lender.tests else ()))
                for name, lender in advisor.lenders.items()
            },
            leader=self.demands[place_of(leader)].as_leader if leader else None,
        )
        last = estimation.comparable(self.workspace, market) if fit else None
        return Job(advisor, fit, last, self.plan.leads(market), self._alone(market))

    def _alone(self, market: Market) -> bool:
        plan = self.plan
        return not (plan.on_network(market) or plan.leads(market) or plan.leader(market))

    def _stored_network(self, market: Market) -> RouteNetwork | None:
        return cache.load(self.workspace, RouteNetwork, self.plan.network_key(market))

    def _cached(self, market: Market) -> bool:
        if self._alone(market) or must_refit(self.plan.estimate(market)):
            return False
        if found := cache.load(self.workspace, Demand, self.plan.demand_key(market)):
            self.demands[place_of(market)] = found
        return found is not None

    def _each(
        self, markets: Sequence[Market], work: Callable[[Market], Work]
    ) -> Iterator[tuple[Market, Future[Any]]]:
        queue = list(markets)[::-1]
        running: dict[Future[Any], Market] = {}
        while queue or running:
            while queue and len(running) < self.pool.slots:
                market = queue.pop()
                made = at_once(partial(work, market))
                running[made if made.exception() else self.pool.submit(made.result())] = market
            for future in self.pool.finished(running):
                yield running.pop(future), future

    def _take(self, market: Market, future: Future[steps.Done]) -> Finished:
        """Keep what the first step gave."""
        error = future.exception()
        done = steps.Done(None) if error else future.result()
        self._keep_estimates(market, done)
        if self._alone(market):
            yield from self._finish(market, error or done.priced)
        elif error and not _settled(error):
            self.mishaps[place_of(market)] = error
        else:
            content = done.demand or model_files.dump(
                Demand(Review.failed(str(error)), market.words)
            )
            self.demands[place_of(market)] = model_files.load(Demand, content)
            cache.save(self.workspace, self.plan.demand_key(market), content)

    def _keep_estimates(self, market: Market, done: steps.Done) -> None:
        try:
            if done.model:
                self.plan.estimated(market, estimates.save(self.workspace, market, done.model))
            elif place_of(market) in self.plan.estimates:
                estimates.thin(self.workspace, market)
        except InputError:
            if self._exists(market):
                raise

    def _finish(self, market: Market, result: Priced | BaseException | None) -> Finished:
        if isinstance(result, WORTH_ANOTHER_TRY) and not self.last_try:
            self.again.append(place_of(market))
            return
        partial_network = self.plan.on_network(market) and any(
            dataset == market.dataset.id for dataset, _ in self.mishaps
        )
        settled = not partial_network and (isinstance(result, Priced) or _settled(result))
        priced = result if isinstance(result, Priced) else Priced(Review.failed(_reason(result)))
        inputs = self.plan.prices_key(market) if settled else ""
        with self.workspace.writing() as db:
            reviews.save(db, market, priced.review, inputs, priced.prices, priced.forecast)
            if priced.record:
                records.save(db, market, priced.record)
            if settled:
                dismissals.forget(db, market, but=priced.review.alerts)
        if self._exists(market):
            yield market, priced.review

    def _exists(self, market: Market) -> bool:
        return any(dataset.id == market.dataset.id for dataset in datasets(self.workspace))


def _settled(error: BaseException | None) -> bool:
    """A crash or a fault of the disk says nothing of the data, so its market stays due."""
    return isinstance(error, InputError) and not isinstance(error, DiskError)


def _reason(error: BaseException | None) -> str:
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger(__name__).info("A job failed", exc_info=error)
    return WORKER_DIED if isinstance(error, BrokenExecutor) else f"The run failed: {error!r}"
