"""Run estimations from a page."""

from collections.abc import Sequence
from contextlib import ExitStack
from threading import Lock

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import show
from parts.session import workspace
from rmcore import InputError
from rmcore.desk import runs
from rmcore.store.market import Market
from rmcore.store.workspace import DELETED

FEW = 16  # So few markets are done before other processes would have started.
_running = Lock()


def run(wanted: Sequence[runs.MarketStatus], where: DeltaGenerator, *, refit: bool = False) -> None:
    """Visitors take turns, and each runs only what the others have left due."""
    bar = where.progress(0.0, "Estimating…")
    keys = {s.market.key for s in wanted}
    with _running, ExitStack() as cleanup:
        cleanup.callback(bar.empty)
        left = [s for s in runs.statuses(workspace()) if s.market.key in keys and (refit or s.due)]
        results = runs.run(workspace(), left, refit=refit, workers=1 if len(left) <= FEW else None)
        for done, (market, _) in enumerate(results, 1):
            bar.progress(done / len(left), show.plain(f"{done} of {len(left)} done: {market.name}"))


def done_for(markets: Sequence[Market]) -> dict[str, runs.MarketStatus]:
    """By name, the statuses of these markets of one dataset, once those that were due are run."""

    def now() -> dict[str, runs.MarketStatus]:
        own = (s for s in runs.statuses(workspace()) if s.market.dataset == markets[0].dataset)
        return {status.market.name: status for status in own if status.market.name in names}

    names = {market.name for market in markets}
    progress = st.empty()  # Always there, or what follows would move, and an open popover close.
    found = now()
    if due := [status for status in found.values() if status.due]:
        run(due, progress)
        found = now()
    if len(found) < len(names):
        raise InputError(DELETED)
    return found
