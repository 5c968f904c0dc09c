"""Estimation runs. Each market is saved as it finishes, so a stopped run loses nothing."""

import json
import logging
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from rmcore.desk import estimation
from rmcore.desk.advisor import Advisor
from rmcore.desk.alerts import review
from rmcore.errors import InputError
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity.model import ElasticityModel
from rmcore.store import estimates, reviews
from rmcore.store.estimates import Estimate
from rmcore.store.market import Market, markets
from rmcore.store.reviews import Review
from rmcore.store.workspace import Workspace, now

Result = tuple[ElasticityModel | None, Review]  # The model only if it is new.
Submit = Callable[[Callable[[], Result]], Future[Result]]
TABLES = ("snapshots", "fares", "events")
WORKER_SETTINGS = {
    # A worker has one core.
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # It keeps its memory from job to job, which is quicker than asking for it again, and no leak.
    **dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TOP_PAD_"), str(2**25)),
    **dict.fromkeys(("MALLOC_TRIM_THRESHOLD_", "LOKY_MAX_MEMORY_LEAK_SIZE"), str(2 * 10**9)),
}


@dataclass(frozen=True)
class MarketStatus:
    """What is stored for a market."""

    market: Market
    estimate: Estimate | None
    review: Review | None
    stale: bool  # The review was made from other inputs, or a lender is due.

    @property
    def expired(self) -> bool:
        return bool(self.estimate and self.estimate.due <= pd.Timestamp(now()))

    @property
    def due(self) -> bool:
        return self.stale or self.expired


@dataclass(frozen=True)
class Job:
    """Everything that a worker needs: it never opens the workspace."""

    market: Market
    tables: dict[str, bytes]
    model: ElasticityModel | None  # Given if it is still good.
    last: ElasticityModel | None
    lenders: dict[str, Advisor]

    def run(self) -> Result:
        with tempfile.TemporaryDirectory() as folder:
            files = {kind: Path(folder, self.market.files[kind].name) for kind in self.tables}
            for kind, path in files.items():
                path.write_bytes(self.tables[kind])
            market = replace(self.market, files=files)
            new, failure = None, None
            if "price" in market.has and not self.model:
                try:
                    new = estimation.fit(market, last=self.last)
                except InputError as error:
                    failure = str(error)
            costs = Costs.of(market.table("fares"))
            return new, review(Advisor(market, self.model or new, self.lenders, costs, failure))


def statuses(workspace: Workspace) -> list[MarketStatus]:
    """Every market with bookings. No table or model is opened."""
    stored = reviews.latest(workspace)
    latest = estimates.latest(workspace)
    found = []
    for market in markets(workspace):
        if "snapshots" in market.has:
            key = market.dataset.id, market.name
            last, inputs = stored.get(key, (None, None))
            stale = inputs != _inputs(market, latest)
            found.append(MarketStatus(market, latest.get(key), last, stale))
    due = {(s.market.dataset.id, s.market.name) for s in found if s.due}
    return [
        replace(s, stale=True)
        if any((s.market.dataset.id, d.source) in due for d in s.market.decided("borrow"))
        else s
        for s in found
    ]


def run(
    workspace: Workspace,
    wanted: Sequence[MarketStatus],
    *,
    refit: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[Market, Review]]:
    """Estimate and review the markets, yielding each once it is saved.

    `refit` estimates afresh even where the estimate is still good.
    """
    if not wanted:
        return
    with _pool(min(workers or os.cpu_count() or 1, len(wanted)), scheduler) as (submit, slots):
        for borrowers in False, True:  # Those who borrow wait for their lenders.
            queue = [s for s in wanted[::-1] if bool(s.market.decided("borrow")) == borrowers]
            running: dict[Future[Result], Market] = {}
            while queue or running:
                while queue and len(running) < slots:
                    status = queue.pop()
                    running[_start(workspace, status, refit, submit)] = status.market
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    market = running.pop(future)
                    yield market, _finish(workspace, market, future)


def _start(
    workspace: Workspace,
    status: MarketStatus,
    refit: bool,
    submit: Submit,
) -> Future[Result]:
    market, estimate = status.market, status.estimate

    def job() -> Job:
        good = estimate and estimate.fits(market) and not (refit or status.expired)
        return Job(
            market,
            {kind: path.read_bytes() for kind, path in market.files.items() if kind in TABLES},
            estimate.model if estimate and good else None,
            estimation.comparable(workspace, market),
            estimation.lenders(workspace, market),
        )

    prepared = _at_once(job)
    return prepared if prepared.exception() else submit(prepared.result().run)


def _finish(workspace: Workspace, market: Market, future: Future[Result]) -> Review:
    crashed = False
    try:
        model, result = future.result()
    except InputError as error:
        model = None
        result = Review.failed(str(error))
    except Exception as error:  # One market must not stop the others. It stays due.
        logging.getLogger(__name__).exception("The run failed on %s", market.name)
        model = None
        result = Review.failed(f"The run failed: {error!r}")
        crashed = True
    if model:
        estimates.save(workspace, market, model)
    inputs = "" if crashed else _inputs(market, estimates.latest(workspace, *_sources(market)))
    reviews.save(workspace, market, result, inputs)
    return result


def _sources(market: Market) -> list[str]:
    return [market.name, *(str(decision.source) for decision in market.decided("borrow"))]


def _inputs(market: Market, latest: dict[tuple[int, str], Estimate]) -> str:
    """All that a review depends on."""
    keys = ((market.dataset.id, name) for name in _sources(market))
    used = [latest[key].id for key in keys if key in latest]
    files = [market.files[kind].name for kind in TABLES if kind in market.files]
    return json.dumps([files, used, market.dataset.hotel, [asdict(d) for d in market.decisions]])


def _at_once(work: Callable[[], Any]) -> Future[Any]:
    future: Future[Any] = Future()
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)
    return future


@contextmanager
def _pool(workers: int, scheduler: str | None) -> Iterator[tuple[Submit, int]]:
    """A way to start jobs, and how many to have under way. Each holds a market's data."""
    if scheduler:
        try:
            from distributed import Client

            client = Client(scheduler, timeout=15, set_as_default=False)
        except ImportError as error:
            raise InputError('A scheduler needs Dask: pip install "dask[distributed]".') from error
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from error
        with client:
            yield (
                client.get_executor(pure=False).submit,
                2 * max(sum(client.nthreads().values()), 1),
            )
    elif workers == 1:
        yield _at_once, 1
    else:
        # Unlike multiprocessing, loky does not run the main script again, and outlives a crash.
        from loky import get_reusable_executor

        def submit(work: Callable[[], Result]) -> Future[Result]:
            return get_reusable_executor(workers, env=WORKER_SETTINGS).submit(work)

        yield submit, workers + 1
