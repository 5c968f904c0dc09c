"""Run estimations from a page."""

from collections.abc import Sequence

from streamlit.delta_generator import DeltaGenerator

from parts import show
from parts.session import workspace
from rmcore.desk import runs

FEW = 12  # So few markets are done before other processes would have started.


def run(wanted: Sequence[runs.Standing], where: DeltaGenerator, *, refit: bool = False) -> None:
    bar = where.progress(0.0, f"Estimating 1 of {len(wanted)}…")
    results = runs.run(workspace(), wanted, refit=refit, workers=1 if len(wanted) <= FEW else None)
    for done, (market, _) in enumerate(results, 1):
        bar.progress(done / len(wanted), show.plain(f"{done} of {len(wanted)} done: {market.name}"))
    bar.empty()
