"""Run estimations from a page."""

from collections.abc import Sequence
from contextlib import ExitStack
from threading import Lock

from streamlit.delta_generator import DeltaGenerator

from parts import show
from parts.session import workspace
from rmcore.desk import runs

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
