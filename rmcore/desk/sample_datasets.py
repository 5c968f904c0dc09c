"""The sample datasets, stored like any other on the first start."""

import os
import sys
from contextlib import suppress

import pandas as pd

from rmcore.advice.price_tests.plan import HOTEL_BLOCK, draw
from rmcore.desk import runs
from rmcore.errors import InputError
from rmcore.samples import airline, choice, class_route, hotel, hub, network, resort
from rmcore.store import datasets, decisions
from rmcore.store.decisions import Decision
from rmcore.store.market import markets
from rmcore.store.workspace import SAMPLES_INSTALLED, Workspace
from rmcore.tables.days import day_numbers

LOW_PRIORITY = 19  # So that a page that someone is waiting for comes first.
TEST_WEEKS = 30
PRICE_TEST = Decision("test", "2025-10-06", "2026-05-03", value=0.15, block=HOTEL_BLOCK)


def install(workspace: Workspace) -> None:
    """Add the samples that are missing or damaged. Other data that has their name is left alone.

    It is one write, so a second caller waits for the first and finds nothing left to do.
    """
    with workspace.changing_files() as db:
        db.execute("DELETE FROM datasets WHERE simulated AND deleted IS NOT NULL")
        present = {dataset.name for dataset in datasets.datasets(workspace)}
        taken = present - _damaged(workspace)
        for module in airline, choice, class_route, hotel, network, hub, resort:
            if module.NAME not in taken:
                sample = resort.sample(_plan()) if module is resort else module.sample()
                dataset = datasets.find_or_add(db, module.NAME, sample.hotel, simulated=True)
                priced = [
                    rows.assign(currency=sample.currency)
                    for rows in sample.tables.get("snapshots", ())
                ]
                datasets.write(workspace, db, dataset, sample.tables | {"snapshots": priced})
                if module is resort and module.NAME not in present:
                    place = dataset, module.NAME, resort.Resort.name
                    decisions.write(db, place, PRICE_TEST, "Sample", "A simulated price test")
        db.execute("REPLACE INTO settings VALUES (?, 'true')", (SAMPLES_INSTALLED,))


def install_once(workspace: Workspace) -> None:
    """Samples that the user has deleted stay deleted."""
    if not workspace.setting(SAMPLES_INSTALLED):
        install(workspace)


def _plan() -> pd.DataFrame:
    test = PRICE_TEST
    return draw(day_numbers([test.first])[0], TEST_WEEKS, test.value or 0, test.seed, test.block)


def _damaged(workspace: Workspace) -> set[str]:
    return {m.dataset.name for m in markets(workspace) if m.dataset.simulated and m.faults()}


def prepare(workspace: Workspace) -> None:
    """Beside the server: My markets runs the samples from the first, and this from the last."""
    server = os.getppid()
    install_once(workspace)
    if sys.platform != "win32":
        os.nice(LOW_PRIORITY)
    for market in markets(workspace)[::-1]:
        if os.getppid() != server:  # It has been stopped.
            return
        due = [s for s in runs.statuses(workspace) if s.due and s.market.key == market.key]
        if market.dataset.simulated:
            list(runs.run(workspace, due, workers=1))


if __name__ == "__main__":
    with suppress(InputError):  # The first page tries again, and says what is wrong.
        prepare(Workspace())
